"""Reading the collar, survey, assay and log tables of ``drillholesamples``."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.drillholes import Drillholes, IntervalTable, Surveys
from ...core.drillholes.checks import check_lengths
from ...core.drillholes.units import Units, are_from_vertical
from ...core.tables import long_tables, names
from ...core.tables.laboratory import warn_of_zeros
from ...core.tables.numbers import Numbers, as_measurements
from ...core.tables.qualifiers import flag_columns
from ..adapters.job import Job
from .columns import NamedTable

_KEYS = names.HOLE, names.FROM, names.TO
_LENGTHS = "length", "thickness", "interval"


@dataclass(frozen=True)
class Database:
    holes: Drillholes
    crs: str
    unit: str
    """Of the depths: m, ft, cm and so on, or ""."""
    source: NamedTable
    keys: list[str]
    """The interval table's hole, from and to columns."""
    measured: dict[str, Numbers]
    assays: IntervalTable
    logs: list[IntervalTable]

    @property
    def has_spots(self) -> bool:
        return np.array_equal(self.assays.start, self.assays.end, equal_nan=True)


def read_database(job: Job) -> Database:
    collars, source = NamedTable(job, "COLLARS"), NamedTable(job, "INTERVALS")
    surveys = NamedTable(job, "SURVEYS") if job.given("SURVEYS") else None
    logs = [NamedTable(job, key) for key in job.layers.several.get("LOGS", [])]

    labels = collars.labels(collars.find("COLLAR_HOLE_FIELD", names.HOLE))
    points, axes, crs = collars.locations(["X_FIELD", "Y_FIELD", "Z_FIELD"])
    crs = crs or job.crs("CRS")
    keys = _keys(job, source)
    log_keys = [_log_keys(log, keys) for log in logs]
    for table, own in ((source, keys), *zip(logs, log_keys)):
        _gather(job, table, own)
    bottom = collars.find("HOLE_DEPTH_FIELD", names.HOLE_DEPTH, needed=False)
    if bottom and not (
        job.given("HOLE_DEPTH_FIELD") or as_measurements(collars.table.columns[bottom])
    ):
        bottom = ""
    station = surveys.find("DEPTH_FIELD", names.DEPTH) if surveys else ""
    given = ("", "m", "ft")[job.choice("DEPTH_UNIT")]
    deep = [(collars, bottom), (surveys, station), *zip(logs, (each[1] for each in log_keys))]
    others = [table.with_unit(name) for table, name in deep if table and name]
    ends, axes = list(map(source.with_unit, keys[1:])), list(map(collars.with_unit, axes))
    units = Units.of(ends, others, list(filter(None, axes[:2])), crs, given, job.progress)

    if not np.isfinite(points[:, 2:]).any():
        job.progress.warn("The collars have no elevation (Z_FIELD), so all are placed at 0.")
        points = np.column_stack([points[:, :2], np.zeros(len(points))])
    points[:, 2] = units.as_heights(points[:, 2], axes[2], job.progress)
    surveyed = planned = None
    if surveys:
        hole = surveys.labels(surveys.find("SURVEY_HOLE_FIELD", names.HOLE))
        angles = [
            surveys.find("AZIMUTH_FIELD", names.AZIMUTH),
            surveys.find("DIP_FIELD", names.DIP),
        ]
        depths = units.as_depths(surveys.positions(station), surveys.with_unit(station))
        surveyed = _surveys(job, surveys, hole, depths, *angles)
    angles = [collars.find("", usual, needed=False) for usual in (names.AZIMUTH, names.DIP)]
    if all(angles):
        planned = _surveys(job, collars, labels, np.zeros(len(labels)), *angles)
    elif not surveys:
        _warn_of_unused_angles(job, source)
    holes = Drillholes(
        labels,
        points,
        surveyed,
        planned,
        (0, 1, -1)[job.choice("DIP_SIGN")],
        crs,
        job.progress,
        depths=units.as_depths(collars.positions(bottom), collars.with_unit(bottom))
        if bottom
        else None,
        depth_unit=units.depth_in_plan,
    )

    measured = _measurements(source, keys)
    warn_of_zeros({name: each.values for name, each in measured.items()}, job.progress)
    assays = _interval_table(source, keys, measured, units)
    if units.depth and not given and not any(map(names.length_unit, ends)):
        check_lengths(assays.end - assays.start, units.depth, job.progress)
    tables = [
        _interval_table(log, each, _measurements(log, each), units)
        for log, each in zip(logs, log_keys)
    ]
    return Database(holes, crs, units.depth, source, keys, measured, assays, tables)


