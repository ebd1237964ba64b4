"""A table as people save it, reduced to its header and its rows."""

from __future__ import annotations

import itertools
from collections import Counter, deque
from collections.abc import Iterator
from typing import Callable

from ..errors import VariolithError, listing
from ..progress import Progress
from .certificates import certificate_header
from .formulas import is_guarded, unguarded
from .headers import LOOKED_AT, HeaderRow, Row, filled, find_header, is_comment, is_total, width_of
from .numerals import is_number
from .thousands import pointed_thousands, without_points

MOST_COLUMNS = 10_000  # No assay table has more, and QGIS would take minutes to open it.


class Sheet:
    """``read`` yields all rows afresh at each call, so that a large table is never held.

    The ``header`` is given only by a format that declares it.
    """

    def __init__(
        self,
        name: str,
        read: Callable[[], Iterator[Row]],
        progress: Progress,
        header: HeaderRow | None = None,
    ) -> None:
        self.name, self._read, self._progress = name, read, progress
        top = list(itertools.islice(read(), LOOKED_AT))
        if (widest := max(map(width_of, top), default=0)) > MOST_COLUMNS:
            raise VariolithError(
                f"The table '{name}' has {widest:,} columns, but at most {MOST_COLUMNS:,} are "
                "read. Check that it is a table, with a line for each row."
            )
        header = header or certificate_header(top) or find_header(top)
        given = header.names if header else ("",) * widest
        self._width = max(width_of(given), min(len(given), widest))
        self._start = header.row + 1 + header.beneath if header else 0
        self.has_header = header is not None
        self.names = _distinct(list(map(unguarded, given[: self._width])))
        self.units = dict(zip(self.names, header.units if header else ()))
        self.notes: list[str] = []
        """How it differs from a plain table."""
        if header and header.row:
            self.notes.append(f"its header is row {header.row + 1}")
        if header and header.beneath == 1:
            self.notes.append(f"row {self._start} holds units")
        elif header and header.beneath:
            self.notes.append(
                f"rows {header.row + 2} to {self._start} hold units, methods or limits"
            )
        self._guarded = any(map(is_guarded, given))
        self._totals: list[int] = []
        self.count = self._survey()
        if self._guarded:
            self.notes.append("apostrophes keep text from being taken for formulas")
        self._grouped = pointed_thousands(self._cells)
        if self._grouped:
            self._report_thousands()

    def rows(self) -> Iterator[list[str]]:
        """Stripped, and as long as ``names``. Rows of blank cells stay, as they do in QGIS."""
        for cells in self._cells():
            for column in self._grouped:
                cells[column] = without_points(cells[column])
            yield list(map(unguarded, cells)) if self._guarded else cells

    def _report_thousands(self) -> None:
        self.notes.append("points mark thousands")
        if unsure := {self.names[k]: cell for k, cell in self._grouped.items() if "," not in cell}:
            example = next(iter(unsure.values()))
            self._progress.warn(
                f"The table '{self.name}' has decimal commas, so in {listing(unsure)} a number "
                f"such as {example} is read as {without_points(example)}. If those points mark "
                "decimals, write them as commas."
            )

    def _cells(self) -> Iterator[list[str]]:
        for number, row in self._body():
            if row and not (is_comment(row, self._width) or number in self._totals):
                cells = [cell.strip() for cell in row[: self._width]]
                yield cells + [""] * (self._width - len(cells))

    def _body(self) -> Iterator[tuple[int, Row]]:
        for number, row in itertools.islice(enumerate(self._read(), 1), self._start, None):
            if not number % 4096:
                self._progress.check()
            yield number, row

    def _survey(self) -> int:
        """Count the rows that have anything, and refuse one whose cells have slipped."""
        count, comments, overlong = 0, 0, 0
        last: deque[tuple[int, Row]] = deque(maxlen=4)
        for number, row in self._body():
            if is_comment(row, self._width):
                comments += 1
                continue
            if any(row) and (row[0].strip() or filled(row)):
                count += 1
                last.append((number, row))
            self._guarded |= "'" in "".join(row) and any(map(is_guarded, row))
            if len(row) > self._width and filled(extra := row[self._width :]):
                if any(map(is_number, extra)):
                    raise VariolithError(
                        f"Row {number:,} of the table '{self.name}' has {width_of(row)} cells, but "
                        f"its header has {self._width}. Name every column, and put quotes round "
                        "any text or decimal comma that holds the separator."
                    )
                overlong = overlong or number
        if overlong:
            self._progress.warn(
                f"In the table '{self.name}', text beyond the last column is left out, first in "
                f"row {overlong:,}. Text that holds the separator needs quotes."
            )
        if comments:
            self.notes.append(f"{comments:,} rows are comments or rules")
        while len(last) > 1 and is_total(last[-1][1]):
            self._totals.append(last.pop()[0])
            self.notes.append(f"row {self._totals[-1]:,} is a total")
        return count - len(self._totals)


def _distinct(names: Row) -> list[str]:
    """Names that differ only in case stay, as Co and CO may both be meant."""
    found: dict[str, None] = {}
    counts: Counter[str] = Counter()
    for number, name in enumerate(names, 1):
        wanted = free = name or f"field_{number}"
        while free in found:
            counts[wanted] += 1
            free = f"{wanted}{counts[wanted] + 1}"
        found[free] = None
    return list(found)
