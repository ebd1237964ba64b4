"""The shared *points* parameters, and the samples that they select."""

from __future__ import annotations

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from qgis.core import QgsWkbTypes

from ...core.classes import class_label, warn_of_spellings
from ...core.errors import VariolithError
from ...core.grid import Grid
from ...core.tables.class_lists import UNLOGGED, regrouped
from ...core.tables.identifiers import warn_of_identifier
from ...core.tables.long_tables import long_columns, require_one_analyte
from ...core.tables.numbers import Numbers
from . import parameters
from .crs import onto, transform_between
from .intervals import hole_names, interval_fields, logged_holes
from .job import Job
from .shapes import points_of
from .tables import has_points, read_table

if TYPE_CHECKING:
    from ...core.drillholes.spreading import LoggedHoles
    from ...core.io.raster_reader import Raster

_BOUNDS = "\0"  # Before a field's name in ``extra``. No field's name starts so.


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
    shares: np.ndarray
    """Each sample's share of its feature: under 1 where an interval has become several."""
    intervals: _Intervals | None = None
    holes: np.ndarray | None = None
    """The name of each feature's hole."""

    @functools.cached_property
    def strays(self) -> np.ndarray:
        from ...core.space.region import strays

        return strays(self.points, self.crs)

    @property
    def hole_names(self) -> np.ndarray | None:
        return None if self.holes is None else self.holes[self.rows]

    def numbers(self, field: str = "") -> Numbers:
        """With the bounds of a field that was read as censored."""
        none = np.full(len(self.values), np.nan)
        own = self.extra.get(_BOUNDS + (field or self.field))
        values, below, above = (self.values, none, none) if own is None else own.T
        return Numbers(values, below, above, np.empty(0, str))

    def only(self, kept: np.ndarray) -> Samples:
        if kept.all():
            return self
        return self.take(kept)

    def take(self, chosen: np.ndarray) -> Samples:
        arrays = {
            n: getattr(self, n)[chosen] for n in ("points", "values", "rows", "ids", "shares")
        }
        return replace(self, extra={k: v[chosen] for k, v in self.extra.items()}, **arrays)

    def in_every_cell(self, grid: Grid, job: Job) -> Samples:
        """As ``on_grid``, with a point of each interval in every cell that it passes through."""
        if not (self.intervals and grid.is_3d):
            return self.on_grid(grid, job)
        step = min(self.intervals.step, self.intervals.step_for(grid))
        finer = self.intervals.spread(step)
        finer = finer.only(np.isin(finer.rows, self.rows)).on_grid(grid, job)
        # An interval that only reaches out of the grid is not a skipped sample.
        inside = grid.locate(finer.points) >= 0
        return finer.only(inside | ~np.isin(finer.rows, finer.rows[inside]))

    def on_grid(self, grid: Grid, job: Job) -> Samples:
        """In the grid's CRS, and on its side of the antimeridian."""
        if transform_between(self.crs, grid.crs, job.context) is not None:
            job.progress.info("The samples are reprojected to the grid's CRS.")
        elif bool(self.crs) != bool(grid.crs):
            job.progress.info("Samples or grid have no CRS, so their coordinates are taken as is.")
        points = onto(grid, self.points, self.crs, job.context)
        if job.layers.rasters and not job.given("EXTENT") and grid.has_as_nodes(points):
            job.progress.info(
                "The samples are on nodes counted from 0, as in SGeMS: cells' centres."
            )
            points = points + 0.5 * (np.arange(points.shape[1]) < 2 + grid.is_3d)
        return replace(self, points=points, crs=grid.crs)


@dataclass(frozen=True)
class _Intervals:
    middles: Samples
    holes: LoggedHoles
    rows: np.ndarray
    """Of each middle in ``holes``, or -1 for a sample that is only a point."""
    step: float

    def step_for(self, grid: Grid) -> float:
        return self.holes.step_for_cells(self.rows[self.rows >= 0], grid)

    def spread(self, step: float) -> Samples:
        long, plain = np.flatnonzero(self.rows >= 0), np.flatnonzero(self.rows < 0)
        points, source, shares = self.holes.spread(self.rows[long], step)
        return replace(
            self.middles.take(np.append(long[source], plain)),
            points=np.vstack([points, self.middles.points[plain]]),
            shares=np.append(shares, np.ones(len(plain))),
            intervals=self,
        )


