"""Which samples a cross-validation tests, and what may be known when it does."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..covariance.orientation import two_digits
from ..runtime.randomness import stream, subset
from .geodesy import Frame
from .holes import dealt
from .layout import Layout
from .search import Neighbourhood, SearchTree
from .targets import Targets

_MOST_TESTED = 20_000  # Scores are then good to about 1 %.
_MOST_FAR = 2000  # Samples or cells, for a share or a quantile of distance.
_REFITS = 10  # A fit to nine tenths of the samples is nearly as good as one to all.
_FAR_REFITS = 5  # Fewer, as each is a new search, and the test is of large faults.
_FAR_CELLS = 0.875  # A quantile of distance: the middle of the farthest quarter of the cells.
_FAR = 3.0  # Times a left-out sample's usual distance. Among random samples, those cells have 1.7.
_BLOCK = 4.0  # In those cells' distances. A block's samples then lie up to twice as far inside it.


@dataclass(frozen=True)
class Splits:
    """A fitted part, such as a drift or a forest, never sees the fold of the site that it is tested
    at. Kriging weights need no fit, and use all other sites unless the folds stay ``apart``."""

    tested: np.ndarray
    """Sites, in order."""
    folds: np.ndarray
    """Of every site."""
    apart: bool
    distance: float = 0.0
    """For far ones, the usual distance from a tested site to the nearest one of another fold."""

    @classmethod
    def usual(cls, layout: Layout) -> Splits:
        """Of whole lines, holes or clusters, if there are such."""
        count = len(layout.points)
        tested, groups = subset(count, _MOST_TESTED), layout.folds
        if groups is not None:
            return cls(tested, groups, True)
        return cls(tested, stream(0).permutation(count) % _REFITS, False)

    @classmethod
    def far(cls, layout: Layout, where: Targets, frame: Frame) -> Splits | None:
        """Of whole blocks, if many targets are farther from a sample than the usual test reaches.
        Drillholes are left out whole, and their grids are kept near them."""
        points, some = layout.points, subset(len(layout.points), _MOST_FAR)
        if layout.holes or not where.count:
            return None
        cells = where.active_cells()[subset(where.count, _MOST_FAR)]
        wanted = np.quantile(_apart(layout.tree, points, where.placed(cells, frame)), _FAR_CELLS)
        usual = max(np.median(_apart(layout.tree, points, points[some], some)), 2 * layout.gap)
        spans = np.ptp(points[:, :2], axis=0)
        if wanted < _FAR * usual or not spans.any():
            return None
        counts = np.maximum(np.round(spans / min(_BLOCK * wanted, spans.max() / 3)), 1)
        index = (points[:, :2] - points[:, :2].min(axis=0)) / (spans + 1e-9 * spans.max()) * counts
        block = np.unique(index.astype(np.int64) @ (1, int(counts[0])), return_inverse=True)[1]
        folds = dealt(points, block) % _FAR_REFITS
        distance = _apart(SearchTree(points, groups=folds), points, points[some], some, folds)
        farther = distance >= min(wanted / 2, np.median(distance))
        return cls(some[farther], folds, True, float(np.median(distance[farther])))

    @property
    def groups(self) -> np.ndarray | None:
        """What kriging must leave out together; None for each site alone."""
        return self.folds if self.apart else None

    @property
    def place(self) -> str:
        return f"About {two_digits(self.distance)} from the nearest sample"

    def refits(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Places in ``tested``, and flags for the sites that a fit for those may see."""
        refit = self.folds % _REFITS
        for each in np.unique(refit[self.tested]):
            yield np.flatnonzero(refit[self.tested] == each), refit != each

    def samples(self, of_sample: np.ndarray, reached: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The samples at those ``tested`` sites that were ``reached``, and their places there."""
        samples = np.flatnonzero(np.isin(of_sample, self.tested[reached]))
        return samples, np.searchsorted(self.tested, of_sample[samples])


def _apart(
    tree: SearchTree,
    points: np.ndarray,
    places: np.ndarray,
    own: np.ndarray | None = None,
    groups: np.ndarray | None = None,
) -> np.ndarray:
    """From each place to the nearest point, other than its ``own`` or those of that one's group."""
    skip = own if groups is None or own is None else groups[own]
    nearest = tree.nearest(places, Neighbourhood(1), skip=skip)[:, 0]
    return np.asarray(np.linalg.norm(places - points[nearest], axis=1))
