"""What is reported of a total that differs between realizations."""

from __future__ import annotations

import warnings

import numpy as np

from ..stats.draws import DEFAULT_QUANTILES, quantiles_of_draws

STATISTICS = "mean", "p10", "p50", "p90"


def summary(totals: np.ndarray) -> np.ndarray:
    """The ``STATISTICS`` over the first axis, without the realizations that have NaN."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        return np.array(
            [np.nanmean(totals, axis=0), *quantiles_of_draws(totals, DEFAULT_QUANTILES)]
        )
