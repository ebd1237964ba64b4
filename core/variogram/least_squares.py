"""A kind of variogram model as a vector of parameters, and its fit to binned pairs."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from ..covariance.model import (
    LEAST_SMOOTH_NUGGET,
    Structure,
    VariogramModel,
    correlation,
)
from ..covariance.shapes import SMOOTH_SHAPES
from ..stats.fitting import non_negative_fit
from .pairs import Pairs

# Anisotropy is exp(Σ pᵢ Bᵢ) for these symmetric matrices, which has no angle to wrap around.
_BASIS = np.array(
    [
        [[0.5, 0, 0], [0, -0.5, 0], [0, 0, 0]],
        [[0, 0.5, 0], [0.5, 0, 0], [0, 0, 0]],
        [[0, 0, 0], [0, 0, 0], [0, 0, 1]],
        [[0, 0, 1], [0, 0, 0], [1, 0, 0]],
        [[0, 0, 0], [0, 0, 1], [0, 1, 0]],
    ]
)
_LIMITS = np.array([2.5, 2.5, 6.0, 2.0, 2.0])
_PRIOR_DEVIATIONS = np.array([0.5, 0.5, 4.0, 1.0, 1.0])
# Places among a model's parameters of anisotropy.
HORIZONTAL, VERTICAL, TILT = (0, 1), (2,), (3, 4)


@dataclass(frozen=True)
class Family:
    """A nugget and structures of these shapes, which share one anisotropy.

    Its parameters are the nugget, the contributions, the logarithms of the ranges, and those of
    the five anisotropy parameters that are ``free``.
    """

    pairs: Pairs
    shapes: tuple[str, ...]
    free: tuple[int, ...] = ()

    @property
    def sills(self) -> int:
        """How many parameters are contributions."""
        return len(self.shapes) + 1

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        # A range under the shortest lag cannot be told from a nugget.
        shortest, longest = np.log([1.5 * self.pairs.distance.min(), 2 * self.pairs.diameter])
        count, limits = len(self.shapes), _LIMITS[list(self.free)]
        low = np.concatenate([np.zeros(self.sills), [shortest] * count, -limits])
        return low, np.concatenate([np.full(self.sills, np.inf), [longest] * count, limits])

    def anisotropy(self, x: np.ndarray) -> np.ndarray:
        """All five parameters, from a vector that ends with the free ones."""
        anisotropy = np.zeros(len(_BASIS))
        anisotropy[list(self.free)] = x[len(x) - len(self.free) :]
        return anisotropy

    def prior_residuals(self, x: np.ndarray) -> np.ndarray:
        """The free anisotropy parameters in deviations of their prior, which is centred on none."""
        return (self.anisotropy(x) / _PRIOR_DEVIATIONS)[list(self.free)]

    def model(self, x: np.ndarray) -> VariogramModel:
        nugget, *sills = map(float, x[: self.sills])
        stretch = self._stretch(x)
        structures = tuple(
            Structure.from_metric(shape, sill, stretch @ stretch / np.exp(2 * scale))
            for scale, shape, sill in sorted(zip(x[self.sills :], self.shapes, sills))
        )
        if self.shapes[0] in SMOOTH_SHAPES:
            nugget = max(nugget, LEAST_SMOOTH_NUGGET * sum(sills))
        return VariogramModel(nugget, structures)

    def design(self, geometry: np.ndarray) -> np.ndarray:
        """``[bin, contribution]``, for the parameters that follow the contributions."""
        lags = self.pairs.stand_ins
        distance = np.sqrt(np.square(lags @ self._stretch(geometry)).sum(axis=2))
        rises = [
            1 - correlation(shape, distance / np.exp(scale)).mean(axis=1)
            for shape, scale in zip(self.shapes, geometry)
        ]
        return np.column_stack([np.ones(len(lags)), *rises])

    def fit(self, gamma: np.ndarray, error: np.ndarray, anisotropy: np.ndarray) -> np.ndarray:
        """The parameters of least weighted squares, starting from this anisotropy.

        Contributions are linear, so they are solved for inside the search over the rest.
        """

        def solve(geometry: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            design = self.design(geometry) / error[:, np.newaxis]
            sills = non_negative_fit(design, gamma / error)[0]
            return sills, np.append(design @ sills - gamma / error, self.prior_residuals(geometry))

        low, high = (each[self.sills :] for each in self.bounds())
        scales = itertools.combinations(np.linspace(low[0], high[0], 10)[1:-1], len(self.shapes))
        starts = [np.append(ranges, 0.999 * anisotropy[list(self.free)]) for ranges in scales]
        best = min(starts, key=lambda x: np.square(solve(x)[1]).sum())
        best = optimize.least_squares(
            lambda x: solve(x)[1], best, bounds=(low, high), ftol=1e-4, xtol=1e-3, max_nfev=30
        ).x
        return np.append(solve(best)[0], best)

    def _stretch(self, x: np.ndarray) -> np.ndarray:
        values, vectors = np.linalg.eigh(np.tensordot(self.anisotropy(x), _BASIS, 1))
        dimensions = self.pairs.stand_ins.shape[-1]
        return ((vectors * np.exp(values)) @ vectors.T)[:dimensions, :dimensions]


def without_anisotropy() -> np.ndarray:
    return np.zeros(len(_BASIS))
