"""The shared *domain* parameters."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.classes import Legend, class_codes
from ...core.errors import VariolithError, listing
from ...core.grid import NO_HEIGHT, Grid
from ...core.tables.class_lists import coded, regrouped
from . import parameters as p
from .job import Job
from .rasters import LayersOnGrid, read_at
from .samples import Samples, classes_of, labels_of

if TYPE_CHECKING:
    from ...core.domains import Domains
    from ...core.io.raster_reader import Raster

_MOST_MISPLACED = 0.25  # Contacts misplace some samples. So many suggest other codes.


def domain_parameters(several: str) -> list[Any]:
    return [
        p.field(
            "DOMAIN_FIELD",
            "Domain of each sample",
            "Such as the rock type: a code of the domain raster, or its name there. If empty, it "
            "is read from that raster.",
            "POINTS",
            optional=True,
        ),
        p.raster(
            "DOMAINS",
            "Domains",
            f"A raster of classes, which gives the grid unless you give another. {several} If "
            "empty, each cell is in the domain of its nearest sample.",
            optional=True,
        ),
    ]


def read_domains(
    job: Job,
    samples: Samples,
    grid: Grid,
    chosen: np.ndarray | slice = slice(None),
) -> Domains | None:
    """For the ``chosen`` ones of the samples, which are in the grid's CRS."""
    from ...core.domains import Domains

    field, points = job.field("DOMAIN_FIELD"), samples.points[chosen]
    if not (field or job.given("DOMAINS")):
        return None
    if grid.is_3d and points.shape[1] < 3:
        raise VariolithError(NO_HEIGHT)
    codes, known = np.full(len(points), np.nan), np.zeros(len(points), bool)
    if field:
        listed, blank = classes_of(job.raster("DOMAINS")) if job.given("DOMAINS") else ("", True)
        column, nodata = samples.extra[field][chosen], job.numbers("NODATA_VALUES")
        labels, known = labels_of(job, column, nodata, blank and bool(samples.intervals))
        labels = regrouped(labels, listed)
        if not known.any():
            raise VariolithError(f"No sample has a domain in '{field}' (DOMAIN_FIELD).")
    if not job.given("DOMAINS"):
        what = f"The domain field '{field}' (DOMAIN_FIELD)"
        legend, index = coded(labels[known], None, job.progress, what)
        codes[known] = np.array(legend.codes)[index]
        job.progress.info("With no raster of DOMAINS, each cell has that of its nearest sample.")
        return Domains.nearest(legend, codes, points, grid)

    raster = job.raster("DOMAINS")
    maps = LayersOnGrid(job, raster, grid)
    legend = _legend(raster, maps)
    mapped = read_at(job, raster, 0, points, grid.crs)
    if field:
        codes[known] = _matched(job, labels[known], legend)
        _warn_if_misplaced(job, codes, mapped)
    elif len(maps) > 1:
        last = read_at(job, raster, len(maps) - 1, points, grid.crs)
        if not np.array_equal(mapped, last, equal_nan=True):
            job.progress.warn(
                "The realizations of DOMAINS differ at the samples, which take their domain from "
                "the first. Give DOMAIN_FIELD, and condition the domains on it."
            )
    return Domains(legend, np.where(known, codes, mapped), maps)


def _legend(raster: Raster, maps: Sequence[np.ndarray]) -> Legend:
    what, remedy = f"Over the grid, '{raster.name}' (DOMAINS)", "Give a raster of class codes."
    codes = set(raster.legend.codes if raster.legend else ())
    for each in [maps[0]] if raster.tags.legend else maps:
        codes |= set(class_codes(each, what, remedy))
    return Legend.of(sorted(codes), like=raster.legend)


def _matched(job: Job, labels: np.ndarray, legend: Legend) -> np.ndarray:
    """Codes, and NaN for a domain that the raster lacks."""
    distinct, inverse = np.unique(labels, return_inverse=True)
    codes, absent = np.full(len(distinct), np.nan), []
    for k in range(len(distinct)):
        try:
            codes[k] = legend.codes[legend.match(distinct[k : k + 1], "")[0]]
        except VariolithError:
            absent.append(f"'{distinct[k]}'")
    if absent:
        message = (
            f"These domains of the samples (DOMAIN_FIELD) are not in DOMAINS: {listing(absent)}. "
            f"It has {listing(legend.names)}."
        )
        if len(absent) == len(distinct):
            raise VariolithError(message + " Name its classes in a paletted style, or use codes.")
        job.progress.warn(message)
    return np.asarray(codes[inverse])


def _warn_if_misplaced(job: Job, codes: np.ndarray, mapped: np.ndarray) -> None:
    both = np.isfinite(codes + mapped)
    if both.any() and (share := np.mean(codes[both] != mapped[both])) > _MOST_MISPLACED:
        job.progress.warn(
            f"{share:.0%} of the samples lie in a cell of another domain than their own. Check "
            "that DOMAIN_FIELD and DOMAINS use the same codes."
        )
