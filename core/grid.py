"""Regular grids in two or three dimensions."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from .errors import VariolithError
from .runtime.memory import require_memory

Bounds = tuple[float, float, float, float]
"""West, south, east, north."""

Window = tuple[slice, slice]
"""Rows and columns."""

TILE = 256
"""The side of a stored tile. Work goes in multiples of it, so that each is written once."""

CELLS_PER_STEP = 250_000
"""For loops over the cells: a fraction of a second between looks at Cancel, in a few megabytes."""

EXAMPLES = 3
"""The realizations of which a report has a ``picture``: one row of its page."""

MOST_BANDS = 65535
"""Of a GeoTIFF."""

AXES = ("vertical", "north–south", "east–west")

WHOLE: Window = slice(None), slice(None)

COARSER = "Increase the cell size (CELL_SIZE, Z_STEP) or use a smaller extent (EXTENT)."
NO_HEIGHT = (
    "The grid is three-dimensional, but the samples have no height. Choose a height field "
    "(Z_FIELD) or use points with Z."
)

_ROUNDING = 1e-6  # Of a cell: a bound this close to a cell's edge lies on it.


@dataclass(frozen=True)
class Grid:
    """A north-up grid. Its arrays are indexed ``[level, row, column]``.

    Row 0 is the northern row and level 0 the bottom one. ``west``, ``north`` and ``bottom`` are
    outer faces, not cell centres. ``bottom`` is None for a map, whose one level has no height.
    ``crs`` is WKT or an authority code, and empty for a local grid.
    """

    nx: int
    ny: int
    west: float
    north: float
    dx: float = 1.0
    dy: float = 1.0
    nz: int = 1
    bottom: float | None = None
    dz: float = 1.0
    crs: str = ""

    def __post_init__(self) -> None:
        if min(self.shape) < 1:
            raise VariolithError("A grid needs at least one cell along each axis.")
        if not all(0 < size < math.inf for size in (self.dx, self.dy, self.dz)):
            raise VariolithError("Cell sizes must be positive numbers.")
        if self.nz > 1 and self.bottom is None:
            object.__setattr__(self, "bottom", 0.0)

    @classmethod
    def of_shape(cls, shape: tuple[int, ...]) -> Grid:
        """Unit cells for an array of this shape, with the south-west corner at the origin."""
        nz, ny, nx = (1, *shape)[-3:]
        return cls(nx, ny, west=0.0, north=float(ny), nz=nz)

    @classmethod
    def covering(cls, bounds: Bounds, dx: float, dy: float, crs: str = "") -> Grid:
        """The smallest map that starts at the north-west corner of ``bounds`` and covers them."""
        west, south, east, north = bounds
        columns, rows = (east - west) / dx, (north - south) / dy
        require_memory(columns * rows, f"A grid of {columns:,.0f} × {rows:,.0f} cells", COARSER)
        return cls(_cells(columns), _cells(rows), west, north, dx, dy, crs=crs)

    def with_levels(self, bottom: float, dz: float, nz: int) -> Grid:
        """The same map, stacked ``nz`` times upward from ``bottom``."""
        return replace(self, bottom=bottom, dz=dz, nz=nz)

    def as_map(self) -> Grid:
        return replace(self, nz=1, bottom=None)

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.nz, self.ny, self.nx

    @property
    def size(self) -> int:
        return self.nz * self.ny * self.nx

    @property
    def is_3d(self) -> bool:
        return self.bottom is not None

    @property
    def bounds(self) -> Bounds:
        south, east = self.north - self.ny * self.dy, self.west + self.nx * self.dx
        return self.west, south, east, self.north

    def has_cells_of(self, other: Grid) -> bool:
        """But for rounding, and for how the CRS is written."""
        first, second = (
            (*each.bounds, each.bottom or 0.0, each.nz * each.dz * each.is_3d)
            for each in (self, other)
        )
        near = np.allclose(first, second, rtol=0, atol=1e3 * _ROUNDING * self.dx)
        return self.shape == other.shape and self.is_3d == other.is_3d and bool(near)

    def has_as_nodes(self, points: np.ndarray) -> bool:
        """Whether the points are its cells' numbers, on a grid that has no place of its own."""
        if replace(self, crs="") != Grid.of_shape(self.shape) or points.shape[1] < 2 + self.is_3d:
            return False
        own, sizes = points[:, : 2 + self.is_3d], self.shape[::-1][: 2 + self.is_3d]
        return bool(((own == np.round(own)) & (own >= 0) & (own < sizes)).all())

    def describe(self) -> str:
        """Such as ``250 × 250 cells of 10 × 10``."""
        axes = 3 if self.is_3d else 2
        counts = " × ".join(f"{count:,}" for count in (self.nx, self.ny, self.nz)[:axes])
        sizes = " × ".join(f"{size:.6g}" for size in (self.dx, self.dy, self.dz)[:axes])
        return f"{counts} cells of {sizes}"

    def centres(self, cells: np.ndarray) -> np.ndarray:
        """Coordinates of cells given by flat index: columns x, y and, in 3D, z."""
        level, row, column = np.unravel_index(cells, self.shape)
        axes = [self.west + (column + 0.5) * self.dx, self.north - (row + 0.5) * self.dy]
        if self.bottom is not None:
            axes.append(self.bottom + (level + 0.5) * self.dz)
        return np.column_stack(axes)

    def position(self, points: np.ndarray) -> np.ndarray:
        """Points as fractional (level, row, column), counted from the outer faces."""
        if self.bottom is None:
            level = np.full(len(points), 0.5)
        elif points.shape[1] < 3:
            raise VariolithError(NO_HEIGHT)
        else:
            level = (points[:, 2] - self.bottom) / self.dz
        row, column = (self.north - points[:, 1]) / self.dy, (points[:, 0] - self.west) / self.dx
        return np.column_stack([level, row, column])

    def off_centre(self, points: np.ndarray) -> np.ndarray:
        """Each point's squared distance from the centre of its cell, in cells."""
        return np.square(self.position(points) % 1 - 0.5).sum(axis=1)

    def locate(self, points: np.ndarray) -> np.ndarray:
        """The flat index of each point's cell, or -1 outside. The outer faces are inside."""
        position, shape = self.position(points), np.array(self.shape)
        inside = ((position >= -_ROUNDING) & (position <= shape + _ROUNDING)).all(axis=1)
        index = np.clip(position[inside], 0, shape - 1).astype(np.int64)
        cells = np.full(len(points), -1, np.int64)
        cells[inside] = np.ravel_multi_index(tuple(index.T), self.shape)
        return cells

    def volume(self, values: np.ndarray, what: str = "A realization") -> np.ndarray:
        """``as_volume``, refused unless it has this grid's shape."""
        values = as_volume(values, what)
        if values.shape != self.shape:
            raise VariolithError(f"{what} has shape {values.shape}, the grid {self.shape}.")
        return values

    def active(self, mask: np.ndarray | None) -> np.ndarray:
        """Which cells to compute, in this grid's shape. A 2D mask applies to every level."""
        if mask is None:
            return np.broadcast_to(True, self.shape)
        if np.shape(mask) not in (self.shape, self.shape[1:]):
            raise VariolithError(f"The mask has shape {np.shape(mask)}, the grid {self.shape}.")
        if not np.any(mask):
            raise VariolithError(
                "The mask leaves no cell of the grid. Check that the mask (MASK) overlaps the "
                "grid, and that the reference raster (REFERENCE) has data."
            )
        return np.broadcast_to(np.asarray(mask, bool), self.shape)


