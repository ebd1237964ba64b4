"""Taking bodies of a few cells out of a class map."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

_LARGEST_SPECK = 4  # Cells that share faces.


def without_specks(index: np.ndarray, classes: int, kept: np.ndarray) -> np.ndarray:
    """Each speck takes the class around it, unless it holds one of the flat cells ``kept``.

    ``index`` is a volume of class indices, with ``classes`` for no-data.
    """
    specks = np.zeros(index.shape, bool)
    for k in np.flatnonzero(np.bincount(index.ravel(), minlength=classes)[:classes]):
        body = ndimage.label(index == k)[0]
        small = np.bincount(body.ravel()) <= _LARGEST_SPECK
        small[0] = small[body.ravel()[kept]] = False
        specks |= small[body]
    padded = np.pad(np.where(specks, classes, index).astype(np.uint8), 1, constant_values=classes)
    flat, cells = padded.ravel(), np.flatnonzero(np.pad(specks, 1))
    steps = np.append(padded.strides, np.negative(padded.strides))
    for _ in range(_LARGEST_SPECK):
        around = flat[cells[:, np.newaxis] + steps]
        votes = (around[:, np.newaxis] == around[..., np.newaxis]).sum(axis=2) * (around < classes)
        flat[cells] = around[np.arange(len(cells)), votes.argmax(axis=1)]
        cells = cells[flat[cells] == classes]
    filled = padded[1:-1, 1:-1, 1:-1]
    return np.asarray(np.where(filled == classes, index, filled))
