"""Tables, geometries and masked arrays as plain arrays. An argument is known by its name."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import VariolithError, listing
from ..grid import Grid
from ..tables.columns import as_column, as_numbers, is_series, is_table
from ..tables.names import guess_coordinates

Points = Any
"""Rows of x, y and optionally z; a DataFrame with such columns; or a GeoDataFrame of points."""
Column = Any
"""A value for each point: an array, a masked array, a Series, or the name of a column."""
TableLike = Any
"""Columns by name: a dict, a DataFrame, or a list of the names of the points' own columns."""
TargetsLike = Any
"""A ``Grid``, or ``Points``."""

_COLUMNS = (
    "values", "labels", "weights", "secondary", "ids", "lengths", "checks", "domains", "below",
    "above",
)  # fmt: skip
_PLACES = ("points", "targets", "line", "soft_points")
_TABLES = ("fields", "secondaries", "others", "columns")


def taken_in(given: Mapping[str, Any]) -> dict[str, Any]:
    """A function's arguments, defaults included. An empty ``name`` or ``crs`` is filled in."""
    arguments, table = dict(given), given.get("points")
    by_name = False
    for key, value in given.items():
        if key in _TABLES and value is not None:
            by_name |= not (is_table(value) or isinstance(value, Mapping))
            arguments[key] = _columns(key, value, table)
        elif key in _COLUMNS and "points" in given and _is_column(value):
            by_name |= isinstance(value, str) or _is_of(table, value)
            column = _column_of(table, value, key) if isinstance(value, str) else value
            arguments[key] = as_column(column)
            if key in ("values", "labels") and arguments.get("name") == "":
                arguments["name"] = str(getattr(column, "name", None) or "")
        elif key == "mask" and value is not None:
            arguments[key] = np.ma.filled(value, False)
        elif key not in _PLACES and (is_series(value) or np.ma.isMaskedArray(value)):
            arguments[key] = as_column(value)
    if table is not None:
        _place(arguments, by_name)
    if (soft := given.get("soft_points")) is not None:
        fields, crs = given["soft_fields"], crs_of(arguments["grid"]) or crs_of(table)
        arguments["soft_points"] = coordinates(soft, crs, "soft_points", not is_table(fields))
        arguments["soft_fields"] = {} if fields is None else _columns("soft_fields", fields, soft)
    return arguments


def _place(arguments: dict[str, Any], by_name: bool) -> None:
    """The CRS is the targets', or else ``crs``, or else the samples'. All go into that one."""
    key = next((each for each in ("targets", "grid") if each in arguments), "")
    where, points = arguments.get(key), arguments["points"]
    stack = getattr(arguments.get("realizations"), "grid", None)
    crs = crs_of(where if key else stack) or arguments.get("crs") or crs_of(points)
    arguments["points"] = coordinates(points, crs, "points", by_name)
    if isinstance(where, Grid):
        arguments[key] = where if where.crs or not crs else replace(where, crs=crs)
    elif key == "targets":
        arguments[key] = coordinates(where, crs, key)
    if "crs" in arguments:
        arguments["crs"] = crs


def crs_of(holder: Any) -> str:
    crs = getattr(holder, "crs", None)
    return crs if isinstance(crs, str) else crs.to_wkt() if crs else ""


def coordinates(points: Points, crs: str, argument: str, by_name: bool = False) -> np.ndarray:
    """Rows of x, y and optionally z, in ``crs``. A point without a place is NaN."""
    if hasattr(points, "to_crs"):
        shapes = (points.to_crs(crs) if crs and points.crs else points).geometry
        placed = (~(shapes.isna() | shapes.is_empty)).to_numpy()
        shapes = shapes[placed]
        if (shapes.geom_type != "Point").any():
            raise VariolithError(f"`{argument}` must hold points, and only points.")
        axes = "xyz" if len(shapes) and shapes.has_z.all() else "xy"
        rows = np.full((len(placed), len(axes)), np.nan)
        rows[placed] = np.column_stack([getattr(shapes, axis) for axis in axes])
        return rows
    if is_table(points):
        points = _coordinate_columns(points, argument, by_name)
    try:
        return as_numbers(points)
    except (TypeError, ValueError):
        raise VariolithError(f"`{argument}` must be rows of x, y and optionally z.") from None


def _coordinate_columns(table: Any, argument: str, by_name: bool) -> Any:
    """A table of nothing but two or three coordinates may call them what it likes."""
    names = {str(name): name for name in table.columns}
    x, y, z = guess_coordinates(list(names))
    if not by_name and 2 <= len(names) <= 3 and (not (x and y) or [x, y] == list(names)[:2]):
        return table
    if not (x and y):
        raise VariolithError(
            f"`{argument}` has no columns named like x and y: it has {listing(names)}. Pass those "
            "two or three columns alone."
        )
    return table[[names[axis] for axis in (x, y, z) if axis]]


def line_of(line: Any, crs: str) -> np.ndarray:
    """Rows of x and y in ``crs``, from such rows, a geometry, or a table of one geometry."""
    if hasattr(line, "to_crs"):
        shapes = (line.to_crs(crs) if crs and line.crs else line).geometry
        line = shapes.iloc[0] if len(shapes) == 1 else None
    parts: Any = getattr(line, "geoms", ())
    line = parts[0] if len(parts) == 1 else line
    if getattr(line, "geom_type", "") == "LineString":
        line = line.coords
    rows = np.empty(0) if hasattr(line, "geom_type") else as_numbers(line)
    if rows.ndim != 2 or rows.shape[-1] < 2:
        raise VariolithError("`line` must be one line, or rows of x and y.")
    return rows[:, :2]


def _is_of(table: Any, column: Any) -> bool:
    return is_table(table) and getattr(column, "name", None) in table.columns


def _is_column(value: Any) -> bool:
    return isinstance(value, (str, list, tuple)) or hasattr(value, "__array__")


def _columns(argument: str, given: Any, table: Any) -> dict[str, Any]:
    if is_table(given) or isinstance(given, Mapping):
        own = {str(name): given[name] for name in given}
    elif is_series(given) and given.dtype != object:
        own = {str(getattr(given, "name", None) or "value"): given}
    else:
        names = [given] if isinstance(given, str) else given
        own = {name: _column_of(table, name, argument) for name in names}
    return {name: as_column(each) if _is_column(each) else each for name, each in own.items()}


def _column_of(table: Any, name: str, argument: str) -> Any:
    if not is_table(table):
        raise VariolithError(f"`{argument}` names a column, so `points` must be a table.")
    if not isinstance(name, str) or name not in table.columns:
        raise VariolithError(
            f"`{argument}` names '{name}', but the columns of `points` are "
            f"{listing(table.columns, 20)}."
        )
    return table[name]
