from __future__ import annotations

from typing import Any

from ...core.errors import VariolithError
from ...core.results import Maps
from ...core.results.exports import export_vtk
from ...core.space.geodesy import is_geographic
from ..adapters import parameters as p
from ..adapters.job import Job
from ..algorithm import Algorithm


class ExportVtk(Algorithm):
    """Writes a raster as VTK image data, to look at in 3D in ParaView.

    Each realization becomes an array of cell data. No-data is NaN, which ParaView's Threshold
    filter hides. A map is written flat, at a height of 0. Blocks that are not all full
    get a last array, 'fill': the share of each that holds ground.
    """

    TITLE = "Export VTK file"
    TAGS = "paraview,vti,3d,voxel,convert"
    MANUAL = "decisions"
    REQUIRES = ()

    def declare(self) -> list[Any]:
        return [
            p.raster("INPUT", "Raster", "A raster in 2D or 3D."),
            p.file_output("OUTPUT", "VTK file", "The file to write.", "VTK image data (*.vti)"),
        ]

    def execute(self, job: Job) -> None:
        raster = job.raster("INPUT")
        if not job.outputs.destination("OUTPUT").lower().endswith(".vti"):
            raise VariolithError(
                "ParaView knows the format by its name, so OUTPUT must end in .vti."
            )
        if raster.grid.is_3d and is_geographic(raster.grid.crs):
            job.progress.warn(
                "The grid's x and y are degrees and its heights are not, so ParaView will show it "
                "far too tall. Scale it there, or work in a projected CRS."
            )
        export_vtk(Maps.in_file(raster), job.outputs.path("OUTPUT"), job.progress)
