"""Compiled kriging systems for moving neighbourhoods.

One small system is too short for a processor's vector units, so eight are solved in step: the last
axis of every working array is the *lane*, one per target.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..runtime.jit import inlined, kernel
from ..runtime.vectors import WIDTH, Vector, if_less, load, root, spread, store, vectors
from .covariance_kernels import Covariance, along, at_zero, correlate

# A sample whose variance given the nearer ones is under this share of the sill repeats them. So
# does a term of the drift of which the earlier terms leave this share.
REDUNDANT = 1e-13

_BATCH = 64  # Correlations that are computed in one go.


class Lanes(NamedTuple):
    """One thread's working arrays. Row n of a system of n samples belongs to the target."""

    offset: np.ndarray
    """``[axis, row, lane]``: from the target to the sample; axis 3 is the row's variable."""
    reduced: np.ndarray
    present: np.ndarray
    """``[row, lane]``: 1, or 0 where a lane has fewer samples than the others."""
    matrix: np.ndarray
    """The lower triangle, row after row, and then a row for each term of the drift."""
    part: np.ndarray
    wanted: np.ndarray
    """``[term, lane]``: what the weighted terms must sum to; and a last row for the variance."""


def make_lanes(most: int, terms: int) -> Lanes:
    return Lanes(
        offset=vectors(4, most + 1),
        reduced=vectors(3, most + 1),
        present=vectors(most + 1),
        matrix=vectors(_start(most + 1 + terms)),
        part=vectors(most + 1 + _BATCH),
        wanted=vectors(terms + 1),
    )


@inlined
def _start(row: int) -> int:
    return (row * (row + 1)) >> 1


@inlined
def _gather(
    work: Lanes, points: np.ndarray, targets: np.ndarray, neighbours: np.ndarray, first: int
) -> int:
    """Place the neighbours of the targets from ``first`` on. Returns the most that one has."""
    size, offset = 0, work.offset
    for lane in range(WIDTH):
        target = min(first + lane, len(targets) - 1)
        x, y, z = targets[target, 0], targets[target, 1], targets[target, 2]
        for i in range(neighbours.shape[1]):
            found = neighbours[np.uint64(target), i]
            sample = np.uint64(max(found, 0))
            work.present[i, lane] = found >= 0
            size = max(size, (i + 1) * (found >= 0))
            offset[0, i, lane] = points[sample, 0] - x
            offset[1, i, lane] = points[sample, 1] - y
            offset[2, i, lane] = points[sample, 2] - z
            if points.shape[1] > 3:
                offset[3, i, lane] = points[sample, 3]
    for axis in range(3):
        store(offset[axis], size, spread(0.0))
    if points.shape[1] > 3:
        for lane in range(WIDTH):
            offset[3, size, lane] = targets[min(first + lane, len(targets) - 1), 3]
    return size


@inlined
def _add_structure(model: Covariance, structure: int, work: Lanes, size: int) -> None:
    matrix, part, turn = work.matrix, work.part, model.reductions[structure]
    east, north, up = work.reduced[0], work.reduced[1], work.reduced[2]
    for i in range(size + 1):
        x, y, z = load(work.offset[0], i), load(work.offset[1], i), load(work.offset[2], i)
        for axis in range(3):
            store(work.reduced[axis], i, along(turn, axis, x, y, z))
    done = count = 0
    for i in range(size + 1):
        a, b, c = load(east, i), load(north, i), load(up, i)
        for j in range(i + 1):
            x, y, z = load(east, j) - a, load(north, j) - b, load(up, j) - c
            store(part, count + j, x * x + y * y + z * z)
        count += i + 1
        if count < _BATCH and i < size and not len(model.couplings):
            continue
        correlate(model.shapes[structure], model.rounding, part, count)
        if len(model.couplings):
            sills = model.couplings[structure]
            for j in range(count):
                pair = load(work.offset[3], i) + load(work.offset[3], j)
                coupling = if_less(pair, 0.5, sills[0], if_less(pair, 1.5, sills[1], sills[2]))
                store(part, j, coupling * load(part, j))
        sill = spread(model.sills[structure])
        for j in range(count):
            earlier = load(matrix, done + j) if structure else spread(0.0)
            store(matrix, done + j, earlier + sill * load(part, j))
        done, count = done + count, 0


@inlined
def _assemble(model: Covariance, work: Lanes, size: int) -> None:
    """The covariances of ``size`` samples and the target."""
    matrix, target = work.matrix, _start(size)
    if not len(model.shapes):
        for entry in range(_start(size + 1)):
            store(matrix, entry, spread(0.0))
    for structure in range(len(model.shapes)):
        _add_structure(model, structure, work, size)
    for j in range(size):
        x, y, z = load(work.offset[0], j), load(work.offset[1], j), load(work.offset[2], j)
        nugget = at_zero(x * x + y * y + z * z, model.nugget)
        store(matrix, target + j, load(matrix, target + j) + nugget)
        store(matrix, _start(j) + j, spread(model.at_zero))


