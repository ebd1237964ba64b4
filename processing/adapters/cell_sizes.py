"""Cells of a default 3D grid that can show the thinnest body in the holes."""

from __future__ import annotations

import numpy as np

from ...core.grid import Grid
from ...core.runtime.parallel import in_background
from ...core.space.cells import cells_showing
from ...core.tables.class_lists import coded
from .job import Job
from .reference_surface import read_surface
from .samples import Samples


def finer_cells(
    job: Job, samples: Samples, classes: bool, layers: int, grid: Grid, wide: bool, high: bool
) -> tuple[float, float]:
    """The width and the height for this grid, of which ``wide`` and ``high`` say what may
    change."""
    from ...core.space.sites import Sites
    from ...core.variogram.thickness import largest_cell

    quiet, samples = job.progress.quiet(), samples.only(~samples.strays)
    if samples.points.shape[1] < 3:
        return grid.dy, grid.dz
    values, maps = samples.values, 1
    if classes:
        legend, values = coded(values, job.text("CLASSES"), quiet)
        maps = len(legend)
    known = values >= 0 if classes else np.isfinite(values)
    points, values = samples.points[known], values[known]
    if len(points) < 2:
        return grid.dy, grid.dz
    surface = read_surface(job, points, samples.crs)

    largest = in_background(
        lambda part: largest_cell(
            Sites.of(points, samples.crs, quiet, surface=surface), values, classes, part
        ),
        job.progress.part(0),
    )
    if largest is None:
        return grid.dy, grid.dz
    wanted = largest._replace(
        width=largest.width if wide else np.inf, height=largest.height if high else np.inf
    )
    width, height, enough = cells_showing(grid, wanted, maps, layers)
    if not enough:
        job.progress.info(
            f"To show the thinnest body, cells should be at most {largest.width:.2g} wide and "
            f"{largest.height:.2g} high, which is too many for a default grid. Give CELL_SIZE and "
            "Z_STEP, perhaps with a smaller EXTENT."
        )
    return width, height