@dataclass(frozen=True)
class Plane:
    """A map that need not fit in memory. ``read`` gives a window, with NaN for no-data."""

    shape: tuple[int, int]
    read: Callable[[Window], np.ndarray]

    @classmethod
    def of(cls, values: np.ndarray | Plane) -> Plane:
        if isinstance(values, Plane):
            return values
        volume = as_volume(values, "The raster")
        if len(volume) > 1:
            raise VariolithError("The raster must be a map, a 2D array.")

        def read(window: Window) -> np.ndarray:
            part = volume[0][window].astype(float)
            part[np.isinf(part)] = np.nan
            return part

        return cls((volume.shape[1], volume.shape[2]), read)


def tile_windows(shape: tuple[int, ...], cells: int) -> list[Window]:
    """Windows of whole tiles that cover a map, each of about ``cells``."""
    ny, nx = shape[-2:]
    columns = min(max(1, int(max(math.sqrt(cells), cells / ny)) // TILE) * TILE, nx)
    rows = max(1, cells // (TILE * columns)) * TILE
    return [
        (slice(top, min(top + rows, ny)), slice(left, min(left + columns, nx)))
        for top in range(0, ny, rows)
        for left in range(0, nx, columns)
    ]


def levels_between(low: float, high: float, dz: float) -> int:
    """How many levels of thickness ``dz`` reach from ``low`` to ``high``."""
    return _cells((high - low) / dz)


def as_volume(values: np.ndarray, what: str) -> np.ndarray:
    """A 2D or 3D array as ``[level, row, column]``, with NaN for its masked cells."""
    if np.ma.isMaskedArray(values):
        values = np.ma.filled(values.astype(float), np.nan)
    values = np.asarray(values)
    if values.ndim not in (2, 3):
        raise VariolithError(f"{what} must be a 2D or 3D array, not one of shape {values.shape}.")
    return values if values.ndim == 3 else values[np.newaxis]


def picture(values: np.ndarray, side: int = 600) -> np.ndarray:
    """A map, or a volume's middle level, thinned out to at most ``side`` cells for display."""
    level = values if values.ndim == 2 else values[len(values) // 2]
    step = -(-max(level.shape) // side)
    return level[::step, ::step].copy()


def _cells(length: float) -> int:
    return max(1, math.ceil(length - _ROUNDING))
