"""Periodograms of a raster, and what a covariance expects them to be.

The raster is differenced and tapered first. Relief has so steep a spectrum that edges and holes
would otherwise leak the longest wavelengths over all the others. The expectation includes both
steps, the mask and aliasing exactly, as in the debiased Whittle likelihood.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft
from scipy.signal import windows as tapers

from ..errors import VariolithError
from ..grid import Plane, Window
from ..progress import Progress
from ..runtime.jit import kernel
from ..runtime.randomness import subset
from ..surfaces.surface import Surface, Trend

_WHOLE = 1.25  # A raster of up to this many window sides is one window.
_MOST_CELLS = 64 * 128**2  # Windows of a million cells in all; more would hardly change their mean.
_TAPERED = 0.3  # Of a window's side, so that its edges do not leak into the spectrum.
# No model fits real relief exactly, and unbounded evidence would find ever more structures.
_MOST_EVIDENCE = 4 * 128**2  # In cells.
_COARSE_SIDE = 64  # Of the thinned view that shows the long ranges.


@dataclass(frozen=True)
class Periodogram:
    """Averaged over windows of one shape, at the frequencies ``kept`` of a real 2D FFT."""

    shape: tuple[int, int]
    cell: tuple[float, float]
    power: np.ndarray
    weight: np.ndarray
    """How many independent observations each frequency is worth."""
    kept: np.ndarray
    overlap: np.ndarray
    """``[axis, row lag, column lag]``: the autocorrelation of each difference's taper."""

    @classmethod
    def of(
        cls, windows: Sequence[np.ndarray], cell: tuple[float, float], evidence: float
    ) -> Periodogram | None:
        """``evidence`` is how many separate windows these amount to."""
        ny, nx = windows[0].shape
        taper = np.outer(*(tapers.tukey(side + 2, _TAPERED)[1:-1] for side in (ny, nx)))
        padded = 2 * ny, 2 * nx
        power, spread = np.zeros((ny, nx // 2 + 1)), np.zeros((2, 2 * ny, nx + 1))
        second = fourth = 0.0
        for axis in (0, 1):
            previous, own = None, np.zeros(1)
            for values in windows:
                change = np.diff(values, axis=axis, append=np.nan)
                known = np.isfinite(change)
                weights = taper * known
                power += np.abs(fft.rfft2(np.where(known, weights * change, 0))) ** 2
                if previous is None or not np.array_equal(known, previous):
                    previous, own = known, np.abs(fft.rfft2(weights, padded)) ** 2
                spread[axis] += own
                second, fourth = second + (weights**2).sum(), fourth + (weights**4).sum()
        if second < 40:
            return None
        overlap = np.roll(fft.irfft2(spread, padded), nx - 1, axis=2)[:, :ny, : 2 * nx - 1] / second
        overlap[:, 1:] *= 2  # These rows stand for their mirror images too.
        weight = np.full(power.shape, evidence * second**2 / fourth / (2 * len(windows) * ny * nx))
        weight[:, [0] if nx % 2 else [0, -1]] /= 2
        kept = np.arange(1, power.size)
        return cls(
            (ny, nx), cell, power.ravel()[kept] / second, weight.ravel()[kept], kept, overlap
        )

    def frequencies(self) -> tuple[np.ndarray, np.ndarray]:
        """Eastward and northward, in cycles per unit of length."""
        row, column = np.divmod(self.kept, self.shape[1] // 2 + 1)
        east, south = (
            fft.rfftfreq(self.shape[1], self.cell[0]),
            fft.fftfreq(self.shape[0], self.cell[1]),
        )
        return east[column], -south[row]

    def below(self, frequency: float) -> Periodogram:
        low = np.hypot(*self.frequencies()) < frequency
        return Periodogram(
            self.shape, self.cell, self.power[low], self.weight[low], self.kept[low], self.overlap
        )

    def tempered(self, most: float) -> Periodogram:
        """With no octave worth more than ``most`` observations.

        Three quarters of the frequencies lie in the shortest octave, and would otherwise bend a
        model that fits nowhere exactly to themselves, at the cost of all longer wavelengths.
        """
        area = self.shape[0] * self.shape[1] * self.cell[0] * self.cell[1]
        in_octave = 0.75 * np.pi * area * np.square(self.frequencies()).sum(axis=0) * self.weight
        return replace(self, weight=self.weight / (1 + in_octave / most))

    def lags(self) -> tuple[np.ndarray, np.ndarray]:
        """The eastward and northward lags at which ``expected`` wants a covariance."""
        ny, nx = self.shape
        return np.arange(-nx, nx + 1) * self.cell[0], -np.arange(-1, ny + 1) * self.cell[1]

    def expected(self, covariances: np.ndarray) -> np.ndarray:
        """``[k, frequency]`` for ``[k, northward lag, eastward lag]`` covariances."""
        folded = np.empty((len(covariances), *self.shape))
        _fold(covariances, self.overlap, folded)
        return fft.rfft2(folded).real.reshape(len(folded), -1)[:, self.kept]

    def of_noise(self) -> np.ndarray:
        """What a nugget of 1 gives."""
        east, north = self.lags()
        return self.expected(1.0 * np.outer(north == 0, east == 0)[np.newaxis])[0]


@kernel
def _fold(covariances: np.ndarray, overlap: np.ndarray, folded: np.ndarray) -> None:
    """The differences' covariance times the overlap, wrapped around a window's width."""
    nx = folded.shape[2]
    for k in range(len(folded)):
        for row in range(folded.shape[1]):
            out = folded[k, row]
            out[:] = 0.0
            for start, first in ((nx - 1, 0), (0, 1)):
                above, below = (
                    covariances[k, row, start + 1 :],
                    covariances[k, row + 2, start + 1 :],
                )
                here, to = covariances[k, row + 1, start:], out[first:]
                down, across = overlap[0, row, start:], overlap[1, row, start:]
                for j in range(len(to)):
                    twice = 2 * here[j + 1]
                    to[j] += down[j] * (twice - above[j] - below[j])
                    to[j] += across[j] * (twice - here[j] - here[j + 2])


def _fast_length(most: int) -> int:
    return next(length for length in range(most, 0, -1) if fft.next_fast_len(length) == length)


def sample_windows(
    surface: Surface, trend: Trend, side: int, progress: Progress
) -> list[np.ndarray]:
    """Half-overlapping windows of the detrended raster, of those with the most data."""
    shape = [_fast_length(whole) if whole <= _WHOLE * side else side for whole in surface.shape]
    tops, lefts = (
        np.linspace(0, whole - part, -(-2 * (whole - part) // part) + 1).astype(np.int64).tolist()
        for whole, part in zip(surface.shape, shape)
    )
    places: list[Window] = [
        (slice(top, top + shape[0]), slice(left, left + shape[1])) for top in tops for left in lefts
    ]
    known = np.isfinite(surface.overview)
    filled = np.array([known[surface.in_overview(place)[0]].sum() for place in places])
    full = np.flatnonzero(filled >= filled.max() / 2)
    chosen = [places[at] for at in full[subset(len(full), _MOST_CELLS // side**2)]]
    windows, plane = [], surface.plane
    if math.prod(surface.shape) <= 5 * _MOST_CELLS:  # One read then costs less than the many.
        plane = Plane.of(plane.read((slice(0, surface.shape[0]), slice(0, surface.shape[1]))))
    for place in chosen:
        windows.append(plane.read(place) - trend.at(place))
        progress.advance(1 / len(chosen))
    return windows


def periodograms(
    surface: Surface, trend: Trend, unit: float, side: int, progress: Progress
) -> list[Periodogram]:
    """One of windows of ``side`` cells and, for a large raster, one of the longer wavelengths.

    Lengths are in ``unit``.
    """
    windows = sample_windows(surface, trend, side, progress)
    cell = surface.cell[0] / unit, surface.cell[1] / unit
    covered = min(len(windows), max(surface.cells / np.isfinite(windows).sum() * len(windows), 1))
    fine = Periodogram.of(windows, cell, min(covered, max(_MOST_EVIDENCE / side**2, 1)))
    if fine is None:
        raise VariolithError("Too few cells with data lie side by side. Fill the gaps first.")
    if max(surface.shape) <= _WHOLE * side:
        return [fine]
    thin = -(-max(surface.overview.shape) // _COARSE_SIDE)
    thin = max(min(thin, min(surface.overview.shape) // 12), 1)
    step = thin * surface.step
    every = slice(None, None, step)
    values = surface.overview[::thin, ::thin] - trend.at((every, every))
    coarse = Periodogram.of([values], (cell[0] * step, cell[1] * step), 1.0)
    if coarse is None or min(values.shape) < 8:
        return [fine]
    coarse = coarse.below(2 / side)
    return [fine, coarse] if len(coarse.kept) else [fine]
