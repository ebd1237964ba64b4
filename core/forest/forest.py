"""Extremely randomized trees, read as a quantile forest."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..progress import Progress
from ..runtime.parallel import map_ordered
from ..runtime.randomness import stream
from . import kernels

TREES = 150
"""More would lower the forest's own Brier score by under half a per cent."""

_MOST_ROWS = 10_000  # For each tree, which bounds its time. Other trees draw other rows.
_MOST_TRIES = 24  # Random splits for each node. With more features, it would only cost time.
_CLASS_LEAF, _VALUE_LEAF = 1, 3  # Rows. A leaf of values must show some spread.


@dataclass(frozen=True)
class Forest:
    trees: kernels.Tree
    """End to end, as ``kernels.descend`` takes them."""
    starts: np.ndarray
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
        data = kernels.Training(np.array(features.T, float, order="C"), of_classes, *response)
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
        starts = np.cumsum([(0, 0), *((len(each.nodes), size) for each in grown[:-1])], axis=0)
        return cls(kernels.Tree(*map(np.concatenate, zip(*grown))), starts, of_classes, count)

    def shares(self, features: np.ndarray) -> np.ndarray:
        """``[place, bin]`` probabilities, for ``[place, feature]`` values with NaN in gaps."""
        features, found = (
            np.array(features, float, order="C"),
            np.zeros((len(features), self.count)),
        )
        kernels.descend(self.trees, self.starts, features, self.of_classes, found)
        return found / len(self.starts)
