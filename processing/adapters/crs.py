"""Coordinate reference systems. They travel as WKT, which is empty for a local grid."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsLineString,
    QgsUnitTypes,
)

from ...core.grid import Grid
from ...core.space.geodesy import is_geographic, metres_per_degree, wrapped

WGS84 = "EPSG:4326"


def wkt_of(crs: Any) -> str:
    variant = QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED_GDAL
    wkt = crs.toWkt(variant) if crs.isValid() else ""
    # A GeoPackage must name a CRS, so it has placeholders for none.
    return (
        "" if re.search(r"undefined (geographic|cartesian) srs", wkt[:60], re.IGNORECASE) else wkt
    )


def crs_of(text: str) -> Any:
    crs = QgsCoordinateReferenceSystem()
    if text and not crs.createFromWkt(text):
        crs.createFromString(text)
    return crs


def unit_lengths(text: str, y: float) -> tuple[float, float]:
    """Metres per map unit eastward and northward, at northing ``y``; 1 without a CRS."""
    crs = crs_of(text)
    if crs.isGeographic():
        return metres_per_degree(y)
    metres = QgsUnitTypes.DistanceUnit.DistanceMeters
    factor = QgsUnitTypes.fromUnitToUnitFactor(crs.mapUnits(), metres) if crs.isValid() else 1.0
    return factor, factor


def transform_between(source: str, target: str, context: Any) -> Any:
    """The transform, or None where none is needed because a CRS is missing or they are equal."""
    if not source or not target or crs_of(source) == crs_of(target):
        return None
    return QgsCoordinateTransform(crs_of(source), crs_of(target), context.transformContext())


def reproject(points: np.ndarray, source: str, target: str, context: Any) -> np.ndarray:
    """Rows of x, y and optionally z in another CRS. Those that it cannot hold become NaN."""
    transform = transform_between(source, target, context)
    if transform is None:
        return points
    moved = points.copy()
    known = np.isfinite(points[:, :2]).all(axis=1)
    moved[known, :2] = _transformed(points[known, :2], transform)
    moved[np.isinf(moved)] = np.nan
    return moved


def onto(grid: Grid, points: np.ndarray, crs: str, context: Any) -> np.ndarray:
    """Points of ``crs`` in the grid's CRS, and on its side of the antimeridian."""
    moved = reproject(points, crs, grid.crs, context)
    return wrapped(moved, grid.bounds) if is_geographic(grid.crs) else moved


def _transformed(xy: np.ndarray, transform: Any) -> np.ndarray:
    """As one line, which is one call for QGIS; split in halves where a point fails."""
    if not len(xy):
        return xy
    line = QgsLineString(xy[:, 0].tolist(), xy[:, 1].tolist())
    try:
        line.transform(transform)
    except QgsCsException:
        if len(xy) == 1:
            return np.full((1, 2), np.nan)
        return np.vstack([_transformed(half, transform) for half in np.array_split(xy, 2)])
    return np.frombuffer(bytes(line.asWkb()), float, offset=9).reshape(-1, 2)
