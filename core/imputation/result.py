"""A completed field, and what follows from its scenarios."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from scipy import stats

from ..covariance.model import VariogramModel
from ..runtime.randomness import stream
from ..stats.distribution import coverage_of_draws, widest_interval
from ..stats.draws import quantiles_of_draws
from ..stats.honesty import Honesty
from ..stats.normal_scores import scores_of
from .domain import Calibration
from .evidence import GapEvidence
from .mechanism import Mechanism

_PAIRS = 300_000  # Random pairs, which give the mean correlation to about 0.001.
_MOST_SHARED = 1 / 3  # However correlated, a table counts as three independent rows at least.


@dataclass(frozen=True)
class Pooled:
    """The weighted mean of all rows, by Rubin's rules: T = W + (1 + 1/m) B."""

    mean: float
    error: float
    interval: tuple[float, float]
    """At 95 %."""
    deviation: float
    """The standard deviation of all rows, averaged over the scenarios."""
    core_interval: tuple[float, float] = (math.nan, math.nan)
    """At 95 %, for the mean of these very rows, had all been assayed. ``interval`` is for the
    ground that they sample, and so is wider."""


@dataclass(frozen=True)
class Completed:
    """One field of an ``Imputation``: its measured values, its draws, and what follows."""

    measured: np.ndarray
    """With NaN in the rows that were imputed."""
    draws: np.ndarray
    """``[imputed row, scenario]``."""
    alternatives: dict[str, Pooled]
    """What each method that was run gives."""
    model: VariogramModel | None
    """Of the normal scores. This and ``evidence`` are those of the domain with the most gaps."""
    evidence: GapEvidence
    calibration: Calibration
    mechanism: Mechanism | None = None
    """What the automatic method found, if it was run."""
    assays_only: float = math.nan
    """The mean without the gaps. Here and in the next, a value under a limit is half of it."""
    gaps_as_zero: float = math.nan
    unassayed: float = math.nan
    """The share of the rows, or of their length, that has neither a value nor a bound."""
    reasons: dict[str, Pooled] = field(default_factory=dict)
    """What the automatic method gives under each reason for the gaps. A field whose gaps are those
    of an earlier one has only the reason that was used."""
    imputed_metal: float = math.nan
    """The share of the field's total that lies in the gaps; NaN if it has negative values."""
    caveats: tuple[str, ...] = ()
    censored: np.ndarray | bool = False
    """Flags for the imputed rows that had a bound."""

    @property
    def imputed(self) -> np.ndarray:
        return np.isnan(self.measured)

    @property
    def absent(self) -> np.ndarray:
        """The rows that had neither a value nor a bound."""
        return np.asarray(self.imputed & np.logical_not(self.censored))

    @property
    def hidden_coverage(self) -> np.ndarray:
        """Of the measured values that were hidden and imputed, at each ``NOMINAL`` probability."""
        truth, draws = self.calibration.truth[:, np.newaxis], self.calibration.draws
        return coverage_of_draws((draws < truth).sum(1), (draws <= truth).sum(1), draws.shape[1])

    @property
    def honesty(self) -> Honesty | None:
        if not len(self.calibration.truth):
            return None
        count, draws = self.calibration.draws.shape
        return Honesty.of_intervals(self.hidden_coverage, count, widest_interval(draws))

    def scenario(self, number: int) -> np.ndarray:
        """All rows in one scenario, counted from 0."""
        return self._filled(self.draws[:, number])

    @property
    def mean(self) -> np.ndarray:
        return self._filled(self.draws.mean(axis=1))

    @property
    def deviation(self) -> np.ndarray:
        deviation = np.zeros(len(self.measured))
        deviation[self.imputed] = self.draws.std(axis=1, ddof=min(self.draws.shape[1] - 1, 1))
        return deviation

    def quantile(self, level: float) -> np.ndarray:
        """The k-th of m scenarios stands at k / (m + 1), so intervals hold what they promise."""
        return self._filled(quantiles_of_draws(self.draws.T, [level])[0])

    def columns(self) -> dict[str, np.ndarray]:
        """What a completed table holds, by the ending of each column's name."""
        return {
            "_imp": self.mean,
            "_sd": self.deviation,
            "_p05": self.quantile(0.05),
            "_p95": self.quantile(0.95),
            "_flag": self.imputed,
        }

    def _filled(self, values: np.ndarray | float) -> np.ndarray:
        whole = self.measured.copy()
        whole[self.imputed] = values
        return whole


def pool(
    measured: np.ndarray,
    draws: np.ndarray,
    weights: np.ndarray | None = None,
    correlation: float = 0.0,
) -> Pooled:
    """``correlation`` is the mean one between different rows; see ``mean_correlation``."""
    weights = np.ones(len(measured)) if weights is None else weights
    weights, known, count = weights / weights.sum(), np.isfinite(measured), draws.shape[1]
    centre = np.average(measured[known], weights=weights[known])
    means, squares = (
        weights[known] @ (measured[known] - centre) ** power
        + np.einsum("r,rs->s", weights[~known], (draws - centre) ** power)
        for power in (1, 2)
    )
    alone, scatter = weights @ weights, np.maximum(squares - means**2, 0)
    # The mean's variance as a share of a row's: one over the number of independent rows.
    shared = min(alone + (1 - alone) * correlation, max(alone, _MOST_SHARED), 0.5)
    within = scatter.mean() * shared / (1 - shared)
    between = (1 + 1 / count) * means.var(ddof=min(count - 1, 1))
    freedom = (count - 1) * (1 + within / between) ** 2 if between > 1e-9 * within else math.inf
    mean, error = float(centre + means.mean()), math.sqrt(within + between)
    margin = error * stats.t.ppf(0.975, min(freedom, 1 / shared - 1))
    deviation = float(np.sqrt(scatter / max(1 - alone, 0.5)).mean())
    graded = mean > 0 and min(measured[known].min(), draws.min(initial=0)) >= 0

    def around(margin: float) -> tuple[float, float]:
        """A grade's mean errs by a factor, and cannot be negative."""
        factor = math.exp(min(margin / mean, 5)) if graded else 1
        return (mean / factor, mean * factor) if graded else (mean - margin, mean + margin)

    of_rows = math.sqrt(between) * stats.t.ppf(0.975, count - 1) if count > 1 else margin
    return Pooled(mean, error, around(margin), deviation, around(of_rows))


def mean_correlation(
    points: np.ndarray, weights: np.ndarray, values: np.ndarray, model: VariogramModel
) -> float:
    """Between the values of two different rows picked by weight, from their scores' variogram.

    Skewed values are less correlated than their scores. With a² the squared correlation of value
    and score, a² ρ + (1 − a²) ρ² is the most that they can be. What even a typical pair shares
    belongs to the ground's own mean, and is no error of it.
    """
    first, second = stream(0).choice(len(points), (2, _PAIRS), p=weights / weights.sum())
    points = model.unfolded(points)
    lags = (points[first] - points[second])[first != second]
    located = lags[np.isfinite(lags).all(axis=1)]
    scores = sum((each.covariance(located) for each in model.structures), np.zeros(len(located)))
    known = values[np.isfinite(values)]
    linear = np.corrcoef(known, scores_of(known))[0, 1] ** 2
    shared = linear * scores + (1 - linear) * scores**2
    beyond = np.maximum(shared - np.median(shared), 0) if len(shared) else shared
    return float(beyond.sum() / max(len(lags), 1))
