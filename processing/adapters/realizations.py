"""The shared parameters for a raster of realizations."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...core.errors import VariolithError
from ...core.grid import Grid
from ...core.io.tags import CLASSES, VALUES
from ...core.results import Realizations
from ...core.results.maps import Arrays
from ...core.tables.names import free_name
from . import parameters as p
from .job import Job
from .rasters import LayersOnGrid


def realization_parameters() -> list[Any]:
    text = (
        "A raster from Variolith says which. In any other, detection takes at most 32 different "
        "whole numbers for classes."
    )
    return [
        p.raster("INPUT", "Realizations", "A raster with one band per realization."),
        p.choice(
            "KIND", "The realizations hold", text, ["Classes", "Values", "Detect from the data"], 2
        ),
    ]


def read_realizations(job: Job, untagged: str = "") -> Realizations:
    """``untagged`` is what to take a raster for that is not marked as classes, unless KIND says."""
    raster = job.raster("INPUT")
    kind = (CLASSES, VALUES, untagged * (raster.tags.content != CLASSES))[job.choice("KIND")]
    return Realizations.of(raster, kind=kind, progress=job.progress)


def several_realizations(job: Job, name: str, kind: str = "") -> dict[str, Realizations]:
    """The rasters of one parameter, by the names of their columns or totals."""
    from ...core.decisions.block_table import name_of

    found: dict[str, Realizations] = {}
    for key in job.layers.several.get(name, ()):
        maps = Realizations.of(job.raster(key), kind=kind, progress=job.progress)
        found[free_name(name_of(maps, "value"), list(found))] = maps
    return found


def resampled(job: Job, name: str, grid: Grid, kind: str) -> Realizations | None:
    """A raster's realizations, if it is given, at the centres of this grid's cells."""
    if not job.given(name):
        return None
    maps = Realizations.of(raster := job.raster(name), kind=kind, progress=job.progress)
    if maps.grid.has_cells_of(grid):
        return maps
    job.progress.info(f"{name} is on another grid, and is read at the centre of each cell.")
    layers = LayersOnGrid(job, raster, grid)
    if np.isnan(layers[0]).all():
        raise VariolithError(f"'{raster.name}' ({name}) has no data over the grid. Check its CRS.")
    return replace(maps, grid=grid, cells=Arrays(layers), fill=None)
