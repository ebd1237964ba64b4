"""Tables of well logs (LAS), ground investigations (AGS4) and surveys (Geosoft XYZ)."""

from __future__ import annotations

import csv
import itertools
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Callable

from ..errors import VariolithError, listing
from ..progress import Progress
from ..tables.headers import LOOKED_AT, HeaderRow, Row
from ..tables.numerals import is_number
from ..tables.sheets import Sheet

Lines = Callable[[], Iterator[str]]

_LAS_ITEM = re.compile(r"\s*([^.]*)\.(\S*)(.*)")
_LINE_MARK = re.compile(r"(line|tie|trend|base|test|random|special)\s+\S+", re.IGNORECASE)
# Laboratories fill either of these columns. The first is the one that is read.
_AGS_SPARES = ("ERES_RTXT", "ERES_RVAL"), ("ERES_NAME", "ERES_CODE")
_AGS_LISTS = ("PROJ", "TRAN", "ABBR", "DICT", "FILE", "TYPE", "UNIT")  # They hold no ground.


def declared_sheet(lines: Lines, table: str, group: str, progress: Progress) -> Sheet | None:
    """None if the text is in none of these formats. ``group`` is the table to take from AGS."""
    top = [line.strip() for line in itertools.islice(lines(), LOOKED_AT) if line.strip()]
    first = next((line for line in top if not line.startswith("#")), "")
    if re.match(r"~[vwcpoa]", first, re.IGNORECASE):
        return _las(lines, table, progress)
    if re.match(r'"?GROUP"?,"?\w{4}\b', first):
        return _ags(lines, table, group, progress)
    if first.startswith('"**'):
        raise VariolithError(f"The table '{table}' is in AGS 3. Convert it to AGS4.")
    heading = [line for line in top if line.startswith("/")]
    data = next((line for line in top if not line.startswith("/")), "")
    if _LINE_MARK.fullmatch(data) and any(is_number(line.split()[0]) for line in top):
        return _xyz(lines, table, top, progress)
    if heading and not heading[-1].startswith("//") and is_number("".join(_words(data)[:1])):
        return _xyz(lines, table, top, progress)
    return None


def _sheet(
    table: str, kind: str, header: HeaderRow, rows: Callable[[], Iterable[Row]], progress: Progress
) -> Sheet:
    sheet = Sheet(table, lambda: itertools.chain([header.names], rows()), progress, header)
    sheet.notes.insert(0, f"the format is {kind}")
    return sheet


def _las(lines: Lines, table: str, progress: Progress) -> Sheet:
    section, curves, facts, start = "", [], {}, 0
    for number, line in enumerate(lines(), 1):
        if line.lstrip().startswith("~"):
            section = line.strip()[1:2].upper()
        if section == "A":
            start = number
            break
        item = None if line.lstrip().startswith(("#", "~")) else _LAS_ITEM.match(line)
        if item and section == "C":
            curves.append((item[1].strip(), "ft" if item[2].upper() == "F" else item[2].strip(":")))
        elif item and section in ("V", "W"):
            value, _, remark = item[3].rpartition(":") if ":" in item[3] else (item[3], "", "")
            facts[item[1].strip().upper()] = value.strip() or item[2].strip(":"), remark.strip()
    version, null, well = (facts.get(key, ("", "")) for key in ("VERS", "NULL", "WELL"))
    if version[0].startswith("3"):
        raise VariolithError(f"The log '{table}' is in LAS 3. Export it as LAS 2.0.")
    if not (start and curves):
        raise VariolithError(f"The LAS file '{table}' lacks its ~Curve or its ~ASCII section.")
    # Version 1.2 writes the well's name after the colon.
    name = well[version[0].startswith("1") and bool(well[1])] or table
    wrapped, missing = facts.get("WRAP", "N")[0].upper().startswith("Y"), _as_float(null[0])

    def rows() -> Iterator[Row]:
        cells: list[str] = []
        for number, line in itertools.islice(enumerate(lines(), 1), start, None):
            cells += [] if line.lstrip().startswith("#") else _words(line)
            if len(cells) == len(curves):
                yield [*("" if _as_float(cell) == missing else cell for cell in cells), name]
                cells = []
            elif len(cells) > len(curves) or (cells and not wrapped):
                raise VariolithError(
                    f"Line {number:,} of the LAS file '{table}' has {len(cells)} values, but there "
                    f"are {len(curves)} curves."
                )
        if cells:
            raise VariolithError(f"The LAS file '{table}' ends within a row. It may be truncated.")

    names, units = zip(*curves)
    return _sheet(table, "LAS", HeaderRow(0, (*names, "WELL"), units), rows, progress)


