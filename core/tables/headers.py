"""Finding a table's header under its titles, and the row of units under the header."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from .numerals import is_number

Row = Sequence[str]

LOOKED_AT = 1000
"""The rows among which the header is sought."""

_DATE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}.*")
_RULE = re.compile(r"\s*[-=_*`~–][-=_*`~–\s]*|```\w+")
_TOTAL = re.compile(
    r"((grand|sub) ?)?(totals?|totale|sum(me|a)?|somme|mean|average):?", re.IGNORECASE
)
_UNIT = re.compile(
    r"[(\[]?(k?m|[cm]m|ft|feet|met(er|re)s?|m\s?(asl|rl)|deg(rees?)?|[°º]c?|(wt\.?\s?)?%|pct|"
    r"pp[mbt]|g?pt|opt|gpt|k?g|([mµuk]?g|oz|t|lbs?)/\w+[³3]?|[mµu]?s/c?m|nt|mgal|bq/\w+)[)\]]?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class HeaderRow:
    row: int
    """Counted from 0."""
    names: tuple[str, ...]
    units: tuple[str, ...] = ()
    """From a row of their own, if there is one."""
    beneath: int = 0
    """The rows between it and the data."""


def is_unit(cell: str) -> bool:
    return bool(_UNIT.fullmatch(cell.strip()))


def is_comment(row: Row, width: int) -> bool:
    """Or a ruled line. A hole may be called #12, but then its row is full, and has numbers."""
    if not row or row[0][:1].isalnum():
        return False
    if _RULE.fullmatch("".join(row)):
        return True
    if not row[0].lstrip().startswith(("#", "//")):
        return False
    return 2 * filled(row) <= width or not any(map(is_number, row[1:]))


def is_total(row: Row) -> bool:
    return bool(_TOTAL.fullmatch(next((cell.strip() for cell in row if cell.strip()), "")))


def filled(row: Row) -> int:
    return sum(bool(cell.strip()) for cell in row)


def width_of(row: Row) -> int:
    """Up to its last cell that is not blank."""
    return next((len(row) - back for back, c in enumerate(reversed(row)) if c.strip()), 0)


def find_header(rows: Sequence[Row]) -> HeaderRow | None:
    """The first row with about as many names as any above the numbers; None if they come first."""
    used = sorted(filter(None, map(width_of, rows[len(rows) // 2 :] or rows))) or [0]
    width, start = used[len(used) // 2], _first_numbers(rows)
    scores = [_names_in(row, width) for row in rows[: max(start, 1)]]
    if not any(scores):
        return None
    at = next(at for at, score in enumerate(scores) if score >= 0.75 * max(scores))
    # A comment may have as many commas as the header.
    rivals = (k for k in range(at, len(scores)) if scores[k] >= scores[at] and _is_plain(rows[k]))
    at = next(rivals, at)
    names = [" ".join(cell.split()) for cell in rows[at]]
    if len(names[0]) > 1 and is_comment(rows[at], 0):
        names[0] = names[0].lstrip("#/ ") or names[0]
    below = [cell.strip() for cell in rows[at + 1]] if at + 1 < len(rows) else []
    units = tuple(below) if _are_units(below, rows[at + 2 :]) else ()
    return HeaderRow(at, tuple(names), units, bool(units))


def _is_plain(row: Row) -> bool:
    return not row[0].lstrip().startswith(("# ", "//"))


def _names_in(row: Row, width: int) -> int:
    """Columns may be named by numbers, such as years, so long as the first are not."""
    cells = [cell.strip() for cell in row if cell.strip()]
    if any(cell.endswith(":") for cell in cells):
        return 1
    names = {cell for cell in cells if not (is_number(cell) or _DATE.fullmatch(cell))}
    return len(cells) if len(names) >= 2 and len(cells) >= width else len(names)


def _first_numbers(rows: Sequence[Row]) -> int:
    """The first row that has numbers in most of the columns where the later rows have them."""
    later = [row for row in rows[len(rows) // 2 :] if filled(row)][:50]
    columns = [
        column
        for column in range(max(map(len, later), default=0))
        if 2 * sum(column < len(row) and is_number(row[column]) for row in later) > len(later)
    ]
    for at, row in enumerate(rows):
        numbers = sum(column < len(row) and is_number(row[column]) for column in columns)
        if 2 * numbers > len(columns) and not row[0].strip().endswith(":"):
            return at
    return len(rows) - 1


def _are_units(row: Row, rest: Sequence[Row]) -> bool:
    """Units stand over numbers. Other cells may say anything but a number."""
    over_numbers = [
        cell
        for column, cell in enumerate(row)
        if cell.strip("-–") and any(column < len(r) and is_number(r[column]) for r in rest[:50])
    ]
    known = sum(map(is_unit, over_numbers))
    return bool(known) and 2 * known >= len(over_numbers) and not any(map(is_number, row))
