"""Compiled growing of one tree."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..runtime.jit import inlined, kernel

MOST_CLASSES = 52
"""Of a feature. A split of classes is a set of bits, which must fit in a float."""

_SPARE_TRIES = 16  # A split that leaves too few rows on one side does not count as a try.

FEATURE, LEFT, GAPS_GO_RIGHT, START, END = range(5)


class Tree(NamedTuple):
    nodes: np.ndarray
    """``[node, field]``. A leaf's ``FEATURE`` is -1. The right child follows the ``LEFT`` one."""
    thresholds: np.ndarray
    rows: np.ndarray
    """The training rows. Those of a node lie from its ``START`` to its ``END``."""


class Training(NamedTuple):
    features: np.ndarray
    """``[feature, row]``, with NaN in gaps. Classes are numbered from 0."""
    of_classes: np.ndarray
    column: np.ndarray
    amount: np.ndarray
    """A row adds this to its ``column`` of the response: 1 to its class, or its value to 0."""


@inlined
def _uniform(state: np.ndarray) -> float:
    """SplitMix64."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    x = (state[0] ^ (state[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((x ^ (x >> np.uint64(31))) >> np.uint64(11)) / 9007199254740992.0


@inlined
def _side(value: float, threshold: float, of_classes: bool, gaps: int) -> int:
    if value != value:
        return gaps
    if of_classes:
        return (int(threshold) >> int(value)) & 1
    return 1 if value > threshold else 0


@inlined
def _mixed(data: Training, rows: np.ndarray) -> bool:
    first, same = rows[0], 0
    for row in rows:
        same += data.column[row] == data.column[first] and data.amount[row] == data.amount[first]
    return same < len(rows)


@inlined
def _proposed(
    values: np.ndarray, rows: np.ndarray, of_classes: bool, state: np.ndarray
) -> tuple[float, int]:
    """A random threshold, and the side of a random row, which the gaps then take."""
    threshold = np.floor(_uniform(state) * 2.0**MOST_CLASSES)
    if not of_classes:
        low, high = np.inf, -np.inf
        for row in rows:
            low = values[row] if values[row] < low else low
            high = values[row] if values[row] > high else high
        threshold = np.float32(low + _uniform(state) * (high - low))  # As the descent compares.
    return threshold, _side(
        values[rows[int(_uniform(state) * len(rows))]], threshold, of_classes, 0
    )


@inlined
def _gain(
    data: Training, feature: int, split: tuple[float, int], rows: np.ndarray, sums: np.ndarray
) -> tuple[float, int]:
    """How much a split lowers the squared error, and the size of its smaller side."""
    values, of_classes, right = data.features[feature], data.of_classes[feature], 0
    for k in range(sums.shape[1]):
        sums[0, k] = sums[1, k] = 0.0
    for row in rows:
        side = _side(values[row], split[0], of_classes, split[1])
        sums[side, data.column[row]] += data.amount[row]
        right += side
    left, gain = len(rows) - right, 0.0
    for k in range(sums.shape[1] if left and right else 0):
        gain += (sums[0, k] / left - sums[1, k] / right) ** 2
    return gain * left * right / len(rows), min(left, right)


@kernel
def grow(
    data: Training,
    tree: Tree,
    tries: int,
    leaf: int,
    state: np.ndarray,
    sums: np.ndarray,
) -> int:
    """Split each node by the best of some random splits that leave ``leaf`` rows on both sides.
    Returns the number of nodes."""
    nodes, count, node = tree.nodes, 1, 0
    nodes[0, START], nodes[0, END] = 0, len(tree.rows)
    while node < count:
        rows = tree.rows[nodes[node, START] : nodes[node, END]]
        best, chosen, split, valid = -1.0, -1, (0.0, 0), 0
        for _ in range(
            2 * tries + _SPARE_TRIES if len(rows) >= 2 * leaf and _mixed(data, rows) else 0
        ):
            feature = int(_uniform(state) * len(data.features))
            trial = _proposed(data.features[feature], rows, data.of_classes[feature], state)
            gain, smaller = _gain(data, feature, trial, rows, sums)
            if smaller >= leaf:
                valid += 1
                if gain > best:
                    best, chosen, split = gain, feature, trial
            if valid == tries:
                break
        nodes[node, FEATURE] = chosen
        if chosen >= 0:
            values, middle = data.features[chosen], 0
            for at in range(len(rows)):
                if not _side(values[rows[at]], split[0], data.of_classes[chosen], split[1]):
                    rows[at], rows[middle] = rows[middle], rows[at]
                    middle += 1
            tree.thresholds[node], nodes[node, GAPS_GO_RIGHT] = split
            nodes[node, LEFT] = count
            nodes[count, START], nodes[count + 1, END] = nodes[node, START], nodes[node, END]
            nodes[count, END] = nodes[count + 1, START] = nodes[node, START] + middle
            count += 2
        node += 1
    return count
