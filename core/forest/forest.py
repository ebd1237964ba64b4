"""Extremely randomized trees, read as a quantile forest."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..progress import Progress
from ..runtime.lanes import LANES
from ..runtime.parallel import map_ordered
from ..runtime.randomness import stream
from . import descent, kernels

TREES = 150
"""More would lower the forest's own Brier score by under half a per cent."""

_MOST_ROWS = 10_000  # For each tree, which bounds its time. Other trees draw other rows.
_MOST_TRIES = 24  # Random splits for each node. With more features, it would only cost time.
_PLACES = 128 * LANES  # At a time, which bounds the copies.
_TOGETHER = 10  # Trees that descend at a time, whose nodes then stay in the cache.
_CLASS_LEAF, _VALUE_LEAF = 1, 3  # Rows. A leaf of values must show some spread.


@dataclass(frozen=True)
class Forest:
    trees: kernels.Tree
    """End to end, as ``descent.descend`` takes them."""
    roots: np.ndarray
    of_classes: np.ndarray
    count: int

    @classmethod
    def grown(
        cls,
        features: np.ndarray,
        of_classes: np.ndarray,
        bins: np.ndarray,
        count: int,
        scores: np.ndarray | None,
        trees: int = TREES,
        threads: int = 1,
        progress: Progress | None = None,
    ) -> Forest:
        """From ``[row, feature]`` values, and each row's bin out of ``count``.

        The splits part the ``scores``, or without them, the bins as classes.
        """
        bins, rows = np.array(bins, np.int64), len(features)
        response = (bins, np.ones(rows)) if scores is None else (0 * bins, np.array(scores, float))
        data = kernels.Training(np.array(features.T, np.float32, order="C"), of_classes, *response)
        leaf = _CLASS_LEAF if scores is None else _VALUE_LEAF
        tries, size = min(features.shape[1], _MOST_TRIES), min(rows, _MOST_ROWS)

        def grow(number: int, part: Progress) -> kernels.Tree:
            rng = stream(0, number)
            own = np.sort(rng.choice(rows, size, replace=False)).astype(np.int32)
            tree = kernels.Tree(np.zeros((2 * size, 5), np.int32), np.zeros(2 * size), own)
            state = rng.integers(2**63, size=1, dtype=np.uint64)
            nodes = kernels.grow(
                data, tree, tries, leaf, state, np.empty((2, data.column.max() + 1))
            )
            part.advance(1)
            return kernels.Tree(
                tree.nodes[:nodes].copy(),
                tree.thresholds[:nodes].copy(),
                bins[own].astype(np.int32),
            )

        grown = list(map_ordered(grow, range(trees), threads, progress or Progress()))
        roots = np.cumsum([0, *(len(each.nodes) for each in grown[:-1])])
        for number, each in enumerate(grown):
            each.nodes[:, kernels.LEFT] += roots[number]
            each.nodes[:, [kernels.START, kernels.END]] += number * size
        return cls(kernels.Tree(*map(np.concatenate, zip(*grown))), roots, of_classes, count)

    def shares(self, features: np.ndarray, points: np.ndarray | None = None) -> np.ndarray:
        """``[place, bin]`` probabilities, for ``[place, feature]`` values with NaN in gaps.

        The places' ``points`` only save time, as neighbours then descend together.
        """
        found = np.empty((len(features), self.count))
        work = descent.Work.sized(_TOGETHER, features.shape[1])
        for start in range(0, len(features), _PLACES):
            own = np.arange(start, min(start + _PLACES, len(features)))
            if points is not None:
                own = own[cKDTree(points[own], LANES).indices]
            own = np.pad(own, (0, -len(own) % LANES), "edge").reshape(-1, LANES)
            groups = np.array(features[own].swapaxes(1, 2), np.float32, order="C")
            sums = np.zeros((len(own), self.count, LANES), np.float32)
            flat = groups.reshape(len(own), -1), sums.reshape(len(own), -1)
            for first in range(0, len(self.roots), _TOGETHER):
                roots = self.roots[first : first + _TOGETHER]
                descent.descend(self.trees, roots, self.of_classes, work, *flat)
            found[own] = sums.swapaxes(1, 2)
        found /= found.sum(axis=1, keepdims=True)
        return found
