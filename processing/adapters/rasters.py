"""Rasters read onto another grid."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...core.errors import VariolithError
from ...core.grid import Grid
from .crs import reproject
from .job import Job

if TYPE_CHECKING:
    from ...core.io.raster_reader import Raster

_CELLS_PER_STEP = 250_000


def read_on_grid(job: Job, raster: Raster, layer: int, grid: Grid) -> np.ndarray:
    """A layer's value at each cell's centre, or NaN. A map serves for every level of a 3D grid."""
    source, values = raster.grid, raster.read(layer)
    if source.nz > 1 and not grid.is_3d:
        raise VariolithError(f"The raster '{raster.name}' has levels, but the grid is a map.")
    target = grid if source.is_3d and grid.is_3d else grid.as_map()
    source = source if target.is_3d else source.as_map()
    if source != target:
        found = np.empty(target.size)
        for start in range(0, target.size, _CELLS_PER_STEP):
            job.progress.check()
            cells = np.arange(start, min(start + _CELLS_PER_STEP, target.size))
            there = source.locate(
                reproject(target.centres(cells), grid.crs, source.crs, job.context)
            )
            found[cells] = np.where(there < 0, np.nan, values.ravel()[there])
        values = found.reshape(target.shape)
    return np.broadcast_to(values, grid.shape)
