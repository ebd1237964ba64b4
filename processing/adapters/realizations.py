"""Rasters of realizations: whether they hold classes or values."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.classes import MAX_CLASSES, Legend, class_codes, is_categorical
from ...core.grid import Window, tile_windows
from ...core.io import tags
from ...core.progress import Progress
from . import parameters as p
from .job import Job

if TYPE_CHECKING:
    from ...core.io.raster_reader import Raster

CLASSES, VALUES, DETECT = range(3)

_VALUES_PER_WINDOW = 4_000_000

BY_TYPE = (
    "Detection takes a raster for classes if it has a legend, or is of an integer type with at "
    "most 32 different values."
)

Piece = tuple[int, Window]
"""A level, and a window in it."""


def realization_parameters(
    detection: str = "Detection takes at most 32 different whole numbers for classes.",
) -> list[Any]:
    return [
        p.raster("INPUT", "Realizations", "A raster with one band per realization."),
        p.choice(
            "KIND",
            "The realizations hold",
            detection,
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


def classes_by_type(job: Job, raster: Raster, kind: int) -> Legend | None:
    """As ``BY_TYPE`` says: grades that happen to be whole must not be taken for classes.

    One realization is held at a time.
    """
    content, stored = raster.tags.content, raster.tags.legend
    marked = content in (tags.CLASSES, tags.ZONES) or (not content and bool(raster.legend))
    if kind == VALUES or (kind == DETECT and not marked and (content or "int" not in raster.dtype)):
        return None
    found = np.array(stored.codes if stored else (), float)
    for layer in range(1 if stored else raster.layers):
        job.progress.check()
        values = raster.read(layer)
        found = np.union1d(found, values[np.isfinite(values)])
        if len(found) > MAX_CLASSES:
            break
    if kind == DETECT and not is_categorical(found):
        return None
    codes = class_codes(found, f"The raster '{raster.name}'", "Set KIND to values.")
    job.progress.info(f"The raster '{raster.name}' holds classes.")
    return Legend.of(codes, like=raster.legend)


def layers_of(raster: Raster, progress: Progress) -> Iterator[np.ndarray]:
    """One after another, in single precision if that is how they are stored."""
    for layer in range(raster.layers):
        values = raster.read(layer)
        yield values.astype(np.float32) if raster.dtype == "float32" else values
        progress.advance(1 / raster.layers)


def fill_of(job: Job, raster: Raster) -> np.ndarray | None:
    """For a block model whose blocks are not all full, the share of each that holds ground."""
    fill = tags.unpacked_fill(raster.tags.fill, raster.grid) if raster.tags.fill else None
    if fill is None and raster.tags.provenance.get("partial_blocks"):
        job.progress.warn(
            f"The block model '{raster.name}' was changed after it was made, and no longer says "
            "which blocks are partly empty. They count as full. Clip the realizations first, and "
            "make the blocks from those."
        )
    return fill
