"""Keeps the import paths of earlier releases working for the modules that have since moved.

An old path is served by a stand-in that hands out the names of the new modules. It comes before
the files, because unzipping over an old folder leaves the old ones there.
"""

from __future__ import annotations

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_PACKAGE = __name__.rsplit(".", 2)[0]

_BY_FOLDER = {
    ("core", "core.runtime"): "jit parallel memory randomness environment",
    ("core", "core.tables"): "names",
    ("core", "core.stats"): "distribution normal_scores zones class_scores",
    ("core", "core.space"): "geodesy sites",
    ("core.kriging", "core.space"): "search tree_kernels targets",
    ("core.variogram", "core.covariance"): "text",
    ("core.kriging", "core.solver"): "engine system_kernels all_samples sequential",
    ("core.decomposition", "core.surfaces"): "surface bands tiling",
    ("core.decomposition", "core.filters"): "filling spectral singular modes wavelets",
    (
        "core.decomposition",
        "core.variography",
    ): "periodogram terms whittle variogram_map local",
    ("core.reports", "core.drawing"): "page figures",
    ("processing", "processing.adapters"): (
        "inputs outputs features tables crs grids rasters realizations samples styles job "
        "parameters kriging_parameters"
    ),
    ("core.imputation", "core.drillholes"): "desurvey",
    ("core.mps", "core.space"): "hard_data",
    ("core.indicator", "core.stats"): "ccdf",
    ("core.gaussian", "core.variogram"): "coregionalization",
}
MOVED: dict[str, tuple[str, ...]] = {
    **{
        f"{old}.{name}": (f"{new}.{name}",)
        for (old, new), names in _BY_FOLDER.items()
        for name in names.split()
    },
    "core.decomposition.candidates": ("core.variography.scales",),
    "core.decomposition.selection": ("core.variography.scales", "core.decomposition.roles"),
    "core.variogram.model": ("core.covariance.shapes", "core.covariance.model"),
    "core.kriging.drift": ("core.covariates.covariate",),
    "core.cluster": ("core.runtime.executors",),
    "core.text_numbers": ("core.tables.numbers",),
    "core.kriging.covariance": ("core.solver.packing",),
    "core.validation": ("core.ensembles.comparison", "core.ensembles.validation"),
    "core.ensemble": ("core.ensembles.summary",),
    "core.samples": ("core.space.checking", "core.runtime.randomness", "core.stats.arrays"),
    "core.imputation.drillholes": ("core.drillholes.paths", "core.drillholes"),
}
_RENAMED = {
    ("core.parallel", "in_background"): "uninterrupted",
    ("core.decomposition.selection", "is_stripes"): "is_long_and_thin",
}


class _OldPaths:
    package = _PACKAGE

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        moved = package == _PACKAGE and old in MOVED
        return ModuleSpec(name, self) if moved else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__.partition(".")[2]
        names: dict[str, Any] = {}
        for new in MOVED[old]:
            names.update(vars(importlib.import_module(f"{_PACKAGE}.{new}")))
        names.update({was: names[now] for (at, was), now in _RENAMED.items() if at == old})
        vars(module).update({k: v for k, v in names.items() if not k.startswith("__")})


def serve_old_paths() -> None:
    """Takes the place of an earlier finder, as when QGIS reloads the plugin."""
    others = [each for each in sys.meta_path if getattr(each, "package", None) != _PACKAGE]
    sys.meta_path[:] = [_OldPaths(), *others]
