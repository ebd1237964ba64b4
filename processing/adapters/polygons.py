"""Polygon layers as cells of a grid."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsCsException, QgsGeometry, QgsPoint, QgsWkbTypes

from ...core.classes import label_of
from ...core.errors import VariolithError
from ...core.grid import Grid
from .burning import burned
from .crs import transform_between, wkt_of
from .features import is_null
from .job import Job
from .tables import features_of, field_index


def polygons_of(job: Job, name: str, crs: str) -> tuple[list[Any], list[Any]]:
    """The features of a source that are not empty, and their shapes in ``crs``."""
    source, what = job.source(name), "mask" if name == "MASK" else "layer"
    if QgsWkbTypes.geometryType(source.wkbType()) != QgsWkbTypes.GeometryType.PolygonGeometry:
        raise VariolithError(f"The {what} '{source.sourceName()}' must be a polygon layer.")
    transform = transform_between(wkt_of(source.sourceCrs()), crs, job.context)
    features = [each for each in features_of(source) if not each.geometry().isEmpty()]
    if not features:
        raise VariolithError(f"The {what} '{source.sourceName()}' has no polygon.")
    shapes = [feature.geometry() for feature in features]
    try:
        for shape in shapes:
            shape.convertToStraightSegment()
            if transform is not None:
                shape.transform(transform)
    except QgsCsException:
        raise VariolithError(
            f"The {what} ({name}) cannot be reprojected to the grid. Check its CRS."
        ) from None
    return features, shapes


def is_wireframe(shapes: list[Any]) -> bool:
    """Whether they are faces of a solid, and not outlines that were draped on the ground."""
    if not QgsWkbTypes.hasZ(shapes[0].wkbType()):
        return False
    faces = [part for shape in shapes for part in shape.asGeometryCollection()]
    boxes = np.array([each.boundingBox().toRectF().getCoords() for each in faces])
    plan = np.prod(boxes[:, 2:].max(axis=0) - boxes[:, :2].min(axis=0))
    areas = np.array([each.area() for each in faces])
    if len(faces) < 4 or areas.sum() > 1.01 * plan or not areas.all():  # Top over floor, or a wall.
        return len(faces) >= 4
    return bool(areas.sum() > 1.9 * QgsGeometry.unaryUnion(faces).area())


def polygon_at(shapes: list[Any], points: np.ndarray) -> np.ndarray:
    """The last shape that holds each point, from 1; 0 where none does."""
    found, order = np.zeros(len(points), np.int64), np.argsort(points[:, 0])
    eastings = points[order, 0]
    for number, shape in enumerate(shapes, 1):
        box = shape.boundingBox()
        some = order[
            eastings.searchsorted(box.xMinimum()) : eastings.searchsorted(box.xMaximum(), "right")
        ]
        some = some[(points[some, 1] >= box.yMinimum()) & (points[some, 1] <= box.yMaximum())]
        if len(some):
            engine = QgsGeometry.createGeometryEngine(shape.constGet())
            engine.prepareGeometry()
            found[some[[engine.intersects(QgsPoint(*each)) for each in points[some, :2]]]] = number
    return found


def cells_in(shapes: list[Any], grid: Grid) -> np.ndarray:
    """A map of the cells whose centre is in any of them."""
    return burned(shapes, grid) > 0


def read_regions(job: Job, grid: Grid) -> dict[str, np.ndarray] | None:
    """The flat indices of each region's cells on the map. Polygons of one name are one region."""
    if not job.given("REGIONS"):
        return None
    features, shapes = polygons_of(job, "REGIONS", grid.crs)
    groups: dict[str, list[Any]] = {}
    for name, shape in zip(_names(job, features), shapes):
        groups.setdefault(name, []).append(shape)
    regions = {}
    for name, group in groups.items():
        job.progress.check()
        regions[name] = np.unique(np.concatenate([_indices(shape, grid) for shape in group]))
    return regions


def _names(job: Job, features: list[Any]) -> list[str]:
    """From REGION_FIELD; or else the first text field that tells them apart, or their ids."""
    source = job.source("REGIONS")

    def column(index: int) -> list[str]:
        return ["" if is_null(each[index]) else label_of(each[index]) for each in features]

    if field := job.field("REGION_FIELD"):
        return [name or "(no name)" for name in column(field_index(source, field))]
    for index, each in enumerate(source.fields()):
        if not each.isNumeric() and len(set(column(index)) - {""}) == len(features):
            return column(index)
    return [str(each.id()) for each in features]


def _indices(shape: Any, grid: Grid) -> np.ndarray:
    """Only the shape's own box is drawn, so that many small regions stay quick."""
    box = shape.boundingBox()
    corners = np.array([[box.xMinimum(), box.yMaximum()], [box.xMaximum(), box.yMinimum()]])
    first, last = grid.as_map().position(corners)[:, 1:]
    (top, left), (bottom, right) = np.clip([first, last + 1], 0, grid.shape[1:]).astype(np.int64)
    if top >= bottom or left >= right:
        return np.empty(0, np.int64)
    west, north = grid.west + left * grid.dx, grid.north - top * grid.dy
    part = replace(grid, nx=int(right - left), ny=int(bottom - top), west=west, north=north)
    rows, columns = np.nonzero(cells_in([shape], part))
    return np.asarray((rows + top) * grid.nx + columns + left)
