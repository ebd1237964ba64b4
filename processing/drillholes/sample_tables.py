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
from ...core.io.table_faults import require_decoded
from ...core.tables.names import HOLE_DIRECTION, free_name
from ...core.tables.numbers import as_measurements
from ..adapters.crs import crs_of
from ..adapters.features import (
    Features,
    attribute_rows,
    extended_features,
    field_for,
    is_keyed,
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
    replaced, flags = _as_numbers(job, database, samples.rows)
    added = _added(
        job, database, points, intervals, [*flags, *logged], samples.rows < 0, source.names
    )
    places = {
        **_places(database, intervals),
        **dict.fromkeys(_length_columns(database), intervals.lengths),
    }
    for name, values in places.items():
        stored = source.table.columns[name]
        changed = name != database.keys[0] and not np.array_equal(stored[samples.rows], values)
        if samples.rebuilt or (changed and (name in database.keys or stored.dtype == object)):
            replaced[name] = values
    fields = QgsFields()
    for field in source.source.fields():
        name = field.name()
        fields.append(field_for(name, replaced[name]) if name in replaced else field)
    for name, values in added.items():
        fields.append(field_for(name, values))
    columns = [source.names.index(name) for name in replaced]

    def rows() -> Iterator[Any]:
        stored = [*(each.attributes() for each in source.features()), [None] * len(source.names)]
        changes, more = attribute_rows(replaced.values()), attribute_rows(added.values())
        for row, shape in zip(samples.rows.tolist(), point_shapes(points)):
            attributes = stored[row] + next(more)
            for place, value in zip(columns, next(changes, ())):
                attributes[place] = value
            feature = QgsFeature(fields)
            feature.setAttributes(attributes)
            feature.setGeometry(shape)
            yield feature

    keyed = not samples.rebuilt and is_keyed(source.source)
    return Features(fields, point_type(points), crs_of(database.crs), rows(), keyed)


def _as_numbers(
    job: Job, database: Database, rows: np.ndarray
) -> tuple[dict[str, np.ndarray], list[tuple[str, np.ndarray]]]:
    """The assays that are stored as text, and a column of < and > for each that has bounds."""
    source, numbers, flags = database.source, {}, []
    longest = job.outputs.longest_field_name("OUTPUT")
    for name, read in database.measured.items():
        if source.source.fields().field(name).isNumeric():
            continue
        sides = np.select([np.isfinite(read.below), np.isfinite(read.above)], ["<", ">"], "")
        coded = bool((sides != "").any())
        # The codes stay as text in a database's own text field, and where the name is too long.
        if coded and not (source.is_untyped and len(name.encode()) + 2 <= longest):
            continue
        numbers[name] = at_rows(np.fmin(read.values, np.fmin(read.below, read.above)), rows)
        if coded:
            cells = np.where(sides == "", np.array(None), sides.astype(object))
            flags.append((f"{name}_qual"[:longest], at_rows(cells, rows)))
    return numbers, flags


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
        if count := len(np.setdiff1d(samples.rows[mixed], samples.rows[~mixed])):
            job.progress.info(f"{count:,} assays cross a contact, and are left out as mixed rock.")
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
    require_decoded(field, set(columns[found[0]]))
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
    if database.keys[1] == database.keys[2]:
        depths = {"from": intervals.start, "to": intervals.end} if intervals.lengths.any() else {}
        middles = (intervals.start + intervals.end) / 2
        return {database.keys[0]: hole, database.keys[1]: middles, **depths}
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
