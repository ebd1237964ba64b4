from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsProcessingParameterFile

from ...core.errors import VariolithError, listing
from ...core.tables import long_tables, names
from ...core.tables.numbers import typed, without_codes
from ...core.tables.qualifiers import qualified, qualifiers_of
from ..adapters import parameters as p
from ..adapters.crs import WGS84
from ..adapters.features import table_features
from ..adapters.job import Job
from ..adapters.table_files import TableFile, read_sheet
from ..adapters.tables import checked_crs
from ..adapters.workbooks import columns_of
from ..algorithm import Algorithm


class ImportTable(Algorithm):
    """Turns a text table or a workbook's sheet, as it was saved, into a tidy layer.

    It finds the encoding and the separator, and passes over titles, comments and a row of units.
    It also reads laboratory certificates, well logs in LAS, AGS4 files and Geosoft XYZ. A table
    with columns named like X and Y becomes points.

    The drillhole algorithms read such files directly. Use this where a dialog lists the wrong
    fields, or to make points for kriging and simulation.
    """

    TITLE = "Import table"
    TAGS = "csv,xlsx,excel,encoding,convert,points,las,ags,geosoft,xyz,certificate"
    MANUAL = "tables"
    REQUIRES = ()

    def declare(self) -> list[Any]:
        sheet = "A workbook's sheet, or a group of an AGS file. If empty, the first table, or LOCA."
        wide = "A table with a row for each sample and analyte gets one row for each sample."
        return [
            p.with_help(
                QgsProcessingParameterFile("INPUT", "Table"),
                "Text, xlsx, xls, ods, LAS, AGS or XYZ.",
            ),
            p.crs("CRS", "Of its coordinates. If empty, WGS 84 for latitudes, or a local grid."),
            p.advanced(p.string("SHEET", "Sheet", sheet)),
            p.advanced(
                p.in_dialog(p.flag("BY_ANALYTE", "A column for each analyte", wide, False), True)
            ),
            p.encoding(),
            *(
                p.advanced(p.string(f"{axis}_FIELD", f"{axis} column", "If empty, it is guessed."))
                for axis in "XYZ"
            ),
            p.nodata_values(),
            p.vector_output("OUTPUT", "Imported table", "Points, or a plain table.", p.TABLES),
        ]

    def execute(self, job: Job) -> None:
        path = Path(job.file("INPUT"))
        file = TableFile(path, path.stem, job.text("SHEET"))
        sheet, _ = read_sheet(file, job.text("ENCODING"), "Give ENCODING", job.progress)
        if not sheet.count:
            raise VariolithError(f"The table '{path.stem}' has no rows under its header.")
        found = [f"{sheet.count:,} rows of {listing(sheet.names, 20)}", *sheet.notes]
        job.progress.info(f"Read {'; '.join(found)}.")
        columns = columns_of(sheet, numbers=True, blank_rows=False)
        axes = _axes(job, sheet.names)
        columns = _by_analyte(job, columns, axes)
        points, crs = _points(job, columns, axes, path.stem) if axes else (None, "")
        if nodata := job.numbers("NODATA_VALUES"):
            for name in columns:
                placing = name in axes or names.bare(name) in (*names.DEPTH, *names.TO)
                codes = [code for code in nodata if code or not placing]
                columns[name] = without_codes(columns[name], codes, name)
        # A unit other than metres goes in the name, where the drillhole algorithms look for them.
        units = {name: unit for name, unit in sheet.units.items() if unit.lower() != "m"}
        named = {names.with_unit(k, units.get(k, "")): v for k, v in columns.items()}
        job.outputs.features("OUTPUT", table_features(named, points, crs))


def _axes(job: Job, fields: list[str]) -> list[str]:
    guessed = names.guess_coordinates(fields, job.text("X_FIELD"))
    axes = [job.text(f"{axis}_FIELD") or guess for axis, guess in zip("XYZ", guessed)]
    if all(axes[:2]) and set(filter(None, axes)) <= set(fields):
        return list(filter(None, axes))
    if any(job.given(f"{axis}_FIELD") for axis in "XYZ"):
        raise VariolithError(f"X_FIELD, Y_FIELD and Z_FIELD must be among {listing(fields, 20)}.")
    return []


def _points(
    job: Job, columns: dict[str, np.ndarray], axes: list[str], table: str
) -> tuple[np.ndarray, str]:
    points = np.column_stack([job.positions(columns[name], name) for name in axes[:2]])
    placed = np.isfinite(points).all(axis=1)
    if len(axes) == 3 and (job.given("Z_FIELD") or columns[axes[2]].dtype != object):
        solid = np.column_stack([points, job.positions(columns[axes[2]], axes[2])])
        # A guessed height counts only where rows lie above one another. Else it may be the value.
        stacked = len(np.unique(solid[placed], axis=0)) > len(np.unique(points[placed], axis=0))
        if job.given("Z_FIELD") or (stacked and np.isfinite(solid[placed]).all()):
            points, placed = solid, np.isfinite(solid).all(axis=1)
    job.progress.info(f"The points are placed by {listing(axes[: points.shape[1]])}.")
    if not placed.all():
        job.progress.warn(f"{(~placed).sum():,} rows lack a coordinate and get no geometry.")
    crs = job.crs("CRS") or WGS84 * (names.bare(axes[1]) in ("lat", "latitude"))
    return points, checked_crs(job, crs, points[placed], table)


def _by_analyte(job: Job, columns: dict[str, np.ndarray], axes: list[str]) -> dict[str, np.ndarray]:
    long = long_tables.find_long(columns)
    keys = [*axes, *long_tables.sample_keys(columns)] if long else []
    if not (long and keys):
        return columns
    if not job.flag("BY_ANALYTE"):
        job.progress.info(
            f"It has a row for each '{long.analyte}'. BY_ANALYTE gives each a column."
        )
        return columns
    for name, kind in qualifiers_of(long.result, list(columns)).items():
        columns[long.result] = qualified(columns[long.result], columns[name], kind)[0]
    wide = long_tables.by_analyte(columns, keys, long, job.progress).columns
    return {
        name: typed([cell or "" for cell in column], name) if column.dtype == object else column
        for name, column in wide.items()
    }
