"""The azimuths at which a raster may have stripes: ridges and peaks of its spectrum."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage
from scipy.signal import windows as tapers

from ...runtime.jit import kernel
from .texture import Texture

LEAST_CYCLES = 4
"""Across the sample. Anything slower is more likely relief than striping."""

_LEAST_SCORE, _CLEAR_SCORE = 8.0, 100.0  # Log-likelihoods. The test proper comes later.
_LEAST_PEAK = 18.0  # Times the power around it.
_MOST = 3  # Azimuths: those of flight lines, tie lines and one more.
_APART = 4  # Degrees.
_SECTORS = 60  # Of 3° each, wider than the peak of straight lines.
_PEAK_WIDTHS = 8  # The background spans so many, so that a peak does not raise its own.


class Direction(NamedTuple):
    azimuth: float
    prominence: float
    """Its score over the fourth best's. Linear geology scores at many azimuths."""


def likely_azimuths(texture: Texture, tried: list[float]) -> list[Direction]:
    """The most promising first, without any near those ``tried``."""
    azimuths, scores, peak = _scores(texture)
    side = max(texture.shape)
    found, places = list(tried), []
    for _ in range(_MOST + 1):
        near = apart(azimuths[:, np.newaxis], np.array(found)) < max(_APART, 400 / side)
        places.append(int(np.where(near.any(axis=1), -1, scores).argmax()))
        found.append(float(azimuths[places[-1]].round(9) % 180))
    rival = max(scores[places.pop()], _LEAST_SCORE / 2)
    return [
        Direction(azimuth, float(scores[at] / rival))
        for azimuth, at in zip(found[len(tried) :], places)
        if scores[at] > min(max(_LEAST_SCORE, 2 * rival), _CLEAR_SCORE) or peak[at] > _LEAST_PEAK
    ]


def best_near(texture: Texture, azimuth: float, within: float) -> float:
    """The most promising azimuth within so many degrees, or this one if none is."""
    azimuths, scores, _ = _scores(texture)
    scores = scores * (apart(azimuths, azimuth) <= within)
    return (
        float(azimuths[scores.argmax()].round(9) % 180) if scores.max() > _LEAST_SCORE else azimuth
    )


def _scores(texture: Texture) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Azimuths all around, each with its score, and its highest peak over the power nearby."""
    side = max(texture.shape)
    cycles = np.arange(LEAST_CYCLES, side // 2 + 1)
    if len(cycles) < 4 or not texture.values.any():
        return np.zeros(1), np.zeros(1), np.zeros(1)
    even = texture.values * np.sqrt(texture.weights(texture.values))
    for axis, length in enumerate(texture.shape):
        even *= np.expand_dims(tapers.tukey(length, 0.1), 1 - axis).astype(np.float32)
    padded = [2 * fft.next_fast_len(length) for length in texture.shape]
    power = np.abs(fft.rfft2(even, padded)) ** 2

    count = _SECTORS * math.ceil(2.5 * side / _SECTORS)
    angles = np.pi * (np.arange(count) / count - 0.5)
    octaves = np.log2(side / 2 / cycles).astype(np.int64)
    sums, peaks = np.zeros((2, count, octaves.max() + 1))
    _rays(power, angles, cycles / side, octaves, sums, peaks)
    sizes = np.bincount(octaves)
    shown = np.bincount(octaves, cycles) / sizes * min(texture.shape) / side
    background = _around(sums / sizes, shown) + 1e-30
    ratio = np.maximum(sums / sizes / background, 1)
    ridge = (ratio - 1 - np.log(ratio)) @ sizes * np.sqrt(texture.known.sum()) / side
    peak = (peaks / background).max(axis=1)
    scores = np.maximum(ridge, peak - _LEAST_PEAK + _LEAST_SCORE)

    azimuths = np.degrees(
        np.arctan2(np.sin(angles) / texture.cell[1], np.cos(angles) / texture.cell[0])
    )
    return azimuths, scores, peak


def apart(first: np.ndarray | float, second: np.ndarray | float) -> np.ndarray:
    """The angle between azimuths, in degrees."""
    return np.abs((first - second + 90) % 180 - 90)


def _around(power: np.ndarray, cycles: np.ndarray) -> np.ndarray:
    """``[angle, octave]``: the median about each angle, over 20° or the width of many peaks."""
    sectors = np.median(power.reshape(_SECTORS, -1, power.shape[1]), axis=1)
    reaches = np.clip(_PEAK_WIDTHS / cycles / np.pi * _SECTORS, 3, _SECTORS // 2 - 1).astype(
        np.int64
    )
    smooth = [
        ndimage.median_filter(octave, 2 * reach + 1, mode="wrap")
        for octave, reach in zip(sectors.T, reaches)
    ]
    return np.repeat(np.transpose(smooth), len(power) // _SECTORS, axis=0)


@kernel
def _rays(
    power: np.ndarray,
    angles: np.ndarray,
    radii: np.ndarray,
    octaves: np.ndarray,
    sums: np.ndarray,
    peaks: np.ndarray,
) -> None:
    ny, nx = len(power), 2 * (power.shape[1] - 1)
    for ray in range(len(angles)):
        down, right = math.sin(angles[ray]) * ny, math.cos(angles[ray]) * nx
        for k in range(len(radii)):
            value = power[math.floor(down * radii[k] + 0.5), int(right * radii[k] + 0.5)]
            sums[ray, octaves[k]] += value
            peaks[ray, octaves[k]] = max(peaks[ray, octaves[k]], value)
