from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsProcessing, QgsProcessingParameterMapLayer

from ...core.errors import listing
from ...core.io.gslib import MISSING, in_blocks, write_gslib
from ...core.results import Maps
from ...core.results.exports import export_gslib
from ...core.tables.numbers import as_measurements, is_blank
from ..adapters import parameters as p
from ..adapters.job import Job
from ..adapters.tables import read_table
from ..algorithm import Algorithm


class ExportGslib(Algorithm):
    """Writes a raster or a point layer as a GSLIB text file.

    Each band of a raster becomes a variable, and the header gives the grid's size, origin and
    cell size. Points get the columns X, Y and, if they have it, Z, and then their fields. GSLIB
    holds only numbers, so a text field is coded 1, 2, 3… in sorted order; the log lists the codes.

    Blocks that are not all full get a last variable, 'fill': the share of each that holds ground.
    """

    TITLE = "Export GSLIB file"
    TAGS = "sgems,geo-eas,convert"
    REQUIRES = ()

    def declare(self) -> list[Any]:
        kinds = [QgsProcessing.SourceType.TypeRaster, p.POINTS]
        layer = QgsProcessingParameterMapLayer("INPUT", "Layer", types=kinds)
        return [
            p.with_help(layer, "A raster, in 2D or 3D, or a point layer."),
            p.advanced(
                p.number("NODATA", "Code for missing values", "Written for no-data.", MISSING)
            ),
            p.file_output(
                "OUTPUT",
                "GSLIB file",
                "The text file to write.",
                "GSLIB files (*.gslib *.dat *.sgems *.out *.txt);;All files (*.*)",
            ),
        ]

    def execute(self, job: Job) -> None:
        path, missing = job.outputs.path("OUTPUT"), job.number("NODATA")
        if "INPUT" in job.layers.rasters:
            export_gslib(Maps.in_file(job.raster("INPUT")), path, job.progress, missing)
        else:
            names, rows = _point_rows(job)
            write_gslib(path, names, in_blocks([rows], len(rows), job.progress), None, missing)


def _point_rows(job: Job) -> tuple[list[str], np.ndarray]:
    table = read_table(job, "INPUT", job.source("INPUT").fields().names())
    skipped = table.rows - len(np.unique(table.owners))
    if skipped:
        job.progress.warn(f"Skipped {skipped:,} features with an empty geometry.")
    columns = dict(zip("XYZ", table.points.T))
    for name, column in table.columns.items():
        values = _as_numbers(job, name, column)[table.owners]
        if name.upper() in list("XYZ")[: table.points.shape[1]]:
            if np.array_equal(values, columns[name.upper()]):
                continue
            name += "_field"
        columns[name] = values
    return list(columns), np.column_stack(list(columns.values()))


def _as_numbers(job: Job, name: str, column: np.ndarray) -> np.ndarray:
    if numbers := as_measurements(column, negatives="signed"):
        if lost := len(numbers.unreadable) + np.isfinite([numbers.below, numbers.above]).sum():
            job.progress.warn(f"{lost:,} values of '{name}' are not numbers; written as missing.")
        return numbers.values
    labels = sorted({text for text in column if not is_blank(text)})
    codes = {text: code for code, text in enumerate(labels, 1)}
    key = listing((f"{code} = {text}" for text, code in codes.items()), 50)
    job.progress.info(f"The text field '{name}' is coded as {key}.")
    return np.array([codes.get(text, np.nan) for text in column], float)
