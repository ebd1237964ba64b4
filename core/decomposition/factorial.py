"""Exact factorial kriging of a raster, with every cell as a neighbour.

C w = z is solved by conjugate gradients, and factor k is C_k w. On a grid a product with C is a
convolution, done on a padded grid so that nothing wraps around. No-data is masked out.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..covariance.model import VariogramModel
from ..progress import Progress
from ..runtime.jit import kernel
from .convolution import (
    Convolver,
    bartlett,
    bohman,
    covariance_table,
    padded_shape,
    table_spectrum,
    window_table,
)

MOST_ITERATIONS = 4000
ACCEPTABLE_ERROR = 0.01
"""At this error, each factor is within about 1 % of its spread from the exact one."""

# In ranges, to a covariance of 1e-15.
_REACH = {"sph": 1.0, "cub": 1.0, "gau": 3.5, "mat": 8.5, "exp": 12.0}
_MARGIN = 32


@dataclass(frozen=True)
class Solution:
    factors: np.ndarray
    """``[structure, row, column]``; zero at no-data."""
    error: float
    """What is left unexplained, relative to the data, in the model's own norm."""


class FactorialKriging:
    """Serves any number of grids of one shape, from any thread."""

    def __init__(
        self, shape: tuple[int, ...], cell: tuple[float, float], model: VariogramModel
    ) -> None:
        model = model.scaled(1 / model.sill)
        # Exact to rounding on small grids. Large ones stop far inside the kriging error itself.
        self._tolerance = np.clip(1e-9 * (math.prod(shape) / 4096) ** 4, 1e-10, ACCEPTABLE_ERROR)
        self._dtype = np.float32 if self._tolerance > 1e-3 else np.float64
        reach = np.full(2, 8.0)
        for each in model.structures:
            across = np.linalg.norm(each.axes()[:2, :2] * each.ranges[:2, np.newaxis], axis=0)
            reach = np.maximum(reach, _REACH[each.shape] * across / cell)
        lags = [min(side - 1, math.ceil(far)) for side, far in zip(shape, reach[::-1])]
        self._period, self._rough_period = (
            padded_shape(shape, lags),
            padded_shape(shape, [_MARGIN] * 2),
        )

        # The preconditioner is the inverse for an endless grid, whose spectrum a window keeps
        # positive. Bohman's leaks less and so needs fewer iterations, but blurs stripes more.
        striped = any(s.wave or s.major > 20 * s.minor for s in model.structures)
        window = window_table(lags, shape, bartlett if striped else bohman)
        self._spectra: list[np.ndarray] = []
        rough: list[np.ndarray] = []
        for each in model.structures:
            table = covariance_table(each, lags, cell)
            self._spectra.append(table_spectrum(table, self._period).astype(self._dtype))
            smooth = table_spectrum(table * window, self._rough_period)
            rough.append(np.maximum(smooth, 1e-13 * smooth.max()).astype(self._dtype))
        self._total = np.asarray(sum(self._spectra)) + model.nugget
        self._inverse = 1 / (np.asarray(sum(rough)) + model.nugget)
        self._filters = [each * self._inverse for each in rough]

    def solve(self, values: np.ndarray, threads: int, progress: Progress) -> Solution:
        """The factors of values that have a mean of zero, and NaN for no-data."""
        known = np.isfinite(values)
        factors = np.zeros((len(self._spectra), *values.shape))
        scale = np.sqrt(np.nansum(values**2) / max(known.sum(), 1))
        if not (scale and self._spectra):
            return Solution(factors, 0.0)
        exact = Convolver(known, self._period, self._dtype, threads, progress)
        rough = Convolver(known, self._rough_period, self._dtype, threads, progress)
        residual = np.where(known, values / scale, 0).astype(self._dtype)
        weights, direction, work = np.zeros((3, *values.shape), self._dtype)

        explained, previous, error, done = 0.0, 1.0, 1.0, 0.0
        for iteration in range(MOST_ITERATIONS + 1):
            size = _dot(residual, rough.convolve(residual, self._inverse, work))
            if iteration:
                error = math.sqrt(max(size / explained, 0))
            if error <= self._tolerance or iteration == MOST_ITERATIONS:
                break
            _combine(direction, size / previous, work, 1.0)
            curvature = _dot(direction, exact.convolve(direction, self._total, work))
            if not curvature > 0:
                break
            _combine(weights, 1.0, direction, size / curvature)
            _combine(residual, 1.0, work, -size / curvature)
            explained, previous = explained + size**2 / curvature, size
            now = max(done, math.log(error) / math.log(self._tolerance))
            progress.advance(now - done)
            done = now

        # What is left over goes to the factors as it would on an endless grid.
        for factor, spectrum, share in zip(factors, self._spectra, self._filters):
            factor += exact.convolve(weights, spectrum, work)
            factor += rough.convolve(residual, share, work)
            factor *= scale
        progress.advance(1 - done)
        return Solution(factors, error)


@kernel
def _dot(first: np.ndarray, second: np.ndarray) -> float:
    """In double precision, and not by BLAS, whose sum depends on its number of threads."""
    total = 0.0
    for row in range(first.shape[0]):
        for column in range(first.shape[1]):
            total += np.float64(first[row, column]) * second[row, column]
    return total


@kernel
def _combine(first: np.ndarray, a: float, second: np.ndarray, b: float) -> None:
    """``first = a * first + b * second``, in place."""
    for row in range(first.shape[0]):
        for column in range(first.shape[1]):
            first[row, column] = a * first[row, column] + b * second[row, column]
