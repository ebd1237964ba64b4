"""Which of a table's overlapping rows hold."""

from __future__ import annotations

import numpy as np

from .intervals import TOUCHING, Intervals

# An overlap is a rounding up to this share of the shorter row, and up to this length.
_ROUNDED_SHARE, _ROUNDED_LENGTH = 0.1, 0.1
_RESPLIT = 0.75  # Of a composite. Fewer splits may have been picked for their grade.


def settle_overlaps(every: Intervals, reasons: np.ndarray, blank: np.ndarray, trim: bool) -> None:
    """Give the rows that go their ``reasons``, and move the start of those that are trimmed.

    A ``blank`` row gives way to any other, and a composite to its re-splits. Otherwise the higher
    row holds. The lower keeps what it has alone if the overlap is a rounding, or with ``trim``.
    """
    if not trim:
        _yield_to_resplits(every, reasons, ~blank)
    _keep_higher(every, reasons, ~blank, trim)
    yielding = np.flatnonzero((reasons == "") & blank)
    others = every.take((reasons == "") & ~blank)
    reasons[yielding[others.overlapping(every.take(yielding))]] = "overlap"
    _keep_higher(every, reasons, blank, trim)


def _yield_to_resplits(every: Intervals, reasons: np.ndarray, among: np.ndarray) -> None:
    rows = np.flatnonzero((reasons == "") & among)
    rows = rows[every.take(rows).downhole()]
    own = every.take(rows)
    lengths = own.lengths
    slack = np.minimum(_ROUNDED_SHARE * lengths / 2, _ROUNDED_LENGTH)
    tops = own.collar + 1j * own.start
    first = np.searchsorted(tops, own.collar + 1j * (own.start - slack))
    last = np.searchsorted(tops, own.collar + 1j * (own.end - slack))
    for at in np.flatnonzero(last - first > 2):
        inner = own.take(np.arange(first[at], last[at]))
        shorter = inner.lengths < lengths[at] - slack[at]
        inner = inner.take(shorter & (inner.end <= own.end[at] + slack[at]))
        reached = np.append(own.start[at], np.maximum.accumulate(inner.end))[:-1]
        covered = np.maximum(inner.end - np.maximum(inner.start, reached), 0)
        if np.count_nonzero(covered) > 1 and covered.sum() >= _RESPLIT * lengths[at] - TOUCHING:
            reasons[rows[at]] = "re-split"


def _keep_higher(every: Intervals, reasons: np.ndarray, among: np.ndarray, trim: bool) -> None:
    good = np.flatnonzero((reasons == "") & among)
    hole, reached, above = -1, 0.0, 0.0
    for row in good[every.take(good).downhole()].tolist():
        start, end = every.start[row], every.end[row]
        if every.collar[row] == hole and start < reached - TOUCHING:
            rounding = min(_ROUNDED_SHARE * min(end - start, above), _ROUNDED_LENGTH) + TOUCHING
            if end < reached + TOUCHING or not (trim or reached - start <= rounding):
                reasons[row] = "overlap"
                continue
            every.start[row] = reached
        hole, reached, above = every.collar[row], end, end - start
