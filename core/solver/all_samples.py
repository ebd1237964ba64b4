"""Kriging from all samples at once: one matrix, factored once.

numpy's linear algebra lets go of Python's lock. scipy's holds it, which would freeze QGIS.
"""

from __future__ import annotations

import numpy as np
from scipy import linalg

from ..runtime.memory import require_memory
from .covariance_kernels import Covariance
from .packing import covariances
from .system_kernels import REDUNDANT

_ROWS_PER_BLOCK = 128  # scipy then solves for a few milliseconds at a time.


class GlobalSystem:
    """The equations are those of ``solve_systems``, with every sample a neighbour."""

    def __init__(
        self, model: Covariance, points: np.ndarray, ordinary: bool, drift: np.ndarray | None = None
    ) -> None:
        require_memory(
            24.0 * len(points) ** 2,
            f"Kriging from all {len(points):,} samples at once",
            "Set MAX_NEIGHBORS to a few dozen.",
        )
        self._model, self._points, self._ordinary = model, points, ordinary
        matrix = covariances(model, points, points)
        jitter = REDUNDANT * model.at_zero
        while True:
            try:
                self._factor = np.linalg.cholesky(matrix)
                break
            except np.linalg.LinAlgError:
                matrix[np.diag_indices_from(matrix)] += jitter
                jitter *= 10
        solved = self._solve(self._terms(len(points), drift))
        self._basis, self._to_basis = solved, np.empty((0, 0))
        if ordinary:
            basis, sizes, turn = np.linalg.svd(solved, full_matrices=False)
            kept = sizes**2 > REDUNDANT * sizes[0] ** 2
            self._basis, self._to_basis = basis[:, kept], turn[kept] / sizes[kept, np.newaxis]

    def estimate(
        self, targets: np.ndarray, values: np.ndarray, drift: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        u = self._solve(covariances(self._model, targets, self._points).T)
        gaps = self._to_basis @ self._terms(len(targets), drift).T - self._basis.T @ u
        variance = self._model.at_zero - np.einsum("ij,ij->j", u, u) + np.square(gaps).sum(axis=0)
        solved = self._solve(values)
        return u.T @ solved + gaps.T @ (self._basis.T @ solved), np.maximum(variance, 0)

    def leave_out(self, samples: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each of these samples estimated from all the others, by Dubrule's (1983) identity."""
        units = np.zeros((len(self._points), len(samples)))
        units[samples, np.arange(len(samples))] = 1
        columns = self._solve(units)
        columns -= self._basis @ (self._basis.T @ columns)
        variance = 1 / np.einsum("ij,ij->j", columns, columns)
        return values[samples] - columns.T @ self._solve(values) * variance[:, np.newaxis], variance

    def _terms(self, count: int, drift: np.ndarray | None) -> np.ndarray:
        constant = np.ones((count, int(self._ordinary)))
        return constant if drift is None else np.hstack([constant, drift])

    def _solve(self, right: np.ndarray) -> np.ndarray:
        """Forward substitution by blocks, which leaves nearly all the work to numpy's products."""
        solved = np.empty(right.shape)
        for start in range(0, len(right), _ROWS_PER_BLOCK):
            rows = slice(start, start + _ROWS_PER_BLOCK)
            rest = right[rows] - self._factor[rows, :start] @ solved[:start]
            own = self._factor[rows, rows]
            solved[rows] = linalg.solve_triangular(own, rest, lower=True, check_finite=False)
        return solved
