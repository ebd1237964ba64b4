"""Splitting a raster into one factor per structure of its variogram."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy import fft

from ..covariance.model import VariogramModel
from ..covariance.text import ModelLike, parse_model
from ..errors import VariolithError
from ..grid import Grid, Plane
from ..progress import Progress
from ..runtime.executors import Executor
from ..runtime.parallel import in_background, map_ordered, thread_count
from ..surfaces.bands import Bands, BandStore, InBands, collect
from ..surfaces.surface import Surface, Trend
from ..surfaces.tiling import blended, tiles_of
from ..variography.selection import MOST_STRUCTURES, is_stripes, select_model
from ..variography.variogram_map import VariogramMap, map_of
from .convolution import grid_spectra
from .diagnosis import Diagnosis, diagnose
from .ensemble_fit import Cloud, EnsembleSettings, fit_ensemble
from .factorial import ACCEPTABLE_ERROR, FactorialKriging

TRENDS = ("constant", "plane", "quadratic surface")

_MOST_TILES_AT_ONCE = 6  # Which bounds the memory, on a machine with many cores too.
_WORTHWHILE_PLANE = 0.15  # Its share of the variance.


@dataclass(frozen=True)
class Decomposition(InBands):
    bands: Bands
    """One per structure in the model's order, then ``nugget``, then ``mean``."""
    model: VariogramModel
    stripes: list[bool]
    """Whether each structure is long and thin."""
    trend: Trend
    diagnosis: Diagnosis
    converged: bool
    cloud: Cloud | None
    variogram_map: VariogramMap | None
    """Of the detrended raster, if asked for."""


