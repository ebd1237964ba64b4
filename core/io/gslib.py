"""GSLIB (Geo-EAS) and SGeMS text files: grids and point sets.

A file is a title line, the number of variables, a line with each one's name, and the values.
Grids run x fastest, then y northward, then z upward.
"""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TextIO

import numpy as np

from ..errors import VariolithError
from ..grid import Grid
from ..progress import Progress
from ..runtime.memory import require_memory
from ..tables.laboratory import warn_of_codes
from ..tables.names import free_name
from .text import open_text

MISSING = -999.0
"""What is written for no-data, unless the data contain it."""

_SGEMS_MISSING = -9966699.0
_TRIMMED = 1e21  # GSLIB's usual trimming limit, beyond which a value is missing.
_LINES_PER_READ = 50_000
_SIZE_IN_TITLE = re.compile(r"\(\s*(\d+)\s*x\s*(\d+)\s*x\s*(\d+)\s*\)")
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
    """Read a file. ``missing`` lists codes for no value, beside any that its title declares."""
    progress = progress or Progress()
    size = os.path.getsize(path)
    with open_text(path) as file:
        title, second = file.readline(10_000), _words(file.readline(10_000))
        if not second or not second[0].isdecimal() or not 0 < int(second[0][:20]) <= size // 2:
            raise VariolithError(
                "This is not a GSLIB file: line 2 must begin with the number of variables, but "
                f"reads '{' '.join(second)[:60]}'."
            )
        count = int(second[0])
        names = [line.strip() for line in itertools.islice(file, count)]
        grid = _grid_of_header(title, second[1:])
        if grid and 2 * grid.size * count - 1 > size:
            raise VariolithError(
                f"The header announces {grid.nx:,} × {grid.ny:,} × {grid.nz:,} cells, more than "
                f"a file of {size:,} bytes can hold. It is truncated, or its header is wrong."
            )
        require_memory(4.0 * size, "Reading this file", "Split it into smaller files.")
        values = _read_values(file, count + 3, size, progress)
    if not len(values) or len(values) % count:
        raise VariolithError(
            f"The file has {len(values):,} values, which do not make whole rows of {count} "
            "variables. It may be truncated."
        )
    declared = _numbers(re.findall(r"\bnodata=(\S+)", title))
    absent = np.isin(values, [*missing, *declared, _SGEMS_MISSING]) | (np.abs(values) >= _TRIMMED)
    values[absent] = np.nan
    if absent.any():
        progress.info(f"{absent.sum():,} values are missing.")
    warn_of_codes(values, "the file", progress)
    return GslibFile(_distinct(names), values.reshape(-1, count), grid)


def write_gslib(
    path: str | os.PathLike[str],
    names: Sequence[str],
    blocks: Iterable[np.ndarray],
    grid: Grid | None = None,
    missing: float = MISSING,
) -> None:
    """Write blocks of ``[row, variable]`` values; ``grid_rows`` puts a grid's in order."""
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


def grid_rows(layers: np.ndarray) -> np.ndarray:
    """One level's ``[variable, row, column]`` values as rows in GSLIB's order."""
    return layers[:, ::-1].reshape(len(layers), -1).T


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


def _grid_of_header(title: str, after_count: list[str]) -> Grid | None:
    in_brackets = _SIZE_IN_TITLE.search(title)
    candidates = [_numbers(after_count), _numbers(_words(title))]
    candidates.append(_numbers(in_brackets.groups()) if in_brackets else [])
    for numbers in candidates:
        if len(numbers) >= 3 and all(n >= 1 and n.is_integer() for n in numbers[:3]):
            nx, ny, nz = map(int, numbers[:3])
            if len(numbers) < 9:
                return Grid.of_shape((nz, ny, nx))
            x, y, z, dx, dy, dz = numbers[3:9]
            if not np.isfinite([x, y, z]).all():
                raise VariolithError("The grid's origin in the header is not a number.")
            grid = Grid(nx, ny, x - dx / 2, y + (ny - 0.5) * dy, dx, dy)
            return grid.with_levels(z - dz / 2, dz, nz) if nz > 1 else grid
    return None


def _read_values(file: TextIO, line_number: int, size: int, progress: Progress) -> np.ndarray:
    blocks = [np.empty(0)]
    while lines := list(itertools.islice(file, _LINES_PER_READ)):
        text = "".join(lines)
        try:
            blocks.append(np.array(text.split(), float))
        except ValueError:
            blocks.append(_read_slowly(lines, line_number))
        line_number += len(lines)
        progress.advance(len(text) / size)
    return np.concatenate(blocks)


def _read_slowly(lines: list[str], first: int) -> np.ndarray:
    """Read Fortran's spellings, or say where the text is no number at all."""
    values = []
    for number, line in enumerate(lines, first):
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
        values += numbers
    return np.array(values, float)


def _distinct(names: list[str]) -> list[str]:
    if len({name.casefold() for name in names if name}) == len(names):
        return names
    distinct: list[str] = []
    for name in names:
        distinct.append(free_name(name or "variable", distinct))
    return distinct
