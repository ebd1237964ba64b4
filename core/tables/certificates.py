"""The header of a laboratory's certificate: rows of methods, elements, units and limits."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import Callable

from .headers import HeaderRow, Row, filled, is_unit
from .laboratory import is_analyte
from .numerals import is_number

_LOOKED_AT = 60  # Rows. No laboratory's title block is longer.
_LIMITS = re.compile(r".*(detect|limit).*|[lmu]?dl|ld|lo[dqr]|rl|upper|lower", re.IGNORECASE)
_METHODS = re.compile(r".*(method|scheme|analysis|package|digest|finish).*", re.IGNORECASE)
_ELEMENTS = re.compile(r"(analyte|element|parameter|determinand)s?( symbol)?:?|", re.IGNORECASE)


def certificate_header(rows: Sequence[Row]) -> HeaderRow | None:
    """None unless a row of elements has rows of methods or limits beside it, or repeats a name."""
    top = [[cell.strip() for cell in row] for row in rows[:_LOOKED_AT]]
    at = next((k for k, row in enumerate(top) if _mostly(row, is_analyte)), None)
    if at is None or any(map(is_number, top[at])):
        return None
    names = top[at]
    columns = [k for k, cell in enumerate(names) if is_analyte(cell)]
    beneath = []
    for row in top[at + 1 :]:
        if not (
            _mostly(row, is_unit) or _is_labelled(row, columns[0]) or not filled(row[columns[0] :])
        ):
            break
        beneath.append(row)
    while beneath and not filled(beneath[-1][columns[0] :]) and not _is_footing(beneath[-1]):
        beneath.pop()  # A sample with no results.
    above = [row for row in top[max(at - 2, 0) : at] if _covers(row, columns)]
    units = next((row for row in [*beneath, *above] if _mostly(row, is_unit)), [])
    methods = [row for row in [*above, *beneath] if row is not units and _covers(row, columns)]
    methods = [row for row in methods if not any(map(is_number, row))]
    repeated = len({names[k] for k in columns}) < len(columns)
    if not units or not (above or repeated or len(beneath) > 1):
        return None
    units = [cell if is_unit(cell) else "" for cell in units]
    if _ELEMENTS.fullmatch(names[0]):
        names[0] = "Sample"
    for parts in (units, *methods):
        counts = Counter(names)
        names = [
            f"{name} ({part})" if counts[name] > 1 and name and part else name
            for name, part in zip(names, [*parts, *[""] * len(names)])
        ]
    return HeaderRow(at, tuple(names), tuple(units), len(beneath))


def _mostly(row: Row, test: Callable[[str], bool]) -> bool:
    """Of its cells after the first, which labels the row."""
    cells = list(filter(None, row[1:]))
    return 2 * sum(map(test, cells)) >= max(len(cells), 1)


def _is_labelled(row: Row, first: int) -> bool:
    return any(_LIMITS.fullmatch(cell) or _METHODS.fullmatch(cell) for cell in row[:first])


def _is_footing(row: Row) -> bool:
    """A row that only heads the column of samples."""
    return any(re.fullmatch(r"samples?( ?(id|no|name|type))?", c, re.IGNORECASE) for c in row)


def _covers(row: Row, columns: list[int]) -> bool:
    return len(row) > columns[-1] and all(row[k] for k in columns)
