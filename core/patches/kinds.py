"""Kinds of patch, and the prices that make a map use each kind as often as the image does.

Left alone, matching favours a few plain patches and loses thin bodies. Kinds are the leaves of a
binary tree whose every fork splits its patches between two means.
"""

from __future__ import annotations

import numpy as np

from ..runtime.jit import inlined, kernel
from ..runtime.randomness import stream, subset
from ..runtime.vectors import WIDTH, load, load_singles, spread, store, total, vectors

DEPTH = 10  # A thousand kinds leave tens of patches in each, in an image of usual size.
KINDS = 2**DEPTH  # The leaves of the tree.

_LEARNT_FROM = 8000  # Patches: about eight for each leaf.
_ROUNDS = 4  # Of the two-means that splits a node. It only has to be roughly right.


@inlined
def _fork(
    values: np.ndarray, rows: np.ndarray, at: int, planes: np.ndarray, cuts: np.ndarray, node: int
) -> int:
    product = spread(0.0)
    for row in range(len(rows)):
        product += load_singles(values, at + rows[row]) * load(planes, node * len(rows) + row)
    return 2 * node + (total(product) > cuts[node])


@kernel
def _sum_sides(
    values: np.ndarray,
    rows: np.ndarray,
    addresses: np.ndarray,
    planes: np.ndarray,
    cuts: np.ndarray,
    nodes: np.ndarray,
    sides: np.ndarray,
    sums: np.ndarray,
) -> None:
    for patch in range(len(addresses)):
        at = addresses[patch]
        sides[patch] = _fork(values, rows, at, planes, cuts, nodes[patch])
        for row in range(len(rows)):
            slot = sides[patch] * len(rows) + row
            store(sums, slot, load(sums, slot) + load_singles(values, at + rows[row]))


@kernel
def _descend(
    values: np.ndarray,
    rows: np.ndarray,
    addresses: np.ndarray,
    planes: np.ndarray,
    cuts: np.ndarray,
    kinds: np.ndarray,
) -> None:
    for patch in range(len(addresses)):
        node = 1
        for _ in range(DEPTH):
            node = _fork(values, rows, addresses[patch], planes, cuts, node)
        kinds[patch] = node - KINDS


def sort_into_kinds(
    values: np.ndarray, rows: np.ndarray, addresses: np.ndarray, channels: int
) -> tuple[np.ndarray, np.ndarray]:
    """The kind of the patch at each address, and each kind's mean as ``[kind, channel]``."""
    some = addresses[subset(len(addresses), _LEARNT_FROM)]
    planes, cuts = vectors(KINDS * len(rows)), np.zeros(KINDS)
    normals = planes.reshape(KINDS, -1)
    nodes, sides = np.ones(len(some), np.int64), np.empty(len(some), np.int64)
    centres = np.zeros((2, normals.shape[1]))
    for depth in range(DEPTH):
        first, last = 2**depth, 2 ** (depth + 1)
        # A random plane through a node's mean starts it. The root's mean takes a round to find.
        normals[first:last] = stream(0, depth).normal(size=(first, normals.shape[1]))
        cuts[first:last] = (normals[first:last] * centres[first:last]).sum(axis=1)
        for _ in range(_ROUNDS + 2 * (depth == 0)):
            sums = vectors(2 * last * len(rows))
            _sum_sides(values, rows, some, planes, cuts, nodes, sides, sums)
            counts = np.bincount(sides, minlength=2 * last)
            centres = sums.reshape(2 * last, -1) / np.maximum(counts, 1)[:, np.newaxis]
            low, high = centres[last::2], centres[last + 1 :: 2]
            split = (counts[last::2] > 0) & (counts[last + 1 :: 2] > 0)
            normals[first:last][split] = (high - low)[split]
            middle = (high + low) / (1 + split[:, np.newaxis])
            cuts[first:last] = (normals[first:last] * middle).sum(axis=1)
        nodes = sides.copy()
    kinds = np.empty(len(addresses), np.int16)
    _descend(values, rows, addresses, planes, cuts, kinds)
    per_channel = len(rows) // channels * WIDTH
    return kinds, centres[KINDS:].reshape(KINDS, channels, per_channel).mean(axis=2)


def tilted(shares: np.ndarray, means: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The kinds' shares, changed as little as entropy allows to have about the wanted mean."""
    slope, ridge = np.zeros(len(wanted)), 2e-4
    for _ in range(8):
        logs = means @ slope
        result = shares * np.exp(logs - logs[shares > 0].max(), where=shares > 0, out=0 * logs)
        result /= result.sum()
        offsets = means - result @ means
        curvature = (offsets.T * result) @ offsets + ridge * np.eye(len(wanted))
        step = np.linalg.solve(curvature, wanted - result @ means - ridge * slope)
        slope += step / max(1, np.abs(offsets @ step)[shares > 0].max() / 2)
    return np.asarray(result)


def overuse(kinds: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """For each kind, the log of its use over its due, within ±1."""
    ratio = (np.bincount(kinds, minlength=KINDS) + 1) / (shares * len(kinds) + 1)
    return np.asarray(np.clip(np.log(ratio), -1, 1))
