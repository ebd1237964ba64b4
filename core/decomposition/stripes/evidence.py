"""The test that tells a survey's stripes from linear geology.

Stripes are straight, span the survey and ignore the relief. Dunes and channels bend, a fault or a
dyke is one line, and the grain of a mountain range ends where the mountains do.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from .lines import Lines
from .spectra import Fitted

_LEAST_GAIN = 25.0  # In log-likelihood. Real ground has heavier tails than the likelihood assumes.
_LEAST_VISIBLE = 0.1  # The stripes' change from cell to cell, over the raster's.
_NOTICED, _OUTSTANDING, _UNRIVALLED = 2.5, 3.0, 25.0  # Prominences.
_OUTSTANDING_GAIN, _PERIODIC_GAIN = 800.0, 50.0  # Which make up for a lack of prominence.
# Lengths in half widths: from which features count as lines, and as straight ones.
_LINEAR, _STRAIGHT = 12, 17
# A survey's error is as strong on calm ground, where the grain of relief vanishes.
_LEAST_ON_CALM = 0.1
_SPANNING = 0.8  # Of the sample's length.
_CLEAR = 6  # Standard errors.
_CRAMPED = 64  # A length, in cells.
_STRIPS = 8  # Across the sample: enough to tell half of it from three quarters.
_THIN = 2.5  # In cells.
# Counts of lines. One or two may be a fault; the less a set looks like a sensor's, the more it
# needs.
_FEWEST_BAD_LINES, _SEVERAL, _MANY = 3, 6, 10
_OBLIQUE_GAIN = 50.0  # Off the grid there are many more azimuths for chance to hit.
_CLOCKWORK_GAIN = 250.0  # A pattern this regular need not be long.
_SHORT_GAIN = 150.0  # For lines that do not span the sample.


@dataclass(frozen=True)
class StripeEvidence:
    spanning: bool
    along_the_grid: bool
    objection: str
    """Why the lines may be geology, or nothing if they are stripes."""


def are_lines(lines: Lines, fitted: Fitted, prominence: float, slack: float = 1.0) -> bool:
    """Whether there are clear lines at all, of whatever origin, to within a factor of ``slack``."""
    structure = fitted.structure
    enough = _PERIODIC_GAIN if structure.wave else _OUTSTANDING_GAIN / 3
    step = structure.axes()[1, :2] * lines.frame.pitch
    change = np.sqrt(2 * max(structure.sill - float(structure.covariance(step)), 0))
    return bool(
        fitted.gain * slack >= (_LEAST_GAIN if prominence >= _NOTICED else enough)
        and change * slack >= _LEAST_VISIBLE * lines.texture.roughness
        and _straightness(lines, fitted) * slack >= _LINEAR
    )


def weigh(lines: Lines, fitted: Fitted, prominence: float, square: bool) -> StripeEvidence:
    """Nature does not follow a raster's grid, so thin lines that are ``square`` to it need be
    neither many nor long."""
    structure, pitch, width = fitted.structure, lines.frame.pitch, lines.width_of(fitted.excess)
    spanning = structure.major >= _SPANNING * lines.length
    sensor = square and width <= _THIN * pitch
    short = sensor and (fitted.gain >= _SHORT_GAIN or prominence >= _UNRIVALLED / 2)
    bad_lines = sensor and spanning and structure.minor <= _THIN * pitch

    # A filter as narrow as a peak would spread a patch of ripples over the whole sample.
    excess = ndimage.maximum_filter1d(fitted.excess, 2 * _STRIPS + 1 if structure.wave else 1)
    wiener = excess / (1 + excess) * lines.usable
    whitening = np.sqrt(wiener / lines.background() / (1 + excess))
    count, cover = _spread(lines, whitening, structure.major, width)
    if structure.wave:  # Five periods at least, or it would not have been found.
        count = max(count, _MANY)
    enough = _PERIODIC_GAIN if structure.wave else _OUTSTANDING_GAIN

    everywhere = cover > 0.8 and prominence >= _UNRIVALLED
    clockwork = structure.wave and fitted.gain >= _CLOCKWORK_GAIN
    cramped = lines.length < _CRAMPED * lines.frame.stride and prominence < _UNRIVALLED
    objection = ""
    if count < (_FEWEST_BAD_LINES if bad_lines else _SEVERAL if sensor or everywhere else _MANY):
        objection = "they are too few to tell from faults, dykes or ditches"
    elif cover < (0.5 if sensor else 0.75) and not bad_lines:
        objection = "they lie in only a part of the raster"
    elif (_straightness(lines, fitted) < _STRAIGHT and not clockwork) or not (spanning or short):
        objection = "they bend or end within the raster, as dunes and ridges do"
    elif cramped and not (sensor or structure.wave):
        objection = "the raster is too narrow to show whether they run on"
    elif prominence < _OUTSTANDING and fitted.gain < enough:
        objection = "lines in other directions are nearly as strong"
    elif fitted.gain < _OBLIQUE_GAIN and not square:
        objection = "they are faint"
    elif _on_calm_ground(lines, wiener, structure.major) < _LEAST_ON_CALM:
        objection = "they show only where the relief is rough"
    return StripeEvidence(spanning, square, objection)


def _straightness(lines: Lines, fitted: Fitted) -> float:
    """The length that the sample shows, in half widths."""
    structure = fitted.structure
    width = max(lines.width_of(fitted.excess), 0 if structure.wave else structure.minor)
    return 2 * min(structure.major, lines.length) / width


def _across(bins: np.ndarray, gains: np.ndarray) -> np.ndarray:
    return fft.irfft(fft.rfft(bins) * gains, bins.shape[-1])


def _along(bins: np.ndarray, lines: Lines, major: float) -> np.ndarray:
    """Each bin's sum over half the range, without the knots that are its near neighbours."""
    reach = max(int(min(major / 2 / lines.frame.spacing, len(bins))), 3)
    sums = np.pad(np.cumsum(bins, axis=0), ((1, 0), (0, 0)))
    at = [np.clip(np.arange(len(bins)) + k, 0, len(bins)) for k in (-reach, -1, 2, reach + 1)]
    return sums[at[1]] - sums[at[0]] + sums[at[3]] - sums[at[2]]


