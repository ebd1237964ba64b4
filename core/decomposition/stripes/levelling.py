"""Level errors between flight or ship lines: several cells wide, and drifting along each line.

Between its lines, such a raster is only interpolation, which no model of the geology describes. So
it is split into octaves across the lines. In each, a line's error is a slow random drift, and the
geology is noise whose variance changes from place to place. Kriging along the line then listens to
calm ground, and runs on through an anomaly without taking from it.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage, optimize

from ...covariance.model import Structure
from ...progress import Progress
from ...runtime.jit import kernel
from ...runtime.parallel import map_ordered
from .frame import LineFrame

# In line spacings: the σ of the last blur that parts the octaves. The first is a cell or two.
_WIDEST = 1.4
_APART = 3.0  # In such σ: places along a line whose geology is independent.
_ROUNDS = 2  # Of weighing the ground by what the errors leave.
_CALMEST = 0.01  # Of the median local variance.
_LARGEST = 5.0  # In the errors' own standard deviations: more is not taken from any octave.
_MOST_FITTED = 20_000  # Places that fit the drift's three parameters.
_FINEST = (0.4, 0.7, 1.3, 2.4)  # In cells: the σ of the blurs whose octaves show the spacing.
_AS_GOOD = 0.05  # A variance of logarithms: each octave is known to about a quarter.
_TWICE = 1.5  # A blur so much wider, applied twice, parts the same wavelengths.
_IN_A_TENTH = 0.75  # Of the squared errors. The worst tenth of Gaussian ones holds 0.44.
_REACH = 16  # In lines: where the widest of those has ended.


class Drift(NamedTuple):
    variance: float
    length: float
    """In knots: the distance along a line at which the correlation has fallen by e."""
    noise: float
    """How many knots share their geology."""


def level_errors(
    values: np.ndarray,
    known: np.ndarray,
    cell: tuple[float, float],
    lines: Structure,
    threads: int,
    progress: Progress,
) -> np.ndarray:
    """At the azimuth of ``lines``, whose minor range is their spacing; 0 where not ``known``."""
    count = max(math.floor(math.log2(_WIDEST * lines.minor / math.sqrt(cell[0] * cell[1]))), 2) + 1
    sigmas = _WIDEST * lines.minor / 2.0 ** np.arange(count)[::-1]
    frame = LineFrame(values.shape, cell, lines.azimuth, 1.5 * sigmas[0], 1, threads)
    means, counts = _binned(frame, values, known)

    def trend(sigma: float, _: Progress) -> np.ndarray:
        return _trend_across(means, counts, sigma / frame.gap)

    def octave(k: int, part: Progress) -> np.ndarray:
        sizes = sigmas[k] / frame.spacing, sigmas[k] / frame.gap
        found = _drifting(trends[k] - trends[k + 1], counts, *sizes)[0]
        part.advance(1)
        return found

    trends = [means, *map_ordered(trend, list(sigmas), threads, progress.part(0))]
    errors = sum(map_ordered(octave, range(count), threads, progress), np.zeros_like(means))
    if not frame.on_lines:  # Going to the bins and back blurs.
        errors = ndimage.correlate1d(errors, np.array([-1, 8, -1]) / 6, axis=1, mode="nearest")
    errors = ndimage.uniform_filter1d(errors, 3, axis=0, mode="nearest")
    return frame.add(errors, np.zeros(values.shape, np.float32)) * known


def measured_lines(
    values: np.ndarray, cell: tuple[float, float], azimuth: float
) -> tuple[Structure, bool]:
    """Whatever lasts along this azimuth, and whether all the lines share it rather than a bad few.

    The minor range is the spacing at which independent lines, joined linearly, would share their
    variance among the finest octaves as these do.
    """
    pixel = math.sqrt(cell[0] * cell[1])
    frame = LineFrame(values.shape, cell, azimuth, 2 * pixel)
    (means, counts), sigmas = _binned(frame, values, np.isfinite(values)), pixel * np.array(_FINEST)
    trends = [_trend_across(means, counts, each / frame.gap) for each in sigmas]
    errors, drifts = zip(*(
        _drifting(finer - coarser, counts, max(sigma / frame.spacing, 0.5), sigma / frame.gap)
        for finer, coarser, sigma in zip(trends, trends[1:], sigmas[1:])
    ))  # fmt: skip
    by_line = np.sort(np.square(errors[1]).sum(axis=0)[counts.any(axis=0)])[::-1]
    shared = bool(by_line[: len(by_line) // 10].sum() <= _IN_A_TENTH * by_line.sum())
    frequencies, spacings = (
        np.linspace(0, 0.5 / frame.gap, 200),
        frame.gap * np.geomspace(1, 16, 57),
    )
    lags = np.arange(-_REACH, _REACH + 1) * frame.gap
    taps = np.exp(-0.5 * np.square(lags / (_TWICE * sigmas[:, np.newaxis])))
    blurs = taps / taps.sum(axis=1, keepdims=True) @ np.cos(2 * np.pi * np.outer(lags, frequencies))
    joined = (np.sinc(np.outer(spacings, frequencies)) / np.sinc(frequencies * frame.gap)) ** 4
    joined /= joined.sum(axis=1, keepdims=True)
    shares = (
        joined * frame.response(frequencies) @ np.square(np.diff(blurs * (2 - blurs), axis=0)).T
    )
    logs = np.log([each.variance for each in drifts]) - np.log(shares)
    # The fine ripples of a far wider spacing can fit as well, so the first good one is taken.
    misfits = np.append(logs.var(axis=1), np.inf)
    best = int(((misfits[:-1] <= misfits[1:]) & (misfits[:-1] < misfits.min() + _AS_GOOD)).argmax())
    spacing, reach = float(spacings[best]), 3 * drifts[1].length * frame.spacing
    sill = math.exp(logs[best].mean())
    ranges = max(reach, spacing), spacing, spacing
    return Structure("exp", sill, *ranges, azimuth, role="levelling"), shared


def _binned(
    frame: LineFrame, values: np.ndarray, known: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each bin's mean, and its cells as a share of a full bin's."""
    counts = frame.project(known.astype(np.float32))
    means = frame.project(np.where(known, values, 0)) / np.maximum(counts, 1e-9)
    counts /= max(counts.max(), 1e-9)
    # The mean of a bin that is part empty belongs to another place than its middle.
    return means.astype(np.float32), np.where(counts > 0.45, counts, 0).astype(np.float32)


