"""A smooth bending of the layers, which lets their attitude vary from place to place."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

_POINTS_PER_STEP = 8192  # Their distances to every bump then stay in the cache.


def pole_of(dip: float, direction: float) -> np.ndarray:
    """The upward unit normal of a plane, as (east, north, up), from degrees."""
    dip, direction = math.radians(dip), math.radians(direction)
    level = math.sin(dip)
    return np.array([level * math.sin(direction), level * math.cos(direction), math.cos(dip)])


def dip_of(pole: np.ndarray) -> tuple[float, float]:
    """A plane's dip, and the azimuth towards which it dips, in degrees."""
    east, north, up = pole * (1 if pole[2] >= 0 else -1)
    dip = math.degrees(math.atan2(math.hypot(east, north), up))
    return dip, math.degrees(math.atan2(east, north)) % 360


def axes_of(pole: np.ndarray) -> np.ndarray:
    """Rows: unit vectors along the strike, down the dip, and the pole."""
    strike = np.array([-pole[1], pole[0], 0.0]) if pole[:2].any() else np.array([0.0, 1.0, 0.0])
    strike /= np.linalg.norm(strike)
    return np.array([strike, np.cross(strike, pole), pole])


@dataclass(frozen=True)
class Fold:
    """Layers lie off a plane, along its pole, by a sum of Gaussian bumps.

    Every layer is bent alike, so unfolding keeps volumes, and any variogram stays valid.
    """

    dip: float
    direction: float
    bumps: tuple[tuple[float, ...], ...]
    """Each one's place along the strike and down the dip, its width and its height."""
    trials: tuple[Fold, ...] = field(default=(), compare=False, repr=False)
    """For cross-validation: as fitted without each part of the holes. Its text has none."""

    def basis(self, points: np.ndarray) -> np.ndarray:
        """``[point, bump]``: each bump's share of its height at these rows of x, y, z."""
        bumps, axes = np.array(self.bumps), axes_of(pole_of(self.dip, self.direction))
        squares = np.zeros((len(points), len(bumps)))
        for axis, centres in zip(axes[:2], bumps.T):
            along = np.einsum("px,x->p", points[:, :3], axis)
            squares += np.square(along[:, np.newaxis] - centres)
        return np.asarray(np.exp(squares * (-0.5 / bumps[:, 2] ** 2)))

    def unfolded(self, points: np.ndarray) -> np.ndarray:
        """Where rows of x, y, z would lie if the layers were planes. Further columns are kept."""
        heights, pole = np.array(self.bumps)[:, 3], pole_of(self.dip, self.direction)
        moved = np.array(points, float)
        for start in range(0, len(moved), _POINTS_PER_STEP):
            some = moved[start : start + _POINTS_PER_STEP]
            some[:, :3] -= np.outer(np.einsum("pb,b->p", self.basis(some), heights), pole)
        return moved

    def __str__(self) -> str:
        numbers = (self.dip, self.direction, *np.ravel(self.bumps))
        return f"folded({', '.join(f'{each:.12g}' for each in numbers)})"
