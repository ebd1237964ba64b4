"""Combining intervals into pieces of one length."""

from __future__ import annotations

import numpy as np

from ..classes import label_of
from ..errors import VariolithError
from ..intake import Column, TableLike, public
from ..runtime.memory import require_memory
from ..stats.arrays import first_of_each
from .intervals import Intervals, numbered

_MOST_CUTS = 120  # Of an interval, on average, in any but a small table. More is a slip.
_PURE = 0.9  # Of an assay's length on one side. Logs and assays often differ by a rounding.


@public()
def composite(
    intervals: Intervals,
    columns: TableLike,
    length: float,
    coverage: float = 0.5,
    breaks: Column | None = None,
) -> tuple[Intervals, dict[str, np.ndarray]]:
    """Cut each hole at multiples of ``length``, and combine the intervals within each piece.

    A column of numbers takes the length-weighted mean of what was measured, so a gap never counts
    as zero. Any other column takes the label that covers most, and a blank counts as a label. A
    composite spans only what was logged.

    Parameters
    ----------
    intervals
        Where the rows lie, as ``sample_holes`` gives them.
    columns
        By name, a value for each interval. Give numbers that are codes as a categorical column.
    length
        Of a composite.
    coverage
        A mean stays NaN if less than this share of the logged length was measured.
    breaks
        A label for each interval. Composites stop where it changes, and start afresh from there.

    Returns
    -------
    tuple
        The composites, and their columns by name.

    Examples
    --------
    >>> core = Intervals(np.zeros(4, int), np.arange(4.0), np.arange(4.0) + 1)
    >>> composite(core, {"Zn": [10, 10, 20, 4000]}, 4)[1]["Zn"]
    array([1010.])
    """
    run, origin = intervals.collar, np.zeros(len(intervals))
    if breaks is not None:
        run = intervals.runs(np.array([label_of(each) for each in breaks]))
        origin = intervals.start[first_of_each(run, intervals.start)][run]
    first = np.floor((intervals.start - origin) / length + 1e-9)
    pieces = np.maximum(np.ceil((intervals.end - origin) / length - 1e-9) - first, 1)
    if pieces.sum() > _MOST_CUTS * max(len(intervals), _MOST_CUTS * 100):
        raise VariolithError(
            f"Composites of {length:g} would cut the core into {pieces.sum():,.0f} pieces. "
            "Increase COMPOSITE_LENGTH."
        )
    require_memory(
        pieces.sum() * (100 + 16 * len(columns)), "Compositing", "Increase COMPOSITE_LENGTH."
    )
    source, place = numbered(pieces.astype(np.int64))
    number = first[source] + place
    top = np.maximum(origin[source] + number * length, intervals.start[source])
    bottom = np.minimum(origin[source] + (number + 1) * length, intervals.end[source])
    keys = run[source] * (number.max() + 1) + number
    _, leader, group = np.unique(keys, return_index=True, return_inverse=True)
    start, end = np.full(len(leader), np.inf), np.zeros(len(leader))
    np.minimum.at(start, group, top)
    np.maximum.at(end, group, bottom)

    thickness, combined = bottom - top, {}
    for name, column in columns.items():
        values = column[source]
        if column.dtype.kind in "iuf":
            measured = np.bincount(group, thickness * np.isfinite(values))
            enough = (measured > 0) & (
                measured >= (coverage - 1e-9) * np.bincount(group, thickness)
            )
            sums = np.bincount(group, thickness * np.nan_to_num(values))
            combined[name] = sums / np.where(enough, measured, np.nan)
        else:
            combined[name] = _longest(values, group, thickness)
    return Intervals(intervals.collar[source][leader], start, end), combined


def _longest(labels: np.ndarray, group: np.ndarray, thickness: np.ndarray) -> np.ndarray:
    texts, codes = np.unique([label_of(each) for each in labels], return_inverse=True)
    _, example, pair = np.unique(group * len(texts) + codes, return_index=True, return_inverse=True)
    covered = np.bincount(pair, thickness).round(6)
    return labels[example[first_of_each(group[example], -covered, texts[codes[example]] == "")]]


def usual_length(lengths: np.ndarray) -> float:
    """A round composite length that splits at most a quarter of these assays."""
    wanted = 0.97 * np.quantile(lengths, 0.75)  # Five feet are then 1.5 m, and not 2.
    power = 10 ** np.floor(np.log10(wanted))
    return float(
        power * next(each for each in (1, 1.5, 2, 2.5, 3, 4, 5, 6, 10) if each * power >= wanted)
    )


def mixed_pieces(intervals: Intervals, rows: np.ndarray, breaks: np.ndarray) -> np.ndarray:
    """Flags for the pieces whose assay is partly of other rock. ``rows`` are the assays, or -1.

    In a bed with no assay of its own, one that lies mostly in it is kept all the same.
    """
    run = intervals.runs(np.array([label_of(each) for each in breaks]))
    side = np.unique((rows + 1) * (run.max() + 1) + run, return_inverse=True)[1]
    own, whole = (np.bincount(each, intervals.lengths)[each] for each in (side, rows + 1))
    pure = (rows >= 0) & (own >= _PURE * whole)
    best_there_is = (np.bincount(run, pure) == 0)[run] & (2 * own >= whole)
    return np.asarray((rows >= 0) & ~pure & ~best_there_is)
