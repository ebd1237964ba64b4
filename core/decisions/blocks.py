"""Cells gathered into blocks, the units that are mined or cleaned up."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..classes import Legend
from ..errors import VariolithError
from ..grid import Grid, as_volume


class Blocks:
    """Blocks of ``size`` cells along x, y and z, counted from the west, north and bottom faces.

    The last block along an axis may reach beyond the cells. ``grid`` is that of the blocks.
    """

    def __init__(self, cells: Grid, size: Sequence[int]) -> None:
        x, y, z = (*size, 1)[:3]
        if min(x, y, z) < 1 or any(each != int(each) for each in (x, y, z)):
            raise VariolithError("BLOCK_X, BLOCK_Y and BLOCK_Z must be whole numbers from 1 up.")
        self._cells, self._size = cells, (int(z) if cells.is_3d else 1, int(y), int(x))
        z, y, x = self._size
        nz, ny, nx = (-(-count // each) for count, each in zip(cells.shape, self._size))
        self.grid = replace(
            cells, nx=nx, ny=ny, nz=nz, dx=cells.dx * x, dy=cells.dy * y, dz=cells.dz * z
        )

    def fill(self, values: np.ndarray, fill: np.ndarray | None = None) -> np.ndarray:
        """The share of each block that has data. ``fill`` is that of the cells, if not 1."""
        return np.asarray(
            self._sums(self._weights(values, fill)) / np.prod(self._size, dtype=float)
        )

    def average(self, values: np.ndarray, fill: np.ndarray | None = None) -> np.ndarray:
        """The mean of each block's cells that have data, or NaN."""
        weights = self._weights(values, fill)
        sums = self._sums(np.where(weights > 0, as_volume(values, "A realization") * weights, 0))
        with np.errstate(invalid="ignore"):
            return np.asarray(sums / self._sums(weights))

    def majority(
        self, codes: np.ndarray, legend: Legend, fill: np.ndarray | None = None
    ) -> np.ndarray:
        """Each block's most frequent class, the lowest code in a tie, or NaN."""
        weights, codes = self._weights(codes, fill), as_volume(codes, "A realization")
        best, most = np.full(self.grid.shape, np.nan), np.zeros(self.grid.shape)
        for code in legend.codes:
            count = self._sums(weights * (codes == code))
            best[count > most], most = code, np.maximum(most, count)
        return best

    def _weights(self, values: np.ndarray, fill: np.ndarray | None) -> np.ndarray:
        values = self._cells.volume(values)
        return np.asarray(np.isfinite(values) if fill is None else np.isfinite(values) * fill)

    def _sums(self, values: np.ndarray) -> np.ndarray:
        for axis, size in enumerate(self._size):
            if size > 1:
                starts = np.arange(0, values.shape[axis], size)
                values = np.add.reduceat(values, starts, axis, dtype=float)
        return values.astype(float, copy=False)
