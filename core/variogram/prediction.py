"""Judging and refining a model by how well it predicts each sample from those before it."""

from __future__ import annotations

import numpy as np

from ..covariance.model import VariogramModel
from ..runtime.randomness import stream, subset
from ..solver.engine import solve
from ..solver.packing import packed, search_stretch
from ..space.search import Neighbourhood, SearchTree, cells_of, in_space
from .least_squares import Family

_SCORED_SAMPLES = 2500  # Each is kriged at every step of every candidate.
_POOL = 50_000  # Bounds the time of their search.
_NEIGHBOURS = Neighbourhood(16)
_STEPS = 8  # Of Gauss and Newton, from the least-squares fit, which is already near.
_DIFFERENCE = 1e-4  # For numerical derivatives: well above the solver's rounding.


class Predictor:
    """Vecchia's likelihood, over a random order of the samples."""

    def __init__(self, points: np.ndarray, gap: float = 0.0) -> None:
        # Of a vast set only a compact part is used, which keeps its spacing.
        pool = np.arange(len(points))
        if len(points) > _POOL:
            distance = np.square(points - np.median(points[:: len(pool) // _POOL], axis=0))
            pool = np.sort(np.argpartition(distance.sum(axis=1), _POOL)[:_POOL])
        self._order, coarse = stream(0).permutation(pool), 1
        if gap:
            self._order, coarse = _coarse_first(points, self._order, gap)
        self._points, self._dimensions = in_space(points[self._order]), points.shape[1]
        across = subset(coarse - 1, _SCORED_SAMPLES // 2) + 1
        rest = subset(len(pool) - coarse, _SCORED_SAMPLES - len(across)) + coarse
        self._scored = np.append(across, rest)
        self._found: dict[bytes, np.ndarray] = {}

    def refined(
        self,
        family: Family,
        x: np.ndarray,
        values: np.ndarray,
        gamma: np.ndarray,
        error: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """Better parameters, each scored sample's log density under them, and the squared error.

        Fisher scoring weighs the predictions together with the binned variogram. Prediction knows
        the short lags best, and the bins keep the sill and the long lags in place.
        """
        values, neighbours = values[self._order], self._neighbours(family.model(x))

        def misfit(at: np.ndarray) -> np.ndarray:
            return (family.design(at[family.sills :]) @ at[: family.sills] - gamma) / error

        # Bins that no model of this family can follow are less exact than their errors say.
        trust = 1 / np.sqrt(max(np.mean(misfit(x) ** 2), 1))

        def parts(at: np.ndarray) -> list[np.ndarray]:
            rest = np.append(trust * misfit(at), family.prior_residuals(at))
            return [*self._predict(family.model(at), self._points, neighbours, values), rest]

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
        return x, _densities(*now[:2]), float(np.square(now[0]).sum())

    def innovations(
        self, model: VariogramModel, values: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The scored samples, their independent ``[sample, column]`` errors in standard
        deviations, and those deviations."""
        points = model.unfolded(self._points)
        errors, logs = self._predict(model, points, self._neighbours(model), values[self._order])
        deviations = np.exp(logs / 2)
        return self._order[self._scored], errors / deviations[:, np.newaxis], deviations

    def _neighbours(self, model: VariogramModel) -> np.ndarray:
        stretch = search_stretch(model, self._dimensions)
        key = b"" if stretch is None else stretch.tobytes()
        if key not in self._found:
            points = model.unfolded(self._points)
            tree, targets = SearchTree(points, stretch), points[self._scored]
            self._found[key] = tree.nearest(targets, _NEIGHBOURS, before=self._scored)
        return self._found[key]

    def _predict(
        self, model: VariogramModel, points: np.ndarray, neighbours: np.ndarray, values: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """``[sample, column]`` errors, and the logarithms of their summed variances."""
        solved = solve(packed(model), points, points[self._scored], neighbours, True)
        variance = np.maximum(solved.variance, 1e-12 * model.sill)
        return values[self._scored] - solved.applied(values), np.log(variance)


def _coarse_first(points: np.ndarray, order: np.ndarray, gap: float) -> tuple[np.ndarray, int]:
    """An order that starts with samples far apart, and how many of those there are.

    In a random order, nearly every sample of a line is predicted from its own line, which tells
    nothing of the distances at which a map is made.
    """
    level = np.zeros(len(order))
    for size in (1, 2, 4, 8):
        level[cells_of(points[order], size * gap)[0]] = size
    return order[np.argsort(-level, kind="stable")], int(np.count_nonzero(level))


def _densities(errors: np.ndarray, logs: np.ndarray) -> np.ndarray:
    return -(logs + np.square(errors).sum(axis=1) * np.exp(-logs)) / 2
