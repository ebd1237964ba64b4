"""How cells are stored: the rules for data type, no-data and compression."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..classes import Legend
from ..grid import TILE
from .tags import CLASSES, VALUES, ZONES

NODATA = float(np.finfo(np.float32).min)
"""Of both floating types. Some programs do not take NaN for no-data."""

_LARGEST_IN_SPREADS = 1e3  # Float32 then rounds by under a ten-thousandth of the spread.


def precision_for(magnitude: float, spread: float) -> str:
    """Double precision for values that are large beside their spread, such as gravity."""
    return "float64" if magnitude > _LARGEST_IN_SPREADS * spread > 0 else "float32"


def precision_of(layers: Iterable[np.ndarray], content: str = VALUES) -> str:
    """For computed maps: double if any needs it."""
    for values in layers if content == VALUES else ():
        known = values[np.isfinite(values)]
        if len(known) and precision_for(np.abs(known).max(), known.std(dtype=float)) == "float64":
            return "float64"
    return "float32"


def exact_precision(layers: Iterable[np.ndarray]) -> str:
    """For values that are copied or counted, and must not change."""
    with np.errstate(over="ignore"):
        single = all(np.array_equal(each.astype(np.float32), each, True) for each in layers)
    return "float32" if single else "float64"


def stored_as(content: str, legend: Legend | None, precision: str) -> tuple[str, float]:
    """The data type and the no-data value."""
    if content == ZONES:
        return "uint8", 255
    return legend.storage if content == CLASSES and legend else (precision, NODATA)


def is_worth_compressing(values: np.ndarray) -> bool:
    """Whether most cells are no-data or repeat the one before, as in a masked volume.

    Other grades shrink by a tenth or so, and take ten times as long to write and to read.
    """
    return bool(2 * np.count_nonzero(np.abs(np.diff(values)) > 0) < values[..., 1:].size)


def tile_side(cells: int, compressed: bool) -> int:
    """A multiple of 16, as TIFF demands.

    Work comes in multiples of ``TILE``, and a compressed tile should be written once. Plain tiles
    share the side evenly instead, since their padding takes room.
    """
    count = -(-cells // TILE)
    return TILE if compressed and count > 1 else 16 * -(-cells // (16 * count))