def _trend_across(means: np.ndarray, counts: np.ndarray, sigma: float) -> np.ndarray:
    """A straight line fitted around each bin, since a blur would bend slopes at every edge.

    It is fitted again to what that leaves, so that broad anomalies do not leak into fine octaves.
    """
    sigma *= _TWICE
    lags = np.arange(-math.ceil(3 * sigma), math.ceil(3 * sigma) + 1, dtype=np.float32)
    taps = np.exp(-0.5 * np.square(lags / sigma)) * lags ** np.arange(3)[:, np.newaxis]
    trend, sums = np.zeros_like(means), np.empty((5, means.shape[1]), np.float32)
    for _ in range(2):
        _fit_lines(means - trend, counts, taps.astype(np.float32), sums, trend)
    return trend


@kernel
def _fit_lines(
    means: np.ndarray, counts: np.ndarray, taps: np.ndarray, sums: np.ndarray, trend: np.ndarray
) -> None:
    width, reach = means.shape[1], taps.shape[1] // 2
    for knot in range(len(means)):
        sums[:] = 0
        for tap in range(taps.shape[1]):
            first, last = max(reach - tap, 0), min(width + reach - tap, width)
            here = slice(first + tap - reach, max(last + tap - reach, 0))
            own, weight = means[knot, here], counts[knot, here]
            for power in range(3):
                out, factor = sums[power, first:], taps[power, tap]
                for k in range(last - first):
                    out[k] += factor * weight[k]
            for power in range(2):
                out, factor = sums[3 + power, first:], taps[power, tap]
                for k in range(last - first):
                    out[k] += factor * weight[k] * own[k]
        for k in range(width):
            bend = sums[2, k] + 1e-4 * sums[0, k]
            size = sums[0, k] * bend - sums[1, k] ** 2 + 1e-20
            trend[knot, k] += (bend * sums[3, k] - sums[1, k] * sums[4, k]) / size


