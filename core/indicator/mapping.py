"""From labelled samples to each class's probability at the targets, and its cross-validation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..classes import Legend, checked_shares
from ..covariance.text import ModelLike, parse_models
from ..covariates.covariate import Covariates, covariates_at
from ..covariates.screening import Candidates, announce_unused
from ..declustering import cell_weights
from ..errors import VariolithError, listing
from ..progress import Progress
from ..runtime.parallel import uninterrupted
from ..space.checking import checked_samples, usable
from ..space.reference_surface import ReferenceSurface
from ..space.sites import Sites
from ..space.splits import Splits
from ..space.targets import Targets
from ..stats.class_scores import ClassValidation
from ..stats.honesty import INDICATOR_REMEDY, Honesty
from ..tables.class_lists import UNLOGGED, ClassList, coded
from .estimator import ClassEstimator, IndicatorSettings


@dataclass(frozen=True)
class ClassSamples:
    legend: Legend
    points: np.ndarray
    """In the targets' own coordinates."""
    index: np.ndarray
    sites: Sites
    indicators: np.ndarray
    """``[site, class]``."""
    kept: np.ndarray
    """Flags for these among the samples that were given."""

    @classmethod
    def of(
        cls,
        points: np.ndarray,
        labels: np.ndarray,
        classes: ClassList,
        where: Targets,
        surface: ReferenceSurface | None,
        progress: Progress,
    ) -> ClassSamples:
        kept = usable(points, labels)
        points, labels = checked_samples(points, labels, progress)
        legend, index = coded(labels, classes, progress)
        if (left_out := index < 0).any():
            progress.info(f"CLASSES does not list '{UNLOGGED}', so that core is left out.")
            kept[kept], points, index = ~left_out, points[~left_out], index[~left_out]
        if len(present := np.unique(index)) < 2:
            name = legend.names[present[0]] if len(present) else UNLOGGED
            raise VariolithError(
                f"The field is constant: every sample is of the one class '{name}', so there is "
                "nothing to map. Choose another field (FIELD)."
            )
        points = where.match(points, progress)
        sites = Sites.of(points, where.crs, progress, surface=surface)
        indicators = sites.averaged(index[:, np.newaxis] == np.arange(len(legend)))
        return cls(legend, points, index.astype(np.uint8), sites, indicators, kept)

    def shares(self, given: Sequence[float] | None, progress: Progress) -> np.ndarray:
        """Those that are ``given``, or else the declustered ones."""
        if given is None:
            weights = uninterrupted(lambda: cell_weights(self.sites.points), progress)
            return np.asarray(np.average(self.indicators, axis=0, weights=weights))
        shares = checked_shares(given, len(self.legend), "PROPORTIONS")
        if len(absent := np.flatnonzero((shares > 0) & ~self.indicators.any(axis=0))):
            names = listing(self.legend.names[k] for k in absent)
            raise VariolithError(f"PROPORTIONS gives a share to {names}, which no sample has.")
        return shares


class ClassMapping:
    def __init__(
        self,
        samples: ClassSamples,
        given_points: np.ndarray,
        where: Targets,
        shares: np.ndarray,
        model: ModelLike | Sequence[ModelLike] | None,
        covariates: Covariates | None,
        settings: IndicatorSettings,
        progress: Progress,
    ) -> None:
        """``given_points`` are those to which the covariates' values belong."""
        self._samples, self._where, self._threads = samples, where, settings.threads
        every = np.asarray(given_points, float)
        known = covariates_at(samples.sites, covariates, every, samples.kept, where)
        candidates = Candidates(known, len(samples.sites), progress)
        if settings.method == "multiquadric" and model:
            progress.warn("The multiquadric needs no variogram, so MODEL is unused.")
        elif model:
            settings = replace(settings, models=parse_models(model, len(samples.legend), "class"))
        self._estimator = ClassEstimator(
            samples.sites, samples.index, samples.indicators, samples.legend, shares, candidates,
            settings, progress,
        )  # fmt: skip
        self.fits, helping = self._estimator.fits, self._estimator.covariates
        self.used = helping.terms.sources if helping else []
        """The names of the covariates that help."""
        announce_unused(candidates.names, self.used, progress)
        if helping and helping.forest:
            progress.info(helping.forest.words(helping.forest_weight))

    def probabilities(self, progress: Progress) -> np.ndarray:
        """A map for each class."""
        where, estimator = self._where, self._estimator
        if gaps := estimator.covariates and estimator.covariates.terms.gaps(where):
            progress.warn(
                f"{gaps:,} of {where.count:,} cells lie in a covariate's gaps, and are "
                "interpolated without the covariates."
            )
        frame = self._samples.sites.frame
        found = where.evaluate(
            estimator.probabilities, frame, estimator.block, self._threads, progress
        )[0]
        if basement := estimator.basement:
            k = basement.index
            mapped = np.nansum(found[k]) / max(np.isfinite(found[k]).sum(), 1)
            grown = mapped > 2 * self._samples.indicators[:, k].mean()
            (progress.warn if grown else progress.info)(
                f"{basement.stopped.sum():,} of {len(basement.toes):,} holes end in "
                f"'{self._samples.legend.names[k]}', which is taken to go on beneath them. So its "
                "volume depends on the bottom of the grid. If the holes are deeper than their "
                "logs, give their depths in the collar table."
            )
        return found

    def validated(
        self, threshold: float, progress: Progress
    ) -> tuple[ClassValidation, ClassValidation | None]:
        """Of left-out samples; and the same without the covariates, if there are any."""
        estimator, index, sites = self._estimator, self._samples.index, self._samples.sites
        validation = ClassValidation(index[estimator.checked], estimator.with_covariates, threshold)
        without = None
        if self.used:
            without = replace(validation, probability=estimator.without_covariates)
            progress.info(
                f"The Brier score of left-out samples is {validation.brier:.3f} with the "
                f"covariates, and {without.brier:.3f} without."
            )
        none = progress.part(0)
        if far := uninterrupted(lambda: Splits.far(sites.layout, self._where, sites.frame), none):
            samples, probability = estimator.left_out(far, none)
            there = ClassValidation(index[samples], probability, threshold)
            validation = replace(validation, far={far.place: there} if len(samples) else {})
        if len(validation.actual) and (found := Honesty.of_classes(validation)).fault:
            progress.warn(found.warning(INDICATOR_REMEDY))
        return validation, without
