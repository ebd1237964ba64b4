"""The neighbour search for eight targets at once, which pays when they lie side by side."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..runtime.jit import inlined, kernel
from ..runtime.vectors import WIDTH, Vector, any_less, if_less, load, spread, square, store
from .tree_kernels import Tree


class Packet(NamedTuple):
    """One thread's working arrays, as ``[row, lane]``."""

    target: np.ndarray
    distance: np.ndarray
    sample: np.ndarray
    pending: np.ndarray


@inlined
def _beyond(low: float, high: float, x: Vector) -> Vector:
    return square(if_less(x, low, low - x, if_less(high, x, x - high, 0.0)))


@inlined
def _precedes(distance: Vector, sample: Vector, packet: Packet, slot: int) -> Vector:
    """1 where a candidate is nearer than a slot's, or as near and earlier; else 0."""
    held = load(packet.distance, slot)
    earlier = if_less(sample, load(packet.sample, slot), 1.0, 0.0)
    return if_less(distance, held, 1.0, if_less(held, distance, 0.0, earlier))


@inlined
def _insert(distance: Vector, sample: Vector, packet: Packet, slot: int) -> None:
    """Sort a candidate into each lane's list, from ``slot`` down."""
    here = _precedes(distance, sample, packet, slot)
    while any_less(0.0, here):
        lower = max(slot - 1, 0)
        below = _precedes(distance, sample, packet, lower) if slot else spread(0.0)
        kept = if_less(0.0, here, distance, load(packet.distance, slot))
        store(packet.distance, slot, if_less(0.0, below, load(packet.distance, lower), kept))
        kept = if_less(0.0, here, sample, load(packet.sample, slot))
        store(packet.sample, slot, if_less(0.0, below, load(packet.sample, lower), kept))
        here, slot = below, lower


@kernel
def find_together(
    tree: Tree, packet: Packet, targets: np.ndarray, squared_radius: float, neighbours: np.ndarray
) -> None:
    """What ``find_neighbours`` finds when every sample may be used and there are no sectors."""
    last, leaves = neighbours.shape[1] - 1, len(tree.span) // 2
    for first in range(0, len(targets), WIDTH):
        for lane in range(WIDTH):
            for axis in range(3):
                packet.target[axis, lane] = targets[min(first + lane, len(targets) - 1), axis]
        x, y, z = load(packet.target, 0), load(packet.target, 1), load(packet.target, 2)
        for slot in range(last + 1):
            store(packet.distance, slot, spread(squared_radius))
            store(packet.sample, slot, spread(np.inf))
        packet.pending[0], waiting, seen = 0, 1, 0
        while waiting:
            waiting -= 1
            node = packet.pending[waiting]
            box = tree.box[node]
            gap = _beyond(box[0], box[3], x) + _beyond(box[1], box[4], y)
            gap += _beyond(box[2], box[5], z)
            if not any_less(if_less(load(packet.distance, last), gap, 1.0, 0.0), 0.5):
                continue
            if node < leaves:
                near, far = 2 * node + 1, 2 * node + 2
                for axis in range(3):  # Begin on the middle target's side of the cut.
                    start, end = tree.box[far, axis], tree.box[near, axis + 3]
                    cut = end <= start and box[axis] < box[axis + 3]
                    if cut and start + end < 2 * packet.target[axis, WIDTH // 2]:
                        near, far = far, near
                        break
                packet.pending[waiting], packet.pending[waiting + 1] = far, near
                waiting += 2
                continue
            for place in range(tree.span[node, 0], tree.span[node, 1]):
                at = np.uint64(place)
                distance = square(tree.coordinates[0, at] - x) + square(tree.coordinates[1, at] - y)
                distance += square(tree.coordinates[2, at] - z)
                _insert(distance, spread(tree.sample[at]), packet, min(seen, last))
                seen += 1
        for lane in range(min(WIDTH, len(targets) - first)):
            mine = neighbours[first + lane]
            for slot in range(len(mine)):
                sample = packet.sample[slot, lane]
                mine[slot] = int(sample) if sample < np.inf else -1
