"""An uncertainty zone as polygons."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsWkbTypes

from ...core.grid import Grid
from ...core.progress import Progress
from ..adapters.burning import outlines
from ..adapters.features import Features, shape_features


def zone_polygons(zone: np.ndarray, grid: Grid, progress: Progress) -> Features:
    """One polygon per connected part of each level, with its number of cells and its level."""
    polygons, levels = [], []
    for level, inside in enumerate(zone == 1, 1):
        for polygon in outlines(inside, grid):
            progress.check()
            polygons.append(polygon)
            levels.append(level)
    cells = [round(polygon.area() / (grid.dx * grid.dy)) for polygon in polygons]
    columns = {"cells": np.array(cells, np.int64), "level": np.array(levels, np.int64)}
    return shape_features(columns, iter(polygons), QgsWkbTypes.Type.Polygon, grid.crs)
