"""Compiled kriging systems for moving neighbourhoods.

One small system is too short for a processor's vector units, so many are solved in step: the last
axis of every working array is the *lane*, one per target, and it is the innermost loop.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..runtime.jit import inlined, kernel

SPHERICAL, EXPONENTIAL, GAUSSIAN, CUBIC, MULTIQUADRIC, NUGGET = range(6)

# A sample whose variance given the nearer ones is under this share of the sill repeats them.
REDUNDANT = 1e-13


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


class Lanes(NamedTuple):
    """One thread's working arrays. Row n of a system of n samples belongs to the target."""

    offset: np.ndarray
    """``[row, axis, lane]``: from the target to the sample; axis 3 is the row's variable."""
    reduced: np.ndarray
    present: np.ndarray
    """``[row, lane]``: 1, or 0 where a lane has fewer samples than the others."""
    matrix: np.ndarray
    """The lower triangle, row after row, and then a row of ones."""
    squared: np.ndarray
    part: np.ndarray


def make_lanes(most: int) -> Lanes:
    lanes = 32 if most <= 200 else 4
    return Lanes(
        offset=np.zeros((most + 1, 4, lanes)),
        reduced=np.zeros((most + 1, 3, lanes)),
        present=np.zeros((most + 1, lanes)),
        matrix=np.zeros(((most + 2) * (most + 3) // 2, lanes)),
        squared=np.zeros(lanes),
        part=np.zeros(lanes),
    )


@inlined
def _add_shape(
    shape: int, sill: float, rounding: float, squared: np.ndarray, to: np.ndarray
) -> None:
    if shape == SPHERICAL:
        for lane in range(len(to)):
            square = min(squared[lane], 1.0)
            to[lane] += sill * (1 - np.sqrt(square) * (1.5 - 0.5 * square))
    elif shape == EXPONENTIAL:
        for lane in range(len(to)):
            to[lane] += sill * np.exp(-3 * np.sqrt(squared[lane]))
    elif shape == GAUSSIAN:
        for lane in range(len(to)):
            to[lane] += sill * np.exp(-3 * squared[lane])
    elif shape == CUBIC:
        for lane in range(len(to)):
            square = min(squared[lane], 1.0)
            odd = np.sqrt(square) * (8.75 - square * (3.5 - 0.75 * square))
            to[lane] += sill * (1 - square * (7 - odd))
    elif shape == NUGGET:
        for lane in range(len(to)):
            to[lane] += sill * (squared[lane] == 0)
    else:
        for lane in range(len(to)):
            to[lane] += sill * (1 - np.sqrt(rounding + squared[lane]))


@kernel
def fill_covariances(
    model: Covariance, first: np.ndarray, second: np.ndarray, squared: np.ndarray, out: np.ndarray
) -> None:
    """The covariances between two sets of points; ``squared`` is as long as the second."""
    for i in range(len(first)):
        for structure in range(len(model.shapes)):
            turn = model.reductions[structure]
            for j in range(len(second)):
                x, y = second[j, 0] - first[i, 0], second[j, 1] - first[i, 1]
                z = second[j, 2] - first[i, 2]
                squared[j] = 0.0
                for axis in range(3):
                    squared[j] += (turn[axis, 0] * x + turn[axis, 1] * y + turn[axis, 2] * z) ** 2
            _add_shape(
                model.shapes[structure], model.sills[structure], model.rounding, squared, out[i]
            )
        for j in range(len(second)):
            same = second[j, 0] == first[i, 0] and second[j, 1] == first[i, 1]
            if same and second[j, 2] == first[i, 2]:
                out[i, j] += model.nugget


@inlined
def _assemble(model: Covariance, work: Lanes, size: int) -> None:
    """The covariances of ``size`` samples and the target, and the row of ones."""
    lanes, squared = len(work.squared), work.squared
    ones = (size + 1) * (size + 2) // 2
    work.matrix[:ones] = 0.0
    for structure in range(len(model.shapes)):
        turn, shape = model.reductions[structure], model.shapes[structure]
        for i in range(size + 1):
            offset, mine = work.offset[i], work.reduced[i]
            for axis in range(3):
                a, b, c = turn[axis, 0], turn[axis, 1], turn[axis, 2]
                for lane in range(lanes):
                    mine[axis, lane] = (
                        a * offset[0, lane] + b * offset[1, lane] + c * offset[2, lane]
                    )
            for j in range(i):
                other = work.reduced[j]
                for lane in range(lanes):
                    x, y = mine[0, lane] - other[0, lane], mine[1, lane] - other[1, lane]
                    z = mine[2, lane] - other[2, lane]
                    squared[lane] = x * x + y * y + z * z
                entry = work.matrix[i * (i + 1) // 2 + j]
                coupled = len(model.couplings) > 0
                to = work.part if coupled else entry
                _add_shape(shape, model.sills[structure], model.rounding, squared, to)
                if coupled:
                    for lane in range(lanes):
                        pair = int(offset[3, lane] + work.offset[j, 3, lane])
                        entry[lane] += model.couplings[structure, pair] * to[lane]
                        to[lane] = 0.0
    for j in range(size):
        offset, to_target = work.offset[j], work.matrix[size * (size + 1) // 2 + j]
        for lane in range(lanes):
            here = (offset[0, lane] == 0) & (offset[1, lane] == 0) & (offset[2, lane] == 0)
            to_target[lane] += model.nugget * here
        work.matrix[j * (j + 3) // 2] = model.at_zero
        work.matrix[ones + j] = 1.0


@inlined
def _subtract_products(matrix: np.ndarray, entry: int, first: int, second: int, count: int) -> None:
    """``matrix[entry] -= Σ matrix[first + k] * matrix[second + k]`` over k below ``count``."""
    out = matrix[entry]
    for k in range(0, count - 3, 4):
        a, b = matrix[first + k : first + k + 4], matrix[second + k : second + k + 4]
        for lane in range(len(out)):
            out[lane] -= (a[0, lane] * b[0, lane] + a[1, lane] * b[1, lane]) + (
                a[2, lane] * b[2, lane] + a[3, lane] * b[3, lane]
            )
    for k in range(count - count % 4, count):
        a, b = matrix[first + k], matrix[second + k]
        for lane in range(len(out)):
            out[lane] -= a[lane] * b[lane]


@inlined
def _factor(work: Lanes, size: int, smallest: float) -> None:
    """Cholesky's factor, with inverses on its diagonal. The last two rows come out solved.

    An absent or redundant sample gets an inverse of zero, which takes it out of the system.
    """
    matrix = work.matrix
    for i in range(size + 2):
        row = i * (i + 1) // 2
        for j in range(min(i + 1, size)):
            other = j * (j + 1) // 2
            _subtract_products(matrix, row + j, row, other, j)
            entry, inverse = matrix[row + j], matrix[other + j]
            if j < i:
                for lane in range(len(entry)):
                    entry[lane] *= inverse[lane]
            else:
                for lane in range(len(entry)):
                    usable = work.present[i, lane] * (entry[lane] > smallest)
                    entry[lane] = usable / np.sqrt(max(entry[lane], smallest))


@kernel
def solve_systems(
    model: Covariance,
    work: Lanes,
    points: np.ndarray,
    targets: np.ndarray,
    neighbours: np.ndarray,
    ordinary: bool,
    weights: np.ndarray,
    variances: np.ndarray,
) -> None:
    """The kriging weights of each target's neighbours, and its kriging variance.

    With L Lᵀ = C, L u = c₀ and L v = 1, simple kriging has the weights L⁻ᵀu and the variance
    C(0) − u·u. Ordinary kriging replaces u by u − μv, with μ = (u·v − 1) / v·v, and adds μ² v·v.
    """
    matrix, lanes = work.matrix, len(work.squared)
    for start in range(0, len(targets), lanes):
        used, size = min(lanes, len(targets) - start), 0
        for lane in range(used):
            for i in range(neighbours.shape[1]):
                sample = neighbours[start + lane, i]
                work.present[i, lane] = sample >= 0
                size = max(size, (i + 1) * (sample >= 0))
                for axis in range(3):
                    work.offset[i, axis, lane] = (
                        points[max(sample, 0), axis] - targets[start + lane, axis]
                    )
                if len(model.couplings):
                    work.offset[i, 3, lane] = points[max(sample, 0), 3]
        work.offset[size] = 0.0
        if len(model.couplings):
            for lane in range(used):
                work.offset[size, 3, lane] = targets[start + lane, 3]
        _assemble(model, work, size)
        _factor(work, size, REDUNDANT * model.at_zero)

        u, v = size * (size + 1) // 2, (size + 1) * (size + 2) // 2
        for lane in range(used):
            uu = uv = vv = 0.0
            for i in range(size):
                uu += matrix[u + i, lane] ** 2
                uv += matrix[u + i, lane] * matrix[v + i, lane]
                vv += matrix[v + i, lane] ** 2
            shift = (uv - 1) / vv if ordinary and vv > 0 else 0.0
            variances[start + lane] = max(model.at_zero - uu + shift * shift * vv, 0.0)
            for i in range(size):
                matrix[u + i, lane] -= shift * matrix[v + i, lane]
        for i in range(size - 1, -1, -1):
            row, weight = i * (i + 1) // 2, matrix[u + i]
            for lane in range(lanes):
                weight[lane] *= matrix[row + i, lane]
            for j in range(i):
                rest, entry = matrix[u + j], matrix[row + j]
                for lane in range(lanes):
                    rest[lane] -= entry[lane] * weight[lane]
        for lane in range(used):
            for i in range(neighbours.shape[1]):
                weights[start + lane, i] = matrix[u + i, lane] if i < size else 0.0


@kernel
def apply_weights(
    neighbours: np.ndarray, weights: np.ndarray, values: np.ndarray, out: np.ndarray
) -> None:
    """Add the weighted sum of each target's neighbours' ``values`` to its row of ``out``."""
    for target in range(len(neighbours)):
        for column in range(values.shape[1]):
            total = 0.0
            for i in range(neighbours.shape[1]):
                total += (
                    weights[target, i] * values[np.uint64(max(neighbours[target, i], 0)), column]
                )
            out[target, column] += total
