"""Maps in the formats of other programs. The fill of blocks goes along as one more variable."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Callable

import numpy as np

from ..errors import VariolithError
from ..grid import Grid
from ..io import gslib
from ..io.storage import exact_precision
from ..io.vtk import write_vtk
from ..progress import Progress
from ..tables.names import free_name
from .maps import Maps
from .provenance import PARTIAL

FILL = "fill"

_VALUES_PER_STRIP = 4_000_000  # 32 MB.


def fill_layer(maps: Maps) -> dict[str, np.ndarray]:
    return {} if maps.fill is None else {free_name(FILL, maps.names): maps.fill}


def export_vtk(maps: Maps, path: Path, progress: Progress) -> None:
    fill = fill_layer(maps)
    layers = itertools.chain(maps, fill.values())
    write_vtk(path, maps.grid, [*maps.names, *fill], layers, maps.precision, progress)


def export_gslib(
    maps: Maps, path: Path, progress: Progress, missing: float = gslib.MISSING
) -> None:
    grid, fill, precision = maps.grid, fill_layer(maps), maps.precision
    step = max(1, _VALUES_PER_STRIP // (len(maps) * grid.nx))

    def strips() -> Iterator[np.ndarray]:
        with maps.cells.kept_open() as cells:
            for level, end in itertools.product(range(grid.nz), range(grid.ny, 0, -step)):
                rows = slice(max(end - step, 0), end)
                values = cells.read_level(level, (rows, slice(None))).astype(precision)
                shares = [each[level, rows][np.newaxis] for each in fill.values()]
                yield gslib.grid_rows(np.concatenate([values, *shares], dtype=float))

    blocks = gslib.in_blocks(strips(), grid.size, progress)
    gslib.write_gslib(path, [*maps.names, *fill], blocks, grid, missing)


def imported_gslib(file: gslib.GslibFile, grid: Grid | None) -> Maps:
    """It is not yet known whether they are classes or values."""
    if not (grid := grid or file.grid):
        raise VariolithError("The GSLIB file does not give its grid's size. Give `grid`.")
    layers, fill = file.layers(grid), None
    *others, last = layers
    if others and last == FILL and ((layers[last] > 0) & (layers[last] <= 1)).all():
        fill = layers.pop(last)
    notes = {} if fill is None else {PARTIAL: int(np.count_nonzero(fill < 1))}
    dtype = exact_precision(layers.values())
    return Maps.named(layers, grid, "", dtype=dtype, fill=fill, provenance=notes)


EXPORTS: dict[str, Callable[..., None]] = {".vti": export_vtk, ".gslib": export_gslib}
