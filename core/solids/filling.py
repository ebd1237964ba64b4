"""Solids as the classes of a 3D grid."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from ..classes import Legend
from ..errors import VariolithError, listing
from ..grid import COARSER, Grid
from ..intake import public
from ..io.tags import CLASSES
from ..progress import Progress
from ..results import Maps, Outputs, Result
from ..runtime.jit import inlined, kernel
from ..runtime.memory import require_memory
from ..runtime.parallel import uninterrupted
from ..tables.class_lists import coded
from .files import read_solids
from .meshes import Solid
from .outlining import Solids

_ASIDE = (1.37e-6, 2.91e-6)  # Of a cell: no ray then meets an edge that lies on the grid's lines.
_NOTABLE = 0.05  # Between a solid's volume and its cells'. The usual check in resource work.


@dataclass(frozen=True)
class FilledSolids(Result):
    """The outcome of ``solids_to_blocks``."""

    classes: np.ndarray
    """Codes, with NaN outside all solids."""
    legend: Legend
    grid: Grid

    def _outputs(self) -> Outputs:
        return {
            "classes": lambda: Maps.named({"solid": self.classes}, self.grid, CLASSES, self.legend)
        }


@public("solidstoblocks")
def solids_to_blocks(
    solids: Solids | Sequence[Solid] | str | os.PathLike[str],
    grid: Grid,
    *,
    legend: Legend | None = None,
    outside: str = "",
    progress: Progress | None = None,
) -> FilledSolids:
    """Give each cell the class of the solid that holds its centre; of several, the smallest.

    Parameters
    ----------
    solids
        What ``make_solids`` returns, a list of ``Solid``, or an OBJ or DXF file. Those of one name
        are one class.
    grid
        With levels, in the solids' coordinates.
    legend
        The codes and colours of their names. By default names are coded in sorted order.
    outside
        The name of a class for the cells in no solid. By default they are no-data.
    progress
        Takes the progress and the log, and can cancel.

    Returns
    -------
    FilledSolids
        A map of classes, which can serve as domains.

    Examples
    --------
    >>> cube = Realizations.of([np.pad(np.ones((2, 2, 2)), 1)])
    >>> path = make_solids(cube).write("cube.dxf")
    >>> np.array_equal(solids_to_blocks(path, cube.grid).classes, cube[0])
    True
    """
    progress = progress or Progress()
    if isinstance(solids, Solids):
        legend, solids = legend or solids.legend, solids.solids
    elif isinstance(solids, (str, os.PathLike)):
        solids = read_solids(Path(solids))
    if not grid.is_3d or not len(solids):
        raise VariolithError("Filling needs a solid, and a grid with levels. Give Z_STEP.")
    require_memory(24.0 * grid.size, f"A grid of {grid.describe()}", COARSER)
    names = np.array([each.name for each in solids])
    if legend:
        index = legend.match(names, "the legend")
    else:
        legend, index = coded(names, None, progress, "The solids' names (FIELD)")
    classes, sizes = np.full(grid.shape, np.nan), np.full(grid.shape, np.inf, np.float32)
    overlap, off = 0, []
    for solid, k in zip(solids, index):
        inside = uninterrupted(
            partial(_inside, solid, grid, progress), progress.part(1 / len(solids))
        )
        count = np.count_nonzero(inside)
        overlap += np.count_nonzero(inside & np.isfinite(classes) & (classes != legend.codes[k]))
        taken = inside & (count < sizes)
        classes[taken], sizes[taken] = legend.codes[k], count
        share = count * grid.dx * grid.dy * grid.dz / (solid.volume or np.inf)
        if solid.is_oriented and abs(share - 1) > _NOTABLE:
            off.append(f"'{solid.name}' {share:.0%}")
    if np.isnan(classes).all():
        raise VariolithError(
            "No cell's centre lies in a solid. Check that the grid covers them, in the same CRS, "
            "or lower CELL_SIZE and Z_STEP."
        )
    if overlap:
        progress.warn(
            f"{overlap:,} cells lie in solids of two classes, and take the smaller one's."
        )
    if off:
        progress.warn(
            f"The cells have another volume than their solid: {listing(off)}. Lower CELL_SIZE and "
            "Z_STEP, unless the grid is meant to cut it."
        )
    if outside and outside not in legend.names:
        legend = Legend.of((*legend.codes, legend.codes[-1] + 1), (*legend.names, outside), legend)
    if outside:
        classes[np.isnan(classes)] = legend.codes[legend.names.index(outside)]
    return FilledSolids(classes, legend, grid)


def _inside(solid: Solid, grid: Grid, progress: Progress) -> np.ndarray:
    """By the faces that a vertical ray passes on its way up to each cell."""
    corners = np.ascontiguousarray(grid.position(solid.vertices)[solid.triangles] - 0.5)
    corners[..., 1:] += _ASIDE
    crossings = np.zeros((grid.nz + 1, grid.ny, grid.nx), np.int8)
    _cross(corners, crossings)
    winding = crossings.cumsum(axis=0, dtype=np.int8)
    if len(gaps := solid.open_edges()):
        where = "the first near {:.8g}, {:.8g}, {:.6g}".format(*gaps[0])
        text = f"The wireframe '{solid.name}' is not closed: {len(gaps):,} edges are open, {where}."
        if leaks := np.count_nonzero(winding[-1] % 2):
            raise VariolithError(
                f"{text} In {leaks:,} columns of cells it has no inside. Close it in the program "
                "that made it. A surface such as the ground serves as 'Top surface' instead."
            )
        progress.warn(f"{text} It has a top and a bottom everywhere, and is filled between them.")
    return np.asarray(winding[:-1] != 0 if solid.is_oriented else winding[:-1] % 2 == 1)


@inlined
def _side(start: np.ndarray, end: np.ndarray, row: float, column: float) -> float:
    """Exactly the opposite for the edge's other triangle, so that no ray slips between the two."""
    return float((start[1] - row) * (end[2] - column) - (start[2] - column) * (end[1] - row))


@kernel
def _cross(corners: np.ndarray, crossings: np.ndarray) -> None:
    """Add each triangle's sign at the first level above it, in every column that it covers."""
    levels, rows, columns = crossings.shape
    for triangle in range(len(corners)):
        a, b, c = corners[triangle, 0], corners[triangle, 1], corners[triangle, 2]
        top = int(min(max(np.ceil(min(a[1], b[1], c[1])), 0.0), rows))
        bottom = int(min(max(max(a[1], b[1], c[1]) + 1, 0.0), rows))
        left = int(min(max(np.ceil(min(a[2], b[2], c[2])), 0.0), columns))
        right = int(min(max(max(a[2], b[2], c[2]) + 1, 0.0), columns))
        for row in range(top, bottom):
            for column in range(left, right):
                u, v = _side(b, c, row, column), _side(c, a, row, column)
                w = _side(a, b, row, column)
                if min(u, v, w) > 0 or max(u, v, w) < 0:
                    height = (u * a[0] + v * b[0] + w * c[0]) / (u + v + w)
                    level = int(min(max(np.ceil(height), 0.0), levels - 1))
                    crossings[level, row, column] += 1 if u > 0 else -1
