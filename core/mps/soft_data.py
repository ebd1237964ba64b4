"""All that a simulation knows beside its samples and its image, as one map of probabilities."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..classes import Legend
from ..grid import picture
from ..progress import Progress
from ..space.hard_data import HardData
from ..space.reference_surface import Flattening
from .calibration import Calibration
from .soft_kernels import Soft
from .soft_maps import SOFT_MAP, SOFT_POINTS, SoftPoints, doubt_of
from .steering import Steering

_NONE = np.empty(0, np.int64)


@dataclass(frozen=True)
class SoftSummary:
    picture: np.ndarray
    """The probability of the class ``shown``, on the middle level and thinned out."""
    shown: int
    covariates: list[str]
    doubts: list[str]
    """What the samples have against them."""
    from_samples: bool
    """Whether a map among them was made from the samples."""


@dataclass
class SoftData:
    """Maps are ``[class, level, row, column]`` on the flattened grid, with NaN where unknown.

    Several sources are taken to be independent, given the class.
    """

    steering: Steering
    points: SoftPoints | None
    calibration: Calibration | None
    flat: Flattening
    prior: np.ndarray
    threads: int
    covariates: list[str] = field(default_factory=list)
    """Those that help, once ``whole`` has been called."""
    doubts: list[str] = field(default_factory=list)

    def whole(
        self, active: np.ndarray, hard: HardData, legend: Legend, progress: Progress
    ) -> np.ndarray | None:
        """It warns of probabilities that the samples contradict, and drops useless covariates."""
        wanted, sources = hard.added_to(active), {}
        if self.steering.soft is not None:
            sources[SOFT_MAP] = self.steering.soft
        if self.points:
            spread = self.points.spread(self.prior, wanted, _NONE, self.threads, progress.part(0.3))
            sources[SOFT_POINTS] = spread
        self.doubts = [
            found for k, each in sources.items() if (found := doubt_of(each, hard, legend, k))
        ]
        for doubt in self.doubts:
            progress.warn(doubt)
        maps = list(sources.values())
        if self.calibration:
            calibrated, self.covariates = self._calibrated(
                self.calibration, wanted, _NONE, progress.part(0.7)
            )
            maps += [calibrated] * bool(self.covariates)
            self.calibration = self.calibration if self.covariates else None
        return self._joined(maps)

    def without(
        self, out: np.ndarray, hard: HardData, active: np.ndarray, progress: Progress
    ) -> np.ndarray | None:
        """As it would be without the samples that are flagged ``out``.

        No soft point in a sampled cell takes part, since it may be the same well.
        """
        maps, wanted = [], hard.added_to(active)
        sampled = np.ravel_multi_index(tuple(hard.cells.T), active.shape)
        if self.steering.soft is not None and not self.steering.soft_from_samples:
            maps.append(self.steering.soft)
        if self.points:
            maps.append(
                self.points.spread(self.prior, wanted, sampled, self.threads, progress.part(0))
            )
        if self.calibration:
            maps.append(self._calibrated(self.calibration, wanted, sampled[out], progress)[0])
        return self._joined(maps)

    def _calibrated(
        self, engine: Calibration, wanted: np.ndarray, left_out: np.ndarray, progress: Progress
    ) -> tuple[np.ndarray, list[str]]:
        left = np.zeros(wanted.shape, bool)
        left.flat[left_out] = True
        true = self.flat.back(wanted), np.flatnonzero(self.flat.back(left))
        maps, used = engine.probabilities(self.prior, *true, progress)
        return self.flat.forward(maps), used

    def _joined(self, maps: list[np.ndarray]) -> np.ndarray | None:
        """By the tau model. Cells where the sources leave no class possible are unknown."""
        if not maps or not self.steering.tau:
            return None
        prior = self.prior.astype(np.float32).reshape(-1, 1, 1, 1)
        ratios, known = np.ones(maps[0].shape, np.float32), np.zeros(maps[0].shape[1:], bool)
        for each in maps:
            known |= (own := np.isfinite(each).all(axis=0))
            np.multiply(ratios, each / np.maximum(prior, 1e-6), out=ratios, where=own)
        ratios /= np.maximum((ratios * (prior > 0)).max(axis=0), 1e-30)
        odds = prior * np.minimum(ratios, 1) ** self.steering.tau
        total = odds.sum(axis=0)
        known &= total > 0
        return np.asarray(odds / np.where(known, total, np.nan)) if known.any() else None

    def summary(self, maps: np.ndarray | None) -> SoftSummary | None:
        """For the report, which shows the rarest class."""
        if maps is None:
            return None
        k, made = int(self.prior.argmin()), self.steering.soft_from_samples
        return SoftSummary(picture(self.flat.back(maps[k])), k, self.covariates, self.doubts, made)

    def for_kernels(self, maps: np.ndarray | None, margin: np.ndarray) -> Soft:
        """On the grid padded by ``margin``."""
        if maps is None:
            return Soft.none(self.prior)
        padding = [*((each, each) for each in margin), (0, 0)]
        table = np.pad(np.moveaxis(np.nan_to_num(maps, nan=-1), 0, -1), padding, constant_values=-1)
        table = np.ascontiguousarray(table, np.float32).reshape(-1, len(self.prior))
        return Soft(table, self.prior)
