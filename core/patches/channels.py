"""Variables as channels: maps of numbers in which squared differences mean the same for all."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import linalg, ndimage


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


def blurred(maps: np.ndarray, factors: np.ndarray, blur: np.ndarray, thin: bool) -> np.ndarray:
    """The mean around the block of ``factors`` cells that starts at each cell, with 0 outside.

    ``blur`` is σ in blocks, for the last three axes. ``thin`` keeps only the blocks that tile.
    """
    maps = np.asarray(maps, np.float32)
    for axis, factor, sigma in zip((-3, -2, -1), factors, blur):
        if sigma:
            reach = int(np.ceil(2.5 * sigma * factor - factor / 2))
            taps = np.arange(-reach, factor + reach) - (factor - 1) / 2
            weights = np.exp(-0.5 * np.square(taps / (sigma * factor)))
            origin = reach - len(taps) // 2
            maps = ndimage.correlate1d(
                maps, weights / weights.sum(), axis, mode="constant", origin=origin
            )
        if thin and factor > 1:
            maps = maps.take(np.arange(0, maps.shape[axis], factor), axis)
    return maps
