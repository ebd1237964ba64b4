"""Class probabilities at any place: from the samples, the covariates and the fitted shrinkage."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..classes import Legend
from ..covariance.clauses import Clauses
from ..covariance.model import VariogramModel
from ..kriging.columns import ColumnKriging
from ..kriging.drift import Drift
from ..kriging.modelling import announce
from ..progress import Progress
from ..runtime.parallel import uninterrupted
from ..solver.packing import Multiquadric
from ..space.search import Neighbourhood
from ..space.sites import Sites, diameter
from ..variogram.fitting import VariogramFit
from .basement import Basement
from .class_models import class_fits
from .local_shares import LocalShares
from .probabilities import Estimated, evened

_KEPT_FOR_ALL = 0.1  # Of the background, however sure the covariates are.


@dataclass(frozen=True)
class IndicatorSettings:
    method: str
    models: Sequence[VariogramModel] | None
    one_model: bool
    constant: float
    neighbourhood: Neighbourhood | None
    threads: int


class ClassEstimator:
    """With covariates, it kriges what their local shares leave of the indicators.

    The variograms stay those of the indicators. A fit to the residuals predicts no better, and
    would not serve in a covariate's gaps.
    """

    def __init__(
        self,
        sites: Sites,
        indicators: np.ndarray,
        legend: Legend,
        shares: np.ndarray,
        drift: Drift,
        settings: IndicatorSettings,
        progress: Progress,
    ) -> None:
        self._drift, self._classes, self._local = drift, len(legend), None
        self._shares, columns = np.zeros(len(legend)), [indicators]
        sampled = indicators.any(axis=0)  # CLASSES may list others.
        self._shares[sampled] = evened(shares[sampled], len(sites))
        if drift.sources:
            rows = drift.covered
            self._local = uninterrupted(
                lambda: LocalShares.fit(drift.at_sites[rows], indicators[rows]), progress.part(0)
            )
            columns.append(np.where(rows[:, np.newaxis], self._local.at(drift.at_sites), shares))

        self.fits: list[VariogramFit] = []
        models: Sequence[VariogramModel | Multiquadric]
        if settings.method == "multiquadric":
            models = [Multiquadric(diameter(sites.points), settings.constant)] * len(legend)
        else:
            self.fits = class_fits(
                sites,
                indicators,
                self._shares,
                legend,
                settings.models,
                settings.one_model,
                settings.threads,
                progress.part(0.8),
            )
            models = [fit.model for fit in self.fits]
        self._sills = np.array([fit.model.sill for fit in self.fits] or [1.0] * len(legend))
        self._engine = ColumnKriging(
            sites.points,
            np.hstack(columns),
            [*models] * len(columns),
            sites.layout.settled(settings.neighbourhood),
            np.tile(shares, len(columns)) if settings.method == "simple" else None,
            progress,
        )
        self.block = self._engine.block
        self.checked, *self._held = self._engine.validate(
            sites, settings.threads, progress.part(0.2)
        )
        self._held_terms = drift.at_sites[sites.of_sample[self.checked]]

        self._shrinkage = max(
            (fit.model.clauses.shrinkage for fit in self.fits), default=(0.0, 0.0)
        )
        held = self._estimated(self._held, self._held_terms)
        if self.fits and not settings.models:
            truth = indicators[sites.of_sample[self.checked]]
            self._shrinkage = held.best_shrinkage(truth, bool(sites.layout.holes))
            shrunk = {
                id(fit): replace(
                    fit, model=replace(fit.model, clauses=Clauses(shrinkage=self._shrinkage))
                )
                for fit in self.fits
            }
            self.fits = [shrunk[id(fit)] for fit in self.fits]
            announce(self.fits, sites.layout, progress, names=legend.names)

        self.basement = None
        if self.fits and len(self.checked):
            commonest = self.fits[indicators.sum(axis=0).argmax()].model
            self.basement = Basement.under(sites.layout.holes, indicators, commonest)
            self._usual = max(float(np.median(np.nan_to_num(held.variance, nan=1))), 1e-9)

    def probabilities(self, points: np.ndarray, cells: np.ndarray) -> list[np.ndarray]:
        estimated = self._estimated(self._engine.estimate(points), self._drift.at(points, cells))
        found = estimated.probabilities(self._shrinkage)
        if self.basement:
            found = self.basement.beneath(
                points, found, np.fmin(estimated.variance / self._usual, 1)
            )
        return [found]

    def left_out(self, covariates: bool = True) -> np.ndarray:
        """The probabilities at the ``checked`` samples, from the other sites, lines or holes."""
        terms = self._held_terms if covariates else self._held_terms * np.nan
        return self._estimated(self._held, terms).probabilities(self._shrinkage)

    def _estimated(self, estimates: Sequence[np.ndarray], terms: np.ndarray) -> Estimated:
        found, variances = estimates
        kriged, background = found[:, : self._classes], self._shares
        if self._local:
            local = self._local.at(terms)
            kriged = kriged + np.nan_to_num(local - found[:, self._classes :])
            background = background + (1 - _KEPT_FOR_ALL) * np.nan_to_num(local - background)
        variance = variances[:, : self._classes] @ (1 / (self._sills * self._classes))
        sampled = self._shares > 0
        return Estimated(kriged * sampled, background * sampled, variance)
