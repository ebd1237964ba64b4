"""Cell-by-cell summaries of many realizations.

A cell is summarized over the realizations that have a value there, and is NaN if none has.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from ..classes import Legend
from ..errors import VariolithError
from ..grid import COARSER, Grid, Window, tile_windows
from ..intake import public
from ..io import tags
from ..progress import Progress
from ..results import Maps, Outputs, Realizations, RealizationsLike, Result, Store, StoreLike
from ..results.provenance import inherited
from ..results.realizations import are_plain_arrays
from ..runtime.memory import require_memory
from ..runtime.parallel import map_ordered
from ..stats.draws import (
    DEFAULT_QUANTILES,
    check_quantiles,
    draws_needed,
    quantile_names,
    quantiles_of_draws,
)
from ..stats.zones import DEFAULT_THRESHOLD, class_variance, in_zone
from ..tables.columns import as_numbers

_VALUES_PER_PIECE = 2_000_000  # 16 MB, of which sorting makes a few copies on each thread.


class _Summary(Result):
    grid: Grid | None
    source: Maps | None

    def findings(self) -> Mapping[str, Any]:
        return {} if self.source is None else inherited(self.source.provenance)

    def _maps(self, layers: Mapping[str, np.ndarray], content: str, *legend: Legend) -> Maps:
        """Blocks keep their fill, and values their precision."""
        made = Maps.named(layers, self.grid, content, *legend)
        if self.source is None:
            return made
        dtype = self.source.dtype if content == tags.VALUES else ""
        variable = self.source.variable * (content == tags.VALUES)
        return replace(made, fill=self.source.fill, dtype=dtype, variable=variable)


@dataclass(frozen=True)
class ClassSummary(_Summary):
    """The outcome of ``summarize_classes``. Its arrays are empty if they went to a ``store``."""

    legend: Legend
    probability: np.ndarray
    """The share of realizations with each class, classes first."""
    mode: np.ndarray
    """The most frequent class's code; the lowest code in a tie."""
    entropy: np.ndarray
    """−Σ p log₂ p, in bits."""
    variance: np.ndarray
    zone: np.ndarray
    grid: Grid | None = None
    source: Maps | None = field(default=None, repr=False)

    def _outputs(self) -> Outputs:
        maps, legend = self._maps, self.legend
        probability = dict(zip(legend.names, self.probability))
        return {
            "mode": lambda: maps({"most frequent class": self.mode}, tags.CLASSES, legend),
            "probability": lambda: maps(probability, tags.PROBABILITY, legend),
            "entropy": lambda: maps({"entropy": self.entropy}, tags.UNCERTAINTY),
            "zone": lambda: maps({"uncertainty zone": self.zone}, tags.ZONES),
            "variance": lambda: maps({"variance": self.variance}, tags.UNCERTAINTY),
        }


@dataclass(frozen=True)
class ValueSummary(_Summary):
    """The outcome of ``summarize_values``. Its arrays are empty if they went to a ``store``."""

    mean: np.ndarray
    variance: np.ndarray
    """The mean squared deviation (divided by n)."""
    quantiles: np.ndarray
    """A map for each of the probabilities in ``levels``."""
    levels: Sequence[float] = DEFAULT_QUANTILES
    grid: Grid | None = None
    source: Maps | None = field(default=None, repr=False)

    def _outputs(self) -> Outputs:
        quantiles = dict(zip(quantile_names(self.levels), self.quantiles))
        return {
            "mean": lambda: self._maps({"mean": self.mean}, tags.VALUES),
            "variance": lambda: self._maps({"variance": self.variance}, tags.UNCERTAINTY),
            "quantiles": lambda: self._maps(quantiles, tags.VALUES),
        }


@public("ensemblesummary", "mode")
def summarize_classes(
    realizations: RealizationsLike,
    legend: Legend | None = None,
    threshold: float = DEFAULT_THRESHOLD,
    grid: Grid | None = None,
    *,
    store: StoreLike = None,
    threads: int = 0,
    progress: Progress | None = None,
) -> ClassSummary:
    """Each class's share of the realizations in every cell, and what follows from it.

    Parameters
    ----------
    realizations
        Whatever ``Realizations.of`` takes. Plain arrays may have any shape, which the maps keep.
    legend
        The classes; cells with other codes are no-data. By default, the realizations' own.
    threshold
        The variance p(1 − p) from which a cell is in the uncertainty zone.
    grid
        Where plain arrays lie.
    store
        A GeoTIFF's path, or paths by output. The maps go there as they are made, and not to memory.
    threads
        How many to use; 0 means one for each core.
    progress
        Takes the progress and the log, and can cancel.

    Returns
    -------
    ClassSummary
        The most frequent class, the probabilities, the entropy, the variance and the zone.

    Examples
    --------
    >>> summarize_classes([[1, 2], [1, 2], [1, 1], [1, 2]]).probability
    array([[1.  , 0.25],
           [0.  , 0.75]])
    """
    progress = progress or Progress()
    maps, shape = _taken(realizations, grid, tags.CLASSES, legend, progress)
    legend = maps.legend or Legend.of(())

    def summarize(cells: np.ndarray) -> dict[str, np.ndarray]:
        counts = np.stack([np.count_nonzero(cells == code, axis=0) for code in legend.codes])
        total = counts.sum(axis=0)
        probability = counts / np.where(total, total, np.nan)
        leading = probability.max(axis=0)
        return {
            "probability": probability,
            "mode": np.where(total, np.array(legend.codes)[counts.argmax(axis=0)], np.nan),
            "entropy": (probability * np.log2(1 / np.where(counts, probability, 1))).sum(axis=0),
            "variance": class_variance(leading),
            "zone": in_zone(leading, threshold),
        }

    made: Any = partial(
        ClassSummary, legend, grid=grid if shape else maps.grid, source=maps.derived()
    )
    return made(**_by_pieces(maps, shape, summarize, made, store, threads, progress))


