"""Local variography: one anisotropic structure fitted in each of many moving windows."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..covariance.model import VariogramModel
from ..errors import VariolithError
from ..grid import Grid, Plane, Window, tile_windows
from ..intake import public
from ..progress import Progress
from ..runtime.parallel import map_ordered
from ..surfaces.bands import Bands, BandStore, InBands, Piece, collect
from ..surfaces.surface import Surface
from .periodogram import Periodogram
from .terms import Term
from .whittle import Likelihood

NAMES = ["azimuth", "major range", "minor range", "sill", "nugget"]

_SHAPES = ("sph", "exp", "gau")
_SMALLEST_WINDOW = 12  # Five parameters are fitted to its spectrum.
_LEAST_COVER = 0.3  # With less, the spectrum is that of the gaps.
_LONGEST_RANGE = 3  # In windows. A window cannot tell longer ranges apart.


@dataclass(frozen=True)
class LocalVariography(InBands):
    """The outcome of ``local_variography``."""

    bands: Bands
    """The maps of ``NAMES``, on the raster's own grid. They do not sum to it."""
    window: int
    windows: int
    """How many were fitted."""

    @property
    def _shown(self) -> int:
        return 0


@public("localvariography", "bands")
def local_variography(
    values: np.ndarray | Plane,
    grid: Grid | None = None,
    window: int = 0,
    step: int = 0,
    *,
    store: BandStore | None = None,
    threads: int = 0,
    progress: Progress | None = None,
) -> LocalVariography:
    """Maps of azimuth, ranges, sill and nugget, interpolated between moving windows.

    Each window is fitted by Whittle's likelihood.

    Parameters
    ----------
    values, grid
        ``[row, column]`` with the northern row first and NaN for no-data; by default on unit cells.
    window, step
        In cells. By default a window is a fifth of the raster, between 24 and 100 cells, and the
        step half a window.
    store
        A GeoTIFF's path, or paths by output. The maps go there as they are made, and not to memory.
    threads
        How many to use; 0 means one for each core.
    progress
        Takes the progress and the log, and can cancel.

    Returns
    -------
    LocalVariography
        Five bands on the raster's own grid.

    Examples
    --------
    >>> local_variography(relief, window=32).bands.names
    ['azimuth', 'major range', 'minor range', 'sill', 'nugget']
    """
    progress = progress or Progress()
    surface = Surface(values, grid, progress.part(0.03))
    window = window or min(max(min(surface.shape) // 5, 24), 100, *surface.shape)
    if not _SMALLEST_WINDOW <= window <= min(surface.shape) or step < 0:
        raise VariolithError(
            f"WINDOW is counted in cells. It must be at least {_SMALLEST_WINDOW}, and no more than "
            f"the raster's shorter side, {min(surface.shape)}."
        )
    tops, lefts = (
        np.linspace(0, side - window, -(-(side - window) // (step or window // 2)) + 1)
        .round()
        .astype(np.int64)
        for side in surface.shape
    )

    def fit_row(top: int, part: Progress) -> np.ndarray:
        strip = surface.plane.read((slice(top, top + window), slice(None)))
        fits = []
        for left in lefts:
            fits.append(_parameters(fit_window(strip[:, left : left + window], surface.cell, part)))
            part.advance(1 / len(lefts))
        return np.array(fits)

    nodes = np.array(list(map_ordered(fit_row, tops.tolist(), threads, progress.part(0.87))))
    missing = np.isnan(nodes[:, :, 0])
    if missing.all():
        raise VariolithError("No window has enough varied data. Use a smaller WINDOW.")
    if missing.any():
        progress.info(
            f"{missing.sum():,} windows have too little data, and take their nearest's fit."
        )
        nodes = nodes[tuple(ndimage.distance_transform_edt(missing, None, False, True))]

    def pieces() -> Iterator[Piece]:
        for tile in tile_windows(surface.shape, 1_000_000):
            holes = np.isnan(surface.plane.read(tile))
            for band, each in enumerate(_maps(nodes, (tops, lefts), window, tile)):
                yield tile, band, np.where(holes, np.nan, each)

    return LocalVariography(collect(surface, NAMES, pieces(), store), window, int((~missing).sum()))


def fit_window(
    values: np.ndarray, cell: tuple[float, float], progress: Progress
) -> VariogramModel | None:
    """A nugget and one structure in the best shape; None if the window is too empty or flat."""
    unit = math.sqrt(cell[0] * cell[1])
    enough = np.isfinite(values).mean() >= _LEAST_COVER
    view = Periodogram.of([values], (cell[0] / unit, cell[1] / unit), 1.0) if enough else None
    if view is None or not view.power.any():
        return None
    likelihood = Likelihood([view], progress)
    likelihood.log_ranges[1] = math.log(_LONGEST_RANGE * max(values.shape))
    # The start comes from the power's second moments: features lie across its longest axis.
    frequencies = np.array(view.frequencies())
    weights = view.power * np.exp(-30 * np.square(frequencies).sum(axis=0))
    east, north = np.linalg.eigh((frequencies * weights) @ frequencies.T)[1][:, 0]
    side, azimuth = max(values.shape), math.atan2(east, north)
    trials = []
    for shape in _SHAPES:
        starts = (Term.of(shape, 2 * reach, reach, azimuth=azimuth) for reach in (3, side / 6))
        states = (likelihood.with_best_sills(likelihood.state(0.3, [term])) for term in starts)
        trials.append(likelihood.refined(min(states, key=lambda each: each.loss), 4))
    best = likelihood.refined(min(trials, key=lambda each: each.loss), 12)
    return VariogramModel(
        best.nugget * likelihood.scale, (best.terms[0].structure(unit, likelihood.scale),)
    )


def _parameters(model: VariogramModel | None) -> list[float]:
    """A form that can be interpolated: the elongation is a vector at twice the azimuth."""
    if model is None:
        return [np.nan] * 5
    (each,) = model.structures
    turn, elongation = math.radians(2 * each.azimuth), math.log(each.major / each.minor)
    size = math.log(each.major * each.minor)
    return [elongation * math.cos(turn), elongation * math.sin(turn), size, each.sill, model.nugget]


def _maps(
    nodes: np.ndarray, starts: tuple[np.ndarray, np.ndarray], window: int, tile: Window
) -> list[np.ndarray]:
    places = [
        np.interp(np.arange(part.start, part.stop), first + (window - 1) / 2, np.arange(len(first)))
        for part, first in zip(tile, starts)
    ]
    where = np.meshgrid(*places, indexing="ij")
    cos, sin, size, sill, nugget = (
        ndimage.map_coordinates(each, where, order=1, mode="nearest")
        for each in np.moveaxis(nodes, -1, 0)
    )
    elongation = np.hypot(cos, sin)
    major, minor = np.exp((size + elongation) / 2), np.exp((size - elongation) / 2)
    return [np.degrees(np.arctan2(sin, cos)) / 2 % 180, major, minor, sill, nugget]
