"""The methods, on the rows of one domain."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..covariance.model import VariogramModel
from ..progress import Progress
from ..runtime.randomness import stream
from ..stats.normal_scores import NormalScores, scores_of
from .automatic import Automatic, known_scores
from .evidence import Evidence, covering, weigh_evidence
from .gibbs import GibbsSampler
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

_CHAINS = ("censored tail", "selection model", "automatic")  # The others adjust "no correction".
_HIDDEN_SHARE = 0.2
_LARGEST_SHIFT = 3.0


@dataclass(frozen=True)
class Settings:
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
    """By method: ``[unmeasured row, scenario]``."""
    model: VariogramModel
    evidence: Evidence
    calibration: Calibration
    mechanism: Mechanism | None


def impute_domain(
    variables: Sequence[Variable],
    secondaries: Mapping[str, np.ndarray],
    space: Space,
    methods: Sequence[str],
    settings: Settings,
    key: int,
    progress: Progress,
) -> dict[str, Outcome]:
    """Impute the variables that have gaps, the most complete first.

    Each sees the secondaries, the other variables where they are measured, and
    the earlier variables as they were drawn in the same scenario. Every step has its own random
    stream, so a method's result does not depend on which others are run.
    """
    table = Table(variables, secondaries)
    chains = [each for each in _CHAINS if each in methods]
    chains += ["no correction"] * any(each not in _CHAINS for each in methods)
    drawn: dict[str, dict[int, np.ndarray]] = {chain: {} for chain in chains}
    outcomes = {}
    for k in table.incomplete:
        part, mechanism = progress.part(1 / len(table.incomplete)), None
        field = _Field(table.variables[k], k, table.measured, space, settings, key, part.part(0.2))
        calibration = field.calibrate(part.part(0.1))
        draws: dict[str, np.ndarray] = {}
        for chain in chains:
            step = part.part(0.7 / len(chains))
            if chain == "no correction":
                drawn[chain][k] = field.at_random(drawn[chain], step)
                draws.update(field.corrected(drawn[chain][k], calibration))
            elif chain == "automatic":
                automatic = table.automatic(k, space, field.model, step.part(0.7))
                mechanism, rng = automatic.mechanism, field.random(METHODS.index(chain) + 1)
                drawn[chain][k], draws[chain] = automatic.draw(
                    drawn[chain], settings.scenarios, rng, step.part(0.3)
                )
            else:
                drawn[chain][k], draws[chain] = field.leaning(chain, drawn[chain], step)
        wanted = {method: draws[method] for method in methods}
        outcomes[table.names[k]] = Outcome(
            wanted, field.model, field.evidence, calibration, mechanism
        )
    return outcomes


class Table:
    """The variables in the order of their imputation, and then the secondaries."""

    def __init__(
        self, variables: Sequence[Variable], secondaries: Mapping[str, np.ndarray]
    ) -> None:
        self.variables = sorted(variables, key=lambda each: -each.measured.sum())
        self.names = [*(each.name for each in self.variables), *secondaries]
        self.incomplete = [k for k, each in enumerate(self.variables) if not each.measured.all()]
        columns = [*(each.values for each in self.variables), *secondaries.values()]
        self.measured = np.column_stack([scores_of(each) for each in columns])
        """``[row, column]`` scores."""

    def automatic(
        self, column: int, space: Space, model: VariogramModel, progress: Progress
    ) -> Automatic:
        others = self._known.copy()
        others[:, column] = np.nan
        earlier = [k for k in self.incomplete if k < column and not self.variables[k].problem()]
        return Automatic(
            self.variables[column], others, self.names, earlier, space, model, progress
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
        settings: Settings,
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
        secondaries = np.repeat(self._others[:, :, np.newaxis], self._settings.scenarios, axis=2)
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
        )

    def calibrate(self, progress: Progress) -> Calibration:
        rng, rows = self.random(0), np.flatnonzero(self._variable.measured)
        hidden = np.sort(rng.choice(rows, round(_HIDDEN_SHARE * len(rows)), replace=False))
        rest = self._variable.hiding(hidden)
        if not np.ptp(rest.values[rest.measured]):
            return Calibration(np.empty(0), np.empty((0, self._settings.scenarios)))
        transform = rest.transform()
        scores = self._update(rest, transform, {}, 1, progress)[~rest.measured]
        draws = rest.in_units(scores, [transform] * self._settings.scenarios, rng)
        return Calibration(
            self._variable.values[hidden], draws[self._variable.measured[~rest.measured]]
        )

    def at_random(self, earlier: dict[int, np.ndarray], progress: Progress) -> np.ndarray:
        return self._update(self._variable, self._transform, earlier, 2, progress)

    def corrected(self, scores: np.ndarray, calibration: Calibration) -> dict[str, np.ndarray]:
        """The methods that adjust the draws of ``at_random``. Censored rows need no correction."""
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
        return draws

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
        leanings = np.full(settings.scenarios, float(settings.sign))
        if method == "selection model":
            # In order, so that the chain has only a little way to go from one to the next.
            leanings = self.evidence.leaning(np.sort(stratified(len(leanings), rng)), settings.sign)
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
