"""The structures that explain the lines at one azimuth: repeating patterns, and random offsets."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ...covariance.model import Structure
from ...covariance.shapes import MATERN_RATE, correlation
from .lines import Lines

ENDLESS = 1000
"""The range of stripes that never change, in lengths of the sample."""

_SHAPES = ("sph", "mat", "gau")
_WIDTHS = np.array([1, 1.5, 2, 2.8, 3.8, 5, 7, 10, 14, 20, 29])  # In cells.
_SHORTEST = 10  # In cells.
_PEAK = 20  # Times the power around it. Chance gives that once in a million frequencies or less.
_LEAST_PERIODS = 5  # Fewer repeats across the sample occur by chance.
_MOST_HARMONICS = 40  # Bounds the search; so many draw a line a fortieth of the period wide.
_MOST_PATTERNS = 2  # Periods at one azimuth, such as a scanner's detectors and its sweep.
_HARMONIC_COST = 3.5  # In log-likelihood.
_LEAST_FILLED = 0.45  # The share of a period's harmonics that show. A square wave has half.
_NEAR = 5  # Frequencies on either side of a peak.


class Fitted(NamedTuple):
    structure: Structure
    gain: float
    """In log-likelihood."""
    excess: np.ndarray
    """For each frequency: its power in mode 0, over that of the geology."""


def fit_lines(lines: Lines) -> list[Fitted]:
    """Any repeating patterns, and last the best random offsets, however weak."""
    profile, free, found = lines.profile, lines.usable.copy(), []
    for _ in range(_MOST_PATTERNS):
        if not (harmonics := _harmonics(lines, profile, free)):
            break
        pattern, profile, taken = _pattern(lines, profile, *harmonics)
        found.append(pattern)
        free &= ~taken
    return [*found, _offsets(lines, profile, free if free.sum() > 8 else lines.usable)]


def _surroundings(lines: Lines, profile: np.ndarray) -> np.ndarray:
    """The power that each frequency would have in mode 0 without a peak."""
    background = lines.background()
    ratio = ndimage.median_filter(lines.power_of(profile) / background, 25, mode="mirror")
    return background * np.maximum(ratio / math.log(2), 1)


def _harmonics(lines: Lines, profile: np.ndarray, free: np.ndarray) -> tuple[float, int] | None:
    """The frequency of the strongest repeating pattern, and how many harmonics it has."""
    finer, step, top = 8, lines.frequencies[1], 0.5 / lines.frame.gap
    power = lines.power_of(profile, finer)
    frequencies = np.arange(len(power)) * step / finer
    nearest = np.minimum(np.round(frequencies / step).astype(np.int64), len(free) - 1)
    ratio = power / _surroundings(lines, profile)[nearest] * free[nearest]
    ratio *= frequencies * lines.breadth >= _LEAST_PERIODS
    if ratio.max() < _PEAK:
        return None
    peak = frequencies[ratio.argmax()]
    best, merit = (peak, 1), ratio.max() - math.log(ratio.max()) - 1
    for order in range(1, min(int(peak * lines.breadth / _LEAST_PERIODS), _MOST_HARMONICS) + 1):
        count = min(int((top + step / 2) / (peak / order)), _MOST_HARMONICS)
        tried = (peak + np.linspace(-0.25, 0.25, 9) * step) / order
        places = np.round(np.outer(tried, np.arange(1, count + 1)) * finer / step).astype(np.int64)
        heights = np.maximum(ratio[np.minimum(places, len(ratio) - 1)], 1)
        gains = (heights - np.log(heights) - 1).sum(axis=1) - _HARMONIC_COST * (count - 1)
        # Aliases would otherwise pass for the harmonics of a far longer period.
        filled = np.mean(heights[gains.argmax()] > _HARMONIC_COST) >= _LEAST_FILLED
        if count > 1 and filled and gains.max() > merit + _PEAK / 2:
            best, merit = (tried[gains.argmax()], count), gains.max() - _PEAK / 2
    return best


def _pattern(
    lines: Lines, profile: np.ndarray, frequency: float, count: int
) -> tuple[Fitted, np.ndarray, np.ndarray]:
    """The structure, the profile without it, and the frequencies that it takes up."""
    frame, step, orders = lines.frame, lines.frequencies[1], np.arange(1, count + 1)
    places, root = np.arange(len(profile)) * frame.gap, np.sqrt(lines.trust)

    def fitted(fundamental: float) -> tuple[float, np.ndarray, np.ndarray]:
        angles = 2 * np.pi * np.outer(places, fundamental * orders)
        basis = np.hstack([np.cos(angles), np.sin(angles)]) * root[:, np.newaxis]
        normal = basis.T @ basis + 1e-3 * lines.trust.sum() * np.eye(2 * count)
        sizes = np.linalg.solve(normal, basis.T @ (profile * root))
        sizes += np.linalg.solve(normal, basis.T @ (profile * root - basis @ sizes))
        rest: np.ndarray = profile - np.hstack([np.cos(angles), np.sin(angles)]) @ sizes
        return float(lines.trust @ rest**2), sizes, rest

    span = step / 2 / math.sqrt(count) / 2
    for _ in range(3):  # Parabolas through three points.
        low, middle, high = (fitted(frequency + span * k)[0] for k in (-1, 0, 1))
        bend = max(low - 2 * middle + high, abs(low - high) / 4, 1e-300)
        frequency, span = frequency + span * (low - high) / (2 * bend), span / 3
    misfit, sizes, rest = fitted(frequency)
    whole = 1 / (round(1 / (frequency * frame.gap)) * frame.gap)
    if frame.azimuth % 90 == 0 and fitted(whole)[0] < misfit * (1 + 8 / len(profile)):
        frequency, (misfit, sizes, rest) = whole, fitted(whole)

    harmonics, floor = frequency * orders, _surroundings(lines, rest)
    variances = np.square(sizes).reshape(2, -1).sum(axis=0) / 2 / lines.passed(harmonics)
    strongest = harmonics[np.square(sizes).reshape(2, -1).sum(axis=0).argmax()]
    near = np.abs(lines.frequencies - strongest) <= min(_NEAR * step, frequency / 2)
    total = max(float((lines.power[0] - floor)[near].sum()), floor[near].mean())
    # Power beside the peak means that the pattern drifts: its spread gives a Matérn's range.
    modes = np.arange(1, min(2 * _NEAR + 1, frame.shape[0]))
    along = (lines.power[modes] - lines.background())[:, near].sum(axis=1)
    across = (lines.power_of(rest) - floor)[near]
    offsets = lines.frequencies[near] - strongest
    noise = lines.background()[near].sum() / math.sqrt(near.sum())
    major = _coherence(along, modes / (2 * frame.length), noise, total, frame.length)
    minor = _coherence(across, offsets, floor[near].mean(), total, frame.length)
    shape, sill, period = "mat", float(variances.sum()), 1 / frequency
    if count == 1:
        structure = Structure(shape, sill, major, minor, minor, frame.azimuth, wave=period)
    else:
        width = _width_of(variances, harmonics, frame.gap, period)
        structure = Structure(
            shape, sill, min(major, minor), width, width, frame.azimuth, wave=period, repeats=True
        )
    distance = np.abs(lines.frequencies[:, np.newaxis] - harmonics).min(axis=1)
    taken = (distance <= step) | near & (min(major, minor) < 5 * frame.length)
    excess = np.maximum(lines.power[0] - floor, 0) * taken / lines.background()
    gain = float((excess - np.log1p(excess)).sum()) * lines.independent
    return Fitted(structure, gain, excess), rest, taken


def _coherence(
    excess: np.ndarray, offsets: np.ndarray, noise: float, total: float, length: float
) -> float:
    """The range that spreads ``excess`` beside a peak, where that stands above the ``noise``."""
    real = np.where(excess > 6 * noise, excess, 0)
    spread = math.sqrt(real @ offsets**2 / (total + real.sum()))
    return min(MATERN_RATE / (2 * np.pi * spread), ENDLESS * length) if spread else ENDLESS * length


def _width_of(variances: np.ndarray, harmonics: np.ndarray, gap: float, period: float) -> float:
    """Of the lines in a repeating pattern, from how fast its harmonics fade."""
    widths = np.geomspace(gap / 2, period, 12)
    lags = np.arange(-2 * int(period / gap), 2 * int(period / gap) + 1) * gap
    waves = np.cos(2 * np.pi * np.outer(lags, harmonics))
    spectra = np.maximum(correlation("mat", np.abs(lags) / widths[:, np.newaxis]) @ waves, 1e-9)
    loss = np.log((variances / spectra).mean(axis=1)) + np.log(spectra).mean(axis=1)
    return float(widths[loss.argmin()])


def _offsets(lines: Lines, profile: np.ndarray, free: np.ndarray) -> Fitted:
    """By Whittle's likelihood over a table of shapes, lengths and widths."""
    frame, (knots, count) = lines.frame, lines.frame.shape
    power, compared = lines.power.copy(), lines.compared & free
    power[0] = lines.power_of(profile)
    groups = np.eye(knots)[
        np.ceil(2 * np.log2(np.arange(knots) + 1) - 1e-9).astype(np.int64) % knots
    ]
    groups, bands = groups[:, groups.any(axis=0)], np.eye(lines.bands.max() + 1)[lines.bands]
    bands = bands[:, free @ bands > 0] * free[:, np.newaxis]
    counts = groups.T @ compared @ bands
    observed = groups.T @ (power * compared) @ bands / np.maximum(counts, 1) + 1e-300

    longest = max(8 * frame.length, 2 * _SHORTEST * frame.stride)
    majors = np.geomspace(_SHORTEST * frame.stride, longest, 10)
    majors = np.append(majors, np.array([30, ENDLESS]) * frame.length)
    minors = (
        _WIDTHS[frame.pitch * _WIDTHS < max(lines.breadth / 6, 1.1 * frame.pitch)] * frame.pitch
    )
    cosines = fft.dct(np.eye(knots), axis=0, norm="ortho")
    overlaps = fft.irfft(np.abs(fft.rfft(cosines, 2 * knots)) ** 2)[:, :knots]
    overlaps[:, 1:] *= 2
    # Cells between the lines show detail finer than a line, which folds back onto the frequencies.
    finer = 1 if frame.on_lines else 4
    lags = np.abs(fft.fftfreq(finer * count, 1 / count)) * frame.gap
    passed = lines.passed(fft.fftfreq(finer * count, frame.gap / finer)) / finer
    alongs, acrosses = [], []
    for shape in _SHAPES:
        along = correlation(shape, np.arange(knots) * frame.spacing / majors[:, np.newaxis])
        alongs.append(
            np.maximum(along @ overlaps.T, 0) * lines.shares @ groups / groups.sum(axis=0)
        )
        across = np.maximum(fft.fft(correlation(shape, lags / minors[:, np.newaxis])).real, 0)
        acrosses.append((across * passed).reshape(-1, finer, count).sum(axis=1)[:, : len(free)])
    table = np.einsum("smg,swb->smwgb", alongs, np.array(acrosses) @ bands / bands.sum(axis=0))
    table = table.reshape(-1, *counts.shape)

    counts *= lines.independent
    sills, backgrounds, loss = _sills_and_backgrounds(table, observed, counts)
    plain = (counts * observed).sum(axis=0) / counts.sum(axis=0)
    gains = (counts * (np.log(plain) + observed / plain)).sum() - loss
    # Where the data cannot tell, thinner and longer stripes take less of the geology. Off the grid,
    # a rough shape also takes the detail that is finer than a line.
    smooth = 3 + 0.005 * gains.max() * (not frame.on_lines)
    choices = list(itertools.product(range(len(_SHAPES)), range(len(majors)), range(len(minors))))
    prices = [
        math.log(minors[w]) + smooth * (s > 0) - 2 * (m == len(majors) - 1) for s, m, w in choices
    ]
    best = int((gains - prices).argmax())
    s, m, w = choices[best]
    sill, minor = float(sills[best]), float(minors[w])
    structure = Structure(_SHAPES[s], sill, float(majors[m]), minor, minor, frame.azimuth)
    excess = sill * alongs[s][m, 0] * acrosses[s][w] * (bands @ (1 / backgrounds[best]))
    return Fitted(structure, float(gains[best]), excess)


