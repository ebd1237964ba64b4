"""The samples' region: which ones stray from it, and whether it has a third dimension."""

from __future__ import annotations

import numpy as np

from ..runtime.randomness import subset
from .geodesy import Frame, earth_centred, is_geographic
from .layout import Layout
from .search import Neighbourhood, SearchTree, cells_of
from .sites import diameter

_FEWEST_PLACES = 8  # At most one place in so many may be a stray.
_STRAY = 10.0  # Times the distance from the middle of the farthest sample that is not one.
_STACKED = 0.25  # The share of places with another steeply above or below, from which it is 3D.
_STEEP = 0.9  # A slope that ground seldom keeps, and a drillhole nearly always passes.


def far_groups(points: np.ndarray, crs: str) -> list[np.ndarray]:
    """For each wide gap on the way out from the middle, flags for the samples beyond it."""
    distance = _from_the_middle(points, crs)
    usual = np.median(distance[:: len(distance) // 10_000 + 1])
    if distance.max() <= _STRAY * usual:
        return []
    steps = np.unique(distance)
    gaps = (steps[1:] > _STRAY * steps[:-1]) & (steps[1:] > usual)
    return [distance > last for last in steps[:-1][gaps]]


def strays(points: np.ndarray, crs: str) -> np.ndarray:
    """Flags for the samples at a few places very far from all the others, such as 0, 0."""
    if groups := far_groups(points, crs):
        places = _places(points, crs)
        count = places.max() + 1
        most = max(min(3, count // _FEWEST_PLACES), count // 100)
        groups = [far for far in groups if len(np.unique(places[far])) <= most]
    return groups[0] if groups else np.zeros(len(points), bool)


def _from_the_middle(points: np.ndarray, crs: str) -> np.ndarray:
    placed = earth_centred(points) if is_geographic(crs) else points[:, :2]
    offsets = placed - np.median(placed[subset(len(placed), 10_000)], axis=0)
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", offsets, offsets)))


def _places(points: np.ndarray, crs: str) -> np.ndarray:
    """Their numbers. A drillhole is one place, since one slip in its collar moves it all."""
    if points.shape[1] > 2:
        distinct, own = np.unique(points, axis=0, return_inverse=True)  # Scenarios repeat them.
        if holes := Layout(Frame.around(distinct, crs).place(distinct)).holes:
            return np.asarray(holes.number[own.ravel()])
    return np.asarray(np.unique(_from_the_middle(points, crs), return_inverse=True)[1])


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
