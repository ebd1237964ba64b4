"""Named bands that sum to a raster, as every decomposition gives them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..grid import Grid, Window
from ..results import Maps, Outputs, Result
from ..runtime.memory import require_memory
from .surface import Surface

BandStore = Callable[[Sequence[str], str], Callable[[Window, int, np.ndarray], None]]
"""Takes the bands' names and data type, and returns what receives each ``Piece``."""

Piece = tuple[Window, int, np.ndarray]
"""A window, a band, and that band's values there."""


@dataclass(frozen=True)
class Bands(Result):
    names: list[str]
    values: np.ndarray
    """``[band, row, column]``, with NaN for no-data. Empty if they went to a store."""
    shares: np.ndarray
    """Each band's variance over the raster's. Bands correlate, so these need not sum to 1."""
    overviews: np.ndarray
    """The bands, thinned out for display."""
    grid: Grid | None = None

    @property
    def leading(self) -> int:
        """The band with the most variance, other than the last, which is the trend."""
        return int(self.shares[:-1].argmax()) if len(self.shares) > 1 else 0

    def __getitem__(self, name: str) -> np.ndarray:
        return self.values[self.names.index(name)]

    def _outputs(self) -> Outputs:
        return {"bands": lambda: Maps(dict(zip(self.names, self.values)), self.grid)}


class InBands(Result):
    """A result whose output is its bands."""

    bands: Bands

    def _outputs(self) -> Outputs:
        return self.bands._outputs()


def collect(
    surface: Surface,
    names: list[str],
    pieces: Iterable[Piece],
    store: BandStore | None,
) -> Bands:
    """Gather pieces that cover every band, or pass them to ``store``."""
    # Single precision would lose the detail of values that are large beside their spread.
    precise = surface.magnitude > 20 * np.sqrt(surface.variance)
    write = store(names, "float64" if precise else "float32") if store else None
    if not store:
        needed = 8.0 * len(names) * math.prod(surface.shape)
        require_memory(needed, "Keeping the bands", "Pass a store, which takes them in pieces.")
    values = np.empty((0 if store else len(names), *surface.shape))
    overviews = np.empty((len(names), *surface.overview.shape), np.float32)
    sums, squares = np.zeros((2, len(names)))
    centres: dict[int, float] = {}
    for window, band, piece in pieces:
        if write:
            write(window, band, piece)
        else:
            values[band][window] = piece
        there, here = surface.in_overview(window)
        overviews[band][there] = piece[here]
        known = piece[np.isfinite(piece)].astype(float, copy=False)
        if len(known):
            known -= centres.setdefault(band, known[0])
            sums[band] += known.sum()
            squares[band] += np.einsum("i,i", known, known)
    variances = np.maximum(squares / surface.cells - (sums / surface.cells) ** 2, 0)
    return Bands(names, values, variances / surface.variance, overviews, surface.grid)
