"""Points that mark thousands, which only the rest of a table can tell from decimal points."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from typing import Callable

from .headers import LOOKED_AT, Row
from .numerals import marks_thousands, numeral


def pointed_thousands(rows: Callable[[], Iterable[Row]]) -> dict[int, str]:
    """The columns in which 1.005 is 1005, each with an example.

    There are some only if the table has decimal commas, and no point that must mark decimals.
    """
    top = itertools.chain.from_iterable(itertools.islice(rows(), LOOKED_AT))
    if not any("," in cell and _has_decimal_comma(_digits(cell)) for cell in top):
        return {}
    found: dict[int, str] = {}
    for row in rows():
        for column, cell in enumerate(row):
            if "." not in cell:
                continue
            if _is_grouped(digits := _digits(cell)):
                found.setdefault(column, cell)
            elif digits.count(".") == 1 and "," not in digits:
                return {}
    return found


def without_points(cell: str) -> str:
    return cell.replace(".", "") if _is_grouped(_digits(cell)) else cell


def _digits(cell: str) -> str:
    found = numeral(cell)
    return found.digits if found and not found.suffix else ""


def _is_grouped(digits: str) -> bool:
    return marks_thousands(digits.partition(",")[0], ".")


def _has_decimal_comma(digits: str) -> bool:
    _, _, fraction = digits.partition(",")
    return fraction.isdigit() and not marks_thousands(digits, ",")
