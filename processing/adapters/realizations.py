"""Rasters of realizations: whether they hold classes or values."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.classes import MAX_CLASSES, Legend, class_codes, is_categorical
from ...core.grid import Window, tile_windows
from ...core.io import tags
from . import parameters as p
from .job import Job

if TYPE_CHECKING:
    from ...core.io.raster_reader import Raster

CLASSES, VALUES, DETECT = range(3)

_VALUES_PER_WINDOW = 4_000_000

Piece = tuple[int, Window]
"""A level, and a window in it."""


def realization_parameters() -> list[Any]:
    return [
        p.raster("INPUT", "Realizations", "A raster with one band per realization."),
        p.choice(
            "KIND",
            "The realizations hold",
            "Detection takes at most 32 different whole numbers for classes.",
            ["Classes", "Values", "Detect from the data"],
            DETECT,
        ),
    ]


def pieces_of(raster: Raster) -> list[Piece]:
    """Small enough to hold for all realizations at once."""
    windows = tile_windows(raster.grid.shape, _VALUES_PER_WINDOW // raster.layers)
    return [(level, window) for level in range(raster.grid.nz) for window in windows]


def classes_in(job: Job, raster: Raster) -> Legend | None:
    """The classes in the raster, or None if it holds values."""
    kind = job.choice("KIND")
    if kind == DETECT and raster.tags.content not in ("", tags.CLASSES, tags.ZONES):
        kind = VALUES
    found, pieces = np.empty(0), pieces_of(raster)
    for piece in pieces:
        values = raster.read_level(*piece)
        found = np.union1d(found, values[np.isfinite(values)])
        job.progress.advance(0.3 / len(pieces))
        if len(found) > (0 if kind == VALUES else MAX_CLASSES):
            break
    if len(found) and (kind == VALUES or (kind == DETECT and not is_categorical(found))):
        return None
    codes = class_codes(found, f"The raster '{raster.name}'", "Set KIND to values.")
    # A class that no realization drew keeps its band, so that bands match between runs.
    stored = raster.tags.legend
    if stored and set(codes) <= set(stored.codes):
        codes = list(stored.codes)
    return Legend.of(codes, like=raster.legend)
