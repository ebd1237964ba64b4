from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsProcessingParameterFile

from ...core.errors import VariolithError, listing
from ...core.tables.names import bare, guess_coordinates, length_unit
from ..adapters import parameters as p
from ..adapters.crs import WGS84
from ..adapters.features import table_features
from ..adapters.job import Job
from ..adapters.table_files import TableFile, read_sheet
from ..adapters.workbooks import columns_of
from ..algorithm import Algorithm


class ImportTable(Algorithm):
    """Turns a text table or a workbook's sheet, as it was saved, into a tidy layer.

    It finds the encoding and the separator, and passes over titles, comments and a row of units.
    A table with columns named like X and Y becomes points.

    The drillhole algorithms read such files directly. Use this where a dialog lists the wrong
    fields, or to make points for kriging and simulation.
    """

    TITLE = "Import table"
    TAGS = "csv,xlsx,excel,encoding,convert,points"
    MANUAL = "layers"
    REQUIRES = ()

    def declare(self) -> list[Any]:
        return [
            p.with_help(QgsProcessingParameterFile("INPUT", "Table"), "Text, xlsx, xls or ods."),
            p.crs("CRS", "Of its coordinates. If empty, WGS 84 for latitudes, or a local grid."),
            p.advanced(
                p.string("SHEET", "Sheet", "A workbook's sheet. If empty, the first with a table.")
            ),
            p.encoding(),
            *(
                p.advanced(p.string(f"{axis}_FIELD", f"{axis} column", "If empty, it is guessed."))
                for axis in "XY"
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
        columns = columns_of(sheet, typed=True, blank_rows=False)
        guessed = guess_coordinates(sheet.names, job.text("X_FIELD"))
        axes = [job.text(f"{axis}_FIELD") or guess for axis, guess in zip("XY", guessed)]
        points, crs = None, job.crs("CRS")
        if all(axes) and set(axes) <= set(columns):
            points = np.column_stack([job.positions(columns[name], name) for name in axes])
            crs = crs or WGS84 * (bare(axes[1]) in ("lat", "latitude"))
            job.progress.info(f"The points are placed by {listing(axes)}.")
            if unplaced := np.count_nonzero(np.isnan(points).any(axis=1)):
                job.progress.warn(f"{unplaced:,} rows lack a coordinate and get no geometry.")
        elif job.given("X_FIELD") or job.given("Y_FIELD"):
            raise VariolithError(f"X_FIELD and Y_FIELD must be two of {listing(columns, 20)}.")
        # Feet are kept in the name, where the drillhole algorithms look for them.
        feet = {name for name, unit in sheet.units.items() if length_unit(f"in {unit}") == "ft"}
        named = {k + "_ft" * (k in feet and not length_unit(k)): v for k, v in columns.items()}
        job.outputs.features("OUTPUT", table_features(named, points, crs))
