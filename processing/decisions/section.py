from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from qgis.core import QgsWkbTypes

from ...core.classes import Legend
from ...core.errors import VariolithError
from ...core.grid import Grid
from ...core.io import tags
from ...core.tables.class_lists import regrouped
from ..adapters import parameters as p
from ..adapters.crs import onto, wkt_of
from ..adapters.features import table_features
from ..adapters.intervals import hole_names, interval_fields, logged_holes
from ..adapters.job import Job
from ..adapters.rasters import read_at
from ..adapters.samples import Samples, along_holes, classes_of, labels_of
from ..adapters.tables import checked_crs, features_of, read_table
from ..algorithm import Algorithm

if TYPE_CHECKING:
    from ...core.decisions.sections import Section
    from ...core.io.raster_reader import Raster


class SectionAlgorithm(Algorithm):
    """Cuts a vertical section through a 3D grid along a line, which may bend.

    The output is a raster with no CRS: x is the distance along the line, and y the elevation. It
    has a band for each realization. The report draws it with its bearings and a scale, the ground,
    and the samples that lie near the line under the names of their holes.
    """

    TITLE = "Vertical section"
    TAGS = "cross-section,profile,slice,fence,3d"

    def declare(self) -> list[Any]:
        return [
            p.raster("INPUT", "3D raster", "A raster with levels, such as realizations."),
            p.source("LINE", "Line", "The section's trace. Of several, the first.", p.LINES),
            p.points("POINTS", "Samples", "Points with heights, to draw on the section.", True),
            p.field(
                "FIELD",
                "Field to colour them by",
                "If empty, the one that the raster was made from.",
                "POINTS",
                optional=True,
            ),
            p.advanced(
                p.field("Z_FIELD", "Height field", "If empty, the points' own Z.", "POINTS", True)
            ),
            p.length(
                "WIDTH",
                "Samples within",
                "The distance to either side of the line. If empty, two cells.",
            ),
            p.raster("TOP_SURFACE", "Top surface", "Elevations, to draw as the ground.", True),
            p.nodata_values(),
            p.negatives(),
            p.raster_output("OUTPUT", "Section", "Distance × elevation, a band per realization."),
            p.vector_output(
                "SAMPLES", "Samples on the section", "At their distance and elevation.", p.POINTS
            ),
            p.report("Section", "The first realizations and their mean, with the samples."),
        ]

    def execute(self, job: Job) -> None:
        from ...core.decisions.sections import Section, vertical_section
        from ...core.reports.section import section_report
        from ...core.space.geodesy import cell_size

        raster = job.raster("INPUT")
        line, store = _line(job, raster.grid), job.outputs.store(OUTPUT="realizations")
        section = Section(raster.grid, line)
        made = vertical_section(raster, line, store=store, progress=job.progress.part(0.9))
        job.outputs.publish(made)
        legend = made.legend if made.content == tags.CLASSES else None
        width = job.optional_number("WIDTH") or 2 * max(cell_size(raster.grid))
        samples, holes, ground = np.empty((0, 3)), None, None
        if job.given("POINTS"):
            samples, holes = samples_near(job, raster, section, legend, width)
        if job.given("TOP_SURFACE"):
            top = job.raster("TOP_SURFACE")
            ground = read_at(job, top, 0, section.places, raster.grid.crs, smooth=True)
            if np.isnan(ground).all():
                job.progress.warn("TOP_SURFACE has no data along the line. Check its CRS.")
        job.outputs.report(
            "REPORT",
            lambda: section_report(raster.name, section, made, samples, width, holes, ground),
        )


def _line(job: Job, grid: Grid) -> np.ndarray:
    source = job.source("LINE")
    if QgsWkbTypes.geometryType(source.wkbType()) != QgsWkbTypes.GeometryType.LineGeometry:
        raise VariolithError(f"The layer '{source.sourceName()}' (LINE) must hold lines.")
    shapes = [each.geometry() for each in features_of(source) if not each.geometry().isEmpty()]
    if not shapes:
        raise VariolithError(f"The layer '{source.sourceName()}' (LINE) has no line.")
    shapes[0].convertToStraightSegment()
    joined = shapes[0].mergeLines() if shapes[0].constGet().partCount() > 1 else shapes[0]
    parts = joined.asGeometryCollection()
    if len(shapes) > 1 or len(parts) > 1:
        job.progress.warn("LINE has several lines, and the first is used. Select one to choose.")
    points = np.array([(vertex.x(), vertex.y()) for vertex in parts[0].vertices()])
    crs = checked_crs(job, wkt_of(source.sourceCrs()), points, source.sourceName())
    return onto(grid, points, crs, job.context)


def samples_near(
    job: Job, raster: Raster, section: Section, legend: Legend | None, width: float
) -> tuple[np.ndarray, np.ndarray | None]:
    """Rows of distance, elevation and value, for those near the line, and their holes' names.
    They go to SAMPLES too."""
    field, z_field = job.field("FIELD"), job.field("Z_FIELD")
    made_from = raster.tags.provenance.get("parameters", {}).get("FIELD")
    if not field and made_from in job.source("POINTS").fields().names():
        field = made_from
    keys = interval_fields(job.source("POINTS").fields().names())
    table = read_table(job, "POINTS", list(dict.fromkeys(filter(None, (field, z_field, *keys)))))
    if not z_field and table.points.shape[1] < 3:
        raise VariolithError(
            f"The samples in '{table.name}' have no height, so they cannot go on a section. Choose "
            "a height field (Z_FIELD)."
        )
    heights = table.points[:, -1]
    if z_field:
        heights = job.positions(table.columns[z_field], z_field)[table.owners]
    points = np.column_stack([table.points[:, :2], heights])
    holes, in_holes = logged_holes(job, table, keys, points)
    values = np.full(len(points), np.nan)
    if field and legend:
        (listed, unlogged), column = classes_of(raster), table.columns[field][table.owners]
        blank = unlogged & (in_holes >= 0)
        labels, known = labels_of(job, column, job.numbers("NODATA_VALUES"), blank)
        index = legend.match(regrouped(labels[known], listed), "the raster")
        values[known] = np.array(legend.codes)[index]
    elif field:
        values = job.measurements(table.columns[field], field).best_guess()[table.owners]
    ids, whole = table.ids[table.owners], np.ones(len(points))
    middles = Samples(
        points,
        values,
        table.crs,
        field,
        table.owners,
        table.rows,
        {},
        ids,
        whole,
        holes=hole_names(table, keys),
    )
    samples = along_holes(job, middles, holes, in_holes, bool(legend))
    along, aside = section.project(onto(raster.grid, samples.points, table.crs, job.context))
    near = (np.abs(aside) <= width) & (along >= 0) & (along <= section.bends[-1])
    near &= np.isfinite(samples.points[:, 2])
    (job.progress.info if near.any() else job.progress.warn)(
        f"{near.sum():,} of {len(near):,} samples lie within {width:.4g} of the line; see WIDTH."
    )
    found = np.column_stack([along, samples.points[:, 2], samples.values])[near]
    columns = {"source_id": samples.ids[near], "offset": aside[near], "value": found[:, 2]}
    named = {} if samples.hole_names is None else {"hole": samples.hole_names[near]}
    job.outputs.features("SAMPLES", table_features({**columns, **named}, found[:, :2]))
    return found, named.get("hole")
