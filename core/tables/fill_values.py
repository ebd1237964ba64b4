"""Numbers that stand for "missing" in a column or a raster that does not declare them.

A fill value is known by how it stands among the others: it is a spike that they do not lead up
to. So -9999 is a fill on land, and a depth in a trench.
"""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np

_NEAR = 0.02  # Of the code. Real values that reach it also lie this close to it.
_STEPS = 5  # Or this close, for a small code among whole numbers.
_BEYOND = 10  # So many times any other value, a number stands apart from them.
_IMPOSSIBLE = 1e20  # Such as ±3.4e38, Surfer's 1.70141e38, and 1e30.
_REPEATED = 3  # Fewer may be equal by chance.
_DEEPEST = 4  # Different codes at one end of the values.
# One digit over and over, as in -88, -999.25 and 99999. Not -55, which is a usual dip.
_DRAWN_OUT = re.compile(r"(-(77|88|99)|999|-([1-9])\3{2,}|([1-9])\4{3,})(\.(25|9+))?")


def fill_values(values: np.ndarray) -> list[float]:
    return [code for code in suspects(values) if is_fill(code, [values])]


def suspects(values: np.ndarray) -> list[float]:
    """What may be a fill in these values, or in a whole of which they are a piece. It is quick."""
    found: list[float] = []
    for extreme, inside in ((np.fmin, np.greater), (np.fmax, np.less)):
        code = float(extreme.reduce(values, axis=None, initial=0))
        if code < 0:  # Among signed values, a row of nines need not be the least.
            nines = (1.0 - 10**digits for digits in range(2, 7))
            found += [each for each in nines if code < each and (values == each).any()]
        for _ in range(_DEEPEST):
            if code > -_BEYOND and not _is_written_as_one(code):
                break
            rest = float(extreme.reduce(values, axis=None, initial=0, where=inside(values, code)))
            if not (_is_written_as_one(code) or code < _BEYOND * rest):
                break
            found, code = [*found, code], rest
    return list(dict.fromkeys(found))


def is_fill(code: float, pieces: Iterable[np.ndarray]) -> bool:
    """For one of the ``suspects``, given all the values."""
    if abs(code) >= _IMPOSSIBLE:
        return True
    count, near, low, high = 0, 0, np.inf, -np.inf
    for values in pieces:
        count += np.count_nonzero(values == code)
        near += np.count_nonzero(np.abs(values - code) <= max(_NEAR * abs(code), _STEPS))
        others = np.isfinite(values) & ~np.isin(values, [code, *_other_codes(values)])
        low, high = values.min(initial=low, where=others), values.max(initial=high, where=others)
    low, high = float(low), float(high)
    if not _is_written_as_one(code):
        return count >= _REPEATED and low >= 0 and 0 < _BEYOND * high < -code
    if low > high:
        return _is_usual(code)
    if code < 0 <= low or abs(code) > _BEYOND * max(-low, high):
        return bool(2 * count > near)
    # A dip may well be -88, and an assay 999. Only several with none beside them stand out.
    beyond = abs(code) > 2 * max(-low, high)
    return bool(count >= _REPEATED and 2 * count > near and (beyond or _is_usual(code))) or (
        code < 2 * low and _is_usual(code)
    )


def _other_codes(values: np.ndarray) -> list[float]:
    return [each for each in suspects(values) if _is_written_as_one(each)]


def _is_usual(code: float) -> bool:
    """Enough so to be a fill in the midst of the values."""
    return f"{abs(code):f}".startswith("99") or _ends_a_type(code)


def _is_written_as_one(code: float) -> bool:
    return (
        abs(code) >= _IMPOSSIBLE or _ends_a_type(code) or bool(_DRAWN_OUT.fullmatch(f"{code:.7g}"))
    )


def _ends_a_type(code: float) -> bool:
    """Of 16 or 32 bits, with or without a sign."""
    return any(0 <= 2**bits - abs(code) <= 1 for bits in (15, 16, 31, 32))
