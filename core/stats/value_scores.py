"""Estimates beside the true values."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .distribution import NOMINAL


@dataclass(frozen=True)
class ValueScores:
    count: int
    mean_error: float
    rms_error: float
    deviation: float
    """Of the true values: the error of knowing only their mean."""
    held: float
    """The share of them inside their 90 % intervals."""

    @classmethod
    def of(cls, truth: np.ndarray, estimate: np.ndarray, coverage: np.ndarray) -> ValueScores:
        """``coverage`` is at each ``NOMINAL`` probability."""
        errors = estimate - truth
        return cls(
            count=len(errors),
            mean_error=float(errors.mean()),
            rms_error=float(np.sqrt(np.mean(errors**2))),
            deviation=float(truth.std()),
            held=float(np.interp(0.9, NOMINAL, coverage)),
        )
