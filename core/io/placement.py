"""Where a raster's cells lie, and a north-up grid for one that is rotated or has control points."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..errors import VariolithError
from ..grid import Grid
from .backends.interface import Header

_POINTS_FOR_A_CURVE = 6  # As in GDAL, and so in QGIS.
_EXACT = 1e-9  # Well above the rounding of coordinates in double precision.


@dataclass(frozen=True)
class _Polynomial:
    """Fitted by least squares, from rows of two numbers to rows of two numbers."""

    centre: np.ndarray
    scale: float
    curved: bool
    weights: np.ndarray

    @classmethod
    def fit(cls, given: np.ndarray, wanted: np.ndarray) -> _Polynomial | None:
        """None if the points lie on a line."""
        centre, scale = given.mean(axis=0), float(np.ptp(given, axis=0).max()) or 1.0
        for curved in (len(given) >= _POINTS_FOR_A_CURVE, False):
            terms = _terms((given - centre) / scale, curved)
            weights, _, rank, _ = np.linalg.lstsq(terms, wanted, rcond=_EXACT)
            if rank == terms.shape[1]:
                return cls(centre, scale, curved, weights)
        return None

    def __call__(self, points: np.ndarray) -> np.ndarray:
        return _terms((points - self.centre) / self.scale, self.curved) @ self.weights


def _terms(points: np.ndarray, curved: bool) -> np.ndarray:
    x, y = points.T
    return np.column_stack([np.ones(len(x)), x, y, *((x * x, x * y, y * y) if curved else ())])


@dataclass(frozen=True)
class Placement:
    grid: Grid
    flipped: tuple[bool, bool] = (False, False)
    """Whether the file's rows, and its columns, run against the grid's."""
    to_file: _Polynomial | None = None
    """From x and y to the file's column and row, if its cells are not the grid's."""

    @classmethod
    def of(cls, header: Header, crs: str, name: str) -> Placement:
        size = header.width, header.height
        if header.transform is None and header.control_points:
            points = np.array(header.control_points)
            return cls._tied(points[:, :2], points[:, 2:], size, crs, name)
        if header.transform is None and header.has_sensor_model:
            raise VariolithError(
                f"The raster '{name}' is placed by a sensor model (RPC). Make it north-up first, "
                "with Raster > Projections > Warp."
            )
        # With no georeference, QGIS hangs a picture below the origin.
        west, dx, skew_x, top, skew_y, dy = header.transform or (0.0, 1.0, 0.0, 0.0, 0.0, -1.0)
        if max(abs(skew_x), abs(skew_y)) <= _EXACT * abs(dx):
            return cls._upright(west, dx, top, dy, size, crs)
        cells = np.array([(0, 0), (1, 0), (0, 1)]) * size
        return cls._tied(cells, cells @ [[dx, skew_y], [skew_x, dy]] + (west, top), size, crs, name)

    @classmethod
    def _upright(
        cls, left: float, dx: float, top: float, dy: float, size: tuple[int, int], crs: str
    ) -> Placement:
        west, north = left + min(dx, 0) * size[0], top + max(dy, 0) * size[1]
        return cls(Grid(*size, west, north, abs(dx), abs(dy), crs=crs), (dy > 0, dx < 0))

    @classmethod
    def _tied(
        cls, cells: np.ndarray, places: np.ndarray, size: tuple[int, int], crs: str, name: str
    ) -> Placement:
        """The grid is GDAL's choice: square cells, and as many along the diagonal as the file's."""
        to_map, to_file = _Polynomial.fit(cells, places), _Polynomial.fit(places, cells)
        if to_map is None or to_file is None:
            raise VariolithError(
                f"The control points of the raster '{name}' lie on a line, so they do not place "
                "it. Georeference it again, with three or more that do not."
            )
        lattice = np.indices((21, 21)).reshape(2, -1).T / 20
        outline = to_map(lattice * size)
        first, span = outline[0], outline[-1] - outline[0]
        if np.abs(outline - first - lattice * span).max() < 1e-6 * np.abs(span / size).min():
            left, top = (float(f"{each:.13g}") for each in first)  # Without the fit's rounding.
            dx, dy = (float(f"{each:.9g}") for each in span / size)
            return cls._upright(left, dx, top, dy, size, crs)
        step = math.hypot(*span) / math.hypot(*size)
        nx, ny = (max(int(length / step + 0.5), 1) for length in np.ptp(outline, axis=0))
        west, north = float(outline[:, 0].min()), float(outline[:, 1].max())
        return cls(Grid(nx, ny, west, north, step, step, crs=crs), to_file=to_file)

    def nearest_cells(self, rows: range, columns: range) -> np.ndarray:
        """``[row, column, 2]``: the file's column and row under each of these cells' centres."""
        grid = self.grid
        x, y = np.meshgrid(np.add(columns, 0.5) * grid.dx, np.add(rows, 0.5) * -grid.dy)
        places = np.column_stack([x.ravel() + grid.west, y.ravel() + grid.north])
        found = self.to_file(places) if self.to_file else places
        return np.floor(found).astype(np.int64).reshape(*x.shape, 2)
