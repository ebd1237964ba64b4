"""The normal-score transform."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable

import numpy as np
from scipy import special

Tail = Callable[[np.ndarray], np.ndarray]
"""Values for the scores beyond one end of the samples."""


class NormalScores:
    """Maps values to standard normal scores by their rank, and back.

    Equal values share the middle of their ranks, and every score within those ranks maps back to
    that value, so a spike at zero or at a detection limit is reproduced.
    """

    def __init__(
        self,
        values: np.ndarray,
        weights: np.ndarray | None = None,
        below: Sequence[float] | np.ndarray = (),
        above: Sequence[float] | np.ndarray = (),
        score_of: Callable[[np.ndarray], np.ndarray] = special.ndtri,
    ) -> None:
        """``below`` and ``above`` are the bounds of censored values, which take up ranks too.

        ``score_of`` turns a rank, as a share, into a score.
        """
        keys = np.concatenate([below, values, above])
        mass = np.ones(len(keys))
        mass[len(below) : len(below) + len(values)] = (
            1 if weights is None else weights / weights.mean()
        )
        order = np.argsort(keys, kind="stable")
        shares = (np.cumsum(mass[order]) - mass[order] / 2) / mass.sum()
        measured = (order >= len(below)) & (order < len(below) + len(values)) & (mass[order] > 0)
        self.values, shares = keys[order][measured], shares[measured]
        """The measured values in rising order."""
        self.scores = score_of(shares)
        self._distinct, first, counts = np.unique(
            self.values, return_index=True, return_counts=True
        )
        self._middles = score_of((shares[first] + shares[first + counts - 1]) / 2)

    def forward(self, values: np.ndarray) -> np.ndarray:
        """NaN stays NaN."""
        return np.interp(values, self._distinct, self._middles)

    def score_of_bound(self, bounds: np.ndarray, side: str) -> np.ndarray:
        """The score at which values reach a bound from below (``left``) or leave it (``right``)."""
        place = np.searchsorted(self.values, bounds, side)  # type: ignore[call-overload]
        low, high = np.maximum(place - 1, 0), np.minimum(place, len(self.values) - 1)
        step = self.values[high] - self.values[low]
        part = np.divide(bounds - self.values[low], step, out=np.zeros(len(bounds)), where=step > 0)
        return self.scores[low] + part * (self.scores[high] - self.scores[low])

    def backward(
        self, scores: np.ndarray, lower: Tail | None = None, upper: Tail | None = None
    ) -> np.ndarray:
        """Without tails, values stop at the smallest and largest sample."""
        values = np.interp(scores, self.scores, self.values)
        for tail, beyond in ((lower, scores < self.scores[0]), (upper, scores > self.scores[-1])):
            if tail:
                values[beyond] = tail(scores[beyond])
        return values


def scores_of(column: np.ndarray) -> np.ndarray:
    """A column's own normal scores, with NaN where it has none."""
    known = np.isfinite(column)
    return NormalScores(column[known]).forward(column) if known.sum() > 1 else column * np.nan
