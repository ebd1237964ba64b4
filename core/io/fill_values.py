"""Numbers that stand for no data in a raster that does not declare them."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

# Rows of nines, and the ends of the integer types.
_USUAL = (-999, -9999, -99999, -999999, -32767, -32768, 32767, 65535, -(2**31), 2**31 - 1)
_IMPOSSIBLE = 1e29  # Such as ±3.4e38, Surfer's 1.70141e38, and 1e30.
_NEAR = 0.02  # Of the code. Real values that reach it also lie this close to it.


def suspects(values: np.ndarray) -> list[float]:
    """The usual codes, and the impossibly large numbers, that are among these values."""
    low = np.fmin.reduce(values, axis=None, initial=0)
    high = np.fmax.reduce(values, axis=None, initial=0)
    found = [float(code) for code in _USUAL if low <= code <= high and (values == code).any()]
    if max(-low, high) > _IMPOSSIBLE:
        found += np.unique(values[np.abs(values) > _IMPOSSIBLE])[:10].tolist()
    return found


def is_fill(code: float, pieces: Iterable[np.ndarray]) -> bool:
    """Whether more cells hold the code than lie near it. The sea is 9,999 m deep in places."""
    excess = 0
    for values in pieces:
        near = np.count_nonzero(np.abs(values - code) <= _NEAR * abs(code))
        excess += 2 * np.count_nonzero(values == code) - near
    return excess > 0
