"""Point layers as tables, through geopandas, which only the Python API needs."""

from __future__ import annotations

import csv
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from ..errors import VariolithError
from ..tables.columns import as_column, as_numbers
from ..tables.formulas import guarded
from .staging import Staging

if TYPE_CHECKING:
    import geopandas


def read_points(
    path: str | os.PathLike[str], crs: str = ""
) -> tuple[np.ndarray, geopandas.GeoDataFrame]:
    """Read a file of points.

    Parameters
    ----------
    path
        A vector file of points.
    crs
        To reproject to; by default, the file's own.

    Returns
    -------
    tuple
        Rows of coordinates, and a GeoDataFrame with a row for each.

    Examples
    --------
    >>> read_points("soil.gpkg")[0].shape
    (300, 2)
    """
    import geopandas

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
    """Write a vector file of points.

    Parameters
    ----------
    path
        Its ending names the format.
    points, columns
        Rows of x, y and optionally z; and by name, a value for each.
    crs
        Of the points; empty for a local grid.

    Examples
    --------
    >>> write_points("one.gpkg", [(500_000, 5_000_000)], {"zinc": [60.5]}, "EPSG:32632")
    """
    import geopandas

    geometry = geopandas.points_from_xy(*as_numbers(points).T)
    by_position = {name: as_column(each) for name, each in columns.items()}
    table = geopandas.GeoDataFrame(by_position, geometry=geometry, crs=crs or None)
    with Staging() as staging:
        table.to_file(staging.path(path))


def write_table(path: str | os.PathLike[str], columns: Mapping[str, np.ndarray]) -> None:
    """Write a CSV file, with NaN left blank."""
    rows = zip(*(np.asarray(column) for column in columns.values()))
    with Staging() as staging, staging.path(path).open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(guarded, columns))
        writer.writerows(map(_as_text, row) for row in rows)


def _as_text(cell: object) -> str:
    if isinstance(cell, str):
        return guarded(cell)
    return "" if cell is None or cell != cell else str(cell)
