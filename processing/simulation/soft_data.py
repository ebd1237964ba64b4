"""The parameters for what is known of the classes beside the samples."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.classes import Legend
from ...core.errors import VariolithError
from ...core.grid import Grid
from ...core.io import tags
from ..adapters import parameters as p
from ..adapters.covariates import covariate_parameters
from ..adapters.crs import onto
from ..adapters.job import Job
from ..adapters.rasters import read_on_grid
from ..adapters.tables import read_table


def soft_parameters() -> list[Any]:
    order = (
        "in the order of the classes' codes, or with their names. Of two classes, the second's "
        "will do."
    )
    return [
        *covariate_parameters("the classes follow"),
        p.raster("SOFT_PROBABILITIES", "Soft probabilities", f"A band per class, {order}", True),
        p.points(
            "SOFT_POINTS",
            "Soft points",
            "Places where each class has a probability, such as doubtful logs or soundings.",
            optional=True,
        ),
        p.field(
            "SOFT_FIELDS", "Their probabilities", f"A field per class, {order}", "SOFT_POINTS",
            optional=True, several=True,
        ),
        p.advanced(
            p.number(
                "TAU",
                "Weight of the soft data",
                "1 takes them at their word, less trusts them less, and 0 ignores them.",
                1.0, 0.0, 10.0,
            )
        ),
    ]  # fmt: skip


def read_soft_points(job: Job, grid: Grid) -> tuple[np.ndarray | None, dict[str, Any] | None]:
    """In the grid's CRS."""
    if not job.given("SOFT_POINTS"):
        return None, dict.fromkeys(job.fields("SOFT_FIELDS")) if job.given("SOFT_FIELDS") else None
    table = read_table(job, "SOFT_POINTS", job.fields("SOFT_FIELDS"))
    if grid.nz > 1 and table.points.shape[1] < 3:
        raise VariolithError("The grid has levels, so the soft points (SOFT_POINTS) need a Z.")
    fields = {name: job.positions(each, name)[table.owners] for name, each in table.columns.items()}
    return onto(grid, table.points, table.crs, job.context), fields


def read_soft_map(
    job: Job, grid: Grid, legend: Legend, image: np.ndarray
) -> tuple[np.ndarray | None, bool]:
    """Bands in the order of the image's classes, and whether they were made from samples.

    Variolith's own probabilities name their classes, and are matched by those. A class that their
    samples lacked keeps its share of the image.
    """
    from ...core.mps.soft_maps import SOFT_MAP, in_class_order

    if not job.given("SOFT_PROBABILITIES"):
        return None, False
    raster = job.raster("SOFT_PROBABILITIES")
    bands = np.array([read_on_grid(job, raster, layer, grid) for layer in range(raster.layers)])
    own, named = raster.tags.content == tags.PROBABILITY, raster.tags.legend
    if named is not None and len(named) == len(bands):
        try:
            places = legend.match(np.array(named.names), "the training image")
        except VariolithError:
            pass
        else:
            shares = (
                np.bincount(legend.encode(image).ravel())[: len(legend)] / np.isfinite(image).sum()
            )
            soft = np.multiply.outer(shares, bands.sum(axis=0))
            soft[places] = bands * shares[places].sum()
            return soft, own
    return in_class_order(raster.layer_names, bands, legend, SOFT_MAP, job.progress), own