def _ags(lines: Lines, table: str, wanted: str, progress: Progress) -> Sheet:
    groups: dict[str, dict[str, list[Row]]] = {}
    own: dict[str, list[Row]] = {}
    try:
        for cells in filter(None, csv.reader(lines(), skipinitialspace=True)):
            row = [cell.strip() for cell in cells]
            if row[0] == "GROUP" and len(row) > 1:
                own = groups.setdefault(row[1].upper(), {})
            own.setdefault(row[0], []).append(row[1:])
    except csv.Error as error:
        raise VariolithError(
            f"The AGS file '{table}' cannot be split into cells ({error})."
        ) from None
    held = [name for name, own in groups.items() if "DATA" in own and "HEADING" in own]
    ground = [name for name in held if name not in _AGS_LISTS]
    group = wanted.upper() or ("LOCA" if "LOCA" in ground else "".join(ground[:1]))
    if group not in held:
        raise VariolithError(
            f"The AGS file '{table}' has no rows in a group {group or 'of data'}. It has "
            f"{listing(ground, 40) or 'none'}; 'Import table' reads any of them (SHEET)."
        )
    own = groups[group]
    names, data = own["HEADING"][0], own["DATA"]
    if any(list(each) != list(names) for each in own["HEADING"]) or {len(names)} != set(
        map(len, data)
    ):
        raise VariolithError(
            f"In the AGS file '{table}', the rows of {group} do not fit its heading."
        )
    progress.info(
        f"Of the groups of the AGS file '{table}' ({listing(ground, 40)}), {group} is read."
    )
    for wanted, spare in _AGS_SPARES:
        if wanted in names and spare in names:
            at, other = names.index(wanted), names.index(spare)
            data = [[*row[:at], row[at] or row[other], *row[at + 1 :]] for row in data]
    used = [any(row[at] for row in data) for at in range(len(names))]

    def kept(row: Row) -> tuple[str, ...]:
        return tuple(itertools.compress(row, used))

    header = HeaderRow(0, kept(names), kept(own.get("UNIT", [()])[0]))
    return _sheet(table, "AGS4", header, lambda: map(kept, data), progress)


def _xyz(lines: Lines, table: str, top: list[str], progress: Progress) -> Sheet:
    def is_data(line: str) -> bool:
        return bool(line) and not (line.startswith("/") or _LINE_MARK.fullmatch(line))

    at = next((at for at, line in enumerate(top) if is_data(line)), 0)
    width = len(_words(top[at]))
    comments = [_words(line.lstrip("/")) for line in top[:at] if line.startswith("/")]
    named = (
        words
        for words in reversed(comments)
        if len(words) == width and all(re.search(r"[^\W\d_]", word) for word in words)
    )
    names = next(named, ["X", "Y", *[""] * width][:width])
    marked = any(map(_LINE_MARK.fullmatch, top))

    def rows() -> Iterator[Row]:
        mark = ""
        for number, line in enumerate(map(str.strip, lines()), 1):
            if not is_data(line):
                mark = " ".join(line.split()) if _LINE_MARK.fullmatch(line) else mark
            elif len(cells := _words(line)) == width:
                yield ["" if cell == "*" else cell for cell in cells] + [mark] * marked
            else:
                raise VariolithError(
                    f"Line {number:,} of the XYZ file '{table}' has {len(cells)} values, but the "
                    f"first has {width}. A missing value is written *."
                )

    return _sheet(table, "Geosoft XYZ", HeaderRow(0, (*names, *["line"] * marked)), rows, progress)


def _words(line: str) -> list[str]:
    """Commas separate values, unless they stand inside words that spaces already separate."""
    words = line.split()
    if len(words) == 1 or any(word.endswith(",") for word in words):
        return [word.strip() for word in line.strip().rstrip(",").split(",")]
    return words


def _as_float(text: str) -> float:
    with suppress(ValueError):
        return float(text.replace(",", "."))
    return float("nan")
