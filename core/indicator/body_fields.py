"""Smooth Gaussian fields on the scale of the bodies, and cutting them at given probabilities."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..covariance.model import VariogramModel
from ..runtime.jit import inlined, kernel
from ..runtime.randomness import subset
from ..solver.packing import search_stretch
from ..space.search import Neighbourhood, SearchTree, in_space
from ..space.sites import Sites

CERTAIN = 1e-4
"""A chance under this is taken as none."""

_PAIRED = 5000  # Samples whose neighbours are compared, which bounds the time.
# In spacings of the samples, and of the holes. A hole fixes a body's whole thickness, so what is
# left to chance on one side of it says nothing of the other side.
_WIDEST, _WIDEST_IN_HOLES = 4.0, 1.0
_FEWEST_CELLS = 1.5  # A shorter range would show on the grid as speckle.
# A second field, so much finer and with this share of the variance, roughens the outlines.
_FINER, _ROUGH = 2.5, 0.1
_TABLE = 1 << 16  # Random numbers that the lattice looks up; they stay in the cache.


@dataclass(frozen=True)
class BodyScale:
    """The space in which one class's bodies are round, and about a unit across."""

    model: VariogramModel
    stretch: np.ndarray

    @classmethod
    def of(
        cls, sites: Sites, indicator: np.ndarray, model: VariogramModel, cell: np.ndarray
    ) -> BodyScale:
        """The size is the one at which a truncated Gaussian field would change class between
        neighbouring samples as often as they do. ``cell`` has the three sizes of a cell."""
        dimensions, holes = sites.points.shape[1], sites.layout.holes
        stretch = search_stretch(model, dimensions)
        stretch = np.eye(3) if stretch is None else stretch
        points = model.unfolded(in_space(sites.points))
        tree, some = SearchTree(points, stretch), subset(len(points), _PAIRED)
        near = tree.nearest(points[some], Neighbourhood(min(3, len(points) - 1)), skip=some)
        lags = points[near] - points[some, np.newaxis]
        distance = np.linalg.norm(lags @ stretch.T, axis=2).ravel()
        differ = np.abs(indicator[near] - indicator[some, np.newaxis]).ravel()
        size = _likeliest_size(distance, differ, float(indicator.mean()))

        spacing = float(np.median(np.linalg.norm(lags, axis=2)))
        widest = _WIDEST_IN_HOLES * holes.spacing if holes else _WIDEST * spacing
        # Kriging has the long bodies already. What is left to chance ends within a few samples.
        _, shrinks, axes = np.linalg.svd(stretch[:, :dimensions], full_matrices=False)
        lengths = np.minimum(size / shrinks, widest or np.inf)
        lengths = np.maximum(lengths, _FEWEST_CELLS * np.abs(axes) @ cell[:dimensions])
        scaled = np.zeros((3, 3))
        scaled[:dimensions, :dimensions] = axes / lengths[:, np.newaxis]
        return cls(model, scaled)


def _likeliest_size(distance: np.ndarray, differ: np.ndarray, share: float) -> float:
    """For a correlation of exp(−h² / size²), in a mean that is weighted by the likelihood."""
    sizes = np.median(distance) * np.geomspace(0.5, 300, 40)
    level, logs = special.ndtri(np.clip(share, 1e-6, 1 - 1e-6)), []
    for size in sizes:
        spread = np.sqrt(np.tanh(np.square(distance / size) / 2))
        chance = np.clip(4 * special.owens_t(level, spread), 1e-9, 1 - 1e-9)
        logs.append(differ @ np.log(chance) + (1 - differ) @ np.log1p(-chance))
    return float(np.exp(special.softmax(logs) @ np.log(sizes)))


class BodyField:
    """One draw of a standard Gaussian field: white noise on a lattice, smoothed by B-splines.

    The noise is looked up by a hash of each node, so the field has no edges and takes no memory.
    """

    def __init__(self, scale: BodyScale, origin: np.ndarray, rng: np.random.Generator) -> None:
        # Turned and shifted at random, so that the lattice leaves no grain.
        turns = [np.linalg.qr(rng.normal(size=(3, 3)))[0] for _ in range(2)]
        self._turns = np.array([turns[0] @ scale.stretch, _FINER * turns[1] @ scale.stretch])
        self._shifts = rng.random((2, 3)) * 1e4 - self._turns @ origin
        half = rng.normal(size=_TABLE // 2)
        self._noise = np.append(half, -half)  # Its mean would otherwise shift the whole field.

    def claim(
        self, points: np.ndarray, chance: np.ndarray, left: np.ndarray, k: int, drawn: np.ndarray
    ) -> None:
        """Give class ``k`` the cells that are still open, where the field is under its ``chance``
        as a share of what is ``left``. Open cells have a negative class."""
        _claim(self._turns, self._shifts, self._noise, points, chance, left, k, drawn)


@inlined
def _spline(offset: float, node: int) -> float:
    if node == 1:
        return 0.75 - offset * offset
    return 0.5 * (0.5 + (node - 1) * offset) ** 2


@inlined
def _smoothed(noise: np.ndarray, x: float, y: float, z: float) -> float:
    i, j, k = math.floor(x + 0.5), math.floor(y + 0.5), math.floor(z + 0.5)
    total = squares = 0.0
    for a in range(3):
        for b in range(3):
            row = np.uint64(i + a) * np.uint64(0x9E3779B97F4A7C15)
            row += np.uint64(j + b) * np.uint64(0xC2B2AE3D27D4EB4F)
            across = _spline(x - i, a) * _spline(y - j, b)
            for c in range(3):
                key = row + np.uint64(k + c) * np.uint64(0x165667B19E3779F9)
                key = (key ^ key >> np.uint64(31)) * np.uint64(0xBF58476D1CE4E5B9)
                weight = across * _spline(z - k, c)
                total += weight * noise[key >> np.uint64(48)]
                squares += weight * weight
    return total / math.sqrt(squares)


@kernel
def _claim(
    turns: np.ndarray,
    shifts: np.ndarray,
    noise: np.ndarray,
    points: np.ndarray,
    chance: np.ndarray,
    left: np.ndarray,
    k: int,
    drawn: np.ndarray,
) -> None:
    for cell in range(len(drawn)):
        if drawn[cell] >= 0:
            continue
        share = chance[cell] / left[cell]
        left[cell] -= chance[cell]
        if CERTAIN < share < 1 - CERTAIN:
            x, y, z, value = points[cell, 0], points[cell, 1], points[cell, 2], 0.0
            for fine in range(2):
                turn, shift = turns[fine], shifts[fine]
                value += math.sqrt(_ROUGH if fine else 1 - _ROUGH) * _smoothed(
                    noise,
                    turn[0, 0] * x + turn[0, 1] * y + turn[0, 2] * z + shift[0],
                    turn[1, 0] * x + turn[1, 1] * y + turn[1, 2] * z + shift[1],
                    turn[2, 0] * x + turn[2, 1] * y + turn[2, 2] * z + shift[2],
                )
            if 0.5 * math.erfc(-value / math.sqrt(2.0)) < share:
                drawn[cell] = k
        elif share > 0.5:
            drawn[cell] = k
