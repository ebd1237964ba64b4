"""Imputation when being measured depends on the value: a Gibbs sampler on a spatial regression.

Scores are y = Xβ + σ e, where e has a variogram. Each e is kriged from those before it in a
random order (Vecchia's approximation), so the whitened residuals A(y − Xβ) are independent.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse, special

from ..covariance.model import VariogramModel
from ..progress import Progress
from ..runtime.jit import kernel
from ..solver.sequential import truncated
from .space import Space
from .variable import Variable

_FIRST_SWEEPS = 120  # The burn-in: the chain starts without any spatial correlation.
_SWEEPS = 25  # From one scenario to the next.


class GibbsSampler:
    """One chain, which each scenario carries on from where the last one stopped."""

    def __init__(
        self,
        variable: Variable,
        space: Space,
        model: VariogramModel,
        rng: np.random.Generator,
        progress: Progress,
    ) -> None:
        self._random, count = rng, len(variable.values)
        self._unknown, self._absent = np.flatnonzero(~variable.measured), variable.absent
        order = rng.permutation(count)
        solved = space.weights(order, 0, model, progress)
        steps, slots = np.nonzero(solved.neighbours >= 0)
        kriged = sparse.csr_matrix(
            (solved.weights[steps, slots], (order[steps], order[solved.neighbours[steps, slots]])),
            (count, count),
        )
        scale = sparse.diags(solved.variance[np.argsort(order)] ** -0.5)
        self._whitening = (scale @ (sparse.identity(count) - kriged)).tocsr()
        self._columns = self._whitening.tocsc()[:, self._unknown]
        self._scores: np.ndarray | None = None
        # A run of gaps is one decision not to assay, and not many separate signs of an extreme.
        late = count // 2 + np.flatnonzero(solved.neighbours[count // 2 :, 0] >= 0)
        changes = self._absent[order[late]] != self._absent[order[solved.neighbours[late, 0]]]
        by_chance = 2 * self._absent.var() * len(late)
        self._independence = min(changes.sum() / by_chance, 1) if by_chance else 1

    def scenario(
        self, scores: np.ndarray, bounds: np.ndarray, secondaries: np.ndarray, leaning: float
    ) -> np.ndarray:
        """The scores with their NaNs drawn, given complete ``[row, secondary]`` scores.

        An absent row's latent variable, correlated with its score by ``leaning``, failed its
        threshold. A censored row's score is itself within its bounds.
        """
        rng, unknown, absent = self._random, self._unknown, self._absent
        sweeps = _FIRST_SWEEPS if self._scores is None else _SWEEPS
        start = np.full(len(scores), -leaning) if self._scores is None else self._scores
        y = self._scores = np.where(np.isnan(scores), start, scores)
        limits = np.where(absent[:, np.newaxis], [-np.inf, special.ndtri(absent.mean())], bounds)
        tempered = leaning if abs(leaning) == 1 else leaning * self._independence
        couplings = np.where(absent, tempered, 1.0)[unknown]

        design = self._whitening @ np.column_stack([np.ones(len(y)), secondaries])
        root = np.linalg.cholesky(design.T @ design + 0.1 * np.eye(design.shape[1]))
        spread = np.linalg.inv(root).T
        whitened, columns, limits = self._whitening @ y, self._columns, limits[unknown]
        for _ in range(sweeps):
            best = spread @ (spread.T @ np.einsum("ij,i->j", design, whitened))
            misfit = np.square(whitened - np.einsum("ij,j->i", design, best)).sum()
            deviation = np.sqrt(misfit / rng.chisquare(max(len(y) - len(best), 1)))
            coefficients = best + deviation * spread @ rng.normal(size=len(best))
            fitted = np.einsum("ij,j->i", design, coefficients)
            residuals, noise = whitened - fitted, rng.normal(size=(len(unknown), 2))
            _sweep(columns.indptr, columns.indices, columns.data, unknown, y, residuals, deviation,
                   couplings, limits, noise)  # fmt: skip
            whitened = residuals + fitted
        return y.copy()


@kernel
def _sweep(
    starts: np.ndarray,
    rows: np.ndarray,
    entries: np.ndarray,
    unknown: np.ndarray,
    scores: np.ndarray,
    residuals: np.ndarray,
    deviation: float,
    couplings: np.ndarray,
    limits: np.ndarray,
    noise: np.ndarray,
) -> None:
    """Draw each unknown score given all the others, and keep the residuals up to date."""
    for k in range(len(unknown)):
        pull = precision = 0.0
        for at in range(starts[k], starts[k + 1]):
            pull += entries[at] * residuals[rows[at]]
            precision += entries[at] ** 2
        old, coupling = scores[unknown[k]], couplings[k]
        mean, variance = old - pull / precision, deviation**2 / precision
        # The latent variable first, and then the score given it.
        rest = 1 - coupling**2
        total = coupling**2 * variance + rest
        latent = truncated(coupling * mean, np.sqrt(total), limits[k, 0], limits[k, 1], noise[k, 0])
        new = mean + coupling * variance / total * (latent - coupling * mean)
        new += np.sqrt(variance * rest / total) * noise[k, 1]
        scores[unknown[k]] = new
        for at in range(starts[k], starts[k + 1]):
            residuals[rows[at]] += entries[at] * (new - old)
