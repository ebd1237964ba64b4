from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsProcessingParameterFile

from ...core.errors import VariolithError, listing
from ...core.grid import Grid
from ...core.io.gslib import GslibFile, read_gslib
from ...core.results import Realizations
from ...core.tables.names import guess_coordinates
from ..adapters import parameters as p
from ..adapters.features import table_features
from ..adapters.job import Job
from ..algorithm import Algorithm

_GEOMETRY = [
    ("NX", "Columns", "The grid's size in x, if the header does not give it.", 1),
    ("NY", "Rows", "The grid's size in y, if the header does not give it.", 1),
    ("NZ", "Levels", "The grid's size in z, if the header does not give it.", 1),
    ("X_MIN", "West edge", "The outer face of the first column.", None),
    ("Y_MIN", "South edge", "The outer face of the first row.", None),
    ("Z_MIN", "Bottom", "The lower face of the first level.", None),
    ("CELL_SIZE", "Cell size", "If empty, the header's, or else 1.", 0.0),
    ("Z_STEP", "Level thickness", "If empty, the header's, or else 1.", 0.0),
]


class ImportGslib(Algorithm):
    """Reads a GSLIB or SGeMS text file as a raster or as a point layer.

    A file whose header gives a grid's size becomes a GeoTIFF, with a band per variable and level.
    Any other file becomes points, located by its columns named like X, Y and Z. For a grid whose
    header has no size, give the size under the advanced parameters.
    """

    TITLE = "Import GSLIB file"
    TAGS = "sgems,geo-eas,convert"
    REQUIRES = ()

    def declare(self) -> list[Any]:
        return [
            p.with_help(QgsProcessingParameterFile("INPUT", "GSLIB file"), "A grid or point set."),
            p.crs("CRS", "The file has none of its own. If empty, it is a local grid."),
            p.flag("LOAD", "Open the layer", "Add the result to the project.", True),
            p.nodata_values(),
            *(p.advanced(p.number(*each[:3], minimum=each[3])) for each in _GEOMETRY),
            *(
                p.advanced(p.string(f"{axis}_FIELD", f"{axis} column", "For points; else guessed."))
                for axis in "XYZ"
            ),
            p.file_output(
                "OUTPUT",
                "Imported layer",
                "A .tif for a grid; a vector file, such as .gpkg, for points.",
                "GeoTIFF, for a grid (*.tif);;GeoPackage, for points (*.gpkg);;All files (*.*)",
            ),
        ]

    def execute(self, job: Job) -> None:
        path = job.file("INPUT")
        file = read_gslib(path, job.numbers("NODATA_VALUES"), job.progress.part(0.7))
        grid = _grid(job, file.grid)
        destination = Path(job.outputs.destination("OUTPUT"))
        if (destination.suffix.lower() in (".tif", ".tiff")) != (grid is not None):
            if job.outputs.is_temporary("OUTPUT"):
                job.outputs.redirect("OUTPUT", destination.with_suffix(".tif" if grid else ".gpkg"))
            elif grid is None:
                raise VariolithError(
                    "The header gives no grid size, so the file is read as points: give OUTPUT a "
                    "vector name such as points.gpkg. If it is a grid, give NX, NY and NZ."
                )
        if grid is None:
            _write_points(job, file)
        else:
            maps = Realizations.of(file, grid)
            job.progress.info(f"Read {listing(maps.names)} on {grid.describe()}.")
            job.outputs.publish(maps, OUTPUT="realizations")
        if job.flag("LOAD"):
            job.outputs.load("OUTPUT", Path(path).stem)


def _grid(job: Job, header: Grid | None) -> Grid | None:
    """The header's grid, with whatever the user gave in its place."""

    def given(name: str, otherwise: float) -> float:
        return job.number(name) if job.given(name) else otherwise

    if header is None and not (job.given("NX") and job.given("NY")):
        return None
    base = header or Grid.of_shape((1, 1))
    nz, ny, nx = (int(given(f"N{axis}", n)) for axis, n in zip("ZYX", base.shape))
    dx, dy = given("CELL_SIZE", 0) or base.dx, given("CELL_SIZE", 0) or base.dy
    north = given("Y_MIN", base.bounds[1]) + ny * dy
    grid = Grid(nx, ny, given("X_MIN", base.west), north, dx, dy, crs=job.crs("CRS"))
    if nz == 1:
        return grid
    return grid.with_levels(given("Z_MIN", base.bottom or 0.0), given("Z_STEP", 0) or base.dz, nz)


def _write_points(job: Job, file: GslibFile) -> None:
    columns = dict(zip(file.names, file.rows.T))
    guessed = guess_coordinates(file.names)
    axes = [job.text(f"{axis}_FIELD") or guess for axis, guess in zip("XYZ", guessed)]
    if not (axes[0] and axes[1]) or not set(filter(None, axes)) <= set(columns):
        raise VariolithError(
            f"The header gives no grid size, and the coordinates are not among its columns "
            f"({listing(file.names)}). For points, name them in X_FIELD and Y_FIELD. For a grid, "
            "give NX, NY and NZ."
        )
    points = np.column_stack([columns[axis] for axis in axes if axis])
    job.progress.info(f"Read {len(points):,} points, located by {listing(filter(None, axes))}.")
    unplaced = np.count_nonzero(np.isnan(points).any(axis=1))
    if unplaced:
        job.progress.warn(f"{unplaced:,} rows lack a coordinate and get no geometry.")
    job.outputs.features("OUTPUT", table_features(columns, points, job.crs("CRS")))
