"""The shared REFERENCE_SURFACE parameter."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.errors import VariolithError
from ...core.grid import Grid
from ...core.space.reference_surface import ReferenceSurface
from . import parameters as p
from .crs import unit_lengths
from .job import Job
from .rasters import read_at_cells

# Layers follow the broad shape, and a lidar survey would fill the memory.
_MOST_CELLS_ACROSS = 1000


def surface_parameter() -> Any:
    text = (
        "In 3D, a raster of elevations that the layers follow: the ground, or a horizon. If empty, "
        "their attitude is found from the samples alone."
    )
    return p.raster("REFERENCE_SURFACE", "Layers follow this surface", text, optional=True)


def read_surface(
    job: Job, points: np.ndarray | None, crs: str, grid: Grid | None = None
) -> ReferenceSurface | None:
    """Under the samples' ``points`` and the grid, which are both in ``crs``."""
    if not job.given("REFERENCE_SURFACE"):
        return None
    if not (grid.is_3d if grid else points is not None and points.shape[1] == 3):
        job.progress.warn("The work is on a map, so REFERENCE_SURFACE is unused.")
        return None
    raster = job.raster("REFERENCE_SURFACE")
    name = f"The surface '{raster.name}' (REFERENCE_SURFACE)"
    if raster.grid.nz > 1:
        raise VariolithError(f"{name} has levels, but must be a map of elevations.")
    needed = {} if points is None else {"samples": points[np.isfinite(points).all(axis=1), :2]}
    if grid:
        needed["columns of cells"] = grid.as_map().centres(np.arange(grid.nx * grid.ny))
    under = _map_under(np.vstack(list(needed.values())), crs, raster.grid)
    heights = read_at_cells(job, raster, 0, under, smooth=True)
    surface = ReferenceSurface(heights, under) if np.isfinite(heights).any() else None
    for what, places in needed.items():
        bare = np.count_nonzero(~surface.covers(places)) if surface else len(places)
        if bare == len(places):
            raise VariolithError(
                f"{name} misses the grid or the samples: it has no data under any of the {what}. "
                "Check its extent and its CRS."
            )
        if bare:
            job.progress.warn(
                f"{name} has no data under {bare:,} of {len(places):,} {what}. Its nearest "
                "elevation holds there."
            )
    return surface


def _map_under(places: np.ndarray, crs: str, raster: Grid) -> Grid:
    """With about the raster's own cells, and on them if it is in the same CRS."""
    low, high = places.min(axis=0), places.max(axis=0)
    own = np.array([raster.dx, raster.dy])
    if crs and raster.crs and crs != raster.crs:
        own = own * unit_lengths(raster.crs, raster.north) / unit_lengths(crs, high[1])
    size = own * np.ceil((high - low) / own / _MOST_CELLS_ACROSS).clip(1)
    corner = np.array([raster.west, raster.north])
    west, south = corner + (np.floor((low - corner) / size) - 1) * size
    east, north = corner + (np.ceil((high - corner) / size) + 1) * size
    return Grid.covering((west, south, east, north), size[0], size[1], crs)
