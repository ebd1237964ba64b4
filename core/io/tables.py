"""Point layers as tables, through geopandas."""

from __future__ import annotations

import os
from collections.abc import Mapping

import geopandas
import numpy as np

from .staging import Staging


def write_points(
    path: str | os.PathLike[str], points: np.ndarray, columns: Mapping[str, np.ndarray], crs: str
) -> None:
    """Write rows of x, y and optionally z, in the vector format that the path's ending names."""
    geometry = geopandas.points_from_xy(*points.T)
    table = geopandas.GeoDataFrame(dict(columns), geometry=geometry, crs=crs or None)
    with Staging() as staging:
        table.to_file(staging.path(path))


def write_table(path: str | os.PathLike[str], columns: Mapping[str, np.ndarray]) -> None:
    """Write a CSV file, with NaN left blank."""
    with Staging() as staging:
        geopandas.GeoDataFrame(dict(columns)).to_csv(staging.path(path), index=False)