def _keys(job: Job, table: NamedTable) -> list[str]:
    """Hole, from and to. Readings at single depths have one column for both."""
    hole = table.find("INTERVAL_HOLE_FIELD", names.HOLE)
    ended = job.given("TO_FIELD") or names.guess_column(table.names, (*names.TO, *_LENGTHS))
    usual = ("top", *names.SPOT_DEPTH)
    if not ended and names.bare(depth := table.find("FROM_FIELD", usual, needed=False)) in usual:
        return [hole, depth, depth]
    return [hole, table.find("FROM_FIELD", names.FROM), table.find("TO_FIELD", names.TO)]


def _gather(job: Job, table: NamedTable, keys: list[str]) -> None:
    """Leave one row for each interval of a table that has one for each analyte or method."""
    columns, keys = table.table.columns, list(dict.fromkeys(keys))
    if long := long_tables.find_long(columns):
        table.reshape(*long_tables.by_analyte(columns, keys, long, job.progress))
    elif merged := long_tables.by_method(columns, keys, _measured(table, keys), job.progress):
        table.reshape(*merged)


def _log_keys(log: NamedTable, keys: list[str]) -> list[str]:
    """A log's columns are named like the assays', or else in a usual way."""
    own = keys if keys[1] != keys[2] else [keys[0], "from", "to"]
    return [log.find("", (names.bare(key), *usual)) for key, usual in zip(own, _KEYS)]


def _surveys(
    job: Job, table: NamedTable, holes: np.ndarray, depths: np.ndarray, azimuth: str, dip: str
) -> Surveys:
    dips, choice = table.positions(dip), job.choice("DIP_FROM")
    vertical = choice == 2 if choice else are_from_vertical(dips, dip, job.progress)
    return Surveys(holes, depths, table.positions(azimuth), dips, vertical)


def _warn_of_unused_angles(job: Job, intervals: NamedTable) -> None:
    azimuth, dip = (names.guess_column(intervals.names, own) for own in (names.AZIMUTH, names.DIP))
    if azimuth and dip:
        job.progress.warn(
            f"The intervals have '{azimuth}' and '{dip}', which are not used. If those are the "
            "holes' directions, give that table as SURVEYS too."
        )


def _measured(table: NamedTable, keys: list[str]) -> list[str]:
    flags = flag_columns(table.table.columns, table.names)
    return [
        name
        for name, column in table.table.columns.items()
        if name not in (*keys, *flags)
        and not names.is_bookkeeping(name, table.names)
        and as_measurements(column, name=name)
    ]


def _measurements(table: NamedTable, keys: list[str]) -> dict[str, Numbers]:
    return {name: table.numbers(name) for name in _measured(table, keys)}


def _interval_table(
    table: NamedTable, keys: list[str], measured: dict[str, Numbers], units: Units
) -> IntervalTable:
    columns = table.table.columns
    start, end = (units.as_depths(table.positions(key), table.with_unit(key)) for key in keys[1:])
    numbers = {name: each.best_guess() for name, each in measured.items()}
    # A qualifier is in its number already, and would be untrue of a composite.
    flags = flag_columns(columns, measured)
    labels = {
        name: column
        for name, column in columns.items()
        if name not in (*keys, *measured, *flags) and name.lower() != "fid"
    }
    return IntervalTable(table.labels(keys[0]), start, end, numbers, labels, table.table.name)
