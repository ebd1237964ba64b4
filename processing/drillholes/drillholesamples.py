from __future__ import annotations

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core import names
from ...core.errors import listing
from ...core.text_numbers import as_measurements
from .. import parameters as p
from ..algorithm import Algorithm
from ..features import Features, extended_features, table_features
from ..job import Job
from .columns import NamedTable, guessed_field

if TYPE_CHECKING:
    from ...core.imputation.drillholes import Drillholes, Intervals

_FIELDS = [
    ("COLLAR_HOLE_FIELD", "Collars: hole", "COLLARS"),
    ("X_FIELD", "Collars: X", "COLLARS"),
    ("Y_FIELD", "Collars: Y", "COLLARS"),
    ("Z_FIELD", "Collars: elevation", "COLLARS"),
    ("INTERVAL_HOLE_FIELD", "Intervals: hole", "INTERVALS"),
    ("FROM_FIELD", "Intervals: from", "INTERVALS"),
    ("TO_FIELD", "Intervals: to", "INTERVALS"),
    ("SURVEY_HOLE_FIELD", "Surveys: hole", "SURVEYS"),
    ("DEPTH_FIELD", "Surveys: depth", "SURVEYS"),
    ("AZIMUTH_FIELD", "Surveys: azimuth", "SURVEYS"),
    ("DIP_FIELD", "Surveys: dip", "SURVEYS"),
]


class DrillholeSamples(Algorithm):
    """Turns collar, survey and interval tables into 3D points, one at the middle of each interval.

    Holes follow the minimum-curvature path between surveys. A hole with no survey takes the azimuth
    and dip in the collar table, if it has them, and is otherwise vertical. Depths must be in the
    unit of the coordinates. Columns are found by their usual names; the log says which were used.

    Every interval is either output or listed with its reason. Composites average only what was
    assayed, so a gap never counts as zero.
    """

    TITLE = "Drillhole samples"
    TAGS = "desurvey,collar,survey,assay,composite,borehole,minimum curvature"

    def declare(self) -> list[Any]:
        return [
            p.source("COLLARS", "Collars", "One row per hole, with its position.", p.TABLES),
            p.source("INTERVALS", "Intervals", "Hole, from, to, and what was measured.", p.TABLES),
            p.source("SURVEYS", "Surveys", "Hole, depth, azimuth and dip.", p.TABLES, True),
            p.number(
                "COMPOSITE_LENGTH",
                "Composite length",
                "Combine intervals into pieces of this length. If empty or 0, they are kept.",
                minimum=0.0,
            ),
            p.crs("CRS of the collars", "For a collar table that has none of its own."),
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
            p.vector_output("OUTPUT", "Samples", "With x, y, z and length added.", p.POINTS),
            p.vector_output(
                "REJECTED", "Rejected intervals", "Each with its reason.", p.TABLES, True
            ),
        ]  # fmt: skip

    def execute(self, job: Job) -> None:
        holes, crs = _read_holes(job)
        table = NamedTable(job, "INTERVALS")
        keys = [
            table.find("INTERVAL_HOLE_FIELD", names.HOLE),
            table.find("FROM_FIELD", names.FROM),
            table.find("TO_FIELD", names.TO),
        ]
        labels = table.table.columns[keys[0]]
        intervals, reasons = holes.check(labels, *(table.numbers(key).values for key in keys[1:]))
        job.progress.advance(0.4)
        kept, numbers = reasons == "", table.row_numbers()
        for reason in np.unique(reasons[~kept]):
            rows = np.flatnonzero(reasons == reason)
            examples = listing((f"{numbers[row]} (hole {labels[row]})" for row in rows), 20)
            job.progress.warn(f"Left out {len(rows):,} intervals for {reason}: rows {examples}.")

        if job.optional_number("COMPOSITE_LENGTH"):
            samples = _composites(job, holes, intervals, table, keys, kept, crs)
        else:
            points = holes.midpoints(intervals)
            features = itertools.compress(table.features(), kept)
            columns = _positions(points, intervals, table.names)
            samples = extended_features(table.source, features, columns, points, crs)
        job.outputs.features("OUTPUT", samples)
        why = {
            names.free_name("row", table.names): numbers[~kept],
            names.free_name("reason", table.names): reasons[~kept],
        }
        rejected = itertools.compress(table.features(), ~kept)
        job.outputs.features("REJECTED", extended_features(table.source, rejected, why))


def _read_holes(job: Job) -> tuple[Drillholes, str]:
    from ...core.imputation.drillholes import Drillholes, Surveys

    collars = NamedTable(job, "COLLARS")
    labels = collars.table.columns[collars.find("COLLAR_HOLE_FIELD", names.HOLE)]
    points, _, crs = collars.locations(["X_FIELD", "Y_FIELD", "Z_FIELD"])
    if points.shape[1] == 2:
        job.progress.warn("The collars have no elevation (Z_FIELD), so all are placed at 0.")
        points = np.column_stack([points, np.zeros(len(points))])

    surveys = None
    if job.given("SURVEYS"):
        table = NamedTable(job, "SURVEYS")
        wanted = {
            "DEPTH_FIELD": names.DEPTH,
            "AZIMUTH_FIELD": names.AZIMUTH,
            "DIP_FIELD": names.DIP,
        }
        hole = table.table.columns[table.find("SURVEY_HOLE_FIELD", names.HOLE)]
        surveys = Surveys(hole, *(table.numbers(table.find(*e)).values for e in wanted.items()))
    angles = [collars.find("", usual, needed=False) for usual in (names.AZIMUTH, names.DIP)]
    planned = None
    if all(angles):
        planned = Surveys(
            labels, np.zeros(len(labels)), *(collars.numbers(a).values for a in angles)
        )
    crs = crs or job.crs("CRS")
    down = (0, 1, -1)[job.choice("DIP_SIGN")]
    return Drillholes(labels, points, surveys, planned, down, crs, job.progress), crs


def _positions(points: np.ndarray, intervals: Intervals, taken: list[str]) -> dict[str, np.ndarray]:
    columns = zip(("x", "y", "z", "length"), (*points.T, intervals.end - intervals.start))
    return {names.free_name(name, taken): values for name, values in columns}


def _composites(
    job: Job,
    holes: Drillholes,
    intervals: Intervals,
    table: NamedTable,
    keys: list[str],
    kept: np.ndarray,
    crs: str,
) -> Features:
    from ...core.imputation.drillholes import composite

    columns = {}
    for name, column in table.table.columns.items():
        if name in keys or name.lower() == "fid":
            continue
        if names.is_bookkeeping(name) or not as_measurements(column, []):
            columns[name] = column[kept].astype(object)
            continue
        numbers = table.numbers(name)
        if np.isfinite([numbers.below, numbers.above]).any():
            job.progress.warn(
                f"In composites of '{name}', a value below a limit counts as half of it, and one "
                "above a limit as the limit. To impute them instead, do not composite."
            )
        columns[name] = numbers.best_guess()[kept]
    pieces, combined = composite(
        intervals, columns, job.number("COMPOSITE_LENGTH"), job.number("MIN_COVERAGE")
    )
    for name in columns:
        if table.table.columns[name].dtype.kind == "f":
            combined[name] = combined[name].astype(float)
    points = holes.midpoints(pieces)
    located = dict(zip(keys, (holes.names[pieces.collar], pieces.start, pieces.end)))
    return table_features(
        {**located, **combined, **_positions(points, pieces, table.names)}, points, crs
    )
