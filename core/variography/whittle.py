"""The Whittle likelihood of a model, and its maximization by Fisher scoring."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from ..progress import Progress
from .periodogram import Periodogram
from .terms import AZIMUTH, MAJOR, Term

# Of the nugget that would explain all change from cell to cell. With less, a smooth raster's
# kriging system would take thousands of iterations.
_LEAST_NUGGET = 1e-2
_SHORTEST_RANGE = 0.8  # In cells.
_LONGEST_RANGE = 100  # In widths of the widest periodogram.
_LONGEST_STEP = 1.5
_SETTLED = 0.05  # A gain in log-likelihood that is not worth another step.


@dataclass(frozen=True)
class State:
    """A model, with sills in units of ``Likelihood.scale``."""

    nugget: float
    terms: tuple[Term, ...]
    parts: np.ndarray
    """``[k, frequency]``: the expected power from the nugget, and then from each term."""
    loss: float
    """Minus the log-likelihood."""

    @property
    def parameters(self) -> int:
        return 1 + sum(len(term.x) for term in self.terms)


class Likelihood:
    """Σ w (log S + I / S) over the frequencies, for observed power I and expected power S."""

    def __init__(self, views: Sequence[Periodogram], progress: Progress) -> None:
        self.views, self._progress = views, progress
        noises = [view.of_noise() for view in views]
        self._noise = np.concatenate(noises)
        self.scale = float(views[0].power.mean() / noises[0].mean())
        self.power = np.concatenate([view.power for view in views]) / self.scale
        self.weight = np.concatenate([view.weight for view in views])
        self.widest = max(max(np.multiply(view.shape[::-1], view.cell)) for view in views)
        self.log_ranges = np.log(
            [_SHORTEST_RANGE * min(views[0].cell), _LONGEST_RANGE * self.widest]
        )

    def spectra(self, term: Term, derivatives: bool = False) -> np.ndarray:
        self._progress.check()
        tables = (view.expected(term.tabulate(*view.lags(), derivatives)) for view in self.views)
        return np.hstack(list(tables))

    def state(self, nugget: float, terms: Sequence[Term], parts: np.ndarray | None = None) -> State:
        """``parts`` spares computing the terms' spectra again."""
        nugget = max(nugget, _LEAST_NUGGET)
        spectra = [self.spectra(term) for term in terms] if parts is None else [parts]
        every = np.vstack([nugget * self._noise, *spectra])
        expected = self.total(every)
        loss = self.weight @ (np.log(expected) + self.power / expected)
        return State(nugget, tuple(terms), every, float(loss))

    def total(self, parts: np.ndarray) -> np.ndarray:
        return np.maximum(parts.sum(axis=0), parts[0])  # Rounding must not undercut the nugget.

    def with_best_sills(self, state: State, rounds: int = 3) -> State:
        """Refit the contributions alone, by reweighted least squares."""
        for _ in range(rounds):
            basis = np.vstack([self._noise, state.parts[1:]])
            expected = self.total(state.parts)
            weighted = basis * (self.weight / expected**2)
            normal = weighted @ basis.T
            size = np.sqrt(normal.diagonal()) + 1e-150
            root = np.linalg.cholesky(normal / np.outer(size, size) + 1e-9 * np.eye(len(size)))
            right = np.linalg.solve(root, weighted @ self.power / size)
            best = optimize.nnls(root.T, right, maxiter=200)[0] / size
            # A contribution falls by steps, so that one overshoot cannot remove it for good.
            nugget, factors = max(best[0], state.nugget / 20), np.maximum(best[1:], 0.05)
            terms = [term.scaled(factor) for term, factor in zip(state.terms, factors)]
            trial = self.state(nugget, terms, state.parts[1:] * factors[:, np.newaxis])
            if trial.loss >= state.loss:
                break
            state = trial
        return state

    def information(self, state: State) -> tuple[np.ndarray, np.ndarray]:
        """Fisher's information and the score, for the nugget's logarithm and each term's ``x``."""
        slopes = np.vstack([state.parts[0], *(self.spectra(term, True) for term in state.terms)])
        expected = self.total(state.parts)
        slopes *= np.sqrt(self.weight) / expected
        return slopes @ slopes.T, slopes @ (np.sqrt(self.weight) * (self.power / expected - 1))

    def refined(self, state: State, steps: int) -> State:
        """Up to ``steps`` steps of Fisher scoring, damped as by Levenberg and Marquardt."""
        damping = 1e-3
        for _ in range(steps):
            information, score = self.information(state)
            x, low, high = self._vector(state)
            free = ~((x <= low + 1e-9) & (score < 0) | (x >= high - 1e-9) & (score > 0))
            information, score = information[np.ix_(free, free)], score[free]
            for _ in range(5):
                # The added constant holds back parameters that the data say next to nothing of.
                ridge = damping * information.diagonal() + 0.3 + 30 * damping
                step = np.zeros(len(x))
                step[free] = np.linalg.solve(information + np.diag(ridge), score)
                step /= max(1, np.abs(step).max() / _LONGEST_STEP)
                trial = self._at(state, np.clip(x + step, low, high))
                trial = self.with_best_sills(trial, 1)
                if trial.loss < state.loss:
                    break
                damping *= 10
            gain = state.loss - trial.loss
            if gain > 0:
                state, damping = trial, damping / 8
            if gain < _SETTLED:
                break
        return state

    def _vector(self, state: State) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The parameters, and their lower and upper bounds."""
        x = np.concatenate([[np.log(state.nugget)], *(term.x for term in state.terms)])
        low, high = np.full(len(x), -np.inf), np.full(len(x), np.inf)
        low[0] = np.log(_LEAST_NUGGET)
        place = np.concatenate([[0], *(np.arange(len(term.x)) for term in state.terms)])
        is_range = (place >= MAJOR) & (place < AZIMUTH)
        low[is_range], high[is_range] = self.log_ranges
        return x, low, high

    def _at(self, like: State, x: np.ndarray) -> State:
        ends = np.cumsum([1, *(len(term.x) for term in like.terms)])
        terms = [replace(term, x=x[a:b]) for term, a, b in zip(like.terms, ends, ends[1:])]
        return self.state(float(np.exp(x[0])), terms)
