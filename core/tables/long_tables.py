"""Tables with several rows for one sample: one for each analyte, or one for each method."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..classes import fold, label_of
from ..errors import VariolithError, listing
from ..progress import Progress
from ..runtime.memory import require_memory
from . import laboratory, names
from .numbers import Numbers, as_measurements
from .qualifiers import RESULTS, qualifiers_of

Columns = Mapping[str, np.ndarray]

_ANALYTES = (
    "element", "analyte", "analytename", "parameter", "param", "determinand", "chemicalname",
    "chemical", "constituent", "characteristicname", "compound", "substance", "variable", "metal",
    "eresname", "erescode", "gchmcode",
)  # fmt: skip
_UNITS = (
    "unit", "units", "uom", "resultunit", "resultunits", "resultmeasuremeasureunitcode", "eresruni",
    "gchmunit",
)  # fmt: skip
_WHEN = re.compile(
    r"(sampl(e|ed|ing)|collect(ed|ion)|activitystart)?(date|time|year)(time|sampled)?"
)
_MOST_ANALYTES = 1000  # With more, the column holds something else.


class Long(NamedTuple):
    """The columns of a table with a row for each analyte."""

    analyte: str
    result: str
    unit: str


class Gathered(NamedTuple):
    rows: np.ndarray
    """The first row of each sample."""
    columns: dict[str, np.ndarray]


def long_columns(fields: Sequence[str]) -> Long | None:
    """By their names alone."""
    found = Long(*(names.guess_column(fields, usual) for usual in (_ANALYTES, RESULTS, _UNITS)))
    return found if found.analyte and found.result else None


def find_long(columns: Columns) -> Long | None:
    """Also a column of any name that holds the names of elements."""
    found = long_columns(list(columns))
    if found and 1 < len(set(map(label_of, columns[found.analyte])) - {""}) <= _MOST_ANALYTES:
        return found
    others = [name for name in columns if not names.is_bookkeeping(name, list(columns))]
    for name in (each for each in others if columns[each].dtype == object):
        labels = set(columns[name]) - {None}
        if len(labels) > 1 and all(map(laboratory.is_analyte, labels)):
            results = [each for each in others if as_measurements(columns[each])]
            result = names.guess_column(results, RESULTS) or "".join(results) * (len(results) == 1)
            if result and not laboratory.is_assay_name(result):
                return Long(name, result, names.guess_column(columns, _UNITS))
    return None


def sample_keys(columns: Columns) -> list[str]:
    """What tells samples apart, beside their place: names that repeat, depths and dates."""
    usual = (*names.HOLE, *names.DEPTH, *names.TO, "sample", "station", "site", "location")
    return [
        name
        for name, column in columns.items()
        if (
            names.bare(name) in usual
            or names.is_identifier(name)
            or _WHEN.fullmatch(names.bare(name))
        )
        and len(set(map(label_of, column))) < len(column)
    ]


def require_one_analyte(analytes: np.ndarray, long: Long, table: str) -> None:
    if len(found := sorted(set(map(label_of, analytes)) - {""})) > 1:
        raise VariolithError(
            f"The table '{table}' has a row for each analyte, so '{long.result}' mixes "
            f"{listing(found, 4)}. Filter it to one value of '{long.analyte}', or give each a "
            "column with 'Import table'."
        )


def by_analyte(columns: Columns, keys: Sequence[str], long: Long, progress: Progress) -> Gathered:
    """A row for each sample that the ``keys`` tell apart, with a column for each analyte."""
    first, sample = _samples(columns, keys)
    labels = _labels(columns[long.analyte])
    units = _labels(columns[long.unit]) if long.unit else np.full(len(labels), "")
    own = [*long, *qualifiers_of(long.result, list(columns))]
    made = {
        name: column[first]
        for name, column in columns.items()
        if name in keys or (name not in own and _is_constant(column, first, sample))
    }
    if dropped := [name for name in columns if name not in (*made, *own)]:
        progress.info(
            f"These columns differ within a sample, and are left out: {listing(dropped)}."
        )
    spellings = {fold(each): each for each in reversed(labels.tolist()) if each}
    require_memory(100.0 * len(first) * len(spellings), "A column for each analyte", "Filter it.")
    folded, analytes, repeats = np.array(list(map(fold, labels))), [], 0
    for key, analyte in sorted(spellings.items()):
        for unit, rows, cells in _in_units(
            columns[long.result], np.flatnonzero(folded == key), units
        ):
            best, clashes = _best_rows(cells, sample[rows], len(first))
            analytes.append(name := names.free_name(_name(analyte, unit), list(made)))
            made[name], repeats = _at(cells, best), repeats + clashes
    progress.info(
        f"The table has a row for each '{long.analyte}'. It is read as {len(first):,} samples of "
        f"{listing(analytes, 20)}."
    )
    _warn_of_repeats(repeats, progress)
    return Gathered(first, made)


def by_method(
    columns: Columns, keys: Sequence[str], measured: Sequence[str], progress: Progress
) -> Gathered | None:
    """One row for those of a sample that complete each other. Mere repeats stay apart."""
    first, sample = _samples(columns, keys)
    if len(first) == len(sample) or not measured:
        return None
    ranks = np.array([_ranks(as_measurements(columns[name])) for name in measured])
    adding = (ranks < ranks[:, first[sample]]).any(axis=0) & (ranks[:, first[sample]] < 2).any(
        axis=0
    )
    if not adding.any():
        return None
    leader = np.where(adding, first[sample], np.arange(len(sample)))
    first, sample = np.unique(leader, return_inverse=True)
    made, repeats = {}, 0
    for name, column in columns.items():
        best, clashes = _best_rows(column, sample, len(first), name in measured)
        made[name], repeats = _at(column, best), repeats + clashes
        for flags in qualifiers_of(name, list(columns)) if name in measured else ():
            made[f"\0{flags}"] = _at(columns[flags], best)
    made = {name: made.get(f"\0{name}", made[name]) for name in columns}
    progress.info(
        f"{adding.sum():,} rows have the depths of another and add to its results, as those of a "
        "second method do. They are merged."
    )
    _warn_of_repeats(repeats, progress)
    return Gathered(first, made)


def _labels(column: np.ndarray) -> np.ndarray:
    return np.array([label_of(each) for each in column])


def _samples(columns: Columns, keys: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """The first row of each sample, in the table's order; and each row's sample."""
    seen: dict[tuple[object, ...], int] = {}
    cells = []
    for key in keys:
        named = names.bare(key) in names.HOLE or names.is_identifier(key)
        numbers = None if named else as_measurements(columns[key], negatives="signed")
        known = numbers is not None and not len(numbers.unreadable)
        cells.append(_labels(numbers.values if numbers and known else columns[key]).tolist())
    leaders = [seen.setdefault(each, row) for row, each in enumerate(zip(*cells))]
    return np.unique(leaders, return_inverse=True)


def _is_constant(column: np.ndarray, first: np.ndarray, sample: np.ndarray) -> bool:
    labels = _labels(column)
    return bool((labels == labels[first][sample]).all())


def _in_units(
    results: np.ndarray, rows: np.ndarray, units: np.ndarray
) -> list[tuple[str, np.ndarray, np.ndarray]]:
    """An analyte's unit, rows and cells: in its commonest unit, or else in each one apart."""
    kinds, counts = np.unique(units[rows], return_counts=True)
    sizes = np.array([laboratory.parts_per_million(kind) for kind in kinds])
    numbers = as_measurements(results[rows], negatives="signed") if len(kinds) > 1 else None
    if numbers is None or np.isnan(sizes).any():
        parts = [(kind, rows[units[rows] == kind]) for kind in kinds]
        return [(kind, own, results[own]) for kind, own in parts]
    factors = sizes[np.searchsorted(kinds, units[rows])] / sizes[counts.argmax()]
    cells = results[rows].astype(object)
    for side, values in (("", numbers.values), ("<", numbers.below), (">", numbers.above)):
        for at in np.flatnonzero(np.isfinite(values)).tolist():
            cells[at] = f"{side}{values[at] * factors[at]:.12g}"
    return [(kinds[counts.argmax()], rows, np.array([label_of(c) or None for c in cells], object))]


