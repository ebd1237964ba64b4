"""Adding a decomposition's bands back together."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..errors import VariolithError, listing
from ..grid import tile_windows
from ..intake import public
from ..io.tags import VALUES
from ..progress import Progress
from ..results import Realizations, RealizationsLike, Store, StoreLike

_CELLS_PER_WINDOW = 2_000_000  # 16 MB.


@public("recompose", "realizations")
def recompose(
    factors: RealizationsLike,
    bands: Sequence[int | str] = (),
    *,
    store: StoreLike = None,
    progress: Progress | None = None,
) -> Realizations:
    """The sum of chosen bands of any decomposition. By default it leaves out the stripes.

    Parameters
    ----------
    factors
        The result of ``decompose`` or of a steered filter, or its file.
    bands
        Their names, or their numbers counted from 1. By default, all but those named as stripes.
        Lines that are named as doubtful are kept, with a warning.
    store
        A GeoTIFF's path, or paths by output. The maps go there as they are made, and not to memory.
    progress
        Takes the progress and the log, and can cancel.

    Returns
    -------
    Realizations
        One map, named ``sum``.

    Examples
    --------
    >>> parts = fourier_bands(relief, sectors=1)
    >>> bool(np.allclose(recompose(parts, parts.bands.names)[0], relief))
    True
    """
    progress, store = progress or Progress(), store or Store({})
    maps = Realizations.of(factors, kind=VALUES, progress=progress)
    names, grid = list(maps.names), maps.grid
    chosen = _chosen(bands, names) if len(bands) else _without_stripes(names, progress)
    progress.info(f"Adding {listing((names[k] for k in chosen), 20)}.")
    like = maps.derived(names=["sum"], content=VALUES, legend=None, shown=0)
    writer = store.writer("realizations", like)
    whole = np.empty((0 if writer else grid.nz, grid.ny, grid.nx))
    windows = tile_windows(grid.shape, _CELLS_PER_WINDOW // grid.nz)
    with maps.cells.kept_open() as cells:
        for rows, columns in windows:
            total = np.array(cells.read(chosen[0], (rows, columns)), float)
            for layer in chosen[1:]:
                total += cells.read(layer, (rows, columns))
            if writer:
                writer.write(0, total, 0, rows.start, columns.start)
            else:
                whole[:, rows, columns] = total
            progress.advance(1 / len(windows))
    return store.keep("realizations", like, [] if writer else [whole])


def _chosen(bands: Sequence[int | str], names: list[str]) -> list[int]:
    """Counted from 0."""
    places = {str(k): k - 1 for k in range(1, len(names) + 1)}
    places.update({name: k for k, name in enumerate(names) if name not in places})
    words = [str(each).removesuffix(".0") for each in bands]
    if wrong := [word for word in words if word not in places]:
        raise VariolithError(
            f"BANDS has {listing(wrong)}, but the raster's bands are 1 to {len(names)}."
        )
    return sorted({places[word] for word in words})


def _without_stripes(names: list[str], progress: Progress) -> list[int]:
    chosen = [k for k, name in enumerate(names) if "(stripes" not in name]
    if doubtful := [name for name in names if "(doubtful" in name]:
        progress.warn(
            f"Kept {listing(doubtful)}: such lines may be geology. If they are stripes, choose the "
            "other bands (BANDS)."
        )
    elif len(chosen) == len(names):
        progress.warn("No band is named as stripes, so the sum of all is the original.")
    if not chosen:
        raise VariolithError("Every band is stripes. Choose the bands to add (BANDS).")
    return chosen
