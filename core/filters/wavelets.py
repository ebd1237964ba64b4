"""Decomposition into wavelet levels, through the optional package PyWavelets."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..errors import VariolithError
from ..grid import Grid, Plane
from ..intake import public
from ..progress import Progress
from ..runtime.environment import require_packages
from ..surfaces.bands import Bands, BandStore, collect
from ..surfaces.surface import Surface
from .filling import Filled

_DIRECTIONS = (", azimuth 90°", ", azimuth 0°", ", diagonal")  # In PyWavelets' order.


@public("waveletdecompose", "bands")
def wavelet_bands(
    values: np.ndarray | Plane,
    grid: Grid | None = None,
    levels: int = 0,
    wavelet: str = "sym6",
    by_direction: bool = False,
    *,
    store: BandStore | None = None,
    progress: Progress | None = None,
) -> Bands:
    """A band for the detail at each level, finest first, and the approximation that is left.

    Parameters
    ----------
    values, grid
        ``[row, column]`` with the northern row first and NaN for no-data; by default on unit cells.
    levels
        How many; 0 takes up to five. Level k holds wavelengths of about 2ᵏ to 2ᵏ⁺¹ cells.
    wavelet
        Its name in PyWavelets.
    by_direction
        Whether to split each level into features along rows, along columns, and diagonal.
    store
        A GeoTIFF's path, or paths by output. The maps go there as they are made, and not to memory.
    progress
        Takes the progress and the log, and can cancel.

    Returns
    -------
    Bands
        They sum to the raster.

    Examples
    --------
    >>> wavelet_bands(relief, levels=1).names
    ['level 1, wavelength 2 to 4', 'approximation']
    """
    require_packages(["pywt"])
    import pywt

    progress = progress or Progress()
    if wavelet not in pywt.wavelist(kind="discrete"):
        raise VariolithError(f"WAVELET '{wavelet}' is unknown. Try haar, db4, sym6 or coif3.")
    surface = Surface(values, grid, progress.part(0.05))
    most = int(math.log2(min(surface.shape))) - 1
    if not 0 <= levels <= most:
        raise VariolithError(f"This raster has room for at most {most} levels (LEVELS).")
    levels = levels or max(min(most - 1, 5), 1)
    filled = Filled(surface, 1, 100, progress)
    shapes, details, smooth = [], [], filled.padded
    for _ in range(levels):
        progress.check()
        shapes.append(smooth.shape)
        smooth, three = pywt.dwt2(smooth, wavelet, "periodization")
        details.append(three)
    groups = [[0], [1], [2]] if by_direction else [[0, 1, 2]]

    def bands() -> Iterator[np.ndarray]:
        for level, three in enumerate(details):
            for group in groups:
                band, kept = None, tuple(d if k in group else None for k, d in enumerate(three))
                for ny, nx in shapes[level::-1]:
                    band = pywt.idwt2((band, kept), wavelet, "periodization")[:ny, :nx]
                    kept = (None, None, None)
                progress.advance(0.9 / (levels * len(groups)))
                yield np.asarray(band)

    size = math.sqrt(surface.cell[0] * surface.cell[1])
    names = [
        f"level {k}, wavelength {2**k * size:.4g} to {2 ** (k + 1) * size:.4g}{direction}"
        for k in range(1, levels + 1)
        for direction in (_DIRECTIONS if by_direction else [""])
    ]
    return collect(surface, [*names, "approximation"], filled.with_remainder(bands()), store)
