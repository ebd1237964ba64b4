"""Lines and polygons as samples: points spread evenly along them or within them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from qgis.core import QgsWkbTypes

from ...core.grid import Grid
from ...core.progress import Progress
from .burning import burned

_STEPS_ACROSS = 300  # A point for each cell of a default map.
_MOST_ON_LINES = 30_000  # Bounds the time, for dense contours.
_IN_POLYGONS = 4000  # Their inside is uniform, so few points serve.
_MOST_CELLS_ACROSS = 2000  # Of the raster that places them, for thin polygons far apart.


def points_of(
    shapes: Sequence[Any], outlines: bool, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """Rows of x, y, z, and the shape that each comes from. z is NaN where there is none.

    With ``outlines``, polygons count by their rings, which is where their heights are.
    """
    solid = {row: shape for row, shape in enumerate(shapes) if not shape.isEmpty()}
    if not solid:
        return np.empty((0, 3)), np.empty(0, np.int64)
    for shape in solid.values():
        shape.convertToStraightSegment()
    boxes = [shape.boundingBox() for shape in solid.values()]
    west, south = min(b.xMinimum() for b in boxes), min(b.yMinimum() for b in boxes)
    east, north = max(b.xMaximum() for b in boxes), max(b.yMaximum() for b in boxes)
    across = max(east - west, north - south) or 1.0
    polygons = next(iter(solid.values())).type() == QgsWkbTypes.GeometryType.PolygonGeometry
    if polygons and not outlines:
        area = sum(shape.area() for shape in solid.values())
        step = max(math.sqrt(area / _IN_POLYGONS), across / _MOST_CELLS_ACROSS)
        points, owners = _within(solid, Grid.covering((west, south, east, north), step, step))
    else:
        length = sum(shape.length() for shape in solid.values())
        step = max(across / _STEPS_ACROSS, length / _MOST_ON_LINES)
        points, owners = _along(solid, step, progress)
    progress.info(
        f"{len(solid):,} {'polygons' if polygons else 'lines'} are sampled at {len(points):,} "
        f"points, about {step:.3g} apart."
    )
    return points, owners


def _within(shapes: dict[int, Any], lattice: Grid) -> tuple[np.ndarray, np.ndarray]:
    """Of polygons that overlap, the smaller counts. One that holds no node gets a point."""
    order = sorted(shapes, key=lambda row: -shapes[row].area())
    found = burned([shapes[row] for row in order], lattice).ravel()
    cells = np.flatnonzero(found)
    points, owners = lattice.centres(cells).tolist(), [order[at - 1] for at in found[cells]]
    for row in sorted(set(shapes) - set(owners)):
        inside = shapes[row].pointOnSurface()
        point = next((shapes[row] if inside.isEmpty() else inside).vertices())
        points.append([point.x(), point.y()])
        owners.append(row)
    return np.column_stack([points, np.full(len(points), np.nan)]), np.array(owners, np.int64)


def _along(
    shapes: dict[int, Any], step: float, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    points, owners = [], []
    for row, shape in shapes.items():
        progress.check()
        polygon = shape.type() == QgsWkbTypes.GeometryType.PolygonGeometry
        lines = shape.constGet().boundary() if polygon else shape.constGet()
        for part in lines.parts():
            vertices = np.array([(v.x(), v.y(), v.z()) for v in part.vertices()]).reshape(-1, 3)
            if len(vertices):
                lengths = np.linalg.norm(np.nan_to_num(np.diff(vertices, axis=0)[:, :2]), axis=1)
                along = np.append(0, np.cumsum(lengths))
                count = max(1, round(along[-1] / step))
                at = (np.arange(count) + 0.5) * along[-1] / count
                points.append(np.column_stack([np.interp(at, along, axis) for axis in vertices.T]))
                owners.append(np.full(count, row))
    return np.vstack(points), np.concatenate(owners)
