"""Slips in assays: grades that cannot be, runs that were copied, and a hole in another unit."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from ..tables.laboratory import is_assay_name, parts_per_million
from .findings import WEDGE, Check, Finding, are_related
from .intervals import Intervals, by_collar

IMPOSSIBLE = Check(
    "impossible grade",
    "These holes have grades above 100 %",
    "They are used as they are. Correct them, or add a code to NODATA_VALUES.",
)
COPIED = Check(
    "copied assays",
    "These holes repeat a run of assays from elsewhere",
    "They are used as they are. Check them against the certificates.",
)
OTHER_UNIT = Check(
    "another unit",
    "These holes seem to have assays in another unit",
    "They are used as they are. Convert them.",
)

_WHOLE = 1.02e6  # In ppm. A total of oxides may pass 100 % by a little.
_RUN = 8  # Equal assays in a row, of which all but two differ from each other.
_CHANCE = 1e-3  # That any two runs of the table are as alike by chance.
_UNIT_STEP = 300  # Units differ by 1,000 or 10,000, and holes by far less.
_GAP = 30  # From the nearest other hole. Ore and barren holes have others between them.
_FEWEST = 5  # Assays that show a hole's level.


def check_assays(
    names: np.ndarray, intervals: Intervals, numbers: Mapping[str, np.ndarray]
) -> Iterator[Finding]:
    """``names`` are the collars', and ``numbers`` have a value for each interval."""
    order, copied = intervals.downhole(), set()
    for field, column in numbers.items():
        rows = order[np.isfinite(column[order])]
        own, values = intervals.take(rows), column[rows]
        shifted = list(_other_units(field, names, own, values)) if is_assay_name(field) else []
        yield from shifted
        excused = np.isin(names, [each.hole for each in shifted])[own.collar]
        excused |= "recov" in field.lower()  # Of core, or of a laboratory's spike.
        for at in np.flatnonzero((values > _WHOLE / parts_per_million(field)) & ~excused):
            detail = f"{field} is {values[at]:,.6g} at {own.start[at]:g}"
            yield Finding(
                str(names[own.collar[at]]), IMPOSSIBLE, detail, own.start[at], own.end[at]
            )
        for each in _copies(field, names, own, values):
            if (each.hole, each.detail.split()[-1]) not in copied:
                copied.add((each.hole, each.detail.split()[-1]))
                yield each


def _other_units(
    field: str, names: np.ndarray, own: Intervals, values: np.ndarray
) -> Iterator[Finding]:
    """Holes on the far side of a gap between the holes' medians, which few assays cross."""
    own, values = own.take(values > 0), values[values > 0]
    holes = {hole: values[rows] for hole, rows in by_collar(own.collar)}
    # Barren holes that are mostly at a detection limit have no level of their own.
    varied = {
        hole: each
        for hole, each in holes.items()
        if len(each) >= _FEWEST and np.quantile(each, 0.75) > each.min()
    }
    if len(varied) < 3:
        return
    ranked = sorted(varied, key=lambda hole: np.median(varied[hole]))
    medians = np.array([np.median(varied[hole]) for hole in ranked])
    split = int(np.argmax(medians[1:] / medians[:-1])) + 1
    low, high = (
        np.concatenate([varied[k] for k in part]) for part in (ranked[:split], ranked[split:])
    )
    ratio, few_high = np.median(high) / np.median(low), 2 * split >= len(ranked)
    # The few must lie beyond nearly all of the others: a hole through ore does not.
    upper, lower = (0.25, 0.99) if few_high else (0.02, 0.9)
    parted = np.quantile(high, upper) > np.quantile(low, lower)
    if ratio > _UNIT_STEP and medians[split] > _GAP * medians[split - 1] and parted:
        way = "higher" if few_high else "lower"
        detail = f"{field} is about {float(f'{ratio:.1g}'):,.0f} times {way}"
        for hole in ranked[split:] if few_high else ranked[:split]:
            yield Finding(str(names[hole]), OTHER_UNIT, detail)


def _copies(field: str, names: np.ndarray, own: Intervals, values: np.ndarray) -> Iterator[Finding]:
    if len(values) < 2 * _RUN:
        return
    _, codes, counts = np.unique(values, return_inverse=True, return_counts=True)
    runs = np.lib.stride_tricks.sliding_window_view(codes, _RUN)
    varied = np.count_nonzero(np.diff(np.sort(runs, axis=1), axis=1), axis=1) >= _RUN - 3
    chances = np.exp(np.convolve(np.log(counts[codes] / len(codes)), np.ones(_RUN), "valid"))
    whole = own.collar[: 1 - _RUN] == own.collar[_RUN - 1 :]
    starts = np.flatnonzero(varied & whole & (chances * len(runs) ** 2 < _CHANCE))
    if not len(starts):
        return
    _, first, same = np.unique(runs[starts], axis=0, return_index=True, return_inverse=True)
    origins = starts[first][same.ravel()]
    starts, origins = starts[origins + _RUN <= starts], origins[origins + _RUN <= starts]
    for hole, members in by_collar(own.collar[starts]):
        covered = np.unique(starts[members, np.newaxis] + np.arange(_RUN))
        name, source = names[[hole, own.collar[origins[members[0]]]]].tolist()
        related = are_related(name, source)
        detail = f"{len(covered):,} assays of {field} are those of {source}"
        yield Finding(
            name, WEDGE if related else COPIED, detail, own.start[covered[0]], own.end[covered[-1]]
        )
