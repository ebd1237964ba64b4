"""Decompositions by wavelength and azimuth: a partition of the spectrum, and Gabor windows.

Wavelengths are in map units, or metres for a raster in degrees. An azimuth is that of the
features, clockwise from north, so it is at right angles to their wave vector.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Callable

import numpy as np
from scipy import fft, ndimage

from ..errors import VariolithError
from ..grid import Grid, Plane
from ..intake import public
from ..progress import Progress
from ..runtime.parallel import map_ordered, thread_count
from ..surfaces.bands import Bands, BandStore, InBands, collect
from ..surfaces.surface import Surface
from .filling import Filled

_BINS_PER_OCTAVE = 16  # A peak's wavelength is then found to about 2 %.
_AZIMUTH_BINS = 180  # One for each degree.
_WIDTH_IN_DEVIATIONS = 2.355  # Of a Gaussian, at half its height.
_FAINTEST_PEAK = 0.01  # Of the strongest.
_MOST_AT_ONCE = 4  # Bands. More would only wait for the disk, and take memory.

_Gain = Callable[[], np.ndarray]


@dataclass(frozen=True)
class SpectralBands(InBands):
    """The outcome of ``fourier_bands`` and of ``gabor_bands``."""

    bands: Bands
    wavelengths: np.ndarray
    """Where the bands meet, for a partition; where they are centred, for Gabor windows."""
    azimuths: np.ndarray
    """Where the sectors or windows are centred."""
    energy: np.ndarray
    """``[wavelength, azimuth]``: the share of the variance, in degrees of azimuth from 0."""
    energy_wavelengths: np.ndarray


class _Spectrum:
    def __init__(
        self, values: np.ndarray | Plane, grid: Grid | None, threads: int, progress: Progress
    ) -> None:
        self.surface = Surface(values, grid, progress.part(0.05))
        self.filled, self._threads = Filled(self.surface, 1, 110, progress), thread_count(threads)
        (dx, dy), (ny, nx) = self.surface.cell, self.filled.padded.shape
        self._transform = fft.rfft2(self.filled.padded, workers=self._threads)
        self._transform[0, 0] = 0
        east = fft.rfftfreq(nx, dx).astype(np.float32)
        south = fft.fftfreq(ny, dy).astype(np.float32)[:, np.newaxis]
        self.shortest, self.longest = (
            2 * min(dx, dy),
            max(np.multiply(self.surface.shape, (dy, dx))),
        )
        self.octave = -np.log2(np.maximum(np.hypot(east, south), np.float32(0.1 / self.longest)))
        """The logarithm to base 2 of each frequency's wavelength."""
        self.azimuth = np.degrees(np.arctan2(south, east)) % 180

        count = int(np.log2(self.longest / self.shortest) * _BINS_PER_OCTAVE) + 1
        row = np.round((self.octave - np.log2(self.shortest)) * _BINS_PER_OCTAVE).clip(0, count)
        bins = (row * _AZIMUTH_BINS + np.round(self.azimuth) % _AZIMUTH_BINS).astype(np.int32)
        power = np.abs(self._transform) ** 2
        power[:, 0] /= 2
        energy = np.bincount(bins.ravel(), power.ravel(), (count + 1) * _AZIMUTH_BINS)
        self.energy = energy.reshape(-1, _AZIMUTH_BINS)[:-1] / (energy.sum() or 1)
        self.energy_wavelengths = self.shortest * 2 ** (np.arange(count) / _BINS_PER_OCTAVE)
        # The bands are then as exact as Float32 stores them, and the last takes what is left.
        self._transform = self._transform.astype(np.complex64)
        progress.advance(0.15)

    def check(self, wavelengths: Sequence[float]) -> None:
        if not all(self.shortest <= each <= 4 * self.longest for each in wavelengths):
            raise VariolithError(
                f"WAVELENGTHS must lie between two cells and the raster's size: from "
                f"{self.shortest:.4g} to {self.longest:.4g}, in map units or, for degrees, metres."
            )

    def apart(self, azimuth: float, columns: slice) -> np.ndarray:
        """Each frequency's angle from this azimuth, from 0 to 90°."""
        angle = np.abs(self.azimuth[:, columns] - np.float32(azimuth % 180))
        return np.asarray(np.minimum(angle, 180 - angle))

    def columns_over(self, octave: float) -> slice:
        """Those of the spectrum that have any longer wavelength."""
        return slice(np.count_nonzero(self.octave[0] > octave) + 1)

    def filtered(self, gains: Sequence[_Gain], progress: Progress) -> Iterator[np.ndarray]:
        """A gain covers the spectrum's first columns, and is 0 in the others."""
        rows, width = self.surface.shape[0], self.filled.padded.shape[1]

        def band(gain: _Gain, part: Progress) -> np.ndarray:
            factors = gain()
            along = fft.ifft(self._transform[:, : factors.shape[1]] * factors, None, 0, None, True)
            part.advance(1)
            return np.asarray(fft.irfft(along[:rows], width))

        threads = min(self._threads, _MOST_AT_ONCE)
        return map_ordered(band, gains, threads, progress.part(0.8))