@inlined
def _dot(matrix: np.ndarray, first: int, second: int, count: int) -> Vector:
    total = spread(0.0)
    for k in range(count):
        total += load(matrix, first + k) * load(matrix, second + k)
    return total


@inlined
def _add_row(matrix: np.ndarray, to: int, factor: Vector, row: int, count: int) -> None:
    for k in range(count):
        store(matrix, to + k, load(matrix, to + k) + factor * load(matrix, row + k))


@inlined
def _factor(work: Lanes, size: int, rows: int, smallest: float) -> None:
    """Cholesky's factor, with inverses on its diagonal. The rows from ``size`` come out solved.

    An absent or redundant sample gets an inverse of zero, which takes it out of the system. Four
    rows go together; at the bottom, the last one stands in for those that are missing.
    """
    matrix, inverse = work.matrix, spread(0.0)
    for j in range(size):
        own = _start(j)
        for i in range(j, rows, 4):
            p, q = _start(i), _start(min(i + 1, rows - 1))
            r, s = _start(min(i + 2, rows - 1)), _start(min(i + 3, rows - 1))
            a, b = load(matrix, p + j), load(matrix, q + j)
            c, d = load(matrix, r + j), load(matrix, s + j)
            for k in range(j):
                shared = load(matrix, own + k)
                a -= shared * load(matrix, p + k)
                b -= shared * load(matrix, q + k)
                c -= shared * load(matrix, r + k)
                d -= shared * load(matrix, s + k)
            if i == j:
                inverse = if_less(smallest, a, load(work.present, j) / root(a), 0.0)
            store(matrix, p + j, inverse if i == j else a * inverse)
            store(matrix, q + j, b * inverse)
            store(matrix, r + j, c * inverse)
            store(matrix, s + j, d * inverse)


@inlined
def _constrain(work: Lanes, size: int, terms: int) -> Vector:
    """Move the target's solved row the least way that meets the drift. Returns that, squared."""
    matrix, wanted, target, moved = work.matrix, work.wanted, _start(size), spread(0.0)
    for term in range(terms):
        row, goal = _start(size + 1 + term), load(wanted, term)
        whole = left = _dot(matrix, row, row, size)
        for earlier in range(term):
            other = _start(size + 1 + earlier)
            overlap = 0.0 - _dot(matrix, row, other, size)
            _add_row(matrix, row, overlap, other, size)
            goal += overlap * load(wanted, earlier)
        if term:
            left = _dot(matrix, row, row, size)
        scale = if_less(REDUNDANT * whole, left, 1.0 / root(left), 0.0)
        for k in range(size):
            store(matrix, row + k, scale * load(matrix, row + k))
        store(wanted, term, scale * goal)
        gap = scale * goal - _dot(matrix, row, target, size)
        _add_row(matrix, target, gap, row, size)
        moved += gap * gap
    return moved


@kernel
def solve_systems(
    model: Covariance,
    work: Lanes,
    points: np.ndarray,
    targets: np.ndarray,
    neighbours: np.ndarray,
    drift: np.ndarray,
    target_drift: np.ndarray,
    weights: np.ndarray,
    variances: np.ndarray,
) -> None:
    """The kriging weights of each target's neighbours, and its kriging variance.

    With L Lᵀ = C and L u = c₀, simple kriging has the weights L⁻ᵀu and the variance C(0) − u·u.
    Each term f of a drift demands v·u = f₀, where L v = f. The nearest such u takes its place,
    and its squared distance adds to the variance. The first term is the constant of ordinary
    kriging, and the others are the columns of ``drift``. One that the neighbours cannot tell from
    the earlier terms is left out.
    """
    matrix, terms = work.matrix, len(work.wanted) - 1
    for first in range(0, len(targets), WIDTH):
        size = _gather(work, points, targets, neighbours, first)
        _assemble(model, work, size)
        for term in range(terms):
            row = _start(size + 1 + term)
            store(work.wanted, term, spread(0.0 if term else 1.0))
            for i in range(size):
                store(matrix, row + i, spread(1.0))
            for lane in range(WIDTH if term else 0):
                at = min(first + lane, len(targets) - 1)
                for i in range(size):
                    there = drift[max(neighbours[at, i], 0), term - 1]
                    matrix[row + i, lane] = there - target_drift[at, term - 1]
        _factor(work, size, size + 1 + terms, REDUNDANT * model.at_zero)

        u = _start(size)
        variance = model.at_zero - _dot(matrix, u, u, size)
        store(work.wanted, terms, variance + _constrain(work, size, terms))
        for i in range(size - 1, -1, -1):
            weight = load(matrix, u + i) * load(matrix, _start(i) + i)
            store(matrix, u + i, weight)
            _add_row(matrix, u, 0.0 - weight, _start(i), i)
        for lane in range(min(WIDTH, len(targets) - first)):
            variances[first + lane] = max(work.wanted[terms, lane], 0.0)
            mine = weights[first + lane]
            for i in range(len(mine)):
                mine[i] = matrix[np.uint64(u + i), lane] if i < size else 0.0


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
