"""Bringing the draws of some gaps into line with a sample of assays from the same rock."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import stats

from .tails import stratified

_MISFIT = 0.25  # How far an assumed mean usually errs, in coefficients of variation up to 1.
_TAILS = 2  # The prior's degrees of freedom. So few let the assays overrule it altogether.
_PRIOR_ASSAYS = 10  # What the draws' scatter is worth in judging that of the assays.
_SHAPE_ASSAYS = 50  # So many assays have as much say in the histogram's shape as the draws.
_FORETOLD = 0.5  # The slope of the regression estimator, in logarithms.
_CONFLICT = 3.0  # Standard errors.


@dataclass(frozen=True)
class Sample:
    """Values are positive, here and in the draws."""

    values: np.ndarray
    weights: np.ndarray
    expected: np.ndarray | None = None
    """The mean draw at each, if they were imputed as gaps. It shows whether the sample happened to
    fall on the richer gaps."""


class SampleUpdate:
    """For ``[gap, scenario]`` draws. Their mean has a prior from the scenarios, and a likelihood
    from the sample; both are in logarithms."""

    def __init__(self, draws: np.ndarray, lengths: np.ndarray, sample: Sample) -> None:
        self._draws, self._sample, self._shares = draws, sample, lengths / lengths.sum()
        self._means = np.einsum("g,gs->s", self._shares, draws)
        self._weights = weights = sample.weights / sample.weights.sum()
        self._count = count = 1 / (weights @ weights)
        self.assumed, self.found = float(self._means.mean()), float(weights @ sample.values)
        residuals = sample.values / self.found - 1
        if sample.expected is not None:
            residuals -= _FORETOLD * (sample.expected / (weights @ sample.expected) - 1)
            self.found *= (self.assumed / (weights @ sample.expected)) ** _FORETOLD
            # A few blank checks do not rule out that the next would be as rich as was assumed.
            self.found = max(self.found, self.assumed / (count + 1))
        scatter = float(np.mean(self._shares @ np.square(draws / self.assumed - 1)))
        squares = count**2 * np.square(weights * residuals).sum() + _PRIOR_ASSAYS * scatter
        each = max(squares / (count - 1 + _PRIOR_ASSAYS), 1e-12)
        self._variance = each * (1 / count + self._shares @ self._shares)
        self._prior = np.log(self._means).var() + _MISFIT**2 * min(scatter, 1) + 1e-12

    @property
    def conflict(self) -> bool:
        """Whether the sample rules out the mean that was assumed."""
        spread = np.sqrt(self._variance + np.log(self._means).var())
        return bool(abs(np.log(self.found / self.assumed)) > _CONFLICT * spread)

    def sorted_draws(self, rng: np.random.Generator) -> np.ndarray:
        """Each scenario's values in rising order, as multiples of its mean."""
        order = np.argsort(self._sample.values)
        values, weights = self._sample.values[order], self._weights[order]
        shares = np.sort(rng.random(self._draws.shape), axis=0)
        seen = np.interp(shares, weights.cumsum() - weights / 2, values) / (weights @ values)
        weight = self._count / (self._count + _SHAPE_ASSAYS)
        return np.asarray(weight * seen + (1 - weight) * np.sort(self._draws, axis=0) / self._means)

    def at_the_mean(self, draws: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Scaled to means from the posterior, which keep the scenarios' order."""
        centre, found = np.log(self._means).mean(), np.log(self.found) - self._variance / 2
        margin = 5 * np.sqrt(self._variance)
        logs = np.linspace(min(centre, found) - margin, max(centre, found) + margin, 4001)
        density = stats.t.logpdf(logs, _TAILS, centre, np.sqrt(self._prior))
        density -= np.square(logs - found) / (2 * self._variance)
        cumulative = np.cumsum(np.exp(density - density.max()))
        probabilities = np.sort(stratified(len(self._means), rng))[
            np.argsort(np.argsort(self._means))
        ]
        means = np.exp(np.interp(probabilities * cumulative[-1], cumulative, logs))
        return np.asarray(draws * means / np.einsum("g,gs->s", self._shares, draws))


def expected_error(draws: np.ndarray, shares: np.ndarray, chance: np.ndarray) -> float:
    """The standard error of the gaps' mean, from a sample that takes each with this chance."""
    mean = draws.mean(axis=1, keepdims=True)
    residuals = draws - _FORETOLD * mean - (1 - _FORETOLD) * (shares @ mean)
    return float(np.sqrt(np.square(residuals).mean(axis=1) @ (shares**2 * (1 / chance - 1))))
