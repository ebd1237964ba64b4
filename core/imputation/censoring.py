"""Where censored values rank, when their limit lies among the measured values."""

from __future__ import annotations

import numpy as np
from scipy import special

from ..stats.normal_scores import NormalScores
from .tails import TailModel

_FEWEST_BEYOND = 20  # Values from which a tail can be fitted; see ``tails``.


def with_stand_ins(
    values: np.ndarray, below: np.ndarray, above: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The values with a stand-in for each censored one, and the bounds that lie beyond them all.

    A value under 0.5 is not just under 0.5: it is like the others that are under it, as in the
    Kaplan-Meier estimate. Where those are too few to tell, a tail is extended from the limit.
    """
    values, below = _beyond(np.sort(values), below, len(above), upper=False)
    values, above = _beyond(-values[::-1], -above, len(below), upper=True)
    return -values, below, -above


def _beyond(
    values: np.ndarray, limits: np.ndarray, opposite: int, upper: bool
) -> tuple[np.ndarray, np.ndarray]:
    """For limits from below on rising values. Those from above come negated, as ``upper``."""
    lowest = values[0]
    outside = limits[limits <= lowest]
    for limit, count in zip(*np.unique(limits[limits > lowest], return_counts=True)):
        under, shares = int(np.searchsorted(values, limit)), (np.arange(count) + 0.5) / count
        known = len(outside) + under
        if known < _FEWEST_BEYOND <= len(values) - under and values[under] < values[-1]:
            added = np.minimum(
                _extended(values[under:], known + count, opposite, upper, shares), limit
            )
        else:
            places = (shares * known).astype(np.int64) - len(outside)
            outside = np.append(outside, np.full(np.sum(places < 0), values[0]))
            added = values[places[places >= 0]]
        values = np.sort(np.append(values, added))
    return values, np.minimum(outside, values[0])


def _extended(
    values: np.ndarray, count: int, opposite: int, upper: bool, shares: np.ndarray
) -> np.ndarray:
    """Quantiles of the ``count`` values that lie under these."""
    sign, bounds = -1 if upper else 1, [np.full(count, values[0]), np.full(opposite, values[-1])]
    below, above = (sign * each for each in bounds[::sign])
    transform = NormalScores(sign * values, None, below, above)
    scores = special.ndtri(shares * count / (count + len(values) + opposite))
    return sign * TailModel(transform, upper, trace=not upper).draw(0.5)(sign * scores)
