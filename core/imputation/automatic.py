"""The automatic method: a field's scores given the other columns, its neighbours and its gaps."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ..covariance.model import VariogramModel
from ..progress import Progress
from ..runtime.randomness import stream
from .choosing import falls_off, infer_choosing
from .corrections import Corrections, Draws
from .cuts import hard_cut
from .evidence import GapEvidence
from .knowledge import NOT_FOR_GRADE, REASONS, Knowledge
from .mechanism import Mechanism, gap_drift
from .regression import likelihood_of
from .space import Space
from .stage import Stage
from .tails import stratified
from .variable import FEWEST_MEASURED, TRACE, Variable

_LEVEL = 0.3  # Rows whose unexplained variances differ by less, in the logarithm, are drawn as one.
_BEYOND = 0.25  # How far a draw may pass the measured values, as a share of their range.
_UNINFORMED = (
    0.5  # Of the variance. Where other fields leave more, they cannot set the gaps' level.
)
_MOSTLY = 0.8  # The share of gaps in long runs from which the table counts as skipped by stretches.
_FOR_COMPARISON = 10  # Scenarios under each reason that is not the user's.


@dataclass(frozen=True)
class Drawn:
    scores: np.ndarray
    """``[row, scenario]``, for later fields."""
    values: dict[str, np.ndarray]
    """``[unmeasured row, scenario]``, by reason; only the user's if the field follows others."""
    caveats: list[str]


