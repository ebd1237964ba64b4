"""The classes of a 3D grid as solids."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from ..classes import Legend
from ..ensembles.summary import summarize_classes, summarize_values
from ..errors import VariolithError
from ..grid import COARSER, Grid
from ..intake import public
from ..io.tags import VALUES
from ..progress import Progress
from ..results import Columns, Outputs, Realizations, RealizationsLike, Result
from ..results.realizations import one_by_one
from ..runtime.memory import require_memory
from ..runtime.parallel import uninterrupted
from .faces import surface_of
from .files import write_solids
from .meshes import Solid

_BYTES_PER_FACE = 1500  # While its two triangles are made, and later written.


@dataclass(frozen=True)
class Solids(Result):
    """The outcome of ``make_solids``. It is written to ``.obj`` or ``.dxf``."""

    solids: list[Solid]
    legend: Legend
    """It follows the solids."""
    crs: str

    @property
    def table(self) -> dict[str, np.ndarray]:
        """A row for each solid, with its volume in the cube of the grid's unit."""
        return {
            "code": np.array(self.legend.codes),
            "name": np.array(self.legend.names),
            "volume": np.array([each.volume for each in self.solids]),
            "triangles": np.array([len(each.triangles) for each in self.solids]),
        }

    def _outputs(self) -> Outputs:
        return {"solids": lambda: _Meshes(self.table, solids=self.solids)}


@dataclass(frozen=True)
class _Meshes(Columns):
    solids: Sequence[Solid] = ()

    def save(self, path: Path) -> None:
        if path.suffix.lower() == ".csv":
            super().save(path)
        else:
            write_solids(path, self.solids)


@public("solids")
def make_solids(
    realizations: RealizationsLike,
    *,
    cutoff: float | None = None,
    realization: int | None = None,
    progress: Progress | None = None,
) -> Solids:
    """A closed surface around the cells of each class. It follows their faces, so it has their
    volume, and neighbouring solids meet without a gap.

    Parameters
    ----------
    realizations
        Classes on a 3D grid, or grades; whatever ``Realizations.of`` takes.
    cutoff
        For grades: the solid holds the cells at or above it.
    realization
        Which one, from 1. By default, the most frequent class or the mean grade.
    progress
        Takes the progress and the log, and can cancel.

    Returns
    -------
    Solids
        Each class's vertices and triangles, and a table of their volumes.

    Examples
    --------
    >>> cube = np.pad(np.ones((2, 2, 2)), 1)
    >>> make_solids(Realizations.of([cube])).table["volume"].round()
    array([56.,  8.])
    """
    progress = progress or Progress()
    kind = "" if cutoff is None else VALUES
    maps = one_by_one(Realizations.of(realizations, kind=kind), None, "", None, None, progress)
    grid, legend = maps.grid, maps.classes
    if not grid.is_3d:
        raise VariolithError("The raster is a 2D map, and solids need a 3D grid with levels.")
    if not legend and cutoff is None:
        raise VariolithError("The raster holds grades. Give the CUTOFF of the solid to make.")
    codes = _one_volume(maps, realization, progress)
    if not legend:
        legend = Legend.of([1], [f"above {cutoff:g}"])
        codes = np.where(codes >= codes.dtype.type(cutoff), 1, np.nan)
    if maps.fill is not None:
        progress.warn(
            "Some blocks are partly empty, but the solids take them whole, and so hold more than "
            "'Grade and tonnage' gives. Make the solids from the cells instead."
        )
    present = Legend.of([code for code in legend.codes if (codes == code).any()], like=legend)
    if not len(present):
        raise VariolithError("No cell has a class, or reaches CUTOFF, so there is no solid.")
    solids = [
        uninterrupted(partial(_solid, name, codes == code, grid), progress.part(0.8 / len(present)))
        for code, name in zip(present.codes, present.names)
    ]
    return Solids(solids, present, grid.crs)


def _one_volume(maps: Realizations, number: int | None, progress: Progress) -> np.ndarray:
    if number is not None and not 1 <= number <= len(maps):
        raise VariolithError(f"REALIZATION is {number}, but the raster has 1 to {len(maps):,}.")
    if number or len(maps) == 1:
        return np.asarray(maps[(number or 1) - 1])
    progress.info(
        f"The solids are of the {'most frequent class' if maps.classes else 'mean'} of "
        f"{len(maps):,} realizations, which shrinks small bodies. REALIZATION takes one instead."
    )
    summarize = summarize_classes if maps.classes else summarize_values
    return np.asarray(Realizations.of(summarize(maps, progress=progress.part(0.2)))[0])


def _solid(name: str, cells: np.ndarray, grid: Grid) -> Solid:
    faces = sum(
        np.count_nonzero(np.diff(cells, axis=k, prepend=False, append=False)) for k in range(3)
    )
    require_memory(_BYTES_PER_FACE * faces, f"A solid of {faces:,} faces", COARSER)
    vertices, triangles = surface_of(cells[:, ::-1].T)
    origin = grid.west, grid.bounds[1], grid.bottom or 0.0
    return Solid(name, vertices * (grid.dx, grid.dy, grid.dz) + origin, triangles)
