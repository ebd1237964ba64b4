"""Blocks, tonnes and proposed samples beside known truths, and how the totals scale."""

from __future__ import annotations

from typing import Any

import numpy as np
from harness import data, header, main, row
from scipy import fft

import variolith as v
from variolith.core.decisions.ranges import summary


def walker_truth() -> tuple[np.ndarray, v.Grid]:
    raster = v.Raster(data("rasters/walker_exhaustive.tif"))
    return raster.read(1), raster.grid


def walker_samples() -> tuple[np.ndarray, np.ndarray]:
    table = np.genfromtxt(data("samples/walker.csv"), delimiter=",", names=True)
    return np.column_stack([table["X"], table["Y"]]), table["V"]


def grades(
    points: np.ndarray, values: np.ndarray, grid: v.Grid, count: int, **settings: Any
) -> list:
    settings = {"uncertain_histogram": True, **settings}
    weights = v.decluster(points, values).weights
    made = v.simulate_values(points, values, grid, weights=weights, realizations=count, **settings)
    return [each.values for each in made.realizations]


def walker() -> None:
    """V from the 470 samples, 100 realizations, blocks of 10 × 10 m. Areas in 1,000 m²."""
    (truth, grid), cutoffs = walker_truth(), [0, 100, 200, 300, 400, 500, 600, 800]
    blocks = v.Blocks(grid, (10, 10))
    maps = grades(*walker_samples(), grid, 100)
    made, true = (
        v.grade_tonnage(map(blocks.average, each), blocks.grid, cutoffs) for each in (maps, [truth])
    )
    header("Cutoff", "Area, true", "P10", "P50", "P90", "Grade, true", "P10", "P50", "P90")
    areas = np.vstack([true.tonnes[0, 0], summary(made.tonnes[:, 0])[1:]]) / 1000
    means = np.vstack([true.grade[0, 0], summary(made.grade[:, 0])[1:]])
    for cutoff, area, mean in zip(cutoffs, areas.T, means.T):
        row(cutoff, *(f"{each:.1f}" for each in area), *(f"{each:.0f}" for each in mean))


def deposit(shape: tuple[int, ...], scale: float, rng: np.random.Generator) -> np.ndarray:
    """Lognormal, with an exponential variogram of this scale; by FFT, not by our simulator."""
    wide = tuple(3 * n if n > 1 else 1 for n in shape)
    lags = np.meshgrid(*(np.minimum(np.arange(n), n - np.arange(n)) for n in wide), indexing="ij")
    spectrum = np.maximum(fft.fftn(np.exp(-np.linalg.norm(lags, axis=0) / scale)).real, 0)
    field = fft.ifftn(np.sqrt(spectrum) * fft.fftn(rng.normal(size=wide))).real
    return np.exp(0.7 * field[tuple(map(slice, shape))])


def coverage_of(shape: tuple[int, ...], scale: float, count: int, **settings: Any) -> np.ndarray:
    grid, held = v.Grid.of_shape(shape), []
    blocks = v.Blocks(grid, (4, 4, 2))
    for trial in range(50):
        rng = np.random.default_rng([trial, count])
        truth = deposit(shape, scale, rng)
        columns = rng.choice(truth[0].size, count, replace=False)
        cells = np.arange(truth.size).reshape(len(truth), -1)[:, columns].ravel()
        maps = grades(grid.centres(cells), truth.flat[cells], grid, 100, seed=trial, **settings)
        made, true = (
            v.grade_tonnage(map(blocks.average, each), blocks.grid, [0.7, 1, 1.5]).tonnes[:, 0]
            for each in (maps, [truth])
        )
        _, low, _, high = summary(made)
        held.append((low <= true[0]) & (true[0] <= high))
    return 100 * np.mean(held, axis=0)


