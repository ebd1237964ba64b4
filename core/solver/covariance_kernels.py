"""Compiled covariances, for eight pairs of points at a time."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..covariance.shapes import MATERN_RATE
from ..runtime.jit import inlined, kernel
from ..runtime.vectors import WIDTH, Vector, halved, if_less, load, root, spread, store

SPHERICAL, EXPONENTIAL, GAUSSIAN, CUBIC, MATERN, MULTIQUADRIC, NUGGET = range(7)

_TINY = 1e-300  # A squared distance that counts as none.
_LOG2_E = 1 / math.log(2)


class Covariance(NamedTuple):
    shapes: np.ndarray
    sills: np.ndarray
    reductions: np.ndarray
    """``[structure]``: the matrix that measures a lag in ranges."""
    nugget: float
    at_zero: float
    """The covariance at lag zero."""
    rounding: float
    """The multiquadric's constant, in squared ranges."""
    couplings: np.ndarray
    """For cokriging, ``[structure]``: its contribution between variables 0 and 0, 0 and 1, and 1
    and 1. Points then have a fourth column, their variable. Empty for one variable."""


@inlined
def correlate(shape: int, rounding: float, squared: np.ndarray, count: int) -> None:
    """Turn the first rows of ``[row, lane]`` squared distances, in ranges, into correlations."""
    if shape == SPHERICAL:
        for row in range(count):
            square = if_less(load(squared, row), 1.0, load(squared, row), 1.0)
            store(squared, row, 1.0 - root(square) * (1.5 - 0.5 * square))
    elif shape == EXPONENTIAL:
        for row in range(count):
            store(squared, row, halved(3 * _LOG2_E * root(load(squared, row))))
    elif shape == GAUSSIAN:
        for row in range(count):
            store(squared, row, halved(3 * _LOG2_E * load(squared, row)))
    elif shape == CUBIC:
        for row in range(count):
            square = if_less(load(squared, row), 1.0, load(squared, row), 1.0)
            odd = root(square) * (8.75 - square * (3.5 - 0.75 * square))
            store(squared, row, 1.0 - square * (7.0 - odd))
    elif shape == MATERN:
        for row in range(count):
            distance = MATERN_RATE * root(load(squared, row))
            distance = if_less(distance, 100.0, distance, 100.0)
            store(squared, row, (1.0 + distance) * halved(_LOG2_E * distance))
    elif shape == NUGGET:
        for row in range(count):
            store(squared, row, at_zero(load(squared, row), 1.0))
    else:
        for row in range(count):
            store(squared, row, 1.0 - root(rounding + load(squared, row)))


@inlined
def at_zero(squared: Vector, value: float) -> Vector:
    return if_less(squared, _TINY, value, 0.0)


@inlined
def along(turn: np.ndarray, axis: int, x: Vector, y: Vector, z: Vector) -> Vector:
    return turn[axis, 0] * x + turn[axis, 1] * y + turn[axis, 2] * z


@kernel
def fill_covariances(
    model: Covariance, first: np.ndarray, second: np.ndarray, work: np.ndarray, out: np.ndarray
) -> None:
    """The covariances between two sets of points.

    ``second`` is ``[axis, row, lane]``, and ``work`` two such planes.
    """
    rows, part, total = second.shape[1], work[0], work[1]
    east, north, up = second[0], second[1], second[2]
    for i in range(len(first)):
        a, b, c = spread(first[i, 0]), spread(first[i, 1]), spread(first[i, 2])
        for row in range(rows):
            x, y, z = load(east, row) - a, load(north, row) - b, load(up, row) - c
            store(total, row, at_zero(x * x + y * y + z * z, model.nugget))
        for structure in range(len(model.shapes)):
            turn = model.reductions[structure]
            for row in range(rows):
                x, y, z = load(east, row) - a, load(north, row) - b, load(up, row) - c
                p, q, r = along(turn, 0, x, y, z), along(turn, 1, x, y, z), along(turn, 2, x, y, z)
                store(part, row, p * p + q * q + r * r)
            correlate(model.shapes[structure], model.rounding, part, rows)
            for row in range(rows):
                store(total, row, load(total, row) + model.sills[structure] * load(part, row))
        for j in range(out.shape[1]):
            out[i, j] = total[j // WIDTH, j % WIDTH]
