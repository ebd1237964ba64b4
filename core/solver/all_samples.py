"""Kriging from all samples at once: one matrix, factored once by LAPACK."""

from __future__ import annotations

import numpy as np
from scipy import linalg

from ..runtime.memory import require_memory
from .covariance_kernels import Covariance
from .packing import covariances
from .system_kernels import REDUNDANT


class GlobalSystem:
    """The equations are those of ``solve_systems``, with every sample a neighbour."""

    def __init__(self, model: Covariance, points: np.ndarray, ordinary: bool) -> None:
        require_memory(
            24.0 * len(points) ** 2,
            f"Kriging from all {len(points):,} samples at once",
            "Set MAX_NEIGHBORS to a few dozen.",
        )
        self._model, self._points, self._ordinary = model, points, ordinary
        matrix = covariances(model, points, points)
        jitter = REDUNDANT * model.at_zero
        while True:
            self._factor, failed = linalg.lapack.dpotrf(matrix, lower=True, clean=True)
            if not failed:
                break
            matrix[np.diag_indices_from(matrix)] += jitter
            jitter *= 10
        self._v = self._solve(np.ones(len(points)))

    def estimate(self, targets: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        u, v = self._solve(covariances(self._model, targets, self._points).T), self._v
        variance = self._model.at_zero - np.einsum("ij,ij->j", u, u)
        if self._ordinary:
            shift = (v @ u - 1) / (v @ v)
            variance += shift**2 * (v @ v)
            u -= np.outer(v, shift)
        return u.T @ self._solve(values), np.maximum(variance, 0)

    def leave_out(self, samples: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each of these samples estimated from all the others, by Dubrule's (1983) identity."""
        units = np.zeros((len(self._points), len(samples)))
        units[samples, np.arange(len(samples))] = 1
        columns, v = self._solve(units), self._v
        if self._ordinary:
            columns -= np.outer(v, v @ columns / (v @ v))
        variance = 1 / np.einsum("ij,ij->j", columns, columns)
        return values[samples] - columns.T @ self._solve(values) * variance[:, np.newaxis], variance

    def _solve(self, right: np.ndarray) -> np.ndarray:
        return linalg.solve_triangular(self._factor, right, lower=True, check_finite=False)
