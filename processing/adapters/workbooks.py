"""A workbook's cells as a ``Sheet``, and a ``Sheet`` as a layer in memory."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsVectorLayer

from ...core.errors import VariolithError, listing
from ...core.progress import Progress
from ...core.tables.sheets import Sheet
from .features import table_features

WORKBOOKS = {".xlsx": "XLSX", ".xlsm": "XLSX", ".xls": "XLS", ".ods": "ODS"}

# Not 007, which is a name.
_PLAIN_NUMBER = re.compile(r"[-+]?(?!0\d)(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|")
_DECIMAL_COMMA = re.compile(r"[<>]? ?[-+]?\d+,\d+")
_THOUSANDS = re.compile(r"[<>]? ?[-+]?[1-9]\d{0,2},\d{3}")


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


def columns_of(sheet: Sheet, typed: bool, blank_rows: bool = True) -> dict[str, np.ndarray]:
    """Text with None for blanks; if ``typed``, numbers where a column holds nothing else.

    Commas that can only mark decimals become points.
    """
    rows = (row for row in sheet.rows() if blank_rows or any(row))
    cells = list(zip(*rows)) or [()] * len(sheet.names)
    return {name: _column(each, typed) for name, each in zip(sheet.names, cells)}


def _column(cells: Iterable[str], typed: bool) -> np.ndarray:
    distinct = set(cells)
    commas = [cell for cell in distinct if _DECIMAL_COMMA.fullmatch(cell)]
    if not (all(map(_THOUSANDS.fullmatch, commas)) or any("." in cell for cell in distinct)):
        pointed = {cell: cell.replace(",", ".") for cell in commas}
        cells = [pointed.get(cell, cell) for cell in cells]
        distinct = set(cells)
    if not (typed and any(distinct) and all(map(_PLAIN_NUMBER.fullmatch, distinct))):
        return np.array([cell or None for cell in cells], object)
    if all(cell.lstrip("+-").isdigit() and len(cell) < 19 for cell in distinct):
        return np.array(list(map(int, cells)), np.int64)
    return np.array([float(cell or "nan") for cell in cells])


def memory_table(sheet: Sheet, typed: bool, progress: Progress) -> Any:
    table = table_features(columns_of(sheet, typed))
    layer = QgsVectorLayer("None", sheet.name, "memory")
    layer.setCrs(QgsCoordinateReferenceSystem())
    layer.dataProvider().addAttributes(table.fields)
    layer.updateFields()
    rows = iter(table.rows)
    while batch := list(itertools.islice(rows, 5000)):
        progress.check()
        layer.dataProvider().addFeatures(batch)
    return layer
