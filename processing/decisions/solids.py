from __future__ import annotations

from typing import Any

from qgis.core import QgsWkbTypes

from ...core.errors import VariolithError
from ..adapters import parameters as p
from ..adapters.features import shape_features
from ..adapters.job import Job
from ..adapters.meshes import shape_of
from ..adapters.styles import solid_faces
from ..algorithm import Algorithm

_FILES = {"OBJ": "Wavefront OBJ", "DXF": "DXF"}


class SolidsAlgorithm(Algorithm):
    """Makes a closed 3D surface around each class of a volume, or around the grades above a cutoff.

    The surfaces follow the faces of the cells, so each has its cells' volume, and neighbours meet
    without a gap. The layer shows in QGIS's 3D view. The OBJ and DXF files open in mining software,
    with an object or a layer for each class.
    """

    TITLE = "Solids from blocks"
    TAGS = "wireframe,mesh,obj,dxf,3d,triangulation,grade shell,ore body"
    MANUAL = "resources"

    def declare(self) -> list[Any]:
        chosen = "From 1. If empty, the most frequent class, or the mean grade."
        return [
            p.raster("INPUT", "3D raster", "Classes or grades, with levels."),
            p.number("CUTOFF", "Cutoff", "For grades: the solid holds the cells at or above it."),
            p.number("REALIZATION", "Realization", chosen, minimum=1),
            p.vector_output("OUTPUT", "Solids", "One for each class, with its volume.", p.POLYGONS),
            *(
                p.file_output(
                    name, f"{name} file", "The same solids.", f"{kind} (*.{name.lower()})"
                )
                for name, kind in _FILES.items()
            ),
        ]

    def execute(self, job: Job) -> None:
        from ...core.solids import make_solids
        from ...core.solids.files import write_solids

        files = list(filter(job.outputs.wanted, _FILES))
        for name in files:
            if not job.outputs.destination(name).upper().endswith(f".{name}"):
                raise VariolithError(f"The name of the {name} file must end in .{name.lower()}.")
        number = job.optional_number("REALIZATION")
        result = make_solids(
            job.raster("INPUT"),
            cutoff=job.optional_number("CUTOFF"),
            realization=None if number is None else int(number),
            progress=job.progress.part(0.6),
        )
        shapes, kind = map(shape_of, result.solids), QgsWkbTypes.Type.MultiPolygonZ
        features = shape_features(result.table, shapes, kind, result.crs)
        job.outputs.features("OUTPUT", features, solid_faces(result.legend))
        for name in files:
            write_solids(job.outputs.path(name), result.solids, job.progress)
