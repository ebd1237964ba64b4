"""Where to estimate, and running an estimator over all of those places."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Callable

import numpy as np

from ..errors import VariolithError
from ..grid import COARSER, NO_HEIGHT, Grid
from ..progress import Progress
from ..runtime.memory import require_memory
from ..runtime.parallel import map_ordered
from .geodesy import Frame

Estimator = Callable[[np.ndarray, np.ndarray], Sequence[np.ndarray]]
"""From points in the metric frame, and their cells, to arrays whose first axis follows them."""


class Targets:
    """The unmasked cells of a grid, or a list of points."""

    def __init__(self, where: Grid | np.ndarray, mask: np.ndarray | None, crs: str) -> None:
        self.grid = where if isinstance(where, Grid) else None
        self.shape: tuple[int, ...]
        if isinstance(where, Grid):
            require_memory(8.0 * where.size, f"A grid of {where.describe()}", COARSER)
            self.shape, self.crs = where.shape, where.crs or crs
            self.dimensions = 3 if where.is_3d else 2
            self._active = None if mask is None else where.active(mask).ravel()
        else:
            self._points = np.asarray(where, float)
            if self._points.ndim != 2 or self._points.shape[1] not in (2, 3):
                raise VariolithError("The targets must be a Grid, or rows of x, y and perhaps z.")
            self.shape, self.crs = (len(self._points),), crs
            self.dimensions = self._points.shape[1]
            self._active = np.isfinite(self._points).all(axis=1)
        self.size = math.prod(self.shape)
        self.count = self.size if self._active is None else int(self._active.sum())

    def match(self, samples: np.ndarray, progress: Progress) -> np.ndarray:
        """The samples' coordinates, with as many axes as the targets have."""
        if samples.shape[1] < self.dimensions:
            raise VariolithError(NO_HEIGHT)
        if samples.shape[1] > self.dimensions and np.ptp(samples[:, 2]):
            progress.info("The grid is a map, so the samples' heights are not used.")
        samples = samples[:, : self.dimensions]
        if self.grid:
            outside = np.count_nonzero(self.grid.locate(samples) < 0)
            if outside:
                (progress.warn if outside == len(samples) else progress.info)(
                    f"{outside:,} of {len(samples):,} samples lie outside the grid. They still "
                    "inform the cells near them."
                )
        return samples

    def require_memory(self, maps: float) -> None:
        what = f"a grid of {self.grid.describe()}" if self.grid else f"{self.size:,} points"
        require_memory(8.0 * maps * self.size, f"Estimating {what}", COARSER)

    def active_cells(self, start: int = 0, stop: int | None = None) -> np.ndarray:
        cells = np.arange(start, min(stop or self.size, self.size))
        return cells if self._active is None else cells[self._active[cells]]

    def placed(self, cells: np.ndarray, frame: Frame) -> np.ndarray:
        return frame.place(self.grid.centres(cells) if self.grid else self._points[cells])

    def evaluate(
        self, estimator: Estimator, frame: Frame, block: int, threads: int, progress: Progress
    ) -> list[np.ndarray]:
        """The estimator's arrays as maps, NaN where masked; further axes come first.

        The first array must be NaN where a target has too few neighbours. Those are counted.
        """

        def work(start: int, part: Progress) -> tuple[np.ndarray, Sequence[np.ndarray]]:
            cells = self.active_cells(start, start + block)
            found = estimator(self.placed(cells, frame), cells) if len(cells) else []
            part.advance(1)
            return cells, found

        maps: list[np.ndarray] = []
        unreached = 0
        for cells, found in map_ordered(work, range(0, self.size, block), threads, progress):
            maps = maps or [
                np.full((*each.shape[1:], self.size), np.nan, np.result_type(each, np.float32))
                for each in found
            ]
            for whole, piece in zip(maps, found):
                unbroken = cells[-1] - cells[0] == len(cells) - 1
                whole[..., slice(cells[0], cells[-1] + 1) if unbroken else cells] = piece.T
            if found:
                unreached += int(np.isnan(found[0].reshape(len(cells), -1)[:, 0]).sum())
        if unreached == self.count:
            raise VariolithError(
                "No cell has enough samples within the search radius. Increase SEARCH_RADIUS, "
                "lower MIN_NEIGHBORS, or check that the grid covers the samples."
            )
        if unreached:
            progress.warn(
                f"{unreached:,} of {self.count:,} cells have too few samples within the search "
                "radius, and are no-data."
            )
        return [each.reshape(*each.shape[:-1], *self.shape) for each in maps]
