"""Compiling the common kernels before they are needed, by running the example in a child."""

from __future__ import annotations

import hashlib
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback

from ..core.progress import Progress
from ..processing.about import ROOT
from ..processing.adapters import numba_gate
from ..processing.adapters.child_qgis import in_child_qgis
from ..processing.provider import VariolithProvider
from .example_project import TOURS

_SECONDS = 1200  # Room to compile every kernel on a slow laptop.


def warm_up(progress: Progress) -> str:
    """What is wrong with numba, if anything. The compiling gives way to the first real run."""
    if problem := numba_gate.numba_problem(progress):
        return problem
    installed = f"{numba_gate.environment_key()} {ROOT} {(ROOT / 'metadata.txt').stat().st_mtime}"
    done = numba_gate.home() / f"compiled-{hashlib.sha256(installed.encode()).hexdigest()[:16]}"
    check = progress.stoppable(numba_gate.WANTED).check
    if not done.exists() and in_child_qgis(_run_examples, _SECONDS, check):
        with suppress(OSError):
            done.touch()
    return ""


def _run_examples() -> None:
    if hasattr(os, "nice"):
        os.nice(19)
    from ..core.runtime.trial_kernel import run_trial

    run_trial()  # With numba loaded, the algorithms start no child of their own.
    provider = VariolithProvider()
    provider.register()

    def run(name: str, **given: Any) -> dict[str, Any]:
        algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"variolith:{name}")
        for each in algorithm.parameterDefinitions():
            if not each.isDestination():
                given.setdefault(each.name(), each.defaultValueForGui())
            elif each.createByDefault():
                given.setdefault(each.name(), each.generateTemporaryDestination())
        given.update(THREADS=1, REALIZATIONS=2)
        return dict(algorithm.run(given, QgsProcessingContext(), QgsProcessingFeedback())[0])

    files = run("exampledata", OUTPUT=str(Path.cwd() / "example"))
    run("kriging", POINTS=files["SOIL"], FIELD="zinc")
    for tour in TOURS:
        run(tour.algorithm, **{k: files[role] for k, role in tour.layers.items()}, **tour.settings)
