"""Local distributions, known at cutoffs and filled in between from the global distribution."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from .distribution import Distribution


def correct_order(raw: np.ndarray) -> np.ndarray:
    """Clip ``[target, cutoff]`` estimates, then average an upward and a downward pass."""
    clipped = np.clip(raw, 0, 1)
    upward = np.maximum.accumulate(clipped, axis=1)
    downward = np.minimum.accumulate(clipped[:, ::-1], axis=1)[:, ::-1]
    return (upward + downward) / 2


class Filling:
    """Within each class between cutoffs, and in both tails, values follow the samples there.

    So nothing is assumed of a tail's shape, and no result leaves the range of the samples.
    Methods take ``[target, cutoff]`` cumulative probabilities.
    """

    def __init__(self, cutoffs: np.ndarray, samples: Distribution) -> None:
        self.cutoffs, self._samples = cutoffs, samples
        self._ranks = np.concatenate([[0], samples.at_most(cutoffs), [1]])
        member = np.searchsorted(cutoffs, samples.values)

        def class_means(values: np.ndarray) -> np.ndarray:
            sums = np.bincount(member, samples.mass * values, len(cutoffs) + 1)
            return sums / np.maximum(np.diff(self._ranks), 1e-300)

        # A class that holds no sample has all its probability at its upper cutoff.
        self._empty = np.diff(self._ranks) <= 0
        edges = np.clip(np.append(cutoffs, np.inf), samples.values[0], samples.values[-1])
        self._means = np.where(self._empty, edges, class_means(samples.values))
        self._variances = class_means((samples.values - self._means[member]) ** 2) * ~self._empty

    def moments(self, ccdf: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean (E-type) and the variance."""
        mass = np.diff(_padded(ccdf), axis=1)
        mean = (mass * self._means).sum(axis=1)
        spread = self._variances + (self._means - mean[:, np.newaxis]) ** 2
        return mean, (mass * spread).sum(axis=1)

    def quantiles(self, ccdf: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
        """``[target, level]``."""
        whole, probabilities = _padded(ccdf), np.clip(probabilities, 1e-9, 1 - 1e-9)
        k = (ccdf[:, np.newaxis, :] < probabilities[:, np.newaxis]).sum(axis=2)
        low, high = np.take_along_axis(whole, k, 1), np.take_along_axis(whole, k + 1, 1)
        part = np.clip((probabilities - low) / (high - low), 1e-6, 1)
        found = self._samples.quantile(self._ranks[k] + part * np.diff(self._ranks)[k])
        return np.where(
            np.isnan(ccdf[:, :1]), np.nan, np.where(self._empty[k], self._means[k], found)
        )

    def cumulative(
        self, ccdf: np.ndarray, limits: np.ndarray | float, strict: bool = False
    ) -> np.ndarray:
        """The probability at or below a limit, or with ``strict``, below it."""
        k = np.searchsorted(self.cutoffs, limits)
        rank = (self._samples.below if strict else self._samples.at_most)(limits)
        part = (rank - self._ranks[k]) / np.maximum(np.diff(self._ranks)[k], 1e-300)
        part = np.where(self._empty[k], limits >= self._means[k], part)
        rows, last = np.arange(len(ccdf)), len(self.cutoffs) - 1
        low = ccdf[rows, k - 1] * (k > 0)
        high = np.where(k > last, 1, ccdf[rows, np.minimum(k, last)])
        return np.clip(low + part * (high - low), 0, 1)


@dataclass(frozen=True)
class Binned:
    """Each target's distribution, by its ``[cutoff, …]`` cumulative probabilities."""

    filling: Filling
    ccdf: np.ndarray

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        mean, variance = (e.reshape(self.ccdf.shape[1:]) for e in self.filling.moments(self._rows))
        return mean, variance

    def quantiles(self, probabilities: Sequence[float] | np.ndarray) -> np.ndarray:
        found = self.filling.quantiles(self._rows, np.array(probabilities, float))
        return found.T.reshape(len(probabilities), *self.ccdf.shape[1:])

    def cumulative(self, limits: np.ndarray | float, strict: bool = False) -> np.ndarray:
        limits = np.ravel(limits) if np.ndim(limits) else limits
        return self.filling.cumulative(self._rows, limits, strict).reshape(self.ccdf.shape[1:])

    def rearranged(self, move: Callable[[np.ndarray], np.ndarray]) -> Binned:
        return replace(self, ccdf=np.array([move(each) for each in self.ccdf]))

    @property
    def _rows(self) -> np.ndarray:
        return self.ccdf.reshape(len(self.ccdf), -1).T


def _padded(ccdf: np.ndarray) -> np.ndarray:
    return np.column_stack([np.zeros(len(ccdf)), ccdf, np.ones(len(ccdf))])
