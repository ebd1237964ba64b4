"""Exact factorial kriging of a raster, with every cell as a neighbour.

C w = z is solved by conjugate gradients, and factor k is C_k w. On a grid a product with C is a
convolution, done on a padded grid so that nothing wraps around. No-data is masked out. The
preconditioner is the sparse inverse in ``innovations``, which knows the edges and the holes.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Callable

import numpy as np

from ..covariance.model import Structure, VariogramModel
from ..progress import Progress
from ..runtime.jit import kernel
from ..runtime.parallel import map_ordered
from .convolution import Convolver, large_spectrum, padded_shape
from .innovations import Innovations

# A solve that needs more is near singular, and is given more nugget instead.
MOST_ITERATIONS = 1500
ACCEPTABLE_ERROR = 0.01
"""At this error, each factor is within a few per cent of its spread from the exact one."""

_PATIENCE = 150  # Iterations in which the error must halve.
_NOISY = 0.25  # A nugget, as a share of the sill.
_PLAIN = 2  # The residual's RMS over the data's may be this many times the tolerance.
# In ranges, to a covariance of 1e-15.
_REACH = {"sph": 1.0, "cub": 1.0, "gau": 3.5, "mat": 8.5, "exp": 12.0}


@dataclass(frozen=True)
class Solution:
    factors: np.ndarray
    """``[structure, row, column]``; zero at no-data."""
    error: float
    """What is left unexplained, relative to the data, in the model's own norm."""


class FactorialKriging:
    """Serves any number of grids of one shape, from any thread."""

    def __init__(
        self,
        shape: tuple[int, ...],
        cell: tuple[float, float],
        model: VariogramModel,
        double: bool = False,
        threads: int = 1,
    ) -> None:
        model = model.scaled(1 / model.sill)
        # Exact to rounding on small grids. Large ones stop far inside the kriging error itself.
        self._tolerance = np.clip(1e-9 * (math.prod(shape) / 4096) ** 4, 1e-10, ACCEPTABLE_ERROR)
        self._dtype: Any = np.float32 if self._tolerance > 1e-3 and not double else np.float64
        reaches = [_reach(each, cell) for each in model.structures]
        reach = np.max([np.full(2, 8.0), *reaches], axis=0)
        lags = [min(side - 1, math.ceil(far)) for side, far in zip(shape, reach[::-1])]
        self._period, self._cell, self._model = padded_shape(shape, lags), cell, model
        shape = len(model.structures), self._period[0], self._period[1] // 2 + 1
        self._spectra = np.empty(shape, self._dtype)

        def tabulate(k: int, _: Progress) -> None:
            own = [min(lag, math.ceil(far)) for lag, far in zip(lags, reaches[k][::-1])]
            large_spectrum(model.structures[k], own, cell, self._spectra[k], self._period[1])

        list(map_ordered(tabulate, range(len(reaches))[::-1], threads, Progress()))
        self._total = self._spectra.sum(axis=0)
        self._total += model.nugget

    def solve(self, values: np.ndarray, threads: int, progress: Progress) -> Solution:
        """The factors of values that have a mean of zero, and NaN for no-data."""
        known = np.isfinite(values)
        factors = np.zeros((len(self._spectra), *values.shape), self._dtype)
        cells = max(int(known.sum()), 1)
        scale = max(
            np.fmax.reduce(values, None, initial=0), -np.fmin.reduce(values, None, initial=0)
        )
        residual = np.zeros(values.shape, self._dtype)
        np.divide(values, scale or 1, out=residual, where=known)
        spread = math.sqrt(_dot(residual, residual) / cells)
        if not (scale and len(self._spectra)):
            return Solution(factors, 0.0)
        exact = Convolver(known, self._period, self._dtype, threads, progress)
        precondition = self._preconditioner(known, exact, threads)
        weights, direction, work = np.zeros((3, *values.shape), self._dtype)

        explained, previous, error, done = 0.0, 1.0, 1.0, 0.0
        least, since = math.inf, 0
        for iteration in range(MOST_ITERATIONS + 1):
            size = _dot(residual, precondition(residual, work))
            if iteration:
                # The model's norm alone would overlook the few longest wavelengths.
                plain = math.sqrt(_dot(residual, residual) / cells) / spread
                error = max(math.sqrt(max(size / explained, 0)), plain / _PLAIN)
            if size < least / 4:
                least, since = size, iteration
            stalled = iteration - since > _PATIENCE and error > ACCEPTABLE_ERROR
            if error <= self._tolerance or stalled or iteration == MOST_ITERATIONS:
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

        for factor, spectrum in zip(factors, self._spectra):
            exact.convolve(weights, spectrum, factor)
        # What is left over lies mostly at long wavelengths, and would swamp a small nugget.
        np.divide(values, scale, out=residual, where=known)
        _combine(residual, 1.0, weights, -self._model.nugget)
        for factor in factors:
            residual -= factor
        factors[self._spectra[:, 0, 0].argmax()] += residual
        factors *= scale
        # Rounding can lead the iterations to believe in a solution that is none.
        error = max(error, math.sqrt(_dot(residual, residual) / cells) / spread / (3 * _PLAIN))
        progress.advance(1 - done)
        return Solution(factors, error)

    def _preconditioner(
        self, known: np.ndarray, exact: Convolver, threads: int
    ) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
        """Under heavy noise a few neighbours say little, and an endless grid's inverse wins."""
        if self._model.nugget < _NOISY or known.mean() < 0.99:
            return Innovations(known, self._cell, self._model, self._dtype, threads).precision
        inverse = 1 / np.maximum(self._total, self._dtype(self._model.nugget))
        return lambda values, out: exact.convolve(values, inverse, out)


def _reach(structure: Structure, cell: tuple[float, float]) -> np.ndarray:
    """In columns and rows."""
    ranges = [[structure.major], [structure.major if structure.repeats else structure.minor]]
    across = np.linalg.norm(structure.axes()[:2, :2] * ranges, axis=0)
    return np.asarray(_REACH[structure.shape] * across / cell)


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
        own, other = first[row], second[row]
        for column in range(len(own)):
            own[column] = a * own[column] + b * other[column]