class Automatic:
    """The model of one field. It depends on no random draw, so its verdict is always the same.

    The gaps are drawn in stages, from the rows that have the most telling other values to those
    that have none. Each stage takes the earlier ones' draws for data.
    """

    def __init__(
        self,
        variable: Variable,
        others: np.ndarray,
        names: Sequence[str],
        earlier: Sequence[int],
        space: Space,
        model: VariogramModel,
        evidence: GapEvidence,
        progress: Progress,
    ) -> None:
        """``others`` are ``[row, column]`` scores. The ``earlier`` columns will come completed."""
        self._variable, self._transform = variable, variable.transform()
        self._space, self._model = space, model
        self._bounds = variable.bounds(self._transform)
        self._scores = _with_censored(known_scores(variable), variable, self._bounds, others)
        absent, measured = variable.absent, np.isfinite(others)
        present = measured.copy()
        present[:, list(earlier)] = True
        groups = _groups(self._scores, others, present, np.flatnonzero(~variable.measured))
        self._stages = [
            Stage(rows, columns, self._scores, others, present, space) for rows, columns in groups
        ]
        helped = [each for each in self._stages if each.columns.any()]
        largest = max(helped, key=lambda each: len(each.rows), default=None)
        residual = space.variogram(largest.z, progress.part(0.3)) if largest else model
        models = [residual if each.columns.any() else model for each in self._stages]

        main = int(np.argmax([absent[each.rows].sum() for each in self._stages]))
        kinds = _groups(self._scores, others, measured, np.flatnonzero(absent))
        drift = gap_drift(absent, kinds, others, space, models[main], progress.part(0.2))
        for stage, own in zip(self._stages, models):
            stage.fit(own, drift, progress.part(0.3 / len(models)))
        self._uninformed = absent & measured[:, list(earlier)].all(axis=1)
        for stage in self._stages:
            self._uninformed[stage.rows] &= stage.unexplained > _UNINFORMED
        self._uninformed |= absent & ~measured.any(axis=1)
        found = replace(
            self._stages[main].mechanism,
            follows=tuple(names[k] for k in drift.follows),
            through=tuple(
                names[k] for k in earlier if 2 * measured[absent, k].sum() < absent.sum()
            ),
            run=drift.run,
        )
        self.mechanism = (
            self._chosen(found, evidence, progress.part(0.2)) if absent.any() else found
        )
        self._stages[main].mechanism = self.mechanism

    def _chosen(self, found: Mechanism, evidence: GapEvidence, progress: Progress) -> Mechanism:
        """With a hard cut or a choosing by eye, if the assays show one."""
        variable, space, scores = self._variable, self._space, self._scores
        if not found.through:
            tail, chance = hard_cut(variable.values[variable.measured], found, evidence)
            found = replace(found, cut=tail, cut_chance=chance)
        blank = 2 * self._uninformed.sum() > variable.absent.sum() and not found.follows
        if found.cut_chance > 0.5 or not (blank and space.stretches):
            return found
        if falls_off(scores, space.stretches):
            choosing = infer_choosing(scores, space.stretches, space.threads, progress)
            return replace(found, choosing=choosing, poorer_edges=True)
        long, edges = space.long_gaps(variable.absent)
        if (
            found.through
            or edges.sum() < FEWEST_MEASURED
            or long.sum() < _MOSTLY * variable.absent.sum()
        ):
            return found
        # Nobody skips long runs of core for looking rich. So unless the edges are poor, a
        # selection effect is only the error of the variogram that it rests on.
        poorer = bool(scores[edges].sum() < -2 * np.sqrt(edges.sum()))
        return replace(found, estimate=max(found.estimate, 0.0) * poorer, poorer_edges=poorer)

    def draw(
        self,
        earlier: Mapping[int, np.ndarray],
        whole: Variable,
        knowledge: Knowledge,
        scenarios: int,
        rng: np.random.Generator,
        progress: Progress,
    ) -> Drawn:
        """``whole`` is the field with its check assays, which were hidden from the model."""
        variable, unknown, used = self._variable, ~self._variable.measured, knowledge.reason
        reasons = REASONS if variable.absent.any() and not self.mechanism.through else (used,)
        # One more batch of scenarios has a selection effect if the user's have none, or none.
        counts = scenarios, _FOR_COMPARISON * (len(reasons) > 1)
        selective = np.repeat([used != NOT_FOR_GRADE, used == NOT_FOR_GRADE], counts)
        probabilities = np.concatenate([stratified(each, rng) for each in counts if each])
        again = np.arange(len(probabilities)) % scenarios
        scores = np.tile(self._scores[:, np.newaxis], len(probabilities))
        earlier = {k: each[:, again] if counts[1] else each for k, each in earlier.items()}
        for stage in self._stages:
            part = progress.part(1 / len(self._stages))
            stage.draw(
                scores, self._transform, self._bounds, earlier, probabilities, selective, rng, part
            )
        draws = Draws(self._in_units(scores[unknown], rng), scores[unknown])

        assays = whole.best_guess()
        corrections = Corrections(
            variable, assays, self._uninformed, self.mechanism, knowledge, self._space,
            self._model, rng,
        )  # fmt: skip
        values, checks = {}, (variable.absent & ~whole.absent)[unknown]
        for reason in reasons:
            progress.check()
            own = np.flatnonzero(selective == (reason != NOT_FOR_GRADE))
            own = own if reason == used else own[:_FOR_COMPARISON]
            values[reason] = corrections.under(reason, draws.scenarios(own), reason == used)
            values[reason][checks] = assays[unknown][checks, np.newaxis]
        scores = scores[:, :scenarios]
        scores[unknown] = self._for_later_fields(scores[unknown], values[used])
        wanted = ~whole.measured[unknown]
        return Drawn(scores, {k: each[wanted] for k, each in values.items()}, corrections.caveats)

    def _in_units(self, scores: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        variable, unknown = self._variable, ~self._variable.measured
        values = variable.in_units(scores, [self._transform] * scores.shape[1], rng)
        lowest, highest = self._transform.values[[0, -1]]
        room = _BEYOND * (highest - lowest)
        top = np.fmax(highest, variable.above[unknown, np.newaxis])
        bottom = np.fmin(lowest, variable.below[unknown, np.newaxis])
        within = np.clip(values, bottom, top)
        values = within + room * np.tanh((values - within) / room)
        return np.asarray(np.maximum(values, np.where(bottom > 0, TRACE * bottom, -np.inf)))

    def _for_later_fields(self, scores: np.ndarray, values: np.ndarray) -> np.ndarray:
        """A draw that was corrected, or came out as a tied value, tells what that value does."""
        (lowest, highest), found = self._transform.values[[0, -1]], self._transform.forward(values)
        scores = scores.clip(np.nanmin(self._scores), np.nanmax(self._scores))
        beyond = np.where(values < lowest, np.minimum(scores, found), np.maximum(scores, found))
        return np.where((values >= lowest) & (values <= highest), found, beyond)


def known_scores(variable: Variable) -> np.ndarray:
    """Its scores, with the middle of what its bound allows for a censored value."""
    transform = variable.transform()
    middles = special.ndtri(special.ndtr(variable.bounds(transform)).mean(axis=1))
    return np.where(
        variable.measured | variable.absent, transform.forward(variable.values), middles
    )


def _with_censored(
    scores: np.ndarray, variable: Variable, bounds: np.ndarray, others: np.ndarray
) -> np.ndarray:
    """With a likely score in each censored row, since fits without them would be truncated."""
    rows, rng = np.flatnonzero(~variable.measured & ~variable.absent), stream(0)
    for _ in range(4 if len(rows) else 0):
        fitted = likelihood_of(scores, others, np.isfinite(others[rows]))
        mean, spread = fitted.mean(others[rows, :, np.newaxis])[:, 0], np.sqrt(fitted.variance)
        low, high = special.ndtr((bounds[rows].T - mean) / spread)
        shares = np.clip(low + rng.random(len(rows)) * (high - low), 1e-12, 1 - 1e-12)
        scores[rows] = np.clip(mean + spread * special.ndtri(shares), *bounds[rows].T)
    return scores


def _groups(
    scores: np.ndarray, others: np.ndarray, present: np.ndarray, rows: np.ndarray
) -> list[tuple[np.ndarray, np.ndarray]]:
    """The rows by how much their other values tell, most first; and each group's usual columns."""
    variances = np.log(likelihood_of(scores, others, present[rows]).variance)
    codes, groups = present[rows] @ 2.0 ** np.arange(present.shape[1]), []
    pending = np.ones(len(rows), bool)
    while pending.any():
        _, first, counts = np.unique(codes[pending], return_index=True, return_counts=True)
        usual = np.flatnonzero(pending)[first[counts.argmax()]]
        members = pending & (np.abs(variances - variances[usual]) < _LEVEL)
        groups.append(
            (variances[usual], rows[members], _fittable(scores, others, present[rows[usual]]))
        )
        pending &= ~members
    return [group[1:] for group in sorted(groups, key=lambda group: group[0])]


def _fittable(scores: np.ndarray, others: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """The columns less the rarest, until enough measured rows have them all."""
    seen, columns = np.isfinite(others[np.isfinite(scores)]), columns.copy()
    wanted = max(FEWEST_MEASURED, len(seen) / 50)
    while columns.any() and seen[:, columns].all(axis=1).sum() < wanted:
        columns[np.where(columns, seen.sum(axis=0), np.inf).argmin()] = False
    return columns
