"""Feet and metres, map units that are not lengths, and angles measured from the vertical."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import listing
from ..progress import Progress
from ..space.geodesy import ground_per_unit, is_geographic, metres_per_degree, metres_per_unit
from ..tables.names import INCLINATION, bare, length_unit

METRES = {"m": 1.0, "ft": 0.3048, "cm": 0.01, "mm": 0.001, "in": 0.0254}

_SPELT = {"m": "metres", "ft": "feet", "cm": "centimetres", "mm": "millimetres", "in": "inches"}
_TRUE_ENOUGH = 0.01  # UTM and its like stay within a tenth of this.


@dataclass(frozen=True)
class Units:
    """Each is a key of ``METRES``, or "" where nothing tells."""

    depth: str
    """Of the interval table. Other depths are converted to it."""
    plan: str
    unnamed: str
    """Of a depth column whose name has no unit."""

    @classmethod
    def of(
        cls,
        interval_names: Sequence[str],
        other_names: Sequence[str],
        axis_names: Sequence[str],
        crs: str,
        given: str,
        progress: Progress,
    ) -> Units:
        """From the names of the depth and coordinate columns, the CRS, and DEPTH_UNIT."""
        metres = metres_per_unit(crs)
        known = [unit for unit, size in METRES.items() if abs(metres / size - 1) < 1e-3]
        plan = next(filter(None, (*known, *map(length_unit, axis_names))), "")
        named = next(filter(None, map(length_unit, interval_names)), "")
        # Soil is sampled in centimetres, but nobody gives coordinates in them.
        plan = plan or ("m" if METRES.get(named, 1) < METRES["ft"] else "")
        unnamed = given or named or plan
        depth = named or unnamed
        if named and given and named != given:
            progress.warn(
                f"DEPTH_UNIT is {_SPELT[given]}, but '{interval_names[0]}' is taken as "
                f"{_SPELT[named]}, as its name says. Rename the column if that is wrong."
            )
        if depth and depth != plan and (plan or depth == "ft"):
            progress.info(f"The intervals' depths are in {_SPELT[depth]}.")
        if depth == "ft" and not plan:
            progress.warn(
                "The collars have no CRS, so their coordinates are taken to be in feet like the "
                "depths. If they are in metres, give CRS."
            )
        doubtful = [f"'{name}'" for name in other_names if not length_unit(name)]
        if doubtful and plan and not given and depth != plan:
            progress.warn(
                f"The depths in {listing(doubtful)} are taken as {_SPELT[depth]} like the "
                f"intervals'. If they are in {_SPELT[plan]}, set DEPTH_UNIT."
            )
        return cls(depth, plan, unnamed)

    @property
    def depth_in_plan(self) -> float:
        return _ratio(self.depth, self.plan)

    def as_depths(self, values: np.ndarray, name: str) -> np.ndarray:
        return values * _ratio(length_unit(name) or self.unnamed, self.depth)

    def as_heights(self, values: np.ndarray, name: str, progress: Progress) -> np.ndarray:
        ratio = _ratio(length_unit(name), self.plan)
        if ratio != 1:
            progress.info(f"The elevations in '{name}' are converted to {_SPELT[self.plan]}.")
        return values * ratio


def _ratio(unit: str, wanted: str) -> float:
    return METRES[unit] / METRES[wanted] if unit and wanted else 1.0


def map_units_per_length(collars: np.ndarray, crs: str, progress: Progress) -> np.ndarray:
    """``[collar, axis]``: the map units that one true unit of length spans, along x and y."""
    if is_geographic(crs):
        return 1 / np.array([metres_per_degree(latitude) for latitude in collars[:, 1]])
    scales, nominal = np.ones((len(collars), 2)), metres_per_unit(crs)
    if math.isnan(nominal):
        return scales
    middle = nominal / ground_per_unit(np.median(collars, axis=0), crs)
    if not np.abs(middle - 1).max() > _TRUE_ENOUGH:
        return scales
    progress.warn(
        f"At the collars, one unit of their CRS is {1 / middle.max():.3g} of a true one. The holes "
        "are scaled to fit, but distances in later steps will be distorted. Reproject the collars "
        "to a local CRS such as UTM, or check that the CRS is theirs and x and y are not swapped."
    )
    scales = nominal / np.array([ground_per_unit(collar, crs) for collar in collars])
    return np.where(np.isfinite(scales), scales, middle)


def are_from_vertical(angles: np.ndarray, name: str, progress: Progress) -> bool:
    """Whether a survey's angles are inclinations, with 0 straight down.

    Mining databases call a dip "inclination" too, so the name alone does not decide.
    """
    angles = angles[np.isfinite(angles) & (angles <= 180)]
    if not len(angles) or (angles < 0).any():
        return False
    if bare(name) not in INCLINATION:
        if np.quantile(angles, 0.75) < 20:
            progress.warn(
                f"By '{name}', most holes are nearly level. If its angles are from the vertical, "
                "set DIP_FROM."
            )
        return False
    # A well may end level, but it starts steep.
    start, beyond = np.quantile(angles, 0.25), np.mean(angles > 90) > 0.05
    vertical = bool(start < 45 or beyond)
    origin = "vertical, with 0 straight down" if vertical else "horizontal, as a dip is"
    (progress.info if start < 20 or beyond else progress.warn)(
        f"'{name}' is taken as the angle from the {origin}. If it is not, set DIP_FROM."
    )
    return vertical
