"""Beds and bodies from drillholes: left-out holes, lenses of known volume, and speed."""

from __future__ import annotations

import logging
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import HERE, data, header, isolated, main, row, timed
from scipy import spatial

import variolith as v

sys.path.append(str(HERE.parent / "tests"))
logging.disable(logging.WARNING)

SITES = ("lens", "tom", "copper_creek", "acm", "bungendore")
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def _logged(name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    table = pd.read_csv(data(f"logs/{name}.csv"))
    return table[["x", "y", "z"]].to_numpy(), table.rock.to_numpy(str), table.fold.to_numpy()


def logs() -> None:
    """Each third of the holes from the others: the Brier score, and the rare class found."""
    header("Site", "Rare class", "Nearest neighbour", "Default")
    for name in SITES:
        points, rock, fold = _logged(name)
        names = np.unique(rock)
        true = rock[:, np.newaxis] == names
        rare = np.where(true.mean(axis=0) > 0.03, true.mean(axis=0), 2).argmin()
        found = np.zeros((2, *true.shape))
        for held in (fold == each for each in np.unique(fold)):
            found[0, held] = true[~held][spatial.KDTree(points[~held]).query(points[held])[1]]
            made = v.interpolate_classes(points[~held], rock[~held], points[held], classes=names)
            found[1, held] = made.probability.T
        briers = np.square(found - true).sum(axis=2).mean(axis=1)
        shares = (found[:, true[:, rare]].argmax(axis=2) == rare).mean(axis=1)
        row(name, names[rare], *(f"{b:.3f}, {100 * s:.0f} %" for b, s in zip(briers, shares)))


def lenses() -> None:
    """From CSV tables with no parameters. Volumes are shares of the true one."""
    from drilled import seeded_lens
    from qgis_session import run

    header("Dip, direction", "Most probable", "Ore in place", "P10", "P90")
    held = 0
    for lens in (seeded_lens(seed, rounded=bool(seed % 2)) for seed in range(100, 120)):
        with tempfile.TemporaryDirectory() as name:
            samples, classes, drawn = (f"{name}/{f}" for f in ("s.gpkg", "c.tif", "r.tif"))
            run("drillholesamples", **lens.tables(Path(name)), CRS="EPSG:32632", OUTPUT=samples)
            run("indicatorinterpolation", POINTS=samples, FIELD="rock", OUTPUT=classes)
            run("indicatorsimulate", POINTS=samples, FIELD="rock", OUTPUT=drawn)
            mapped, stack = v.Raster(classes), v.Raster(drawn)
            grid, ore = mapped.grid, mapped.read().ravel() == 1
            volumes = [np.sum(stack.read(layer) == 1) for layer in range(stack.layers)]
        cell, true = grid.dx * grid.dy * grid.dz, lens.holds(grid.centres(np.arange(grid.size)))
        low, high = np.quantile(volumes, [0.1, 0.9], method="weibull") * cell / lens.volume
        held += low <= 1 <= high
        shares = ore.sum() * cell / lens.volume, ore[true].mean(), low, high
        row(f"{lens.dip:.0f}° to {lens.direction:03.0f}°", *(f"{each:.2f}" for each in shares))
    print(f"\nP10 to P90 holds the true volume in {held} of 20.")


def _campaign(name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points, values and classes: of a site's logs, or of 500 holes through dipping layers."""
    if name in SITES:
        points, rock, _ = _logged(name)
        return points, 1.0 * (rock == rock[0]), rock
    rng = np.random.default_rng(0)
    collars = 40.0 * np.array(list(np.ndindex(25, 20, 1))) + rng.normal(0, [5, 5, 0], (500, 3))
    points = (collars[:, np.newaxis] + np.outer(np.arange(1, 200, 2), [0.4, 0.1, -0.911])).reshape(
        -1, 3
    )
    reduced = np.column_stack([points[:, :2] / 200, points @ [-0.06, -0.02, 0.0775]])
    field = np.cos(reduced @ rng.normal(size=(3, 60)) + 7 * rng.random(60)).sum(axis=1) / 5.5
    return points, field + 0.3 * rng.normal(size=len(field)), np.digitize(field, [-0.3, 0.9])


def fit_seconds(name: str) -> float:
    points, values, _ = _campaign(name)
    v.fit_variogram(points[:4000], values[:4000])
    return timed(lambda: v.fit_variogram(points, values), 3)[0]


def class_seconds(name: str) -> float:
    points, _, rock = _campaign(name)
    low, size = points.min(axis=0), np.ptp(points, axis=0) / 100
    grid = v.Grid(100, 100, low[0], low[1] + 100 * size[1], *size[:2], 100, low[2], size[2])
    v.interpolate_classes(points[:4000], rock[:4000], points[:999] + 1, threads=1)
    return timed(lambda: v.interpolate_classes(points, rock, grid, threads=1))[0]


def speed() -> None:
    """On one thread: a fit, and a million cells of classes."""
    header("Job", "Seconds", "MB")
    jobs = [(fit_seconds, "50,000 samples")]
    jobs += [(class_seconds, name) for name in ("50,000 samples", "lens", "tom", "copper_creek")]
    for work, name in jobs:
        seconds, peak = isolated(work, name, **ONE_THREAD)
        row(f"{work.__name__}, {name}", seconds, f"{peak:.0f}")


if __name__ == "__main__":
    main(logs, lenses, speed)
