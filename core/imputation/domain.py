"""The methods, on the rows of one domain."""

from __future__ import annotations

import copy
import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..covariance.model import VariogramModel
from ..progress import Progress
from ..runtime.randomness import stream
from ..stats.normal_scores import NormalScores, scores_of
from .automatic import Automatic, known_scores
from .corrections import Draws
from .evidence import GapEvidence, covering, weigh_evidence
from .gibbs import GibbsSampler
from .knowledge import REASONS, Knowledge
from .mechanism import Mechanism
from .regression import likelihood_of
from .space import Space
from .tails import stratified
from .updating import updated_scores
from .variable import Variable

METHODS = (
    "maximum error",
    "fixed percentage",
    "no correction",
    "half standard deviation",
    "censored tail",
    "selection model",
    "pattern mixture",
    "automatic",
)

_SAMPLED = ("censored tail", "selection model")
_HIDDEN_SHARE = 0.2  # Enough to score, while those that remain are nearly as dense.
_LARGEST_SHIFT = 3.0  # In normal scores. More would put the gaps beyond every measured value.


@dataclass(frozen=True)
class ImputationSettings:
    sign: int
    """1 if the low tail is missing, -1 if the high one."""
    scenarios: int
    percentage: float
    shift: float | None
    seed: int


@dataclass(frozen=True)
class Calibration:
    """A random fifth of the measured values, hidden and imputed with no correction."""

    truth: np.ndarray
    draws: np.ndarray
    """``[value, scenario]``."""


@dataclass(frozen=True)
class Outcome:
    """Of one field."""

    draws: dict[str, np.ndarray]
    """By method, and for the automatic one also by reason: ``[unmeasured row, scenario]``."""
    model: VariogramModel
    evidence: GapEvidence
    calibration: Calibration
    mechanism: Mechanism | None
    caveats: list[str]


def impute_domain(
    variables: Sequence[Variable],
    secondaries: Mapping[str, np.ndarray],
    space: Space,
    methods: Sequence[str],
    settings: ImputationSettings,
    knowledge: Knowledge,
    key: int,
    progress: Progress,
) -> dict[str, Outcome]:
    """Impute the variables that have gaps, the most complete first, by the first of ``methods``.
    The others are for comparison.

    Each sees the secondaries, the other variables where they are measured, and
    the earlier variables as they were drawn in the same scenario. Every step has its own random
    stream, so a method's result does not depend on which others are run.
    """
    table = GappedTable(variables, secondaries, knowledge.lead * bool(knowledge.given))
    unchecked = table.hiding(knowledge.checks > 0, knowledge.lead)
    chains = ["automatic"] * ("automatic" in methods) + [methods[0]] * (methods[0] in _SAMPLED)
    chains += ["no correction"] * any(each not in chains for each in methods)
    drawn: dict[str, dict[int, np.ndarray]] = {chain: {} for chain in chains}
    outcomes = {}
    for k in table.incomplete:
        part, mechanism, caveats = progress.part(1 / len(table.incomplete)), None, []
        field = _Field(table.variables[k], k, table.measured, space, settings, key, part.part(0.2))
        calibration = field.calibrate(part.part(0.1))
        draws: dict[str, np.ndarray] = {}
        for chain in chains:
            step = part.part(0.7 / len(chains))
            if chain == "no correction":
                drawn[chain][k] = field.at_random(drawn[chain], step)
                draws = {**field.corrected(drawn[chain][k], calibration, methods[1:]), **draws}
            elif chain == "automatic":
                automatic = unchecked.automatic(
                    k, space, field.model, field.evidence, step.part(0.7)
                )
                made = automatic.draw(
                    drawn[chain], table.variables[k], knowledge, settings.scenarios,
                    field.random(METHODS.index(chain) + 1), step.part(0.3),
                )  # fmt: skip
                drawn[chain][k], draws[chain] = made.scores, made.values[knowledge.reason]
                mechanism, caveats = automatic.mechanism, made.caveats
                draws.update(made.values)
            else:
                drawn[chain][k], draws[chain] = field.leaning(chain, drawn[chain], step)
        # What is only compared needs no more than single precision.
        wanted = {
            name: each if name in (methods[0], knowledge.reason) else each.astype(np.float32)
            for name, each in draws.items()
            if name in methods or name in REASONS
        }
        outcomes[table.names[k]] = Outcome(
            wanted, field.model, field.evidence, calibration, mechanism, caveats
        )
    return outcomes


