"""Turning factors so that they are unrelated at a distance too, as min/max autocorrelation does."""

from __future__ import annotations

import itertools

import numpy as np

from ..runtime.randomness import subset
from ..space.search import Neighbourhood, SearchTree

_SUBSETS = (20_000, 2000, 250, 30)  # Samples. Neighbours among fewer lie farther apart.
_NEIGHBOURS = 6  # One to each side, in three dimensions.
_SWEEPS = 20  # Jacobi's rotations settle in under ten.


def unrelating_rotation(points: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """The one that brings the cross-variograms nearest to zero, over several lags and directions.

    Each factor is simulated by itself, so any structure that two of them share would be lost.
    """
    matrices = []
    for size in sorted({min(each, len(points)) for each in _SUBSETS}):
        some = subset(len(points), size)
        wanted = Neighbourhood(min(_NEIGHBOURS, size - 1))
        near = SearchTree(points[some]).nearest(points[some], wanted, skip=np.arange(size))
        first, second = some.repeat(near.shape[1]), some[near.ravel()]
        lags, steps = points[second] - points[first], factors[second] - factors[first]
        axis = np.abs(lags).argmax(axis=1)
        for kind in (axis, lags[:, 0] * lags[:, 1] > 0):
            for own in (steps[kind == each] for each in np.unique(kind)):
                matrices.append(own.T @ own / len(own) * np.sqrt(min(len(own), 1000)))
    return _diagonalizing(np.array(matrices))


def _diagonalizing(matrices: np.ndarray) -> np.ndarray:
    count = matrices.shape[1]
    rotation = np.eye(count)
    for _, (i, j) in itertools.product(range(_SWEEPS), itertools.combinations(range(count), 2)):
        apart, cross = matrices[:, i, i] - matrices[:, j, j], 2 * matrices[:, i, j]
        angle = np.arctan2(2 * apart @ cross, apart @ apart - cross @ cross) / 4
        turn = np.eye(count)
        turn[i, i] = turn[j, j] = np.cos(angle)
        turn[j, i], turn[i, j] = np.sin(angle), -np.sin(angle)
        matrices, rotation = turn.T @ matrices @ turn, rotation @ turn
    return rotation
