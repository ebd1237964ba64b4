"""How the error at one place goes with that at another, from few realizations.

Between two cells of M realizations, chance alone makes correlations of about 1/√M, and thousands
of those outweigh the few real ones. So each is drawn towards the mean of all pairs at its lag, and
all fade out beyond the reach of that mean. The pairs keep as much of their own as they differ from
the mean by more than chance.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from ..classes import Legend
from ..errors import VariolithError
from ..grid import Grid
from ..progress import Progress
from ..stats.arrays import first_of_each

# The covariance of so many nodes takes 100 MB; the blocks bound the FFT of their lattice.
_MOST_NODES, _MOST_BLOCKS = 5000, 100_000
_FEWEST_REALIZATIONS = 3  # With two, every correlation is ±1.
_HALF_TRUSTED = 100  # The realizations at which a pair's own correlation counts for half at least.
_FEW_PAIRS = 0.5  # Of those at lag 0. A lag with fewer is mostly chance, and is left to fade.
_LEAST_NUGGET = 0.05  # So that no sample settles the cells around it wholly.
_TRIED = 200  # Nodes, chosen by their variance, whose pairs show how far to trust the ensemble.
# Where a skewed grade is uncertain rests on the few high samples, and the ensemble overstates it.
_CONTRAST_OF_VALUES = 0.6
_TAPER = 4.0  # In the standard deviations of the mean correlation's central peak.


@dataclass(frozen=True)
class Nodes:
    """One cell for each block of a lattice over the cells with data."""

    cells: np.ndarray
    places: np.ndarray
    """``[node, axis]``: the block."""
    weights: np.ndarray
    """The number of cells that each stands for."""
    varying: np.ndarray
    """Whether the realizations differ at the node's own cell."""
    covariance: np.ndarray
    nugget: float
    """The share of a node's variance that is its own cell's alone."""
    realizations: int


def nodes_of(
    realizations: Iterable[np.ndarray],
    grid: Grid,
    active: np.ndarray,
    legend: Legend | None,
    progress: Progress,
) -> Nodes:
    """The realizations are read once. Classes count by their indicators, summed."""
    maps = map(grid.volume, realizations)
    first = next(maps, np.full(grid.shape, np.nan))
    cells = np.flatnonzero(active & np.isfinite(first))
    if not len(cells):
        raise VariolithError("No cell has data. If there is a mask (MASK), check that it overlaps.")
    block, chosen, places = _lattice(cells, grid.shape)

    def layers(values: np.ndarray) -> np.ndarray:
        values = values.ravel()[cells]
        return values == np.array(legend.codes)[:, np.newaxis] if legend else values[np.newaxis]

    origin = layers(first).astype(np.float32 if legend else float)
    sums, squares, kept = np.zeros_like(origin), np.zeros(len(cells)), []
    for each in itertools.chain([first], maps):
        offsets = np.nan_to_num(layers(each) - origin) * np.isfinite(each.ravel()[cells])
        sums += offsets
        squares += np.square(offsets).sum(axis=0)
        kept.append(offsets[:, chosen].astype(float))
        progress.check()
    count = len(kept)
    if count < _FEWEST_REALIZATIONS:
        raise VariolithError(
            f"The raster has {count} realization{'s' * (count > 1)}, which cannot show where the "
            "uncertainty lies. Give the output of a simulation, with 30 realizations or more."
        )
    variance = np.maximum(squares - np.square(sums).sum(axis=0) / count, 0) / (count - 1)
    varying = squares[chosen] > 0
    if not varying.any():
        raise VariolithError("The realizations are all alike, so no sample would tell anything.")
    weights = np.bincount(block)
    variance = np.bincount(block, variance) / weights
    steady = _steadied(variance, places, count) ** (1 if legend else _CONTRAST_OF_VALUES)
    own, steady = variance / variance.mean(), steady / steady.mean()
    covariance, nugget, trust = _correlation(np.array(kept), places, own)
    deviation = np.sqrt(trust * own + (1 - trust) * steady).astype(np.float32)
    covariance *= deviation
    covariance *= deviation[:, np.newaxis]
    return Nodes(cells[chosen], places, weights, varying, covariance, nugget, count)


