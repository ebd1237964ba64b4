"""A raster to be decomposed: its cells, its trend and a coarse overview, from one pass."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..errors import VariolithError
from ..grid import TILE, Grid, Plane, Window
from ..progress import Progress
from ..space.geodesy import cell_size

SMALLEST_SIDE = 8  # Less has no room for two scales.
OVERVIEW_SIDE = 640  # About a report's picture, in pixels.

_LEAP = 4  # Times the usual change from one cell to the next.
_CELLS_PER_READ = 2_000_000  # 16 MB.
_POWERS = np.array([(0, 0), (0, 1), (1, 0), (0, 2), (1, 1), (2, 0)])  # Of the row and the column.
_TERMS = (1, 3, 6)  # For a constant, a plane and a quadratic.


@dataclass(frozen=True)
class Trend:
    """A polynomial in the row and column, each scaled to run from -1 to 1."""

    shape: tuple[int, int]
    coefficients: np.ndarray
    explained: float
    """Its share of the variance."""

    @property
    def degree(self) -> int:
        return _TERMS.index(len(self.coefficients))

    def at(self, window: Window) -> np.ndarray:
        rows, columns = _powers(self.shape, window, 2)
        table = np.zeros((3, 3))
        table[tuple(_POWERS[: len(self.coefficients)].T)] = self.coefficients
        return rows @ table @ columns.T


class Surface:
    """What every decomposition needs to know before it starts. It refuses a hopeless raster."""

    def __init__(self, values: np.ndarray | Plane, grid: Grid | None, progress: Progress) -> None:
        self.plane = Plane.of(values)
        self.shape = self.plane.shape
        grid = grid or Grid.of_shape(self.shape)
        if grid.shape[1:] != self.shape:
            raise VariolithError(f"The raster has shape {self.shape}, the grid {grid.shape[1:]}.")
        if min(self.shape) < SMALLEST_SIDE:
            raise VariolithError(
                f"The raster is too small: {self.shape[1]} × {self.shape[0]} cells. It needs at "
                f"least {SMALLEST_SIDE} along each side."
            )
        self.grid, self.cell = grid.as_map(), cell_size(grid)
        if self.cell != (grid.dx, grid.dy):
            progress.info(
                "The coordinates are degrees, so lengths are in metres, for cells of "
                "{:.5g} × {:.5g} m at the raster's centre.".format(*self.cell)
            )
        self.step = -(-max(self.shape) // OVERVIEW_SIDE)
        """The overview has every ``step``-th row and column."""
        self.overview = np.empty([-(-side // self.step) for side in self.shape])
        self.blanks: Callable[[Window], np.ndarray] | None = None
        """Flags for the cells of 0 that are read as no-data."""
        self._scan(progress)

    def without_blanks(self, progress: Progress) -> Surface:
        """With 0 as no-data, if the values leap to it. A sea at 0 is reached gently."""
        steps, leaps = [], []
        for cells in self.overview, self.overview.T:
            changes, zeros = np.abs(np.diff(cells)), cells == 0
            leaps.append(changes[zeros[:, 1:] != zeros[:, :-1]])
            steps.append(changes[~(zeros[:, 1:] | zeros[:, :-1])])
        usual, leap = (each[each > 0] for each in map(np.concatenate, (steps, leaps)))
        if min(len(usual) / SMALLEST_SIDE**2, len(leap)) < 1 or np.median(leap) < _LEAP * np.median(
            usual
        ):
            return self
        progress.warn(
            f"{np.mean(self.overview == 0):.1%} of the cells are 0, far from the values beside "
            "them, so 0 looks like no-data. Those cells take no part, and stay 0. To declare it, "
            "use Layer Properties > Transparency."
        )
        read = self.plane.read

        def known(window: Window) -> np.ndarray:
            values = read(window)
            return np.where(values == 0, np.nan, values)

        other = Surface(Plane(self.shape, known), self.grid, progress.part(0).quiet())
        other.blanks = lambda window: read(window) == 0
        return other

    def trend(self, degree: int) -> Trend:
        """The least-squares polynomial of degree 0, 1 or 2."""
        powers = _POWERS[: _TERMS[degree]]
        normal = self._design[tuple(np.moveaxis(powers[:, np.newaxis] + powers, -1, 0))]
        right = self._products[tuple(powers.T)]
        coefficients = np.linalg.lstsq(normal, right, rcond=1e-12)[0]
        explained = (coefficients @ right - right[0] ** 2 / self.cells) / (
            self.variance * self.cells
        )
        coefficients[0] += self._centre
        return Trend(self.shape, coefficients, float(explained))

    def in_overview(self, window: Window) -> tuple[Window, Window]:
        """Where a window lies in the overview, and which of its own cells the overview has."""
        rows, columns = (slice(-(-s.start // self.step), -(-s.stop // self.step)) for s in window)
        first, second = (slice(-s.start % self.step, None, self.step) for s in window)
        return (rows, columns), (first, second)

    def _scan(self, progress: Progress) -> None:
        self._design, self._products = np.zeros((2, 5, 5))
        squares, low, high, centre = 0.0, np.inf, -np.inf, None
        rows = max(1, _CELLS_PER_READ // (TILE * self.shape[1])) * TILE
        windows = [
            (slice(top, min(top + rows, self.shape[0])), slice(0, self.shape[1]))
            for top in range(0, self.shape[0], rows)
        ]
        for window in windows:
            values = self.plane.read(window)
            there, here = self.in_overview(window)
            self.overview[there] = values[here]
            known = np.isfinite(values)
            if known.any():
                centre = float(values[known].mean()) if centre is None else centre
                low, high = min(low, np.nanmin(values)), max(high, np.nanmax(values))
                down, across = _powers(self.shape, window, 4)
                centred = np.where(known, values - centre, 0)
                self._design += down.T @ known @ across
                self._products += down.T @ centred @ across
                squares += np.square(centred).sum()
            progress.advance(1 / len(windows))

        self.cells = round(self._design[0, 0])
        if centre is None:
            raise VariolithError("The raster is empty: every cell is no-data.")
        if low == high:
            raise VariolithError(f"The raster is constant: every cell is {low:g}. Check BAND.")
        if self.cells < SMALLEST_SIDE**2:
            raise VariolithError(f"The raster is too small: only {self.cells} cells have data.")
        self._centre = centre
        self.variance = float(squares / self.cells - (self._products[0, 0] / self.cells) ** 2)
        self.magnitude = float(max(abs(low), abs(high)))


def _powers(shape: tuple[int, int], window: Window, degree: int) -> list[np.ndarray]:
    return [
        np.vander(np.linspace(-1, 1, side)[part], degree + 1, increasing=True)
        for side, part in zip(shape, window)
    ]
