"""Named bands that sum to a raster, as every decomposition gives them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Callable, Union

import numpy as np

from ..grid import Grid, Window
from ..io.storage import precision_for
from ..results import Maps, Outputs, Result, Store, StoreLike
from ..runtime.memory import require_memory
from .surface import Surface

BandStore = Union[StoreLike, Callable[[Sequence[str], str], Callable[..., None]]]
"""A GeoTIFF's path; or a function that takes the bands' names and data type, and returns what
receives each ``Piece``."""

Piece = tuple[Window, int, np.ndarray]
"""A window, a band, and that band's values there."""

_ROWS_PER_SUM = 16  # So few stay in the processor's cache.


@dataclass(frozen=True)
class Bands(Result):
    """Named maps that sum to a raster. Index it by name."""

    names: list[str]
    values: np.ndarray
    """``[band, row, column]``, with NaN for no-data. Empty if they went to a store."""
    shares: np.ndarray
    """Each band's variance over the raster's. Bands correlate, so these need not sum to 1."""
    overviews: np.ndarray
    """The bands, thinned out for display."""
    grid: Grid | None = None
    dtype: str = ""

    @property
    def leading(self) -> int:
        """The band with the most variance, other than the last, which is the trend."""
        return int(self.shares[:-1].argmax()) if len(self.shares) > 1 else 0

    def __getitem__(self, name: str) -> np.ndarray:
        return self.values[self.names.index(name)]

    def _outputs(self) -> Outputs:
        return {"bands": lambda: self.maps(self.leading)}

    def maps(self, shown: int) -> Maps:
        layers = dict(zip(self.names, self.values))
        return Maps.named(layers, self.grid, dtype=self.dtype, shown=shown)


class InBands(Result):
    """A result whose output is its bands."""

    bands: Bands

    def _outputs(self) -> Outputs:
        return {"bands": lambda: self.bands.maps(self._shown)}

    @property
    def _shown(self) -> int:
        return self.bands.leading


def collect(
    surface: Surface,
    names: list[str],
    pieces: Iterable[Piece],
    store: BandStore | None,
) -> Bands:
    """Gather pieces that cover every band, or pass them to ``store``."""
    dtype = precision_for(surface.magnitude, math.sqrt(surface.variance))
    write = _receiver(store, Maps(names, surface.grid, dtype=dtype))
    if not store:
        needed = 8.0 * len(names) * math.prod(surface.shape)
        require_memory(needed, "Keeping the bands", "Pass a store, which takes them in pieces.")
    values = np.empty((0 if store else len(names), *surface.shape))
    overviews = np.empty((len(names), *surface.overview.shape), np.float32)
    sums, squares = np.zeros((2, len(names)))
    centres: dict[int, float] = {}
    for window, band, piece in pieces:
        whole = np.where(surface.blanks(window), 0, piece) if surface.blanks else piece
        if write:
            write(window, band, whole)
        else:
            values[band][window] = whole
        there, here = surface.in_overview(window)
        overviews[band][there] = piece[here]
        for start in range(0, len(piece), _ROWS_PER_SUM):
            known = piece[start : start + _ROWS_PER_SUM].astype(float).ravel()
            known = known if (finite := np.isfinite(known)).all() else known[finite]
            if len(known):
                known -= centres.setdefault(band, known[0])
                sums[band] += known.sum()
                squares[band] += np.einsum("i,i", known, known)
    variances = np.maximum(squares / surface.cells - (sums / surface.cells) ** 2, 0)
    return Bands(names, values, variances / surface.variance, overviews, surface.grid, dtype)


def _receiver(store: BandStore | None, like: Maps) -> Callable[..., None] | None:
    if not isinstance(store, Store):
        return store(like.names, like.dtype) if store else None
    writer = store.writer("bands", like)

    def write(window: Window, band: int, values: np.ndarray) -> None:
        if writer:
            writer.write(band, values, 0, window[0].start, window[1].start)

    return write
