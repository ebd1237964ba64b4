"""GSLIB (Geo-EAS), SGeMS and geone text files: grids and point sets.

A file is a title line, the number of variables, a line with each one's name, and the values.
Grids run x fastest, then y northward, then z upward.
"""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TextIO

import numpy as np

from ..errors import VariolithError
from ..grid import Grid
from ..progress import Progress
from ..runtime.memory import require_memory
from ..tables.laboratory import warn_of_codes
from ..tables.names import free_names
from .text import open_text

MISSING = -999.0
"""What is written for no-data, unless the data contain it."""

_SGEMS_MISSING = -9966699.0  # SGeMS's own code.
_TRIMMED = 1e21  # GSLIB's usual trimming limit, beyond which a value is missing.
_BYTES_PER_READ = 1 << 20  # Between looks at Cancel.
_VALUES_PER_BLOCK = 200_000  # A tenth of a second of formatting.
_LONGEST_LINE = 10_000  # In a header. A longer one is a binary file's.
_MOST_VARIABLES = 65_535  # As many as a GeoTIFF has bands.
_FEW_VARIABLES = 100  # More are realizations of one, and share their codes.
_SIZE_IN_TITLE = re.compile(r"\(\s*(\d+)\s*x\s*(\d+)\s*x\s*(\d+)\s*\)")
_DECLARED = re.compile(
    r"\b(?:no[\s_-]?data|null|missing|undefined)(?:[\s_]*(?:values?|data|code))?\s*(?:[=:]|is)\s*"
    r"([-+]?[\d.]*\d(?:[ed][-+]?\d+)?)",
    re.IGNORECASE,
)
_BARE_EXPONENT = re.compile(r"(?<=[\d.])([+-]\d{3})\b")  # Fortran writes 1.0E-100 as 1.0-100.


@dataclass(frozen=True)
class GslibFile:
    """The content of a file."""

    names: list[str]
    rows: np.ndarray
    """``[row, variable]``, with NaN for missing values."""
    grid: Grid | None
    """The grid, if the header gives its size."""

    def layers(self, grid: Grid) -> dict[str, np.ndarray]:
        """Each variable on ``grid``; of each realization, if the file has several in a row."""
        repeats, rest = divmod(len(self.rows), grid.size)
        if rest or not repeats:
            raise VariolithError(
                f"The file has {len(self.rows):,} rows of values, which do not fill a grid of "
                f"{grid.nx:,} × {grid.ny:,} × {grid.nz:,} = {grid.size:,} cells. It may be "
                "truncated, or the grid's size may be wrong."
            )
        volumes = self.rows.T.reshape(-1, repeats, *grid.shape)[:, :, :, ::-1]
        return {
            name if repeats == 1 else f"{name} {number}": volume
            for name, variable in zip(self.names, volumes)
            for number, volume in enumerate(variable, 1)
        }


def read_gslib(
    path: str | os.PathLike[str], missing: Sequence[float] = (), progress: Progress | None = None
) -> GslibFile:
    """Read a GSLIB or SGeMS text file.

    Parameters
    ----------
    path
        The file.
    missing
        Codes for no value, beside any that its title declares.
    progress
        Takes the progress and the log, and can cancel.

    Returns
    -------
    GslibFile
        The variables' names and rows, and the grid if the header gives one.

    Examples
    --------
    >>> write_gslib("two.gslib", ["a", "b"], [np.array([[1.0, 2.0], [3.0, np.nan]])])
    >>> read_gslib("two.gslib").names
    ['a', 'b']
    """
    progress = progress or Progress()
    size = os.path.getsize(path)
    with open_text(path) as file:
        title, second = _header_line(file), _words(_header_line(file))
        if title.startswith("#") and not "".join(second[:1]).isdecimal():
            file.seek(0)
            return _read_geone(file, size, missing, progress)
        if not second or not second[0].isdecimal() or not 0 < int(second[0][:20]) <= size // 2:
            raise VariolithError(
                "This is not a GSLIB file: line 2 must begin with the number of variables, but "
                f"reads '{' '.join(second)[:60]}'."
            )
        count = int(second[0])
        if count > _MOST_VARIABLES:
            raise VariolithError(
                f"Line 2 announces {count:,} variables, but at most {_MOST_VARIABLES:,} are read. "
                "Check that this is a GSLIB file."
            )
        names = [_header_line(file).strip() for _ in range(count)]
        grid = _grid_of_header(title, second[1:], progress)
        if grid and 2 * grid.size * count - 1 > size:
            raise VariolithError(
                f"The header announces {grid.nx:,} × {grid.ny:,} × {grid.nz:,} cells, more than "
                f"a file of {size:,} bytes can hold. It is truncated, or its header is wrong."
            )
        require_memory(4.0 * size, "Reading this file", "Split it into smaller files.")
        values, lengths = _read_values(file, count + 3, size, progress)
    values = _declared_values(values, lengths, count, grid, progress)
    declared = _numbers(re.findall(_DECLARED, title))
    return GslibFile(_distinct(names), _rows(values, count, [*missing, *declared], progress), grid)


