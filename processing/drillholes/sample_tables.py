"""The layers that ``drillholesamples`` writes."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from qgis.core import QgsFeature, QgsFields, QgsGeometry, QgsLineString, QgsWkbTypes

from ...core.classes import fold
from ...core.drillholes import HoleSamples, Intervals, composite
from ...core.drillholes.compositing import mixed_pieces
from ...core.drillholes.sampling import at_rows
from ...core.errors import VariolithError, listing
from ...core.tables.names import HOLE_DIRECTION, free_name
from ...core.tables.numbers import as_measurements
from ..adapters.crs import crs_of
from ..adapters.features import (
    Features,
    attribute_rows,
    extended_features,
    field_for,
    point_shapes,
    point_type,
    shape_features,
    table_features,
)
from ..adapters.job import Job
from .database import Database

_SLIGHT = 0.01  # Of the metal. Non-detects that hold less cannot move a total.


def interval_points(job: Job, database: Database, samples: HoleSamples) -> Features:
    """A point for each interval, with the attributes of the row that it comes from."""
    source, intervals = database.source, samples.intervals
    points = database.holes.midpoints(intervals)
    logged = [
        (name, at_rows(column, rows))
        for log, rows in zip(database.logs, samples.log_rows)
        for name, column in {**log.labels, **log.numbers}.items()
    ]
    added = _added(job, database, points, intervals, logged, samples.rows < 0, source.names)
    if not samples.rebuilt:
        features = itertools.compress(source.features(), samples.reasons == "")
        return extended_features(source.source, features, added, points, database.crs)

    replaced = _places(database, intervals)
    replaced.update(dict.fromkeys(_length_columns(database), intervals.lengths))
    fields = QgsFields()
    for field in source.source.fields():
        name = field.name()
        fields.append(field_for(name, replaced[name]) if name in replaced else field)
    for name, values in added.items():
        fields.append(field_for(name, values))
    places = [source.names.index(name) for name in replaced]

    def rows() -> Iterator[Any]:
        stored = [*(each.attributes() for each in source.features()), [None] * len(source.names)]
        changes, more = attribute_rows(replaced.values()), attribute_rows(added.values())
        for row, shape in zip(samples.rows.tolist(), point_shapes(points)):
            attributes = stored[row] + next(more)
            for place, value in zip(places, next(changes)):
                attributes[place] = value
            feature = QgsFeature(fields)
            feature.setAttributes(attributes)
            feature.setGeometry(shape)
            yield feature

    return Features(fields, point_type(points), crs_of(database.crs), rows())


def composite_points(length: float, job: Job, database: Database, samples: HoleSamples) -> Features:
    source, assays = database.source, database.assays
    for name, numbers in database.measured.items():
        if np.isfinite([numbers.below, numbers.above]).any():
            at_stake = np.nansum(numbers.below) / 2 > _SLIGHT * np.nansum(numbers.best_guess())
            matters = at_stake or np.isfinite(numbers.above).any()
            (job.progress.warn if matters else job.progress.info)(
                f"In composites of '{name}', a value below a limit counts as half of it, and one "
                "above a limit as the limit. To impute them instead, do not composite."
            )
    tables = [(assays, samples.rows), *zip(database.logs, samples.log_rows)]
    columns: dict[str, np.ndarray] = {}
    codes = []
    for table, rows in tables:
        own = {**table.labels, **table.numbers}
        for origin in [name for name in source.names if name in own] if table is assays else own:
            name = origin if table is assays else free_name(origin, [*source.names, *columns])
            columns[name] = at_rows(own[origin], rows)
            # Codes stored as numbers take the one that covers most, as labels do.
            codes += [name] * (origin in table.labels and columns[name].dtype.kind == "f")
    breaks = _breaks(job.text("BREAK_FIELD"), columns)
    if breaks is not None and job.flag("WHOLE_ASSAYS"):
        mixed = mixed_pieces(samples.intervals, samples.rows, breaks)
        columns.update(
            {n: np.where(mixed, np.nan, columns[n]) for n in assays.numbers if n not in codes}
        )
        crossing = len(np.setdiff1d(samples.rows[mixed], samples.rows[~mixed]))
        job.progress.info(f"{crossing:,} assays cross a contact, and are left out as mixed rock.")
    pieces, combined = composite(
        samples.intervals,
        {**columns, **{name: columns[name].astype(object) for name in codes}},
        length,
        job.number("MIN_COVERAGE"),
        breaks,
    )
    combined.update({name: combined[name].astype(float) for name in codes})
    combined.update(dict.fromkeys(_length_columns(database), pieces.lengths))
    points = database.holes.midpoints(pieces)
    rowless = np.ones(len(pieces), bool)
    parts = samples.intervals.take(samples.rows >= 0).cut(pieces.collar, pieces.start)
    rowless[pieces.holding(parts)] = False
    added = _added(job, database, points, pieces, [], rowless, [*source.names, *columns])
    return table_features({**_places(database, pieces), **combined, **added}, points, database.crs)


def _breaks(field: str, columns: dict[str, np.ndarray]) -> np.ndarray | None:
    if not field:
        return None
    found = [name for name in columns if name == field] or [
        name for name in columns if fold(name) == fold(field)
    ]
    if not found:
        raise VariolithError(
            f"Neither the intervals nor the logs have a column '{field}' (BREAK_FIELD). They have "
            f"{listing(columns, 20)}."
        )
    return columns[found[0]]


def rejected_rows(database: Database, samples: HoleSamples) -> Features:
    source, left_out = database.source, samples.reasons != ""
    why = {
        free_name("row", source.names): source.row_numbers()[left_out],
        free_name("reason", source.names): samples.reasons[left_out],
    }
    return extended_features(source.source, itertools.compress(source.features(), left_out), why)


def trace_lines(database: Database, samples: HoleSamples) -> Features:
    names, depths, lines = zip(*database.holes.traces(samples.depths))
    shapes = (QgsGeometry(QgsLineString(*line.T.tolist())) for line in lines)
    columns = {"hole": np.array(names), "depth": np.array(depths)}
    return shape_features(columns, shapes, QgsWkbTypes.Type.LineStringZ, database.crs)


def _places(database: Database, intervals: Intervals) -> dict[str, np.ndarray]:
    hole = database.holes.names[intervals.collar]
    return dict(zip(database.keys, (hole, intervals.start, intervals.end)))


def _length_columns(database: Database) -> list[str]:
    """The table's own columns that are To minus From, which a cut would make untrue."""
    lengths, found = database.assays.end - database.assays.start, []
    for name, column in database.assays.labels.items():
        numbers = name.lower().startswith(("len", "thick")) and as_measurements(column)
        if numbers and np.isclose(numbers.values, lengths, atol=0.011).mean() > 0.95:
            found.append(name)
    return found


def _added(
    job: Job,
    database: Database,
    points: np.ndarray,
    intervals: Intervals,
    logged: list[tuple[str, np.ndarray]],
    rowless: np.ndarray,
    taken: list[str],
) -> dict[str, np.ndarray]:
    wanted = [*zip(("x", "y", "z", "length"), (*points.T, intervals.lengths)), *logged]
    wanted += [("unsampled", rowless)] * job.flag("UNSAMPLED")
    wanted += zip(HOLE_DIRECTION, database.holes.angles(intervals).T)
    columns: dict[str, np.ndarray] = {}
    for name, values in wanted:
        columns[free_name(name, [*taken, *columns])] = values
    return columns
