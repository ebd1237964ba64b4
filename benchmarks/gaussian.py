"""Gaussian simulation: speed beside gstat, memory, and the thesis's Walker Lake study."""

from __future__ import annotations

import tempfile
from functools import partial

import numpy as np
from gstat_peer import gstat
from harness import data, header, isolated, main, row, timed
from imputation import walker_samples

from variolith.core.declustering import decluster
from variolith.core.ensembles.comparison import Truth, validate_values
from variolith.core.gaussian import simulate_values
from variolith.core.imputation import METHODS, impute
from variolith.core.io.raster_reader import Raster
from variolith.core.io.tables import write_points
from variolith.core.stats.normal_scores import scores_of

MODEL = "0.2 nug + 0.8 sph(40)"
THESIS = {"no correction": 485, "fixed percentage": 476, "maximum error": 269, "co-simulation": 403}


def speed() -> None:
    """Walker Lake's V on 260 × 300 cells, 24 neighbours, 50 realizations, the model given."""
    table, grid = walker_samples()[0], Raster(data("rasters/walker_exhaustive.tif")).grid
    points, scores = table[["X", "Y"]].to_numpy(float), scores_of(table.V.to_numpy())
    arguments = 'model = vgm(0.8, "Sph", 40, 0.2), nmax = 24, beta = 0, nsim = 50'
    peer, _ = gstat(
        np.column_stack([points, scores]), grid.centres(np.arange(grid.size)), arguments
    )
    header("Run", "Seconds", "Times gstat's speed")
    row("gstat", peer, 1)
    for threads in (1, 2):
        run = partial(
            simulate_values, points, table.V, grid, MODEL, realizations=50, threads=threads
        )
        seconds = timed(run, 3)[0]
        row(f"{threads} threads", seconds, peer / seconds)


def in_qgis(folder: str, realizations: int) -> float:
    from qgis_session import run

    return run(
        "gaussiansimulate",
        POINTS=f"{folder}/samples.gpkg",
        FIELD="V",
        REFERENCE=str(data("rasters/walker_exhaustive.tif")),
        REALIZATIONS=realizations,
        OUTPUT=f"{folder}/out.tif",
    )


def memory() -> None:
    """The same grid through QGIS; the whole process."""
    table = walker_samples()[0]
    header("Realizations", "Seconds", "Peak MB")
    with tempfile.TemporaryDirectory() as folder:
        write_points(f"{folder}/samples.gpkg", table[["X", "Y"]].to_numpy(), {"V": table.V}, "")
        for realizations in (50, 200, 800):
            row(realizations, *isolated(in_qgis, folder, realizations))


def walker() -> None:
    """Impute U from V, decluster with 20 m cells, draw 50 realizations, and score them."""
    table, exhaustive = walker_samples()[0], Raster(data("rasters/walker_exhaustive.tif"))
    points, grid = table[["X", "Y"]].to_numpy(float), exhaustive.grid
    truth = Truth(np.arange(grid.size), exhaustive.read().ravel(), exhaustive=True)
    weights = decluster(points, table.V, 20).weights
    header("Method", "Thesis's mean", "Mean", "Variance / 1000", "RMS error", "In 90 % interval")
    row("truth", 266, round(truth.values.mean()), round(truth.values.var() / 1000), "", "")

    def score(name: str, values: np.ndarray, **options: np.ndarray) -> None:
        made = simulate_values(points, values, grid, realizations=50, **options)
        checked = validate_values((each.values for each in made.realizations), grid, truth)
        error = np.sqrt(np.mean((checked.estimate - checked.truth) ** 2))
        figures = checked.means.mean(), checked.variances.mean() / 1000, error
        row(name, THESIS.get(name, ""), *map(round, figures), f"{checked.coverage[18]:.0%}")

    for method in METHODS:
        field = impute(points, {"U": table.U}, {"V": table.V}, method=method, scenarios=50).fields[
            "U"
        ]
        score(method, np.column_stack([field.scenario(k) for k in range(50)]), weights=weights)
    measured, own = table.U.notna().to_numpy(), np.full(len(table), np.nan)
    own[measured] = decluster(points[measured], table.U[measured], 20).weights
    score("co-simulation", table.U.to_numpy(), weights=own, secondary=table.V.to_numpy())
    score("measured values alone", table.U.to_numpy(), weights=own)


if __name__ == "__main__":
    main(walker, speed, memory)
