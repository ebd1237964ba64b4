"""One incomplete field within one domain, ready to be imputed."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..stats.normal_scores import NormalScores
from ..tables.numbers import Numbers
from .censoring import with_stand_ins
from .tails import TailModel, stratified

FEWEST_MEASURED = 30  # The least for a histogram and a variogram.
TRACE = 0.05
"""The least automatic draw of a positive field, as a share of its lowest value or limit."""


@dataclass(frozen=True)
class Variable:
    """Each array has NaN where it does not apply."""

    name: str
    values: np.ndarray
    below: np.ndarray
    above: np.ndarray

    @classmethod
    def of(cls, name: str, column: Numbers) -> Variable:
        return cls(name, column.values, column.below, column.above)

    def take(self, rows: np.ndarray) -> Variable:
        return Variable(self.name, self.values[rows], self.below[rows], self.above[rows])

    def hiding(self, rows: np.ndarray) -> Variable:
        columns = np.array([self.values, self.below, self.above])
        columns[:, rows] = np.nan
        return Variable(self.name, *columns)

    @property
    def measured(self) -> np.ndarray:
        return np.isfinite(self.values)

    @property
    def absent(self) -> np.ndarray:
        """The rows with neither a value nor a bound."""
        return np.isnan(self.values) & np.isnan(self.below) & np.isnan(self.above)

    def best_guess(self) -> np.ndarray:
        return Numbers(self.values, self.below, self.above, np.empty(0, str)).best_guess()

    def problem(self) -> str:
        """Why it cannot be imputed, or nothing."""
        known = self.values[self.measured]
        if len(known) < FEWEST_MEASURED:
            return f"has too few measured values, {len(known)}, where {FEWEST_MEASURED} are needed"
        return "" if np.ptp(known) else f"has no variation: every measured value is {known[0]:g}"

    def transform(self, leaning: float = 0.0) -> NormalScores:
        """Normal scores for all rows together, when being measured leans on the value.

        ``leaning`` is the correlation between a row's score and a latent normal variable that must
        pass a threshold for the row to be measured. At 0 the gaps are random. At 1 they are the
        lowest values, and at -1 the highest.
        """
        score_of = functools.partial(_scores, self.absent.mean(), leaning, True)
        values, below, above = self._ranked
        return NormalScores(values, None, below, above, score_of)

    @functools.cached_property
    def _ranked(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return with_stand_ins(*(a[np.isfinite(a)] for a in (self.values, self.below, self.above)))

    def gap_scores(self, leaning: float, shares: np.ndarray) -> np.ndarray:
        """Quantiles of the absent rows' scores, under that leaning."""
        return _scores(self.absent.mean(), leaning, False, shares)

    def gap_values(
        self, leanings: np.ndarray, shares: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Those quantiles in the field's units, for ``[gap, scenario]`` shares."""
        by_leaning = {each: self.transform(each) for each in set(leanings)}
        scores = np.column_stack(list(map(self.gap_scores, leanings, shares.T)))
        return self.unbounded(scores, [by_leaning[each] for each in leanings], rng)

    def bounds(self, transform: NormalScores) -> np.ndarray:
        """``[row]``: the lowest and highest score that a censored value allows."""
        bounds = np.tile([-np.inf, np.inf], (len(self.values), 1))
        for end, limits, side in ((1, self.below, "left"), (0, self.above, "right")):
            rows = np.isfinite(limits)
            bounds[rows, end] = transform.score_of_bound(limits[rows], side)
        return bounds

    def in_units(
        self, scores: np.ndarray, transforms: list[NormalScores], rng: np.random.Generator
    ) -> np.ndarray:
        """Values for the unmeasured rows' scores; each scenario draws tails of its own."""
        return self._within_bounds(self.unbounded(scores, transforms, rng), transforms[0])

    def unbounded(
        self, scores: np.ndarray, transforms: list[NormalScores], rng: np.random.Generator
    ) -> np.ndarray:
        """The same for any rows that are not censored."""
        probabilities = [stratified(len(transforms), rng) for _ in range(2)]
        trace = bool(np.isfinite(self.below).any())
        models = {id(t): [TailModel(t, False, trace), TailModel(t, True)] for t in set(transforms)}
        values = np.empty(scores.shape)
        for scenario, transform in enumerate(transforms):
            tails = (
                m.draw(at[scenario], rng) for m, at in zip(models[id(transform)], probabilities)
            )
            values[:, scenario] = transform.backward(scores[:, scenario], *tails)
        return values

    def _within_bounds(self, values: np.ndarray, transform: NormalScores) -> np.ndarray:
        """A bound may lie beyond every measured value, where the tails know nothing of it."""
        unknown = ~self.measured
        lowest, highest = transform.values[[0, -1]]
        below, above = self.below[unknown, np.newaxis], self.above[unknown, np.newaxis]
        under = values * below / lowest if lowest > 0 else values + below - lowest
        values = np.where(below < lowest, under, values)
        values = np.where(above > highest, values + above - highest, values)
        return np.fmax(np.fmin(values, below), above)


def _scores(gaps: float, leaning: float, measured: bool, shares: np.ndarray) -> np.ndarray:
    """Quantiles of the scores of the measured rows or of the others, which are skew-normal."""
    if not (leaning and gaps):
        return special.ndtri(shares)
    if abs(leaning) == 1:
        part = 1 - gaps if measured else gaps
        return special.ndtri(shares * part + (1 - part) * ((leaning > 0) == measured))
    edges = np.linspace(-7, 7, 2801)
    y = (edges[1:] + edges[:-1]) / 2
    margin = (leaning * y - special.ndtri(gaps)) / np.sqrt(1 - leaning**2)
    density = np.exp(-y * y / 2) * special.ndtr(margin if measured else -margin)
    return np.interp(shares, np.append(0, np.cumsum(density)) / density.sum(), edges)
