"""What covariates add to kriged class probabilities, if left-out samples show that they do."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Callable

import numpy as np

from ..covariates.blending import WITH_FOREST, CovariateForest, blend_weights, fading, near_variance
from ..covariates.covariate import SiteCovariate
from ..covariates.screening import Candidates
from ..covariates.terms import Terms
from ..kriging.columns import ColumnKriging
from ..progress import Progress
from ..runtime.parallel import map_ordered, uninterrupted
from ..space.splits import Splits
from .local_shares import LocalShares
from .probabilities import Estimated

_KEPT_FOR_ALL = 0.1  # Of the background, however sure the covariates are.
# Of the correction, at a usual left-out sample. It grows with the variance, up to 1. None is 0,
# since those samples cannot show what covariates tell farther away.
_WEIGHTS = (1.0, 0.75, 0.5, 0.25)


class ClassCovariates:
    """A regression gives local shares. Where those differ from their own kriged value, the samples
    around have missed something, and a part of that difference corrects the kriged indicators.

    The variograms stay those of the indicators. A fit to the residuals predicts no better, and
    would not serve in a covariate's gaps.
    """

    def __init__(
        self,
        candidates: Candidates,
        related: Sequence[SiteCovariate],
        indicators: np.ndarray,
        kriging: Callable[[np.ndarray], ColumnKriging],
        forest: CovariateForest | None,
        threads: int,
        progress: Progress,
    ) -> None:
        """``kriging`` makes the engine for ``[site, class]`` columns."""
        self._candidates, self._indicators, self._kriging = candidates, indicators, kriging
        self.terms, self.forest, self._threads = self._terms(related), forest, threads
        table = np.nan_to_num(self.terms.table)
        self._local = uninterrupted(lambda: LocalShares.fit(table, indicators), progress)
        self.at_sites = self._shares(self._local, self.terms)
        self._weight, self._shrinkage, self._near, self._usual = 1.0, (0.0, 0.0), 1.0, 1.0

    def _terms(self, covariates: Sequence[SiteCovariate]) -> Terms:
        forms = [self._candidates.terms[each] for each in covariates]
        return self._candidates.drift(Terms([], len(self._indicators)), forms)

    def _shares(self, local: LocalShares, terms: Terms) -> np.ndarray:
        overall = self._indicators.mean(axis=0)
        return np.where(terms.covered[:, np.newaxis], local.at(terms.table), overall)

    def at(self, points: np.ndarray, cells: np.ndarray, kriged: np.ndarray) -> list[np.ndarray]:
        """The local shares, their ``kriged`` values, and any forest's: what ``pooled`` takes."""
        local = self._local.at(self.terms.at(points, cells))
        return [local, kriged, *([self.forest.at(points, cells)] if self.forest else [])]

    def left_out(self, splits: Splits, progress: Progress) -> list[np.ndarray]:
        """The same at the tested sites, with the screening and the fits done without them."""

        def refit(split: tuple[np.ndarray, np.ndarray], part: Progress) -> list[np.ndarray]:
            sites, trained = splits.tested[split[0]], split[1]
            terms = self._terms(self._candidates.related(self._indicators, trained))
            table = np.nan_to_num(terms.table[trained])
            local = LocalShares.fit(table, self._indicators[trained], self._local.ridge)
            engine = self._kriging(self._shares(local, terms))
            return [local.at(terms.table[sites]), engine.left_out(sites, splits.groups, 1, part)[0]]

        found = np.empty((2, len(splits.tested), self._indicators.shape[1]))
        refits, part = list(splits.refits()), progress.part(0.5 if self.forest else 1)
        for (rows, _), own in zip(refits, map_ordered(refit, refits, self._threads, part)):
            found[:, rows] = own
        return [*found, *([self.forest.left_out(splits, part)] if self.forest else [])]

    def fit(
        self,
        plain: Estimated,
        held: list[np.ndarray],
        truth: np.ndarray,
        shrinks: bool,
        holes: bool,
    ) -> None:
        """From left-out samples: the correction's weight and shrinkage, and the forest's weight."""

        def tried(weight: float) -> tuple[float, float, tuple[float, float]]:
            own = self._corrected(plain, held, weight)
            shrinkage = own.best_shrinkage(truth, holes) if shrinks else (0.0, 0.0)
            return np.square(own.probabilities(shrinkage) - truth).sum(), weight, shrinkage

        self._usual = max(float(np.median(plain.variance)) if len(truth) else 0.0, 1e-12)
        _, self._weight, self._shrinkage = min(map(tried, _WEIGHTS))
        self._near = near_variance(plain.variance)
        if self.forest:
            own = self._corrected(plain, held, self._weight).probabilities(self._shrinkage)
            # Never less than usual: kriging wins between near samples, and not far from them.
            fitted = blend_weights([own, held[2]], truth, WITH_FOREST)
            self.forest_weight = max(fitted[1], WITH_FOREST[1])

    def pooled(self, plain: Estimated, without: np.ndarray, parts: list[np.ndarray]) -> np.ndarray:
        """``without`` are the probabilities of ``plain``, which hold in the covariates' gaps."""
        found = self._corrected(plain, parts, self._weight).probabilities(self._shrinkage)
        found = np.where(np.isnan(parts[0]), without, found)
        if not self.forest:
            return found
        own = self.forest_weight * fading(plain.variance, self._near)[:, np.newaxis]
        return np.asarray((1 - own) * found + own * parts[2])

    def _corrected(self, plain: Estimated, parts: list[np.ndarray], weight: float) -> Estimated:
        (local, kriged, *_), sampled = parts, plain.background > 0
        pull = (1 - _KEPT_FOR_ALL) * np.nan_to_num(local - plain.background)
        weights = np.minimum(weight * plain.variance / self._usual, 1)[:, np.newaxis]
        return replace(
            plain,
            kriged=plain.kriged + weights * np.nan_to_num(local - kriged) * sampled,
            background=plain.background + pull * sampled,
        )
