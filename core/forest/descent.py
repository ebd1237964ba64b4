"""The compiled descent of many places through all trees.

Neighbouring cells mostly take the same way, so 64 places descend as one word, with a bit for each.
Several trees advance by one level at a time, which leaves the processor few branches to guess.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..runtime.jit import inlined, kernel, lowest_bit
from ..runtime.lanes import LANES, above, add_where
from .kernels import END, FEATURE, GAPS_GO_RIGHT, LEFT, MOST_CLASSES, START, Tree

_GAPS, _PRESENT = MOST_CLASSES, MOST_CLASSES + 1  # Columns of ``Work.words``.


class Work(NamedTuple):
    waiting: np.ndarray
    """``[entry, 2]``: a node and the word of places that have reached it."""
    later: np.ndarray
    leaves: np.ndarray
    words: np.ndarray
    """``[feature, class]`` places, then those in ``_GAPS``, and the classes ``_PRESENT``."""

    @classmethod
    def sized(cls, trees: int, features: int) -> Work:
        first, second, third = np.empty((3, trees * LANES + 1, 2), np.uint64)
        return cls(first, second, third, np.empty((features, _PRESENT + 1), np.uint64))


@inlined
def _sort_places(values: np.ndarray, of_classes: np.ndarray, words: np.ndarray) -> None:
    for feature in range(len(of_classes)):
        known = above(values, feature * LANES, -np.inf)
        words[feature, _GAPS], words[feature, _PRESENT] = ~known, 0
        while known and of_classes[feature]:
            code = values[feature * LANES + lowest_bit(known)]
            own = above(values, feature * LANES, code - 0.5) & ~above(values, feature * LANES, code)
            words[feature, int(code)] = own
            words[feature, _PRESENT] |= np.uint64(1) << np.uint64(code)
            known &= ~own


@inlined
def _in_classes(words: np.ndarray, feature: np.uint64, chosen: float) -> np.uint64:
    classes, places = words[feature, _PRESENT] & np.uint64(chosen), np.uint64(0)
    while classes:
        places |= words[feature, lowest_bit(classes)]
        classes &= classes - np.uint64(1)
    return places


@inlined
def _reach_leaves(
    trees: Tree, roots: np.ndarray, values: np.ndarray, of_classes: np.ndarray, work: Work
) -> np.uint64:
    """Returns how many of ``work.leaves`` are filled."""
    nodes, (waiting, later, leaves, words) = trees.nodes, work
    count = ended = np.uint64(0)
    for root in roots:
        waiting[count, 0] = leaves[ended, 0] = root
        waiting[count, 1] = leaves[ended, 1] = ~np.uint64(0)
        count += np.uint64(nodes[root, FEATURE] >= 0)
        ended += np.uint64(nodes[root, FEATURE] < 0)
    while count:
        entries, count = count, np.uint64(0)
        for entry in range(entries):
            at, here = waiting[np.uint64(entry), 0], waiting[np.uint64(entry), 1]
            feature, child = np.uint64(nodes[at, FEATURE]), np.uint64(nodes[at, LEFT])
            if of_classes[feature]:
                right = _in_classes(words, feature, trees.thresholds[at])
            else:
                right = above(values, feature * np.uint64(LANES), trees.thresholds[at])
            right |= words[feature, _GAPS] * np.uint64(nodes[at, GAPS_GO_RIGHT])
            for side in range(2):
                node, places = child + np.uint64(side), here & (right if side else ~right)
                later[count, 0] = leaves[ended, 0] = node  # Kept only where it is counted.
                later[count, 1] = leaves[ended, 1] = places
                leaf = nodes[node, FEATURE] < 0
                count += np.uint64((places != 0) & (not leaf))
                ended += np.uint64((places != 0) & leaf)
        waiting, later = later, waiting
    return ended


@kernel
def descend(
    trees: Tree,
    roots: np.ndarray,
    of_classes: np.ndarray,
    work: Work,
    groups: np.ndarray,
    out: np.ndarray,
) -> None:
    """Add to ``[group, bin × place]`` the shares of the rows in each place's leaves.

    The ``trees`` lie end to end, and their rows are replaced by their bins. ``groups`` is
    ``[group, feature × place]``.
    """
    for group in range(len(groups)):
        _sort_places(groups[group], of_classes, work.words)
        for entry in range(_reach_leaves(trees, roots, groups[group], of_classes, work)):
            at, places = work.leaves[entry, 0], work.leaves[entry, 1]
            first, end = trees.nodes[at, START], trees.nodes[at, END]
            for row in range(first, end):
                start = trees.rows[np.uint64(row)] * LANES
                add_where(out[group], start, places, np.float32(1) / np.float32(end - first))
