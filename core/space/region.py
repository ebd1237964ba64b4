"""The samples' region: which ones stray from it, and whether it has a third dimension."""

from __future__ import annotations

import numpy as np

from ..runtime.randomness import subset
from .geodesy import Frame, earth_centred, is_geographic
from .search import Neighbourhood, SearchTree, cells_of
from .sites import diameter

_FEWEST_PLACES = 8  # At most one place in so many may be a stray.
_STRAY = 10.0  # Times the distance from the middle of the farthest sample that is not one.
_STACKED = 0.25  # The share of places with another steeply above or below, from which it is 3D.
_STEEP = 0.9  # A slope that ground seldom keeps, and a drillhole nearly always passes.


def strays(points: np.ndarray, crs: str) -> np.ndarray:
    """Flags for the samples at a few places very far from all the others, such as 0, 0."""
    placed = earth_centred(points) if is_geographic(crs) else points[:, :2]
    offsets = placed - np.median(placed[subset(len(placed), 10_000)], axis=0)
    distance = np.sqrt(np.einsum("ij,ij->i", offsets, offsets))
    if distance.max() <= _STRAY * np.median(distance[:: len(distance) // 10_000 + 1]):
        return np.zeros(len(points), bool)
    places = np.unique(distance)
    most = max(min(3, len(places) // _FEWEST_PLACES), len(places) // 100)
    last = places[-most - 1 :]
    jumps = np.flatnonzero(last[1:] > _STRAY * last[:-1])
    return np.asarray(distance > (last[jumps[0]] if len(jumps) else np.inf))


def lie_on_a_surface(points: np.ndarray, crs: str) -> bool:
    """Whether each place on the map has one height, as on the ground and unlike in drillholes."""
    points = Frame.around(points, crs).place(points[subset(len(points), 200_000)])
    across = diameter(points[:, :2])
    if not across:
        return False
    points = points[cells_of(points, 1e-6 * across)[0]]
    if len(cells_of(points[:, :2], 1e-6 * across)[0]) < (1 - _STACKED) * len(points):
        return False
    # Down a hole, the two nearest samples lie steeply above and below, in one line.
    steps = _steps(points, 3, 2)
    lengths = np.linalg.norm(steps, axis=2).prod(axis=1)
    in_line = np.abs((steps[:, 0] * steps[:, 1]).sum(axis=1)) > 0.98 * lengths
    if np.mean(in_line & _are_steep(steps).all(axis=1)) >= _STACKED:
        return False
    # Other slopes are taken between places some way apart, so that a receiver's noise makes none.
    flat = points[cells_of(points, across / 100)[0]]
    steps = _steps(flat, 2, 4)
    steep = _are_steep(steps) & (np.abs(steps[..., 2]) > across / 200)
    return bool(np.mean(steep.sum(axis=1) >= 2) < _STACKED)


def _steps(points: np.ndarray, axes: int, count: int) -> np.ndarray:
    """``[point, neighbour, axis]``: from some of the points to those nearest in so many axes."""
    own, tree = subset(len(points), 5000), SearchTree(points[:, :axes])
    near = np.full((len(own), count), -1)
    found = tree.nearest(points[own, :axes], Neighbourhood(count), skip=own)
    near[:, : found.shape[1]] = found
    return np.asarray(
        points[np.where(near < 0, own[:, np.newaxis], near)] - points[own, np.newaxis]
    )


def _are_steep(steps: np.ndarray) -> np.ndarray:
    return np.asarray(np.abs(steps[..., 2]) > _STEEP * np.hypot(steps[..., 0], steps[..., 1]))