@public("ensemblesummary", "mean")
def summarize_values(
    realizations: RealizationsLike,
    quantiles: Sequence[float] = DEFAULT_QUANTILES,
    grid: Grid | None = None,
    *,
    store: StoreLike = None,
    threads: int = 0,
    progress: Progress | None = None,
) -> ValueSummary:
    """The mean, variance and quantiles of every cell.

    The k-th of n sorted values stands at k / (n + 1), so P10 to P90 holds a further realization
    eight times in ten. numpy calls this rule ``weibull``.

    Parameters
    ----------
    realizations
        Whatever ``Realizations.of`` takes. Plain arrays may have any shape, which the maps keep.
    quantiles
        Probabilities between 0 and 1.
    grid
        Where plain arrays lie.
    store
        A GeoTIFF's path, or paths by output. The maps go there as they are made, and not to memory.
    threads
        How many to use; 0 means one for each core.
    progress
        Takes the progress and the log, and can cancel.

    Returns
    -------
    ValueSummary
        The mean, the variance and a map for each quantile.

    Examples
    --------
    >>> summarize_values([[value] for value in range(1, 10)]).quantiles.ravel()
    array([1., 5., 9.])
    """
    progress = progress or Progress()
    check_quantiles(quantiles)
    maps, shape = _taken(realizations, grid, tags.VALUES, None, progress)
    wanted = not store or "quantiles" in store.paths
    if wanted and 1 < len(maps) < draws_needed(quantiles):
        progress.warn(
            f"The outer quantiles take {draws_needed(quantiles):,} realizations. With "
            f"{len(maps):,} they are the least and the greatest, and their range is too narrow."
        )

    def summarize(cells: np.ndarray) -> dict[str, np.ndarray]:
        count = np.isfinite(cells).sum(axis=0)
        divisor = np.where(count, count, np.nan)
        mean = np.nansum(cells, axis=0) / divisor
        return {
            "mean": mean,
            "variance": np.nansum((cells - mean) ** 2, axis=0) / divisor,
            "quantiles": quantiles_of_draws(cells, quantiles) if wanted else cells[:0],
        }

    where = grid if shape else maps.grid
    made: Any = partial(ValueSummary, levels=tuple(quantiles), grid=where, source=maps.derived())
    return made(**_by_pieces(maps, shape, summarize, made, store, threads, progress))


def _taken(
    given: RealizationsLike, grid: Grid | None, kind: str, legend: Legend | None, progress: Progress
) -> tuple[Realizations, tuple[int, ...] | None]:
    """And the shape of one, if they are plain arrays."""
    shape = None
    if are_plain_arrays(given):
        arrays = list(map(as_numbers, given))
        shape = arrays[0].shape if arrays else ()
        given = [each if 2 <= each.ndim <= 3 else each.reshape(1, -1) for each in arrays]
    maps = Realizations.of(given, grid, kind=kind, legend=legend, progress=progress)
    maps = maps.of_first_variable(progress)
    if len(maps) == 1:
        progress.warn("There is one realization only, so it shows no uncertainty.")
    return maps, shape


def _by_pieces(
    maps: Realizations,
    shape: tuple[int, ...] | None,
    summarize: Any,
    made: Any,
    store: Store | None,
    threads: int,
    progress: Progress,
) -> dict[str, np.ndarray]:
    """The arrays that ``summarize`` gives, for the whole grid. ``made`` makes a result of them."""
    grid, whole, filled = maps.grid, {}, False
    pieces = [(level, window) for level in range(grid.nz) for window in _windows(maps)]

    def work(cells: np.ndarray, part: Progress) -> tuple[dict[str, np.ndarray], bool]:
        part.advance(1)
        return summarize(cells), bool(np.isfinite(cells).any())

    with maps.cells.kept_open() as file:
        done = map_ordered(work, pieces, threads, progress, None, lambda at: file.read_level(*at))
        for (level, (rows, columns)), (arrays, has_data) in zip(pieces, done):
            filled |= has_data
            if store:
                store.put(made(**arrays, grid=grid), level, rows.start, columns.start)
                whole = {name: np.empty((0, 0)) for name in arrays}
                continue
            if not whole:
                count = sum(each[..., 0, 0].size for each in arrays.values())
                require_memory(8.0 * count * grid.size, f"Keeping {count} maps", COARSER)
                whole = {k: np.empty((*v.shape[:-2], *grid.shape)) for k, v in arrays.items()}
            for name, each in arrays.items():
                whole[name][..., level, rows, columns] = each
    if not filled and shape is None:
        raise VariolithError("The realizations have no data: every cell is no-data.")
    if shape is None or store:
        return whole
    return {name: each.reshape((*each.shape[:-3], *shape)) for name, each in whole.items()}


def _windows(maps: Maps) -> list[Window]:
    """Small enough to hold for all realizations at once."""
    cells, windows = max(_VALUES_PER_PIECE // len(maps), 1), []
    for rows, columns in tile_windows(maps.grid.shape, cells):
        step = max(cells // (columns.stop - columns.start), 1)
        tops = range(rows.start, rows.stop, step)
        windows += [(slice(top, min(top + step, rows.stop)), columns) for top in tops]
    return windows
