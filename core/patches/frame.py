"""The grid at one scale: its blocks, and the lattice of patches that every realization matches."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from . import kernels
from .channels import blurred
from .library import Library, Scale
from .squares import MOST_WEIGHT, SIDE

_MOST_LOYAL = 0.4  # To the draw. With more, its broken bodies stay; with less, its variety goes.
_SEAM_WEIGHT = 4.0  # Where a gap meets known cells, a patch counts up to so many times.


@dataclass(frozen=True)
class Ground:
    """What every realization must keep. Maps end in the grid's three axes."""

    known: np.ndarray
    """``[variable, …]``: the cells that must not change."""
    samples: np.ndarray
    """Rows of variable, level, row and column: known cells with few others beside them."""
    free: np.ndarray
    turn: np.ndarray | None
    informed: np.ndarray | None
    """The share of the classes' variance that soft data explain at each cell."""
    unconditioned: float
    """From 0, where known cells decide what the map holds, to 1, where the image does."""


class Frame:
    def __init__(self, library: Library, scale: Scale, step: int, ground: Ground) -> None:
        """Nodes are ``step`` blocks apart."""
        self.library, self.scale, self.ground = library, scale, ground
        self.step = np.minimum(step, np.maximum(library.patch // 2, 1))
        self.before = library.patch // 2
        size = -(-np.array(ground.free.shape) // scale.factors)
        self.lattice = tuple((size - 1) // self.step + 1)
        self.padded = tuple(size + library.patch)
        self.inner: tuple[Any, ...] = (..., *map(slice, self.before, self.before + size))
        self.free = self.coarse(ground.free)
        weight = self._weigh_blocks()
        self._share = self.free / np.float32(self.free.sum(dtype=float))
        self.loyalty = None
        """How far each block is held to the draw, in which the soft data have already counted."""
        if ground.informed is not None and scale.factors[2] > 1:
            informed = self.coarse(ground.informed) / self._cover[0]
            around = ndimage.uniform_filter(informed, library.patch)
            self.loyalty = np.sqrt(np.clip(around, 0, _MOST_LOYAL**2))
        self._place_nodes(weight)

    def coarse(self, maps: np.ndarray) -> np.ndarray:
        return blurred(maps, self.scale.factors, self.library.blur, True)

    def flat(self, maps: np.ndarray, outside: float = 0) -> np.ndarray:
        padded = np.full((*maps.shape[:-3], *self.padded), outside, maps.dtype)
        padded[self.inner] = maps
        return padded.ravel()

    def blocks_of(self, maps: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """What these ``[variable, …]`` cells add to each block of the channels."""
        return np.asarray(self.coarse(maps * cells[self.library.channels.variable]) / self._cover)

    def _weigh_blocks(self) -> np.ndarray:
        ground, library = self.ground, self.library
        variable, patch = library.channels.variable, library.patch
        cover = self.coarse(ground.known | ground.free)
        self._cover = np.maximum(cover, 1e-6)[variable if len(cover) > 1 else slice(1)]
        self.open: np.ndarray = np.ones((1, 1, 1, 1), np.float32)
        """The share of each block that is not known."""
        if ground.known.any():
            self.open = 1 - self.blocks_of(np.ones(1, np.float32), ground.known)
        seam = 4 * self.open * (1 - self.open) * (_SEAM_WEIGHT - 1) * (1 - ground.unconditioned)
        finer = MOST_WEIGHT / _SEAM_WEIGHT
        weight = np.ceil(finer * cover[variable] * (1 + seam) - 0.01).astype(np.int16)
        rows, columns = self.padded[1:]
        squares = np.add.outer(self.padded[0] * np.arange(len(weight)), np.arange(patch[0]))
        self.blocks = kernels.Blocks(
            sought=np.empty(0, np.int16),
            weight=self.flat(weight),
            squares=squares.ravel() * rows * columns,
            pitch=int(columns * (patch[1] > 1)),
            unit=float(patch[1] / SIDE / finer / library.unit**2),
        )
        return np.asarray(weight.mean(axis=0, dtype=np.float32) / finer)

    def mean(self, state: np.ndarray) -> np.ndarray:
        """Of each channel, over the free cells."""
        return np.asarray(np.einsum("zyx,czyx->cz", self._share, state).sum(axis=1, dtype=float))

    def _place_nodes(self, weight: np.ndarray) -> None:
        library, factors, patch = self.library, self.scale.factors, self.library.patch
        corners = np.indices(self.lattice).reshape(3, -1).T * self.step
        pitch = np.array([self.padded[1] * self.padded[2], self.padded[2], 1])
        self.rows = pitch[:2] @ np.indices(tuple(patch[:2])).reshape(2, -1)
        """From a node's first block to each of its rows, in one channel."""
        turn = np.zeros(len(corners), np.uint8)
        if self.ground.turn is not None:
            turn = self.ground.turn[tuple((corners * factors).T)]
        along = np.array([self.lattice[1] * self.lattice[2], self.lattice[2], 1])
        along = along[np.array(self.lattice) > 1]
        at_nodes = tuple(slice(None, None, each) for each in self.step)
        weights = ndimage.uniform_filter(weight, patch, mode="constant")[at_nodes]
        self.nodes = kernels.Nodes(
            block=corners @ pitch,
            offset=(corners - self.before) * factors @ library.pitch,
            turn=turn,
            weight=np.maximum(weights, 1e-6).ravel(),
            beside=np.append(along, -along),
        )
        needed = ndimage.maximum_filter(self.free > 0, patch, mode="constant")
        self.order = np.flatnonzero(needed[at_nodes])
        turns = np.bincount(turn[self.order], minlength=len(self.scale.shares))
        self.shares = turns @ self.scale.shares / len(self.order)
        """Each kind's share of the turns of the image, as the grid uses them."""
        moves = np.indices(tuple(1 + 2 * (patch > 1))).reshape(3, -1).T - (patch > 1)
        moves = moves[moves.any(axis=1)]
        self.nudges = np.array(
            [moves * np.maximum(factors // part, 1) @ library.pitch for part in (1, 2, 4)]
        )
