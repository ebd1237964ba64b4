"""A surface that the layers follow: the ground, or a horizon."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import VariolithError
from ..grid import COARSER, Grid
from ..runtime.memory import require_memory


class ReferenceSurface:
    """Elevations on a map, in the CRS of the samples and the grid.

    With one, distances are measured as if it were flat. Between its cells' centres it is
    interpolated. In its gaps, which are NaN, and beyond its edges it keeps the nearest elevation.
    """

    def __init__(self, elevations: np.ndarray, grid: Grid) -> None:
        from scipy import ndimage

        self._grid = grid.as_map()
        heights = self._grid.volume(elevations, "The reference surface")[0].astype(float)
        self._known = np.isfinite(heights)
        if not self._known.any():
            raise VariolithError("The reference surface (REFERENCE_SURFACE) has no elevations.")
        nearest = ndimage.distance_transform_edt(~self._known, None, False, True)
        self._heights = heights[tuple(nearest)]

    def covers(self, points: np.ndarray) -> np.ndarray:
        """Flags for the rows of x and y that lie on one of its own elevations."""
        return np.asarray(np.append(self._known, False)[self._grid.locate(points)])

    def at(self, points: np.ndarray) -> np.ndarray:
        from scipy import ndimage

        places = np.nan_to_num(self._grid.position(points)[:, 1:] - 0.5)
        places = np.clip(places, 0, np.subtract(self._heights.shape, 1))
        return np.asarray(ndimage.map_coordinates(self._heights, places.T, order=1, mode="nearest"))

    def flattened(self, points: np.ndarray) -> np.ndarray:
        """Rows of x, y, z, with z as the height above this surface. A map's points stay."""
        if points.shape[1] < 3:
            return points
        return np.column_stack([points[:, :2], points[:, 2] - self.at(points)])


@dataclass(frozen=True)
class Flattening:
    """A 3D grid whose columns are moved by whole levels until a surface is level in it.

    It serves the methods that compare patterns of cells. With no surface, nothing moves.
    """

    true: Grid
    raised: np.ndarray | None = None
    """``[row, column]``: by how many levels."""

    @classmethod
    def of(cls, grid: Grid, surface: ReferenceSurface | None) -> Flattening:
        if surface is None or not grid.is_3d:
            return cls(grid)
        plan = grid.as_map()
        heights = surface.at(plan.centres(np.arange(plan.size))).reshape(plan.shape[1:])
        made = cls(grid, np.round((heights.max() - heights) / grid.dz).astype(np.int64))
        require_memory(16.0 * made.grid.size, "Flattening the grid on REFERENCE_SURFACE", COARSER)
        return made

    @property
    def grid(self) -> Grid:
        more = 0 if self.raised is None else int(self.raised.max())
        return replace(self.true, nz=self.true.nz + more)

    def points(self, points: np.ndarray) -> np.ndarray:
        """Those outside the true grid stay outside."""
        if self.raised is None:
            return points
        cells = self.true.locate(points)
        lift = np.where(cells < 0, -self.grid.nz, self.raised.ravel()[cells % self.raised.size])
        return np.column_stack([points[:, :2], points[:, 2] + lift * self.true.dz])

    def mask(self, mask: np.ndarray | None) -> np.ndarray | None:
        return mask if self.raised is None else self.forward(self.true.active(mask), False)

    def forward(self, volumes: Any, fill: float = np.nan) -> Any:
        """From arrays that end in the true grid's shape; a number stays. New cells get ``fill``."""
        if self.raised is None or not np.ndim(volumes):
            return volumes
        flat = np.full((*volumes.shape[:-3], *self.grid.shape), fill, volumes.dtype)
        np.put_along_axis(flat, self._levels(self.raised, flat.ndim), volumes, -3)
        return flat

    def back(self, volumes: np.ndarray) -> np.ndarray:
        if self.raised is None:
            return volumes
        return np.take_along_axis(volumes, self._levels(self.raised, volumes.ndim), -3)

    def _levels(self, raised: np.ndarray, axes: int) -> np.ndarray:
        levels = np.arange(self.true.nz)[:, np.newaxis, np.newaxis] + raised
        return np.asarray(levels[(np.newaxis,) * (axes - 3)])
