"""The automatic method: a field's scores given the other columns, its neighbours and its gaps."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from ..covariance.model import VariogramModel
from ..progress import Progress
from ..runtime.randomness import stream
from .mechanism import gap_drift
from .regression import likelihood_of
from .space import Space
from .stage import Stage
from .tails import stratified
from .variable import FEWEST_MEASURED, Variable

_LEVEL = 0.3  # Rows whose unexplained variances differ by less, in the logarithm, are drawn as one.
_BEYOND = 0.25  # How far a draw may pass the measured values, as a share of their range.
_TRACE = 0.05  # The least draw of a positive field, as a share of its lowest value or limit.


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
        progress: Progress,
    ) -> None:
        """``others`` are ``[row, column]`` scores. The ``earlier`` columns will come completed."""
        self._variable, self._transform = variable, variable.transform()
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
        residual = space.variogram(largest.z, progress.part(0.4)) if largest else model
        models = [residual if each.columns.any() else model for each in self._stages]

        main = int(np.argmax([absent[each.rows].sum() for each in self._stages]))
        kinds = _groups(self._scores, others, measured, np.flatnonzero(absent))
        drift = gap_drift(absent, kinds, others, space, models[main], progress.part(0.2))
        for stage, own in zip(self._stages, models):
            stage.fit(own, drift, progress.part(0.4 / len(models)))
        self.mechanism = replace(
            self._stages[main].mechanism,
            follows=tuple(names[k] for k in drift.follows),
            through=tuple(
                names[k] for k in earlier if 2 * measured[absent, k].sum() < absent.sum()
            ),
            run=drift.run,
        )

    def draw(
        self,
        earlier: Mapping[int, np.ndarray],
        scenarios: int,
        rng: np.random.Generator,
        progress: Progress,
    ) -> tuple[np.ndarray, np.ndarray]:
        """All rows' scores, for later fields, and the unmeasured rows' values; by scenario."""
        variable, transform, unknown = self._variable, self._transform, ~self._variable.measured
        scores, levels = np.tile(self._scores[:, np.newaxis], scenarios), stratified(scenarios, rng)
        for stage in self._stages:
            part = progress.part(1 / len(self._stages))
            stage.draw(scores, transform, self._bounds, earlier, levels, rng, part)
        values = variable.in_units(scores[unknown], [transform] * scenarios, rng)

        lowest, highest = transform.values[[0, -1]]
        room = _BEYOND * (highest - lowest)
        top = np.fmax(highest, variable.above[unknown, np.newaxis])
        bottom = np.fmin(lowest, variable.below[unknown, np.newaxis])
        within = np.clip(values, bottom, top)
        values = within + room * np.tanh((values - within) / room)
        values = np.maximum(values, np.where(bottom > 0, _TRACE * bottom, -np.inf))
        # A draw that came out as a tied value must tell later fields what that value does.
        extremes = np.nanmin(self._scores), np.nanmax(self._scores)
        inside = (values >= lowest) & (values <= highest)
        scores[unknown] = np.where(
            inside, transform.forward(values), scores[unknown].clip(*extremes)
        )
        return scores, values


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
