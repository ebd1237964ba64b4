"""A texture averaged along one azimuth, with calm ground counting most."""

from __future__ import annotations

import math

import numpy as np
from scipy import fft, ndimage
from scipy.signal import windows as tapers

from ...covariance.shapes import correlation
from .directions import LEAST_CYCLES
from .frame import LineFrame, nearest_of_grid
from .texture import Texture

_KNOT_CELLS = 4  # Along a line, cells are pooled: its strength changes slowly.
_BANDS_PER_OCTAVE = 3  # Of the background's spectrum, which is too coarse to follow a peak.
_WEDGE = 0.2  # The frequencies along that are compared, as a share of the frequency across.
_LEAST_MODES = 8  # So that the background at the longest wavelengths is still an average.


def calm_weights(texture: Texture, azimuth: float) -> np.ndarray:
    """One over the local variance of what does not run along the azimuth."""
    frame = LineFrame(texture.shape, texture.cell, azimuth, 16 * min(texture.cell), 3)
    means = frame.project(texture.values) / (frame.project(texture.known.astype(np.float32)) + 0.01)
    return texture.weights(frame.add(-means, texture.values.copy()))


class Lines:
    """The power ``[mode, frequency]`` of the bins: cosine modes along, and frequencies across.

    Endless stripes lie wholly in mode 0 and short ones in the first few, while geology fills all
    modes alike. So each frequency carries its own background.
    """

    def __init__(self, texture: Texture, weights: np.ndarray, azimuth: float) -> None:
        self.texture, self.weights = texture, weights
        self.frame = frame = LineFrame(
            texture.shape, texture.cell, azimuth, _KNOT_CELLS * min(texture.cell)
        )
        self.sums, self.totals = frame.project(weights * texture.values), frame.project(weights)
        filled = frame.project(texture.known.astype(np.float32)).sum(axis=0)
        self.length = float(filled @ filled / filled.sum()) * math.prod(texture.cell) / frame.gap
        """Of a typical line."""
        self.breadth = float(filled.sum() ** 2 / (filled @ filled)) * frame.gap
        knots, count = frame.shape
        weight = self.totals.sum(axis=0)
        self.profile = self.sums.sum(axis=0) / (weight + 1e-9 * weight.max())
        """The weighted mean of each line."""
        taper = tapers.tukey(count + 2, 0.1)[1:-1]
        # Smooth, as rough weights would spread a strong peak over all frequencies.
        self.trust = ndimage.gaussian_filter1d(weight, count / 24) * taper * (weight > 0)
        modes = fft.dct((self.sums - self.totals * self.profile) * taper, axis=0, norm="ortho")
        self.frequencies = fft.rfftfreq(count, frame.gap)
        self.power = np.abs(fft.rfft(modes)) ** 2
        # Sharing cells out among the knots damps the higher modes.
        self.power /= 1 - 2 / 3 * np.sin(np.pi / 2 * np.arange(knots) / knots)[:, np.newaxis] ** 2
        self.power[0] = self.power_of(self.profile)
        self.shares = np.full(knots, np.square(self.totals * taper).sum() / knots)
        """What a spectral density of 1 gives in each mode."""
        self.shares[0] = self.trust @ self.trust / knots**2
        self.independent = self.breadth / (count * frame.gap)
        """What each frequency is worth, in observations."""

        cycles = self.frequencies * self.breadth
        self.usable = cycles >= min(LEAST_CYCLES, cycles[-3])
        steps = np.log2(self.frequencies[-1] / np.maximum(self.frequencies, self.frequencies[1]))
        self.bands = (steps * _BANDS_PER_OCTAVE).astype(np.int64)
        reach = np.maximum(2 * _WEDGE * self.frequencies * frame.length, _LEAST_MODES)
        self.compared = (np.arange(knots)[:, np.newaxis] <= reach) & self.usable

    def power_of(self, profile: np.ndarray, finer: int = 1) -> np.ndarray:
        spectrum = fft.rfft(profile * self.trust, finer * len(profile))
        return np.abs(spectrum) ** 2 / self.frame.shape[0]

    def passed(self, frequencies: np.ndarray) -> np.ndarray:
        """The share of the raster's own power that reaches the bins."""
        gain = self.texture.gain(*np.multiply.outer(self.frame.across, frequencies))
        return gain**2 * self.frame.response(frequencies)

    def background(self) -> np.ndarray:
        """For each frequency: the power of the geology, from the outer half of the modes."""
        outer = self.compared & (2 * np.cumsum(self.compared, axis=0) > self.compared.sum(axis=0))
        sums, counts = (
            np.bincount(self.bands, each.sum(axis=0)) for each in (self.power * outer, outer)
        )
        background = np.where(counts, sums / np.maximum(counts, 1), self.power[1:].mean())
        return background[self.bands] + 1e-9 * self.power.mean() + 1e-300

    def width_of(self, excess: np.ndarray) -> float:
        """Of stripes with this excess over the geology: half the wavelength that shows best."""
        shown = np.log1p(excess) ** 2 * self.usable + 1e-300
        return 0.5 / max(float(np.average(self.frequencies, weights=shown)), self.frequencies[1])

    def sharpest(self, major: float, width: float) -> float:
        """The azimuth nearby at which stripes of this length and width add up best.

        That of the rows or columns is preferred, unless the stripes clearly drift from it.
        """
        frame, background = self.frame, self.background()
        joined = -(-frame.shape[0] // 32)
        starts = np.arange(0, frame.shape[0], joined)
        parts = fft.rfft(np.add.reduceat(self.sums, starts))
        near = ndimage.uniform_filter1d(self.power[:3].max(axis=0) / background, 3)
        worth = np.maximum(1 - 3 / np.maximum(near, 1), 0) * self.usable / background
        best = np.argsort(-worth * near * background)[:128]
        products = fft.ifft(np.abs(fft.fft(parts[:, best], 2 * len(parts), axis=0)) ** 2, axis=0)
        lags = np.arange(1, len(parts)) * joined * frame.spacing
        products = products[1 : len(parts)] * np.outer(
            correlation("sph", lags / major), worth[best]
        )
        turns = 2j * np.pi * np.outer(lags, self.frequencies[best])

        def merit(tilts: np.ndarray) -> np.ndarray:
            total = (np.exp(np.multiply.outer(tilts, turns)) * products).real.sum(axis=(1, 2))
            return 2 * total * self.independent / frame.shape[0]

        tilt, span = 0.0, min(1.5 * width / min(major, self.length), 0.1)
        for _ in range(4 if products.any() else 0):
            tilts = tilt + np.linspace(-span, span, 9)
            tilt, span = float(tilts[merit(tilts).argmax()]), span / 4
        to_grid = math.radians(frame.azimuth - round(frame.azimuth / 90) * 90)
        here, there = merit(np.array([tilt, to_grid]))
        drift = abs(tilt - to_grid) * min(major, self.length) / width
        if drift < (0.2 if major > 5 * self.length else 0.8) or (drift < 1 and here - there < 3):
            return nearest_of_grid(frame.azimuth)
        return (frame.azimuth - math.degrees(tilt)) % 180
