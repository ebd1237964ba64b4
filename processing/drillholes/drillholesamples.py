from __future__ import annotations

import itertools
import re
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...core.errors import listing
from ..adapters import parameters as p
from ..adapters.features import table_features
from ..adapters.job import Job
from ..adapters.styles import hole_traces
from ..adapters.table_guessing import preselect_tables
from ..algorithm import Algorithm
from .columns import guessed_field

_FIELDS = [
    ("COLLAR_HOLE_FIELD", "Collars: hole", "COLLARS"),
    ("X_FIELD", "Collars: X", "COLLARS"),
    ("Y_FIELD", "Collars: Y", "COLLARS"),
    ("Z_FIELD", "Collars: elevation", "COLLARS"),
    ("HOLE_DEPTH_FIELD", "Collars: final depth", "COLLARS"),
    ("INTERVAL_HOLE_FIELD", "Intervals: hole", "INTERVALS"),
    ("FROM_FIELD", "Intervals: from", "INTERVALS"),
    ("TO_FIELD", "Intervals: to", "INTERVALS"),
    ("SURVEY_HOLE_FIELD", "Surveys: hole", "SURVEYS"),
    ("DEPTH_FIELD", "Surveys: depth", "SURVEYS"),
    ("AZIMUTH_FIELD", "Surveys: azimuth", "SURVEYS"),
    ("DIP_FIELD", "Surveys: dip", "SURVEYS"),
]


def cover_parameters() -> list[Any]:
    units = "Labels from the logs or the intervals, separated by commas."
    declared = [
        p.length("COVER_DEPTH", "Leave out above depth", "Down the hole.", unit="depth units"),
        p.string("EXCLUDED_UNITS", "Leave out units", f"Such as overburden. {units}"),
        p.string(
            "FIRST_UNITS",
            "Leave out above units",
            f"Each hole starts at the first of them. {units}",
        ),
    ]
    return list(map(p.advanced, declared))


def depth_unit() -> Any:
    text = (
        "For the depth columns whose names do not end in a unit, as from_ft does. Detection takes "
        "the intervals' unit, or else that of the collars' CRS."
    )
    return p.advanced(p.choice("DEPTH_UNIT", "Depths are in", text, ["Detected", "Metres", "Feet"]))


