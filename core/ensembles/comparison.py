"""Realizations beside the truth. They are taken one at a time, so any number will do."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..classes import Legend
from ..errors import VariolithError
from ..grid import AXES, Grid
from ..space.geodesy import cell_size
from ..stats.class_scores import ClassValidation
from ..stats.distribution import coverage_of_draws, widest_interval
from ..stats.honesty import Honesty
from ..stats.value_scores import ValueScores
from ..stats.zones import DEFAULT_THRESHOLD
from ..variogram.experimental import experimental_variogram

PROBABILITIES = np.linspace(0, 0.99, 100)

_SWATHS = 20  # Enough to show a trend, with many cells in each.
_LAGS = 15  # As in the variogram's own table.


@dataclass(frozen=True)
class Truth:
    """True values, and the flat index of the cell that each is in."""

    cells: np.ndarray
    values: np.ndarray
    exhaustive: bool
    """Whether they come from a raster, and not from scattered points."""


@dataclass(frozen=True)
class Comparison:
    """One statistic along ``x``: the truth's at ``true_x``, and a row for each realization."""

    x: np.ndarray
    simulated: np.ndarray
    true_x: np.ndarray
    true: np.ndarray


@dataclass(frozen=True)
class ValueValidation:
    truth: np.ndarray
    estimate: np.ndarray
    """The mean of the realizations at each true value."""
    means: np.ndarray
    variances: np.ndarray
    coverage: np.ndarray
    """The share of true values in their central intervals, at each ``NOMINAL`` probability."""
    quantiles: Comparison
    variograms: dict[str, Comparison]
    swaths: dict[str, Comparison]

    @functools.cached_property
    def scores(self) -> ValueScores:
        return ValueScores.of(self.truth, self.estimate, self.coverage)

    @property
    def widest(self) -> float:
        """The probability of the widest interval that the realizations can show."""
        return widest_interval(len(self.means))

    @property
    def honesty(self) -> Honesty:
        return Honesty.of_intervals(self.coverage, len(self.truth), self.widest)


def validate_classes(
    realizations: Iterable[np.ndarray],
    truth: Truth,
    legend: Legend,
    threshold: float = DEFAULT_THRESHOLD,
) -> tuple[ClassValidation, np.ndarray]:
    """The scores of the realizations' frequencies, and each one's class shares at the truth.

    ``truth`` holds class indices, and lies where the realizations have data.
    """
    counts, shares = np.zeros((len(truth.cells), len(legend) + 1)), []
    for each in realizations:
        index = legend.encode(each.ravel()[truth.cells])
        counts[np.arange(len(index)), index] += 1
        shares.append(np.bincount(index, minlength=len(legend))[: len(legend)] / len(index))
    probability = counts[:, :-1] / counts[:, :-1].sum(axis=1, keepdims=True)
    return ClassValidation(truth.values.astype(np.int64), probability, threshold), np.array(shares)


def validate_values(
    realizations: Iterable[np.ndarray], grid: Grid, truth: Truth
) -> ValueValidation:
    """Histograms, variograms, swaths and accuracy, where ``truth`` and the realizations overlap."""
    axes = [axis for axis in (2, 1, 0) if grid.shape[axis] > 2]
    steps = {
        a: np.unique(np.linspace(1, grid.shape[a] // 3, _LAGS).round().astype(np.int64))
        for a in axes
    }
    index = np.unravel_index(truth.cells, grid.shape)
    swath = {
        a: np.unique(index[a] * _SWATHS // grid.shape[a], return_inverse=True)[1] for a in axes
    }
    true_map = np.full(grid.shape, np.nan)
    true_map[index] = truth.values

    def by_swath(axis: int, values: np.ndarray) -> np.ndarray:
        known = np.isfinite(values)
        counts = np.bincount(swath[axis], known)
        return np.bincount(swath[axis], np.where(known, values, 0)) / np.where(
            counts, counts, np.nan
        )

    total, below, at_most, count = np.zeros((4, len(truth.cells)))
    moments, quantiles = [], []
    gammas: dict[int, list[np.ndarray]] = {axis: [] for axis in axes}
    swaths: dict[int, list[np.ndarray]] = {axis: [] for axis in axes}
    for each in realizations:
        volume = np.reshape(each, grid.shape)
        values = volume[index]
        total, count = total + np.nan_to_num(values), count + np.isfinite(values)
        below, at_most = below + (values < truth.values), at_most + (values <= truth.values)
        moments.append((np.nanmean(values), np.nanvar(values)))
        quantiles.append(np.nanquantile(values, PROBABILITIES))
        volume = np.where(np.isnan(true_map), np.nan, volume) if truth.exhaustive else volume
        for axis in axes:
            gammas[axis].append(_semivariances(volume, axis, steps[axis]))
            swaths[axis].append(by_swath(axis, values))

    spacing, centres = (grid.dz, *cell_size(grid)[::-1]), grid.centres(truth.cells)
    variograms, profiles = {}, {}
    for axis in axes:
        lags = steps[axis] * spacing[axis]
        true = lags, _semivariances(true_map, axis, steps[axis])
        if not truth.exhaustive:
            true = _from_points(centres, truth.values, grid.crs, axis, lags[-1])
        variograms[AXES[axis]] = Comparison(lags, np.array(gammas[axis]), *true)
        along = by_swath(axis, centres[:, 2 - axis])
        profiles[AXES[axis]] = Comparison(
            along, np.array(swaths[axis]), along, by_swath(axis, truth.values)
        )
    means, variances = np.transpose(moments)
    return ValueValidation(
        truth=truth.values,
        estimate=total / count,
        means=means,
        variances=variances,
        coverage=coverage_of_draws(below, at_most, count),
        quantiles=Comparison(
            PROBABILITIES,
            np.array(quantiles),
            PROBABILITIES,
            np.quantile(truth.values, PROBABILITIES),
        ),
        variograms=variograms,
        swaths=profiles,
    )


def _semivariances(volume: np.ndarray, axis: int, steps: np.ndarray) -> np.ndarray:
    lines = np.moveaxis(volume, axis, -1).reshape(-1, volume.shape[axis])
    lines = lines[:: -(-volume.size // 200_000)]
    squares = [np.square(lines[:, step:] - lines[:, :-step]) for step in steps]
    return np.array([np.nansum(each) / (2 * np.isfinite(each).sum() or np.nan) for each in squares])


def _from_points(
    points: np.ndarray, values: np.ndarray, crs: str, axis: int, reach: float
) -> tuple[np.ndarray, np.ndarray]:
    try:
        curves = experimental_variogram(points, values, reach / 8, 8, [0, 90], 30, crs)
        curve = curves[(2, 0, 1)[axis]]
    except (VariolithError, IndexError):  # Too few points for a variogram in this direction.
        return np.empty(0), np.empty(0)
    return curve.distance, curve.gamma
