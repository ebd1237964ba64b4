"""Variables as channels: maps of numbers in which squared differences mean the same for all."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import linalg

from ..runtime.jit import kernel


class Channels:
    """K classes are the corners of a simplex with unit edges. Values get a variance of ¼."""

    def __init__(self, image: np.ndarray, classes: Sequence[int]) -> None:
        """``image`` is ``[variable, …]``. ``classes`` counts each one's, and is 0 for values."""
        self.classes = np.array(classes, np.int64)
        self.variable = np.repeat(np.arange(len(classes)), np.maximum(self.classes - 1, 1))
        self._scaling = [
            (0.0, 1.0) if count else (float(np.nanmean(each)), 2 * float(np.nanstd(each)) or 1.0)
            for each, count in zip(image, classes)
        ]

    def __len__(self) -> int:
        return len(self.variable)

    def scaled(self, variables: np.ndarray) -> np.ndarray:
        """Class indices as they are, and values in the channels' units."""
        parts = [(each - centre) / unit for each, (centre, unit) in zip(variables, self._scaling)]
        return np.array(parts, np.float32)

    def of(self, scaled: np.ndarray) -> np.ndarray:
        """``[channel, …]``, with some number at no-data."""
        parts = [
            corners(count)[:, each.astype(np.uint8)] if count else each[np.newaxis]
            for each, count in zip(np.nan_to_num(scaled), self.classes)
        ]
        return np.concatenate(parts)


def corners(classes: int) -> np.ndarray:
    """``[channel, class]``."""
    if classes < 2:
        return np.zeros((1, 1), np.float32)
    return np.asarray(linalg.helmert(classes) / np.sqrt(2), np.float32)


def shares_of(mean: np.ndarray) -> np.ndarray:
    """Each class's share, from the mean of its variable's channels."""
    classes = len(mean) + 1
    return np.asarray(1 / classes + 2 * mean @ corners(classes))


def blurred(maps: np.ndarray, factors: np.ndarray, blur: np.ndarray, thin: bool) -> np.ndarray:
    """The mean around the block of ``factors`` cells that starts at each cell, with 0 outside.

    ``blur`` is σ in blocks, for the last three axes. ``thin`` keeps only the blocks that tile.
    """
    maps = np.ascontiguousarray(maps, np.float32)
    for axis, factor, sigma in zip((-3, -2, -1), factors, blur):
        reach = int(np.ceil(2.5 * sigma * factor - factor / 2))
        taps, step = np.arange(-reach, factor + reach) - (factor - 1) / 2, factor if thin else 1
        if not sigma:
            maps = maps.take(np.arange(0, maps.shape[axis], step), axis) if step > 1 else maps
            continue
        weights = np.exp(-0.5 * np.square(taps / (sigma * factor)))
        shape = list(maps.shape)
        lines = maps.reshape(math.prod(shape[:axis]), shape[axis], -1)
        shape[axis] = -(-shape[axis] // step)
        maps = np.zeros((len(lines), shape[axis], lines.shape[2]), np.float32)
        _correlate(lines, (weights / weights.sum()).astype(np.float32), reach, int(step), maps)
        maps = maps.reshape(shape)
    return maps


@kernel
def _correlate(
    maps: np.ndarray, weights: np.ndarray, reach: int, step: int, sums: np.ndarray
) -> None:
    """Along the middle one of three axes, at every ``step``-th place."""
    for part in range(len(maps)):
        for tap in range(len(weights)):
            weight, shift = weights[tap], tap - reach
            first = max(step - 1 - shift, 0) // step
            last = min((maps.shape[1] - 1 - shift) // step + 1, sums.shape[1])
            if maps.shape[2] == 1:
                for at in range(first, last):
                    sums[part, np.uint64(at), 0] += (
                        weight * maps[part, np.uint64(at * step + shift), 0]
                    )
                continue
            for at in range(first, last):
                source, target = maps[part, at * step + shift], sums[part, at]
                for k in range(len(source)):
                    target[k] += weight * source[k]
