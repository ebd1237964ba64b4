"""The forest that BLEND adds: on the covariates that pass the screening, and the coordinates."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from ..errors import quoted
from ..forest.forest import TREES, Forest
from ..forest.kernels import MOST_CLASSES
from ..progress import Progress
from ..runtime.parallel import map_ordered
from ..space.splits import Splits
from .covariate import SiteCovariate
from .screening import Candidates

WITH_FOREST = 2 / 3, 1 / 3
"""The usual weights of a kriging and of the forest."""

_STEPS = 6  # Weights are sixths. Finer ones would only fit the noise of the left-out samples.
_STANDARD_ERRORS = 2.0  # Weights that are fitted freely predict worse than the usual ones.
_TRIAL_TREES = 50  # For each fold. At a third of the weight, their noise is then lost in a score.
_AZIMUTHS = np.radians([0, 45, 90, 135])  # Splits along x and y alone would show in the map.
_NEAR = 0.25  # A quantile of left-out samples' variance, within which a sample takes over.


class CovariateForest:
    """``site`` is each row's. ``scores`` is None for classes, which are then the ``bins``."""

    def __init__(
        self,
        points: np.ndarray,
        candidates: Candidates,
        site: np.ndarray,
        bins: np.ndarray,
        count: int,
        scores: np.ndarray | None,
        threads: int,
    ) -> None:
        self._points, self._candidates, self._threads = points, candidates, threads
        self._site, self._bins, self._count, self._scores = site, bins, count, scores
        self._response = np.zeros((len(points), count if scores is None else 1))
        self._response[site, bins * (scores is None)] = 1 if scores is None else scores
        self.covariates = candidates.related(self._response, np.ones(len(points), bool))
        self._codes = {each: _commonest(each.at_sites) for each in candidates.terms if each.classes}

    def words(self, weight: float) -> str:
        names = quoted(each.name for each in self.covariates)
        return f"A forest on the coordinates and {names} has {100 * weight:.0f} % of the weight."

    def grow(self, progress: Progress) -> None:
        """For ``at``. The covariates are read at the targets now, on the caller's thread."""
        for each in self.covariates:
            progress.check()
            each.at(np.zeros(1, np.int64))
        every = np.ones(len(self._points), bool)
        self._forest = self._grown(self.covariates, every, TREES, self._threads, progress)

    def at(self, points: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """``[target, bin]`` probabilities."""
        values = [each.at(cells) for each in self.covariates]
        return self._forest.shares(self._features(self.covariates, values, points), points)

    def left_out(self, splits: Splits, progress: Progress) -> np.ndarray:
        """The same at the tested sites, from forests whose screening did not see them either."""

        def refit(split: tuple[np.ndarray, np.ndarray], part: Progress) -> np.ndarray:
            rows, trained = split
            covariates = self._candidates.related(self._response, trained)
            forest = self._grown(covariates, trained, _TRIAL_TREES, 1, part)
            return forest.shares(self._at_sites(covariates, splits.tested[rows]))

        found, refits = np.empty((len(splits.tested), self._count)), list(splits.refits())
        for (rows, _), own in zip(refits, map_ordered(refit, refits, self._threads, progress)):
            found[rows] = own
        return found

    def _grown(
        self,
        covariates: Sequence[SiteCovariate],
        trained: np.ndarray,
        trees: int,
        threads: int,
        progress: Progress,
    ) -> Forest:
        rows = trained[self._site]
        features = self._at_sites(covariates, self._site[rows])
        of_classes = np.zeros(features.shape[1], bool)
        of_classes[: len(covariates)] = [each.classes for each in covariates]
        scores = None if self._scores is None else self._scores[rows]
        return Forest.grown(
            features, of_classes, self._bins[rows], self._count, scores, trees, threads, progress
        )

    def _at_sites(self, covariates: Sequence[SiteCovariate], sites: np.ndarray) -> np.ndarray:
        values = [each.at_sites[sites] for each in covariates]
        return self._features(covariates, values, self._points[sites])

    def _features(
        self, covariates: Sequence[SiteCovariate], values: list[np.ndarray], points: np.ndarray
    ) -> np.ndarray:
        columns = [
            _numbered(own, self._codes[each]) if each.classes else own
            for each, own in zip(covariates, values)
        ]
        x, y, *z = (points - self._points[0]).T
        return np.column_stack([*columns, *(x * np.sin(a) + y * np.cos(a) for a in _AZIMUTHS), *z])


def blend_weights(
    parts: Sequence[np.ndarray], truth: np.ndarray, usual: Sequence[float]
) -> np.ndarray:
    """For left-out samples' ``[sample, event]`` probabilities: the ``usual`` weights, unless others
    have a clearly lower Brier score, as where a covariate all but gives the answer."""
    errors = np.array(parts) - truth
    errors = errors[:, np.isfinite(errors).all(axis=(0, 2))]
    steps = itertools.product(range(_STEPS + 1), repeat=len(parts))
    tried = np.array([usual, *(np.divide(each, _STEPS) for each in steps if sum(each) == _STEPS)])
    if errors.shape[1] < 2:
        return np.asarray(tried[0])
    scores = np.einsum("wi,sij,wj->ws", tried, np.einsum("isk,jsk->sij", errors, errors), tried)
    gains = scores[0] - scores
    sure = gains.mean(axis=1) - _STANDARD_ERRORS * gains.std(axis=1) / np.sqrt(gains.shape[1])
    return np.asarray(tried[sure.argmax()])


def near_variance(left_out: np.ndarray) -> float:
    """From the kriging variances of left-out samples, the one under which a part that does not
    honour the samples fades out."""
    known = left_out[np.isfinite(left_out)]
    return max(float(np.quantile(known, _NEAR)) if len(known) else 0.0, 1e-300)


def fading(variance: np.ndarray, near: float) -> np.ndarray:
    """1, but for the places near a sample, and 0 at one."""
    share = np.fmin(variance / near, 1)
    return np.asarray(share * (share > 1e-9))


def _commonest(codes: np.ndarray) -> np.ndarray:
    found, counts = np.unique(codes[np.isfinite(codes)], return_counts=True)
    return np.sort(found[np.argsort(-counts, kind="stable")[:MOST_CLASSES]])


def _numbered(values: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """A class that is none of the ``codes`` is a gap."""
    place = np.minimum(np.searchsorted(codes, values), len(codes) - 1)
    return np.where(codes[place] == values, place, np.nan)
