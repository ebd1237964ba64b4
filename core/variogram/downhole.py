"""The variogram down the holes, which alone shows the nugget and the short range."""

from __future__ import annotations

import itertools
from dataclasses import replace

import numpy as np

from ..covariance.model import LEAST_SMOOTH_NUGGET, Structure, VariogramModel
from ..covariance.shapes import correlation
from ..space.holes import Holes
from ..stats.fitting import non_negative_fit

_LAG_RATIO = 1.35  # Short lags, which show the nugget, then weigh as much as long ones.
_RANGES_TRIED = 48  # They lie about a tenth apart.
_LONGEST_RANGE = 6.0  # Times the longest lag. Beyond that, all ranges look alike.
# A smooth shape overshoots and claims too much, so it must misfit this much less than the others.
_PRICE_OF_SMOOTHNESS = 1.25


class Downhole:
    """The summed variogram of ``[sample, column]`` values, between samples of one hole.

    Its models are isotropic, and their ranges are lengths of hole.
    """

    def __init__(self, holes: Holes, values: np.ndarray) -> None:
        # As on a map, lags beyond half the span rest on its two ends alone.
        longest = max(float(np.median(np.bincount(holes.number)[holes.number])) / 2, 3)
        lags = np.geomspace(1, longest, 2 + int(np.log(longest) / np.log(_LAG_RATIO)))
        bins = []
        for first, second in map(holes.pairs, np.unique(lags.round().astype(np.int64))):
            if len(first):
                distance = np.linalg.norm(holes.points[second] - holes.points[first], axis=1)
                unbroken = distance <= 2 * np.median(distance)
                squares = np.square(values[first] - values[second]).sum(axis=1)[unbroken]
                bins.append((distance[unbroken].mean(), squares.mean() / 2, len(squares)))
        self.distance, self.gamma, counts = np.array(bins).T
        self.variance = float(values.var(axis=0).sum())
        # A bin has as many independent pairs as there are stretches of its length.
        pairs = np.minimum(counts, len(values) * holes.step / self.distance)
        # No simple shape follows the long lags closely, and they must not pull the nugget.
        shares = np.sqrt(1e-3 * self.distance / self.distance[0] + 4 / pairs)
        error = shares * np.maximum(self.gamma, 1e-3 * self.variance)
        # A last bin, at an endless lag, asks loosely for the values' variance as the sill.
        self._error = np.append(error, 0.2 * self.variance)
        self._wanted = np.append(self.gamma, self.variance) / self._error
        # A range under the shortest lag cannot be told from a nugget.
        ends = 1.5 * self.distance[0], _LONGEST_RANGE * self.distance.max()
        self._ranges = np.geomspace(*ends, _RANGES_TRIED)

    def fit(self, smooth: bool) -> tuple[VariogramModel, float]:
        """A nugget, a short structure and a long one, either of which may be empty; and the
        misfit."""
        fits = []
        for shape in ("exp", "sph", *["mat"] * smooth):
            rises = self._rises(shape, np.append(0, self._ranges))
            pairs = itertools.combinations(range(1, _RANGES_TRIED + 1, 2), 2)
            misfit, sills, pair = min((*self._solved(rises[:, [0, *p]], 0), p) for p in pairs)
            ranges = self._ranges[np.array(pair) - 1]
            price = _PRICE_OF_SMOOTHNESS if shape == "mat" else 1
            fits.append((misfit * price, misfit, self._model(shape, sills, ranges)))
        _, misfit, model = min(fits, key=lambda each: each[0])
        return model, misfit

    def beneath(self, long: Structure) -> tuple[VariogramModel, float]:
        """The nugget and the short structure that best go with this long one, and the misfit."""
        ranges = np.append(self._ranges[self._ranges < long.major], long.major)
        rises = self._rises(long.shape, np.append(0, ranges))
        given = long.sill * rises[:, -1]
        tried = range(1, len(ranges) + 1)
        misfit, sills, at = min((*self._solved(rises[:, [0, k]], given), k) for k in tried)
        return self._model(long.shape, [*sills, long.sill], ranges[[at - 1, -1]]), misfit

    def _rises(self, shape: str, ranges: np.ndarray) -> np.ndarray:
        """``[bin, range]``, in standard errors. A range of 0 is the nugget."""
        reduced = np.minimum(self.distance[:, np.newaxis] / np.maximum(ranges, 1e-300), 1e3)
        rises = np.vstack([1 - correlation(shape, reduced), np.ones(len(ranges))])
        return np.asarray(rises / self._error[:, np.newaxis])

    def _solved(self, design: np.ndarray, given: np.ndarray | float) -> tuple[float, list[float]]:
        """The misfit is at least the number of bins, which chance alone would give."""
        sills, left = non_negative_fit(design, self._wanted - given)
        return float(left**2 + len(design)), sills.tolist()

    def _model(self, shape: str, sills: list[float], ranges: np.ndarray) -> VariogramModel:
        structures = (Structure(shape, c, a, a, a) for c, a in zip(sills[1:], ranges.tolist()))
        model = VariogramModel(sills[0], tuple(structures))
        least = LEAST_SMOOTH_NUGGET * model.sill * (shape == "mat")
        return replace(model, nugget=max(model.nugget, least))
