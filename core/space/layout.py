"""Whether samples cover their region evenly, or come in lines, clusters or drillholes."""

from __future__ import annotations

import functools
import math
from dataclasses import replace
from typing import Callable

import numpy as np
from scipy import sparse, spatial
from scipy.sparse import csgraph

from ..runtime.randomness import stream, subset
from .holes import Holes, dealt
from .search import Neighbourhood, SearchTree, cells_of

_NEAR = 4  # The neighbour whose distance says how closely samples follow each other.
_CLUMPED = 0.4  # That distance beside the gaps, as a share of what random points have.
_PROBES = 1000  # Samples that are looked at, for a median or a share.
_FEWEST_GROUPS, _LARGEST_GROUP = 4, 0.3  # Leaving one group out must leave most of the samples.
_MOST_SOLVED_AT_ONCE = 500  # One system leaves no seams, but a cell costs the samples squared.


class Layout:
    """Of distinct places in a metric frame."""

    def __init__(
        self, points: np.ndarray, features: np.ndarray | None = None, on_surface: bool = False
    ) -> None:
        """``features`` says which line or polygon each place was taken from, if that is known.
        ``on_surface`` says that heights count from a reference surface."""
        self.points, self._features, self.on_surface = points, features, on_surface

    @functools.cached_property
    def tree(self) -> SearchTree:
        return SearchTree(self.points)

    @functools.cached_property
    def holes(self) -> Holes | None:
        """If the places lie along drillholes."""
        return Holes.among(self.points, self.tree) if self.points.shape[1] == 3 else None

    @property
    def gap(self) -> float:
        """For clumped samples, the median distance from the places among them to the nearest one:
        a quarter of the spacing of lines. For evenly spread samples, 0."""
        return self._distances[0]

    @functools.cached_property
    def _distances(self) -> tuple[float, float]:
        """The gap, and the distance within which a sample has a few others."""
        if len(self.points) < _FEWEST_GROUPS * _NEAR:
            return 0.0, 0.0
        some = self.points[subset(len(self.points), _PROBES)]
        probes, dimensions = probes_among(some)
        if dimensions < 2:
            return 0.0, 0.0

        def median_distance(places: np.ndarray, rank: int) -> float:
            found = self.tree.nearest(places, Neighbourhood(rank))[:, -1]
            return float(np.median(np.linalg.norm(places - self.points[found], axis=1)))

        gap, step = median_distance(probes, 1), median_distance(some, _NEAR + 1)
        at_random = (_NEAR / math.log(2)) ** (1 / dimensions)
        return gap * (step < _CLUMPED * at_random * gap), step

    def settled(self, wanted: Neighbourhood | None, drift: bool = False) -> Neighbourhood:
        """What an automatic neighbourhood comes to here. Any other is kept."""
        wanted = wanted or Neighbourhood(automatic=True)
        if not wanted.automatic or wanted.per_sector:
            return wanted
        few = len(self.points) <= _MOST_SOLVED_AT_ONCE and not wanted.radius
        if few and wanted.minimum == 1 and (drift or self.gap):
            return replace(wanted, maximum=0)
        if self.holes:
            return replace(wanted, spacing=self.holes.spacing)
        return replace(wanted, gap=self.gap)

    @functools.cached_property
    def folds(self) -> np.ndarray | None:
        """A number for each place that keeps lines, holes and clusters whole, if there are such."""
        if self.holes:
            return self.holes.fold if len(self.holes) > 1 else None
        if self._features is not None and 2 * len(np.unique(self._features)) <= len(self.points):
            group = self._features
        elif self.gap:
            group = self._found_groups()
        else:
            return None
        group = np.unique(group, return_inverse=True)[1]
        return dealt(self.points, group) if group.max() + 1 >= _FEWEST_GROUPS else None

    def _found_groups(self) -> np.ndarray:
        """Lines that cross or touch are cut into blocks, about two spacings wide."""
        group = _chains(self.points, self.gap)
        for reach in [each for each in self.gap / np.array([2, 4]) if each > self._distances[1]]:
            _split_largest(group, self.points, functools.partial(_chains, reach=reach))
        for size in self.gap * np.array([8, 4]):
            _split_largest(group, self.points[:, :2], lambda some, s=size: cells_of(some, s)[1])
        return group


def _chains(points: np.ndarray, reach: float) -> np.ndarray:
    """A number for each set of points that steps of about ``reach`` connect."""
    first, cell = cells_of(points, reach / 3)
    near = SearchTree(points[first]).nearest(points[first], Neighbourhood(9, radius=reach))
    linked = np.nonzero(near >= 0)
    links = sparse.coo_matrix((np.ones(len(linked[0])), (linked[0], near[linked])))
    return np.asarray(csgraph.connected_components(links, directed=False)[1][cell], np.int64)


def _split_largest(group: np.ndarray, points: np.ndarray, parts: Callable[..., np.ndarray]) -> None:
    large = np.bincount(group)[group] > _LARGEST_GROUP * len(group)
    if large.any():
        group[large] = group.max() + 1 + parts(points[large])


def probes_among(points: np.ndarray) -> tuple[np.ndarray, int]:
    """Random places among the points, and the dimensions that those span.

    A triangle counts by its side and not its area, or a few far points would decide everything.
    """
    offsets = points - points.mean(axis=0)
    spreads, axes = np.linalg.svd(offsets, full_matrices=False)[1:]
    flat = offsets @ axes[spreads > 1e-4 * spreads[0]].T
    dimensions, rng = flat.shape[1], stream(0)
    if dimensions < 2:
        return points, 1
    simplices = spatial.Delaunay(flat, qhull_options="QJ").simplices
    sides = np.abs(np.linalg.det(flat[simplices[:, 1:]] - flat[simplices[:, :1]])) ** (
        1 / dimensions
    )
    chosen = points[simplices[rng.choice(len(sides), _PROBES, p=sides / sides.sum())]]
    shares = rng.dirichlet(np.ones(dimensions + 1), _PROBES)
    return np.einsum("pc,pcx->px", shares, chosen), dimensions
