"""Choosing which other columns may help to impute."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..stats.arrays import paired_correlation
from ..stats.normal_scores import scores_of
from ..tables.names import is_bookkeeping
from .regression import FEWEST_PAIRS

_MOST = 6  # Each one more must be fitted from the rows that have them all.
_WEAKEST = 0.15  # A correlation that explains 2 % of the variance.
_FEWEST_LEVELS = 8  # A column with fewer different values is a code for classes.


def is_measurement(name: str, column: np.ndarray, points: np.ndarray | None) -> bool:
    """Whether a numeric column is neither an identifier, a depth, a coordinate nor a code."""
    known = np.isfinite(column)
    values = np.unique(column[known])
    if is_bookkeeping(name) or len(values) < _FEWEST_LEVELS:
        return False
    whole, unique = (values == values.round()).all(), len(values) == known.sum()
    if (
        whole
        and unique
        and ((np.diff(column[known]) > 0).all() or np.ptp(values) < 1.5 * len(values))
    ):
        return False
    return not any(
        abs(correlation(column, axis)) > 0.999 for axis in ([] if points is None else points.T)
    )


def correlation(first: np.ndarray, second: np.ndarray) -> float:
    return paired_correlation(first, second, FEWEST_PAIRS)


def choose_secondaries(
    fields: Mapping[str, np.ndarray],
    candidates: Mapping[str, np.ndarray],
    points: np.ndarray | None,
) -> list[str]:
    """Up to six measurements that clearly correlate with a field and are known in its gaps."""
    targets = [scores_of(column) for column in fields.values()]
    merits: dict[str, float] = {}
    for name, column in candidates.items():
        if is_measurement(name, column, points):
            scores, known = scores_of(column), np.isfinite(column)
            for target in targets:
                strength, gaps = abs(correlation(target, scores)), np.isnan(target)
                if (
                    strength > max(_WEAKEST, 3 / np.sqrt(max(np.sum(known & ~gaps), 1)))
                    and known[gaps].any()
                ):
                    merits[name] = max(merits.get(name, 0), strength**2 * known[gaps].mean())
    return sorted(merits, key=lambda name: -merits[name])[:_MOST]
