"""The bands of one tile for a given model, checked before anything is written."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..covariance.model import VariogramModel
from ..errors import VariolithError
from ..progress import Progress
from .convolution import grid_spectra
from .factorial import ACCEPTABLE_ERROR, FactorialKriging
from .roles import LINES
from .stripes.extraction import extract
from .stripes.texture import surveyed

MOST_SPREAD = 1.5
"""Of a band, over the raster's. Wider bands would be large errors that cancel each other."""

_LEAST_NUGGET = 1e-6  # Of the sill, once a solve has failed.
_NUGGET_STEP = 20  # Each try is a whole solve, so the steps are long.


class Split(NamedTuple):
    bands: np.ndarray
    """Each structure, the nugget and the mean."""
    nugget: float
    """The model's, or the larger one that the solve needed."""


@dataclass
class FactorSplitter:
    cell: tuple[float, float]
    model: VariogramModel
    spread: float
    """The standard deviation of the whole raster."""
    fourier_factors: bool
    threads: int
    _by_shape: dict[tuple[int, ...], FactorialKriging] = field(default_factory=dict)

    def split(self, tile: tuple[np.ndarray, np.ndarray], progress: Progress) -> Split:
        """Of a tile's values and trend. Where the solve fails, it is repeated with more nugget."""
        raw, mean = tile
        bands = np.zeros((len(self.model.structures) + 2, *raw.shape))
        factors, rest, model = bands[:-2], bands[-2], self.model
        bands[-1] = mean
        np.subtract(raw, mean, out=rest)
        if self.fourier_factors:
            factors[:] = _fourier_factors(rest, self.cell, model)
            progress.advance(1)
        else:
            while not self._kriged(raw, rest, model, factors, progress.part(model is self.model)):
                if model.nugget > self.model.sill:
                    raise VariolithError(
                        "The kriging system did not converge, not even with a large nugget, so no "
                        "bands were written. Give a MODEL with a rougher shape, such as sph."
                    )
                nugget = max(_NUGGET_STEP * model.nugget, _LEAST_NUGGET * model.sill)
                model = replace(model, nugget=float(f"{nugget:.4g}"))
                np.subtract(raw, mean, out=rest)
        for band, structure in zip(factors, model.structures):
            if self.fourier_factors or structure.role not in LINES:
                rest -= band
        if (holes := np.isnan(raw)).any():
            bands[:, holes] = np.nan
        return Split(bands, model.nugget)

    def _kriged(
        self,
        raw: np.ndarray,
        values: np.ndarray,
        model: VariogramModel,
        factors: np.ndarray,
        progress: Progress,
    ) -> bool:
        """Fill ``factors``, take the lines out of the detrended ``values``, and tell if it worked.

        Kriging the geology from what the lines leave equals kriging it from the whole.
        """
        known = np.isfinite(values)
        if not known.any():
            return True
        limit = MOST_SPREAD * max(self.spread, _spread(values, known))
        is_line = np.array([each.role in LINES for each in model.structures], bool)
        lines, others = np.flatnonzero(is_line), np.flatnonzero(~is_line)
        geology = VariogramModel(model.nugget, tuple(model.structures[k] for k in others))
        if not geology.sill:
            geology = VariogramModel(_LEAST_NUGGET * model.sill)
        if len(lines):
            sets = [model.structures[k] for k in lines]
            maps, converged = extract(
                values, surveyed(raw), self.cell, geology, sets, progress.part(0.5)
            )
            if not converged:
                return False
            for k in lines:
                factors[k] = maps.pop(0)
                values -= factors[k]
        kriging = self._kriging(values.shape, geology, again=model is not self.model)
        solution = kriging.solve(values, self.threads, progress.part(0.5 if len(lines) else 1))
        factors[others] = solution.factors
        within = all(_spread(band, known) <= limit for band in factors)
        return solution.error <= ACCEPTABLE_ERROR and within

    def _kriging(
        self, shape: tuple[int, ...], geology: VariogramModel, again: bool
    ) -> FactorialKriging:
        if again:
            return FactorialKriging(shape, self.cell, geology, double=True)
        if shape not in self._by_shape:
            self._by_shape[shape] = FactorialKriging(shape, self.cell, geology)
        return self._by_shape[shape]


def _spread(values: np.ndarray, known: np.ndarray) -> float:
    thin = (slice(None, None, max(1, int(np.sqrt(known.sum()) // 300))),) * 2
    return float(values[thin][known[thin]].std() if known[thin].any() else values[known].std())


def _fourier_factors(
    values: np.ndarray, cell: tuple[float, float], model: VariogramModel
) -> np.ndarray:
    phases = np.exp(1j * np.angle(fft.rfft2(np.nan_to_num(values))))
    phases[0, 0] = 0
    amplitudes = np.sqrt(grid_spectra(model, values.shape, cell) * values.size)
    return fft.irfft2(amplitudes * phases, values.shape)
