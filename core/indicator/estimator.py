"""Class probabilities at any place: from the samples, the covariates and the fitted shrinkage."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..classes import Legend
from ..covariance.clauses import Clauses
from ..covariance.model import VariogramModel
from ..covariates.blending import CovariateForest
from ..covariates.screening import Candidates, harms
from ..kriging.columns import ColumnKriging, Estimates
from ..kriging.modelling import announce
from ..progress import Progress
from ..runtime.parallel import uninterrupted
from ..solver.packing import Multiquadric
from ..space.search import Neighbourhood
from ..space.sites import Sites, diameter
from ..space.splits import Splits
from .basement import Basement
from .class_covariates import ClassCovariates
from .class_models import ClassFits, class_fits
from .probabilities import Estimated, evened


@dataclass(frozen=True)
class IndicatorSettings:
    method: str
    models: Sequence[VariogramModel] | None
    one_model: bool
    constant: float
    neighbourhood: Neighbourhood | None
    threads: int
    blend: bool = False


class ClassEstimator:
    """``index`` is each sample's class."""

    def __init__(
        self,
        sites: Sites,
        index: np.ndarray,
        indicators: np.ndarray,
        legend: Legend,
        shares: np.ndarray,
        candidates: Candidates,
        settings: IndicatorSettings,
        progress: Progress,
    ) -> None:
        self._sites, self._indicators, self._settings = sites, indicators, settings
        self._means, self._classes, self._shares = shares, len(legend), np.zeros(len(legend))
        sampled = indicators.any(axis=0)  # CLASSES may list others.
        self._shares[sampled] = evened(shares[sampled], len(sites))
        fitting = progress.part(0.5 if candidates else 1)

        self._choice = ClassFits([])
        self._models: Sequence[VariogramModel | Multiquadric]
        if settings.method == "multiquadric":
            self._models = [Multiquadric(diameter(sites.points), settings.constant)] * len(legend)
        else:
            self._choice = class_fits(
                sites, indicators, self._shares, legend, settings.models, settings.one_model,
                settings.threads, fitting.part(0.8),
            )  # fmt: skip
            self._models = [fit.model for fit in self._choice.fits]
        self.fits = self._choice.fits
        self._engine = self._plain = self._kriging(indicators, progress)
        self.splits = uninterrupted(lambda: Splits.usual(sites.layout), progress.part(0))
        self.checked, places, held = self._held(self.splits, fitting.part(0.2))
        truth = indicators[sites.of_sample[self.checked]]

        self._shrinkage = max(
            (fit.model.clauses.shrinkage for fit in self.fits), default=(0.0, 0.0)
        )
        if self.fits and not settings.models:
            self._shrinkage = held.best_shrinkage(truth, bool(sites.layout.holes))
            shrunk = {
                id(fit): replace(
                    fit, model=replace(fit.model, clauses=Clauses(shrinkage=self._shrinkage))
                )
                for fit in self.fits
            }
            self.fits = [shrunk[id(fit)] for fit in self.fits]
            announce(self.fits, sites.layout, progress, names=legend.names)

        self._held_out = held, places, truth
        self.with_covariates = self.without_covariates = self._tested(None, [], fitting.part(0))
        """At the ``checked`` samples, from the other sites, lines or holes."""
        self.covariates = None
        if candidates:
            self.covariates = self._helpful(candidates, index, progress.part(0.5))
        if self.covariates:
            self._engine = self._kriging(
                np.hstack([indicators, self.covariates.at_sites]), progress
            )
        self.block, self.basement = self._engine.block, None
        if self.fits and len(self.checked):
            commonest = self.fits[indicators.sum(axis=0).argmax()].model
            self.basement = Basement.under(sites.layout.holes, indicators, commonest)
            self._usual = max(float(np.median(np.nan_to_num(held.variance, nan=1))), 1e-9)

    def _kriging(
        self,
        columns: np.ndarray,
        progress: Progress | None = None,
        models: Sequence[VariogramModel] | None = None,
    ) -> ColumnKriging:
        """Of one or more sets of a column for each class."""
        sets, settings = columns.shape[1] // self._classes, self._settings
        return ColumnKriging(
            self._sites.points,
            columns,
            [*(models or self._models)] * sets,
            self._sites.layout.settled(settings.neighbourhood),
            np.tile(self._means, sets) if settings.method == "simple" else None,
            progress or Progress(),
        )

    def _held(self, splits: Splits, progress: Progress) -> tuple[np.ndarray, np.ndarray, Estimated]:
        """The samples that could be tested, their places among the tested sites, and what kriging
        alone says of them."""
        found = self._plain.left_out(splits.tested, splits.groups, self._settings.threads, progress)
        samples, places = splits.samples(self._sites.of_sample, np.isfinite(found[0]).all(axis=1))
        return samples, places, self._estimated((found[0][places], found[1][places]))

    def _tested(
        self, covariates: ClassCovariates | None, parts: list[np.ndarray], progress: Progress
    ) -> np.ndarray:
        """The ``checked`` samples' probabilities. The choice of the model, the shrinkage and the
        weights are all made anew without each one's fold."""
        (held, places, truth), splits, choice = self._held_out, self.splits, self._choice
        found, holes, rival = np.empty(truth.shape), bool(self._sites.layout.holes), None
        for rows, trained in splits.refits():
            progress.check()
            own, inside = held, np.isin(places, rows)
            if choice.prefers_rival(trained):
                own = rival = rival or self._of_rival(places, progress)
            here, others, shrinkage = own.take(inside), own.take(~inside), self._shrinkage
            if self.fits and not self._settings.models:
                shrinkage = others.best_shrinkage(truth[~inside], holes)
            found[inside] = here.probabilities(shrinkage)
            if covariates:
                known = [each[~inside] for each in parts], truth[~inside]
                covariates.fit(others, *known, any(shrinkage), holes)
                found[inside] = covariates.pooled(here, found[inside], [e[inside] for e in parts])
        return found

    def _of_rival(self, places: np.ndarray, progress: Progress) -> Estimated:
        """Where it reaches no sample, the chosen models stand in."""
        models, splits, held = self._choice.rival, self.splits, self._held_out[0]
        engine = self._kriging(self._indicators, progress, models)
        found = engine.left_out(splits.tested, splits.groups, self._settings.threads, progress)
        own = self._estimated((found[0][places], found[1][places]), models)
        lost = np.isnan(own.variance)
        own.kriged[lost], own.variance[lost] = held.kriged[lost], held.variance[lost]
        return own

    def _helpful(
        self,
        candidates: Candidates,
        index: np.ndarray,
        progress: Progress,
    ) -> ClassCovariates | None:
        held, places, truth = self._held_out
        sites, indicators, threads = self._sites, self._indicators, self._settings.threads
        related = uninterrupted(
            lambda: candidates.related(indicators, np.ones(len(sites), bool)), progress.part(0)
        )
        if not related:
            return None
        forest = None
        if self._settings.blend:
            rows = sites.of_sample, index.astype(np.int64), self._classes
            forest = CovariateForest(sites.points, candidates, *rows, None, threads)
        found = ClassCovariates(
            candidates, related, indicators, self._kriging, forest, threads, progress.part(0.2)
        )
        parts = [each[places] for each in found.left_out(self.splits, progress.part(0.6))]
        tried = self._tested(found, parts, progress.part(0))
        found.fit(held, parts, truth, any(self._shrinkage), bool(sites.layout.holes))
        if harms(
            *(np.square(each - truth).sum(axis=1) for each in (tried, self.without_covariates))
        ):
            return None
        if forest:
            forest.grow(progress.part(0.2))
        self.with_covariates = tried
        return found

    def probabilities(self, points: np.ndarray, cells: np.ndarray) -> list[np.ndarray]:
        estimates = self._engine.estimate(points)
        estimated = self._estimated(estimates)
        found = estimated.probabilities(self._shrinkage)
        if self.covariates:
            parts = self.covariates.at(points, cells, estimates[0][:, self._classes :])
            found = self.covariates.pooled(estimated, found, parts)
        if self.basement:
            found = self.basement.beneath(
                points, found, np.fmin(estimated.variance / self._usual, 1)
            )
        return [found]

    def left_out(self, splits: Splits, progress: Progress) -> tuple[np.ndarray, np.ndarray]:
        """Samples, and their probabilities, under other splits than the usual."""
        samples, places, held = self._held(splits, progress.part(0.3))
        found = held.probabilities(self._shrinkage)
        if self.covariates:
            parts = self.covariates.left_out(splits, progress.part(0.7))
            found = self.covariates.pooled(held, found, [each[places] for each in parts])
        return samples, found

    def _estimated(
        self, estimates: Estimates, models: Sequence[VariogramModel] | None = None
    ) -> Estimated:
        sills = np.array([getattr(each, "sill", 1.0) for each in models or self._models])
        found, variances = (each[:, : self._classes] for each in estimates)
        variance = variances @ (1 / (sills * self._classes))
        return Estimated(found * (self._shares > 0), self._shares, variance)