def _spread(lines: Lines, gains: np.ndarray, major: float, width: float) -> tuple[float, float]:
    """How many lines there are, and in what share of the strips across the sample."""
    frame = lines.frame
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
    strips = np.minimum(np.cumsum(room) / room.sum() * _STRIPS, _STRIPS - 1).astype(int)
    by_strip = np.bincount(strips, agreement) / (np.bincount(strips, room) + 1e-300)
    return count, float(np.mean(by_strip > 0.2 * by_strip.mean()))


def _peaks(heights: np.ndarray, near: int, least: float) -> float:
    """How many are at ``least`` this share of the highest."""
    tops = heights == ndimage.maximum_filter1d(heights, near)
    return float(np.sum(tops & (heights > least * heights.max())))


def _on_calm_ground(lines: Lines, gains: np.ndarray, major: float) -> float:
    """How strong the lines are on the calmer half of the ground, beside the rougher half."""
    means = _across(lines.sums / (lines.totals + 0.2 * lines.totals.mean()), gains)
    guess = _along(means * lines.totals, lines, major)
    guess /= _along(lines.totals, lines, major) + 0.2 * lines.totals.mean()
    smooth = ndimage.uniform_filter(lines.totals, (3, 17))
    calm = smooth > np.median(smooth[lines.totals > 0])
    slopes = [
        float((means * guess * lines.totals)[side].sum())
        / (float((guess**2 * lines.totals)[side].sum()) + 1e-300)
        for side in (calm, ~calm)
    ]
    return slopes[0] / slopes[1] if slopes[1] > 0 else 1.0