def _drifting(
    octave: np.ndarray, counts: np.ndarray, along: float, across: float
) -> tuple[np.ndarray, Drift]:
    """The part of ``[knot, line]`` that drifts slowly. The octave's σ is in knots and in lines."""
    present = (counts > 0).astype(np.float32)
    thin = max(1, int(np.sqrt(octave.size / _MOST_FITTED)))
    unit = float(np.abs(octave * present).mean()) or 1.0
    octave, apart = octave * present / np.float32(unit), max(round(_APART * along), 1)
    window = 2 * round(3 * along) + 1, 2 * round(2 * across) + 1
    cover = np.maximum(ndimage.uniform_filter(present, window), 1e-3)
    long = 8 * apart + 1
    errors = ndimage.uniform_filter1d(octave, long, axis=0) / np.maximum(
        ndimage.uniform_filter1d(present, long, axis=0), 1e-3
    )
    for _ in range(_ROUNDS):
        variance = ndimage.uniform_filter(np.square(octave - errors) * present, window) / cover
        some = variance[::thin, ::thin][present[::thin, ::thin] > 0]
        usual = max(float(np.median(some)) if some.size else 0.0, 1e-4)
        weights = counts / (np.maximum(variance, 0) + np.float32(_CALMEST * usual))
        drift = _likeliest(octave, weights, apart)
        step = math.exp(-1 / drift.length)
        _smooth(octave, weights / np.float32(drift.noise), drift.variance, step, errors, variance)
    most = _LARGEST * math.sqrt(drift.variance)
    return errors.clip(-most, most) * np.float32(unit), drift._replace(
        variance=drift.variance * unit**2
    )


def _likeliest(octave: np.ndarray, weights: np.ndarray, apart: int) -> Drift:
    """From the weighted means of stretches that are ``apart`` knots long."""
    thin, starts = max(1, octave.size // apart // _MOST_FITTED), np.arange(0, len(octave), apart)
    totals = np.add.reduceat(weights[:, ::thin], starts)
    means = np.add.reduceat((weights * octave)[:, ::thin], starts) / np.maximum(totals, 1e-30)
    state = np.empty((2, means.shape[1]))

    def drift(x: np.ndarray) -> Drift:
        variance, length, noise = np.exp(np.clip(x, -20, 12))
        return Drift(variance, apart * (2 + length), apart * noise)

    def loss(x: np.ndarray) -> float:
        own = drift(x)
        return _deviance(
            means, totals, own.noise, own.variance, math.exp(-apart / own.length), state
        )

    first = np.array(
        [math.log(np.square(means).sum() / max((totals > 0).sum(), 1) / 4 + 1e-6), 3, -1]
    )
    options = {"xatol": 0.1, "fatol": 0.5, "initial_simplex": first + np.eye(4, 3, -1)}
    return drift(optimize.minimize(loss, first, method="Nelder-Mead", options=options).x)


@kernel
def _deviance(
    means: np.ndarray, totals: np.ndarray, noise: float, sill: float, step: float, state: np.ndarray
) -> float:
    """Minus twice the log-likelihood, by Kalman's filter along every line."""
    state[0], state[1], total = 0.0, sill, 0.0
    for knot in range(len(means)):
        product = 1.0
        for line in range(means.shape[1]):
            mean, variance = step * state[0, line], sill + step**2 * (state[1, line] - sill)
            if totals[knot, line] > 0:
                spread, error = variance + noise / totals[knot, line], means[knot, line] - mean
                share = variance / spread
                total, product = total + error * error / spread, product * spread
                mean, variance = mean + share * error, variance * (1 - share)
                if not 1e-100 < product < 1e100:  # A logarithm for each would be most of the time.
                    total, product = total + math.log(product), 1.0
            state[0, line], state[1, line] = mean, variance
        total += math.log(product)
    return total


@kernel
def _smooth(
    values: np.ndarray,
    weights: np.ndarray,
    sill: float,
    step: float,
    means: np.ndarray,
    variances: np.ndarray,
) -> None:
    """Simple kriging along every line with an exponential covariance, by Kalman's smoother."""
    for knot in range(len(values)):
        before, kept = max(knot - 1, 0), step * (knot > 0)
        for line in range(values.shape[1]):
            mean, variance = (
                kept * means[before, line],
                sill + kept**2 * (variances[before, line] - sill),
            )
            variances[knot, line] = variance = variance / (1 + variance * weights[knot, line])
            means[knot, line] = mean + variance * weights[knot, line] * (values[knot, line] - mean)
    for knot in range(len(values) - 2, -1, -1):
        for line in range(values.shape[1]):
            share = step * variances[knot, line] / (sill + step**2 * (variances[knot, line] - sill))
            means[knot, line] += share * (means[knot + 1, line] - step * means[knot, line])