def _read_geone(file: TextIO, size: int, missing: Sequence[float], progress: Progress) -> GslibFile:
    """geone's text: comments such as ``# NX 3``, a line of names, and the values."""
    header, lines = {}, 1
    while (line := _header_line(file)).startswith("#") or (line and not line.strip()):
        key, *words = [*line.lstrip("#").split(), ""]
        header[key.upper()], lines = words[0] if words else "", lines + 1
    names = _words(line)
    if not 0 < len(names) <= _MOST_VARIABLES or len(_numbers(names)) == len(names):
        raise VariolithError(
            "After its comments, the file must have a line of its variables' names."
        )
    require_memory(4.0 * size, "Reading this file", "Split it into smaller files.")
    values, _ = _read_values(file, lines + 1, size, progress)
    rows = _rows(values, len(names), missing, progress)
    if "NX" not in header:
        return GslibFile(_distinct(names), rows, None)
    given = [
        header.get(kind + axis, "0" if kind == "O" else "1") for kind in "NSO" for axis in "XYZ"
    ]
    numbers, order = (
        _numbers(given),
        re.findall(r"([-+])([XYZ])", header.get("SORTING", "+X+Y+Z").upper()),
    )
    order += [("+", "Z")] * (len(order) == 2)
    sound = (
        len(numbers) == 9 and np.isfinite(numbers).all() and sorted(a for _, a in order) == [*"XYZ"]
    )
    if not (sound and all(n >= 1 and n.is_integer() for n in numbers[:3])):
        raise VariolithError("The comments NX to OZ, or SORTING, do not describe a grid.")
    (nx, ny, nz), (dx, dy, dz, x, y, z) = map(int, numbers[:3]), numbers[3:]
    if len(rows) != nx * ny * nz:
        raise VariolithError(
            f"The file has {len(rows):,} rows of values, but its comments announce {nx:,} × {ny:,} "
            f"× {nz:,} cells. It may be truncated."
        )
    slowest = [axis for _, axis in reversed(order)]
    cells = np.arange(len(rows)).reshape([{"X": nx, "Y": ny, "Z": nz}[axis] for axis in slowest])
    cells = np.flip(cells, [slowest.index(axis) for sign, axis in order if sign == "-"])
    grid = Grid(nx, ny, x, y + ny * dy, dx, dy)
    rows = rows[cells.transpose([slowest.index(axis) for axis in "ZYX"]).ravel()]
    return GslibFile(_distinct(names), rows, grid.with_levels(z, dz, nz) if nz > 1 else grid)


def _rows(
    values: np.ndarray, count: int, missing: Sequence[float], progress: Progress
) -> np.ndarray:
    if not len(values) or len(values) % count:
        raise VariolithError(
            f"The file has {len(values):,} values, which do not make whole rows of {count} "
            "variables. It may be truncated."
        )
    absent = np.isin(values, [*missing, _SGEMS_MISSING]) | (np.abs(values) >= _TRIMMED)
    values[absent] = np.nan
    if absent.any():
        progress.info(f"{absent.sum():,} values are missing.")
    rows = values.reshape(-1, count)
    for part in rows.T if count <= _FEW_VARIABLES else [values]:
        warn_of_codes(part, "the file", progress)
    return rows


