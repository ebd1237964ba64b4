"""Points that mark thousands, which only the rest of a table can tell from decimal points."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable
from typing import Callable

from .headers import LOOKED_AT, Row

_LEAD = r"[<>≤≥]? ?[-+]?"
_GROUPED = re.compile(_LEAD + r"[1-9]\d{0,2}(\.\d{3})+(,\d+)?")
_POINTED = re.compile(_LEAD + r"\d*\.\d+")
# Not 1,234, whose comma could mark thousands.
_DECIMAL_COMMA = re.compile(_LEAD + r"(?![1-9]\d{0,2},\d{3}$)[\d.]+,\d+")


def pointed_thousands(rows: Callable[[], Iterable[Row]]) -> dict[int, str]:
    """The columns in which 1.005 is 1005, each with an example.

    There are some only if the table has decimal commas, and no point that must mark decimals.
    """
    top = itertools.chain.from_iterable(itertools.islice(rows(), LOOKED_AT))
    if not any("," in cell and _DECIMAL_COMMA.fullmatch(cell) for cell in top):
        return {}
    found: dict[int, str] = {}
    for row in rows():
        for column, cell in enumerate(row):
            if "." not in cell:
                continue
            if _GROUPED.fullmatch(cell):
                found.setdefault(column, cell)
            elif _POINTED.fullmatch(cell):
                return {}
    return found


def without_points(cell: str) -> str:
    return cell.replace(".", "") if _GROUPED.fullmatch(cell) else cell
