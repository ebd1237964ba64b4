"""The shared COVARIATES parameter, and its rasters at the samples and at the cells."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.errors import VariolithError
from ...core.grid import Grid
from ...core.io import tags
from ...core.tables.names import free_name
from . import parameters
from .grids import cell_lengths
from .job import Job
from .rasters import read_at, read_at_cells
from .samples import Samples

if TYPE_CHECKING:
    from ...core.kriging.drift import Covariate

# Each class is a term of the drift; more whole numbers are likelier a measurement.
_MOST_GUESSED_CLASSES = 16
_MOST_BANDS = 20  # Each is a term of the drift too.
_COARSER = 1.5  # A raster whose cells are so much larger than the grid's would show as blocks.


def covariates_parameter(use: str) -> Any:
    text = (
        f"Rasters that {use}, such as elevation or geophysics, on any grid and in any CRS. Each "
        f"band counts. One with a paletted style, or with up to {_MOST_GUESSED_CLASSES} whole "
        "numbers, holds classes. Cells in a gap are mapped without the covariates."
    )
    return parameters.rasters("COVARIATES", "Covariates", text)


def read_covariates(job: Job, samples: Samples, grid: Grid) -> dict[str, Covariate]:
    """``samples`` are in the grid's CRS."""
    from ...core.kriging.drift import Covariate

    found: dict[str, Covariate] = {}
    for raster in map(job.raster, job.layers.several.get("COVARIATES", [])):
        if raster.layers > _MOST_BANDS:
            raise VariolithError(
                f"The covariate '{raster.name}' has {raster.layers} bands. Extract the few that "
                "matter."
            )
        if bool(raster.grid.crs) != bool(grid.crs):
            job.progress.info(f"'{raster.name}' or the grid has no CRS; both are taken as is.")
        coarse = (cell_lengths(raster.grid) > _COARSER * cell_lengths(grid)).any()
        for layer, band in enumerate(raster.layer_names):
            name = free_name(raster.name + f", {band}" * (raster.layers > 1), list(found), 200)
            own = read_at(job, raster, layer, samples.points, grid.crs)
            there = read_at_cells(job, raster, layer, grid)
            named = raster.legend and raster.tags.content != tags.PROBABILITY
            classes = bool(named) or _are_codes(np.append(own, there))
            if coarse and not classes:
                own = read_at(job, raster, layer, samples.points, grid.crs, smooth=True)
                there = read_at_cells(job, raster, layer, grid, smooth=True)
            job.progress.info(f"The covariate '{name}' holds {'classes' if classes else 'values'}.")
            found[name] = Covariate(own, there, classes)
    return found


def _are_codes(values: np.ndarray) -> bool:
    known = values[np.isfinite(values)]
    return not (known % 1).any() and len(np.unique(known)) <= _MOST_GUESSED_CLASSES
