"""The samples' region: which ones stray from it, and whether it has a third dimension."""

from __future__ import annotations

import numpy as np

from ..runtime.randomness import subset
from .geodesy import Frame, earth_centred, is_geographic
from .search import Neighbourhood, SearchTree, cells_of
from .sites import diameter

_FEWEST_PLACES = 8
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
    """Whether each place on the map has one height, as on the ground and unlike in drillholes.

    Slopes are taken between places some way apart, so that a receiver's noise makes none.
    """
    points = Frame.around(points, crs).place(points[subset(len(points), 200_000)])
    low, high = np.quantile(points[:, 2], [0.01, 0.99])
    across = diameter(points[:, :2])
    if high == low or not across:
        return bool(across)
    if len(cells_of(points[:, :2], 1e-6 * across)[0]) < (1 - _STACKED) * len(
        cells_of(points, 1e-6 * across)[0]
    ):
        return False
    points = points[cells_of(points, min(across / 100, (high - low) / 4))[0]]
    own = subset(len(points), 5000)
    near = SearchTree(points[:, :2]).nearest(points[own, :2], Neighbourhood(4), skip=own)
    steps = points[np.where(near < 0, own[:, np.newaxis], near)] - points[own, np.newaxis]
    steep = np.abs(steps[..., 2]) > _STEEP * np.hypot(steps[..., 0], steps[..., 1])
    return bool(np.mean(steep.sum(axis=1) >= 2) < _STACKED)
