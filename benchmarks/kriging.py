"""Kriging: speed beside PyKrige and gstat, a million samples, and accuracy on the Jura rocks."""

from __future__ import annotations

import tempfile
from functools import partial

import numpy as np
import pandas as pd
from gstat_peer import gstat
from harness import data, header, isolated, main, row, timed

from variolith.core.examples.fields import smooth_noise
from variolith.core.grid import Grid
from variolith.core.indicator import interpolate_classes
from variolith.core.io.tables import write_points
from variolith.core.kriging.interpolation import krige

MODEL = "0.1 nug + 0.9 sph(80)"


def samples(count: int, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    random = np.random.default_rng(0)
    points = random.random((count, 2)) * grid.nx
    field = smooth_noise(grid.shape[1:], 15, random).ravel()[grid.locate(points)]
    return points, field + 0.3 * random.normal(size=count)


def speed() -> None:
    """5,000 samples, 500 × 500 cells, 24 neighbours, estimate and variance, the model given."""
    from pykrige.ok import OrdinaryKriging

    grid = Grid.of_shape((500, 500))
    points, values = samples(5000, grid)
    centres = grid.centres(np.arange(grid.size))
    peer = OrdinaryKriging(
        *points.T, values, "spherical", {"psill": 0.9, "range": 80, "nugget": 0.1}
    )
    pykrige = timed(lambda: peer.execute("points", *centres.T, backend="C", n_closest_points=24))
    arguments = 'model = vgm(0.9, "Sph", 80, 0.1), nmax = 24'
    r = gstat(np.column_stack([points, values]), centres, arguments)
    fastest = min(pykrige[0], r[0])

    header("Run", "Seconds", "Times the faster peer's speed", "Largest difference from gstat")
    for name, (seconds, maps) in (("PyKrige, C back end", pykrige), ("gstat", r)):
        row(name, seconds, fastest / seconds, np.abs(np.array(maps) - r[1]).max())
    times = []
    for threads in (1, 2):
        seconds, made = timed(partial(krige, points, values, grid, MODEL, threads=threads), 5)
        maps = np.reshape([made.estimate, made.variance], (2, -1))
        row(f"Variolith, {threads} threads", seconds, fastest / seconds, np.abs(maps - r[1]).max())
        times.append(seconds)
    classes = np.digitize(values, [-0.8, -0.3, 0.3, 0.8])
    five = timed(partial(interpolate_classes, points, classes, grid, MODEL, threads=1), 5)[0]
    print(f"\nFive classes with one model cost {five / times[0]:.2f} times one variable.")


def seconds_by_shape() -> list[float]:
    grid = Grid.of_shape((500, 500))
    given = *samples(5000, grid), grid
    runs = [
        partial(krige, *given, MODEL.replace("sph", each), threads=1) for each in ("sph", "exp")
    ]
    return list(np.min([[timed(run)[0] for run in runs] for _ in range(12)], axis=0))


def shapes() -> None:
    """The same job on one thread with an exponential model."""
    spherical, exponential = seconds_by_shape()
    header("Spherical, s", "Exponential over spherical")
    row(spherical, exponential / spherical)


def in_qgis(folder: str) -> float:
    from qgis_session import run

    return run(
        "kriging",
        POINTS=f"{folder}/samples.gpkg",
        FIELD="z",
        EXTENT="0,2000,0,2000",
        CELL_SIZE=1,
        OUTPUT=f"{folder}/estimate.tif",
        VARIANCE=f"{folder}/variance.tif",
        REPORT=f"{folder}/report.html",
        THREADS=1,
    )


def million() -> None:
    """A million samples onto 2000 × 2000, fitting and report included, on one thread of QGIS."""
    points, values = samples(1_000_000, Grid.of_shape((2000, 2000)))
    with tempfile.TemporaryDirectory() as folder:
        write_points(f"{folder}/samples.gpkg", points, {"z": values}, "EPSG:32632")
        header("Seconds", "Peak MB")
        row(*min(isolated(in_qgis, folder) for _ in range(2)))  # The first run compiles.


def jura() -> None:
    """Rock types from 259 samples, scored at 100 others."""
    known, held, nodes = (
        pd.read_csv(data(f"samples/jura_{n}.csv")) for n in ("pred", "val", "grid")
    )
    flat, degrees = ["Xloc", "Yloc"], ["long", "lat"]
    classes = partial(interpolate_classes, labels=known.Rock.to_numpy())
    truth = np.unique(held.Rock, return_inverse=True)[1]
    header("Settings", "Accuracy", "Brier", "Outside the zone", "Inside", "Sites inside")
    for name, options in [
        ("Default", {}),
        ("Simple kriging", {"method": "simple"}),
        ("Multiquadric", {"method": "multiquadric"}),
    ]:
        made = classes(known[flat], targets=held[flat].to_numpy(), **options)
        right, inside = made.classes == truth + 1, made.zone == 1
        brier = np.square(made.probability.T - np.eye(5)[truth]).sum(axis=1).mean()
        row(name, right.mean(), brier, right[~inside].mean(), right[inside].mean(), inside.sum())
    maps = [
        classes(known[axes], targets=nodes[axes].to_numpy(), crs=crs).classes
        for axes, crs in ((flat, ""), (degrees, "EPSG:4326"))
    ]
    print(
        f"\nIn degrees, {np.mean(maps[0] == maps[1]):.1%} of {len(nodes):,} nodes keep their class."
    )


if __name__ == "__main__":
    main(speed, shapes, million, jura)
