"""The shared *points* parameters, and the samples that they select."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from qgis.core import QgsWkbTypes

from ...core.classes import class_label, warn_of_spellings
from ...core.errors import VariolithError
from ...core.grid import Grid
from ...core.tables.identifiers import warn_of_identifier
from . import parameters
from .crs import onto, transform_between
from .job import Job
from .shapes import points_of
from .tables import read_table


@dataclass(frozen=True)
class Samples:
    points: np.ndarray
    values: np.ndarray
    """Numbers, or text for classes that are not all numbers."""
    crs: str
    field: str
    rows: np.ndarray
    """The feature that each sample comes from, counted from 0."""
    features: int
    extra: dict[str, np.ndarray]
    """Further numbers for each sample, by field."""
    ids: np.ndarray
    """The id of each sample's feature."""

    @functools.cached_property
    def strays(self) -> np.ndarray:
        from ...core.space.region import strays

        return strays(self.points, self.crs)

    def only(self, kept: np.ndarray) -> Samples:
        if kept.all():
            return self
        arrays = {name: getattr(self, name)[kept] for name in ("points", "values", "rows", "ids")}
        return replace(self, extra={k: v[kept] for k, v in self.extra.items()}, **arrays)

    def on_grid(self, grid: Grid, job: Job) -> Samples:
        """In the grid's CRS, and on its side of the antimeridian."""
        if transform_between(self.crs, grid.crs, job.context) is not None:
            job.progress.info("The samples are reprojected to the grid's CRS.")
        elif bool(self.crs) != bool(grid.crs):
            job.progress.info("Samples or grid have no CRS, so their coordinates are taken as is.")
        return replace(self, points=onto(grid, self.points, self.crs, job.context), crs=grid.crs)


def sample_parameters(
    what: str, optional: bool = False, shapes: bool = False, heights: bool = False
) -> list[Any]:
    """``what`` says what the field holds. ``heights`` lets the samples' Z serve in its place."""
    source = parameters.points("POINTS", "Samples", "Points with known values.", optional)
    if shapes:
        text = "Points with known values, or lines such as contours, or polygons."
        source = parameters.shapes("POINTS", "Samples", text)
    what += " If empty, the samples' own Z." * heights
    return [
        source,
        parameters.field("FIELD", "Field", what, "POINTS", optional or heights),
        parameters.advanced(
            parameters.field(
                "Z_FIELD",
                "Height field",
                "Each sample's elevation, for 3D. If empty, the points' own Z is used.",
                "POINTS",
                optional=True,
            )
        ),
        parameters.nodata_values(),
        parameters.negatives(),
    ]


def read_samples(
    job: Job,
    classes: bool = False,
    extra: Sequence[str] = (),
    instead: str = "",
    raw: Sequence[str] = (),
    shapes: bool = False,
) -> Samples:
    """The located samples that have a value, or one in the ``extra`` field ``instead``.

    The log counts the others. The ``raw`` fields join ``extra`` as they are stored. With
    ``shapes``, lines and polygons are sampled, and numbers without a field are the samples' Z.
    """
    field, z_field = job.field("FIELD"), job.field("Z_FIELD")
    heights = not field and shapes and not classes
    if not (field or (heights and QgsWkbTypes.hasZ(job.source("POINTS").wkbType()))):
        raise VariolithError("Choose the field (FIELD) that holds the samples' values.")
    names = list(dict.fromkeys(filter(None, [field, z_field, *extra, *raw])))
    to_points = functools.partial(points_of, outlines=heights, progress=job.progress)
    table = read_table(job, "POINTS", names, to_points=to_points if shapes else None)

    @functools.cache
    def numbers(name: str) -> np.ndarray:
        read = job.measurements(table.columns[name], name)
        if censored := np.isfinite([read.below, read.above]).sum():
            job.progress.warn(
                f"{censored:,} values of '{name}' are bounds, such as <0.01. One below a limit "
                "counts as half of it, and one above a limit as the limit; 'Impute missing values' "
                "does better."
            )
        return read.best_guess()

    points = table.points
    if heights:
        field, points = "Z", points[:, :2]
        own = table.points[:, 2] if table.points.shape[1] == 3 else np.full(len(points), np.nan)
        values = job.positions(own, field)
        known = np.isfinite(values)
    elif classes:
        values, known = labels_of(job, table.columns[field], job.numbers("NODATA_VALUES"))
        values, known = values[table.owners], known[table.owners]
    else:
        values = numbers(field)[table.owners]
        known = np.isfinite(values)
    if instead:
        known = known | np.isfinite(numbers(instead))[table.owners]
    if z_field:
        elevations = job.positions(table.columns[z_field], z_field)
        points = np.column_stack([points[:, :2], elevations[table.owners]])
    placed = np.isfinite(points).all(axis=1)
    for count, what in (
        (
            table.rows - np.count_nonzero(np.bincount(table.owners)),
            "features with an empty geometry",
        ),
        (np.count_nonzero(~known), f"samples with no value in '{field}'"),
        (np.count_nonzero(known & ~placed), "samples with no height"),
    ):
        if count:
            job.progress.warn(f"Skipped {count:,} {what}.")
    kept = known & placed
    if not kept.any():
        raise VariolithError(
            f"No sample in '{table.name}' has both a location and a value in '{field}'."
        )
    job.progress.info(f"Read {kept.sum():,} samples of '{field}'.")
    warn_of_identifier(field, values[kept], job.progress, classes)
    more = {name: numbers(name)[table.owners[kept]] for name in filter(None, extra)}
    more.update({name: table.columns[name][table.owners[kept]] for name in filter(None, raw)})
    rows = table.owners[kept]
    return Samples(
        points[kept], values[kept], table.crs, field, rows, table.rows, more, table.ids[rows]
    )


def labels_of(job: Job, column: np.ndarray, nodata: list[float]) -> tuple[np.ndarray, np.ndarray]:
    """Class labels, and which of them are known."""
    if column.dtype.kind == "f":
        return column, np.isfinite(column) & ~np.isin(column, nodata)
    texts, inverse = np.unique([text or "" for text in column], return_inverse=True)
    labels = np.array([class_label(text) for text in texts])
    known = ~np.isin(labels, ["", "NA", "N/A", "n/a", "#N/A", "NULL", *map(class_label, nodata)])
    warn_of_spellings(texts[known], "class labels", job.progress)
    return labels[inverse], known[inverse]
