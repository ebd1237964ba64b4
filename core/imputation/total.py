"""Keeping the sum of fields that are parts of a whole."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..errors import VariolithError, listing
from .variable import Variable

_TOLERANCE = 0.05  # Laboratory totals stray by a percent or two.


def check_total(variables: Sequence[Variable], total: float) -> None:
    """Refuse a total that the complete rows do not keep."""
    table, names = np.column_stack([each.values for each in variables]), [v.name for v in variables]
    if len(variables) < 2 or not total > 0 or (table < 0).any():
        raise VariolithError("TOTAL must be positive, and needs two or more fields that are too.")
    sums = np.column_stack([each.best_guess() for each in variables]).sum(axis=1)
    sums = sums[np.isfinite(sums)]
    if len(sums) and abs(np.median(sums) / total - 1) > _TOLERANCE:
        raise VariolithError(
            f"Where all are measured, {listing(names)} sum to about {np.median(sums):.4g}, but "
            f"TOTAL is {total:g}. Put every part of the whole in FIELDS, or leave TOTAL empty."
        )


def keep_total(variables: Sequence[Variable], draws: Sequence[np.ndarray], total: float) -> int:
    """Scale each row's draws, within their bounds, to what its measured parts leave.

    ``draws`` are each field's ``[unmeasured row, scenario]``, and are changed in place. Returns
    the number of rows with a gap whose other parts leave no room.
    """
    rows = ~np.all([each.measured for each in variables], axis=0)
    table, below, above = (
        np.column_stack([getattr(each, part)[rows] for each in variables])
        for part in ("values", "below", "above")
    )
    unknown, left = np.isnan(table), total - np.nansum(table, axis=1)
    low, high = np.nan_to_num(above), np.where(unknown, np.nan_to_num(below, nan=np.inf), 0)
    gapped = (unknown & np.isnan(below)).any(axis=1)
    # What rounding leaves of the total says nothing of a trace under its limit.
    free = gapped | ((left > 0) & (left <= high.sum(axis=1)))
    for scenario in range(draws[0].shape[1]):
        parts = np.zeros(table.shape)
        for k, each in enumerate(draws):
            parts[unknown[:, k], k] = np.maximum(each[:, scenario], 1e-12 * total)
        scaled = _closed(parts, low, high, left)
        for k, each in enumerate(draws):
            each[free[unknown[:, k]], scenario] = scaled[free & unknown[:, k], k]
    return int(np.sum(gapped & (left < low.sum(axis=1) - 1e-9 * total)))


def _closed(parts: np.ndarray, low: np.ndarray, high: np.ndarray, sums: np.ndarray) -> np.ndarray:
    """A part that meets its bound stays there, and the others share the rest."""
    held = np.zeros(parts.shape, bool)
    for _ in range(parts.shape[1]):
        loose, fixed = (np.where(flags, parts, 0).sum(axis=1) for flags in (~held, held))
        factor = np.maximum(sums - fixed, 0) / np.where(loose > 0, loose, 1)
        wanted = np.where(held, parts, parts * factor[:, np.newaxis])
        parts = np.clip(wanted, low, high)
        held |= parts != wanted
    return parts
