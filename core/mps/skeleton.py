"""Dead ends: where the skeleton of a class stops inside the map."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..runtime.jit import kernel

PER_CELLS = 10_000  # Dead ends are counted in a square of 100 by 100.

_INSIDE = 8  # Nearer the edge, a body that leaves the map would count as ending.
_PADDING = 16  # A body that leaves the map then has no end at the edge.
# A cell's neighbours, clockwise from the north.
_RING = ((-1, 0), (-1, 1), (0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1))


def _removable() -> np.ndarray:
    """``[half of a round, neighbours as bits]``, by the Zhang–Suen rules.

    A cell with two neighbours stays, or diagonal lines would wear away.
    """
    table = np.zeros((2, 256), bool)
    for code in range(256):
        ring = [bool(code >> k & 1) for k in range(8)] * 2
        for half, k in enumerate((2, 6)):
            kept = ring[k] and ring[k + 2] and (ring[k + 4] or ring[k + 6])
            table[half, code] = _runs(code) == 1 and 3 <= sum(ring[:8]) <= 6 and not kept
    return table


def _runs(code: int) -> int:
    """How many separate stretches of a cell's ring of neighbours are set."""
    return bin(code & ~(code >> 1 | code << 7)).count("1")


_ENDS = np.array([_runs(code) == 1 and bin(code).count("1") <= 2 for code in range(256)])
_BITS = np.array([[128, 1, 2], [64, 0, 4], [32, 16, 8]])
_REMOVABLE = _removable()


@kernel
def _thin(
    body: np.ndarray, cells: np.ndarray, ring: np.ndarray, table: np.ndarray, gone: np.ndarray
) -> None:
    count, half, idle = len(cells), 0, 0
    while idle < 2:
        kept = removed = 0
        for k in range(count):
            cell, code = cells[k], 0
            for bit in range(8):
                code |= int(body[cell + ring[bit]]) << bit
            if table[half, code]:
                gone[removed] = cell
                removed += 1
            else:
                cells[kept] = cell
                kept += 1
        for k in range(removed):
            body[gone[k]] = 0
        count, half, idle = kept, 1 - half, 0 if removed else idle + 1


def skeleton(body: np.ndarray) -> np.ndarray:
    """A 2D map of booleans, thinned to lines one cell wide."""
    padded = np.pad(body, 1).astype(np.uint8)
    cells = np.flatnonzero(padded)
    _thin(padded.ravel(), cells, np.array(_RING) @ (padded.shape[1], 1), _REMOVABLE, cells.copy())
    return padded[1:-1, 1:-1] > 0


def dead_ends(body: np.ndarray, present: np.ndarray) -> float:
    """End points for each 10,000 cells of ``[level, row, column]``, level by level.

    Bodies run on beyond the edge and into no-data. NaN if no cell lies far enough inside.
    """
    ends = cells = 0
    for level, known in zip(body, present):
        inside = ndimage.minimum_filter(known, 2 * _INSIDE + 1, mode="constant")
        if not inside.any():
            continue
        if not known.all():
            nearest = ndimage.distance_transform_edt(~known, None, False, True)
            level = level[tuple(nearest)]
        lines = skeleton(np.pad(level, _PADDING, "edge"))[_PADDING:-_PADDING, _PADDING:-_PADDING]
        around = ndimage.correlate(lines.astype(np.uint8), _BITS)
        ends += np.count_nonzero(lines & _ENDS[around] & inside)
        cells += np.count_nonzero(inside)
    return PER_CELLS * ends / cells if cells else float("nan")
