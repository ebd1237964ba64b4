"""The doubt in the samples' histogram, as other weights for each realization."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..covariance.model import VariogramModel
from ..runtime.randomness import stream
from ..space.search import cells_of, in_space

_OF_RANGE = 0.5  # Samples closer than this share of the range are too alike to be resampled apart.
_FEWEST_GROUPS = 20  # With fewer, a resampled histogram would hang on one or two of them.


@dataclass(frozen=True)
class Bootstrap:
    """A Bayesian bootstrap of groups of sites. Those within half a range tell much the same."""

    group: np.ndarray
    """Of each site."""
    seed: int

    @classmethod
    def of(cls, points: np.ndarray, model: VariogramModel, seed: int) -> Bootstrap:
        group, size = np.arange(len(points)), _OF_RANGE
        if model.dominant and len(points) > _FEWEST_GROUPS:
            reduced = in_space(points) @ model.dominant.reduction().T
            while (group := cells_of(reduced, size)[1]).max() < _FEWEST_GROUPS and size > 1e-6:
                size /= 1.3
        return cls(group, seed)

    def factors(self, realization: int) -> np.ndarray:
        """On each site's weight."""
        drawn = stream(self.seed, realization, 2).exponential(size=self.group.max() + 1)
        return np.asarray(drawn[self.group])
