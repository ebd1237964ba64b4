"""Empirical mode decomposition, with envelopes from moving maxima and minima."""

from __future__ import annotations

from typing import Callable

import numpy as np
from scipy import ndimage

from ..errors import VariolithError
from ..grid import Grid, Plane
from ..intake import public
from ..progress import Progress
from ..runtime.parallel import map_ordered
from ..surfaces.bands import Bands, BandStore, collect
from ..surfaces.surface import Surface
from .filling import Filled

_SIFTS = 3  # More sifting evens out the amplitudes, which are part of the signal.
_LINES_PER_STRIP = 64  # A megabyte, for lines of 4,096 cells.
_LEAST_GROWTH = 1.8  # Of the window from mode to mode, which keeps their number logarithmic.


@public("emddecompose", "bands")
def mode_bands(
    values: np.ndarray | Plane,
    grid: Grid | None = None,
    modes: int = 6,
    *,
    store: BandStore | None = None,
    threads: int = 0,
    progress: Progress | None = None,
) -> Bands:
    """Up to ``modes`` intrinsic mode functions, finest first, and the residue.

    Sifting takes the mean of the upper and lower envelope away until what is left oscillates about
    zero. The envelopes are smoothed moving extremes, in a window of one typical period of what
    remains. Those filters cost the same at any width, so each mode takes linear time.

    Parameters
    ----------
    values, grid
        ``[row, column]`` with the northern row first and NaN for no-data; by default on unit cells.
    modes
        The most to take out.
    store
        A GeoTIFF's path, or paths by output. The maps go there as they are made, and not to memory.
    threads
        How many to use; 0 means one for each core.
    progress
        Takes the progress and the log, and can cancel.

    Returns
    -------
    Bands
        They sum to the raster.

    Examples
    --------
    >>> mode_bands(relief, modes=2).names[-1]
    'residue'
    """
    progress = progress or Progress()
    if modes < 1:
        raise VariolithError("MODES must be at least 1.")
    surface = Surface(values, grid, progress.part(0.05))
    filled = Filled(surface, 1, 110 + 5 * modes, progress)
    rest, known = filled.padded.astype(np.float32), np.isfinite(filled.original)
    cell = np.array(surface.cell[::-1])
    found: list[np.ndarray] = []
    names, period = [], 0.0
    while len(found) < modes:
        period = max(_period(rest[filled.window], known, cell), _LEAST_GROWTH * period)
        if not found and period < np.inf:
            # Steep slopes hide the turning points of the ripples that ride on them.
            ripples = rest - ndimage.uniform_filter(rest, _window(period, cell), mode="wrap")
            period = min(period, _period(ripples[filled.window], known, cell))
        if found and period > (cell * surface.shape).max() / 2:
            break
        period = min(period, (cell * surface.shape).max())
        mode = _sifted(
            rest,
            _window(period, cell),
            threads,
            progress.part(0.85 / modes),
        )
        rest = rest - mode
        found.append(mode)
        names.append(f"mode {len(found)}, wavelength about {period:.3g}")
    return collect(surface, [*names, "residue"], filled.with_remainder(found), store)


def _window(period: float, cell: np.ndarray) -> np.ndarray:
    return np.maximum(period / cell // 2 * 2 + 1, 3).astype(np.int64)


def _period(values: np.ndarray, known: np.ndarray, cell: np.ndarray) -> float:
    """Twice the mean distance between turning points, along the axis that has them closest."""
    periods = [np.inf]
    for lines, valid, size in ((values.T, known.T, cell[0]), (values, known, cell[1])):
        every = slice(None, None, -(-len(lines) // 512))
        slopes = np.diff(np.where(valid[every], lines[every], np.nan))
        # Rounding leaves ripples on what is flat along this axis.
        slopes[np.abs(slopes) < 1e-5 * np.abs(values).max()] = np.nan
        products = slopes[:, 1:] * slopes[:, :-1]
        if (products < 0).any():
            periods.append(2 * size * valid[every].sum() / (products < 0).sum())
    return float(min(periods))


def _sifted(values: np.ndarray, window: np.ndarray, threads: int, progress: Progress) -> np.ndarray:
    mode = values.copy()

    def moving(line_filter: Callable[..., np.ndarray], field: np.ndarray) -> np.ndarray:
        """Down the columns and then along the rows, in strips that the processor's cache holds."""
        made = np.empty_like(field)

        def strip(item: tuple[int, int], _: Progress) -> None:
            axis, some = item[0], slice(item[1], item[1] + _LINES_PER_STRIP)
            lines = made[some] if axis else np.ascontiguousarray(field[:, some]).T
            (made if axis else made.T)[some] = line_filter(lines, window[axis], mode="wrap")

        for axis in (0, 1):
            starts = range(0, field.shape[1 - axis], _LINES_PER_STRIP)
            list(map_ordered(strip, [(axis, start) for start in starts], threads, progress))
        return made

    for _ in range(_SIFTS):
        middle = moving(ndimage.maximum_filter1d, mode)
        middle += moving(ndimage.minimum_filter1d, mode)
        middle /= 2
        mode -= moving(ndimage.uniform_filter1d, moving(ndimage.uniform_filter1d, middle))
        progress.advance(1 / _SIFTS)
    return mode
