"""A workbook's cells as a ``Sheet``, and a ``Sheet`` as a layer in memory."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsVectorLayer

from ...core.errors import VariolithError, listing
from ...core.progress import Progress
from ...core.tables.numbers import typed
from ...core.tables.sheets import Sheet
from .features import table_features

WORKBOOKS = {".xlsx": "XLSX", ".xlsm": "XLSX", ".xls": "XLS", ".ods": "ODS"}


def workbook_sheet(path: Path, which: str, name: str, progress: Progress) -> Sheet:
    """``which`` is a sheet's name or its position from 0. If empty, the first table."""
    from osgeo import gdal

    from ...core.io.backends.interface import GdalError
    from ...core.io.backends.through_osgeo import checked, gdal_errors

    driver = WORKBOOKS[path.suffix.lower()]
    options = {f"OGR_{driver}_HEADERS": "DISABLE", f"OGR_{driver}_FIELD_TYPES": "STRING"}
    try:
        for option, value in options.items():
            gdal.SetThreadLocalConfigOption(option, value)
        with gdal_errors():
            book = checked(gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR))
            titles = [book.GetLayer(at).GetName() for at in range(book.GetLayerCount())]
            places = [at for at, title in enumerate(titles) if which in ("", title)]
            places = places or [at for at in range(len(titles)) if which == str(at)]
            if not places:
                raise GdalError(f"it has no sheet '{which}', only {listing(titles)}")
            tables = (at for at in places if _is_table(book.GetLayer(at)))
            at = next(tables, places[0])
            rows = [_cells(each) for each in book.GetLayer(at)]
    except GdalError as error:
        raise VariolithError(f"Cannot read the workbook {path}: {error}.") from error
    finally:
        for option in options:
            gdal.SetThreadLocalConfigOption(option, None)
    if len(titles) > 1 and not which:
        progress.info(f"Of the sheets of '{name}' ({listing(titles)}), '{titles[at]}' is read.")
    return Sheet(name, lambda: iter(rows), progress)


def _is_table(sheet: Any) -> bool:
    return bool(sheet.GetFeatureCount() > 1 and sheet.GetLayerDefn().GetFieldCount() > 1)


def _cells(feature: Any) -> list[str]:
    return [feature.GetFieldAsString(column) for column in range(feature.GetFieldCount())]


def columns_of(sheet: Sheet, numbers: bool, blank_rows: bool = True) -> dict[str, np.ndarray]:
    """Text with None for blanks; with ``numbers``, those where a column holds nothing else."""
    rows = (row for row in sheet.rows() if blank_rows or any(row))
    cells = list(zip(*rows)) or [()] * len(sheet.names)
    return {
        name: typed(each, name) if numbers else np.array([cell or None for cell in each], object)
        for name, each in zip(sheet.names, cells)
    }


def memory_table(name: str, columns: Mapping[str, np.ndarray], progress: Progress) -> Any:
    table = table_features(columns)
    layer = QgsVectorLayer("None", name, "memory")
    layer.setCrs(QgsCoordinateReferenceSystem())
    layer.dataProvider().addAttributes(table.fields)
    layer.updateFields()
    rows = iter(table.rows)
    while batch := list(itertools.islice(rows, 5000)):
        progress.check()
        layer.dataProvider().addFeatures(batch)
    return layer
