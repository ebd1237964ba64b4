"""Uncertainty zones: where no class is probable enough to trust the map."""

from __future__ import annotations

import math

import numpy as np

from ..errors import VariolithError

DEFAULT_THRESHOLD = 0.20  # As in Rodriguez (2013).

_SINGLE_PRECISION = 1e-6  # So that p = 0.8 is inside at a threshold of 0.16, as it is exactly.


def zone_limit(threshold: float) -> float:
    """The largest probability of the leading class at which a cell is still in the zone.

    It solves p(1 − p) = ``threshold``. Testing p and not the variance keeps the most uncertain
    cells inside: with four or more classes every p can be so small that p(1 − p) falls again.
    """
    if not 0 < threshold <= 0.25:
        raise VariolithError(
            f"The zone's threshold (THRESHOLD) is {threshold:g}, but must be above 0 and at most "
            "0.25, the largest variance that a class can have."
        )
    return (1 + math.sqrt(1 - 4 * threshold)) / 2


def is_uncertain(leading: np.ndarray, threshold: float) -> np.ndarray:
    """Flags for the cells in the zone, from the leading class's probability."""
    return leading <= zone_limit(threshold) + _SINGLE_PRECISION


def in_zone(leading: np.ndarray, threshold: float) -> np.ndarray:
    """1 in the zone, 0 outside and NaN for no-data."""
    zone = is_uncertain(leading, threshold).astype(np.float32)
    zone[np.isnan(leading)] = np.nan
    return zone


def class_variance(leading: np.ndarray) -> np.ndarray:
    """The largest p(1 − p) over the classes, which is always the leading class's."""
    return leading * (1 - leading)
