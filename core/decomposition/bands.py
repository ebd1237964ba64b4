"""Named bands that sum to a raster, as every decomposition gives them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..grid import Window
from .surface import Surface

BandStore = Callable[[Sequence[str], str], Callable[[Window, np.ndarray], None]]
"""Takes the bands' names and data type, and returns what receives each window of them."""


@dataclass(frozen=True)
class Bands:
    names: list[str]
    values: np.ndarray
    """``[band, row, column]``, with NaN for no-data. Empty if they went to a store."""
    shares: np.ndarray
    """Each band's variance over the raster's. Bands correlate, so these need not sum to 1."""
    overviews: np.ndarray
    """The bands, thinned out for display."""

    def __getitem__(self, name: str) -> np.ndarray:
        return self.values[self.names.index(name)]


def collect(
    surface: Surface,
    names: list[str],
    pieces: Iterable[tuple[Window, np.ndarray]],
    store: BandStore | None,
) -> Bands:
    """Gather ``[band, row, column]`` pieces that cover the raster, or pass them to ``store``."""
    # Single precision would lose the detail of values that are large beside their spread.
    precise = surface.magnitude > 20 * np.sqrt(surface.variance)
    write = store(names, "float64" if precise else "float32") if store else None
    values = np.empty((0 if store else len(names), *surface.shape))
    overviews = np.empty((len(names), *surface.overview.shape), np.float32)
    sums, squares = np.zeros((2, len(names)))
    centres = None
    for window, piece in pieces:
        if write:
            write(window, piece)
        else:
            values[:, window[0], window[1]] = piece
        there, here = surface.in_overview(window)
        overviews[:, there[0], there[1]] = piece[:, here[0], here[1]]
        known = np.isfinite(piece[0])
        if known.any():
            centres = [band[known][0] for band in piece] if centres is None else centres
            for place, (band, centre) in enumerate(zip(piece, centres)):
                shifted = band[known] - np.float64(centre)
                sums[place] += shifted.sum()
                squares[place] += np.square(shifted).sum()
    variances = np.maximum(squares / surface.cells - (sums / surface.cells) ** 2, 0)
    return Bands(names, values, variances / surface.variance, overviews)
