"""Keeping the metal when kriged scores are transformed back.

The mean of a back-transformed Gaussian grows fast with its variance, and is right only if the
scores are exactly Gaussian with that variance. Real grades are not, so it errs most far from the
samples, where most of the tonnes are. The same weights on the untransformed values need no such
assumption, and their mean is the one to keep.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from ..declustering import cell_weights
from ..runtime.randomness import stream, subset
from ..space.layout import Layout
from ..space.search import Neighbourhood
from ..space.sites import diameter
from .predictive import Predictive

_PROBES, _CLASSES = 6000, 4  # The mean of a class of skewed grades is then known to about 2 %.
_GREATEST = 1.0  # In kriging standard deviations.
_FARTHEST = 0.15  # Of the samples' diameter. Grids seldom reach farther from a sample.


def probes_around(layout: Layout) -> tuple[np.ndarray, np.ndarray]:
    """Places at all distances from the declustered samples, and the sample that each is from."""
    points, rng, some = layout.points, stream(0), subset(len(layout.points), 10 * _PROBES)
    weights = np.cumsum(cell_weights(points[some]))
    source = some[np.searchsorted(weights, (np.arange(_PROBES) + 0.5) / _PROBES * weights[-1])]
    other = layout.tree.nearest(points[source], Neighbourhood(2))[:, -1]
    step = np.median(np.linalg.norm(points[other] - points[source], axis=1))
    distances = rng.permutation(
        np.geomspace(step / 2, max(_FARTHEST * diameter(points), step), _PROBES)
    )
    ways = rng.normal(size=(_PROBES, points.shape[1])) * (np.ptp(points, axis=0) > 0)
    ways *= (distances / np.linalg.norm(ways, axis=1))[:, np.newaxis]
    return points[source] + ways, source


@dataclass(frozen=True)
class Shift:
    """How far to move the Gaussian, in its standard deviations, at each such deviation."""

    deviations: np.ndarray
    offsets: np.ndarray

    @classmethod
    def matching(cls, known: Predictive, wanted: np.ndarray, ceiling: float) -> Shift | None:
        """The one that gives each class of deviation the mean of the ``wanted`` estimates."""
        order = np.argsort(known.deviation)
        order = order[np.isfinite(known.centre + wanted)[order]]
        if len(order) < _CLASSES:
            return None
        found = []
        for some in np.array_split(order, _CLASSES):
            own = replace(known, centre=known.centre[some], deviation=known.deviation[some])
            found.append((own.deviation.mean(), _offset(own, wanted[some].mean(), ceiling)))
        return cls(*np.transpose(found))

    def applied(self, known: Predictive) -> Predictive:
        offsets = np.interp(known.deviation, self.deviations, self.offsets)
        return replace(known, centre=known.centre + offsets * known.deviation)


def _offset(known: Predictive, wanted: float, ceiling: float) -> float:
    def bias(offset: float) -> float:
        shifted = replace(known, centre=known.centre + offset * known.deviation)
        return float(shifted.moments(ceiling)[0].mean() - wanted)

    if bias(-_GREATEST) >= 0:
        return -_GREATEST
    if bias(_GREATEST) <= 0:
        return _GREATEST
    return float(optimize.brentq(bias, -_GREATEST, _GREATEST, xtol=1e-6))
