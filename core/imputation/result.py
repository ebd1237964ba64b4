"""A completed field, and what follows from its scenarios."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import stats

from ..variogram.model import VariogramModel
from .domain import Calibration
from .evidence import Evidence


@dataclass(frozen=True)
class Pooled:
    """The mean of all rows, by Rubin's rules: T = W + (1 + 1/m) B."""

    mean: float
    error: float
    interval: tuple[float, float]
    """At 95 %."""
    deviation: float
    """The standard deviation of all rows, averaged over the scenarios."""


@dataclass(frozen=True)
class Completed:
    measured: np.ndarray
    """With NaN in the rows that were imputed."""
    draws: np.ndarray
    """``[imputed row, scenario]``."""
    alternatives: dict[str, Pooled]
    """What each method that was run gives."""
    model: VariogramModel | None
    """Of the normal scores. This and ``evidence`` are those of the domain with the most gaps."""
    evidence: Evidence
    calibration: Calibration

    @property
    def imputed(self) -> np.ndarray:
        return np.isnan(self.measured)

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
        count = self.draws.shape[1]
        rank = np.clip((level * (count + 1) - 1) / max(count - 1, 1), 0, 1)
        return self._filled(np.quantile(self.draws, rank, axis=1) if len(self.draws) else 0.0)

    def _filled(self, values: np.ndarray | float) -> np.ndarray:
        whole = self.measured.copy()
        whole[self.imputed] = values
        return whole


def pool(measured: np.ndarray, draws: np.ndarray) -> Pooled:
    """Rows count as independent, which understates the error where they are not."""
    known, rows, count = measured[np.isfinite(measured)], len(measured), draws.shape[1]
    means = (known.sum() + draws.sum(axis=0)) / rows
    squares = len(known) * (known.var() + (known.mean() - means) ** 2)
    variances = (squares + np.square(draws - means).sum(axis=0)) / (rows - 1)
    within = variances.mean() / rows
    between = (1 + 1 / count) * means.var(ddof=min(count - 1, 1))
    freedom = (count - 1) * (1 + within / between) ** 2 if between else math.inf
    mean, error = float(means.mean()), math.sqrt(within + between)
    margin = error * stats.t.ppf(0.975, min(freedom, rows - 1))
    return Pooled(mean, error, (mean - margin, mean + margin), float(np.sqrt(variances).mean()))
