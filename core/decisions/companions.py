"""Further rasters that are read beside the realizations, cell for cell."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..errors import VariolithError
from ..grid import Grid
from ..progress import Progress
from ..results import Realizations, RealizationsLike
from ..results.realizations import are_plain_arrays


def companion(
    given: RealizationsLike, grid: Grid, kind: str, what: str, progress: Progress
) -> Realizations:
    """Refused unless it has the grid's cells. One array is one realization."""
    if plain := are_plain_arrays(given):
        shapes = grid.shape, grid.shape[1:]
        given = [given] if isinstance(given, np.ndarray) and given.shape in shapes else given
        given = [np.broadcast_to(e, grid.shape) if np.shape(e) == shapes[1] else e for e in given]
    maps = Realizations.of(given, grid if plain else None, kind=kind, progress=progress)
    require_same_cells(maps.grid, grid, what)
    return maps.of_first_variable(progress)


def require_same_cells(own: Grid, grid: Grid, what: str) -> None:
    if not own.has_cells_of(grid):
        first, second = (
            f"{each.describe()} from {each.west:.9g}, {each.north:.9g}"
            + f", {each.bottom or 0:.9g}" * each.is_3d
            for each in (own, grid)
        )
        raise VariolithError(
            f"{what} is on another grid: it has {first}, where the first raster has {second}. "
            "Make it again with the first as 'Use the grid of this raster', or average both to the "
            "same blocks."
        )


def in_turn(maps: Realizations, count: int, what: str, progress: Progress) -> Iterator[np.ndarray]:
    """Its realizations without end, for ``count`` others."""
    if 1 < len(maps) != count:
        progress.warn(
            f"{what} has {len(maps):,} realizations, and the first raster {count:,}. They are "
            "paired in turn, which is right only if they were drawn so."
        )
    return _repeated(maps)


def _repeated(maps: Realizations) -> Iterator[np.ndarray]:
    layers = [maps[0]] if len(maps) == 1 else maps
    while True:
        yield from layers