def write_gslib(
    path: str | os.PathLike[str],
    names: Sequence[str],
    blocks: Iterable[np.ndarray],
    grid: Grid | None = None,
    missing: float = MISSING,
) -> None:
    """Write a GSLIB text file. A result's ``write`` does so too, for a name that ends in .gslib.

    Parameters
    ----------
    path
        The file.
    names, blocks
        The variables, and their values as ``[row, variable]`` arrays. A grid's rows run x fastest,
        then y northward, then z upward.
    grid
        For the header, unless the rows are points.
    missing
        What to write for NaN.

    Examples
    --------
    >>> write_gslib("two.gslib", ["a", "b"], [np.array([[1.0, 2.0], [3.0, np.nan]])])
    """
    title, geometry = "Points", ""
    if grid:
        title = f"{grid.nx} {grid.ny} {grid.nz}"
        z = 0.0 if grid.bottom is None else grid.bottom + grid.dz / 2
        numbers = (grid.west + grid.dx / 2, grid.bounds[1] + grid.dy / 2, z)
        numbers += (grid.dx, grid.dy, grid.dz)  # type: ignore[assignment]
        geometry = f" {title} " + " ".join(f"{number:.15g}" for number in numbers)
    with open(path, "w", encoding="utf-8", newline="\n") as file:
        file.write(f"{title} nodata={missing:.15g}\n{len(names)}{geometry}\n")
        file.writelines(" ".join(name.split()) + "\n" for name in names)
        for block in blocks:
            if (block == missing).any():
                raise VariolithError(
                    f"The data contain {missing:g}, the code for missing values. Choose another "
                    "code (NODATA), or mark those values as no-data."
                )
            single = np.array_equal(block.astype(np.float32), block, equal_nan=True)
            line = " ".join(["%.9g" if single and grid else "%.15g"] * len(names)) + "\n"
            file.write(line * len(block) % tuple(np.where(np.isnan(block), missing, block).flat))


