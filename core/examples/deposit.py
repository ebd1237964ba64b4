"""Drillholes into a flat copper deposit, whose barren core was mostly not assayed."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..drillholes.desurvey import directions, offsets_along
from .fields import smooth_noise
from .site import SITE

# Holes along each side of the drilled square, and the metres between them.
_SIDE, _SPACING = 6, 60.0
_STATIONS = np.array([0.0, 60.0, 120.0])
_DEPTHS = np.arange(0.0, 121.0, 4.0)


def drilling(rng: np.random.Generator) -> dict[str, dict[str, np.ndarray]]:
    """The columns of the collar, survey and assay tables."""
    count, intervals = _SIDE**2, len(_DEPTHS) - 1
    holes = np.array([f"DH{number:02}" for number in range(1, count + 1)])
    plan = np.indices((_SIDE, _SIDE)).reshape(2, -1).T * _SPACING + rng.uniform(40, 70, (count, 2))
    collars = np.column_stack([plan, rng.uniform(145, 150, count)]).round(1)
    azimuths = (90 + rng.normal(0, 3, (count, len(_STATIONS))).cumsum(axis=1)).round(1)
    dips = (75 + rng.normal(0, 2, azimuths.shape).cumsum(axis=1)).round(1)
    points = np.vstack(
        [
            collar + offsets_along(_STATIONS, directions(azimuth, dip), _DEPTHS[:-1] + 2)
            for collar, azimuth, dip in zip(collars, azimuths, dips)
        ]
    )
    ore = ndimage.map_coordinates(smooth_noise((64, 64, 64), 3.0, rng), (points / (12, 12, 2.5)).T)
    noise = rng.normal(size=(3, len(points)))
    score = 0.93 * ore + 0.35 * noise[0]
    copper = np.where(score + 0.4 * noise[1] > -0.45, 0.35 * np.exp(0.8 * score), np.nan)
    west, south, _, _ = SITE.bounds
    return {
        "collars": {
            "hole": holes,
            "x": west + collars[:, 0],
            "y": south + collars[:, 1],
            "z": collars[:, 2],
        },
        "surveys": {
            "hole": holes.repeat(len(_STATIONS)),
            "depth": np.tile(_STATIONS, count),
            "azimuth": azimuths.ravel(),
            "dip": -dips.ravel(),
        },
        "assays": {
            "hole": holes.repeat(intervals),
            "from": np.tile(_DEPTHS[:-1], count),
            "to": np.tile(_DEPTHS[1:], count),
            "cu": copper.round(3),
            "s": np.exp(0.6 * score + 0.4 * noise[2]).round(2),
        },
    }
