"""The one neighbour search: an ellipsoid, sectors, and a least and a greatest number."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..errors import VariolithError
from ..runtime.vectors import vectors
from . import tree_kernels as kernels
from .packet_kernels import Packet, find_together

# Within a radius. A cell's time grows with the cube of its neighbours.
_MOST_NEIGHBOURS = 1000
_LEAF = 16  # Points: scanning so few is as fast as descending further.
_FEWEST_TOGETHER = 64  # Fewer targets do not repay sorting them into packets.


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
    automatic: bool = False
    """Whether a method may take other samples than the nearest, where those would suit badly."""
    gap: float = 0.0
    """Above 0, samples are also taken from across gaps of about this radius between them."""
    spacing: float = 0.0
    """Above 0, samples are also taken from several drillholes, which are about so far apart."""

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


_NEAREST_OF_ALL, _AROUND = 16, Neighbourhood(24, per_sector=6)
_NEAREST_IN_HOLES, _OF_HOLES = 12, Neighbourhood(24)
_ALONG_A_HOLE = 0.6  # In hole spacings. The thinned neighbours then come from about six holes.


def in_space(points: np.ndarray) -> np.ndarray:
    """Rows of x, y, z; a map's points get z = 0. A fourth column, for cokriging, is kept."""
    spatial = np.zeros((len(points), max(points.shape[1], 3)))
    spatial[:, : points.shape[1]] = points
    return spatial


def cells_of(points: np.ndarray, size: float) -> tuple[np.ndarray, np.ndarray]:
    """The first point in each occupied square or cube of this size, and each point's cell."""
    offsets = points - points.min(axis=0)
    index = (offsets / max(size, offsets.max() / 1e6)).astype(np.int64)
    keys = np.ravel_multi_index(tuple(index.T), tuple(index.max(axis=0) + 1))
    return np.unique(keys, return_index=True, return_inverse=True)[1:]


class SearchTree:
    """Finds the samples nearest to targets, by distance after the linear map ``stretch``."""

    def __init__(
        self,
        points: np.ndarray,
        stretch: np.ndarray | None = None,
        groups: np.ndarray | None = None,
    ) -> None:
        """``groups`` numbers what is skipped together, such as holes; by default, each sample."""
        self.size = len(points)
        self._origin = points[0]
        self._stretch = np.eye(3) if stretch is None else stretch
        nodes = 2 ** (((self.size - 1) // _LEAF).bit_length() + 1) - 1
        self._tree = kernels.Tree(
            coordinates=np.ascontiguousarray(self.stretched(points).T),
            sample=np.arange(self.size),
            group=np.arange(self.size) if groups is None else np.array(groups, np.int64),
            span=np.empty((nodes, 2), np.int64),
            box=np.empty((nodes, 6)),
            earliest=np.empty(nodes, np.int64),
        )
        kernels.build_tree(self._tree)
        self.spatial_order = self._tree.sample
        """The samples' numbers, with near ones side by side."""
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
        simulation, and never the group ``skip[t]``, which serves cross-validation.
        """
        targets, count = self.stretched(targets), len(targets)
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

    def stretched(self, points: np.ndarray) -> np.ndarray:
        # Not a matrix product: BLAS may round a row differently in another block of targets.
        axes = [points[:, axis] - self._origin[axis] for axis in range(min(points.shape[1], 3))]
        stretched = np.zeros((len(points), 3))
        for out, factors in zip(stretched.T, self._stretch):
            for offsets, factor in zip(axes, factors):
                if factor:
                    out += factor * offsets
        return stretched


class GapSearch:
    """The nearest few samples, and more from all sides of a thinned set.

    Between lines or drillholes, the nearest samples all lie on one of them, and a map steps where
    that changes to the next. The thinned set reaches along the others too.

    Drillholes get no sectors. Below their ends, an empty sector would fetch samples from far across
    the layers, and ordinary kriging would copy those into the undrilled ground.
    """

    def __init__(
        self, points: np.ndarray, stretch: np.ndarray | None, wanted: Neighbourhood
    ) -> None:
        self._all, size = (
            SearchTree(points, stretch),
            wanted.spacing * _ALONG_A_HOLE or wanted.gap / 4,
        )
        self.spatial_order = self._all.spatial_order
        self._near = _NEAREST_IN_HOLES if wanted.spacing else _NEAREST_OF_ALL
        self._far = _OF_HOLES if wanted.spacing else _AROUND
        self._kept = cells_of(self._all.stretched(points), size)[0].astype(np.int32)
        self._thinned = SearchTree(points[self._kept], stretch)

    def nearest(
        self,
        targets: np.ndarray,
        neighbourhood: Neighbourhood,
        skip: np.ndarray | None = None,
    ) -> np.ndarray:
        """As ``SearchTree.nearest``, but not in order of distance."""
        radius = neighbourhood.radius
        near = self._all.nearest(
            targets, Neighbourhood(max(self._near, neighbourhood.minimum), radius), skip=skip
        )
        far = self._thinned.nearest(targets, replace(self._far, radius=radius))
        found = np.sort(np.hstack([near, np.where(far < 0, -1, self._kept[far])]))
        found[:, 1:][found[:, 1:] == found[:, :-1]] = -1
        if skip is not None:
            found[found == skip[:, np.newaxis]] = -1
        found[(found >= 0).sum(axis=1) < neighbourhood.minimum] = -1
        return np.ascontiguousarray(np.sort(found)[:, ::-1])
