"""How far from the samples a map means anything."""

from __future__ import annotations

import numpy as np

from ..errors import VariolithError
from ..grid import CELLS_PER_STEP, Grid
from ..progress import Progress
from ..runtime.randomness import stream, subset
from .geodesy import Frame
from .holes import Holes
from .layout import probes_among
from .search import Neighbourhood, SearchTree, cells_of
from .sites import distinct_places

_PROBED = 2000  # Samples that are looked at, for their median spacing.
_FEWEST = 10  # Fewer have no typical spacing.
_TIMES = 4  # Spacings. Gaps within an uneven survey are narrower.
_FEWEST_HOLES = 3  # Fewer have no ground between them.
# Places of the ball, which lie a few hundredths of its radius apart; and how often each is pushed
# off the nearest sample, so that it settles into the hollows between holes.
_BALLS, _PUSHES = 60_000, 5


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
        return float(f"{max(times * np.median(self._distances(probes)), self._diagonal()):.2g}")

    def between_holes(self, near: np.ndarray, progress: Progress) -> tuple[np.ndarray, float]:
        """Of the ``near`` cells, those between drillholes or within a margin of half their
        spacing; and that margin. If the samples are in no holes, all of them and 0.

        Holes stop just past the ore and start at the ground, so a plain distance would let a body
        swell into its footwall and into the air. A ball that is too large to pass between the holes
        is rolled around them, and what it sweeps is left out.
        """
        holes = Holes.among(self._points, self._tree) if self._grid.is_3d else None
        if not holes or len(holes) < _FEWEST_HOLES:
            return near, 0.0
        margin = float(f"{max(holes.spacing, self._diagonal()) / 2:.2g}")
        radius, rng = max(self.usual(), _TIMES * margin), stream(0)
        ways = rng.normal(size=(_BALLS, 3))
        ways *= radius / np.linalg.norm(ways, axis=1)[:, np.newaxis]
        centres = rng.choice(self._points[cells_of(self._points, margin)[0]], _BALLS) + ways
        for _ in range(_PUSHES):
            progress.check()
            touched = self._points[self._tree.nearest(centres, Neighbourhood(1))[:, 0]]
            away = centres - touched
            centres = touched + away * (radius / np.linalg.norm(away, axis=1))[:, np.newaxis]
        centres = centres[self._distances(centres) > radius - margin / 10]
        balls, kept, cells = SearchTree(centres), near.copy(), np.flatnonzero(near)
        for some in np.array_split(cells, len(cells) // CELLS_PER_STEP + 1):
            progress.check()
            places = self._frame.place(self._grid.centres(some))
            swept = balls.nearest(places, Neighbourhood(1, radius - margin))[:, 0] >= 0
            kept.flat[some[swept]] = False
        return kept, margin

    def share_beyond(self, distance: float, mask: np.ndarray | None) -> float:
        cells = np.flatnonzero(self._grid.active(mask))
        return float(np.mean(self._of_cells(cells[subset(len(cells), 20_000)]) > distance))

    def _diagonal(self) -> float:
        """Of a cell."""
        beyond = np.minimum(np.array(self._grid.shape) - 1, 1)
        cells = np.array([0, np.ravel_multi_index(tuple(beyond), self._grid.shape)])
        return float(np.linalg.norm(np.ptp(self._frame.place(self._grid.centres(cells)), axis=0)))

    def _of_cells(self, cells: np.ndarray) -> np.ndarray:
        return self._distances(self._frame.place(self._grid.centres(cells)))

    def _distances(self, places: np.ndarray) -> np.ndarray:
        nearest = self._tree.nearest(places, Neighbourhood(1))[:, 0]
        return np.asarray(np.linalg.norm(places - self._points[nearest], axis=1))
