"""The shared parameters for a raster of realizations."""

from __future__ import annotations

from typing import Any

from ...core.io.tags import CLASSES, VALUES
from ...core.results import Realizations
from . import parameters as p
from .job import Job


def realization_parameters() -> list[Any]:
    text = (
        "A raster from Variolith says which. In any other, detection takes at most 32 different "
        "whole numbers for classes."
    )
    return [
        p.raster("INPUT", "Realizations", "A raster with one band per realization."),
        p.choice(
            "KIND", "The realizations hold", text, ["Classes", "Values", "Detect from the data"], 2
        ),
    ]


def read_realizations(job: Job, untagged: str = "") -> Realizations:
    """``untagged`` is what to take a raster for that is not marked as classes, unless KIND says."""
    raster = job.raster("INPUT")
    kind = (CLASSES, VALUES, untagged * (raster.tags.content != CLASSES))[job.choice("KIND")]
    return Realizations.of(raster, kind=kind, progress=job.progress)
