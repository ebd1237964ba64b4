"""Decomposition into groups of singular-value terms."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ..errors import VariolithError
from ..grid import Grid, Plane
from ..intake import public
from ..progress import Progress
from ..runtime.parallel import uninterrupted
from ..surfaces.bands import Bands, BandStore, InBands, collect
from ..surfaces.surface import Surface
from .filling import Filled

DEFAULT_SHARES = (0.5, 0.9, 0.99)


@dataclass(frozen=True)
class SingularBands(InBands):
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

    A group ends at the term that brings the cumulative energy up to each of ``shares``, and the
    last has the rest. Each term is a row profile times a column profile, so stripes along the
    grid fall in few terms, and oblique ones do not.
    """
    progress = progress or Progress()
    if not all(0 < share < 1 for share in shares):
        raise VariolithError("ENERGY must be shares between 0 and 1, such as 0.5, 0.9, 0.99.")
    surface = Surface(values, grid, progress.part(0.05))
    filled = Filled(surface, 0, 110, progress)
    wide = surface.shape[0] < surface.shape[1]
    matrix = np.ascontiguousarray(filled.values.T if wide else filled.values)
    # The eigenvectors of the smaller Gram matrix are the singular vectors, at half the cost.
    energies, vectors = uninterrupted(lambda: linalg.eigh(matrix.T @ matrix), progress.part(0.55))
    cumulative = np.cumsum(np.maximum(energies[::-1], 0))
    cumulative /= cumulative[-1]
    ends = sorted({*(np.searchsorted(cumulative, shares) + 1).tolist(), len(cumulative)})
    spans = list(zip([0, *ends], ends))

    def groups() -> Iterator[np.ndarray]:
        rest = matrix.copy()
        for start, end in spans:
            basis = np.ascontiguousarray(vectors[:, ::-1][:, start:end])
            band = rest if end == ends[-1] else matrix @ basis @ basis.T
            yield band.T if wide else band
            rest -= band
            progress.advance(0.4 / len(spans))

    names = [f"terms {a + 1} to {b}" if b > a + 1 else f"term {b}" for a, b in spans]
    bands = collect(surface, [*names, "mean"], filled.with_remainder(groups()), store)
    return SingularBands(bands, cumulative, ends)
