"""The Whittle likelihood of a model, and its maximization by Fisher scoring."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ..covariance.model import Structure
from ..progress import Progress
from ..runtime.jit import kernel
from .periodogram import Periodogram
from .terms import AZIMUTH, MAJOR, SILL, Known, Term

# Of the nugget that would explain all change from cell to cell. With much less, a smooth raster's
# kriging system would be beyond single precision.
_LEAST_NUGGET = 1e-2
_SHORTEST_RANGE = 0.8  # In cells.
_LONGEST_RANGE = 100  # In widths of the widest periodogram.
_LONGEST_STEP = 1.5  # In logarithms. Over longer steps the quadratic model misleads.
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
        self.least_nugget = _LEAST_NUGGET
        self.views, self._progress = views, progress
        noises = [view.of_noise() for view in views]
        self._noise = np.concatenate(noises)
        self.scale = float(views[0].power.mean() / noises[0].mean())
        self.power = np.concatenate([view.power for view in views]) / self.scale
        self.weight = np.concatenate([view.weight for view in views])
        widest = max(max(np.multiply(view.shape[::-1], view.cell)) for view in views)
        self.log_ranges = np.log([_SHORTEST_RANGE * min(views[0].cell), _LONGEST_RANGE * widest])
        self.log_sills = np.array([-np.inf, np.inf])
        self.allows: Callable[[Sequence[Term]], bool] = lambda terms: True
        """Refining keeps to the bounds above, and to what this allows."""

    def known(self, structure: Structure, unit: float) -> Known:
        """The term of a structure whose lengths are ``unit`` times those here."""
        lags = (np.dstack(np.meshgrid(*view.lags())) * unit for view in self.views)
        tables = (structure.covariance(each)[np.newaxis] / structure.sill for each in lags)
        spectrum = np.hstack([view.expected(each)[0] for view, each in zip(self.views, tables)])
        return Known("", np.log([structure.sill / self.scale]), np.maximum(spectrum, 0))

    def spectra(self, term: Term, derivatives: bool = False) -> np.ndarray:
        self._progress.check()
        if isinstance(term, Known):
            return np.exp(term.x[SILL]) * term.spectrum[np.newaxis]
        tables = (view.expected(term.tabulate(*view.lags(), derivatives)) for view in self.views)
        return np.hstack(list(tables))

    def state(self, nugget: float, terms: Sequence[Term], parts: np.ndarray | None = None) -> State:
        """``parts`` spares computing the terms' spectra again."""
        nugget = max(nugget, self.least_nugget)
        spectra = [self.spectra(term) for term in terms] if parts is None else [parts]
        every = np.vstack([nugget * self._noise, *spectra])
        expected = self.total(every)
        loss = self.weight @ (np.log(expected) + self.power / expected)
        return State(nugget, tuple(terms), every, float(loss))

    def total(self, parts: np.ndarray) -> np.ndarray:
        return np.maximum(parts.sum(axis=0), parts[0])  # Rounding must not undercut the nugget.

    def band_covariance(self, state: State) -> np.ndarray:
        """``[term, term]``: roughly that of the bands which kriging would make of this raster."""
        areas, least = [], 0.0
        for view in self.views[::-1]:  # Each stands for the frequencies that no coarser one has.
            radii = np.hypot(*view.frequencies())
            areas.append((radii > least) * 2 / math.prod(view.shape))
            least = radii.max()
        gains = state.parts[1:] / self.total(state.parts)
        return gains * (np.concatenate(areas[::-1]) * self.power / self._noise) @ gains.T

    def with_best_sills(self, state: State, rounds: int = 3) -> State:
        """Refit the contributions alone, by reweighted least squares."""
        bounds = self._sill_bounds(state)
        for _ in range(rounds):
            basis = np.vstack([self._noise, state.parts[1:]])
            weighted = basis * (self.weight / self.total(state.parts) ** 2)
            normal, right = weighted @ basis.T, weighted @ self.power
            # A contribution falls by steps, so that one overshoot cannot remove it for good.
            low, high = np.exp(bounds - [term.x[SILL] for term in state.terms])
            low = np.append(max(state.nugget / 20, self.least_nugget), np.clip(0.05, low, high))
            best = np.append(state.nugget, np.ones(len(state.terms)))
            _least_squares_within(normal, right, low, np.append(np.inf, high), best)
            terms = [term.scaled(factor) for term, factor in zip(state.terms, best[1:])]
            trial = self.state(best[0], terms, state.parts[1:] * best[1:, np.newaxis])
            if trial.loss >= state.loss:
                break
            state = trial
        return state

    def information(self, state: State, only: int | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Fisher's information and the score, for the nugget's logarithm and each term's ``x``.

        With ``only``, they are zero for all but the sills of the other terms.
        """
        slopes = np.zeros((state.parameters, len(self.power)))
        slopes[0], at = state.parts[0], 1
        for k, term in enumerate(state.terms):
            rows = self.spectra(term, True) if only in (None, k) else state.parts[k + 1 : k + 2]
            slopes[at : at + len(rows)] = rows
            at += len(term.x)
        expected = self.total(state.parts)
        slopes *= np.sqrt(self.weight) / expected
        return slopes @ slopes.T, slopes @ (np.sqrt(self.weight) * (self.power / expected - 1))

    def refined(self, state: State, steps: int, only: int | None = None) -> State:
        """Up to ``steps`` steps of Fisher scoring, damped as by Levenberg and Marquardt."""
        damping = 1e-3
        for _ in range(steps):
            information, score = self.information(state, only)
            x, low, high = self._vector(state)
            free = ~((x <= low + 1e-9) & (score < 0) | (x >= high - 1e-9) & (score > 0))
            information, score = information[np.ix_(free, free)], score[free]
            for _ in range(5):
                # The added constant holds back parameters that the data say next to nothing of.
                ridge = damping * information.diagonal() + 0.3 + 30 * damping
                step = np.zeros(len(x))
                step[free] = np.linalg.solve(information + np.diag(ridge), score)
                step /= max(1, np.abs(step).max() / _LONGEST_STEP)
                trial = self.with_best_sills(self._at(state, np.clip(x + step, low, high)), 1)
                if trial.loss < state.loss:
                    break
                damping *= 10
            gain = state.loss - trial.loss
            if gain > 0:
                state, damping = trial, damping / 8
            if gain < _SETTLED:
                break
        return state

    def _sill_bounds(self, state: State) -> np.ndarray:
        """``[lower or upper, term]``, as logarithms."""
        every = [(-50, 50) if isinstance(term, Known) else self.log_sills for term in state.terms]
        return np.array(every, float).reshape(-1, 2).T

    def _vector(self, state: State) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The parameters, and their lower and upper bounds."""
        x = np.concatenate([[np.log(state.nugget)], *(term.x for term in state.terms)])
        low, high = np.full(len(x), -np.inf), np.full(len(x), np.inf)
        low[0] = np.log(self.least_nugget)
        place = np.concatenate([[-1], *(np.arange(len(term.x)) for term in state.terms)])
        is_range = (place >= MAJOR) & (place < AZIMUTH)
        low[is_range], high[is_range] = self.log_ranges
        low[place == SILL], high[place == SILL] = self._sill_bounds(state)
        return x, low, high

    def _at(self, like: State, x: np.ndarray) -> State:
        """The state with these parameters, but for the terms that are not allowed to move so."""
        terms, parts, at = list(like.terms), like.parts[1:].copy(), 1
        moved = []
        for term in like.terms:
            moved.append(replace(term, x=x[at : at + len(term.x)]))
            at += len(term.x)
        together = self.allows(moved)
        for k, term in enumerate(moved):
            if np.array_equal(term.x[1:], terms[k].x[1:]):
                terms[k], parts[k] = term, parts[k] * np.exp(term.x[SILL] - terms[k].x[SILL])
            elif together or self.allows([*terms[:k], term, *terms[k + 1 :]]):
                terms[k], parts[k] = term, self.spectra(term)[0]
        return self.state(float(np.exp(x[0])), terms, parts)


@kernel
def _least_squares_within(
    normal: np.ndarray, right: np.ndarray, low: np.ndarray, high: np.ndarray, x: np.ndarray
) -> None:
    """Solve normal equations between bounds, by descent along one coordinate at a time."""
    for _ in range(200):
        for i in range(len(x)):
            rest = right[i]
            for j in range(len(x)):
                rest -= normal[i, j] * x[j]
            x[i] = min(max(x[i] + rest / (normal[i, i] + 1e-300), low[i]), high[i])
