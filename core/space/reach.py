"""How far from the samples a map means anything."""

from __future__ import annotations

import numpy as np

from ..errors import VariolithError
from ..grid import CELLS_PER_STEP, Grid
from ..progress import Progress
from ..runtime.randomness import subset
from .geodesy import Frame
from .layout import probes_among
from .search import Neighbourhood, SearchTree
from .sites import distinct_places

_PROBED = 2000  # Samples that are looked at, for their median spacing.
_FEWEST = 10  # Fewer have no typical spacing.
_TIMES = 4  # Spacings. Gaps within an uneven survey are narrower.


class Reach:
    """Distances from a grid's cells to samples in its CRS: in its unit, or metres for degrees."""

    def __init__(self, points: np.ndarray, grid: Grid) -> None:
        points = np.asarray(points, float)[:, : 3 if grid.is_3d else 2]
        points = points[np.isfinite(points).all(axis=1)]
        if not len(points):
            raise VariolithError("No sample can be placed on the grid. Check the CRS of both.")
        self._grid, self._frame = grid, Frame.around(points, grid.crs)
        placed = self._frame.place(points)
        self._points = placed[distinct_places(placed)[0]]
        self._tree = SearchTree(self._points)

    def within(self, distance: float, progress: Progress | None = None) -> np.ndarray:
        """A mask of the cells whose centre is no farther than this from a sample."""
        near = np.empty(self._grid.size, bool)
        for start in range(0, len(near), CELLS_PER_STEP):
            (progress or Progress()).check()
            cells = np.arange(start, min(start + CELLS_PER_STEP, len(near)))
            near[cells] = self._of_cells(cells) <= distance * (1 + 1e-12)
        return near.reshape(self._grid.shape)

    def usual(self, times: float = _TIMES) -> float:
        """A round distance that takes in the ground between the samples, lines or holes.

        It is ``times`` the median distance from places among them; the default is about 1.5
        spacings. Infinite if they are too few to tell.
        """
        if len(self._points) < _FEWEST:
            return np.inf
        probes, dimensions = probes_among(self._points[subset(len(self._points), _PROBED)])
        if dimensions < 2:
            return np.inf
        cell = np.linalg.norm(np.ptp(self._frame.place(self._grid.centres(self._corner())), axis=0))
        return float(f"{max(times * np.median(self._distances(probes)), cell):.2g}")

    def share_beyond(self, distance: float, mask: np.ndarray | None) -> float:
        cells = np.flatnonzero(self._grid.active(mask))
        return float(np.mean(self._of_cells(cells[subset(len(cells), 20_000)]) > distance))

    def _corner(self) -> np.ndarray:
        """The first cell and the one diagonally beyond it."""
        beyond = np.minimum(np.array(self._grid.shape) - 1, 1)
        return np.array([0, np.ravel_multi_index(tuple(beyond), self._grid.shape)])

    def _of_cells(self, cells: np.ndarray) -> np.ndarray:
        return self._distances(self._frame.place(self._grid.centres(cells)))

    def _distances(self, places: np.ndarray) -> np.ndarray:
        nearest = self._tree.nearest(places, Neighbourhood(1))[:, 0]
        return np.asarray(np.linalg.norm(places - self._points[nearest], axis=1))
