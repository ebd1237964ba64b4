"""Drawing the rows that have much the same other columns."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..covariance.model import VariogramModel
from ..progress import Progress
from ..runtime.randomness import stream
from ..stats.normal_scores import NormalScores
from .conditional import Conditional, gram, least_squares, stiffness
from .mechanism import STRONGEST, GapDrift, Mechanism
from .regression import likelihood_of
from .residuals import Residuals
from .space import Space

_LONG_RUN = 4  # Gaps in a row. Longer runs hold pairs of gaps with no assay beside either.
# Ranks among measured rows stretch the tail that gaps thin out, and the errors there with it: by
# about this much for each unit of strength, on Gaussian fields with logistic gaps.
_STRETCH = 0.08


class Stage:
    """The part z of a score that those columns leave is a mean, a drift and a spatial residual."""

    def __init__(
        self,
        rows: np.ndarray,
        columns: np.ndarray,
        scores: np.ndarray,
        others: np.ndarray,
        present: np.ndarray,
        space: Space,
    ) -> None:
        """``present`` flags the ``others`` that are measured or will have been drawn."""
        self.rows, self.columns, self._space = rows, columns, space
        self._complete = np.isfinite(others[:, columns]).all(axis=1)
        self._present = present[:, columns].all(axis=1)
        self._fitted = np.isfinite(scores) & self._complete
        self.z = np.where(self._fitted, scores, np.nan)
        self._conditional, self._basis = None, np.ones((len(scores), 1))
        if not columns.any():
            return
        self._others = others[:, columns]
        self._line = likelihood_of(self.z, self._others, present[:, columns])
        index = self._index({}, 1)
        self._conditional = Conditional(index[self._fitted, 0], scores[self._fitted])
        self._basis = self._conditional.basis(index[:, 0])
        # Where a neighbour lacks a column, only this much of its residual is the wanted one.
        self._trust = np.minimum(self.unexplained / self._line.variance, 1)
        self.z[self._fitted] = self._forward(index, scores[:, np.newaxis], self._fitted)[:, 0]

    @property
    def unexplained(self) -> float:
        """The share of the scores' variance that its columns leave."""
        return float(self._line.variance[self._fitted][0]) if self.columns.any() else 1.0

    def fit(self, model: VariogramModel, drift: GapDrift, progress: Progress) -> None:
        """Generalized least squares for the terms of the mean, and the residual's spread."""
        order = stream(0).permutation(np.flatnonzero(self._fitted))
        self._model, self._drift = model, drift
        basis, around = self._basis[order], self._around(self._index({}, 1), self._complete)
        # The curve has already taken the part of each term that goes with the index.
        terms = np.column_stack([drift.values[order], around[order]])
        self._taken = np.column_stack([least_squares(basis, each) for each in terms.T])
        terms -= basis @ self._taken
        columns = np.column_stack([self.z[order], terms, basis, drift.chance[order]])
        solved = self._space.weights(order, 0, model, progress)
        white = (columns - solved.applied(columns)) / np.sqrt(solved.variance)[:, np.newaxis]
        z, design = white[:, 0], white[:, 1:]
        if least_squares(design, z)[1] < 0:  # No noise in a secondary would give that sign.
            design[:, 1] = 0

        # With the chance of a gap among the terms, only the neighbours can reveal selection.
        slopes = least_squares(design, z)
        misfit = z - np.einsum("ij,j->i", design, slopes)
        self._near = max(np.sqrt(misfit @ misfit / max(len(z) - len(slopes), 1)), 1e-3)
        error = np.sqrt(np.linalg.inv(gram(design))[0, 0])
        strength = float(-slopes[0] / self._near)
        # More than is possible means that the variogram has too little structure to give a drift.
        possible = abs(strength) - 2 * error < STRONGEST
        self.mechanism = Mechanism(strength, float(error)) if possible else Mechanism()

        # The curve keeps its plain shape, which far gaps need, but its level is declustered.
        # Rows: the slope of the neighbours' index, and the level. Columns: for z, for the drift.
        self._slopes = np.column_stack([least_squares(design[:, 1:3], c) for c in white[:, :2].T])
        self._far = np.std(columns[:, 0] - terms @ [slopes[0], self._slopes[0] @ [1, -slopes[0]]])
        precision = gram(design[:, 2:-1]) + stiffness(basis.shape[1])
        self._curve_factor = self._near * np.linalg.cholesky(np.linalg.inv(precision))

    def _around(self, index: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """The mean index of each row's neighbours among ``rows``.

        A noisy secondary says less by its local scatter than by its broad level, and this term
        lets the two have their own slopes.
        """
        if not self.columns.any():
            return index
        solved = self._drift.around
        weights = np.maximum(solved.weights, 0) * rows[solved.neighbours]
        totals = weights.sum(axis=1, keepdims=True)
        sums = solved._replace(weights=weights).applied(index)
        return np.divide(sums, totals, out=index.copy(), where=totals > 0)

    def draw(
        self,
        scores: np.ndarray,
        transform: NormalScores,
        bounds: np.ndarray,
        earlier: Mapping[int, np.ndarray],
        probabilities: np.ndarray,
        selective: np.ndarray,
        rng: np.random.Generator,
        progress: Progress,
    ) -> None:
        """Fill its rows of ``[row, scenario]`` scores. The ``selective`` scenarios have the
        strength at these quantiles, and the others have none."""
        index = self._index(earlier, len(probabilities))
        strengths = self.mechanism.draws(probabilities, rng)
        means = self._means(index, strengths * selective, rng)
        known = np.isfinite(scores[:, 0])
        values = np.full(scores.shape, np.nan)
        values[known] = self._forward(index, scores, known) - means[known]
        near = self._near * (1 + _STRETCH * abs(strengths.mean()) * selective[0])
        residuals = Residuals(values, self._space, self._model, near, self._far)
        if self._drift.run > _LONG_RUN:
            usual = int(np.abs(probabilities - 0.5).argmin())

            def in_units(rows: np.ndarray, own: np.ndarray) -> np.ndarray:
                return transform.backward(
                    self._backward(index[rows, usual], means[rows, usual] + own)
                )

            gaps, measured = self.rows[~known[self.rows]], np.flatnonzero(self._fitted)
            residuals.match_continuity(gaps, measured, usual, in_units, progress.part(0.1))

        if len(censored := rng.permutation(self.rows[known[self.rows]])):
            limits = bounds[censored, np.newaxis]
            ends = [
                self._forward(index, end[:, np.newaxis], censored) for end in bounds.clip(-8, 8).T
            ]
            within = np.stack(ends, -1) - means[censored, :, np.newaxis]
            within = np.where(np.isfinite(limits), within, limits)
            residuals.redraw(censored, within, rng, progress.part(0.3))
        if len(path := rng.permutation(self.rows[~known[self.rows]])):
            residuals.draw(path, rng, progress.part(0.6))
        z = values[self.rows] + means[self.rows]
        drawn = self._backward(index[self.rows], z)
        scores[self.rows] = np.clip(drawn, bounds[self.rows, :1], bounds[self.rows, 1:])

    def _backward(self, index: np.ndarray, z: np.ndarray) -> np.ndarray:
        return self._conditional.backward(index, z) if self._conditional else z

    def _means(
        self, index: np.ndarray, strengths: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Of z, by row and scenario, with the error of the curve."""
        shifts = -self._near * strengths
        slopes, intercepts = self._slopes[:, :1] - self._slopes[:, 1:] * shifts
        noise = rng.normal(size=(len(self._taken), len(shifts)))
        if len(shifts) > 1:
            noise -= noise.mean(axis=1, keepdims=True)
        curves = self._curve_factor @ noise - self._taken @ np.array([shifts, slopes])
        curves[0] += intercepts
        means = np.outer(self._drift.values, shifts) + self._around(index, self._present) * slopes
        for column, at, curve in zip(means.T, index.T, curves.T):
            column += self._conditional.line(at, curve) if self._conditional else curve[0]
        return means

    def _index(self, earlier: Mapping[int, np.ndarray], scenarios: int) -> np.ndarray:
        """``[row, scenario]``: the regression on the columns, as measured or drawn."""
        index = np.zeros((len(self.z), scenarios))
        if self.columns.any():
            index += self._line.intercept[:, np.newaxis]
            for k, column in enumerate(np.flatnonzero(self.columns).tolist()):
                own = earlier.get(column, np.nan_to_num(self._others[:, k, np.newaxis]))
                index += self._line.slopes[:, k, np.newaxis] * own
        return index

    def _forward(self, index: np.ndarray, scores: np.ndarray, rows: np.ndarray) -> np.ndarray:
        if not self._conditional:
            return scores[rows]
        return self._conditional.forward(index[rows], scores[rows], self._trust[rows])
