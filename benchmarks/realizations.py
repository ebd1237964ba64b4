"""Class realizations with no training image, beside sequential indicator simulation."""

from __future__ import annotations

import logging
import sys

import numba
import numpy as np
from harness import HERE, data, header, main, row
from scipy import ndimage

import variolith as v
from variolith.core.solver.sequential import path_weights

sys.path.append(str(HERE.parent / "tests"))
logging.disable(logging.WARNING)

COUNT = 20


@numba.njit(cache=False)
def _draw(
    neighbours: np.ndarray,
    weights: np.ndarray,
    shares: np.ndarray,
    index: np.ndarray,
    uniform: np.ndarray,
) -> None:
    first = len(index) - len(neighbours)
    for step in range(len(neighbours)):
        chance = shares * (1 - weights[step].sum())
        for near, weight in zip(neighbours[step], weights[step]):
            chance[index[near]] += weight
        total = np.maximum(chance, 1e-12).cumsum()
        index[first + step] = np.searchsorted(total, uniform[step] * total[-1])


def sequential(
    points: np.ndarray, index: np.ndarray, grid: v.Grid, made: v.IndicatorSimulation
) -> list[np.ndarray]:
    """The textbook method, with the same variogram: simple kriging along a random path."""
    rng, model = np.random.default_rng(0), made.fits[0].model
    path = rng.permutation(grid.size)
    places = np.vstack([points + 1e-3, grid.centres(path)])
    solved = path_weights(places, len(points), model, v.Neighbourhood(24), 0, v.Progress())
    maps = []
    for _ in range(COUNT):
        drawn = np.append(index, np.zeros(grid.size, np.int64))
        _draw(solved.neighbours, solved.weights, made.sample_shares, drawn, rng.random(grid.size))
        maps.append(drawn[len(points) :][np.argsort(path)].reshape(grid.shape))
    return maps


def _bodies(index: np.ndarray) -> int:
    return sum(ndimage.label(index == k)[1] for k in np.unique(index))


def _scores(maps: list[np.ndarray], truth: np.ndarray) -> str:
    classes = np.arange(truth.max() + 1)
    found = np.array([np.mean([each == k for each in maps], axis=0) for k in classes])
    true = truth == classes[:, np.newaxis, np.newaxis, np.newaxis]
    brier = (np.square(found - true) - found * (1 - found) / (COUNT - 1)).sum(axis=0).mean()
    rare = true.mean(axis=(1, 2, 3)).argmin()
    bodies = np.mean([_bodies(each) for each in maps]) / _bodies(truth)
    return f"{brier:.3f}, {found[rare].mean() / true[rare].mean():.2f}, {bodies:.2g}"


def _compare(
    name: str, points: np.ndarray, index: np.ndarray, grid: v.Grid, truth: np.ndarray
) -> None:
    made = v.simulate_indicators(points, index, grid, realizations=COUNT)
    row(
        name,
        _scores(sequential(points, index, grid, made), truth),
        _scores(made.realizations, truth),
    )


def methods() -> None:
    """The fair Brier score; the rare class's volume and the count of bodies, over the truth's."""
    from drilled import seeded_lens

    header("Truth, samples", "Sequential indicator simulation", "Variolith")
    rng = np.random.default_rng(0)
    for name in ("meanders", "ohau", "bangladesh", "turbidites_3d", "fluvsim_3d"):
        raster = v.Raster(data(f"training/{name}.tif"))
        if raster.layers > 1:
            raster.stack_as_levels()
        side = 250 if raster.grid.nz == 1 else 100
        values = raster.read()[:60, :side, :side]
        truth = np.unique(values, return_inverse=True)[1].reshape(values.shape)
        grid, (levels, plan) = v.Grid.of_shape(truth.shape), (len(truth), truth[0].size)
        count = 300 if levels == 1 else 30
        cells = (rng.choice(plan, count, False)[:, np.newaxis] + plan * np.arange(levels)).ravel()
        what = f"{name}, {count} {'points' if levels == 1 else 'holes'}"
        _compare(what, grid.centres(cells), truth.ravel()[cells], grid, truth)
    lens = seeded_lens(13)
    points, rock = lens.samples()
    low, cell = points.min(axis=0), 7.0
    nx, ny, nz = (np.ptp(points, axis=0) // cell + 1).astype(int)
    grid = v.Grid(nx, ny, low[0], low[1] + ny * cell, cell, cell, nz, low[2], cell)
    truth = lens.holds(grid.centres(np.arange(grid.size))).reshape(grid.shape).astype(int)
    _compare("A dipping lens on 50 m fences", points, (rock == "ore").astype(int), grid, truth)


if __name__ == "__main__":
    main(methods)
