"""The one rule for the quantiles of realizations and scenarios."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..errors import VariolithError

DEFAULT_QUANTILES = (0.1, 0.5, 0.9)  # P10, P50 and P90, as resources are quoted.


def quantiles_of_draws(draws: np.ndarray, shares: Sequence[float]) -> np.ndarray:
    """Over the first axis, without the draws that are NaN. The quantiles come first.

    The k-th of n draws stands at k / (n + 1), which is the chance that one more falls below it.
    So P10 to P90 holds a new draw eight times in ten. No quantile lies beyond the draws.
    """
    ordered = np.sort(draws, axis=0)
    count = np.isfinite(ordered).sum(axis=0)
    rank = np.multiply.outer(np.array(shares, float), count + 1) - 1
    rank = np.clip(rank, 0, np.maximum(count - 1, 0))
    below = np.take_along_axis(ordered, np.floor(rank).astype(np.int64), axis=0)
    above = np.take_along_axis(ordered, np.ceil(rank).astype(np.int64), axis=0)
    return np.asarray(below + (above - below) * (rank % 1))


def draws_needed(shares: Sequence[float]) -> int:
    """How many it takes to reach these quantiles. 0 and 1 just ask for the extremes."""
    tail = min((min(each, 1 - each) for each in shares if 0 < each < 1), default=0.5)
    return int(np.ceil(1 / tail - 1 - 1e-9))


def check_quantiles(quantiles: Sequence[float]) -> None:
    if not all(0 <= share <= 1 for share in quantiles):
        raise VariolithError("QUANTILE_LEVELS must lie between 0 and 1, such as 0.1, 0.5, 0.9.")


def quantile_names(quantiles: Sequence[float]) -> list[str]:
    return [f"P{100 * share:g}" for share in quantiles]
