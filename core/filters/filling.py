"""Continuing a raster through its holes and past its edges, so that filters see no step."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
from scipy import fft, ndimage

from ..grid import tile_windows
from ..progress import Progress
from ..runtime.jit import kernel
from ..runtime.memory import require_memory
from ..surfaces.bands import Piece
from ..surfaces.surface import Surface

_TENSION = 0.05  # A little, so that the surface does not overshoot in wide holes.
_SWEEPS = 24  # On each grid. The coarser one has already given the broad shape.
_CELLS_AT_ONCE = 2**20  # The trend is subtracted in parts, to spare a copy of the whole raster.


class Filled:
    """A whole raster without its trend and with its holes filled; ``padded`` is also periodic."""

    def __init__(
        self, surface: Surface, degree: int, bytes_per_cell: int, progress: Progress
    ) -> None:
        ny, nx = surface.shape
        require_memory(
            float(bytes_per_cell) * ny * nx,
            f"Decomposing {nx:,} × {ny:,} cells at once",
            "Clip or resample the raster, or use 'Decompose a raster', which works in tiles.",
        )
        self.surface, self.window = surface, (slice(0, ny), slice(0, nx))
        self.original = surface.plane.read(self.window)
        shape = [
            fft.next_fast_len(side + min(max(side // 2, 16), 256), real=True) for side in (ny, nx)
        ]
        self.padded = np.full(shape, np.nan)
        trend = surface.trend(degree)
        for tile in tile_windows(surface.shape, _CELLS_AT_ONCE):
            np.subtract(self.original[tile], trend.at(tile), out=self.padded[tile])
        fill(self.padded, progress)

    @property
    def values(self) -> np.ndarray:
        return self.padded[self.window]

    def with_remainder(self, bands: Iterable[np.ndarray]) -> Iterator[Piece]:
        """The bands with the raster's no-data, and then whatever they leave of ``original``."""
        rest, holes, count = self.original, np.isnan(self.original), 0
        holed = holes.any()
        for count, band in enumerate(bands, 1):
            cropped = np.where(holes, np.nan, band[self.window]) if holed else band[self.window]
            rest -= cropped
            yield self.window, count - 1, cropped
        yield self.window, count, rest


def fill(values: np.ndarray, progress: Progress) -> None:
    """Replace NaN by a periodic surface of least curvature, under slight tension.

    A coarse copy is filled first and gives the start, so the time is linear in the cells.
    """
    unknown = np.isnan(values)
    if not unknown.any():
        return
    rows, columns = np.nonzero(unknown)
    if min(values.shape) < 8:
        values[unknown] = np.nanmean(values)
    else:
        coarse = np.empty([-(-side // 2) for side in values.shape])
        _halve(values, coarse)
        fill(coarse, progress)
        values[unknown] = ndimage.map_coordinates(
            np.pad(coarse, 1, "wrap"), [rows / 2 + 0.75, columns / 2 + 0.75], order=1
        )
    for _ in range(_SWEEPS):
        progress.check()
        _relax(values, rows, columns)


@kernel
def _halve(values: np.ndarray, coarse: np.ndarray) -> None:
    """The mean of the known cells in each square of four, or NaN."""
    ny, nx = values.shape
    for i in range(coarse.shape[0]):
        for j in range(coarse.shape[1]):
            total, count = 0.0, 0
            for row in (2 * i, min(2 * i + 1, ny - 1)):
                for column in (2 * j, min(2 * j + 1, nx - 1)):
                    if not np.isnan(values[row, column]):
                        total, count = total + values[row, column], count + 1
            coarse[i, j] = total / count if count else np.nan


@kernel
def _relax(values: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> None:
    """One Gauss-Seidel sweep of ∇⁴z − t∇²z = 0. Negative indices wrap around by themselves."""
    ny, nx = values.shape
    for k in range(len(rows)):
        i, j = rows[k], columns[k]
        down, right = i + 1 - ny, j + 1 - nx
        near = values[i - 1, j] + values[down, j] + values[i, right]
        corners = (
            values[i - 1, j - 1] + values[i - 1, right] + values[down, j - 1] + values[down, right]
        )
        far = values[i - 2, j] + values[down + 1, j] + values[i, right + 1]
        # The two cells that were just written come last, so that little has to wait for them.
        rest = (8 + _TENSION) * near - 2 * corners - far - values[i, j - 2]
        values[i, j] = (rest + (8 + _TENSION) * values[i, j - 1]) * (1 / (20 + 4 * _TENSION))
