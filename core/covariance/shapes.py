"""The correlation functions that structures are made of. Distances are in practical ranges."""

from __future__ import annotations

import math

import numpy as np

SHAPES = ("sph", "exp", "gau", "cub", "mat")
SMOOTH_SHAPES = ("gau", "cub", "mat")
MATERN_RATE = 4.75
"""Matérn's shape of order 3/2 has then fallen to 5 % at its range, like the other endless ones."""


def correlation(shape: str, r: np.ndarray) -> np.ndarray:
    if shape == "exp":
        return np.exp(-3 * r)
    if shape == "gau":
        return np.exp(-3 * r * r)
    if shape == "mat":
        return (1 + MATERN_RATE * r) * np.exp(-MATERN_RATE * r)
    r = np.minimum(r, 1)
    square = r * r
    if shape == "sph":
        return 1 - r * (1.5 - 0.5 * square)
    return 1 - square * (7 - r * (8.75 - square * (3.5 - 0.75 * square)))


def recurring_lines(shape: str, across: np.ndarray, width: float, period: float) -> np.ndarray:
    """Of lines of that width which recur at a period, as from a scanner's detectors.

    ``across`` is the lag across them, in the unit of the width and the period.
    """
    reach = min(math.ceil(4 * width / period), 40)
    shifts, within = np.arange(-reach, reach + 2) * period, across % period
    lines = sum(correlation(shape, np.abs(within - each) / width) for each in shifts)
    return np.asarray(lines / correlation(shape, np.abs(shifts) / width).sum())
