"""Kinds of patch, and the prices that make a map use each kind as often as the image does.

Left alone, matching favours a few plain patches and loses thin bodies. Kinds are the leaves of a
binary tree whose every fork splits its patches between two means.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..runtime.jit import inlined, kernel
from ..runtime.randomness import stream, subset
from .squares import AREA, product, stack, take

DEPTH = 10  # A thousand kinds leave tens of patches in each, in an image of usual size.
KINDS = 2**DEPTH  # The leaves of the tree.

_LEARNT_FROM = 8000  # Patches: about eight for each leaf.
_ROUNDS = 4  # Of the two-means that splits a node. It only has to be roughly right.
_FINER = 64  # A plane's whole numbers over the image's, so that close means keep their direction.
_TOGETHER = 16  # Patches that descend side by side, so that none waits for its own last fork.


class Patches(NamedTuple):
    """Where the squares of a patch lie in a flat map, from its *address*."""

    values: np.ndarray
    squares: np.ndarray
    """By channel and level."""
    pitch: int


@kernel
def _take_all(patches: Patches, addresses: np.ndarray, into: np.ndarray) -> None:
    count = len(patches.squares)
    for patch in range(len(addresses)):
        for square in range(count):
            at = addresses[patch] + patches.squares[square]
            take(patches.values, at, patches.pitch, into, patch * count + square)


@inlined
def _fork(taken: np.ndarray, patch: int, planes: np.ndarray, cuts: np.ndarray, node: int) -> int:
    count, along = len(planes) // KINDS, 0
    for square in range(count):
        along += product(taken, patch * count + square, planes, node * count + square)
    return 2 * node + (along > cuts[node])


@kernel
def _sum_sides(
    taken: np.ndarray,
    planes: np.ndarray,
    cuts: np.ndarray,
    nodes: np.ndarray,
    sides: np.ndarray,
    sums: np.ndarray,
) -> None:
    """``sums`` has a row for each square of each node of the next depth."""
    count = len(planes) // KINDS
    for patch in range(len(nodes)):
        sides[patch] = _fork(taken, patch, planes, cuts, nodes[patch])
    for patch in range(len(nodes)):
        for square in range(count):
            own, side = (
                taken[patch * count + square],
                sums[sides[patch] * count - len(sums) + square],
            )
            for lane in range(len(own)):
                side[lane] += own[lane]


@kernel
def _descend(
    patches: Patches,
    addresses: np.ndarray,
    planes: np.ndarray,
    cuts: np.ndarray,
    taken: np.ndarray,
    nodes: np.ndarray,
) -> None:
    for first in range(0, len(addresses), _TOGETHER):
        some = addresses[first : first + _TOGETHER]
        _take_all(patches, some, taken)
        for _ in range(DEPTH):
            for patch in range(len(some)):
                nodes[first + patch] = _fork(taken, patch, planes, cuts, nodes[first + patch])


def sort_into_kinds(
    patches: Patches, addresses: np.ndarray, channels: int
) -> tuple[np.ndarray, np.ndarray]:
    """The kind of the patch at each address, and each kind's mean as ``[kind, channel]``."""
    some, count = addresses[subset(len(addresses), _LEARNT_FROM)], len(patches.squares)
    taken, planes, cuts = stack(len(some) * count), stack(KINDS * count), np.zeros(KINDS)
    _take_all(patches, some, taken)
    nodes, sides = np.ones(len(some), np.int64), np.empty(len(some), np.int64)
    centres = taken.reshape(len(some), -1).mean(axis=0, keepdims=True, dtype=np.float32)
    for depth in range(DEPTH):
        first, last = 2**depth, 2 ** (depth + 1)
        normals = planes.reshape(KINDS, -1)[first:last]
        # A random plane through a node's mean starts it.
        normals[:] = stream(0, depth).integers(-_FINER, _FINER + 1, normals.shape, np.int16)
        cuts[first:last] = (normals * centres).sum(axis=1)
        for _ in range(_ROUNDS):
            sums = np.zeros((last * count, AREA), np.int32)
            _sum_sides(taken, planes, cuts, nodes, sides, sums)
            counts = np.bincount(sides - last, minlength=last).astype(np.float32)
            centres = (
                sums.reshape(last, -1).astype(np.float32) / np.maximum(counts, 1)[:, np.newaxis]
            )
            low, high = centres[::2], centres[1::2]
            split = (counts[::2] > 0) & (counts[1::2] > 0)
            np.copyto(normals, _FINER * (high - low), "unsafe", split[:, np.newaxis])
            cuts[first:last] = (normals * (high + low)).sum(axis=1) / (1 + split)
        nodes = sides.copy()
    leaves = np.ones(len(addresses), np.int16)
    _descend(patches, addresses, planes, cuts, stack(_TOGETHER * count), leaves)
    return leaves - KINDS, centres.reshape(KINDS, channels, -1).mean(axis=2, dtype=float)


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
