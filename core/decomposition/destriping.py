"""Taking the stripes out of every band of a raster."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Callable, Optional

import numpy as np

from ..errors import VariolithError
from ..grid import Grid, Plane, Window
from ..intake import public
from ..io.raster_reader import Raster
from ..io.storage import precision_for
from ..progress import Progress
from ..results import Maps, Outputs, Result, Store, StoreLike
from ..runtime.memory import require_memory
from ..runtime.parallel import map_ordered, thread_count
from ..surfaces.bands import Piece
from ..surfaces.tiling import blended, tiles_of
from ..tables.columns import as_numbers
from .band_work import BandWork, DestripedBand
from .modelling import stated_stripes
from .roles import kinds_of
from .stripes.directions import apart
from .stripes.finding import Stripes
from .structural import MOST_TILES_AT_ONCE, require_limit

MOST_PICTURED = 8  # Bands that keep their pictures.

_SAME_AZIMUTH = 0.5  # Degrees.
_PICTURED = 600  # Cells along a side. They are not thinned, which would hide thin stripes.


@dataclass(frozen=True)
class Destriped(Result):
    """The outcome of ``destripe``."""

    maps: Maps
    bands: list[DestripedBand]
    """One for each level of each map."""
    window: Window
    """Of the pictures."""

    def _outputs(self) -> Outputs:
        return {"destriped": lambda: self.maps}


@public("destripe", "destriped")
def destripe(
    values: Any,
    grid: Grid | None = None,
    *,
    stripes: bool = True,
    stripe_azimuth: float | None = None,
    line_spacing: float | None = None,
    stripe_limit: float | None = None,
    shared: bool = True,
    store: StoreLike = None,
    threads: int = 0,
    progress: Progress | None = None,
) -> Destriped:
    """Each band less the stripes that ``decompose`` finds in it. Doubtful lines are kept.

    Parameters
    ----------
    values, grid
        A ``Raster`` or its path; or ``[row, column]`` or ``[band, row, column]`` with NaN for
        no-data, by default on unit cells. On a 3D grid, the bands are its levels.
    stripes, stripe_azimuth, line_spacing, stripe_limit
        As for ``decompose``.
    shared
        Whether the bands come from one sensor or survey. Lines at an azimuth where one band has
        stripes are then stripes in the others too, however faint.
    store
        A GeoTIFF's path. The bands go there window by window, so a raster need not fit in memory.
    threads
        How many to use; 0 means one for each core.
    progress
        Takes the progress and the log, and can cancel.

    Returns
    -------
    Destriped
        The bands under their own names, and what was taken from each.

    Examples
    --------
    >>> striped = relief + np.random.default_rng(0).normal(size=(len(relief), 1))
    >>> destripe(striped).bands[0].stripes[0].azimuth
    90.0
    """
    progress, store = progress or Progress(), store or Store({})
    require_limit(stripe_limit)
    like, planes = _opened(values, grid, progress)
    grid, levels = like.grid, range(like.grid.nz)
    names = [name + f", level {k + 1}" * (grid.nz > 1) for name in like.names for k in levels]
    bands = list(map(DestripedBand, names))
    works = _surveyed(planes, bands, grid.as_map(), progress.part(0.05))
    first, *others = filter(None, works)
    stated = stated_stripes(stripes, stripe_azimuth, line_spacing, first.surface, progress)
    _model(first, others, stated, shared, threads, progress.part(0.35))

    spreads = (each.surface for each in filter(None, works))
    like = replace(
        like, dtype=max(like.dtype, *(precision_for(s.magnitude, s.variance**0.5) for s in spreads))
    )
    if not (writer := store.writer("destriped", like)):
        require_memory(8.0 * len(bands) * grid.ny * grid.nx, "Keeping the bands", "Pass a store.")
    whole = np.empty((0 if writer else len(like.names), *grid.shape))
    top, left = (max(side - _PICTURED, 0) // 2 for side in grid.shape[1:])
    middle = slice(top, min(top + _PICTURED, grid.ny)), slice(left, min(left + _PICTURED, grid.nx))
    found = _stripes(works, grid.shape[1:], stripe_limit, threads, progress.part(0.6))
    for number, (plane, band, pieces) in enumerate(zip(planes, bands, found)):
        if band.stripes and sum(each.pictures is not None for each in bands) < MOST_PICTURED:
            band.pictures = np.array([plane.read(middle)] * 2, np.float32)
        layer, level = divmod(number, grid.nz)
        for (rows, columns), cleaned in _cleaned(plane, band, pieces, middle):
            if writer:
                writer.write(layer, cleaned, level, rows.start, columns.start)
            else:
                whole[layer, level, rows, columns] = cleaned
    _announce(bands, progress)
    return Destriped(store.keep("destriped", like, whole), bands, middle)


def _opened(values: Any, grid: Grid | None, progress: Progress) -> tuple[Maps, list[Plane]]:
    """The maps without their cells, and each level of each."""
    if isinstance(values, (str, os.PathLike)):
        values = Raster(values, progress=progress)
    if isinstance(values, Raster):
        like = Maps(values.layer_names, values.grid, dtype=values.precision)
        return like, list(map(values.plane, range(values.layers * values.grid.nz)))
    cells = as_numbers(values)
    if cells.ndim < 2 or not cells.size:
        raise VariolithError("The raster must be an array of rows and columns, or several.")
    cells = cells.reshape(-1, *cells.shape[-2:])
    grid = grid or Grid.of_shape(cells.shape[1:])
    if len(cells) % grid.nz:
        raise VariolithError(f"The raster has {len(cells)} bands, and the grid {grid.nz} levels.")
    names = [f"band {k + 1}" for k in range(len(cells) // grid.nz)]
    return Maps(names, grid, dtype="float32"), list(map(Plane.of, cells))


def _surveyed(
    planes: list[Plane], bands: list[DestripedBand], grid: Grid, progress: Progress
) -> list[BandWork | None]:
    """None for a band that is only copied. If all are, the first one's fault is the raster's."""
    works, faults = list[Optional[BandWork]](), []
    for plane, band in zip(planes, bands):
        part = progress.part(1 / len(bands))
        try:
            works.append(
                BandWork(plane, band, grid, part.about(band.name) if len(bands) > 1 else part)
            )
        except VariolithError as fault:
            works.append(None)
            faults.append(fault)
            band.kept.append(f"It is copied as it is. {str(fault).removesuffix(' Check BAND.')}")
    if len(faults) == len(bands):
        raise faults[0]
    return works


def _model(
    first: BandWork,
    others: list[BandWork],
    stated: Stripes,
    shared: bool,
    threads: int,
    progress: Progress,
) -> None:
    """A band with no stripes at the azimuths of the others is searched on its own."""
    every = [first, *others]

    def run(works: Sequence[BandWork], step: Callable[[BandWork, Progress], None]) -> None:
        list(map_ordered(step, works, threads, progress.part(len(works) / len(every) / 2)))

    def as_known() -> Stripes:
        known: list[float] = []
        for azimuth in (each for work in every * shared for each in work.azimuths):
            known += [azimuth] * all(apart(azimuth, each) > _SAME_AZIMUTH for each in known)
        return replace(stated, elsewhere=tuple(known))

    run([first], lambda work, part: work.search(stated, part))
    hints = as_known()
    run(others, lambda work, part: work.search(hints, part))
    if (more := as_known()) != hints:
        run(
            [each for each in every if not each.azimuths],
            lambda work, part: work.search(more, part),
        )
    run([first], lambda work, part: work.model(stated, None, part))
    run(others, lambda work, part: work.model(stated, first if shared else None, part))


def _stripes(
    works: Sequence[BandWork | None],
    shape: tuple[int, int],
    limit: float | None,
    threads: int,
    progress: Progress,
) -> Iterator[Iterator[Piece]]:
    """For each band, pieces that cover it. The tiles of all bands share the threads."""
    tiles, splitters = tiles_of(shape), [work and work.splitter(limit) for work in works]
    tasks = [
        (own, work, tile) for own, work in zip(splitters, works) if own and work for tile in tiles
    ]
    workers = min(thread_count(threads), MOST_TILES_AT_ONCE)
    each = max(thread_count(threads) // max(len(tasks), 1), 1)
    made = map_ordered(
        lambda task, part: replace(task[0], threads=each).stripes_of(task[1], part),
        tasks, workers, progress, prepare=lambda task: (task[0], task[1].cells(task[2])),
    )  # fmt: skip
    for own in splitters:
        none = (
            np.zeros((1, rows.stop - rows.start, columns.stop - columns.start))
            for rows, columns in tiles
        )
        yield blended(shape, made if own else none)


def _cleaned(
    plane: Plane, band: DestripedBand, pieces: Iterator[Piece], middle: Window
) -> Iterator[tuple[Window, np.ndarray]]:
    """It notes in ``band`` what is removed."""
    squares, count = 0.0, 0
    for window, _, stripes in pieces:
        values = plane.read(window)
        squares += float(np.square(stripes).sum(dtype=float))
        count += np.count_nonzero(np.isfinite(values))
        band.most = max(band.most, float(np.abs(stripes).max()))
        if band.pictures is not None:
            both = [
                range(max(a.start, b.start), min(a.stop, b.stop)) for a, b in zip(window, middle)
            ]
            there, here = (
                np.ix_(*(np.array(r, np.int64) - s.start for r, s in zip(both, w)))
                for w in (middle, window)
            )
            band.pictures[1][there] = stripes[here] + 0 * values[here]
        values -= stripes
        yield window, values
    band.removed = math.sqrt(squares / max(count, 1))


def _announce(bands: list[DestripedBand], progress: Progress) -> None:
    for band in bands:
        own = progress.about(band.name) if len(bands) > 1 else progress
        if band.stripes:
            kinds = kinds_of(band.stripes)
            own.info(f"Removed {kinds}: {band.removed:.3g} RMS, and at most {band.most:.3g}.")
        for why in band.kept:
            own.warn(why)
    if not any(band.stripes for band in bands):
        progress.warn(
            "No stripes were found, so the raster is unchanged. If you see some, give their "
            "STRIPE_AZIMUTH, and for a survey its LINE_SPACING."
        )
