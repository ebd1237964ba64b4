"""A sample of a raster with its spectrum flattened, so that every scale has an equal say."""

from __future__ import annotations

import copy
import math

import numpy as np
from scipy import fft, ndimage

from ...filters.filling import fill
from ...grid import Window
from ...progress import Progress
from ...surfaces.surface import Surface, Trend

SIDE = 512  # The sample is transformed for every azimuth, so its size sets the search's time.

_FIFTH = 2.7  # The median size of a Gaussian over its lowest fifth.
_FLAT = 9  # Cells along each side of a patch of equal values.
_RIM = 2  # Cells beside a gap, where the filter sees the fill and not the ground.
_LOCAL = 9  # The side of the window for a local variance: 81 cells give it to a sixth.
_CALMEST = 0.05  # Of the median local variance.


class Texture:
    def __init__(
        self,
        surface: Surface,
        trend: Trend,
        progress: Progress,
        most: tuple[int, int] = (SIDE, SIDE),
    ) -> None:
        window = _fullest_window(surface, most)
        raw = surface.plane.read(window)
        values = np.where(surveyed(raw), raw - trend.at(window), np.nan)
        self.cell, self.shape, self.raw, self._progress = surface.cell, values.shape, raw, progress
        self._take(values)

    def like(self, values: np.ndarray) -> Texture:
        """Of other values in the same cells."""
        other = copy.copy(self)
        other._take(values)
        return other

    def _take(self, values: np.ndarray) -> None:
        self.detrended = values
        self.known = ndimage.minimum_filter(np.isfinite(values), 2 * _RIM + 1, mode="constant")
        if self.known.sum() < np.isfinite(values).sum() / 2:  # Scattered gaps, which fill well.
            self.known = np.isfinite(values)
            self.known[[0, -1]] = self.known[:, [0, -1]] = False
        changes = np.abs(np.diff(values[:: max(1, len(values) // 64)]))
        changes = np.append(changes, np.abs(np.diff(values[:, :: max(1, values.shape[1] // 64)].T)))
        changes = changes[changes > 0]
        self.roughness = _FIFTH * float(np.quantile(changes, 0.2)) if len(changes) else 0.0
        """The usual change from one cell to the next on calm ground, where stripes show."""
        self.values = np.zeros(self.shape, np.float32)
        self._knots, self._gains = np.zeros(1), np.zeros(1)
        if self.known.any():
            self._flatten(_filled(values, self._progress))

    def gain(self, down: np.ndarray, right: np.ndarray) -> np.ndarray:
        """What the flattening multiplies by, at these cycles per row and per column."""
        return np.exp(np.interp(self._log_frequency(down, right), self._knots, self._gains))

    def weights(self, residual: np.ndarray) -> np.ndarray:
        """One over the local variance of ``residual``, and zero at no-data."""
        squares, counts = (
            ndimage.uniform_filter(each, _LOCAL, mode="constant")
            for each in (np.square(residual) * self.known, self.known.astype(np.float32))
        )
        variance = np.maximum(squares, 0) / np.maximum(counts, 1e-3)
        typical = np.median(variance[self.known][:: max(1, self.known.sum() // 9973)])
        return self.known / (variance + np.float32(max(_CALMEST * typical, 1e-6)))

    def _log_frequency(self, down: np.ndarray, right: np.ndarray) -> np.ndarray:
        aspect = self.cell[0] / self.cell[1]
        squares = np.sin(np.pi * down) ** 2 * aspect + np.sin(np.pi * right) ** 2 / aspect
        return np.log(np.maximum(squares, 1e-12)) / 2

    def _flatten(self, values: np.ndarray) -> None:
        """By the spectrum's median on rings, which stripes do not move.

        The filter never rises faster than the Laplacian, and so stays local.
        """
        spectrum = fft.dctn((values / (values.std() or 1.0)).astype(np.float32), norm="ortho")
        down, right = (np.arange(side, dtype=np.float32) / (2 * side) for side in self.shape)
        logs = self._log_frequency(down[:, np.newaxis], right)
        self._knots = np.arange(logs.max(), math.log(12 / max(self.shape)), -0.5)[::-1]
        if len(self._knots) < 2:
            self._knots = logs.max() - np.array([0.5, 0.0])
        amplitudes = []
        for knot in self._knots:
            thin = max(1, int(math.exp(knot) * min(self.shape) / 150))
            ring = spectrum[::thin, ::thin][np.abs(logs[::thin, ::thin] - knot + 0.1) < 0.3]
            amplitudes.append(np.log(np.median(np.abs(ring)) + 1e-20) if len(ring) else 0.0)
        self._gains = np.append(0, np.cumsum(np.clip(-np.diff(amplitudes), 0, 1)))
        # Below the first ring, the longest wavelengths fade as they do under the Laplacian.
        self._knots, self._gains = (
            np.append(self._knots[0] - 8, self._knots),
            np.append(-16, self._gains),
        )
        spectrum *= np.exp(np.interp(logs, self._knots, self._gains).astype(np.float32))
        self.values = fft.idctn(spectrum, norm="ortho") * self.known
        spread = float(self.values[self.known].std()) or 1.0
        self.values /= spread
        self._gains -= math.log(spread * (values.std() or 1.0))


def surveyed(values: np.ndarray) -> np.ndarray:
    """The cells with data, less patches of one value, such as a sea, which carry no stripes."""
    known = np.isfinite(values)
    same = np.zeros(values.shape, bool)
    same[1:, 1:] = (values[1:, 1:] == values[:-1, 1:]) & (values[1:, 1:] == values[1:, :-1])
    if same.sum() < _FLAT**2:
        return known
    return known & ~ndimage.maximum_filter(ndimage.minimum_filter(same, _FLAT), _FLAT + 2)


def _filled(values: np.ndarray, progress: Progress) -> np.ndarray:
    if np.isfinite(values).all():
        return values
    padded = np.pad(values, 8, "symmetric")  # The filling wraps around.
    fill(padded, progress)
    return padded[8:-8, 8:-8]


def _fullest_window(surface: Surface, most: tuple[int, int]) -> Window:
    """Of those with the most surveyed cells, the nearest to the centre."""
    ny, nx = map(min, surface.shape, most)
    tops, lefts = (
        np.unique(((whole - part) * np.linspace(0, 1, 9)).astype(np.int64))
        for whole, part in zip(surface.shape, (ny, nx))
    )
    windows = [(slice(top, top + ny), slice(left, left + nx)) for top in tops for left in lefts]
    if len(windows) == 1:
        return windows[0]
    known = surveyed(surface.overview)

    def merit(window: Window) -> float:
        off = abs(window[0].start - tops.mean()) + abs(window[1].start - lefts.mean())
        return float(known[surface.in_overview(window)[0]].mean() - 0.1 * off / sum(surface.shape))

    return max(windows, key=merit)
