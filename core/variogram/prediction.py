"""Judging and refining a model by how well it predicts each sample from those before it."""

from __future__ import annotations

import numpy as np

from ..covariance.model import VariogramModel
from ..runtime.randomness import stream, subset
from ..solver.engine import solve
from ..solver.packing import packed, search_stretch
from ..space.search import Neighbourhood, SearchTree, in_space
from .least_squares import Family

_SCORED_SAMPLES = 2500
_POOL = 50_000
_NEIGHBOURS = Neighbourhood(16)
_STEPS = 5
_DIFFERENCE = 1e-4


class Predictor:
    """Vecchia's likelihood, over a random order of the samples."""

    def __init__(self, points: np.ndarray) -> None:
        # Of a vast set only a compact part is used, which keeps its spacing.
        pool = np.arange(len(points))
        if len(points) > _POOL:
            pool = np.argsort(np.square(points - np.median(points, axis=0)).sum(axis=1))[:_POOL]
        self._order = stream(0).permutation(pool)
        self._points, self._dimensions = in_space(points[self._order]), points.shape[1]
        self._scored = subset(len(pool) - 1, _SCORED_SAMPLES) + 1

    def refined(
        self,
        family: Family,
        x: np.ndarray,
        values: np.ndarray,
        gamma: np.ndarray,
        error: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Better parameters, and each scored sample's log density under them.

        Fisher scoring weighs the predictions together with the binned variogram. Prediction knows
        the short lags best, and the bins keep the sill and the long lags in place.
        """
        values, targets = values[self._order], self._points[self._scored]
        tree = SearchTree(self._points, search_stretch(family.model(x), self._dimensions))
        neighbours = tree.nearest(targets, _NEIGHBOURS, before=self._scored)

        def misfit(at: np.ndarray) -> np.ndarray:
            return (family.design(at[family.sills :]) @ at[: family.sills] - gamma) / error

        # Bins that no model of this family can follow are less exact than their errors say.
        trust = 1 / np.sqrt(max(np.mean(misfit(x) ** 2), 1))

        def parts(at: np.ndarray) -> list[np.ndarray]:
            return [*self._predict(family.model(at), neighbours, values), trust * misfit(at)]

        def loss(found: list[np.ndarray]) -> float:
            return float(np.square(found[2]).sum() / 2 - _densities(*found[:2]).sum())

        (low, high), now = family.bounds(), parts(x)
        units = np.where(np.arange(len(x)) < family.sills, x[: family.sills].sum(), 1)
        for _ in range(_STEPS):
            moved = [parts(x + step) for step in np.diag(_DIFFERENCE * units)]
            slopes = [np.array([m[k] - now[k] for m in moved]) / _DIFFERENCE for k in range(3)]
            errors, logs, bins = now
            spread = np.exp(logs / 2)[:, np.newaxis]
            rows = np.hstack(
                [(slopes[0] / spread).reshape(len(x), -1), slopes[1] / 2**0.5, slopes[2]]
            )
            surprise = (1 - np.square(errors / spread).sum(axis=1)) / 2**0.5
            score = -rows @ np.concatenate([(errors / spread).ravel(), surprise, bins])
            free = ~((x <= low) & (score < 0) | (x >= high) & (score > 0))
            step = np.zeros(len(x))
            information = np.einsum("in,jn->ij", rows[free], rows[free]) + np.eye(free.sum())
            step[free] = np.linalg.solve(information, score[free])
            if step @ score < 0.1:
                break
            for length in (1, 0.3, 0.1):
                trial = np.clip(x + length * units * step / max(1, np.abs(step).max()), low, high)
                if trial[: family.sills].any() and loss(there := parts(trial)) < loss(now):
                    x, now = trial, there
                    break
            else:
                break
        return x, _densities(*now[:2])

    def _predict(
        self, model: VariogramModel, neighbours: np.ndarray, values: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """``[sample, column]`` errors, and the logarithms of their summed variances."""
        solved = solve(packed(model), self._points, self._points[self._scored], neighbours, True)
        variance = np.maximum(solved.variance, 1e-12 * model.sill)
        return values[self._scored] - solved.applied(values), np.log(variance)


def _densities(errors: np.ndarray, logs: np.ndarray) -> np.ndarray:
    return -(logs + np.square(errors).sum(axis=1) * np.exp(-logs)) / 2
