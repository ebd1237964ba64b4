"""The training image as patches of 8 × 8 blocks, with blocks of 1, 2, 4… cells a side.

The turns of the image lie one after another in one flat array, ordered row, level, column. A patch
is named by the *position* of its first cell there, and may start at any cell.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..progress import Progress
from ..runtime.memory import require_memory
from ..runtime.parallel import map_ordered
from .channels import Channels, blurred
from .kinds import KINDS, Patches, sort_into_kinds
from .squares import SIDE
from .tuning import FLAT, SOLID

_LEVELS = 4  # Of blocks in a 3D patch.
_USUAL_COARSEST, _COARSEST = 8, 32  # Only an image of wide bodies goes beyond the usual.
_MOST_FILLED = 0.05  # The share of a patch that may be no-data, which takes the nearest value.
_FEWEST_PATCHES = 50  # With fewer to choose from, refining would tile the map with copies.
_BYTE = 127  # The largest value in one.
_FARTHEST = (
    2.0  # Four standard deviations. Values beyond it match each other, so that bytes will do.
)
_OF_SIDE = 0.6  # The most that a patch takes of the image along any axis.
_BULK = 1.5  # σ in reaches. Less does not join a body to its rim; more leaves too few bodies.


class Shelf(NamedTuple):
    """The patches of one scale, as kernels read them."""

    patches: Patches
    """The blurred channels as bytes, dealt so that the blocks of a patch's row are neighbours."""
    doublings: int
    kind: np.ndarray
    """Of the patch at each position, or -1 where none fits."""
    members: np.ndarray
    """The positions, by turn and then by kind."""
    starts: np.ndarray
    """Where each turn's each kind starts in ``members``."""
    bounds: np.ndarray
    """Turn t has the positions from ``bounds[t]`` up to ``bounds[t + 1]``."""


@dataclass(frozen=True)
class Scale:
    factors: np.ndarray
    """The cells in a block, along each axis."""
    shelf: Shelf
    means: np.ndarray
    """``[kind, channel]``."""
    shares: np.ndarray
    """``[turn, kind]``: how much of the image is of each kind."""


