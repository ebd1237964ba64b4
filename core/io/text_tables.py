"""Delimited text, in any encoding and with any usual separator."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from ..errors import VariolithError
from ..progress import Progress
from ..runtime.memory import require_memory
from ..tables.code_pages import code_page_of, marked_encoding
from ..tables.headers import LOOKED_AT, Row, find_header, width_of
from ..tables.sheets import MOST_COLUMNS, Sheet
from .survey_formats import declared_sheet
from .text import LONGEST_LINE, first_bytes

ENDINGS = (".csv", ".tsv", ".psv", ".txt", ".tab", ".dat", ".xyz", ".las", ".ags")

_SEPARATORS = "\t;|, "
_DECLARED = re.compile(r'"?sep=(.)"?\1*(\r\n|\r|\n)', re.IGNORECASE)


def require_sane_start(path: Path) -> None:
    """Refuse at once what is no table, before anything tries to hold its header."""
    start = first_bytes(path)
    if start.startswith(b"LASF"):
        raise VariolithError(f"{path} is a point cloud, not a well log in LAS.")
    line = re.split(rb"[\r\n]", start, maxsplit=1)[0]
    if len(line) >= LONGEST_LINE or max(map(line.count, b"\t;|,")) > 2 * MOST_COLUMNS:
        raise VariolithError(
            f"The first line of {path} is too long for a table's header. Check that it is a table, "
            "with a line for each row."
        )


def encoding_of(data: bytes, table: str, given: str, remedy: str, progress: Progress) -> str:
    """Unicode if it plainly is, else what is ``given``, else a guess that the log reports."""
    if known := marked_encoding(data + b"\n\n") or given:
        return known
    try:
        name, word = code_page_of(data, table)
    except VariolithError as error:
        raise VariolithError(f"{error} {remedy}, or save it as 'CSV UTF-8'.") from None
    progress.info(f"The table '{table}' is read as {name}, as in '{word}'. If not: {remedy}.")
    return name


def read_bytes(path: Path) -> bytes:
    require_sane_start(path)
    require_memory(6.0 * path.stat().st_size, f"Reading {path.name}", "Split the table.")
    return path.read_bytes()


def text_sheet(
    data: bytes, table: str, encoding: str, progress: Progress, group: str = ""
) -> Sheet:
    """``group`` is the table to take from a file that holds several."""
    try:
        text = data.decode(encoding).lstrip("\ufeff").rstrip("\x1a")
    except LookupError:
        raise VariolithError(
            f"There is no encoding called '{encoding}'. Give one such as windows-1250."
        ) from None
    except UnicodeError as error:
        raise VariolithError(f"The table '{table}' is not in {encoding}: {error}.") from None
    if "\0" in text:
        raise VariolithError(f"'{table}' is not a text table: it holds binary data.")
    declared = _DECLARED.match(text)
    if declared:
        text = "\n" + text[declared.end() :]
    body = text.encode()
    del text

    def lines() -> Iterator[str]:
        return io.TextIOWrapper(io.BytesIO(body), "utf-8", newline="")

    if sheet := declared_sheet(lines, table, group, progress):
        return sheet
    top = list(itertools.islice(lines(), LOOKED_AT))
    separator = declared[1] if declared else _separator(top)

    def read() -> Iterator[Row]:
        try:
            yield from _split(lines(), separator)
        except csv.Error as error:
            raise VariolithError(
                f"The table '{table}' cannot be split into cells ({error}). Look for a quote that "
                "is never closed."
            ) from None

    sheet = Sheet(table, read, progress)
    if 2 * sum(line.count(separator + " ") for line in top) > "".join(top).count(separator):
        sheet.notes.append("spaces follow the separators")
    return sheet


def _split(lines: Iterable[str], separator: str) -> Iterator[Row]:
    """A quote that is still open at the end would have swallowed rows, and is an error."""
    end = "\ufffe"
    cleaned = map(str.strip, lines) if separator == " " else lines
    reader = csv.reader(itertools.chain(cleaned, [end]), delimiter=separator, skipinitialspace=True)
    for row in reader:
        if row and row[-1].endswith(end):
            if row != [end]:
                raise csv.Error("it ends within quotes")
        else:
            yield row


def _separator(lines: list[str]) -> str:
    """The first that cuts most lines, and a header, into the same number of cells."""

    def merit(separator: str) -> float:
        rows: list[Row] = []
        try:
            rows.extend(_split(lines, separator))
        except csv.Error:  # These lines may end in the midst of a cell.
            rows = rows or [[]]
        lengths = [len(row) for row in rows if width_of(row)]
        usual = Counter(lengths[len(lengths) // 2 :]).most_common(1)[0][0] if lengths else 0
        if usual < 2 or usual > MOST_COLUMNS:
            return 0.0
        header = find_header(rows)
        named = min(len(header.names) / usual, 1) if header else 0.5
        # A row of data that a remark cuts in two is no header: it is full of the true separator.
        others = sum(map("".join(header.names).count, _SEPARATORS.strip(" "))) if header else 0
        named *= min(usual / max(others, 1), 1)
        return named * sum(length > 1 for length in lengths) / len(lengths)

    merits = dict(zip(_SEPARATORS, map(merit, _SEPARATORS)))
    merits[" "] /= 2  # Spaces also stand in names, and after other separators.
    best = max(merits.values())
    return next(each for each, found in merits.items() if found >= 0.7 * best) if best else ","
