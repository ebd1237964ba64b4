"""Extending a distribution beyond its measured values, with the uncertainty of doing so."""

from __future__ import annotations

import numpy as np
from scipy import special, stats

from ..stats.normal_scores import NormalScores, Tail

_WINDOWS = (0.85, 0.65, 0.5, 0.35, 0.25, 0.15)  # Shares of the measured values, from the end in.
_FEWEST_VALUES = 20  # A tail's scale is then known to about a quarter.
_BLOCKS = 8  # The tail's values are pooled in so many, as rounding ties them.
_MISFIT = 0.95  # The usual level of a test. A tail that fails it is fitted to fewer values.
_MOST_EVIDENCE = 300  # In values. More would only sharpen a shape that need not hold in the gap.
# Values may have been rounded up to the detection limit, but by less than this share of it. Where
# the rounding is about as coarse as the limit itself, the limit is taken at its word.
_ROUNDED_UP = 0.25
# Between the logarithm and no transform, and wide enough for both.
_PRIOR_POWER, _PRIOR_SPREAD = 0.5, 0.6


class TailModel:
    """A Box-Cox quantile line, (z^λ − z₀^λ) / λ = b (s − s₀), from the last measured value on.

    On such a line dz/ds = b z^(1−λ). The steps between neighbouring values are exponential about
    that slope, which gives a likelihood for λ and b in which the values nearest the end weigh
    most. The fit takes the widest window of values that one line describes, so a second mode does
    not bend it. λ = 1 is a normal tail and λ = 0 a lognormal one; an upper tail is never heavier
    than that, because a few samples cannot justify the means that it would give.
    """

    def __init__(self, transform: NormalScores, upper: bool, trace: bool = False) -> None:
        """``trace`` is for what lies under a detection limit. That is taken as lognormal, and is
        judged from at least as many values as it stands for."""
        unrounded = _unrounded(transform.values, trace)
        values, scores = (each[:: -1 if upper else 1] for each in (unrounded, transform.scores))
        lowest, span = transform.values[0], np.ptp(values)
        # Box-Cox needs positive values, and a field that takes negative ones has no natural zero.
        self._zero = 0.0 if lowest >= 0 else lowest - 3 * span
        self._end, self._score = values[0] - self._zero, scores[0]
        self._powers = np.zeros(1) if trace else np.linspace(0 if upper else -0.5, 2, 41)
        odds = special.ndtr(scores[0]) / special.ndtr(-scores[0]) if trace else 0
        worth = min(1, _MOST_EVIDENCE / len(values))
        for share in (each for each in _WINDOWS if each >= min(odds, _WINDOWS[0])):
            last = min(max(share * len(values), _FEWEST_VALUES), len(values) - 1)
            edges = np.unique(np.linspace(0, last, _BLOCKS + 1).round().astype(np.int64))
            size, counts = values[edges] - self._zero, worth * np.diff(edges)
            slopes = np.maximum(np.diff(size) / np.diff(scores[edges]), 1e-6 * span)
            middles = np.maximum((size[1:] + size[:-1]) / 2, 1e-6 * span)
            growth = (middles / max(self._end, 1e-6 * span)) ** (1 - self._powers[:, np.newaxis])
            ratios = slopes / growth
            deviance = 2 * (
                np.log(ratios @ counts / counts.sum()) * counts.sum() - np.log(ratios) @ counts
            )
            if deviance.min() < stats.chi2.ppf(_MISFIT, max(len(counts) - 2, 1)):
                break

        weights = counts * np.linspace(1, 0.25, len(counts))
        self._count, self._sums = weights.sum(), ratios @ weights
        log_posterior = -np.log(growth) @ weights - self._count * np.log(self._sums)
        log_posterior -= ((self._powers - _PRIOR_POWER) / _PRIOR_SPREAD) ** 2 / 2
        self._posterior = np.exp(log_posterior - log_posterior.max())

    def draw(self, probability: float, rng: np.random.Generator | None = None) -> Tail:
        """The tail whose λ is at this quantile of its posterior, with a slope to suit, or drawn."""
        at = np.searchsorted(np.cumsum(self._posterior), probability * self._posterior.sum())
        worth = rng.gamma(self._count) if rng else self._count
        power, slope = self._powers[at] or 1e-9, self._sums[at] / worth

        def tail(scores: np.ndarray) -> np.ndarray:
            if not self._end:
                return np.full(len(scores), self._zero)
            line = 1 + power * slope / self._end * (scores - self._score)
            return self._zero + self._end * np.maximum(line, 0) ** (1 / power)

        return tail


def _unrounded(values: np.ndarray, outward: bool = False) -> np.ndarray:
    """Sorted values with each run of ties spread over what would have been rounded to it. The
    lowest is spread below its value only if ``outward``."""
    distinct, first, counts = np.unique(values, return_index=True, return_counts=True)
    edges = np.concatenate([distinct[:1], (distinct[1:] + distinct[:-1]) / 2, distinct[-1:]])
    if outward and (half_step := edges[1] - edges[0]) < _ROUNDED_UP * edges[0]:
        edges[0] -= half_step
    spread = np.interp(np.arange(len(values)) + 0.5, np.append(first, len(values)), edges)
    spread[[0, -1]] = edges[[0, -1]]
    return np.where(np.repeat(counts, counts) > 1, spread, values)


def stratified(count: int, rng: np.random.Generator) -> np.ndarray:
    """Uniform numbers, one in each of ``count`` equal slices, so few scenarios span a posterior."""
    return rng.permutation((np.arange(count) + rng.random(count)) / count)