def along_holes(
    job: Job, middles: Samples, holes: LoggedHoles | None, rows: np.ndarray, classes: bool
) -> Samples:
    """The samples, with each long interval as several points. ``rows`` are theirs in ``holes``."""
    if not holes or (rows < 0).all():
        return middles
    step = holes.usual_step(rows[rows >= 0], middles.values[rows >= 0], classes)
    spread = _Intervals(middles, holes, rows, step).spread(step)
    if len(spread.values) > len(middles.values):
        job.progress.info(
            f"Each interval holds along its length, as points about {step:.2g} apart: "
            f"{len(spread.values):,} in all."
        )
    return spread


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
    instead: Sequence[str] = (),
    raw: Sequence[str] = (),
    shapes: bool = False,
    unlogged: bool = False,
    listed: str = "",
    lengthwise: bool = True,
    field: str = "",
    censored: Sequence[str] = (),
) -> Samples:
    """The located samples that have a value, or one in the ``extra`` fields ``instead``.

    The log counts the others. The ``raw`` fields join ``extra`` as they are stored. With
    ``shapes``, lines and polygons are sampled, and numbers without a field are the samples' Z.
    Intervals of drillholes are taken ``lengthwise``, and with ``unlogged``, blank ones are a class.
    Labels take the names of the classes that are ``listed``, as in CLASSES. The fields that may be
    ``censored`` keep their bounds, which ``Samples.numbers`` gives.
    """
    field, z_field = field or job.field("FIELD"), job.field("Z_FIELD")
    heights = not field and shapes and not classes
    if not (field or (heights and QgsWkbTypes.hasZ(job.source("POINTS").wkbType()))):
        raise VariolithError("Choose the field (FIELD) that holds the samples' values.")
    located = lengthwise and has_points(job.source("POINTS"))
    keys = interval_fields(job.source("POINTS").fields().names()) if located else []
    long = long_columns(job.source("POINTS").fields().names())
    long = long if long and long.result == field else None
    names = list(dict.fromkeys(filter(None, [field, z_field, *extra, *raw, *keys, *(long or ())])))
    to_points = functools.partial(points_of, outlines=heights, progress=job.progress)
    table = read_table(job, "POINTS", names, to_points=to_points if shapes else None)
    if long:
        require_one_analyte(table.columns[long.analyte], long, table.name)

    @functools.cache
    def measurements(name: str) -> Numbers:
        read = job.measurements(table.columns[name], name)
        if (bounds := np.isfinite([read.below, read.above]).sum()) and name not in censored:
            job.progress.warn(
                f"{bounds:,} values of '{name}' are bounds, such as <0.01. One below a limit "
                "counts as half of it, and one above a limit as the limit; 'Impute missing values' "
                "does better."
            )
        return read

    def numbers(name: str) -> np.ndarray:
        return measurements(name).best_guess()

    points = table.points[:, :2] if heights else table.points
    if z_field:
        elevations = job.positions(table.columns[z_field], z_field)
        points = np.column_stack([points[:, :2], elevations[table.owners]])
    holes, in_holes = logged_holes(job, table, keys, points)
    if heights:
        field = "Z"
        own = table.points[:, 2] if table.points.shape[1] == 3 else np.full(len(points), np.nan)
        values = job.positions(own, field)
        known = np.isfinite(values)
    elif classes:
        column, blank = table.columns[field][table.owners], unlogged & (in_holes >= 0)
        values, known = labels_of(job, column, job.numbers("NODATA_VALUES"), blank)
        values = regrouped(values, listed)
    else:
        values = numbers(field)[table.owners]
        known = np.isfinite(values)
    for name in filter(None, instead):
        known = known | np.isfinite(numbers(name))[table.owners]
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
    for name in filter(None, censored):
        read = measurements(name)
        more[_BOUNDS + name] = np.column_stack([read.values, read.below, read.above])[rows]
    middles = Samples(
        points[kept], values[kept], table.crs, field, rows, table.rows, more, table.ids[rows],
        np.ones(len(rows)), holes=hole_names(table, keys),
    )  # fmt: skip
    return along_holes(job, middles, holes, in_holes[kept], classes)


def labels_of(
    job: Job, column: np.ndarray, nodata: list[float], unlogged: np.ndarray | bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Class labels, and which of them are known. Where ``unlogged``, a blank is that class."""
    if column.dtype.kind == "f":
        labels, known = column, np.isfinite(column) & ~np.isin(column, nodata)
        blank = np.isnan(column) & unlogged
    else:
        texts, inverse = np.unique([text or "" for text in column], return_inverse=True)
        labels = np.array([class_label(text) for text in texts])
        known = ~np.isin(labels, ["", "N/A", "n/a", "#N/A", "NULL", *map(class_label, nodata)])
        known &= (labels != "NA") | _is_a_class_na(job, labels[known], np.sum(column == "NA"))
        warn_of_spellings(texts[known], "class labels", job.progress)
        labels, known = labels[inverse], known[inverse]
        blank = (labels == "") & unlogged
    if not (blank.any() and known.any()):
        return labels, known
    job.progress.info(f"{blank.sum():,} intervals have no label, and are the class '{UNLOGGED}'.")
    return np.where(blank, UNLOGGED, [class_label(each) for each in labels]), known | blank


def _is_a_class_na(job: Job, labels: np.ndarray, count: int) -> bool:
    """R writes NA for a gap. Among other codes in capitals, it is more likely one of them."""
    if "NA" not in labels:
        return False
    others = [each for each in labels if each != "NA"]
    listed = job.text("CLASSES") if job.given("CLASSES") else ""
    if "NA" in re.split(r"[\s,;=+]+", listed):
        return True
    kept = not listed and all(re.fullmatch(r"[A-Z][A-Z\d]{0,3}", each) for each in others)
    job.progress.warn(
        f"{count:,} samples are labelled 'NA', which is taken as "
        + (
            "a class like the other codes. If it means missing, filter them out."
            if kept
            else "missing. If it is a class, name it in CLASSES, or rename it."
        )
    )
    return kept


def classes_of(raster: Raster) -> tuple[str, bool]:
    """The CLASSES of the run that made a raster, and whether unlogged core is in one of them."""
    listed = str(raster.tags.provenance.get("parameters", {}).get("CLASSES", ""))
    names = raster.legend.names if raster.legend else ()
    return listed, regrouped(np.array([UNLOGGED]), listed)[0] in names
