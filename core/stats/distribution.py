"""The weighted distribution of a set of values, and how well distributions are calibrated."""

from __future__ import annotations

import numpy as np

NOMINAL = np.linspace(0, 1, 21)
"""The interval probabilities at which an accuracy plot is drawn."""


class Distribution:
    """A discrete distribution on the distinct values."""

    def __init__(self, values: np.ndarray, weights: np.ndarray | None = None) -> None:
        weights = np.ones(len(values)) if weights is None else weights
        self.values, which = np.unique(values[weights > 0], return_inverse=True)
        mass = np.bincount(which, weights[weights > 0])
        self.mass = mass / mass.sum()
        self._cumulative = np.append(0, np.minimum(np.cumsum(self.mass), 1))
        self._cumulative[-1] = 1

    def at_most(self, limits: np.ndarray | float) -> np.ndarray:
        return self._cumulative[np.searchsorted(self.values, limits, "right")]

    def below(self, limits: np.ndarray | float) -> np.ndarray:
        return self._cumulative[np.searchsorted(self.values, limits, "left")]

    def quantile(self, probabilities: np.ndarray) -> np.ndarray:
        """The least value that has at least this share at or below it."""
        return self.values[np.searchsorted(self._cumulative[1:-1], probabilities - 1e-12)]


def coverage(low: np.ndarray, high: np.ndarray, nominal: np.ndarray = NOMINAL) -> np.ndarray:
    """The share of true values inside the central intervals of ``nominal`` probability.

    ``low`` and ``high`` are each local distribution's probability below the true value, and at or
    below it. Where they differ the value lies on a step, and counts by the part inside.
    """
    start, end = (1 - nominal[:, np.newaxis]) / 2, (1 + nominal[:, np.newaxis]) / 2
    width = high - low
    overlap = np.clip(np.minimum(high, end) - np.maximum(low, start), 0, None)
    point = (low >= start) & (low <= end)
    return np.where(width > 1e-12, overlap / np.maximum(width, 1e-12), point).mean(axis=1)


def widest_interval(draws: int) -> float:
    """The probability that lies between the least and the greatest of that many draws."""
    return (draws - 1) / (draws + 1)


def coverage_of_draws(
    below: np.ndarray, at_most: np.ndarray, draws: np.ndarray | int
) -> np.ndarray:
    """``coverage``, from how many draws lie below each true value, and at or below it.

    An interval wider than the draws can show is taken as their range, so a true value beyond them
    all never counts as inside.
    """
    nominal = np.minimum(NOMINAL, widest_interval(int(np.min(draws))))
    return coverage(below / (draws + 1), (at_most + 1) / (draws + 1), nominal)
