"""The compiled k-d tree behind every neighbour search.

The tree is complete: node i has the children 2i + 1 and 2i + 2, each with half of its points.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..runtime.jit import inlined, kernel

OCTANTS = 8  # A map uses four of them.


class Tree(NamedTuple):
    coordinates: np.ndarray
    """``[axis, place]``, with each node's points side by side."""
    sample: np.ndarray
    """The sample at each place."""
    group: np.ndarray
    """``[sample]``: what it is left out with."""
    span: np.ndarray
    """``[node]``: its first place, and the place after its last."""
    box: np.ndarray
    """``[node]``: the three lower, then the three upper bounds of its points."""
    earliest: np.ndarray
    """``[node]``: its lowest sample number."""


class Found(NamedTuple):
    """One thread's working arrays for ``find_neighbours``."""

    distance: np.ndarray
    place: np.ndarray
    in_sector: np.ndarray
    sector_bound: np.ndarray
    pending: np.ndarray


def make_found(room: int) -> Found:
    return Found(
        distance=np.empty(room),
        place=np.empty(room, np.int64),
        in_sector=np.empty(OCTANTS, np.int64),
        sector_bound=np.empty(OCTANTS),
        pending=np.empty(128, np.int64),
    )


@kernel
def build_tree(tree: Tree) -> None:
    """Sort the points into the tree, splitting each node across its longest side."""
    nodes = len(tree.span)
    tree.span[0, 0], tree.span[0, 1] = 0, len(tree.sample)
    for node in range(nodes):
        first, last = tree.span[node, 0], tree.span[node, 1]
        earliest = len(tree.sample)
        for place in range(first, last):
            earliest = min(earliest, tree.sample[place])
        tree.earliest[node] = earliest
        longest, length = 0, -1.0
        for axis in range(3):
            low, high = np.inf, -np.inf
            for place in range(first, last):
                low = min(low, tree.coordinates[axis, place])
                high = max(high, tree.coordinates[axis, place])
            tree.box[node, axis], tree.box[node, axis + 3] = low, high
            if high - low > length:
                longest, length = axis, high - low
        if node < nodes // 2:
            middle = (first + last) // 2
            _partition(tree, longest, first, last - 1, middle)
            tree.span[2 * node + 1, 0], tree.span[2 * node + 1, 1] = first, middle
            tree.span[2 * node + 2, 0], tree.span[2 * node + 2, 1] = middle, last


@inlined
def _partition(tree: Tree, axis: int, low: int, high: int, middle: int) -> None:
    """Hoare's selection: no point before ``middle`` lies beyond any point from there on."""
    keys = tree.coordinates[axis]
    while low < high:
        pivot, i, j = keys[middle], low, high
        while i <= j:
            while keys[i] < pivot:
                i += 1
            while keys[j] > pivot:
                j -= 1
            if i <= j:
                for each in range(3):
                    row = tree.coordinates[each]
                    row[i], row[j] = row[j], row[i]
                tree.sample[i], tree.sample[j] = tree.sample[j], tree.sample[i]
                i, j = i + 1, j - 1
        if j < middle:
            low = i
        if middle < i:
            high = j


@inlined
def _squared(tree: Tree, place: int, x: float, y: float, z: float) -> float:
    at = np.uint64(place)
    dx, dy, dz = (
        tree.coordinates[0, at] - x,
        tree.coordinates[1, at] - y,
        tree.coordinates[2, at] - z,
    )
    return dx * dx + dy * dy + dz * dz


@inlined
def _squared_to_box(box: np.ndarray, x: float, y: float, z: float) -> float:
    dx = max(box[0] - x, x - box[3], 0.0)
    dy = max(box[1] - y, y - box[4], 0.0)
    dz = max(box[2] - z, z - box[5], 0.0)
    return dx * dx + dy * dy + dz * dz


@inlined
def _sector_reach(box: np.ndarray, found: Found, x: float, y: float, z: float) -> float:
    """How far the sectors that a box touches still look."""
    reach = 0.0
    for sector in range(OCTANTS):
        if (
            (box[0] < x if sector & 1 else box[3] >= x)
            and (box[1] < y if sector & 2 else box[4] >= y)
            and (box[2] < z if sector & 4 else box[5] >= z)
        ):
            reach = max(reach, found.sector_bound[sector])
    return reach