def _sills_and_backgrounds(
    table: np.ndarray, observed: np.ndarray, counts: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each ``[group, band]`` of the table: the multiple of it, and the level in each band, that
    together fit best, and minus the log-likelihood."""
    unit = float((counts * observed).sum() / counts.sum())
    observed, size = observed / unit + 1e-12, table.max(axis=(1, 2), keepdims=True) + 1e-300
    table = (table / size).astype(np.float32)
    weights, weighted = counts.astype(np.float32), (counts * observed).astype(np.float32)
    outer = np.where(counts > 0, observed, np.nan)[1:]
    backgrounds = np.tile(np.nanmedian(outer, axis=0).astype(np.float32), (len(table), 1, 1))
    sills = np.full((len(table), 1, 1), observed[0].max(), np.float32)
    for _ in range(12):
        inverse = 1 / (sills * table + backgrounds)
        lifted = table * inverse
        above = (weighted * inverse * lifted).sum(axis=(1, 2), keepdims=True)
        sills *= above / ((weights * lifted).sum(axis=(1, 2), keepdims=True) + 1e-30)
        inverse = 1 / (sills * table + backgrounds)
        backgrounds *= (weighted * inverse**2).sum(axis=1, keepdims=True)
        backgrounds /= (weights * inverse).sum(axis=1, keepdims=True)
    expected = (sills * table + backgrounds).astype(float)
    loss = (counts * (np.log(expected * unit) + observed / expected)).sum(axis=(1, 2))
    return (sills * unit / size).ravel(), backgrounds[:, 0].astype(float) * unit, loss
