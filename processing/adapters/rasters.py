"""Rasters read at points, and onto another grid."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.errors import VariolithError
from ...core.grid import CELLS_PER_STEP, Grid
from .crs import onto
from .job import Job

if TYPE_CHECKING:
    from ...core.io.raster_reader import Raster


class LayersOnGrid(Sequence[np.ndarray]):
    """A raster's realizations on a grid, read when they are asked for."""

    def __init__(self, job: Job, raster: Raster, grid: Grid) -> None:
        self._job, self._raster, self._grid = job, raster, grid
        self._first = read_on_grid(job, raster, 0, grid)

    def __len__(self) -> int:
        return self._raster.layers

    def __getitem__(self, layer: Any) -> Any:
        if layer >= len(self):
            raise IndexError(layer)
        return read_on_grid(self._job, self._raster, layer, self._grid) if layer else self._first


def ground_of(job: Job, grid: Grid) -> Callable[[np.ndarray], np.ndarray] | None:
    """TOP_SURFACE at any of the grid's coordinates. It is read now, for use on any thread."""
    if not job.given("TOP_SURFACE"):
        return None
    plan = grid.as_map()
    top = np.append(read_at_cells(job, job.raster("TOP_SURFACE"), 0, plan, smooth=True), np.nan)
    return lambda places: top[plan.locate(places)]


def read_on_grid(job: Job, raster: Raster, layer: int, grid: Grid) -> np.ndarray:
    """A layer's value at each cell's centre, or NaN. A map serves for every level of a 3D grid."""
    return np.broadcast_to(read_at_cells(job, raster, layer, grid), grid.shape)


def read_at_cells(
    job: Job, raster: Raster, layer: int, grid: Grid, smooth: bool = False
) -> np.ndarray:
    """The same, but a map stays one level."""
    target = grid if raster.grid.is_3d and grid.is_3d else grid.as_map()
    if raster.grid == target:
        return raster.read(layer)
    found = np.empty(target.size)
    for start in range(0, target.size, CELLS_PER_STEP):
        job.progress.check()
        cells = np.arange(start, min(start + CELLS_PER_STEP, target.size))
        found[cells] = read_at(job, raster, layer, target.centres(cells), grid.crs, smooth)
    return found.reshape(target.shape)


def read_at(
    job: Job, raster: Raster, layer: int, points: np.ndarray, crs: str, smooth: bool = False
) -> np.ndarray:
    """The value of each point's cell, or NaN. ``smooth`` interpolates between their centres."""
    source = raster.grid
    if source.nz > 1 and points.shape[1] < 3:
        raise VariolithError(f"The raster '{raster.name}' has levels, but the grid is a map.")
    source = source if points.shape[1] == 3 else source.as_map()
    points = onto(source, points, crs, job.context)
    cells, found = source.locate(points), np.full(len(points), np.nan)
    if not (inside := cells >= 0).any():
        return found
    level, row, column = np.unravel_index(cells[inside], source.shape)
    top, left = max(row.min() - 1, 0), max(column.min() - 1, 0)
    values = raster.read(layer, (slice(top, row.max() + 2), slice(left, column.max() + 2)))
    found[inside] = values[level, row - top, column - left]
    if smooth:
        position = source.position(points[inside])[:, 1:] - (top + 0.5, left + 0.5)
        found[inside] = np.where(np.isnan(found[inside]), np.nan, _between(values, level, position))
    return found


def _between(values: np.ndarray, level: np.ndarray, position: np.ndarray) -> np.ndarray:
    """Bilinear, from those of the four cells around that have data."""
    total, weights = np.zeros((2, len(level)))
    for corner in np.ndindex(2, 2):
        index = np.floor(position) + corner
        weight = np.prod(1 - np.abs(index - position), axis=1)
        row, column = np.clip(index, 0, np.subtract(values.shape[1:], 1)).astype(np.int64).T
        there = values[level, row, column]
        total, weights = total + np.nan_to_num(there * weight), weights + weight * ~np.isnan(there)
    return np.asarray(total / np.maximum(weights, 1e-300))
