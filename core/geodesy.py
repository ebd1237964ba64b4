"""Lengths on the WGS 84 ellipsoid, which serves for every geographic CRS."""

from __future__ import annotations

import math

_RADIUS = 6378137.0
_ECCENTRICITY_SQUARED = 0.00669437999014


def metres_per_degree(latitude: float) -> tuple[float, float]:
    """The length of a degree eastward and of a degree northward."""
    angle = math.radians(latitude)
    shrink = 1 - _ECCENTRICITY_SQUARED * math.sin(angle) ** 2
    across = math.radians(_RADIUS) / math.sqrt(shrink)
    return across * math.cos(angle), across * (1 - _ECCENTRICITY_SQUARED) / shrink
