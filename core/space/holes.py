"""Drillholes, found again from the places of their samples.

Names would not do as well. Arrays have none, and a wedge repeats its parent under another one.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..runtime.randomness import subset
from .search import Neighbourhood, SearchTree

_IN_LINE = 0.985  # The cosine of 10°, which is more than a hole bends between two samples.
_STRAIGHT = 0.997  # The cosine of 4.4°. Among many candidates, chance brings few so well in line.
# For a sample's successor, and for the end of another piece of its hole. Other holes may lie
# between.
_NEIGHBOURS_TRIED, _ENDS_TRIED = 8, 24
_LOOSE = 3.0  # In usual steps: how near a sample that is in no line must be to join another.
_OFF_SECTION = 0.2  # In hole spacings: how far the holes of one fence stray from its plane.
_PROBES, _TANGENTS = 2000, 200  # Samples that are looked at, for a median or a share.
_FOLDS = 20  # Leaving out a twentieth of the holes hardly widens their spacing.
# Fewer make no hole; and thinning leaves each hole enough for a downhole variogram.
_FEWEST_SAMPLES, _FEWEST_IN_A_HOLE = 10, 20


@dataclass(frozen=True)
class Holes:
    points: np.ndarray
    number: np.ndarray
    """Each sample's hole, from 0."""
    fold: np.ndarray
    """Each sample's fold of cross-validation."""
    step: float
    """The usual distance from a sample to the next."""

    @classmethod
    def among(cls, points: np.ndarray, tree: SearchTree) -> Holes | None:
        """For rows of x, y, z. None unless most lie in line with their two nearest."""
        if len(points) < _FEWEST_SAMPLES or not np.ptp(points[:, 2]):
            return None
        if _lines(points, tree, subset(len(points), _PROBES), 2)[2].mean() < 0.5:
            return None
        near, tangents, traced = _lines(points, tree, np.arange(len(points)), _NEIGHBOURS_TRIED)
        distance = np.linalg.norm(points[near[:, 0]] - points, axis=1)
        step = float(np.median(distance))
        aligned = np.abs(np.einsum("pkx,px->pk", tangents[near], tangents)) > _IN_LINE
        first, column = np.nonzero(traced[:, np.newaxis] & (aligned | ~traced[near]))
        links = np.column_stack([first, near[first, column]])
        links = np.vstack([links, _bridges(points, tangents, traced, _joined(links, len(points)))])
        alone = np.bincount(links.ravel(), minlength=len(points)) == 0
        loose = np.flatnonzero(alone & (distance < _LOOSE * step))
        links = np.vstack([links, np.column_stack([loose, near[loose, 0]])])
        number = _joined(links, len(points))
        return cls(points, number, dealt(points, number), step)

    def thinned(self, most: int) -> tuple[Holes, np.ndarray]:
        """At most so many samples, and their rows: every few down each hole, and if those are
        still too many, only the middle of the site, which keeps its spacing."""
        count = len(self.points)
        every = max(1, min(-(-count // most), count // len(self) // _FEWEST_IN_A_HOLE))
        rows = np.sort(self.order[::every])
        if len(rows) > most:
            plan = self.points[rows, :2]
            distance = np.square(plan - np.median(plan, axis=0)).sum(axis=1)
            rows = rows[np.sort(np.argpartition(distance, most)[:most])]
        number = np.unique(self.number[rows], return_inverse=True)[1]
        return Holes(self.points[rows], number, self.fold[rows], self.step * every), rows

    def __len__(self) -> int:
        return int(self.number.max()) + 1

    @functools.cached_property
    def order(self) -> np.ndarray:
        """The samples by hole, and from one end of each to the other."""
        return _along(self.points, self.number)

    @functools.cached_property
    def spacing(self) -> float:
        """The usual distance from a sample to the nearest other hole; 0 if there is none."""
        if len(self) < 2:
            return 0.0
        some = subset(len(self.points), _PROBES)
        tree = SearchTree(self.points, groups=self.number)
        other = tree.nearest(self.points[some], Neighbourhood(1), skip=self.number[some])[:, 0]
        return float(np.median(np.linalg.norm(self.points[some] - self.points[other], axis=1)))

    @functools.cached_property
    def tangents(self) -> np.ndarray:
        """The holes' directions at some of the samples, as unit vectors."""
        first, second = self.pairs(1)
        some = subset(len(first), _TANGENTS)
        return _unit(self.points[second[some]] - self.points[first[some]])

    @functools.cached_property
    def blind_direction(self) -> np.ndarray | None:
        """If all holes lie on one section, the direction square to it, of which they say
        nothing."""
        offsets = self.points[subset(len(self.points), _PROBES)]
        offsets = offsets - offsets.mean(axis=0)
        along = np.linalg.svd(self.tangents, full_matrices=False)[2][0]
        _, sizes, axes = np.linalg.svd(offsets - np.outer(offsets @ along, along), False)
        if len(self) < 2 or sizes[1] / np.sqrt(len(offsets)) > _OFF_SECTION * self.spacing:
            return None
        return np.asarray(_unit(np.cross(along, axes[0])))

    def pairs(self, apart: int) -> tuple[np.ndarray, np.ndarray]:
        """The samples that are so many places apart in one hole."""
        first, second = self.order[:-apart], self.order[apart:]
        same = self.number[first] == self.number[second]
        return first[same], second[same]


def dealt(points: np.ndarray, group: np.ndarray) -> np.ndarray:
    """Each point's fold of cross-validation, for groups that are numbered from 0.

    They are dealt out in order along the region, so that those left out together are seldom close.
    """
    along = points[:, np.ptp(points[:, :2], axis=0).argmax()]
    turn = np.argsort(np.argsort(np.bincount(group, along) / np.bincount(group), kind="stable"))
    return np.asarray(turn[group] % _FOLDS)


def _lines(
    points: np.ndarray, tree: SearchTree, some: np.ndarray, tried: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The nearest two samples that are in line with each, their direction, and whether there are
    such. If not, they are simply the nearest two."""
    near = tree.nearest(points[some], Neighbourhood(min(tried, len(points) - 1)), skip=some)
    steps = _unit(points[near] - points[some, np.newaxis])
    far, close = np.tril_indices(near.shape[1], -1)
    cosines = (steps @ steps.transpose(0, 2, 1))[:, far, close]
    in_line = cosines < -_STRAIGHT
    in_line[:, 0] = np.abs(cosines[:, 0]) > _IN_LINE
    best, rows = in_line.argmax(axis=1), np.arange(len(some))
    pair = np.column_stack([near[rows, close[best]], near[rows, far[best]]])
    return pair, steps[rows, close[best]], in_line.any(axis=1)


def _bridges(
    points: np.ndarray, tangents: np.ndarray, traced: np.ndarray, stretch: np.ndarray
) -> np.ndarray:
    """Links between the ends of stretches that point at each other."""
    rows = np.flatnonzero(traced)
    rows = rows[_along(points[rows], stretch[rows])]
    breaks = np.flatnonzero(np.diff(stretch[rows]))
    ends = np.unique(rows[np.concatenate([[0, -1], breaks, breaks + 1])])
    own = np.arange(len(ends))
    near = SearchTree(points[ends]).nearest(points[ends], Neighbourhood(_ENDS_TRIED), skip=own)
    first, column = np.nonzero(near >= 0)
    links = np.column_stack([ends[first], ends[near[first, column]]])
    gaps = _unit(points[links[:, 1]] - points[links[:, 0]])
    facing = np.abs(np.einsum("lex,lx->le", tangents[links], gaps)).min(axis=1) > _STRAIGHT
    return np.asarray(links[facing])


def _along(points: np.ndarray, group: np.ndarray) -> np.ndarray:
    """An order by group, and within each along the axis on which it spreads most."""
    group = np.unique(group, return_inverse=True)[1]
    counts, offsets = np.bincount(group), (points - points[0]).T
    spreads = [np.bincount(group, x * x) - np.bincount(group, x) ** 2 / counts for x in offsets]
    return np.lexsort((points[np.arange(len(points)), np.argmax(spreads, axis=0)[group]], group))


def _joined(links: np.ndarray, count: int) -> np.ndarray:
    graph = sparse.coo_matrix((np.ones(len(links)), tuple(links.T)), shape=(count, count))
    return np.asarray(csgraph.connected_components(graph, directed=False)[1], np.int64)


def _unit(vectors: np.ndarray) -> np.ndarray:
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300))
