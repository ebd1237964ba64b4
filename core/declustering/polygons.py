"""The nearest-neighbour model of a grid, and the polygonal weights that it gives the samples."""

from __future__ import annotations

import numpy as np

from ..covariance.model import VariogramModel
from ..runtime.randomness import subset
from ..solver.packing import search_stretch
from ..space.geodesy import Frame
from ..space.holes import Holes
from ..space.layout import Layout
from ..space.search import Neighbourhood, SearchTree, in_space
from ..space.targets import Targets

_MOST_CELLS = 100_000  # A mean of grades whose spread equals it is then known to 0.3 %.
_UNRELATED = 0.05  # The correlation at a variogram's practical range.
_PRIOR_SAMPLES = 5  # A grid that only so few samples share has half its weight from the others.


class NearestModel:
    """The nearest site to each of some ``cells``, measured in the variogram's ellipsoid.

    In drillholes a cell takes a composite about that site, twice as long as the cell is far from
    it. From afar the nearest sample is mostly the last of its intercept, and so too poor.
    """

    def __init__(self, layout: Layout, model: VariogramModel, where: Targets, frame: Frame) -> None:
        self.layout, self.cells = layout, where.active_cells()[subset(where.count, _MOST_CELLS)]
        self.centres = where.grid.centres(self.cells) if where.grid else np.empty((0, 2))
        places, sites = (
            model.unfolded(in_space(each))
            for each in (where.placed(self.cells, frame), layout.points)
        )
        stretch = search_stretch(model, layout.points.shape[1])
        tree = SearchTree(sites, stretch)
        self.site = tree.nearest(places, Neighbourhood(1))[:, 0]
        self._related = model.covariance(places - sites[self.site]) > _UNRELATED * model.sill
        self._order, self._first, self._last = np.arange(len(sites)), self.site, self.site
        if layout.holes:
            reduced = [
                each @ (np.eye(3) if stretch is None else stretch).T for each in (places, sites)
            ]
            self._take_composites(layout.holes, *reduced)

    def _take_composites(self, holes: Holes, places: np.ndarray, sites: np.ndarray) -> None:
        self._order, number = holes.order, holes.number[holes.order]
        steps = np.linalg.norm(np.diff(sites[self._order], axis=0), axis=1)
        reach = np.linalg.norm(places - sites[self.site], axis=1)
        # All holes end to end, with more between them than any composite can span.
        along = np.cumsum(np.append(0, np.where(np.diff(number), 2 * reach.max() + 1, steps)))
        middle = along[np.argsort(self._order)[self.site]]
        self._first = np.searchsorted(along, middle - reach, "left")
        self._last = np.searchsorted(along, middle + reach, "right") - 1

    def values(self, at_sites: np.ndarray) -> np.ndarray:
        """The model at its ``cells``."""
        sums = np.append(0, np.cumsum(at_sites[self._order] - at_sites[0]))
        means = (sums[self._last + 1] - sums[self._first]) / (self._last + 1 - self._first)
        return np.asarray(means + at_sites[0])

    def weights(self, otherwise: np.ndarray, frequency: np.ndarray | None = None) -> np.ndarray:
        """Each site's share of the cells, averaging 1.

        Cells beyond the variogram's range of every site are shared out by the weights
        ``otherwise``. ``frequency`` says how much each of the grid's cells counts.
        """
        counts = np.ones(len(self.cells)) if frequency is None else frequency.ravel()[self.cells]
        otherwise = otherwise / otherwise.sum()
        each = counts * self._related / counts.sum() / (self._last + 1 - self._first)
        starts, ends = (
            np.bincount(at, each, len(otherwise) + 1) for at in (self._first, self._last + 1)
        )
        own = np.empty(len(otherwise))
        own[self._order] = np.maximum(np.cumsum(starts - ends)[:-1], 0)
        shares = own + max(1 - own.sum(), 0) * otherwise
        prior = _PRIOR_SAMPLES / (_PRIOR_SAMPLES + 1 / (shares @ shares))
        return np.asarray(((1 - prior) * shares + prior * otherwise) * len(shares))
