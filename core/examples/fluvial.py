"""A flood plain with winding channels, and boreholes into it."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..classes import Legend
from .site import SITE

FACIES = Legend((1, 2, 3), ("channel", "floodplain", "levee"), ("#f0c05a", "#44607a", "#c8553d"))

_CHANNEL_SPACING = 30  # In cells.


def flood_plain(shape: tuple[int, int], rng: np.random.Generator) -> np.ndarray:
    """Codes of ``FACIES`` for channels that run west to east, each lined with levees."""
    rows, columns = shape
    along = np.arange(0, columns, 0.2)
    axis = np.zeros((rows + 2 * _CHANNEL_SPACING, columns), bool)
    for middle in range(_CHANNEL_SPACING // 2, len(axis), _CHANNEL_SPACING):
        course = np.full(len(along), middle + rng.uniform(-5, 5))
        for amplitude, wavelength in ((7, 65), (9, 170)):
            turns = along / (wavelength * rng.uniform(0.8, 1.25)) + rng.random()
            course += amplitude * np.sin(2 * np.pi * turns)
        inside = (course >= 0) & (course < len(axis))
        axis[course[inside].astype(np.int64), along[inside].astype(np.int64)] = True
    distance = ndimage.distance_transform_edt(~axis)[_CHANNEL_SPACING:-_CHANNEL_SPACING]
    return np.select([distance < 2.9, distance < 5.1], [1, 3], 2).astype(np.uint8)


def boreholes(count: int, rng: np.random.Generator) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Locations in ``SITE`` and what was logged there, on a flood plain of their own."""
    truth = flood_plain(SITE.shape[1:], rng)
    cells = rng.choice(SITE.size, count, replace=False)
    codes = truth.ravel()[cells]
    return SITE.centres(cells), {"facies": np.array(FACIES.names)[codes - 1], "code": codes}