@inlined
def _sort(tree: Tree, found: Found, ordered: int, count: int) -> None:
    """Insert the new candidates among the first ``ordered``. Ties go to the earlier sample."""
    distance, place = found.distance, found.place
    for new in range(ordered, count):
        key, moved, at = distance[new], place[new], np.uint64(new)
        while at > 0:
            before = at - np.uint64(1)
            if distance[before] < key or (
                distance[before] == key and tree.sample[place[before]] < tree.sample[moved]
            ):
                break
            distance[at], place[at] = distance[before], place[before]
            at = before
        distance[at], place[at] = key, moved


@inlined
def _thin(
    tree: Tree, found: Found, count: int, per_sector: int, x: float, y: float, z: float
) -> int:
    """Keep the nearest ``per_sector`` of the sorted candidates in each sector."""
    found.in_sector[:] = 0
    kept = 0
    for candidate in range(count):
        place = found.place[candidate]
        sector = (
            (tree.coordinates[0, place] < x)
            + 2 * (tree.coordinates[1, place] < y)
            + 4 * (tree.coordinates[2, place] < z)
        )
        found.in_sector[sector] += 1
        if found.in_sector[sector] == per_sector:
            found.sector_bound[sector] = found.distance[candidate]
        if found.in_sector[sector] <= per_sector:
            found.distance[kept], found.place[kept] = found.distance[candidate], place
            kept += 1
    return kept


@kernel
def find_neighbours(
    tree: Tree,
    found: Found,
    targets: np.ndarray,
    before: np.ndarray,
    skip: np.ndarray,
    squared_radius: float,
    per_sector: int,
    neighbours: np.ndarray,
) -> None:
    """Fill each row of ``neighbours`` with a target's nearest samples, then with -1.

    Target t may use the samples numbered below ``before[t]``, outside the group ``skip[t]``.
    Candidates within a shrinking bound are collected unsorted, and sorted when enough have come.
    """
    most, leaves = neighbours.shape[1], len(tree.span) // 2
    count = 0
    for target in range(len(targets)):
        x, y, z = targets[target, 0], targets[target, 1], targets[target, 2]
        limit, left_out = before[target], skip[target]
        bound = squared_radius
        if count == most and not per_sector and left_out < 0 and limit >= before[target - 1]:
            # The last target's neighbours bound this one's, tightly when it lies next door.
            farthest = 0.0
            for candidate in range(most):
                farthest = max(farthest, _squared(tree, found.place[candidate], x, y, z))
            bound = min(bound, farthest)
        found.sector_bound[:] = np.inf
        count = ordered = 0
        found.pending[0], waiting = 0, 1
        while waiting:
            waiting -= 1
            node = found.pending[waiting]
            gap = _squared_to_box(tree.box[node], x, y, z)
            near = gap <= bound and tree.earliest[node] < limit
            if near and per_sector:
                near = gap <= _sector_reach(tree.box[node], found, x, y, z)
            if near and node < leaves:
                first, second = 2 * node + 1, 2 * node + 2
                if _squared_to_box(tree.box[first], x, y, z) > gap:
                    first, second = second, first
                found.pending[waiting], found.pending[waiting + 1] = second, first
                waiting += 2
            elif near:
                for place in range(tree.span[node, 0], tree.span[node, 1]):
                    distance, sample = _squared(tree, place, x, y, z), tree.sample[np.uint64(place)]
                    found.distance[np.uint64(count)] = distance
                    found.place[np.uint64(count)] = place
                    others = left_out < 0 or tree.group[np.uint64(sample)] != left_out
                    count += (distance <= bound) & (sample < limit) & others
            if count > ordered and (count >= most + most // 4 + 1 or not waiting):
                _sort(tree, found, ordered, count)
                if per_sector:
                    count = _thin(tree, found, count, per_sector, x, y, z)
                count = ordered = min(count, most)
                if count == most:
                    bound = found.distance[most - 1]
        for slot in range(most):
            neighbours[target, slot] = tree.sample[found.place[slot]] if slot < count else -1
