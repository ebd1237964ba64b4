"""Values that are known only to lie under or over a limit, drawn for the methods that make maps."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..errors import VariolithError, listing
from ..progress import Progress
from ..runtime.randomness import stream
from ..space.search import Neighbourhood
from ..tables.columns import as_column
from ..tables.numbers import Numbers, as_measurements
from .automatic import known_scores
from .residuals import Residuals
from .space import Space
from .variable import FEWEST_MEASURED, Variable

SCENARIOS = 10
"""For a map, which averages them. A mean of so many adds a tenth of their variance."""

_SWEEPS = 15  # Of the Gibbs sampler, for each fit of the variogram.
_MANY = 0.2  # A share of the samples. So many equal stand-ins mislead the first fit.
_NOTABLE = 0.01  # A share of the samples. Fewer cannot move a risk by a point.


@dataclass(frozen=True)
class Measured:
    """Samples, of which some may be censored. ``below`` and ``above`` are NaN for the others."""

    values: np.ndarray
    """``[sample, scenario]``. Until they are ``drawn``, a non-detect has half its limit."""
    below: np.ndarray
    above: np.ndarray

    @classmethod
    def of(
        cls,
        values: np.ndarray | Numbers,
        below: np.ndarray | None = None,
        above: np.ndarray | None = None,
    ) -> Measured:
        """``values`` may be text such as ``<0.5``. Where there is a bound, they are not used."""
        if isinstance(values, Numbers):
            return cls.of(values.values, values.below, values.above)
        values = np.asarray(values)
        values = as_column(list(values)) if values.dtype == object and values.ndim == 1 else values
        bounds = [np.full(values.shape[:1], np.nan)] * 2
        if values.dtype.kind not in "biuf":
            if values.ndim != 1 or not (numbers := as_measurements(values, negatives="signed")):
                raise VariolithError("The samples' values (FIELD) must be numbers.")
            values, bounds = numbers.values, [numbers.below, numbers.above]
        low, high = (
            own if given is None else np.asarray(given, float)
            for own, given in zip(bounds, (below, above))
        )
        if not values.ndim or not low.shape == high.shape == values.shape[:1]:
            raise VariolithError("The values, `below` and `above` need a row for each sample.")
        guess = Numbers(low * np.nan, low, high, np.empty(0, str)).best_guess()[:, np.newaxis]
        table = np.asarray(values, float).reshape(len(values), -1) if len(values) else guess
        return cls(np.where(np.isnan(guess), table, guess), low, high)

    @property
    def censored(self) -> np.ndarray:
        return np.asarray(np.isfinite(self.below) | np.isfinite(self.above))

    @property
    def mean(self) -> np.ndarray:
        return np.asarray(self.values.mean(axis=1))

    def take(self, rows: np.ndarray) -> Measured:
        return Measured(self.values[rows], self.below[rows], self.above[rows])

    @property
    def numbers(self) -> Numbers:
        values = np.where(self.censored, np.nan, self.values[:, 0])
        return Numbers(values, self.below, self.above, np.empty(0, str))

    def can_be_drawn(self, progress: Progress) -> bool:
        """It says what becomes of the censored values."""
        first, count = int(self.censored.argmax()), np.isfinite(self.mean).sum()
        bound = (
            f"<{self.below[first]:g}" if self.below[first] < np.inf else f">{self.above[first]:g}"
        )
        told = f"{self.censored.sum():,} of {count:,} values are bounds, such as {bound}"
        if Variable.of("", self.numbers).problem():
            progress.warn(
                f"{told}. It takes {FEWEST_MEASURED} measured values that vary to tell what lies "
                "beyond a limit. So one below a limit counts as half of it, and one above as the "
                "limit."
            )
            return False
        progress.info(f"{told}. Each is drawn beyond its limit, like its neighbours.")
        return True

    def drawn(
        self,
        points: np.ndarray,
        threads: int,
        progress: Progress,
        count: int = SCENARIOS,
        seed: int = 0,
    ) -> Measured:
        """With scenarios for the censored values. The ``points`` are in a metric frame.

        Their ranks and their tail are those of ``impute``, and its Gibbs sampler makes each like
        its neighbours.
        """
        rows = np.flatnonzero(np.isfinite(self.values[:, 0]) & np.isfinite(points).all(axis=1))
        own = self.take(rows)
        if not (censored := own.censored).any():
            progress.advance(1)
            return self
        if not own.can_be_drawn(progress):
            return self
        variable = Variable.of("", own.numbers)
        count = max(count, self.values.shape[1])
        values = self.values[:, np.arange(count) % self.values.shape[1]]
        space = Space(points[rows], None, Neighbourhood(16), threads)
        values[rows[censored]] = _beyond(variable, space, count, stream(seed, 5), progress)
        return replace(self, values=values)

    def exceeds(self, limit: float) -> np.ndarray:
        """Flags, which are right for the samples that are not ``undecided``."""
        return np.asarray((self.mean > limit) & ~(self.below <= limit) | (self.above >= limit))

    def undecided(self, limit: float) -> np.ndarray:
        """Flags for the samples of which it is not known whether they exceed the limit."""
        return np.asarray((self.below > limit) | (self.above < limit))

    def warn_of_limit(self, limit: float, progress: Progress) -> None:
        for side, bounds in (
            ("under the detection limit", self.below[self.below > limit]),
            ("over the upper limit", self.above[self.above < limit]),
        ):
            if share := len(bounds) / len(self.below):
                limits = listing(f"{each:g}" for each in np.unique(bounds))
                (progress.warn if share > _NOTABLE else progress.info)(
                    f"The limit of {limit:g} lies {side} of {len(bounds):,} of "
                    f"{len(self.below):,} samples ({limits}). Nothing shows whether those exceed "
                    "it, so there the risk rests on a tail that is extended from the measured "
                    "values. Only a finer analysis can test it."
                )


def _beyond(
    variable: Variable, space: Space, count: int, rng: np.random.Generator, progress: Progress
) -> np.ndarray:
    """``[censored row, scenario]``."""
    transform, rows = variable.transform(), np.flatnonzero(~variable.measured)
    scores = np.tile(known_scores(variable)[:, np.newaxis], count)
    order, fits = rng.permutation(rows), 1 + (len(rows) > _MANY * len(scores))
    bounds = np.tile(variable.bounds(transform)[order, np.newaxis], (1, count, 1))
    for _ in range(fits):
        model = space.variogram(scores[:, 0], progress.part(0.7 / fits))
        field = Residuals(scores, space, model, 1.0, 1.0)
        field.redraw(order, bounds, rng, progress.part(0.3 / fits), _SWEEPS)
    return variable.in_units(scores[rows], [transform] * count, rng)
