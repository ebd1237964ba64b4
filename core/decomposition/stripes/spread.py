"""Counting the lines at one azimuth, and finding where in the sample they lie."""

from __future__ import annotations

import numpy as np
from scipy import fft, ndimage

from .lines import Lines
from .spectra import Fitted

_CLEAR = 6  # Standard errors.
_STRIPS = 8  # Across the sample: enough to tell half of it from three quarters.


def _across(bins: np.ndarray, gains: np.ndarray) -> np.ndarray:
    return fft.irfft(fft.rfft(bins) * gains, bins.shape[-1])


def _along(bins: np.ndarray, lines: Lines, major: float) -> np.ndarray:
    """Each bin's sum over half the range, without the knots that are its near neighbours."""
    reach = max(int(min(major / 2 / lines.frame.spacing, len(bins))), 3)
    sums = np.pad(np.cumsum(bins, axis=0), ((1, 0), (0, 0)))
    at = [np.clip(np.arange(len(bins)) + k, 0, len(bins)) for k in (-reach, -1, 2, reach + 1)]
    return sums[at[1]] - sums[at[0]] + sums[at[3]] - sums[at[2]]


def spread_of(lines: Lines, fitted: Fitted) -> tuple[float, float]:
    """How many lines there are, and in what share of the strips across the sample."""
    frame, major, width = lines.frame, fitted.structure.major, lines.width_of(fitted.excess)
    # A filter as narrow as a peak would spread a patch of ripples over the whole sample.
    excess = ndimage.maximum_filter1d(
        fitted.excess, 2 * _STRIPS + 1 if fitted.structure.wave else 1
    )
    gains = np.sqrt(excess * lines.usable / lines.background()) / (1 + excess)
    means = _across(lines.sums / (lines.totals + 0.2 * lines.totals.mean()), gains)
    sums = means * np.sqrt(lines.totals)
    agreement = (sums * _along(sums, lines, major)).sum(axis=0)
    room = (np.sqrt(lines.totals) * _along(np.sqrt(lines.totals), lines, major)).sum(axis=0)
    strength = np.maximum(agreement / (room + 0.2 * room.mean() + 1e-300), 0)
    near = 2 * max(round(1.5 * width / frame.gap), 2) + 1
    # Many faint lines show as many peaks of like strength, and a few clear ones each on its own.
    noise = np.square(np.diff(sums, 2, axis=0)).sum() / (4 * max((lines.totals > 0).sum(), 1))
    totals = np.maximum(_along(lines.totals, lines, major), 1e-3 * lines.totals.mean())
    heights = np.abs(_along(means * lines.totals, lines, major)) / totals
    clear = (heights * (heights**2 * totals > _CLEAR**2 * noise)).max(axis=0)
    count = max(_peaks(strength, near, 0.2), _peaks(clear, near, 0.2))
    strips = np.minimum(np.cumsum(room) / room.sum() * _STRIPS, _STRIPS - 1).astype(np.int64)
    by_strip = np.bincount(strips, agreement) / (np.bincount(strips, room) + 1e-300)
    return count, float(np.mean(by_strip > 0.2 * by_strip.mean()))


def _peaks(heights: np.ndarray, near: int, least: float) -> float:
    """How many are at ``least`` this share of the highest."""
    tops = heights == ndimage.maximum_filter1d(heights, near)
    return float(np.sum(tops & (heights > least * heights.max())))
