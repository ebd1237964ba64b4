"""The histogram of the gaps, under each reason for them and whatever else is known.

Neighbours and other fields say well which gaps are the richer ones, but not how rich gaps are.
So each correction keeps the order of the draws, and changes only their values.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass, replace

import numpy as np
from scipy import special, stats

from ..covariance.model import VariogramModel
from .choosing import Choosing
from .knowledge import BARREN, NOT_FOR_GRADE, Knowledge
from .mechanism import Mechanism
from .sample_update import Sample, SampleUpdate
from .space import Space
from .tails import stratified
from .variable import TRACE, Variable

# Barren core is like the poorest of so many assays that border a gap. Some of those are ore, where
# sampling stopped at a contact, and the rest lie closer to the ore than most of a gap does.
_POOREST_OF = 2.0, 4.5
_FEWEST = 10  # Values that are to stand for a distribution.


@dataclass(frozen=True)
class Draws:
    """``[unmeasured row, scenario]``."""

    values: np.ndarray
    scores: np.ndarray
    """As they were drawn. They order equal values."""

    def scenarios(self, chosen: np.ndarray | slice) -> Draws:
        return Draws(self.values[:, chosen], self.scores[:, chosen])

    def with_values(self, rows: np.ndarray, rising: np.ndarray) -> Draws:
        """With these values in the flagged rows, in the order of the present ones."""
        order = np.lexsort((self.scores[rows], self.values[rows]), axis=0)
        values = self.values.copy()
        values[np.flatnonzero(rows)[order], np.arange(values.shape[1])] = rising
        return replace(self, values=values)

    def where(self, flags: np.ndarray, other: Draws) -> Draws:
        return replace(self, values=np.where(flags, other.values, self.values))


class Corrections:
    """For one field. ``variable`` has the check assays hidden, and ``assays`` has them all."""

    def __init__(
        self,
        variable: Variable,
        assays: np.ndarray,
        uninformed: np.ndarray,
        mechanism: Mechanism,
        knowledge: Knowledge,
        space: Space,
        model: VariogramModel,
        rng: np.random.Generator,
    ) -> None:
        """``uninformed`` flags the gaps of which other fields tell little."""
        self._variable, self._assays, self._mechanism = variable, assays, mechanism
        self._knowledge, self._space, self._model, self._rng = knowledge, space, model, rng
        self._rows = rows = np.flatnonzero(~variable.measured)
        self._absent, self._uninformed = variable.absent[rows], uninformed[rows]
        self._domains = knowledge.borrowers or (np.ones(len(assays), bool),)
        self._limit = knowledge.limit if variable.name == knowledge.lead else None
        # The updates work in logarithms, and a field that can be negative has no natural zero.
        lowest, span = np.nanmin(assays), np.nanmax(assays) - np.nanmin(assays)
        self._graded = lowest >= 0
        self._zero = -1e-9 * span if self._graded else lowest - 3 * span
        self.caveats: list[str] = []

    @functools.cached_property
    def _long_gaps(self) -> tuple[np.ndarray, np.ndarray]:
        return self._space.long_gaps(self._variable.absent)

    def under(self, reason: str, draws: Draws, used: bool) -> np.ndarray:
        """The values. Only the reason that is ``used`` adds to the ``caveats``."""
        caveats = self.caveats if used else []
        # A field that follows others, such as density, need not be low where the core is barren.
        seen = not self._mechanism.through or self._mechanism.choosing
        if reason != NOT_FOR_GRADE:
            draws = self._as_the_assays_suggest(draws)
        for domain in self._domains:
            own = domain[self._rows] & self._uninformed
            if self._knowledge.borrowers and own.any() and not self._mechanism.through:
                draws = self._like_its_own(draws, own, domain, reason, caveats)
            if reason == BARREN and own.any() and seen:
                draws = self._barren(draws, own)
        if self._limit is not None:
            draws = self._beneath(draws, self._absent, self._limit)
        for domain in self._domains:
            draws = self._checked(draws, domain[self._rows] & self._absent, caveats)
        return draws.values

    def _as_the_assays_suggest(self, draws: Draws) -> Draws:
        mechanism, count = self._mechanism, draws.values.shape[1]
        if mechanism.choosing:
            draws = self._as_chosen(draws, mechanism.choosing)
        if (cut := stratified(count, self._rng) < mechanism.cut_chance).any():
            rising = self._leaning(self._absent, np.full(count, mechanism.cut == "low") * 2.0 - 1)
            draws = draws.where(cut, draws.with_values(self._absent, rising))
        return draws

    def _as_chosen(self, draws: Draws, choosing: Choosing) -> Draws:
        """In the long gaps. Any selection effect still holds, if the choosing allows it."""
        rows, probabilities = (
            self._uninformed,
            np.append(stratified(draws.values.shape[1], self._rng), 0.95),
        )
        rising = self._leaning(rows, choosing.leanings(probabilities).round(2))
        drawn, totals = draws.values[rows].sum(axis=0), rising.sum(axis=0)
        replaced = (drawn > totals[:-1]) | (drawn < totals[-1])
        long = self._long_gaps[0][self._rows]
        return draws.where(np.outer(long, replaced), draws.with_values(rows, rising[:, :-1]))

    def _leaning(self, rows: np.ndarray, leanings: np.ndarray) -> np.ndarray:
        values = self._variable.gap_values(leanings, self._shares(rows, len(leanings)), self._rng)
        return np.maximum(values, TRACE * np.nanmin(self._assays)) if self._graded else values

    def _like_its_own(
        self, draws: Draws, rows: np.ndarray, domain: np.ndarray, reason: str, caveats: list[str]
    ) -> Draws:
        """A small domain's few assays overrule what it borrowed from the whole table."""
        if (own := domain & ~self._variable.absent).any():
            sample = Sample(self._assays[own] - self._zero, self._knowledge.lengths[own])
            return self._updated(draws, rows, self._update(draws, rows, sample))
        rows = rows & self._long_gaps[0][self._rows]
        if reason == NOT_FOR_GRADE or not rows.any():
            return draws
        lowest = float(np.nanmin(self._variable.values))
        caveats.append(
            f"A domain that was never assayed for {self._variable.name} is taken to be poorer than "
            f"the lowest assay, {lowest:g}. If it may not be, assay some of it."
        )
        return self._beneath(draws, rows, lowest)

    def _barren(self, draws: Draws, rows: np.ndarray) -> Draws:
        """Like the poorer assays beside the long gaps, unless the draws are poorer already."""
        long, edges = self._long_gaps
        rows = rows & long[self._rows] if self._space.stretches else rows
        edges = edges if edges.sum() >= _FEWEST else ~self._variable.absent
        if not rows.any():
            return draws
        count = draws.values.shape[1]
        among = np.exp(np.interp(stratified(count, self._rng), [0, 1], np.log(_POOREST_OF)))
        shares = 1 - (1 - self._shares(rows, count)) ** (1 / among)
        barren = _quantiles(self._assays[edges], shares)
        poorer = barren.sum(axis=0) < draws.values[rows].sum(axis=0)
        return draws.where(poorer, draws.with_values(rows, barren))

    def _beneath(self, draws: Draws, rows: np.ndarray, limit: float) -> Draws:
        """Each scenario's values spread like those of them that are under the limit, or failing
        that like the assays under it, or else evenly over two decades."""
        rising, assays = np.sort(draws.values[rows], axis=0), self._assays[self._assays <= limit]
        for values, shares in zip(rising.T, self._shares(rows, rising.shape[1]).T):
            if len(under := values[values <= limit]) == len(values):
                continue
            if max(len(under), len(assays)) >= _FEWEST:
                values[:] = _quantiles(under if len(under) >= _FEWEST else assays, shares)
            elif self._graded and limit > 0:
                values[:] = limit * 100 ** (shares - 1)
            else:
                values[:] = limit + np.nanstd(self._assays) * np.log(shares)
        return draws.with_values(rows, rising)

    def _checked(self, draws: Draws, rows: np.ndarray, caveats: list[str]) -> Draws:
        assays, name = self._assays[self._rows], self._variable.name
        checks, rows = rows & np.isfinite(assays), rows & np.isnan(assays)
        if not (checks.any() and rows.any()):
            return draws
        lengths, stood_for = self._knowledge.lengths[self._rows], self._knowledge.checks[self._rows]
        stood_for = (
            stood_for[checks] * lengths[checks | rows].sum() / (stood_for @ (lengths * checks))
        )
        # Each stands for itself too, and that part is known now.
        weights = np.maximum(stood_for - 1, 1e-6) * lengths[checks]
        expected = draws.values[checks].mean(axis=1) - self._zero
        update = self._update(draws, rows, Sample(assays[checks] - self._zero, weights, expected))
        if update.conflict:
            caveats.append(
                f"The check assays put the gaps of {name} at {update.found + self._zero:.3g}, "
                f"where {update.assumed + self._zero:.3g} was assumed. They overrule that."
            )
        highest = assays[checks].max()
        if self._limit is not None and highest > self._limit:
            caveats.append(
                f"A check assay of {name} is {highest:g}, so gaps may pass GAP_LIMIT too."
            )
        draws = self._updated(self._drawn_towards(draws, checks, rows), rows, update)
        if self._limit is not None and highest <= self._limit:
            draws.values[rows] = np.minimum(draws.values[rows], self._limit)
        return draws

    def _drawn_towards(self, draws: Draws, checks: np.ndarray, rows: np.ndarray) -> Draws:
        """Reordered, so that the gaps beside a rich check assay are among the richer ones."""
        both, assays = checks | rows, self._assays[self._rows[checks]]
        ranks = np.lexsort((draws.scores[both], draws.values[both]), axis=0).argsort(axis=0)
        scores = np.zeros(draws.scores.shape)
        scores[both] = special.ndtri((ranks + 0.5) / len(ranks))
        # Few checks are ranked among the draws, and many among themselves.
        among_draws = (draws.values[rows, :1] < assays).mean(axis=0)
        shares = (stats.rankdata(assays) + _FEWEST * among_draws) / (len(assays) + 1 + _FEWEST)
        misses = special.ndtri(shares)[:, np.newaxis] - scores[checks]
        scores[rows] += self._space.kriged(
            self._rows[checks], misses, self._rows[rows], self._model
        )
        return Draws(np.where(rows[:, np.newaxis], 0.0, draws.values), scores)

    def _update(self, draws: Draws, rows: np.ndarray, sample: Sample) -> SampleUpdate:
        lengths = self._knowledge.lengths[self._rows[rows]]
        return SampleUpdate(np.maximum(draws.values[rows] - self._zero, 1e-300), lengths, sample)

    def _updated(self, draws: Draws, rows: np.ndarray, update: SampleUpdate) -> Draws:
        draws = draws.with_values(rows, update.sorted_draws(self._rng))
        values = update.at_the_mean(draws.values[rows], self._rng) + self._zero
        draws.values[rows] = np.maximum(values, 0) if self._graded else values
        return draws

    def _shares(self, rows: np.ndarray, scenarios: int) -> np.ndarray:
        return np.sort(self._rng.random((rows.sum(), scenarios)), axis=0)


def _quantiles(values: np.ndarray, shares: np.ndarray) -> np.ndarray:
    return np.interp(shares, (np.arange(len(values)) + 0.5) / len(values), np.sort(values))