class GappedTable:
    """The variables in the order of their imputation, and then the secondaries."""

    def __init__(
        self, variables: Sequence[Variable], secondaries: Mapping[str, np.ndarray], first: str = ""
    ) -> None:
        self.variables = sorted(variables, key=lambda v: (v.name != first, -v.measured.sum()))
        self.names = [*(each.name for each in self.variables), *secondaries]
        self.incomplete = [k for k, each in enumerate(self.variables) if not each.measured.all()]
        columns = [*(each.values for each in self.variables), *secondaries.values()]
        self.measured = np.column_stack([scores_of(each) for each in columns])
        """``[row, column]`` scores."""

    def hiding(self, checks: np.ndarray, lead: str) -> GappedTable:
        """As it was before these gaps of the ``lead`` were assayed."""
        gaps = self.variables[self.names.index(lead)].absent
        if not (checks.any() and gaps.any()):
            return self
        shared, table = ~covering(self._known, gaps), copy.copy(self)
        del table._known
        table.measured = np.where(np.outer(checks, shared), np.nan, self.measured)
        hidden = (each.hiding(np.flatnonzero(checks)) for each in self.variables)
        table.variables = [
            before if hide and not before.problem() else now
            for before, now, hide in zip(hidden, self.variables, shared)
        ]
        return table

    def automatic(
        self,
        column: int,
        space: Space,
        model: VariogramModel,
        evidence: GapEvidence,
        progress: Progress,
    ) -> Automatic:
        others = self._known.copy()
        others[:, column] = np.nan
        earlier = [k for k in self.incomplete if k < column and not self.variables[k].problem()]
        return Automatic(
            self.variables[column], others, self.names, earlier, space, model, evidence, progress
        )

    @functools.cached_property
    def _known(self) -> np.ndarray:
        """As ``measured``, but a censored value tells what it can."""
        known = self.measured.copy()
        for k, each in enumerate(self.variables):
            known[:, k] = known[:, k] if each.problem() else known_scores(each)
        return known


