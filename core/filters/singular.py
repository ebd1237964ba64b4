"""Decomposition into groups of singular-value terms."""

from __future__ import annotations

import ctypes
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numba.extending import get_cython_function_address

from ..errors import VariolithError
from ..grid import Grid, Plane
from ..intake import public
from ..progress import Progress
from ..runtime.parallel import uninterrupted
from ..surfaces.bands import Bands, BandStore, InBands, collect
from ..surfaces.surface import Surface
from .filling import Filled

# Broad shapes, detail and fine detail; the last hundredth is mostly noise.
DEFAULT_SHARES = (0.5, 0.9, 0.99)

# Single precision halves the time. Up to this share it moves a band by under a thousandth of the
# raster's spread; and up to this side, double precision takes about a second anyway.
_ROUGH_SHARE, _EXACT_SIDE = 0.999, 2048


@dataclass(frozen=True)
class SingularBands(InBands):
    """The outcome of ``singular_bands``."""

    bands: Bands
    cumulative: np.ndarray
    """The share of the energy in the first 1, 2, 3… terms."""
    ends: list[int]
    """How many terms there are up to the end of each group."""


@public("svddecompose", "bands")
def singular_bands(
    values: np.ndarray | Plane,
    grid: Grid | None = None,
    shares: Sequence[float] = DEFAULT_SHARES,
    *,
    store: BandStore | None = None,
    progress: Progress | None = None,
) -> SingularBands:
    """Write the raster, less its mean, as Σ σ u vᵀ, and group the terms by their energy σ².

    Each term is a row profile times a column profile, so stripes along the grid
    fall in few terms, and oblique ones do not.

    Parameters
    ----------
    values, grid
        ``[row, column]`` with the northern row first and NaN for no-data; by default on unit cells.
    shares
        The cumulative shares of the energy at which groups end.
    store
        A GeoTIFF's path, or paths by output. The maps go there as they are made, and not to memory.
    progress
        Takes the progress and the log, and can cancel.

    Returns
    -------
    SingularBands
        The bands, which sum to the raster, and the cumulative energy of the terms.

    Examples
    --------
    >>> singular_bands(np.outer(np.arange(-9, 10), np.arange(20)), shares=[0.9]).bands.names
    ['term 1', 'terms 2 to 19', 'mean']
    """
    progress = progress or Progress()
    if not all(0 < share < 1 for share in shares):
        raise VariolithError("ENERGY must be shares between 0 and 1, such as 0.5, 0.9, 0.99.")
    surface = Surface(values, grid, progress.part(0.05))
    filled = Filled(surface, 0, 110, progress)
    wide = surface.shape[0] < surface.shape[1]
    rough = min(surface.shape) > _EXACT_SIDE and max(shares, default=0) <= _ROUGH_SHARE
    scale = 2.0 ** round(math.log2(surface.variance) / 2)  # So that single precision has the range.
    matrix = (filled.values.T if wide else filled.values) / scale
    matrix = np.ascontiguousarray(matrix, np.float32 if rough else float)
    # The eigenvectors of the smaller Gram matrix are the singular vectors, at half the cost.
    energies, vectors = uninterrupted(lambda: _eigen(matrix.T @ matrix), progress.part(0.55))
    cumulative = np.cumsum(np.maximum(energies[::-1], 0), dtype=float)
    cumulative /= cumulative[-1]
    ends = sorted({*(np.searchsorted(cumulative, shares) + 1).tolist(), len(cumulative)})
    spans = list(zip([0, *ends], ends))

    def groups() -> Iterator[np.ndarray]:
        rest = matrix.copy()
        for start, end in spans:
            basis = np.ascontiguousarray(vectors[:, ::-1][:, start:end])
            band = rest if end == ends[-1] else matrix @ basis @ basis.T
            yield (band.T if wide else band) * scale
            rest -= band
            progress.advance(0.4 / len(spans))

    names = [f"terms {a + 1} to {b}" if b > a + 1 else f"term {b}" for a, b in spans]
    bands = collect(surface, [*names, "mean"], filled.with_remainder(groups()), store)
    return SingularBands(bands, cumulative, ends)


def _eigen(gram: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As ``eigh``, overwriting the matrix. scipy's holds Python's lock, and numpy's is double."""
    side, name = len(gram), "ssyevd" if gram.dtype == np.float32 else "dsyevd"
    address = get_cython_function_address("scipy.linalg.cython_lapack", name)
    values, work = np.empty(side, gram.dtype), np.empty(1 + 6 * side + 2 * side**2, gram.dtype)
    indices = np.empty(3 + 5 * side, np.intc)
    n, room, index_room, failed = np.array([[side], [len(work)], [len(indices)], [0]], np.intc)
    arrays = n, gram, n, values, work, room, indices, index_room, failed
    solve = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 11)(address)
    solve(b"V", b"L", *(each.ctypes.data for each in arrays))
    if failed[0]:
        raise VariolithError("The singular values did not converge. Check the raster's no-data.")
    return values, gram.T
