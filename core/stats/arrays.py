"""Small operations on columns that numpy lacks."""

from __future__ import annotations

import numpy as np


def paired_correlation(first: np.ndarray, second: np.ndarray, fewest: int) -> float:
    """Over the rows that have both; NaN if those are under ``fewest`` or do not vary."""
    both = np.isfinite(first) & np.isfinite(second)
    if both.sum() < fewest or not (np.ptp(first[both]) and np.ptp(second[both])):
        return np.nan
    return float(np.corrcoef(first[both], second[both])[0, 1])


def first_of_each(groups: np.ndarray, *ranks: np.ndarray) -> np.ndarray:
    """The index of the member of each group that sorts first by ``ranks``."""
    order = np.lexsort((*ranks[::-1], groups))
    return order[np.unique(groups[order], return_index=True)[1]]
