"""A bounded set of sample pairs that covers every scale, binned for fitting."""

from __future__ import annotations

import numpy as np

from ..covariance.model import Structure, VariogramModel
from ..runtime.randomness import stream
from ..space.search import Neighbourhood, SearchTree
from ..space.sites import diameter
from .experimental import Curve

_FULLY_PAIRED = 1000  # Half a million pairs, which give the long lags.
_ANCHORS = 6000  # Of the other samples, so many are paired with their nearest, for the short lags.
_NEAREST = 24  # Partners of each such sample: about three to a sector.
_RING_RATIO = 1.3  # Lags grow by it, so that the short ones, which kriging uses, are many.
_MOST_RINGS = 24  # They then span a factor of 500.
_SECTORS = 8  # Of 22.5°, the usual tolerance.
_STAND_INS = 12  # Real lags over which a bin's model is averaged, as its mean lag would bias it.
_DIP_CLASSES = np.radians([4, 15, 40, 70])
_CURVE_LAGS = 15  # As in the variogram's own table.


class Pairs:
    """All pairs of up to 1,000 samples; of more, also near pairs from ever thinner subsets.

    Bins are rings of distance, cut by direction. Each has a few of its own lag vectors as
    *stand-ins*, and a model is averaged over those. Wide bins then bias nothing, however strong
    the anisotropy or uneven the drilling.
    """

    def __init__(self, points: np.ndarray) -> None:
        self.diameter = diameter(points)
        rng = stream(0)
        self._first, self._second = _choose(points, rng.permutation(len(points)))
        self._lags = points[self._second] - points[self._first]
        distance = np.linalg.norm(self._lags, axis=1)

        reach = max(self.diameter / 2, np.quantile(distance, 0.2))
        rank = min(len(distance) - 1, max(10, min(len(points), _ANCHORS) // 4))
        shortest = min(max(np.partition(distance, rank)[rank], reach * 1e-5), reach / 3)
        rings = min(int(np.log(reach / shortest) / np.log(_RING_RATIO)) + 2, _MOST_RINGS)
        ring = np.searchsorted(np.geomspace(shortest, reach, rings), distance)
        self._used = rng.permutation(np.flatnonzero(ring < rings))
        keys = ring[self._used] * 1000 + _direction(self._lags[self._used])
        keys, self._bin, self.counts = np.unique(keys, return_inverse=True, return_counts=True)
        self._ring = np.unique(keys // 1000, return_inverse=True)[1]
        self.distance = np.bincount(self._bin, distance[self._used]) / self.counts

        members = self._used[np.argsort(self._bin, kind="stable")]
        turns = np.arange(_STAND_INS) % self.counts[:, np.newaxis]
        chosen = members[(np.cumsum(self.counts) - self.counts)[:, np.newaxis] + turns]
        to_mean = self.distance / distance[chosen].mean(axis=1)
        self.stand_ins = self._lags[chosen] * to_mean[:, np.newaxis, np.newaxis]

        share = self.counts / np.bincount(self._ring, self.counts)[self._ring]
        self._shared_error = (4 / len(points) + (self.distance / self.diameter) ** 2 / 3) / share

    def half_squares(self, values: np.ndarray) -> np.ndarray:
        """Each pair's half squared difference, summed over the columns of ``values``."""
        return np.asarray(sum((c[self._first] - c[self._second]) ** 2 for c in values.T)) / 2

    def binned(self, half_squares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each bin's semivariance, and its standard error.

        The error comes from the bin's few pairs, from the few samples behind them, and from the
        few independent stretches of that length in the region.
        """
        used = half_squares[self._used]
        sums, squares = np.bincount(self._bin, used), np.bincount(self._bin, used**2)
        # A bin's own mean and spread would give too much weight to those that happen to be low,
        # so both are taken from the rings around it.
        counts, first, second = (
            np.convolve(np.bincount(self._ring, each), [0.5, 1, 0.5])[1:-1][self._ring]
            for each in (self.counts, sums, squares)
        )
        level = np.maximum(first / counts, 0.1 * half_squares.mean())
        spread = np.maximum(second / counts - level**2, 2 * level**2)
        return sums / self.counts, np.sqrt(spread / self.counts + level**2 * self._shared_error)

    def curves(
        self, half_squares: np.ndarray, model: VariogramModel, longest_lag: float = 0.0
    ) -> list[Curve]:
        """Experimental variograms along the axes of the model's dominant structure.

        Pairs are chosen and measured in the space where that structure is isotropic. The lags
        follow the model's ranges, and an isotropic model gets one curve, unless the major axis's
        ``longest_lag`` is given.
        """
        dimensions = self._lags.shape[1]
        structure = model.dominant or Structure(
            "sph", 1, self.diameter, self.diameter, self.diameter
        )
        reduced = self._lags @ structure.reduction()[:, :dimensions].T
        distance = np.linalg.norm(reduced, axis=1)
        longest = max((each.major for each in model.structures), default=np.inf)
        reach = min(1.7 * longest / structure.major, np.quantile(distance, 0.8))
        reach = longest_lag / structure.major or reach
        lag = (distance * (_CURVE_LAGS / reach)).astype(np.int64)
        names = ["major axis", "minor axis", "third axis" if structure.dip else "vertical"]
        isotropic = not longest_lag and np.ptp(structure.ranges[:dimensions]) == 0
        curves = []
        for axis in range(1 if isotropic else dimensions):
            inside = lag < _CURVE_LAGS
            if not isotropic:
                inside &= np.abs(reduced[:, axis]) >= 0.85 * distance
            pairs = np.bincount(lag[inside])
            mean_distance, gamma = (
                np.bincount(lag[inside], each[inside])[pairs > 0] / pairs[pairs > 0]
                for each in (distance * structure.ranges[axis], half_squares)
            )
            label = "all directions" if isotropic else names[axis]
            direction = None if isotropic else structure.axes()[axis]
            curves.append(Curve(label, direction, mean_distance, gamma, pairs[pairs > 0]))
        return curves


def _choose(points: np.ndarray, order: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    first, second = np.triu_indices(min(len(points), _FULLY_PAIRED), 1)
    keys = [first * len(points) + second]
    count = len(points)
    while count > _FULLY_PAIRED:
        anchors = np.arange(min(count, _ANCHORS))
        tree = SearchTree(points[order[:count]])
        near = tree.nearest(points[order[anchors]], Neighbourhood(_NEAREST), skip=anchors)
        column = anchors[:, np.newaxis]
        keys.append((np.minimum(column, near) * len(points) + np.maximum(column, near)).ravel())
        count //= 6
    first, second = np.divmod(np.unique(np.concatenate(keys)), len(points))
    return order[first], order[second]


def _direction(lags: np.ndarray) -> np.ndarray:
    """A number for each lag's class of direction."""
    if lags.shape[1] == 2:
        return np.round(np.arctan2(*lags.T) / np.pi * _SECTORS).astype(np.int64) % _SECTORS
    east, north, up = (lags * np.where(lags[:, 2:] < 0, -1, 1)).T
    dip = np.searchsorted(_DIP_CLASSES, np.arctan2(up, np.hypot(east, north)))
    turn = np.where(dip == 0, np.pi, 2 * np.pi)
    sector = np.round(np.arctan2(east, north) / turn * _SECTORS).astype(np.int64) % _SECTORS
    return dip * _SECTORS + sector * (dip < len(_DIP_CLASSES))
