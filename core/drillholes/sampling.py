"""One table of samples from the assays, the core that has none, and the logs."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..classes import class_label, fold, label_of
from ..errors import VariolithError, listing
from ..intake import public
from ..progress import Progress
from ..tables.columns import as_column, as_numbers
from .assay_checks import check_assays
from .checks import check_depths
from .findings import Check, Finding, findings_table, note
from .intervals import Intervals
from .paths import Drillholes
from .spots import THICKNESS
from .wedges import check_twins, shared_depths

_MUCH_UNSAMPLED = 0.1  # If it is barren, leaving out this share overstates the grade by as much.
_LEFT_OUT = "The row is left out. Correct it."
_MOST_PIECES = 1_500_000  # In metres, more core than the largest deposits leave unassayed.
_MOST_FIELDS = 8  # More names would bury the message.


@dataclass(frozen=True)
class IntervalTable:
    """Assays or a log."""

    holes: np.ndarray
    start: np.ndarray
    end: np.ndarray
    numbers: Mapping[str, np.ndarray] = field(default_factory=dict)
    """What was measured, with NaN for gaps."""
    labels: Mapping[str, np.ndarray] = field(default_factory=dict)
    """Rock types and the like."""
    name: str = "intervals"

    def __post_init__(self) -> None:
        vars(self).update(
            {name: as_column(getattr(self, name)) for name in ("holes", "start", "end")},
            numbers={name: as_numbers(each) for name, each in self.numbers.items()},
            labels={name: as_column(each) for name, each in self.labels.items()},
        )


@dataclass(frozen=True)
class Cover:
    """The core to leave out."""

    depth: float = 0.0
    """Everything above this depth."""
    units: Sequence[str] = ()
    """These logged units, wherever they are."""
    first_units: Sequence[str] = ()
    """Everything above the first of these units, and so all of a hole that has none."""


@dataclass(frozen=True)
class HoleSamples:
    """The outcome of ``sample_holes``."""

    intervals: Intervals
    """In the table's order if they are its own; else by hole and depth."""
    rows: np.ndarray
    """Each one's row in the assay table, or -1 for core that has none."""
    log_rows: list[np.ndarray]
    """The same for each log."""
    reasons: np.ndarray
    """For each row of the assay table: why it is left out, or ""."""
    depths: np.ndarray
    """How deep each collar's hole is known to go, or 0."""
    rebuilt: bool
    """Whether intervals may have been added or cut."""
    findings: Sequence[Finding] = ()
    """Of the audit of all the tables."""

    def findings_table(self) -> dict[str, np.ndarray]:
        """The findings as columns: hole, from, to, check, detail and remedy."""
        return findings_table(self.findings)


@public("drillholesamples")
def sample_holes(
    holes: Drillholes,
    assays: IntervalTable,
    logs: Sequence[IntervalTable] = (),
    *,
    unsampled: bool = False,
    piece_length: float = 0.0,
    cover: Cover | None = None,
    unit: str = "",
    progress: Progress | None = None,
) -> HoleSamples:
    """Cut the assays at the logs' contacts, leave out the cover, and account for all the core.

    A hole is as deep as its collar says, or its deepest interval or log. If every row ends where it
    starts, the rows are readings at single depths. The tables are audited on the way.

    Parameters
    ----------
    holes, assays, logs
        The paths, and the tables of intervals along them.
    unsampled
        Whether core that has no row gets rows.
    piece_length
        Blank stretches are then split into pieces about this long; by default, the median assay's.
    cover
        The core to leave out.
    unit
        The name of the depths' unit, for messages.
    progress
        Takes the progress and the log, and can cancel.

    Returns
    -------
    HoleSamples
        The intervals, with the row that each has in the assays and in every log; and the findings.

    Examples
    --------
    >>> holes = Drillholes(["A"], [(0, 0, 100)], depths=[3])
    >>> assays = IntervalTable(["A"], [1], [2], {"Zn": [4.2]})
    >>> sample_holes(holes, assays, unsampled=True).rows.tolist()
    [-1, 0, -1]
    """
    progress, cover, count = progress or Progress(), cover or Cover(), len(holes.names)
    blank = np.isnan(list(assays.numbers.values())).all(axis=0) if assays.numbers else None
    start, end = as_numbers(assays.start), as_numbers(assays.end)
    spots = np.array_equal(start, end, equal_nan=True)
    own, reasons = holes.check(assays.holes, start, end + THICKNESS * spots, blank)
    tables = [_Placed(assays, own, np.flatnonzero(reasons == ""), reasons)]
    if trimmed := np.count_nonzero(own.start != start[reasons == ""]):
        progress.info(
            f"{trimmed:,} intervals overlap the one above by a rounding, and start at its end."
        )
    tables += [_placed_log(holes, log, progress) for log in logs]
    reached = np.max([each.intervals.deepest(count) for each in tables], axis=0)
    depths = np.fmax(holes.depths, reached)
    findings = _audit(holes, tables, reached, progress)

    core = own.joined(_own_core(holes, own.uncovered(depths), depths, unit, progress))
    core = core.take(core.downhole())
    for log in (each.intervals for each in tables[1:]):
        core = core.cut(np.tile(log.collar, 2), np.append(log.start, log.end))
    core = _without_cover(core, tables, cover, holes.names, unit, progress)
    rows = tables[0].rows_at(core)
    if (rows < 0).all():
        raise VariolithError(
            "The cover takes every interval. Check COVER_DEPTH, EXCLUDED_UNITS and FIRST_UNITS."
        )
    reasons[np.setdiff1d(tables[0].rows, rows)] = "cover"

    known = {name: np.isfinite(at_rows(each, rows)) for name, each in assays.numbers.items()}
    assayed = np.any(list(known.values()), axis=0) if known else rows >= 0
    if spots:
        unused = " They have no length, so no unsampled core is added." * unsampled
        progress.info(f"The rows are readings at single depths.{unused}")
        unsampled = False
    else:
        _account(core, rows, assayed, known, unsampled, unit, progress)
        _name_unassayed(holes, depths, own.deepest(count), unsampled, progress)
    rebuilt = bool(unsampled or logs or cover != Cover())
    if unsampled:
        core = _split_blanks(core, assayed, piece_length, unit, progress)
    else:
        core = core.take(rows >= 0) if rebuilt else own
    rows, *log_rows = (each.rows_at(core) for each in tables)
    core = replace(core, end=core.start) if spots else core
    return HoleSamples(core, rows, log_rows, reasons, depths, rebuilt, findings)


