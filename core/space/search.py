"""The one neighbour search: an ellipsoid, sectors, and a least and a greatest number."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..errors import VariolithError
from ..runtime.vectors import vectors
from . import tree_kernels as kernels
from .packet_kernels import Packet, find_together

_MOST_NEIGHBOURS = 1000
_LEAF = 16
_FEWEST_TOGETHER = 64


@dataclass(frozen=True)
class Neighbourhood:
    """Which samples inform an estimate.

    Distance is measured in the ellipsoid of the model's dominant structure.
    """

    maximum: int = 24
    """0 for all samples; within a radius or with sectors, that is the nearest 1,000."""
    radius: float = 0.0
    """Along the ellipsoid's longest axis; 0 for no limit."""
    minimum: int = 1
    """With fewer, there is no estimate."""
    per_sector: int = 0
    """The most from one quadrant, or octant in 3D; 0 for no limit."""

    def __post_init__(self) -> None:
        if min(self.maximum, self.radius, self.per_sector) < 0 or self.minimum < 1:
            raise VariolithError("The neighbourhood's counts and radius must not be negative.")
        if 0 < self.maximum < self.minimum:
            raise VariolithError(
                f"MIN_NEIGHBORS ({self.minimum}) must not exceed MAX_NEIGHBORS ({self.maximum})."
            )

    def width(self, samples: int) -> int:
        """The most neighbours that a target can get."""
        return min(self.maximum or _MOST_NEIGHBOURS, samples)

    def is_global(self, samples: int) -> bool:
        return not (0 < self.maximum < samples or self.radius or self.per_sector)


def in_space(points: np.ndarray) -> np.ndarray:
    """Rows of x, y, z; a map's points get z = 0. A fourth column, for cokriging, is kept."""
    spatial = np.zeros((len(points), max(points.shape[1], 3)))
    spatial[:, : points.shape[1]] = points
    return spatial


class SearchTree:
    """Finds the samples nearest to targets, by distance after the linear map ``stretch``."""

    def __init__(self, points: np.ndarray, stretch: np.ndarray | None = None) -> None:
        self.size = len(points)
        self._origin = points[0]
        self._stretch = np.eye(3) if stretch is None else stretch
        nodes = 2 ** (((self.size - 1) // _LEAF).bit_length() + 1) - 1
        self._tree = kernels.Tree(
            coordinates=np.ascontiguousarray(self._stretched(points).T),
            sample=np.arange(self.size),
            span=np.empty((nodes, 2), np.int64),
            box=np.empty((nodes, 6)),
            earliest=np.empty(nodes, np.int64),
        )
        kernels.build_tree(self._tree)
        leaves = self._tree.box[nodes // 2 :]
        self._leaf_size = np.linalg.norm(leaves[:, 3:] - leaves[:, :3], axis=1).mean()

    def nearest(
        self,
        targets: np.ndarray,
        neighbourhood: Neighbourhood,
        before: np.ndarray | None = None,
        skip: np.ndarray | None = None,
    ) -> np.ndarray:
        """``[target, k]``: sample numbers, nearest first, padded with -1.

        Target t uses only the samples numbered below ``before[t]``, which serves sequential
        simulation, and never sample ``skip[t]``, which serves cross-validation.
        """
        targets, count = self._stretched(targets), len(targets)
        neighbours = np.empty((count, neighbourhood.width(self.size)), np.int32)
        most, reach = neighbours.shape[1], float(neighbourhood.radius) ** 2 or np.inf
        plain = before is None and skip is None and not neighbourhood.per_sector
        if plain and self._side_by_side(targets, most):
            packet = Packet(vectors(3), vectors(most), vectors(most), np.empty(128, np.int64))
            find_together(self._tree, packet, targets, reach, neighbours)
        else:
            kernels.find_neighbours(
                self._tree,
                kernels.make_found(2 * most + _LEAF + 2),
                targets,
                np.full(count, self.size) if before is None else np.array(before, np.int64),
                np.full(count, -1) if skip is None else np.array(skip, np.int64),
                reach,
                int(neighbourhood.per_sector),
                neighbours,
            )
        if neighbourhood.minimum > 1:
            neighbours[(neighbours >= 0).sum(axis=1) < neighbourhood.minimum] = -1
        return neighbours

    def _side_by_side(self, targets: np.ndarray, most: int) -> bool:
        """Whether successive targets share most of their neighbours, as a grid's cells do."""
        if len(targets) < _FEWEST_TOGETHER:
            return False
        steps = np.linalg.norm(np.diff(targets[:_FEWEST_TOGETHER], axis=0), axis=1)
        return bool(np.median(steps) < self._leaf_size * np.sqrt(most / _LEAF) / 2)

    def _stretched(self, points: np.ndarray) -> np.ndarray:
        # Not a matrix product: BLAS may round a row differently in another block of targets.
        offsets = points - self._origin
        columns = [
            offsets[:, [axis]] * self._stretch[:, axis] for axis in range(min(points.shape[1], 3))
        ]
        return np.ascontiguousarray(sum(columns[1:], columns[0]))
