"""Keeping a grid to where estimates mean something: under the ground, and near the samples."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.errors import VariolithError
from ...core.grid import NO_HEIGHT, Grid
from ...core.results.provenance import CHOSEN, FAR, MARGIN
from . import parameters as p
from .crs import onto
from .job import Job
from .rasters import read_at_cells
from .samples import Samples

_MOSTLY_FAR = 0.5  # The corners of any box around a survey are less.


def limit_parameters(near: bool = False) -> list[Any]:
    return [
        p.raster(
            "TOP_SURFACE",
            "Top surface",
            "For a 3D grid, a raster of elevations such as the topography. Cells whose centre is "
            "above it are no-data.",
            optional=True,
        ),
        p.length(
            "MAX_DISTANCE",
            "Greatest distance from a sample",
            "Cells farther from every sample are no-data. In the grid's unit, or in metres for "
            "degrees. If empty or 0, there is no limit.",
        ),
        p.advanced(
            p.flag(
                "NEAR_SAMPLES",
                "Stay near the samples",
                "If the greatest distance is empty, chooses one from the spacing of the samples. "
                "Drillholes also keep the grid to the ground between them.",
                near,
            )
        ),
    ]


def limited(
    job: Job, grid: Grid, mask: np.ndarray | None, samples: Samples | None
) -> np.ndarray | None:
    """The mask, less the cells that the limits rule out."""
    cuts = {"TOP_SURFACE": _under_the_top(job, grid), "MAX_DISTANCE": _near(job, grid, samples)}
    for name, kept in cuts.items():
        if kept is None:
            continue
        before = grid.active(mask)
        mask = before & kept
        if not mask.any():
            raise VariolithError(
                f"{name} leaves no cell of the grid. Check that it is in the grid's units, and "
                "that the grid reaches the samples."
            )
        job.progress.info(f"{name} leaves {mask.sum():,} of {before.sum():,} cells.")
    return mask


def warn_if_far(job: Job, grid: Grid, mask: np.ndarray | None, samples: Samples) -> None:
    """The share of far cells also goes into the outputs' tags, for what is made from them."""
    from ...core.space.reach import Reach

    if job.optional_number("MAX_DISTANCE") or job.flag("NEAR_SAMPLES"):
        return
    if grid.is_3d and samples.points.shape[1] < 3:
        return
    reach = Reach(samples.points, grid)
    distance = reach.usual()
    if (share := reach.share_beyond(distance, mask)) > _MOSTLY_FAR:
        job.outputs.provenance[FAR] = round(share, 3)
        job.progress.warn(
            f"{share:.0%} of the cells lie over {distance:g} from any sample, well beyond the "
            "samples' spacing. Their values only repeat the samples' mean, and must not be "
            f"totalled. Set MAX_DISTANCE to that or less, or give a MASK."
        )


def _under_the_top(job: Job, grid: Grid) -> np.ndarray | None:
    if not job.given("TOP_SURFACE"):
        return None
    if grid.bottom is None:
        job.progress.warn("The grid is a map, so TOP_SURFACE is unused.")
        return None
    raster = job.raster("TOP_SURFACE")
    if raster.grid.nz > 1:
        raise VariolithError(f"The top surface '{raster.name}' has levels, but must be a map.")
    top = read_at_cells(job, raster, 0, grid.as_map())
    if np.isnan(top).all():
        raise VariolithError(
            f"The top surface '{raster.name}' (TOP_SURFACE) has no data over the grid. Check its "
            "CRS."
        )
    if gaps := np.count_nonzero(np.isnan(top)):
        job.progress.warn(
            f"The top surface has no data over {gaps:,} of {top.size:,} columns of cells. They "
            "are kept to the top of the grid."
        )
    heights = grid.bottom + (np.arange(grid.nz) + 0.5) * grid.dz
    return np.asarray(~(heights[:, np.newaxis, np.newaxis] > top))


def _near(job: Job, grid: Grid, samples: Samples | None) -> np.ndarray | None:
    from ...core.space.reach import Reach

    distance = job.optional_number("MAX_DISTANCE")
    if not (distance or job.flag("NEAR_SAMPLES")):
        return None
    if samples is None:
        job.progress.warn("There are no samples, so MAX_DISTANCE and NEAR_SAMPLES are unused.")
        return None
    if grid.is_3d and samples.points.shape[1] < 3:
        raise VariolithError(NO_HEIGHT)
    reach = Reach(onto(grid, samples.points, samples.crs, job.context), grid)
    if distance:
        return reach.within(distance, job.progress)
    # Most of a volume is its outer shell, so in 3D the distance is kept short.
    distance = reach.usual(2) if grid.is_3d else reach.usual()
    if np.isinf(distance):
        job.progress.warn("The samples are too few to have a spacing. Give MAX_DISTANCE.")
        return None
    job.progress.info(f"From the samples' spacing, MAX_DISTANCE is {distance:g}.")
    job.outputs.provenance[CHOSEN] = distance
    near, margin = reach.between_holes(reach.within(distance, job.progress), job.progress)
    if margin:
        job.progress.info(f"The grid keeps to the ground between the holes, and {margin:g} around.")
        job.outputs.provenance[MARGIN] = margin
    return near
