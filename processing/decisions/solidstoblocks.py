from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.grid import Grid, levels_between
from ...core.space.cells import checked_size, chosen_cell, round_up
from ..adapters import parameters as p
from ..adapters.crs import onto, wkt_of
from ..adapters.job import Job
from ..adapters.meshes import read_layer_solids
from ..algorithm import Algorithm

if TYPE_CHECKING:
    from ...core.solids import Solid

_LEVELS = 80  # As many as a default volume has cells along its longer side.


class SolidsToBlocks(Algorithm):
    """Fills closed wireframes with cells, so that they can serve as domains.

    A cell takes the class of the solid that holds its centre, and of several, the smallest. The
    log warns if the cells' volume differs from a solid's. A wireframe that is open at its top or
    bottom is refused, with the place of the hole.

    Give a layer of 3D polygons, or the path of an OBJ or DXF file.
    """

    TITLE = "Blocks from solids"
    TAGS = "wireframe,mesh,obj,dxf,voxelize,flag blocks,domains"
    MANUAL = "resources"
    READS = ".obj", ".dxf"

    def declare(self) -> list[Any]:
        named = "If empty, a field such as 'name' or 'Layer'. Files have their own names."
        outside = "Such as waste. If empty, the cells in no solid are no-data."
        return [
            p.source("INPUT", "Solids", "Faces with Z, or an OBJ or DXF file.", p.POLYGONS),
            p.field("FIELD", "Name of each solid", named, "INPUT", optional=True),
            p.raster("REFERENCE", "Use the grid of this raster", "One with levels.", True),
            p.length("CELL_SIZE", "Cell size", "If empty, one is chosen."),
            p.length("Z_STEP", "Level thickness", "If empty, one is chosen.", unit="height units"),
            p.string("OUTSIDE", "Class outside the solids", outside),
            p.crs("CRS of the solids", "For a file, which has none of its own."),
            p.raster_output("OUTPUT", "Domains", "A class for each name."),
        ]

    def execute(self, job: Job) -> None:
        from ...core.solids import solids_to_blocks
        from ...core.solids.files import read_solids

        if path := job.layers.paths.get("INPUT"):
            solids, legend, crs = read_solids(path), None, job.crs("CRS")
        else:
            solids, legend = read_layer_solids(job)
            crs = job.crs("CRS") or wkt_of(job.source("INPUT").sourceCrs())
        grid = _grid(job, solids, crs)
        solids = [replace(e, vertices=onto(grid, e.vertices, crs, job.context)) for e in solids]
        job.progress.info(f"The grid has {grid.describe()}.")
        result = solids_to_blocks(
            solids,
            grid,
            legend=legend,
            outside=job.text("OUTSIDE"),
            progress=job.progress.part(0.9),
        )
        job.outputs.publish(result, OUTPUT="classes")


def _grid(job: Job, solids: list[Solid], crs: str) -> Grid:
    """The reference's, or around the solids on round coordinates."""
    points = np.vstack([each.vertices for each in solids])
    (west, south, low), (east, north, high) = points.min(axis=0), points.max(axis=0)
    size, step = job.optional_number("CELL_SIZE"), job.optional_number("Z_STEP")
    if job.given("REFERENCE"):
        plan = job.raster("REFERENCE").grid
        if size or (step and plan.is_3d):
            job.progress.warn("The reference raster sets the grid; the cell sizes are unused.")
        if plan.is_3d:
            return plan
    else:
        bounds = west, south, east, north
        dx, dy = (checked_size(size, bounds, crs),) * 2 if size else chosen_cell(bounds, crs, True)
        corners = dx * np.floor(west / dx + 0.01), south, east, dy * np.ceil(north / dy - 0.01)
        plan = Grid.covering(corners, dx, dy, crs)
    step = step or size or round_up((high - low) / _LEVELS or plan.dx)
    bottom = float(step * np.floor(low / step + 0.01))
    return plan.with_levels(bottom, step, levels_between(bottom, high, step))