class _Field:
    def __init__(
        self,
        variable: Variable,
        column: int,
        measured: np.ndarray,
        space: Space,
        settings: ImputationSettings,
        key: int,
        progress: Progress,
    ) -> None:
        self._variable, self._space, self._settings = variable, space, settings
        self._key = key, column
        self._columns = [k for k in range(measured.shape[1]) if k != column]
        self._others = measured[:, self._columns]
        self._transform = variable.transform()
        self._scores = self._transform.forward(variable.values)
        self.model = space.variogram(self._scores, progress)
        self.evidence = weigh_evidence(variable, self._others, space, self.model, progress)

    def random(self, step: int) -> np.random.Generator:
        return stream(self._settings.seed, *self._key, step)

    def _secondaries(self, earlier: dict[int, np.ndarray]) -> np.ndarray:
        """``[row, secondary, scenario]``."""
        shape = *self._others.shape, self._settings.scenarios
        secondaries = np.broadcast_to(self._others[:, :, np.newaxis], shape)
        secondaries = secondaries.copy() if earlier else secondaries
        for column, scores in earlier.items():
            secondaries[:, self._columns.index(column)] = scores
        return secondaries

    def _update(
        self,
        variable: Variable,
        transform: NormalScores,
        earlier: dict[int, np.ndarray],
        step: int,
        progress: Progress,
        skipped: np.ndarray | None = None,
    ) -> np.ndarray:
        return updated_scores(
            transform.forward(variable.values),
            variable.bounds(transform),
            self._others,
            self._secondaries(earlier),
            self._space,
            self.model,
            self.random(step),
            progress,
            skipped,
        )

    def calibrate(self, progress: Progress) -> Calibration:
        rng, rows = self.random(0), np.flatnonzero(self._variable.measured)
        hidden = np.sort(rng.choice(rows, round(_HIDDEN_SHARE * len(rows)), replace=False))
        rest = self._variable.hiding(hidden)
        if not np.ptp(rest.values[rest.measured]):
            return Calibration(np.empty(0), np.empty((0, self._settings.scenarios)))
        transform = rest.transform()
        scores = self._update(rest, transform, {}, 1, progress, self._variable.absent)[hidden]
        draws = rest.unbounded(scores, [transform] * self._settings.scenarios, rng)
        return Calibration(self._variable.values[hidden], draws)

    def at_random(self, earlier: dict[int, np.ndarray], progress: Progress) -> np.ndarray:
        return self._update(self._variable, self._transform, earlier, 2, progress)

    def corrected(
        self, scores: np.ndarray, calibration: Calibration, compared: Sequence[str]
    ) -> dict[str, np.ndarray]:
        """The methods that adjust the draws of ``at_random``. Censored rows need no correction.

        A leaning fixes the gaps' histogram, and so their mean. Where such a method is only
        ``compared``, it takes these draws' order, which saves its sampler.
        """
        variable, settings = self._variable, self._settings
        scores, transforms = scores[~variable.measured], [self._transform] * settings.scenarios
        direction = -settings.sign * variable.absent[~variable.measured, np.newaxis]
        plain = variable.in_units(scores, transforms, self.random(3))
        floor = 0.0 if self._transform.values[0] >= 0 else -np.inf

        positive = calibration.truth > 0
        errors = 1 - calibration.draws[positive] / calibration.truth[positive, np.newaxis]
        changes = {
            "maximum error": np.abs(plain) * errors.max(axis=0, initial=0),
            "fixed percentage": np.abs(plain) * settings.percentage / 100,
            "no correction": 0.0,
            "half standard deviation": self._transform.values.std(ddof=1) / 2,
        }
        draws = {name: np.maximum(plain + direction * by, floor) for name, by in changes.items()}
        shifted = scores + direction * self._shifts()
        draws["pattern mixture"] = variable.in_units(shifted, transforms, self.random(3))
        absent = variable.absent[~variable.measured]
        for method in (each for each in _SAMPLED if each in compared):
            leanings = self._leanings(method, rng := self.random(METHODS.index(method) + 1))
            shares = np.sort(rng.random((absent.sum(), len(leanings))), axis=0)
            rising = variable.gap_values(leanings, shares, rng)
            draws[method] = Draws(plain, scores).with_values(absent, rising).values
        return draws

    def _leanings(self, method: str, rng: np.random.Generator) -> np.ndarray:
        """In order, so that a sampler has only a little way to go from one to the next."""
        count, sign = self._settings.scenarios, self._settings.sign
        if method == "censored tail":
            return np.full(count, float(sign))
        return self.evidence.leaning(np.sort(stratified(count, rng)), sign)

    def _shifts(self) -> np.ndarray | float:
        """How far the gaps' scores lie beyond their prediction, in each scenario.

        In Andridge and Little's (2011) proxy pattern mixture, gaps depend on the proxy and on the
        value in an unknown blend λ, which is drawn evenly between 0 and 1.
        """
        if self._settings.shift is not None:
            return self._settings.shift
        rng, evidence = self.random(4), self.evidence
        blend = stratified(self._settings.scenarios, rng)
        if not evidence.proxy:
            return blend
        r = evidence.correlation
        shift = -self._settings.sign * rng.normal(evidence.shift, evidence.shift_error, len(blend))
        gain = (blend + (1 - blend) * r) / (blend * r + 1 - blend)
        return np.clip(shift * (gain - r), 0, _LARGEST_SHIFT)

    def leaning(
        self, method: str, earlier: dict[int, np.ndarray], progress: Progress
    ) -> tuple[np.ndarray, np.ndarray]:
        """Censored tail or selection model: all rows' scores, and the unmeasured rows' values."""
        variable, settings = self._variable, self._settings
        rng, absent = self.random(METHODS.index(method) + 1), variable.absent
        leanings = self._leanings(method, rng)
        by_leaning = {each: variable.transform(each) for each in set(leanings)}
        transforms = [by_leaning[each] for each in leanings]

        secondaries = self._secondaries(earlier)
        useful = covering(secondaries[:, :, 0], ~variable.measured)
        measured, secondaries = self._others[:, useful], np.nan_to_num(secondaries[:, useful])
        model = self.model
        if useful.any():
            fitted = likelihood_of(self._scores, measured, np.isfinite(measured))
            residuals = self._scores - fitted.mean(measured[:, :, np.newaxis])[:, 0]
            model = self._space.variogram(residuals, progress.part(0.2))
        sampler = GibbsSampler(variable, self._space, model, rng, progress.part(0.1))
        scores = np.empty((len(absent), settings.scenarios))
        for at, (leaning, transform) in enumerate(zip(leanings, transforms)):
            known, bounds = transform.forward(variable.values), variable.bounds(transform)
            scores[:, at] = sampler.scenario(known, bounds, secondaries[:, :, at], leaning)
            # The leaning fixes the gaps' distribution, so the chain decides only their order.
            order = np.flatnonzero(absent)[np.argsort(scores[absent, at])]
            scores[order, at] = variable.gap_scores(leaning, np.sort(rng.random(len(order))))
            progress.advance(0.7 / settings.scenarios)
        return scores, variable.in_units(scores[~variable.measured], transforms, rng)
