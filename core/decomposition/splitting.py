"""The bands of one tile for a given model, checked before anything is written."""

from __future__ import annotations

from collections.abc import Sequence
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
    stripes: Sequence[int] = ()
    """The structures that are stripes."""
    limit: float | None = None
    """The most that they may change a cell by, together. The geology keeps the rest."""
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
        taken = [
            k
            for k, each in enumerate(model.structures)
            if each.role in LINES and not self.fourier_factors
        ]
        if self.limit and set(self.stripes) - set(taken):  # Stripes by their shape alone.
            rest += factors[taken].sum(axis=0)
            self._bound([factors[k] for k in self.stripes])
            taken = []
        for k, band in enumerate(factors):
            if k not in taken:
                rest -= band
        if (holes := np.isnan(raw)).any():
            bands[:, holes] = np.nan
        return Split(bands, model.nugget)

    def stripes_of(self, tile: tuple[np.ndarray, np.ndarray], progress: Progress) -> np.ndarray:
        """Their sum alone, as one band with 0 at no-data. That seldom needs the geology kriged."""
        raw, mean = tile
        roles = [each.role for each in self.model.structures]
        if all(roles[k] in LINES for k in self.stripes):
            lines = self._lines(raw, raw - mean, self.model, progress)
            if lines is not None:
                return np.asarray(sum(lines[k] for k in self.stripes))[np.newaxis]
        bands = self.split(tile, progress.part(0)).bands
        return np.nan_to_num(bands[list(self.stripes)].sum(axis=0, keepdims=True))

    def _lines(
        self, raw: np.ndarray, values: np.ndarray, model: VariogramModel, progress: Progress
    ) -> dict[int, np.ndarray] | None:
        """By the number of their structure. None if the solve does not converge."""
        lines = {k: each for k, each in enumerate(model.structures) if each.role in LINES}
        if not lines:
            return {}
        sets, given = list(lines.values()), (raw, values, self.cell, _geology(model))
        maps, converged = extract(*given, sets, self.threads, progress)
        found = dict(zip(lines, maps))
        self._bound([found[k] for k in self.stripes if k in found])
        return found if converged else None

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
        lines, geology = self._lines(raw, values, model, progress.part(0.5)), _geology(model)
        if lines is None:
            return False
        others, share = [k for k in range(len(factors)) if k not in lines], 0.5 if lines else 1
        while lines:
            k, own = lines.popitem()
            factors[k] = own
            values -= own
        kriging = self._kriging(values.shape, geology, again=model is not self.model)
        solution = kriging.solve(values, self.threads, progress.part(share))
        factors[others] = solution.factors
        within = all(_spread(band, known) <= limit for band in factors)
        return solution.error <= ACCEPTABLE_ERROR and within

    def _bound(self, stripes: Sequence[np.ndarray]) -> None:
        if self.limit and stripes:
            kept = self.limit / np.maximum(np.abs(sum(stripes)), self.limit)
            for each in stripes:
                each *= kept

    def _kriging(
        self, shape: tuple[int, ...], geology: VariogramModel, again: bool
    ) -> FactorialKriging:
        if again:
            return FactorialKriging(shape, self.cell, geology, True, self.threads)
        if shape not in self._by_shape:
            self._by_shape[shape] = FactorialKriging(shape, self.cell, geology, False, self.threads)
        return self._by_shape[shape]


def _geology(model: VariogramModel) -> VariogramModel:
    own = VariogramModel(model.nugget, tuple(s for s in model.structures if s.role not in LINES))
    return own if own.sill else VariogramModel(_LEAST_NUGGET * model.sill)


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
