"""The nearest-neighbour model of a grid, and the polygonal weights that it gives the samples."""

from __future__ import annotations

import numpy as np

from ..covariance.model import VariogramModel
from ..runtime.randomness import subset
from ..solver.packing import search_stretch
from ..space.geodesy import Frame
from ..space.layout import Layout
from ..space.search import Neighbourhood, SearchTree, in_space
from ..space.targets import Targets

_MOST_CELLS = 100_000  # A mean of grades whose spread equals it is then known to 0.3 %.
_UNRELATED = 0.05  # The correlation at a variogram's practical range.
_PRIOR_SAMPLES = 5  # A grid that only so few samples share has half its weight from the others.


class NearestModel:
    """The nearest site to each of some ``cells``, measured in the variogram's ellipsoid."""

    def __init__(self, layout: Layout, model: VariogramModel, where: Targets, frame: Frame) -> None:
        self.layout, self.cells = layout, where.active_cells()[subset(where.count, _MOST_CELLS)]
        self.centres = where.grid.centres(self.cells) if where.grid else np.empty((0, 2))
        places, sites = (
            model.unfolded(in_space(each))
            for each in (where.placed(self.cells, frame), layout.points)
        )
        tree = SearchTree(sites, search_stretch(model, layout.points.shape[1]))
        self.site = tree.nearest(places, Neighbourhood(1))[:, 0]
        self._related = model.covariance(places - sites[self.site]) > _UNRELATED * model.sill

    def weights(self, otherwise: np.ndarray, frequency: np.ndarray | None = None) -> np.ndarray:
        """Each site's share of the cells, averaging 1.

        Cells beyond the variogram's range of every site are shared out by the weights
        ``otherwise``. ``frequency`` says how much each of the grid's cells counts.
        """
        counts = np.ones(len(self.cells)) if frequency is None else frequency.ravel()[self.cells]
        otherwise = otherwise / otherwise.sum()
        own = np.bincount(self.site, counts * self._related / counts.sum(), len(otherwise))
        shares = own + max(1 - own.sum(), 0) * otherwise
        prior = _PRIOR_SAMPLES / (_PRIOR_SAMPLES + 1 / (shares @ shares))
        return np.asarray(((1 - prior) * shares + prior * otherwise) * len(shares))
