"""The shapes of a class map's bodies, and how much of the map is the image's own.

Maps are 3D arrays of class indices; any index past the last class is no-data.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..runtime.randomness import subset
from .skeleton import PER_CELLS, dead_ends

# A square this large that matches the image was copied, and does not match by chance.
COPY_SIDE = 16

_MOST_CELLS = 260_000  # About 512², which bounds the report's time.
_LEAST_VARIED = 0.1  # A square with less than this of other classes recurs by chance.
_HASHES = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xC2B2AE3D27D4EB4F)


@dataclass(frozen=True)
class Bodies:
    """By class. Counts are for each 10,000 cells."""

    dead_ends: np.ndarray
    count: np.ndarray
    lengths: np.ndarray
    """``[axis, class]``: the mean run of cells along z, y and x."""


def measure_bodies(index: np.ndarray, classes: int) -> Bodies:
    """Dead ends are counted in an excerpt of a large map."""
    present, part = index < classes, _excerpt(index, classes)
    ends, count = np.full((2, classes), np.nan)
    lengths = np.full((3, classes), np.nan)
    for k in range(classes):
        body = index == k
        ends[k] = dead_ends(part == k, part < classes)
        count[k] = ndimage.label(body)[1] * PER_CELLS / np.count_nonzero(present)
        for axis in range(3):
            inside, known = np.moveaxis(body, axis, 0), np.moveaxis(present, axis, 0)
            # By the chance to leave a body in one step, which the map's edge does not bias.
            steps = np.count_nonzero(inside[1:] & known[:-1]) + np.count_nonzero(
                inside[:-1] & known[1:]
            )
            if exits := steps - 2 * np.count_nonzero(inside[1:] & inside[:-1]):
                lengths[axis, k] = steps / exits
    return Bodies(ends, count, lengths)


def _excerpt(index: np.ndarray, classes: int) -> np.ndarray:
    """Some levels, and of each a square where the data are."""
    side = int(np.sqrt(_MOST_CELLS))
    if index[0].size > _MOST_CELLS:
        cover = ndimage.uniform_filter(
            (index[:, ::8, ::8] < classes).mean(axis=0), side // 8, mode="constant"
        )
        y, x = np.maximum(
            8 * np.array(np.unravel_index(cover.argmax(), cover.shape)) - side // 2, 0
        )
        index = index[:, y : y + side, x : x + side]
    return index[subset(len(index), max(_MOST_CELLS // index[0].size, 1))]


def squares_of(index: np.ndarray, classes: int) -> np.ndarray:
    """The sorted hashes of an image's varied horizontal squares."""
    found = [_squares(level, classes) for level in index]
    return np.unique(np.concatenate(found))


def copied_share(index: np.ndarray, classes: int, squares: np.ndarray) -> float:
    """Of a map's varied squares, the share that are among ``squares`` cell for cell."""
    own = np.concatenate([_squares(level, classes) for level in _excerpt(index, classes)])
    if not (len(own) and len(squares)):
        return float("nan")
    own = own[subset(len(own), 5000)]
    return float(
        np.mean(squares[np.minimum(np.searchsorted(squares, own), len(squares) - 1)] == own)
    )


def _squares(level: np.ndarray, classes: int) -> np.ndarray:
    if min(level.shape) < COPY_SIDE:
        return np.empty(0, np.uint64)
    keys = level.astype(np.uint64)
    for factor in _HASHES:  # Along the rows, then along the columns, doubling the width each time.
        for width in 2 ** np.arange(COPY_SIDE.bit_length() - 1):
            mixed = keys[:, :-width] * factor
            keys = (mixed ^ mixed >> np.uint64(29)) * _HASHES[0] + keys[:, width:]
        keys = keys.T

    def share(flags: np.ndarray) -> np.ndarray:
        mean = ndimage.uniform_filter(flags.astype(np.float32), COPY_SIDE, origin=-COPY_SIDE // 2)
        return np.asarray(mean[: keys.shape[0], : keys.shape[1]])

    leading = np.max([share(level == k) for k in range(classes)], axis=0)
    return keys[(leading < 1 - _LEAST_VARIED) & (share(level >= classes) < 1e-3)]
