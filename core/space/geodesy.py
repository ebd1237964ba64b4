"""Lengths on the WGS 84 ellipsoid, which serves for every geographic CRS."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..errors import VariolithError
from ..grid import Bounds, Grid
from ..io.backends import backend
from ..io.backends.interface import GdalError
from ..progress import Progress
from .reference_surface import ReferenceSurface

_RADIUS = 6378137.0  # WGS 84, in metres.
_ECCENTRICITY_SQUARED = 0.00669437999014  # WGS 84.


def metres_per_degree(latitude: float) -> tuple[float, float]:
    """The length of a degree eastward and of a degree northward."""
    angle = math.radians(latitude)
    shrink = 1 - _ECCENTRICITY_SQUARED * math.sin(angle) ** 2
    across = math.radians(_RADIUS) / math.sqrt(shrink)
    return across * math.cos(angle), across * (1 - _ECCENTRICITY_SQUARED) / shrink


def is_geographic(crs: str) -> bool:
    try:
        return bool(crs) and backend().is_geographic(crs)
    except GdalError as error:
        raise VariolithError(f"The CRS is not understood: {error}.") from error


def metres_per_unit(crs: str) -> float:
    """What a CRS calls its unit; 1 for degrees, whose heights are metres; NaN for no CRS."""
    if is_geographic(crs):
        return 1.0
    return backend().linear_unit(crs) if crs else math.nan


def ground_per_unit(point: np.ndarray, crs: str) -> np.ndarray:
    """The metres of ground in one projected unit along x and along y; NaN outside the CRS."""
    corners = point[:2] + np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])
    try:
        degrees = backend().in_degrees(corners, crs)
    except GdalError:
        return np.full(2, np.nan)
    if not np.isfinite(degrees).all():
        return np.full(2, np.nan)
    origin, *steps = earth_centred(degrees)
    return np.linalg.norm(steps - origin, axis=1)


def cell_size(grid: Grid) -> tuple[float, float]:
    """A cell's width and length; for a grid in degrees, in metres at its centre."""
    if not is_geographic(grid.crs):
        return grid.dx, grid.dy
    eastward, northward = metres_per_degree(grid.north - grid.ny * grid.dy / 2)
    return grid.dx * eastward, grid.dy * northward


def bounds_in_degrees(points: np.ndarray) -> Bounds:
    """The narrowest that hold them, which may pass 180° E. A pole that they surround is inside."""
    longitudes = np.unique(points[:, 0] % 360)
    gaps = np.diff(longitudes, append=longitudes[0] + 360)
    (west, south), (east, north) = points[:, :2].min(axis=0), points[:, :2].max(axis=0)
    if gaps.max() < 120 and min(abs(south), abs(north)) > 50 and south * north > 0:
        return (
            (-180.0, float(south), 180.0, 90.0)
            if south > 0
            else (-180.0, -90.0, 180.0, float(north))
        )
    if 360 - gaps.max() < east - west - 20:
        west = (longitudes[(gaps.argmax() + 1) % len(gaps)] + 180) % 360 - 180
        east = west + 360 - gaps.max()
    return float(west), float(south), float(east), float(north)


def wrapped(points: np.ndarray, bounds: Bounds) -> np.ndarray:
    """Points in degrees, with whole turns added to bring them nearest to these bounds."""
    turns = np.round(((bounds[0] + bounds[2]) / 2 - points[:, 0]) / 360)
    if not np.nan_to_num(turns).any():
        return points
    return np.column_stack([points[:, 0] + 360 * turns, points[:, 1:]])


@dataclass(frozen=True)
class Frame:
    """The flat space in which distances are measured.

    Projected coordinates are left as they are. Degrees become metres in an azimuthal equidistant
    projection about ``centre``, a longitude and latitude. Heights count from the ``surface``.
    """

    centre: tuple[float, float] | None = None
    surface: ReferenceSurface | None = None

    @classmethod
    def around(cls, points: np.ndarray, crs: str, surface: ReferenceSurface | None = None) -> Frame:
        if not is_geographic(crs):
            return cls(None, surface)
        x, y, z = _normals(points).mean(axis=0)
        centre = math.degrees(math.atan2(y, x)), math.degrees(math.atan2(z, math.hypot(x, y)))
        return cls(centre, surface)

    def announce(self, progress: Progress) -> None:
        if self.centre:
            progress.info(
                "The coordinates are degrees, so distances and ranges are in metres, in a local "
                "frame about {:.4f}° E, {:.4f}° N.".format(*self.centre)
            )

    def place(self, points: np.ndarray) -> np.ndarray:
        """Rows of x, y and optionally z in this frame."""
        points = self.surface.flattened(points) if self.surface else points
        if self.centre is None:
            return points
        longitude, latitude = self.centre
        east, north, up = _normals(
            np.array([[longitude + 90, 0], [longitude, latitude + 90], [longitude, latitude]])
        )
        chord = earth_centred(points) - earth_centred(np.array([self.centre]))
        flat = np.column_stack([chord @ east, chord @ north])
        length = np.hypot(*flat.T)
        radius = math.degrees(metres_per_degree(latitude)[1])
        arc = radius * np.arctan2(length, radius + chord @ up)
        stretch = np.divide(arc, length, out=np.ones_like(arc), where=length > 0)
        return np.column_stack([flat * stretch[:, np.newaxis], points[:, 2:]])


def _normals(points: np.ndarray) -> np.ndarray:
    longitude, latitude = np.radians(points[:, :2]).T
    ring = np.cos(latitude)
    return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])


def earth_centred(points: np.ndarray) -> np.ndarray:
    """Earth-centred coordinates in metres."""
    normals = _normals(points)
    across = _RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * normals[:, 2:] ** 2)
    return across * normals * (1, 1, 1 - _ECCENTRICITY_SQUARED)
