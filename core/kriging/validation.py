"""Samples beside the distributions that the other samples give them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..imputation.non_detects import Measured
from ..progress import Progress
from ..space.splits import Splits
from ..stats.distribution import NOMINAL, coverage
from ..stats.honesty import FAR_REMEDY, Honesty
from ..stats.risk_scores import RiskScores
from .mixture import Known, Prediction

_LEVELS = (np.arange(20) + 0.5) / 20  # Their pinball loss is within a per cent of the CRPS.
_UNDECIDED = 0.02  # A share of the samples. With more, those that are left would bias the test.
_THIRDS = ("Among the lowest third of the estimates", "Among the highest third of the estimates")


@dataclass(frozen=True)
class Contribution:
    """The RMS error of left-out samples with a part of the drift, and without it."""

    source: str
    error: float
    error_without: float

    @property
    def gain(self) -> float:
        return 1 - self.error / self.error_without if self.error_without else 0.0


@dataclass(frozen=True)
class CrossValidation:
    """Samples beside their estimates from the others."""

    measured: np.ndarray
    estimate: np.ndarray
    variance: np.ndarray
    coverage: np.ndarray | None = None
    """The share of them in their central intervals, at each ``NOMINAL`` probability."""
    grouped: bool = False
    """Whether whole lines, holes or clusters were left out."""
    contributions: Sequence[Contribution] = ()
    given: bool = False
    """Whether the variogram was the caller's own."""
    crps: float = np.nan
    by_place: Mapping[str, Honesty] = field(default_factory=dict)
    """Among low estimates, among high ones, and far from the samples if many cells are."""
    at_limit: RiskScores | None = None
    """If a limit was given, and the samples show whether they exceed it."""
    rows: np.ndarray | None = None
    """Which of the samples were tested."""
    known: Known | None = None
    """Their distributions."""

    @classmethod
    def of(
        cls,
        samples: Measured,
        of_sample: np.ndarray,
        splits: Splits,
        found: Prediction,
        limit: float | None = None,
    ) -> CrossValidation:
        """``found`` is for the tested sites. Those that it did not reach are left out."""
        rows, places = splits.samples(of_sample, np.isfinite(found.mean))
        truth, own = samples.take(rows), found.rearranged(lambda each: each[places])
        if not len(rows):
            return cls(truth.mean, own.mean, own.variance, None, splits.apart)
        low, high = ranks_of(truth, own.known)
        thirds = np.array_split(np.argsort(own.mean, kind="stable"), 3)[::2]
        by_place = {
            where: Honesty.of_intervals(coverage(low[some], high[some]), len(some))
            for where, some in zip(_THIRDS, thirds)
            if len(some)
        }
        risk = None
        if limit is not None and (decided := ~truth.undecided(limit)).mean() > 1 - _UNDECIDED:
            found_risk = 1 - own.known.cumulative(limit)
            risk = RiskScores(limit, found_risk[decided], truth.exceeds(limit)[decided])
        return cls(
            truth.mean, own.mean, own.variance, coverage(low, high), splits.apart,
            crps=float(crps(truth.values[:, 0], own.known).mean()), by_place=by_place,
            at_limit=risk, rows=rows, known=own.known,
        )  # fmt: skip

    def beside_far(self, far: CrossValidation, splits: Splits) -> CrossValidation:
        if far.coverage is None:
            return self
        own = replace(Honesty.of_intervals(far.coverage, len(far.measured)), remedy=FAR_REMEDY)
        return replace(self, by_place={**self.by_place, splits.place: own})

    @property
    def honesty(self) -> Honesty | None:
        if self.coverage is None:
            return None
        return Honesty.of_intervals(self.coverage, len(self.measured)).unless(self.by_place)

    @property
    def remedy(self) -> str:
        """For a fault of its ``honesty``."""
        if not self.given:
            return (
                "Rely on the estimate more than on its uncertainty, and try TRANSFORM, CAP or "
                "DOMAIN_FIELD for skewed or mixed values."
            )
        way = "Lower" if self.honesty and self.honesty.fault == "overstated" else "Raise"
        return f"{way} the nugget or the sill of MODEL, or leave it empty to have one fitted."

    @property
    def rms_error(self) -> float:
        squares = np.square(self.estimate - self.measured)
        return float(np.sqrt(squares.mean())) if len(squares) else np.nan

    @property
    def held(self) -> float:
        """The share of the samples in their 90 % intervals."""
        return np.nan if self.coverage is None else float(np.interp(0.9, NOMINAL, self.coverage))

    def announce(self, remedy: str, risk_remedy: str, progress: Progress) -> None:
        if (found := self.honesty) and found.fault:
            progress.warn(found.warning(remedy))
        if self.at_limit and self.at_limit.fault:
            progress.warn(f"{self.at_limit.words}. {risk_remedy}")


def ranks_of(truth: Measured, known: Known) -> tuple[np.ndarray, np.ndarray]:
    """The probability below each true value, and at or below it. A bound leaves a whole tail."""
    values = np.where(truth.censored, np.fmin(truth.below, truth.above), truth.values[:, 0])
    low, high = (known.cumulative(values, strict) for strict in (True, False))
    return np.where(np.isfinite(truth.below), 0, low), np.where(np.isfinite(truth.above), 1, high)


def crps(truth: np.ndarray, known: Known) -> np.ndarray:
    """The continuous ranked probability score of each distribution."""
    errors = truth - known.quantiles(_LEVELS)
    return np.asarray(2 * np.mean(errors * (_LEVELS[:, np.newaxis] - (errors < 0)), axis=0))
