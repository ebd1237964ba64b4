"""How closely a class map resembles a training image: proportions, patterns, connectivity.

Maps are 3D arrays of class indices; any index past the last class is no-data.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from .bodies import Bodies

PATTERN_SIDE = 4  # Larger patterns hardly repeat in an image of usual size.
MAX_LAG = 100  # In cells, which bounds the report's time.

_HASH = np.uint64(0x9E3779B97F4A7C15)

Histogram = tuple[np.ndarray, np.ndarray]
"""Sorted pattern keys and their relative frequencies."""


@dataclass(frozen=True)
class Likeness:
    """The measures of one map."""

    proportions: np.ndarray
    divergence: float
    """Jensen–Shannon divergence, in bits, from the image's 4 × 4 patterns."""
    connectivity: np.ndarray
    """For each class, the probability that two of its cells belong to one body."""
    connectivity_by_lag: np.ndarray
    """``[axis, class, lag]``: the same for cells that lie ``lags`` apart along z, y or x."""
    bodies: Bodies | None = None
    copied: float = float("nan")
    """The share of its varied squares that the image has cell for cell."""


def lags_for(*shapes: tuple[int, ...]) -> np.ndarray:
    """Up to a dozen lags, in cells, to compare maps of these shapes at."""
    longest = min(MAX_LAG, max(min(max(shape) for shape in shapes) // 2, 1))
    return np.unique(np.linspace(1, longest, 12).round().astype(np.int64))


def measure(index: np.ndarray, classes: int, patterns: Histogram, lags: np.ndarray) -> Likeness:
    """Compare a map with the image whose pattern histogram is ``patterns``."""
    counts = np.array([np.count_nonzero(index == k) for k in range(classes)])
    divergence = pattern_divergence(pattern_histogram(index, classes), patterns)
    return Likeness(counts / counts.sum(), divergence, *connectivity(index, classes, lags))


def connectivity(
    index: np.ndarray, classes: int, lags: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Overall and by lag, as in ``Likeness``."""
    counts = np.bincount(index.ravel(), minlength=classes)[:classes]
    overall = np.full(classes, np.nan)
    by_lag = np.full((3, classes, len(lags)), np.nan)
    for k in np.flatnonzero(counts):
        bodies = ndimage.label(index == k)[0]
        overall[k] = ((np.bincount(bodies[bodies > 0]) / counts[k]) ** 2).sum()
        for axis in range(3):
            along = np.moveaxis(bodies, axis, 0)
            for place, lag in enumerate(lags[lags < len(along)]):
                both = (along[lag:] > 0) & (along[:-lag] > 0)
                if both.any():
                    joined = np.count_nonzero(both & (along[lag:] == along[:-lag]))
                    by_lag[axis, k, place] = joined / np.count_nonzero(both)
    return overall, by_lag


def pattern_histogram(index: np.ndarray, classes: int) -> Histogram:
    """The frequencies of the horizontal 4 × 4 patterns that have no no-data."""
    nz, ny, nx = index.shape
    rows, columns = max(ny - PATTERN_SIDE + 1, 0), max(nx - PATTERN_SIDE + 1, 0)
    # Sixteen cells of more than 16 classes overflow 64 bits, so those keys are hashes.
    base = np.uint32(classes) if classes <= 4 else np.uint64(classes) if classes <= 16 else _HASH
    keys: np.ndarray = np.zeros((nz, rows, columns), base.dtype)
    whole = np.ones(keys.shape, bool)
    for row, column in np.ndindex(PATTERN_SIDE, PATTERN_SIDE):
        part = index[:, row : row + rows, column : column + columns]
        keys *= base
        keys += part
        whole &= part < classes
    patterns, counts = np.unique(keys[whole], return_counts=True)
    return patterns, counts / max(counts.sum(), 1)


def pattern_divergence(first: Histogram, second: Histogram) -> float:
    """Jensen–Shannon divergence in bits: 0 for equal histograms, 1 for disjoint ones."""
    if not len(first[0]) or not len(second[0]):
        return float("nan")
    keys = np.union1d(first[0], second[0])
    mean = np.zeros(len(keys))
    for patterns, shares in (first, second):
        mean[np.searchsorted(keys, patterns)] += shares / 2
    return float(_entropy(mean) - (_entropy(first[1]) + _entropy(second[1])) / 2)


def _entropy(shares: np.ndarray) -> float:
    return -(shares * np.log2(shares)).sum()
