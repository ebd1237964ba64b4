"""An uncertainty zone as polygons."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsGeometry, QgsLineString, QgsPolygon, QgsWkbTypes

from ...core.grid import Grid
from ...core.progress import Progress
from ..adapters.features import Features, shape_features


def zone_polygons(zone: np.ndarray, grid: Grid, progress: Progress) -> Features:
    """One polygon per connected part of each level, with its number of cells and its level."""
    from rasterio.features import shapes

    from ...core.io.raster_writer import transform_of

    polygons, levels = [], []
    for level, inside in enumerate(zone == 1, 1):
        for shape, _ in shapes(inside.astype(np.uint8), inside, transform=transform_of(grid)):
            progress.check()
            outer, *holes = (QgsLineString(*map(list, zip(*ring))) for ring in shape["coordinates"])
            polygon = QgsPolygon()
            polygon.setExteriorRing(outer)
            for hole in holes:
                polygon.addInteriorRing(hole)
            polygons.append(QgsGeometry(polygon))
            levels.append(level)
    cells = [round(polygon.area() / (grid.dx * grid.dy)) for polygon in polygons]
    columns = {"cells": np.array(cells, int), "level": np.array(levels, int)}
    return shape_features(columns, iter(polygons), QgsWkbTypes.Type.Polygon, grid.crs)