def at_rows(column: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """A column's cells, with NaN or None where a row is -1."""
    if column.dtype.kind == "f":
        return np.append(column, np.nan)[rows]
    return np.append(column.astype(object), np.array([None]))[rows]


@dataclass(frozen=True)
class _Placed:
    """A table with its usable intervals, and the rows that they are."""

    table: IntervalTable
    intervals: Intervals
    rows: np.ndarray
    reasons: np.ndarray
    """For each row of the table: why it is not among them, or ""."""

    def left_out(self) -> Iterator[Finding]:
        for row in np.flatnonzero(self.reasons != "").tolist():
            reason, table = self.reasons[row], self.table
            remedy = "The finer rows stand for it." if reason == "re-split" else _LEFT_OUT
            depths = as_numbers([table.start[row], table.end[row]]).tolist()
            check = Check(reason, "", remedy, is_usual=reason == "re-split")
            yield Finding(label_of(table.holes[row]), check, f"in '{table.name}'", *depths)

    def rows_at(self, core: Intervals) -> np.ndarray:
        return np.append(self.rows, -1)[self.intervals.holding(core)]


def _audit(
    holes: Drillholes, tables: list[_Placed], reached: np.ndarray, progress: Progress
) -> list[Finding]:
    assays, depths = tables[0], np.fmax(holes.depths, reached)
    numbers = {name: each[assays.rows] for name, each in assays.table.numbers.items()}
    found = itertools.chain(
        check_depths(holes.names, holes.depths, reached),
        holes.check_ends(np.where(np.isnan(holes.depths), np.nan, depths)),
        check_twins(holes, depths, assays.intervals),
        check_assays(holes.names, assays.intervals, numbers),
    )
    left_out = (finding for each in tables for finding in each.left_out())
    return [*holes.findings, *note(found, progress), *left_out]


def _placed_log(holes: Drillholes, log: IntervalTable, progress: Progress) -> _Placed:
    try:
        intervals, reasons = holes.check(log.holes, log.start, log.end, trim=True)
    except VariolithError as error:
        raise VariolithError(f"In the log '{log.name}': {error}") from None
    for reason in np.unique(reasons[reasons != ""]):
        names = list(dict.fromkeys(map(label_of, log.holes[reasons == reason])))
        progress.warn(
            f"Left out {np.sum(reasons == reason):,} rows of '{log.name}' for {reason}, in holes "
            f"{listing(names, 20)}."
        )
    rows = np.flatnonzero(reasons == "")
    if len(trimmed := np.unique(intervals.collar[intervals.start != log.start[rows]])):
        progress.warn(
            f"Rows of '{log.name}' overlap in holes {listing(holes.names[trimmed], 20)}. The "
            "higher row holds there."
        )
    return _Placed(log, intervals, rows, reasons)


def _own_core(
    holes: Drillholes, blank: Intervals, depths: np.ndarray, unit: str, progress: Progress
) -> Intervals:
    """The core that has no row, less what a wedge shares with its parent."""
    if not (len(blank) and (shared := shared_depths(holes, depths)).any()):
        return blank
    blank = blank.cut(np.flatnonzero(shared), shared[shared > 0])
    repeated = (blank.start + blank.end) / 2 < shared[blank.collar]
    if repeated.any():
        progress.info(
            f"{_length(blank.lengths[repeated].sum(), unit)} without a row are not counted, since "
            "these wedges share them with their parents: "
            f"{listing(holes.names[np.unique(blank.collar[repeated])], 20)}."
        )
    return blank.take(~repeated)


def _without_cover(
    core: Intervals,
    tables: list[_Placed],
    cover: Cover,
    names: np.ndarray,
    unit: str,
    progress: Progress,
) -> Intervals:
    if cover == Cover():
        return core
    core = core.cut(np.arange(len(names)), np.full(len(names), cover.depth))
    tops = np.zeros(len(names))
    if cover.first_units:
        first = core.take(_logged_as(core, tables, cover.first_units, "FIRST_UNITS"))
        tops[:] = np.inf
        np.minimum.at(tops, first.collar, first.start)
        if len(never := np.unique(core.collar[np.isinf(tops[core.collar])])):
            progress.warn(
                f"These holes never meet {listing(cover.first_units)}, and are left out whole: "
                f"{listing(names[never], 20)}."
            )
    covered = (core.start + core.end) / 2 < np.maximum(tops, cover.depth)[core.collar]
    covered |= _logged_as(core, tables, cover.units, "EXCLUDED_UNITS")
    progress.info(f"Left out {_length(core.lengths[covered].sum(), unit)} of cover.")
    return core.take(~covered)


def _logged_as(
    core: Intervals, tables: list[_Placed], units: Sequence[str], parameter: str
) -> np.ndarray:
    """Flags for the core that any column of labels calls one of these units."""
    flags, wanted = np.zeros(len(core), bool), {fold(class_label(each)): each for each in units}
    seen: dict[str, str] = {}
    for each in tables if units else ():
        rows = each.rows_at(core)
        for column in each.table.labels.values():
            texts, inverse = np.unique([label_of(cell) for cell in column], return_inverse=True)
            keys = [fold(class_label(text)) for text in texts]
            seen = {**dict(zip(keys, texts)), **seen}
            flags |= np.append(np.isin(keys, list(wanted))[inverse], False)[rows]
    if unknown := [f"'{name}'" for key, name in wanted.items() if key not in seen]:
        raise VariolithError(
            f"{parameter} names {listing(unknown)}, which no table logs. The labels are "
            f"{listing(filter(None, seen.values()), 20) or 'none; give a table of them in LOGS'}."
        )
    return flags


def _split_blanks(
    core: Intervals, assayed: np.ndarray, length: float, unit: str, progress: Progress
) -> Intervals:
    length = length or float(np.median(core.lengths[assayed] if assayed.any() else core.lengths))
    counts = np.where(assayed, 1, np.maximum(np.round(core.lengths / length), 1))
    if counts.sum() > max(_MOST_PIECES, 10 * len(core)):
        raise VariolithError(
            f"In pieces of {_length(length, unit)}, the unassayed core would be "
            f"{counts.sum():,.0f} rows. Increase PIECE_LENGTH or COMPOSITE_LENGTH, and check "
            "the holes' depths."
        )
    progress.info(
        f"The core with no assay is {counts[~assayed].sum():,.0f} rows of about "
        f"{_length(length, unit)}."
    )
    return core.split(counts.astype(np.int64))


def _account(
    core: Intervals,
    rows: np.ndarray,
    assayed: np.ndarray,
    known: dict[str, np.ndarray],
    unsampled: bool,
    unit: str,
    progress: Progress,
) -> None:
    lengths = core.lengths
    total, rowless, blank = lengths.sum(), lengths[rows < 0].sum(), lengths[~assayed].sum()
    text = (
        f"{_length(rowless, '')} of {_length(total, unit)} drilled have no row. With the blank "
        f"rows, {_length(blank, unit)} ({100 * blank / total:.0f} %) have no assay."
    )
    if not unsampled and rowless > _MUCH_UNSAMPLED * total:
        progress.warn(
            f"{text} Core that looked barren is often not assayed, so the rest overstates the "
            "grade. Set UNSAMPLED to add it as rows, and impute them."
        )
    else:
        progress.info(text)
    if len(known) > 1:
        each = (f"{name} {_length(lengths[~flags].sum(), unit)}" for name, flags in known.items())
        progress.info(f"Length with no assay, by field: {listing(each, _MOST_FIELDS)}.")


def _name_unassayed(
    holes: Drillholes,
    depths: np.ndarray,
    assayed_to: np.ndarray,
    unsampled: bool,
    progress: Progress,
) -> None:
    unknown = holes.usable & np.isnan(holes.depths)
    if unknown.any():
        empty = np.sum(unknown & (depths == 0))
        progress.info(
            f"The collar table gives no depth for {unknown.sum():,} holes, so each ends at its "
            "last interval or log." + f" {empty:,} have none, and are not counted." * bool(empty)
        )
    barren = holes.names[(depths > 0) & (assayed_to == 0)]
    if unsampled and len(barren):
        progress.warn(
            f"These holes have no assay rows, and are added whole as unsampled core: "
            f"{listing(barren, 20)}. Take out of the collars any that are planned or still at the "
            "laboratory."
        )


def _length(value: float, unit: str) -> str:
    return f"{value:,.0f} {unit}".strip() if value >= 100 else f"{value:.3g} {unit}".strip()
