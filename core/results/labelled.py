"""Outputs as the labelled arrays and tables of xarray and pandas."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..errors import VariolithError
from ..grid import COARSER
from ..io.tags import CLASSES
from ..runtime.memory import require_memory
from .columns import Columns
from .exports import fill_layer
from .maps import Maps


def as_frame(output: Maps | Columns) -> Any:
    import pandas

    rows = output if isinstance(output, Columns) else _cell_rows(output)
    frame = pandas.DataFrame(rows.with_coordinates)
    frame.attrs["crs"] = rows.crs
    return frame


def as_xarray(output: Maps | Columns, name: str) -> Any:
    try:
        import xarray
    except ImportError:
        raise VariolithError("to_xarray needs the package xarray. Install it.") from None

    if isinstance(output, Columns):
        columns = {key: ("row", each) for key, each in output.with_coordinates.items()}
        return xarray.Dataset(columns, attrs={"crs": output.crs})
    grid, drawn = output.grid, output.stack.variables == [""]
    axes = {
        "z": (grid.bottom or 0) + (np.arange(grid.nz) + 0.5) * grid.dz,
        "y": grid.north - (np.arange(grid.ny) + 0.5) * grid.dy,
        "x": grid.west + (np.arange(grid.nx) + 0.5) * grid.dx,
    }
    first: dict[str, Any] = {"band": list(output.names)}
    if drawn:
        first = {"realization": np.arange(1, len(output) + 1)}
    coordinates: dict[str, Any] = {**first, **axes}
    coordinates.update({key: (list(axes), each) for key, each in fill_layer(output).items()})
    if grid.crs:  # Where rioxarray looks for it.
        coordinates["spatial_ref"] = (), 0, {"crs_wkt": grid.crs}
    tags = {**output.tags.encode(), "crs": grid.crs}
    tags.pop("VARIOLITH_FILL", None)
    array = xarray.DataArray(_whole(output), coordinates, [*first, *axes], name, tags)
    array = array if grid.is_3d else array.squeeze("z", drop=True)
    return array if drawn or len(output) > 1 else array.squeeze("band")


def _cell_rows(maps: Maps) -> Columns:
    values = _whole(maps).reshape(len(maps), -1)
    cells = np.flatnonzero(np.isfinite(values).any(axis=0))
    columns: dict[str, Any] = dict(zip(maps.names, values[:, cells]))
    if maps.legend and maps.content == CLASSES and len(maps) == 1:
        names = np.array(maps.legend.names, object)
        columns[f"{maps.names[0]} name"] = names[maps.legend.encode(values[0, cells])]
    columns.update({key: each.ravel()[cells] for key, each in fill_layer(maps).items()})
    return Columns(columns, maps.grid.centres(cells), maps.grid.crs)


def _whole(maps: Maps) -> np.ndarray:
    require_memory(16.0 * len(maps) * maps.grid.size, f"Holding {len(maps):,} maps", COARSER)
    return np.array(list(maps), float)