@public("fourierdecompose", "bands")
def fourier_bands(
    values: np.ndarray | Plane,
    grid: Grid | None = None,
    wavelengths: Sequence[float] = (),
    sectors: int = 4,
    first_azimuth: float = 0.0,
    *,
    store: BandStore | None = None,
    threads: int = 0,
    progress: Progress | None = None,
) -> SpectralBands:
    """Split a raster at some wavelengths, and each part but the longest into azimuth sectors.

    Neighbouring bands share their border by a raised cosine, so they do not ring. The last band,
    ``mean``, is the fitted plane.

    Parameters
    ----------
    values, grid
        ``[row, column]`` with the northern row first and NaN for no-data; by default on unit cells.
    wavelengths
        Where to split, in map units. By default at 6, 24 and 96 cells.
    sectors, first_azimuth
        How many sectors, and the middle of the first in degrees.
    store
        A GeoTIFF's path, or paths by output. The maps go there as they are made, and not to memory.
    threads
        How many to use; 0 means one for each core.
    progress
        Takes the progress and the log, and can cancel.

    Returns
    -------
    SpectralBands
        The bands, which sum to the raster, and its energy by wavelength and azimuth.

    Examples
    --------
    >>> fourier_bands(relief, wavelengths=[10], sectors=1).bands.names
    ['wavelength under 10', 'wavelength over 10', 'mean']
    """
    progress = progress or Progress()
    if sectors < 1:
        raise VariolithError("SECTORS must be at least 1.")
    spectrum = _Spectrum(values, grid, threads, progress)
    spectrum.check(wavelengths)
    usual = 3 * spectrum.shortest * 4.0 ** np.arange(3)
    splits = (
        np.unique(wavelengths)
        if len(wavelengths)
        else usual[usual < max(spectrum.longest / 2, usual[1] / 2)]
    )
    width = np.diff(np.log2(splits)).min(initial=1.0)
    azimuths = (first_azimuth + 180 / sectors * np.arange(sectors)) % 180

    def gain(ring: int, azimuth: float | None) -> np.ndarray:
        columns = (
            spectrum.columns_over(np.log2(splits[ring - 1]) - width / 2) if ring else slice(None)
        )
        octave = spectrum.octave[:, columns]

        def up_to(split: int) -> np.ndarray:
            return _step((np.float32(np.log2(splits[split])) - octave) / np.float32(width))

        found = (up_to(ring) if ring < len(splits) else 1) - (up_to(ring - 1) if ring else 0)
        if azimuth is not None and sectors > 1:
            found *= _step((90 / sectors - spectrum.apart(azimuth, columns)) / (90 / sectors))
        return np.asarray(found)

    gains = [partial(gain, ring, azimuth) for ring in range(len(splits)) for azimuth in azimuths]
    gains.append(partial(gain, len(splits), None))
    spans = [f"under {splits[0]:.4g}", *(f"{a:.4g} to {b:.4g}" for a, b in zip(splits, splits[1:]))]
    turns = [f", azimuth {each:.4g}°" for each in azimuths] if sectors > 1 else [""]
    names = [f"wavelength {span}{turn}" for span in spans for turn in turns]
    names += [f"wavelength over {splits[-1]:.4g}", "mean"]
    pieces = spectrum.filled.with_remainder(spectrum.filtered(gains, progress))
    bands = collect(spectrum.surface, names, pieces, store)
    return SpectralBands(bands, splits, azimuths, spectrum.energy, spectrum.energy_wavelengths)


