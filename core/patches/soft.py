"""How much soft probabilities, as ``[class, level, row, column]``, tell about a map's bodies."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

# Of the variance within a patch. Soft data that explain more show the outlines better than the
# image can.
_SHARP = 0.8


def explained(odds: np.ndarray, active: np.ndarray, box: np.ndarray | None = None) -> np.ndarray:
    """At each cell, a share of the classes' variance; with a ``box``, only by detail within it."""
    usual = odds[:, active].mean(axis=1, dtype=float).astype(np.float32)
    around = usual if box is None else (ndimage.uniform_filter(each, box) for each in odds)
    squares = sum(np.square(each - mean) for each, mean in zip(odds, around))
    return np.asarray(squares * active / max(1 - float(usual @ usual), 1e-6))


def sharp_contacts(odds: np.ndarray, patch: np.ndarray) -> np.ndarray:
    """Flags for the cells around contacts that are in little doubt."""
    mixed = 1 - sum(np.square(ndimage.uniform_filter(each, patch)) for each in odds)
    doubt = ndimage.uniform_filter(1 - np.square(odds).sum(axis=0), patch)
    return np.asarray(doubt < (1 - _SHARP) * mixed - 1e-4)