def in_blocks(parts: Iterable[np.ndarray], total: int, progress: Progress) -> Iterator[np.ndarray]:
    """Parts of ``total`` rows, cut so that each is written in a fraction of a second."""
    for rows in parts:
        for block in np.array_split(rows, rows.size // _VALUES_PER_BLOCK + 1):
            progress.advance(len(block) / max(total, 1))
            yield block


def grid_rows(layers: np.ndarray) -> np.ndarray:
    """One level's ``[variable, row, column]`` values as rows in GSLIB's order."""
    return layers[:, ::-1].reshape(len(layers), -1).T


def _header_line(file: TextIO) -> str:
    line = file.readline(_LONGEST_LINE)
    if len(line) == _LONGEST_LINE:
        raise VariolithError(
            f"This is not a GSLIB file: a line of its header has over {_LONGEST_LINE:,} characters."
        )
    return line


def _words(line: str) -> list[str]:
    return line.replace(",", " ").replace("\x1a", " ").split()


def _number(word: str) -> float:
    return float(_BARE_EXPONENT.sub(r"e\1", word.lower().replace("d", "e")))


def _numbers(words: Iterable[str]) -> list[float]:
    """The numbers that ``words`` begin with."""
    numbers = []
    for word in words:
        try:
            numbers.append(_number(word))
        except ValueError:
            break
    return numbers


def _grid_of_header(title: str, after_count: list[str], progress: Progress) -> Grid | None:
    in_brackets = _SIZE_IN_TITLE.search(title)
    candidates = [_numbers(after_count), _numbers(_words(title))]
    candidates.append(_numbers(in_brackets.groups()) if in_brackets else [])
    for place, numbers in enumerate(candidates):
        if len(numbers) >= 3 and all(n >= 1 and n.is_integer() for n in numbers[:3]):
            nx, ny, nz = map(int, numbers[:3])
            if len(numbers) < 9:
                return Grid.of_shape((nz, ny, nx))
            first, last = np.reshape(numbers[3:9], (2, 3))
            if not np.isfinite([first, last]).all():
                raise VariolithError("The grid's origin in the header is not a number.")
            sizes_first = place == 1 and _sizes_come_first(first, last, progress)
            sizes, corner = (first, last) if sizes_first else (last, first - last / 2)
            (dx, dy, dz), (x, y, z) = sizes.tolist(), corner.tolist()
            grid = Grid(nx, ny, x, y + ny * dy, dx, dy)
            return grid.with_levels(z, dz, nz) if nz > 1 else grid
    return None


def _sizes_come_first(first: np.ndarray, last: np.ndarray, progress: Progress) -> bool:
    """In a title, geone and DeeSse give cell sizes and then the corner; others follow GSLIB."""
    (dx, dy, dz), (x, y, z) = first, last
    possible = min(dx, dy) > 0 and dz >= 0, min(x, y) > 0 and z >= 0
    sure, geone = True, possible[0]
    if all(possible):
        if np.allclose([dx, dy], [x / 2, y / 2]):  # The first cell's centre, on a grid from 0.
            geone = False
        elif (dx == dy) != (x == y):  # Cells are often square.
            geone = dx == dy
        else:
            ratio = max(dx, dy) / max(x, y)
            sure, geone = not 0.01 < ratio < 100, ratio <= 1
    order = "cell sizes, then the lower corner" if geone else "the first centre, then cell sizes"
    (progress.info if sure else progress.warn)(
        f"After its counts, the title is taken to give {order}. If it does not, set X_MIN, Y_MIN "
        "and CELL_SIZE."
    )
    return bool(geone)


def _read_values(
    file: TextIO, line_number: int, size: int, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """All values, and how many each line has."""
    blocks, lengths = [np.empty(0)], [np.empty(0, np.int32)]
    while lines := file.readlines(_BYTES_PER_READ):
        rows: list[Any] = list(map(str.split, lines))
        try:
            blocks.append(np.array(list(itertools.chain.from_iterable(rows)), float))
        except ValueError:
            rows = [_read_slowly(*each) for each in enumerate(lines, line_number)]
            blocks.append(np.array(list(itertools.chain.from_iterable(rows)), float))
        lengths.append(np.fromiter(map(len, rows), np.int32, len(rows)))
        line_number += len(lines)
        progress.advance(sum(map(len, lines)) / size)
    return np.concatenate(blocks), np.concatenate(lengths)


def _read_slowly(number: int, line: str) -> list[float]:
    """Read Fortran's spellings, or say where the text is no number at all."""
    words = line.replace("\x1a", " ").split()
    # Commas separate values, unless they stand inside words that spaces already separate.
    if len(words) == 1 or any(word.endswith(",") for word in words):
        words = _words(line)
    numbers = _numbers(words)
    if len(numbers) < len(words):
        raise VariolithError(
            f"Line {number:,} has '{words[len(numbers)][:40]}' where a number should be. GSLIB "
            "files hold only numbers, with decimal points."
        )
    return numbers


def _declared_values(
    values: np.ndarray, lengths: np.ndarray, count: int, grid: Grid | None, progress: Progress
) -> np.ndarray:
    """Without any that follow a row's own on its line, which GSLIB's programs pass over too.

    A row may also run over several lines, and a grid's values may fill lines regardless of rows.
    """
    numbers, lengths = np.flatnonzero(lengths) + count + 3, lengths[lengths > 0]
    ends = np.cumsum(lengths)
    starts = ends - lengths
    if (starts // count == (ends - 1) // count).all():
        return values
    if grid is None and count == 1:
        return values
    if grid and len(lengths) != grid.size and not len(values) % (grid.size * count):
        return values
    if (lengths < count).any():
        raise VariolithError(
            f"Line {numbers[np.argmax(lengths != count)]:,} has "
            f"{lengths[np.argmax(lengths != count)]} values, but the header declares {count}."
        )
    extra = np.flatnonzero(lengths > count)
    progress.warn(
        f"The header declares {count} variables, but {len(extra):,} lines have further values, "
        f"which are left out: line {numbers[extra[0]]:,} has {lengths[extra[0]]}. To keep them, "
        "declare them in the header."
    )
    return values[np.add.outer(starts, np.arange(count)).ravel()]


def _distinct(names: list[str]) -> list[str]:
    if len({name.casefold() for name in names if name}) == len(names):
        return names
    return free_names(name or "variable" for name in names)