@public("gabordecompose", "bands")
def gabor_bands(
    values: np.ndarray | Plane,
    grid: Grid | None = None,
    windows: Sequence[tuple[float, float]] = (),
    peaks: int = 4,
    octaves: float = 1.5,
    angle: float = 30.0,
    *,
    store: BandStore | None = None,
    threads: int = 0,
    progress: Progress | None = None,
) -> SpectralBands:
    """A band for each window of the spectrum, and the remainder.

    A window is a Gaussian in the logarithm of wavelength and in azimuth. Windows that overlap
    share.

    Parameters
    ----------
    values, grid
        ``[row, column]`` with the northern row first and NaN for no-data; by default on unit cells.
    windows, peaks
        Pairs of a wavelength and an azimuth. By default, so many of the strongest peaks.
    octaves, angle
        A window's width at half its height: in doublings of the wavelength, and in degrees.
    store
        A GeoTIFF's path, or paths by output. The maps go there as they are made, and not to memory.
    threads
        How many to use; 0 means one for each core.
    progress
        Takes the progress and the log, and can cancel.

    Returns
    -------
    SpectralBands
        The bands, which sum to the raster, and its energy by wavelength and azimuth.

    Examples
    --------
    >>> gabor_bands(relief, windows=[(12, 45)]).bands.names
    ['wavelength 12, azimuth 45°', 'remainder']
    """
    progress = progress or Progress()
    if min(peaks, octaves, angle) <= 0:
        raise VariolithError("PEAKS, OCTAVES and ANGLE must be positive.")
    spectrum = _Spectrum(values, grid, threads, progress)
    spectrum.check([wavelength for wavelength, _ in windows])
    spreads = octaves / _WIDTH_IN_DEVIATIONS, angle / _WIDTH_IN_DEVIATIONS
    energy = ndimage.gaussian_filter(
        spectrum.energy,
        (spreads[0] * _BINS_PER_OCTAVE / 2, spreads[1] / 2),
        mode=("constant", "wrap"),
    )
    windows = list(windows) or _peaks(energy, spectrum, peaks)

    def gaussian(wavelength: float, azimuth: float) -> np.ndarray:
        across = (spectrum.octave - np.float32(np.log2(wavelength))) / spreads[0]
        return np.exp(-(across**2 + (spectrum.apart(azimuth, slice(None)) / spreads[1]) ** 2) / 2)

    total = np.maximum(sum(gaussian(*window) for window in windows), 1)
    gains = [partial(lambda window: gaussian(*window) / total, each) for each in windows]
    names = [f"wavelength {length:.4g}, azimuth {turn % 180:.4g}°" for length, turn in windows]
    pieces = spectrum.filled.with_remainder(spectrum.filtered(gains, progress))
    bands = collect(spectrum.surface, [*names, "remainder"], pieces, store)
    wavelengths, azimuths = np.transpose(windows)
    return SpectralBands(bands, wavelengths, azimuths % 180, energy, spectrum.energy_wavelengths)


def _peaks(energy: np.ndarray, spectrum: _Spectrum, count: int) -> list[tuple[float, float]]:
    """Of the wavelengths that repeat at least three times in the raster."""
    energy = energy[: max(np.searchsorted(spectrum.energy_wavelengths, spectrum.longest / 3), 1)]
    highest = ndimage.maximum_filter(energy, (_BINS_PER_OCTAVE + 1, 21), mode=("nearest", "wrap"))
    rows, columns = np.nonzero((energy == highest) & (energy >= _FAINTEST_PEAK * energy.max()))
    strongest = np.argsort(-energy[rows, columns], kind="stable")[:count]
    return [(float(spectrum.energy_wavelengths[rows[k]]), float(columns[k])) for k in strongest]


def _step(t: np.ndarray) -> np.ndarray:
    """Rises from 0 at -½ to 1 at ½, and sums to 1 with its mirror image."""
    return (1 + np.sin(np.float32(np.pi) * np.clip(t, -0.5, 0.5))) / 2
