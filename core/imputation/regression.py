"""What a row's other variables say of one variable, in normal scores."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

FEWEST_PAIRS = 15  # A correlation from fewer is mostly chance, and counts as 0.


@dataclass(frozen=True)
class Regression:
    """Each row's regression on the secondaries that it has."""

    intercept: np.ndarray
    slopes: np.ndarray
    """``[row, secondary]``, zero where the row lacks one."""
    variance: np.ndarray

    def mean(self, secondaries: np.ndarray) -> np.ndarray:
        """``[row, scenario]``, from ``[row, secondary, scenario]`` scores."""
        return self.intercept[:, np.newaxis] + np.einsum(
            "rk,rks->rs", self.slopes, np.nan_to_num(secondaries)
        )


def likelihood_of(scores: np.ndarray, secondaries: np.ndarray, present: np.ndarray) -> Regression:
    """For rows that have the ``[row, secondary]`` flags ``present``.

    Means and covariances come pair by pair from the rows where ``scores`` is measured.
    """
    known = np.column_stack([scores, secondaries])[np.isfinite(scores)]
    seen = np.isfinite(known)
    means = np.nansum(known, axis=0) / np.maximum(seen.sum(axis=0), 1)
    centred, pairs = np.where(seen, known - means, 0), seen.T @ seen.astype(float)
    covariance = np.where(pairs >= FEWEST_PAIRS, centred.T @ centred / np.maximum(pairs, 1), 0)
    covariance[0, 0] = max(covariance[0, 0], 1.0)
    # Pairwise covariances need not fit together, and twin columns would be singular.
    values, vectors = np.linalg.eigh(covariance)
    covariance = (vectors * np.maximum(values, 0.005)) @ vectors.T

    intercept, variance = np.zeros(len(present)), np.ones(len(present))
    slopes = np.zeros(present.shape)
    patterns, pattern_of = (
        np.unique(present, axis=0, return_inverse=True) if present.size else ([], 0)
    )
    for number, pattern in enumerate(patterns):
        rows, used = np.ravel(pattern_of) == number, np.flatnonzero(pattern) + 1
        slope = np.linalg.solve(covariance[np.ix_(used, used)], covariance[used, 0])
        slopes[np.ix_(rows, pattern)] = slope
        intercept[rows] = means[0] - slope @ means[used]
        variance[rows] = np.clip(covariance[0, 0] - slope @ covariance[used, 0], 0.005, 1)
    return Regression(intercept, slopes, variance)