def _name(analyte: str, unit: str) -> str:
    word = "".join(
        filter(str.isalnum, unit.replace("%", "pct").replace("g/t", "gpt", unit == "g/t"))
    )
    return f"{analyte}_{word}" if word else analyte


def _ranks(numbers: Numbers | None) -> np.ndarray:
    """0 for a measured value, 1 for a bound, and 2 for nothing."""
    if numbers is None:
        return np.empty(0, np.int64)
    return np.isnan(numbers.values).astype(np.int64) + np.isnan(numbers.best_guess())


def _best_rows(
    cells: np.ndarray, sample: np.ndarray, count: int, measured: bool = True
) -> tuple[np.ndarray, int]:
    """Each sample's first measured cell, or else its first bound, or -1; and how many differ."""
    numbers = as_measurements(cells) if measured else None
    ranks = _ranks(numbers) if numbers else 2 * (_labels(cells) == "")
    order, best = np.lexsort((ranks, sample))[::-1], np.full(count, -1)
    best[sample[order]] = order
    if numbers is None:
        return best, 0
    values = numbers.values
    return best, int(np.sum(np.isfinite(values) & (values != values[best[sample]])))


def _at(cells: np.ndarray, rows: np.ndarray) -> np.ndarray:
    blank = np.array([math.nan if cells.dtype.kind in "fiu" else None])
    return np.append(cells, blank)[rows]


def _warn_of_repeats(count: int, progress: Progress) -> None:
    if count:
        progress.warn(
            f"{count:,} results repeat an analyte of their sample with another value. The first "
            "in the table holds, so put the better method first."
        )