class DrillholeSamples(Algorithm):
    """Turns collar, survey and interval tables into 3D points, one at the middle of each interval.

    Holes follow the minimum-curvature path between surveys. A hole with no survey takes the azimuth
    and dip in the collar table, if it has them, and is otherwise vertical. Columns are found by
    their usual names; the log says which were used, and how much of the core has no assay. An audit
    names the holes that look wrong.

    A table may have a row for each analyte or method, or readings at single depths. LAS and AGS4
    files are read too.

    Core that was never assayed often has no rows. Add it here, so that 'Impute missing values' can
    allow for it. Logs such as lithology are merged in, and cut the assays at their contacts.
    Other algorithms take each interval along its whole length, so a log needs no compositing.

    Every interval is either output or listed with its reason. Composites average only what was
    assayed, so a gap never counts as zero.
    """

    TITLE = "Drillhole samples"
    TAGS = (
        "desurvey,collar,survey,assay,composite,borehole,minimum curvature,lithology,traces,audit"
    )
    MANUAL = "drillholes"

    def declare(self) -> list[Any]:
        return [
            p.source("COLLARS", "Collars", "One row per hole, with its position.", p.TABLES),
            p.source("INTERVALS", "Intervals", "Hole, from, to, and what was measured.", p.TABLES),
            p.source("SURVEYS", "Surveys", "Hole, depth, azimuth and dip.", p.TABLES, True),
            p.tables("LOGS", "Logs", "Further tables of hole, from and to, such as lithology."),
            p.in_dialog(
                p.flag(
                    "UNSAMPLED",
                    "Add the unsampled core",
                    "Rows with null assays, from the collar to the hole's depth, or without one to "
                    "its last interval. Long blank intervals are split.",
                    False,
                ),
                True,
            ),
            *cover_parameters(),
            p.length("COMPOSITE_LENGTH",
                "Composite length",
                "Combine intervals into pieces of this length. If empty or 0, they are kept.",
                unit="depth units"),
            p.advanced(
                p.flag(
                    "CHOOSE_LENGTH",
                    "Choose the composite length",
                    "If that is empty, takes a round length that splits few of the assays.",
                    False,
                )
            ),
            p.string(
                "BREAK_FIELD",
                "Composites stop at changes of",
                "A column of the intervals or the logs, such as the rock type. A blank counts as a "
                "label. If empty, composites run across contacts.",
            ),
            p.advanced(
                p.flag(
                    "WHOLE_ASSAYS",
                    "Leave out assays that cross a contact",
                    "Where composites stop, such an assay would dilute the ore, and give its grade "
                    "to the waste. A bed with no other assay keeps one that lies mostly in it.",
                    False,
                )
            ),
            p.crs("CRS of the collars", "For a collar table that has none of its own."),
            depth_unit(),
            p.advanced(
                p.length("PIECE_LENGTH",
                    "Length of unsampled rows",
                    "If empty, that of the median assay.", unit="depth units")
            ),
            p.advanced(
                p.choice(
                    "DIP_FROM",
                    "Dips are measured from",
                    "Detection takes a column named inclination, whose holes start near 0, as from "
                    "the vertical.",
                    ["Detected", "The horizontal", "The vertical"],
                )
            ),
            p.advanced(
                p.choice(
                    "DIP_SIGN",
                    "A downward dip is",
                    "Detection takes most holes to go down.",
                    ["Detected", "Positive", "Negative"],
                )
            ),
            p.advanced(
                p.number(
                    "MIN_COVERAGE",
                    "Least assayed share of a composite",
                    "With less, the composite's value is left missing.",
                    0.5, 0.0, 1.0,
                )
            ),
            *itertools.starmap(guessed_field, _FIELDS),
            p.nodata_values(),
            p.negatives(),
            p.encoding(),
            p.vector_output(
                "OUTPUT", "Samples", "With x, y, z, length and the hole's direction.", p.POINTS
            ),
            p.vector_output(
                "REJECTED", "Rejected intervals", "Each with its reason.", p.TABLES, True
            ),
            p.vector_output(
                "TRACES", "Hole traces", "A 3D line for each hole, with its name.", p.LINES, True
            ),
            p.vector_output(
                "FINDINGS", "Audit findings", "What looks wrong, by hole and depth.", p.TABLES, True
            ),
            p.report("Audit", "The findings, with a plan of the holes."),
            p.warnings_output(),
        ]  # fmt: skip

    def createCustomParametersWidget(self, parent: Any = None) -> None:
        """QGIS asks this just before it builds the usual dialog."""
        preselect_tables(self)

    def execute(self, job: Job) -> None:
        from ...core.drillholes import Cover, sample_holes
        from ...core.drillholes.compositing import usual_length
        from ...core.drillholes.spots import stretches
        from ...core.reports.audit import audit_report
        from . import sample_tables as tables
        from .database import read_database

        database, length = read_database(job), job.optional_number("COMPOSITE_LENGTH")
        if length and database.has_spots:
            start, end = stretches(database.assays.holes, database.assays.start)
            database = replace(database, assays=replace(database.assays, start=start, end=end))
        lengths = database.assays.end - database.assays.start
        assayed = np.any([np.isfinite(each) for each in database.assays.numbers.values()], axis=0)
        lengths = lengths[(lengths > 0) & assayed]
        if length is None and job.flag("CHOOSE_LENGTH") and len(lengths):
            length = usual_length(lengths)
            job.progress.info(f"From the assays' lengths, COMPOSITE_LENGTH is {length:g}.")
        if job.text("BREAK_FIELD") and not length:
            job.progress.warn("There is no COMPOSITE_LENGTH, so BREAK_FIELD is unused.")
        samples = sample_holes(
            database.holes,
            database.assays,
            database.logs,
            unsampled=job.flag("UNSAMPLED"),
            piece_length=length or job.optional_number("PIECE_LENGTH") or 0.0,
            cover=Cover(
                job.optional_number("COVER_DEPTH") or 0.0,
                _units(job.text("EXCLUDED_UNITS")),
                _units(job.text("FIRST_UNITS")),
            ),
            unit=database.unit,
            progress=job.progress,
        )
        job.progress.advance(0.4)
        numbers, holes = database.source.row_numbers(), database.assays.holes
        for reason in np.setdiff1d(samples.reasons, ["", "cover"]):
            rows = np.flatnonzero(samples.reasons == reason)
            examples = listing((f"{numbers[row]} (hole {holes[row]})" for row in rows), 20)
            tell = job.progress.info if reason == "re-split" else job.progress.warn
            tell(f"Left out {len(rows):,} intervals for {reason}: rows {examples}.")

        points = partial(tables.composite_points, length) if length else tables.interval_points
        job.outputs.features("OUTPUT", points(job, database, samples))
        job.outputs.features("REJECTED", tables.rejected_rows(database, samples))
        if job.outputs.wanted("TRACES"):
            job.outputs.features("TRACES", tables.trace_lines(database, samples), hole_traces)
        job.outputs.features("FINDINGS", table_features(samples.findings_table()))
        job.outputs.report("REPORT", lambda: audit_report(database.holes, samples, database.unit))


def _units(text: str) -> tuple[str, ...]:
    return tuple(filter(None, map(str.strip, re.split("[,;]", text))))
