"""The samples of a Gaussian simulation: by site, in normal scores, with their way back."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from ..declustering import cell_weights
from ..errors import VariolithError
from ..space.sites import Sites
from ..stats.normal_scores import NormalScores
from .bootstrap import Bootstrap


@dataclass(frozen=True)
class Conditioning:
    """One variable at the sites that have it."""

    sites: np.ndarray
    values: np.ndarray
    """``[site, scenario]``."""
    weights: np.ndarray
    limits: tuple[float | None, float | None] = None, None
    bootstrap: Bootstrap | None = None
    _transforms: dict[int, NormalScores] = field(default_factory=dict, repr=False, compare=False)

    @classmethod
    def of(
        cls,
        what: str,
        sites: Sites,
        values: np.ndarray,
        weights: np.ndarray | None,
        limits: tuple[float | None, float | None] = (None, None),
    ) -> Conditioning:
        """From ``[sample, scenario]`` values with NaN for gaps. Duplicates pool their weights,
        which by default are those of cell declustering."""
        known = np.isfinite(values).all(axis=1)
        own, used = sites.among(known)
        means, pooled = own.averaged(values[known]), np.ones(len(own))
        if weights is not None:
            pooled = np.bincount(own.of_sample, weights[known]).astype(float)
        elif len(own) > 1:
            pooled = cell_weights(own.points)
        counted = means[pooled > 0]
        if len(counted) < 2 or not np.ptp(counted, axis=0).all():
            raise VariolithError(
                f"{what} is constant, or has fewer than two values with a weight, so there is no "
                "distribution to simulate."
            )
        lowest, highest = limits
        if (lowest is not None and lowest > means.min()) or (
            highest is not None and highest < means.max()
        ):
            raise VariolithError(
                f"MINIMUM and MAXIMUM must enclose the samples, which run from {means.min():g} to "
                f"{means.max():g}."
            )
        return cls(used, means, pooled, limits)

    def reweighed(self, weights: np.ndarray) -> Conditioning:
        return replace(self, weights=weights, _transforms={})

    def scenario(self, realization: int) -> np.ndarray:
        """Realizations take the scenarios in turn."""
        return self.values[:, realization % self.values.shape[1]]

    def weights_of(self, realization: int) -> np.ndarray:
        if not self.bootstrap:
            return self.weights
        return np.asarray(self.weights * self.bootstrap.factors(realization)[self.sites])

    def transform(self, realization: int) -> NormalScores:
        if self.bootstrap:
            return NormalScores(self.scenario(realization), self.weights_of(realization))
        scenario = realization % self.values.shape[1]
        if scenario not in self._transforms:
            self._transforms[scenario] = NormalScores(self.scenario(scenario), self.weights)
        return self._transforms[scenario]

    def scores(self, realization: int) -> np.ndarray:
        return self.transform(realization).forward(self.scenario(realization))

    def in_units(self, scores: np.ndarray, realization: int) -> np.ndarray:
        """Beyond the samples, values run evenly in probability out to the limits."""
        transform = self.transform(realization)
        values = transform.backward(scores)
        for sign, end, limit in zip((1, -1), (0, -1), self.limits):
            if limit is not None:
                beyond = sign * scores < sign * transform.scores[end]
                part = special.ndtr(sign * scores[beyond]) / special.ndtr(
                    sign * transform.scores[end]
                )
                values[beyond] = limit + part * (transform.values[end] - limit)
        return values


def checked_weights(
    weights: np.ndarray | None, points: np.ndarray, values: np.ndarray
) -> np.ndarray:
    """One for each sample. ``decluster`` gives none for those without a place or a value."""
    if weights is None:
        return np.ones(len(points))
    given, weights = np.asarray(weights, float), np.full(len(points), np.nan)
    usable = np.isfinite(np.column_stack([points, values.reshape(len(points), -1)])).all(axis=1)
    if given.shape not in (weights.shape, (usable.sum(),)):
        raise VariolithError(f"There are {len(points):,} samples, but {given.size:,} weights.")
    weights[slice(None) if len(given) == len(points) else usable] = given
    if (weights < 0).any():
        raise VariolithError(
            f"{np.sum(weights < 0):,} weights (WEIGHT_FIELD) are negative. Use the field that "
            "'Decluster samples' makes."
        )
    if not (weights > 0).any():
        raise VariolithError("The weights (WEIGHT_FIELD) are all zero or missing.")
    return weights