class Library:
    """The scales that an image offers a grid, coarsest first. A tiny image offers none."""

    def __init__(
        self,
        turns: Sequence[np.ndarray],
        classes: Sequence[int],
        grid: tuple[int, ...],
        threads: int,
        progress: Progress,
    ) -> None:
        """Each turn is ``[variable, level, row, column]``: class indices or values, or NaN."""
        self.channels = Channels(turns[0], classes)
        self.axes = np.array(grid) > 1
        self.tuning = SOLID if self.axes[0] else FLAT
        self.blur = self.tuning.blur * self.axes
        levels = turns[0].shape[1]
        self.patch = np.array([min(_LEVELS, levels, grid[0]), SIDE if grid[1] > 1 else 1, SIDE])
        width = -(-max(each.shape[3] for each in turns) // _COARSEST) * _COARSEST
        self.pitch = np.array([width, width * levels, 1])
        self._bounds = np.cumsum([0, *(each.shape[2] * self.pitch[1] for each in turns)])
        known = [np.isfinite(each).all(axis=0) for each in turns]
        require_memory(
            float(self._bounds[-1]) * 7 * (2 * len(self.channels) + 12),
            "Refining from this training image",
            "Use a smaller image, fewer rotations and scales, or switch REFINE off.",
        )
        filled = [_filled(*each) for each in zip(turns, known)]
        self.originals = self._laid_out(filled)
        self.scaled = self.channels.scaled(self.originals)
        maps = [self.channels.of(self.channels.scaled(each)) for each in filled]
        self.unit = _BYTE / float(np.clip(np.abs(maps[0]).max(), 0.5, _FARTHEST))
        """What a channel's 1 is on the shelves."""
        self.mean = maps[0][:, known[0]].mean(axis=1, dtype=float)
        self.cells = int(np.count_nonzero(known[0]))
        self.roughness = roughness(maps[0], known[0], self.axes)
        self.reach = _reach(maps[0], known[0]) * self.axes
        self.bulk = _bulk(maps[0], known[0], self.mean, self.reach)
        """The channels' covariance, up to a factor, once averaged over about a body."""
        factors = self._factors(known, grid)
        scales = map_ordered(
            lambda each, _: self._scale(each, maps, known), factors, threads, progress
        )
        self.scales = [each for each in scales if each]
        if not self.scales:
            progress.warn(
                f"The realizations are not refined (REFINE): the training image has too few whole "
                f"patches of {SIDE} × {SIDE} cells."
            )

    def _factors(self, known: list[np.ndarray], grid: tuple[int, ...]) -> list[np.ndarray]:
        size = min(np.sqrt(np.count_nonzero(each.any(axis=0))) for each in known)
        side = min(min(each.shape[1:]) for each in known)
        widest = min(self.tuning.widest * size, _OF_SIDE * side, 2 * max(grid[1:]))
        # Blocks that are thicker than the beds would blur them away.
        tallest = min(_OF_SIDE * min(len(known[0]), 2 * grid[0]) / self.patch[0], self.reach[0])
        coarsest = np.clip(self.reach[1:].min(), _USUAL_COARSEST, _COARSEST)
        factors = [np.ones(3, np.int64)]
        while 2 * factors[0][2] <= min(widest / SIDE, coarsest):
            up, _, across = 2 * factors[0]
            up = up if up <= tallest else up // 2
            factors.insert(0, np.array([up, across if self.axes[1] else 1, across]))
        return factors

    def _laid_out(self, turns: list[np.ndarray]) -> np.ndarray:
        """``[layer, position]`` from each turn's ``[layer, level, row, column]``."""
        layers, levels = turns[0].shape[:2]
        result = np.zeros((layers, self._bounds[-1]), turns[0].dtype)
        for turn, start, end in zip(turns, self._bounds, self._bounds[1:]):
            view = result[:, start:end].reshape(layers, -1, levels, self.pitch[0])
            view[..., : turn.shape[3]] = turn.swapaxes(1, 2)
        return result

    def _scale(
        self, factors: np.ndarray, maps: list[np.ndarray], known: list[np.ndarray]
    ) -> Scale | None:
        fits = [_fitting(each, self.patch * factors)[np.newaxis] for each in known]
        if min(map(np.count_nonzero, fits)) < _FEWEST_PATCHES:
            return None
        factor, size = int(factors[2]), int(self._bounds[-1])
        values = self._laid_out([self._bytes(each, factors) for each in maps])
        values = np.ascontiguousarray(values.reshape(len(values), -1, factor).swapaxes(1, 2))
        up, down = self.pitch[:2] * factors[:2] // factor
        squares = np.add.outer(size * np.arange(len(values)), up * np.arange(self.patch[0])).ravel()
        # The one row of a transect serves for all of a square's.
        patches = Patches(values.ravel(), squares, int(down * (self.patch[1] > 1)))
        positions = np.flatnonzero(self._laid_out(fits))
        doublings = factor.bit_length() - 1
        addresses = (positions & factor - 1) * (size // factor) + (positions >> doublings)
        kinds, means = sort_into_kinds(patches, addresses, len(values))
        kind = np.full(size, -1, np.int16)
        kind[positions] = kinds
        turn = np.searchsorted(self._bounds[1:], positions, "right")
        key = (turn * KINDS + kinds).astype(np.uint16 if len(maps) * KINDS <= 2**16 else int)
        starts = np.append(0, np.cumsum(np.bincount(key, minlength=len(maps) * KINDS)))
        members = positions[np.argsort(key, kind="stable")]
        shelf = Shelf(patches, doublings, kind, members, starts, self._bounds)
        weights = self._laid_out([_standing(each, self.patch * factors) for each in fits])
        shares = np.bincount(key, weights[0, positions], len(maps) * KINDS).reshape(-1, KINDS)
        return Scale(factors, shelf, means / self.unit, shares / shares.sum(axis=1, keepdims=True))

    def _bytes(self, maps: np.ndarray, factors: np.ndarray) -> np.ndarray:
        smooth = blurred(maps, factors, self.blur, False)
        for axis, length in enumerate(maps.shape[1:]):
            line = np.arange(3) == axis
            smooth /= blurred(np.ones(np.where(line, length, 1)), factors, self.blur * line, False)
        smooth *= self.unit
        return np.asarray(np.rint(smooth, smooth).clip(-_BYTE, _BYTE, smooth), np.int8)


def roughness(maps: np.ndarray, known: np.ndarray, axes: np.ndarray) -> float:
    """The mean squared change of ``[channel, level, row, column]`` from a cell to the next."""
    return float(sum(_change(maps, known, axis, 1) for axis in np.flatnonzero(axes)))


def _change(maps: np.ndarray, known: np.ndarray, axis: int, lag: int) -> float:
    maps, known = np.moveaxis(maps, axis + 1, 1), np.moveaxis(known, axis, 0)
    both = known[lag:] & known[:-lag]
    squares = np.square(maps[:, lag:] - maps[:, :-lag]).sum(axis=0)
    return float(squares.sum(where=both, dtype=float) / max(np.count_nonzero(both), 1))


def _reach(maps: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Along each axis, about the lag at which the correlation has halved."""
    variance = maps[:, known].var(axis=1, dtype=float).sum()
    reach = np.ones(3)
    for axis, length in enumerate(known.shape):
        while reach[axis] < length / 4 and _change(maps, known, axis, int(reach[axis])) < variance:
            reach[axis] = np.ceil(1.4 * reach[axis])
    return reach


def _bulk(maps: np.ndarray, known: np.ndarray, mean: np.ndarray, reach: np.ndarray) -> np.ndarray:
    factors = np.maximum(reach, 1).astype(np.int64)
    blocks = [
        blurred((each - np.float32(centre)) * known, factors, _BULK * (reach > 0), True).ravel()
        for each, centre in zip(maps, mean)
    ]
    wide = np.array(blocks, float)
    return np.asarray(wide @ wide.T)


def _filled(image: np.ndarray, known: np.ndarray) -> np.ndarray:
    if known.all() or not known.any():
        return np.nan_to_num(image)
    nearest = ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True)
    return np.asarray(image[(slice(None), *nearest)])


def _standing(fits: np.ndarray, box: np.ndarray) -> np.ndarray:
    """Weights for the patches, so that cells near an edge, which few of them cover, count fully."""
    box = np.append(1, box)
    cover = ndimage.uniform_filter(
        fits.astype(np.float32), box, mode="constant", origin=(box - 1) // 2
    )
    rarity = 1 / np.maximum(cover, cover.max() / 10)
    return np.asarray(ndimage.uniform_filter(rarity, box, origin=-(box // 2)))


def _fitting(known: np.ndarray, box: np.ndarray) -> np.ndarray:
    """Where a box can start. It may take in a little no-data if that is scattered everywhere."""
    fits = np.zeros(known.shape, bool)
    fits[tuple(slice(max(n, 0)) for n in known.shape - box + 1)] = True
    if not known.all():
        gaps = ndimage.uniform_filter((~known).astype(np.float32), box, origin=-(box // 2))
        whole = fits & (gaps < 0.5 / box.prod())
        fits &= gaps <= _MOST_FILLED
        if np.count_nonzero(whole) > np.count_nonzero(fits) / 5:
            return whole
    return fits