def decompose(
    values: np.ndarray | Plane,
    grid: Grid | None = None,
    model: ModelLike | None = None,
    *,
    structures: int = 0,
    ensemble: EnsembleSettings | None = None,
    fourier_factors: bool = False,
    trend: int | None = None,
    with_map: bool = False,
    store: BandStore | None = None,
    threads: int = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Decomposition:
    """Split a raster into geology at each scale, stripes, noise and a trend, which sum to it.

    With C w = z − m, the factor of structure k is C_k w: factorial kriging from all cells.

    Parameters
    ----------
    values, grid
        ``[row, column]`` with the northern row first and NaN for no-data; by default unit cells.
    model
        The variogram. By default it is fitted by Whittle's likelihood, with ``structures``
        structures, or with 0, as many as the data support.
    ensemble
        Fit by Carvalho's method instead.
    fourier_factors
        Give each structure's own amplitudes the raster's phases instead of kriging it (the
        Fourier integral method). What is left goes to the nugget's band.
    trend
        The degree, up to 2, of the polynomial in the ``mean`` band. By default a fit removes a
        plane if that holds 15 % of the variance, and a given model only the mean.
    store
        Receives the bands window by window, so that a raster need not fit in memory.
    executor
        Where to solve the tiles, such as a Dask client. By default, on threads.
    """
    progress = progress or Progress()
    given = parse_model(model) if model else None
    if not 0 <= structures <= MOST_STRUCTURES or trend not in (None, 0, 1, 2):
        raise VariolithError(f"STRUCTURES must be 0 to {MOST_STRUCTURES}, and TREND 0, 1 or 2.")
    surface = Surface(values, grid, progress.part(0.03))
    drift = _trend(surface, trend, given is None, progress)

    tiles = tiles_of(surface.shape)
    fitting = progress.part(0.0 if given else 0.4 if len(tiles) == 1 else 0.05)
    cloud, sill_errors = None, None
    if given:
        fitted = given
    elif ensemble:
        fitted, cloud = fit_ensemble(surface, drift, structures, ensemble, threads, fitting)
    else:
        select = functools.partial(select_model, surface, drift, structures)
        fitted, sill_errors = in_background(select, fitting)
    progress.info(f"Variogram: {fitted}")
    if not fitted.structures:
        progress.warn("No spatial structure was found: the raster is noise about its mean.")
    if len(tiles) > 1:
        progress.info(f"The raster is worked in {len(tiles)} overlapping tiles.")

    workers, errors = thread_count(threads), []
    solving = _TileSolver(surface.cell, fitted, fourier_factors, workers if len(tiles) == 1 else 1)

    def solved() -> Iterator[np.ndarray]:
        for bands, error in map_ordered(
            solving.split,
            tiles,
            min(workers, _MOST_TILES_AT_ONCE),
            progress.part(0.9 if len(tiles) > 1 else 0.55),
            executor,
            prepare=lambda tile: (surface.plane.read(tile), drift.at(tile)),
        ):
            errors.append(error)
            yield np.require(bands, requirements="W")

    stripes = [is_stripes(each, surface) for each in fitted.structures]
    names = [
        f"structure {number} ({f'stripes, {each.azimuth % 180:.0f}°' if striped else 'geology'})"
        for number, (each, striped) in enumerate(zip(fitted.structures, stripes), 1)
    ]
    bands = collect(surface, [*names, "nugget", "mean"], blended(surface.shape, solved()), store)
    converged = all(error <= ACCEPTABLE_ERROR for error in errors)
    if not converged:
        progress.warn(
            f"The kriging system did not converge: {max(errors):.1%} is left unexplained, where "
            f"{ACCEPTABLE_ERROR:.0%} is allowed. The bands still sum to the raster, but the "
            "split is approximate. Add a small nugget to MODEL, or use a rougher shape than gau."
        )
    diagnosis = diagnose(surface, fitted, sill_errors, cloud)
    for note in diagnosis.notes:
        progress.info(note)
    mapped = None
    if with_map:
        lags = [min(side // 2, 128) for side in surface.shape]
        mapped = map_of(surface, drift, lags, threads, progress.part(0.02))
    return Decomposition(bands, fitted, stripes, drift, diagnosis, converged, cloud, mapped)


@dataclass
class _TileSolver:
    cell: tuple[float, float]
    model: VariogramModel
    fourier_factors: bool
    threads: int
    by_shape: dict[tuple[int, ...], FactorialKriging] = field(default_factory=dict)

    def split(
        self, tile: tuple[np.ndarray, np.ndarray], progress: Progress
    ) -> tuple[np.ndarray, float]:
        """The bands of a tile's values and trend, and the solve's error."""
        raw, mean = tile
        if self.fourier_factors:
            factors, error = _fourier_factors(raw - mean, self.cell, self.model), 0.0
            progress.advance(1)
        else:
            if raw.shape not in self.by_shape:
                self.by_shape[raw.shape] = FactorialKriging(raw.shape, self.cell, self.model)
            solution = self.by_shape[raw.shape].solve(raw - mean, self.threads, progress)
            factors, error = solution.factors, solution.error
        bands = np.concatenate([factors, [raw - mean - factors.sum(axis=0), mean]])
        bands[:, np.isnan(raw)] = np.nan
        return bands, error


def _trend(surface: Surface, degree: int | None, fitting: bool, progress: Progress) -> Trend:
    if degree is None:
        degree = int(fitting and surface.trend(1).explained >= _WORTHWHILE_PLANE)
    trend = surface.trend(degree)
    if degree:
        progress.info(
            f"The mean band is a {TRENDS[degree]}, with {trend.explained:.0%} of the variance."
        )
    if fitting and trend.explained > 1 - 1e-11:
        raise VariolithError(f"The raster is an exact {TRENDS[degree]}, with nothing to decompose.")
    return trend


def _fourier_factors(
    values: np.ndarray, cell: tuple[float, float], model: VariogramModel
) -> np.ndarray:
    phases = np.exp(1j * np.angle(fft.rfft2(np.nan_to_num(values))))
    phases[0, 0] = 0
    amplitudes = np.sqrt(grid_spectra(model, values.shape, cell) * values.size)
    return fft.irfft2(amplitudes * phases, values.shape)