def coverage() -> None:
    """In what % of 50 deposits P10 to P90 holds the blocks' tonnage at cutoffs 0.7, 1 and 1.5."""
    header("Deposit", "True model", "Fitted", "Fitted, fixed histogram")
    cases = {
        "60 × 60, range 18, 150 samples": ((1, 60, 60), 6.0, 150),
        "60 × 60, range 7.5, 80 samples": ((1, 60, 60), 2.5, 80),
        "32 × 32 × 12, range 12, 25 holes": ((12, 32, 32), 4.0, 25),
    }
    for name, case in cases.items():
        ways = {"model": f"1 exp({3 * case[1]})"}, {}, {"uncertain_histogram": False}
        found = (coverage_of(*case, **each) for each in ways)
        row(name, *("{:.0f}, {:.0f}, {:.0f}".format(*each) for each in found))


def space_filling(grid: v.Grid, taken: np.ndarray, count: int) -> np.ndarray:
    """One by one, each cell that most shortens the mean squared distance to the nearest sample."""
    cells = np.arange(grid.size).reshape(grid.shape)[0, 2::5, 2::5].ravel()
    places = grid.centres(cells)
    nearest = np.square(places[:, np.newaxis] - grid.centres(taken)).sum(axis=2).min(axis=1)
    between, chosen = np.square(places[:, np.newaxis] - places).sum(axis=2), []
    for _ in range(count):
        chosen.append(np.minimum(between, nearest).sum(axis=1).argmin())
        nearest = np.minimum(nearest, between[chosen[-1]])
    return cells[chosen]


def farthest(grid: v.Grid, taken: np.ndarray, count: int) -> np.ndarray:
    """One by one, the cell farthest from all samples."""
    places, nearest, cells = grid.centres(np.arange(grid.size)), np.inf, list(taken)
    for k in range(len(taken) + count - 1):
        nearest = np.minimum(nearest, np.square(places - places[cells[k]]).sum(axis=1))
        cells += [int(nearest.argmax())] * (k == len(cells) - 1)
    return np.array(cells[len(taken) :])


def proposal_trial(name: str, first: int, trial: int) -> list[float]:
    """The error before, and after 20 proposed, random, farthest and space-filling samples."""
    rng = np.random.default_rng([trial, first])
    if name == "Walker Lake":
        (truth, grid), legend = walker_truth(), None
        model = v.fit_variogram(*walker_samples()).model

        def ensemble(cells: np.ndarray) -> list:
            return grades(grid.centres(cells), truth.flat[cells], grid, 50, seed=trial)

        def error(cells: np.ndarray) -> float:
            made = v.krige(grid.centres(cells), truth.flat[cells], grid, model)
            return float(np.sqrt(np.mean((made.estimate - truth) ** 2)))
    else:
        image = v.Raster(data("training/strebelle.tif")).read()
        truth, legend = image[:, ::-1], v.image_legend(image)
        grid = v.Grid.of_shape(truth.shape)

        def ensemble(cells: np.ndarray) -> list:
            samples = grid.centres(cells), truth.flat[cells]
            made = v.simulate_classes(image, grid, *samples, realizations=50, seed=trial)
            return [each.classes for each in made.realizations]

        def error(cells: np.ndarray) -> float:
            return float(np.mean((np.mean(ensemble(cells), axis=0) - truth) ** 2))

    taken = rng.choice(grid.size, first, replace=False)
    designs = (
        taken[:0],
        grid.locate(v.propose_samples(ensemble(taken), grid, 20, legend=legend).points),
        rng.choice(np.setdiff1d(np.arange(grid.size), taken), 20, replace=False),
        farthest(grid, taken, 20),
        space_filling(grid, taken, 20),
    )
    return [error(np.append(taken, each)) for each in designs]


def proposals() -> None:
    """Ten trials. Walker Lake: RMS error of kriging. Strebelle, flipped: the Brier score."""
    header("Truth", "First samples", "Before", "Proposed", "Random", "Farthest", "Coverage")
    for name in ("Walker Lake", "Strebelle"):
        for first in (50, 150):
            errors = np.array([proposal_trial(name, first, trial) for trial in range(10)])
            falls = 100 * (1 - errors[:, 1:] / errors[:, :1])
            spread = falls.std(axis=0, ddof=1) / np.sqrt(10)
            texts = (f"{a:.1f} ± {b:.1f} %" for a, b in zip(falls.mean(axis=0), spread))
            row(name, first, errors[:, 0].mean(), *texts)


if __name__ == "__main__":
    main(walker, coverage, proposals)
