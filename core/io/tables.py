"""Point layers as tables, through geopandas."""

from __future__ import annotations

import os
from collections.abc import Mapping

import geopandas
import numpy as np

from ..errors import VariolithError
from .staging import Staging


def read_points(
    path: str | os.PathLike[str], crs: str = ""
) -> tuple[np.ndarray, geopandas.GeoDataFrame]:
    """A point file's coordinates, in ``crs`` if given, and its table with a row for each point."""
    table = geopandas.read_file(path)
    table = table[table.geometry.notna() & ~table.geometry.is_empty].explode(index_parts=False)
    if table.empty or (table.geom_type != "Point").any():
        raise VariolithError(f"{os.fspath(path)} must hold points, and only points.")
    table = table.to_crs(crs) if crs and table.crs else table
    axes = "xyz" if table.has_z.all() else "xy"
    return np.column_stack([getattr(table.geometry, axis) for axis in axes]), table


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
