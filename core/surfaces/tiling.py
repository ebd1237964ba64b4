"""Working through a large raster in overlapping tiles, cross-faded so that no seam shows."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from ..grid import TILE, Window
from .bands import Piece

WHOLE_CELLS = 2200**2
"""A raster of up to this many cells is one tile."""
STEP = 4 * TILE  # With the overlap, a tile is solved in a few hundred megabytes.
OVERLAP = 128  # In cells: wide enough for the fade to hide each tile's edge effects.


def tiles_of(shape: tuple[int, int]) -> list[Window]:
    if shape[0] * shape[1] <= WHOLE_CELLS:
        return [(slice(0, shape[0]), slice(0, shape[1]))]
    rows, columns = (
        [slice(at, min(at + STEP + OVERLAP, side)) for at in range(0, max(side - OVERLAP, 1), STEP)]
        for side in shape
    )
    return [(row, column) for row in rows for column in columns]


def blended(shape: tuple[int, int], made: Iterable[np.ndarray]) -> Iterator[Piece]:
    """Pieces that cover the raster once, from ``[band, row, column]`` for each of its tiles.

    The weights in an overlap sum to 1, so bands that sum to the raster in each tile still do.
    """
    rise = np.sin(np.pi / 2 * (np.arange(OVERLAP) + 0.5) / OVERLAP) ** 2
    from_left = np.empty(0)
    from_above: dict[int, np.ndarray] = {}
    for (rows, columns), bands in zip(tiles_of(shape), made):
        if columns.start:
            bands[:, :, :OVERLAP] = bands[:, :, :OVERLAP] * rise + from_left * (1 - rise)
        if columns.stop < shape[1]:
            bands, from_left = bands[:, :, :STEP], bands[:, :, STEP:].copy()
        if rows.start:
            down = rise[:, np.newaxis]
            bands[:, :OVERLAP] = bands[:, :OVERLAP] * down + from_above[columns.start] * (1 - down)
        if rows.stop < shape[0]:
            bands, from_above[columns.start] = bands[:, :STEP], bands[:, STEP:].copy()
        top, left = rows.start, columns.start
        window = slice(top, top + bands.shape[1]), slice(left, left + bands.shape[2])
        yield from ((window, band, values) for band, values in enumerate(bands))
