"""The variogram of a raster at every lag, by FFT (Marcotte 1996)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..grid import Grid, Plane, Window, tile_windows
from ..intake import public
from ..io.storage import exact_precision
from ..progress import Progress
from ..results import Maps, Outputs, Result
from ..runtime.memory import require_memory
from ..runtime.parallel import map_ordered, thread_count
from ..surfaces.surface import Surface, Trend

DEFAULT_MOST_LAGS = 256  # The map is then about as wide as a screen shows.


@dataclass(frozen=True)
class VariogramMap(Result):
    """Lag zero is the middle cell, and north is up."""

    gamma: np.ndarray
    """NaN where no pair has that lag."""
    pairs: np.ndarray
    grid: Grid
    """Its coordinates are the lags."""

    def _outputs(self) -> Outputs:
        return {
            "gamma": lambda: Maps.named({"semivariance": self.gamma}, self.grid),
            "pairs": lambda: Maps.named(
                {"pairs": self.pairs}, self.grid, dtype=exact_precision([self.pairs])
            ),
        }


@public("variogrammap")
def variogram_map(
    values: np.ndarray | Plane,
    grid: Grid | None = None,
    max_lag: int = 0,
    threads: int = 0,
    progress: Progress | None = None,
) -> VariogramMap:
    """γ(h) = Σ (z(x + h) − z(x))² / 2N(h), over the N(h) pairs of cells that both have data.

    Parameters
    ----------
    values, grid
        ``[row, column]`` with the northern row first and NaN for no-data; by default on unit cells.
    max_lag
        In cells. By default half the raster, and at most 256.
    threads
        How many to use; 0 means one for each core.
    progress
        Takes the progress and the log, and can cancel.

    Returns
    -------
    VariogramMap
        γ and the number of pairs, on a grid whose coordinates are the lags.

    Examples
    --------
    >>> slope = np.tile(np.arange(8.0), (8, 1))
    >>> variogram_map(slope, max_lag=2).gamma[2].round(6)
    array([2. , 0.5, 0. , 0.5, 2. ])
    """
    progress = progress or Progress()
    surface = Surface(values, grid, progress.part(0.1))
    lags = [min(side - 1, max_lag or min(side // 2, DEFAULT_MOST_LAGS)) for side in surface.shape]
    return map_of(surface, surface.trend(0), lags, threads, progress.part(0.9))


def map_of(
    surface: Surface, trend: Trend, lags: Sequence[int], threads: int, progress: Progress
) -> VariogramMap:
    """Of the detrended raster, up to these row and column lags. Each tile adds its own pairs."""
    side = max(1024, 2 * max(lags))
    size = math.prod([min(side, whole) + 2.0 * lag for whole, lag in zip(surface.shape, lags)])
    threads = min(thread_count(threads), 4)
    require_memory(90 * size * threads, "The variogram map", "Lower MAX_LAG.")

    def sums(tile: Window, part: Progress) -> np.ndarray:
        around = tuple(
            slice(max(s.start - lag, 0), min(s.stop + lag, whole))
            for s, lag, whole in zip(tile, lags, surface.shape)
        )
        window = around[0], around[1]
        tails = surface.plane.read(window) - trend.at(window)
        heads = np.full(tails.shape, np.nan)
        inner = tuple(slice(s.start - a.start, s.stop - a.start) for s, a in zip(tile, around))
        heads[inner] = tails[inner]
        period = [fft.next_fast_len(n + lag, real=True) for n, lag in zip(tails.shape, lags)]

        def transforms(z: np.ndarray) -> list[np.ndarray]:
            filled = np.nan_to_num(z)
            return [fft.rfft2(each, period) for each in (1.0 * np.isfinite(z), filled, filled**2)]

        (one, z, square), head = transforms(tails), [np.conj(each) for each in transforms(heads)]
        products = [head[0] * one, head[0] * square - 2 * head[1] * z + head[2] * one]
        wanted = np.ix_(*(np.arange(-lag, lag + 1) for lag in lags))
        part.advance(1)
        return np.stack([fft.irfft2(each, period)[wanted] for each in products])

    tiles = tile_windows(surface.shape, side**2)
    pairs, squares = np.asarray(sum(map_ordered(sums, tiles, threads, progress)))
    pairs = pairs.round()
    gamma = np.maximum(squares, 0) / np.where(pairs > 0, 2 * pairs, np.nan)
    gamma[lags[0], lags[1]] = 0
    (dx, dy), (ny, nx) = surface.cell, gamma.shape
    return VariogramMap(gamma, pairs, Grid(nx, ny, -nx * dx / 2, ny * dy / 2, dx, dy))