def _lattice(cells: np.ndarray, shape: tuple[int, ...]) -> tuple[np.ndarray, ...]:
    """Each cell's block, each block's most central cell, and where the blocks lie."""
    index = np.array(np.unravel_index(cells, shape))
    index -= index.min(axis=1, keepdims=True)
    extent, size = index.max(axis=1) + 1, np.ones(3, np.int64)
    while True:
        if len(cells) / size.prod() <= _MOST_NODES and np.prod(extent / size) <= _MOST_BLOCKS:
            keys = np.ravel_multi_index(tuple(index // size[:, np.newaxis]), -(-extent // size))
            if np.count_nonzero(used := np.bincount(keys)) <= _MOST_NODES:
                break
        # Levels are merged as fast as columns, until few are left.
        thick = extent[0] / size[0] > 8 and size[0] <= size[1]
        size += (1, 0, 0) if thick or (size[1:] >= extent[1:]).all() else (0, 1, 1)
    block = (np.cumsum(used > 0) - 1)[keys]
    off = np.square(index % size[:, np.newaxis] - size[:, np.newaxis] // 2).sum(axis=0)
    least = np.full(block.max() + 1, off.max())
    np.minimum.at(least, block, off)
    central = np.flatnonzero(off == least[block])
    chosen = central[first_of_each(block[central])]
    return block, chosen, index[:, chosen].T // size


def _on_lattice(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    lattice = np.zeros(places.max(axis=0) + 1)
    lattice[tuple(places.T)] = values
    return lattice


def _steadied(variance: np.ndarray, places: np.ndarray, count: int) -> np.ndarray:
    """A small ensemble's variance peaks by chance, so it borrows from the blocks around."""
    sums, weights = (
        ndimage.gaussian_filter(_on_lattice(each, places), 1, mode="constant")[tuple(places.T)]
        for each in (variance, np.ones(len(variance)))
    )
    return np.asarray(variance + (sums / weights - variance) * 30 / (30 + count))


def _correlation(
    values: np.ndarray, places: np.ndarray, variance: np.ndarray
) -> tuple[np.ndarray, float, float]:
    """``[node, node]`` from ``[realization, layer, node]``; the nugget; and the ensemble's weight.

    Nodes count by their ``variance``, so that quiet ground does not set the reach of the doubt.
    """
    count = len(values)
    scores = (values - values.mean(axis=0)).reshape(-1, values.shape[2])
    scores /= np.maximum(np.linalg.norm(scores, axis=0), 1e-300)
    extent = places.max(axis=0) + 1
    shape = tuple(2 * extent - 1)
    usual = _by_lag(scores[:300] * np.sqrt(variance), places)
    pairs = _by_lag(np.sqrt(variance)[np.newaxis], places)
    usual /= np.maximum(pairs, _FEW_PAIRS)

    lags = np.indices(shape).reshape(3, -1) - (extent - 1)[:, np.newaxis]
    parts = ndimage.label(usual > 0.1, np.ones((3, 3, 3)))[0]
    peak = (usual * (parts == parts[tuple(extent - 1)])).ravel()
    spread = (lags * peak) @ lags.T / peak.sum() + np.eye(3) / 12
    taper = np.exp(-0.5 * (lags * np.linalg.solve(_TAPER**2 * spread, lags)).sum(axis=0))

    flat, single = np.ravel_multi_index(tuple(places.T), shape), scores.astype(np.float32)
    result = single.T @ single
    some = np.searchsorted(variance.cumsum(), np.linspace(0, variance.sum(), _TRIED + 2)[1:-1])
    lag = flat - flat[some, np.newaxis] + usual.size // 2
    own, counts = result[some].astype(float), taper[lag] ** 2 * variance
    chance = np.sum(counts * (1 - own**2) ** 2) / (count - 1)
    seen = np.sum(counts * (own - usual.flat[lag]) ** 2)
    trust = float(np.clip(1 - chance / max(seen, 1e-300), 0, 1))
    share = max(trust, count / (count + _HALF_TRUSTED))
    # Without its negative frequencies, the mean is a valid covariance.
    spectrum = fft.rfftn(fft.ifftshift(usual * taper.reshape(shape))).real
    valid = fft.fftshift(fft.irfftn(np.maximum(spectrum, 0), shape)).ravel()
    valid *= (1 - share) / valid[valid.size // 2]
    for row, start in zip(result, flat):
        lag = flat - start + usual.size // 2
        row[:] = share * taper[lag] * row + valid[lag]
    nugget = _nugget(usual)
    result *= 1 - max(_LEAST_NUGGET - nugget, 0)
    np.fill_diagonal(result, 1)
    return result, max(nugget, _LEAST_NUGGET), trust


def _by_lag(layers: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The summed products of ``[layer, node]`` at each lag, over those at the central lag 0."""
    extent = places.max(axis=0) + 1
    padded = [fft.next_fast_len(int(2 * each - 1), True) for each in extent]
    power = sum(np.abs(fft.rfftn(_on_lattice(each, places), padded)) ** 2 for each in layers)
    sums = fft.irfftn(power, padded)[np.ix_(*(np.arange(1 - n, n) for n in extent))]
    return np.asarray(sums / max(sums[tuple(extent - 1)], 1e-300))


def _nugget(usual: np.ndarray) -> float:
    """By a straight line through the first two lags, along the axis that is most continuous."""
    middle, starts = np.array(usual.shape) // 2, [0.0]
    for step in np.eye(3, dtype=np.int64)[middle >= 2]:
        first, second = usual[tuple(middle + step)], usual[tuple(middle + 2 * step)]
        starts.append(first + max(first - second, 0))
    return float(np.clip(1 - max(starts), 0, 0.8))
