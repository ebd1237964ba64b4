"""Cells gathered into blocks, the units that are mined or cleaned up."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..classes import Legend
from ..errors import VariolithError
from ..grid import Grid
from ..intake import public
from ..io.tags import UNCERTAINTY
from ..progress import Progress
from ..results import Realizations, RealizationsLike, Store, StoreLike
from ..results.provenance import PARTIAL

_LONGEST = 2**31 - 1  # Cells along a side. No grid has more.


class Blocks:
    """Blocks of ``size`` cells along x, y and z, counted from the west, north and bottom faces.

    The last block along an axis may reach beyond the cells. ``grid`` is that of the blocks.
    """

    def __init__(self, cells: Grid, size: Sequence[int]) -> None:
        x, y, z = (*size, 1)[:3]
        if not all(1 <= each <= _LONGEST and each == int(each) for each in (x, y, z)):
            raise VariolithError(
                "A block's sides (BLOCK_X, BLOCK_Y, BLOCK_Z) are counted in cells, and must be "
                "whole numbers from 1 up."
            )
        self._cells, self._size = cells, (int(z) if cells.is_3d else 1, int(y), int(x))
        z, y, x = self._size
        nz, ny, nx = (-(-count // each) for count, each in zip(cells.shape, self._size))
        self.grid = replace(
            cells, nx=nx, ny=ny, nz=nz, dx=cells.dx * x, dy=cells.dy * y, dz=cells.dz * z
        )

    def fill(self, values: np.ndarray, fill: np.ndarray | None = None) -> np.ndarray:
        """The share of each block that has data. ``fill`` is that of the cells, if not 1."""
        known = np.isfinite(self._cells.volume(values))
        return np.asarray(self._sums(known, fill) / np.prod(self._size, dtype=float))

    def average(self, values: np.ndarray, fill: np.ndarray | None = None) -> np.ndarray:
        """The mean of each block's cells that have data, or NaN."""
        values = self._cells.volume(values)
        return self._average(values, np.isfinite(values), fill, self.fill(values, fill))

    def majority(
        self, codes: np.ndarray, legend: Legend, fill: np.ndarray | None = None
    ) -> np.ndarray:
        """Each block's most frequent class, the lowest code in a tie, or NaN."""
        codes = self._cells.volume(codes)
        best, most = np.zeros((2, *self.grid.shape), np.uint8)
        for place, code in enumerate(legend.codes, 1):
            count = self._sums(codes == code, fill)
            best, most = np.maximum(best, (count > most) * np.uint8(place)), np.maximum(most, count)
        return np.array([np.nan, *legend.codes]).take(best)

    def _average(
        self, values: np.ndarray, known: np.ndarray, fill: np.ndarray | None, shares: np.ndarray
    ) -> np.ndarray:
        sums = self._sums(values if known.all() else np.where(known, values, 0), fill)
        with np.errstate(invalid="ignore"):
            return np.asarray(sums / (shares * np.prod(self._size, dtype=float)))

    def _sums(self, values: np.ndarray, fill: np.ndarray | None) -> np.ndarray:
        """Adding whole slices is several times as fast as reducing along a short axis."""
        values = values if fill is None else values * fill
        counted = values.dtype == bool
        dtype = np.min_scalar_type(min(math.prod(self._size), values.size)) if counted else float
        for axis, size in enumerate(self._size):
            along = np.moveaxis(values, axis, 0)
            if size > 1:
                sums = along[::size].astype(dtype)
                for first in range(1, min(size, len(along))):
                    sums[: len(along[first::size])] += along[first::size]
                values = np.moveaxis(sums, 0, axis)
        return values.astype(dtype, copy=False)


@public("blockmodel", "realizations")
def block_model(
    realizations: RealizationsLike,
    size: Sequence[int] = (2, 2, 1),
    *,
    store: StoreLike = None,
    progress: Progress | None = None,
) -> Realizations:
    """Average each realization to blocks. A block of classes takes its most frequent one.

    A block at an edge, or partly in no-data, has the mean of its cells with data. The result's
    ``fill`` says how full each is, and totals count only that part.

    Parameters
    ----------
    realizations
        Whatever ``Realizations.of`` takes. One is held at a time.
    size
        The cells in a block along x, y and z, from the west, north and bottom faces.
    store
        A GeoTIFF's path, or paths by output. The maps go there as they are made, and not to memory.
    progress
        Takes the progress and the log, and can cancel.

    Returns
    -------
    Realizations
        On the grid of the blocks.

    Examples
    --------
    >>> blocks = block_model([np.array([[0.5, 1.5, 4.5]])], (2, 1))
    >>> blocks[0].ravel(), blocks.fill.ravel()
    (array([1. , 4.5]), array([1. , 0.5]))
    """
    progress, maps = progress or Progress(), Realizations.of(realizations, progress=progress)
    blocks, legend = Blocks(maps.grid, size), maps.classes
    progress.info(f"The block model has {blocks.grid.describe()}.")
    if maps.content == UNCERTAINTY:
        progress.warn(
            "A mean of the cells' variances is far more than a block's. Average the realizations "
            "to blocks, and summarize those."
        )
    fills = _Fills(blocks, maps.fill)

    def layers() -> Iterator[np.ndarray]:
        for values in maps.stream(progress):
            shares = fills.add(known := np.isfinite(values), values)
            if legend:
                yield blocks.majority(values, legend, maps.fill)
            else:
                yield blocks._average(values, known, maps.fill, shares)

    like = maps.derived(grid=blocks.grid, fill=None)
    made = (store or Store({})).keep("realizations", like, layers())
    fill = fills.mean(progress)
    provenance = {key: each for key, each in made.provenance.items() if key != PARTIAL}
    if not (partial := int(np.count_nonzero(fill < 1))):
        return replace(made, provenance=provenance)
    progress.info(f"{partial:,} blocks are partly empty, or reach beyond the cells.")
    return replace(made, fill=fill, provenance={**provenance, PARTIAL: partial})


class _Fills:
    """How full the blocks are over all realizations, which mostly have the same cells."""

    def __init__(self, blocks: Blocks, own: np.ndarray | None) -> None:
        self._blocks, self._own, self._known = blocks, own, np.empty(0, bool)
        self._last, self._total, self._count, self._most = np.zeros((4, *blocks.grid.shape))
        self._repeats = 0

    def add(self, known: np.ndarray, values: np.ndarray) -> np.ndarray:
        if not np.array_equal(known, self._known):
            self._settle()
            self._known, self._last = known, self._blocks.fill(values, self._own)
        self._repeats += 1
        return self._last

    def mean(self, progress: Progress) -> np.ndarray:
        self._settle()
        if not self._count.any():
            raise VariolithError("The realizations have no data: every cell is no-data.")
        fill = np.where(self._count > 0, self._total / np.maximum(self._count, 1), 1).round(12)
        if (self._most > fill + 1e-9).any():
            progress.warn(
                "The realizations have no-data in different cells. In totals, each block counts "
                "as full as it is on average."
            )
        return np.asarray(fill)

    def _settle(self) -> None:
        self._total += self._repeats * self._last
        self._count += self._repeats * (self._last > 0)
        self._most, self._repeats = np.maximum(self._most, self._last), 0
