"""Local distributions at any place: kriged indicators, pooled with kriged normal scores.

An indicator alone wastes what the samples know: at a high cutoff, a neighbour just under it counts
as much as a clean one. Normal scores use those values, and take the covariates.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable

import numpy as np
from scipy import optimize, special

from ..covariance.model import VariogramModel
from ..covariates.blending import WITH_FOREST, CovariateForest, blend_weights, fading, near_variance
from ..covariates.screening import Candidates, announce_unused, harms
from ..covariates.terms import Terms
from ..kriging.columns import ColumnKriging, Estimates
from ..kriging.mapping import DriftMapping
from ..kriging.mixture import Known
from ..kriging.variable import KrigingSettings
from ..progress import Progress
from ..runtime.parallel import uninterrupted
from ..space.search import Neighbourhood
from ..space.sites import Sites
from ..space.splits import Splits
from ..space.targets import Targets
from ..stats.ccdf import correct_order
from ..stats.distribution import Distribution

_PRIOR = 0.5  # For each cutoff, the weight of the guess that both do equally well: a few samples'.


class CcdfEstimator:
    """Of ``[sample, scenario]`` values. ``share`` is the normal scores', or None to fit it."""

    def __init__(
        self,
        sites: Sites,
        values: np.ndarray,
        samples: Distribution,
        cutoffs: np.ndarray,
        models: Sequence[VariogramModel],
        share: float | None,
        candidates: Candidates,
        blend: bool,
        neighbourhood: Neighbourhood | None,
        threads: int,
        progress: Progress,
    ) -> None:
        below = sites.averaged(np.column_stack([(values <= each).mean(axis=1) for each in cutoffs]))
        search, self._threads = sites.layout.settled(neighbourhood), threads
        self._engine = ColumnKriging(sites.points, below, models, search, None, progress)
        self.splits = splits = uninterrupted(lambda: Splits.usual(sites.layout), progress.part(0))
        kriged = self._engine.left_out(splits.tested, splits.groups, threads, progress.part(0.1))
        self.block, self._near = self._engine.block, near_variance(kriged[1][:, 0])
        self.share, self._scores, self._forest = 0.0, None, None
        self.held = self._pooled(kriged, None, None)
        """``[tested site, cutoff]``."""
        reached, truth = np.isfinite(self.held[:, 0]), below[splits.tested]
        if (share == 0 and not candidates) or not reached.any():
            announce_unused(candidates.names, (), progress)
            return

        scores = sites.averaged(
            special.ndtri((samples.below(values) + samples.at_most(values)) / 2)
        )
        settings = KrigingSettings(None, None, False, False, None, neighbourhood, threads)
        self._scores = DriftMapping(
            sites, scores, Terms([], len(sites)), candidates, settings, False,
            progress.part(0.5).quiet(),
        )  # fmt: skip
        known = self._scores.left_out(self._scores.splits, progress.part(0.1)).known
        self._thresholds = uninterrupted(lambda: _thresholds(known, truth), progress.part(0))
        self.share = 1.0
        pull = (self._pooled(kriged, known, None) - self.held)[reached]
        self.share = share or _best_share(pull, (truth - self.held)[reached], truth.mean(axis=0))
        self.held = self._pooled(kriged, known, None)

        if blend and candidates:
            rows = sites.of_sample, np.searchsorted(cutoffs, values[:, 0]), len(cutoffs) + 1
            forest = CovariateForest(
                sites.points, candidates, *rows, samples.at_most(values[:, 0]), threads
            )
            if forest.covariates:
                shares = forest.left_out(splits, progress.part(0.3))
                parts = self.held, shares.cumsum(axis=1)[:, :-1]
                self._forest_weight = blend_weights(parts, truth, WITH_FOREST)[1]
                tried = self._pooled(kriged, known, shares)
                if not harms(*(np.square(each - truth).sum(axis=1) for each in (tried, self.held))):
                    self._forest, self.held = forest, tried
                    progress.info(forest.words(self._forest_weight))
        announce_unused(candidates.names, self.used, progress)

    @property
    def used(self) -> list[str]:
        """The names of the covariates that help."""
        in_forest = [each.name for each in self._forest.covariates] if self._forest else []
        return list(dict.fromkeys([*(self._scores.used if self._scores else ()), *in_forest]))

    def estimator(
        self, where: Targets, progress: Progress
    ) -> Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]:
        """From points and their cells to ``[target, cutoff]`` probabilities, and the largest
        correction that each one's indicators needed."""
        scores = self._scores.estimator(where, progress.part(0)) if self._scores else None
        if forest := self._forest:
            forest.grow(progress)

        def at(points: np.ndarray, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            kriged = self._engine.estimate(points)
            known = scores(points, cells).known if scores else None
            change = np.abs(correct_order(kriged[0]) - kriged[0]).max(axis=1)
            return self._pooled(kriged, known, forest.at(points, cells) if forest else None), change

        return at

    def left_out(self, splits: Splits, progress: Progress) -> np.ndarray:
        """As ``held``, under other splits."""
        part = progress.part(1 / 3)
        return self._pooled(
            self._engine.left_out(splits.tested, splits.groups, self._threads, part),
            self._scores.left_out(splits, part).known if self._scores else None,
            self._forest.left_out(splits, part) if self._forest else None,
        )

    def _pooled(
        self, kriged: Estimates, known: Known | None, shares: np.ndarray | None
    ) -> np.ndarray:
        """Only the indicators honour the samples, so the others fade out near them."""
        ccdf, away = correct_order(kriged[0]), fading(kriged[1][:, :1], self._near)
        if known:
            own = np.column_stack([known.cumulative(each) for each in self._thresholds])
            ccdf = ccdf + self.share * away * np.nan_to_num(own - ccdf)
        if shares is not None:
            ccdf = ccdf + self._forest_weight * away * (shares.cumsum(axis=1)[:, :-1] - ccdf)
        return np.maximum.accumulate(ccdf.clip(0, 1), axis=1)


def _thresholds(known: Known, truth: np.ndarray) -> list[float]:
    """The scores under which as many left-out samples are expected as lie under each cutoff. Real
    tails are not Gaussian, and a cutoff's own normal score would miscount the rare values."""
    reached = np.isfinite(known.cumulative(0.0))

    def solved(share: float) -> float:
        def excess(score: float) -> float:
            return float(known.cumulative(score)[reached].mean() - share)

        if not (reached.any() and 1e-9 < share < 1 - 1e-9):
            return -1e3 if share < 0.5 else 1e3
        return float(optimize.brentq(excess, -1e3, 1e3, xtol=1e-6))

    return [solved(each[reached].sum() / max(reached.sum(), 1)) for each in truth.T]


def _best_share(pull: np.ndarray, errors: np.ndarray, shares: np.ndarray) -> float:
    """The one with the least Brier score. Each cutoff counts alike, however rare its event."""
    varied = (shares > 0) & (shares < 1)
    weights, prior = varied / np.maximum(shares * (1 - shares), 1e-12), _PRIOR * len(shares)
    best = ((pull * errors).sum(axis=0) @ weights + prior / 2) / (
        (pull**2).sum(axis=0) @ weights + prior
    )
    return round(float(np.clip(best, 0.01, 1)), 2)
