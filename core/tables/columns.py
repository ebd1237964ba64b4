"""Columns as callers hold them, turned into plain arrays. pandas is never imported for it."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np

from ..classes import is_missing


def is_series(value: object) -> bool:
    """Also an index, or an array of one of pandas' own types."""
    return hasattr(value, "isna") and hasattr(value, "to_numpy") and not is_table(value)


def is_table(value: object) -> bool:
    return hasattr(value, "columns") and hasattr(value, "iloc")


def as_column(values: Any) -> np.ndarray:
    """By position, with NaN for missing numbers and None for missing labels.

    Missing are ``None``, ``pd.NA``, and whatever lies under a mask. Numbers count as labels in a
    categorical column, and in a numpy array of objects.
    """
    if np.ma.isMaskedArray(values):
        if not np.ma.is_masked(values):
            return np.asarray(values)
        if values.dtype.kind in "biuf":
            return np.asarray(np.ma.filled(values.astype(float), np.nan))
        values = np.where(values.mask, np.array(None), values.data.astype(object))
    coded = getattr(getattr(values, "dtype", None), "name", "") == "category"
    column = np.asarray(values.astype(object) if coded else values)
    if column.dtype != object:
        return column
    cells = [None if is_missing(cell) else cell for cell in column.flat]
    numeric = all(cell is None or isinstance(cell, (numbers.Real, np.bool_)) for cell in cells)
    numeric &= not (coded or isinstance(values, np.ndarray))
    return np.array(cells, float if numeric else object).reshape(column.shape)


def as_numbers(values: Any) -> np.ndarray:
    return np.asarray(as_column(values), float)
