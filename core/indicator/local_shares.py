"""Each class's probability from covariates alone, by multinomial logistic regression."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from ..runtime.randomness import stream, subset

# Cross-validation chooses: from hardly any effect of the covariates to a nearly free one.
_RIDGES = (100.0, 20.0, 4.0, 1.0, 0.25)
_FOLDS = 5  # The usual number.
_MOST_SITES = 10_000  # A few coefficients need no more, and each ridge is fitted five times.


@dataclass(frozen=True)
class LocalShares:
    coefficients: np.ndarray
    """``[term, class]``, after a row of intercepts."""
    reach: np.ndarray
    """The least and the greatest of each term at the samples. Beyond them, nothing is known."""
    ridge: float

    @classmethod
    def fit(cls, terms: np.ndarray, indicators: np.ndarray, ridge: float = 0.0) -> LocalShares:
        """For centred ``[site, term]`` values; by default, with the ridge that predicts best."""
        some = subset(len(terms), _MOST_SITES)
        scales = np.where(np.ptp(terms, axis=0) > 0, terms.std(axis=0), 1)
        design, found = (
            np.column_stack([np.ones(len(some)), terms[some] / scales]),
            indicators[some],
        )
        fold = stream(0).permutation(len(some)) % _FOLDS

        def loss(ridge: float, held: np.ndarray) -> float:
            logits = design[held] @ _regressed(design[~held], found[~held], ridge)
            return float(np.square(special.softmax(logits, axis=1) - found[held]).sum())

        best = ridge or min(_RIDGES, key=lambda r: sum(loss(r, fold == k) for k in range(_FOLDS)))
        coefficients = _regressed(design, found, best) / np.append(1, scales)[:, np.newaxis]
        return cls(coefficients, np.array([terms.min(0), terms.max(0)]), best)

    def at(self, terms: np.ndarray) -> np.ndarray:
        """``[target, class]``; NaN where a term is."""
        logits = np.einsum("ti,ik->tk", np.clip(terms, *self.reach), self.coefficients[1:])
        return np.asarray(special.softmax(logits + self.coefficients[0], axis=1))


def _regressed(design: np.ndarray, indicators: np.ndarray, ridge: float) -> np.ndarray:
    shape = design.shape[1], indicators.shape[1]
    penalty = np.append(0.05, np.full(shape[0] - 1, ridge))[:, np.newaxis]

    def objective(flat: np.ndarray) -> tuple[float, np.ndarray]:
        x = flat.reshape(shape)
        logs = special.log_softmax(design @ x, axis=1)
        slope = design.T @ (np.exp(logs) - indicators) + penalty * x
        return float((penalty * x * x).sum() / 2 - (indicators * logs).sum()), slope.ravel()

    start = np.zeros(shape).ravel()
    return optimize.minimize(objective, start, jac=True, method="L-BFGS-B").x.reshape(shape)
