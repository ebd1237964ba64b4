"""From raw tables to tonnes; several metals together; and whether means are unbiased."""

from __future__ import annotations

import logging
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from harness import HERE, data, header, isolated, main, row, timed
from scipy import ndimage, spatial, stats

import variolith as v

sys.path.append(str(HERE.parent / "tests"))
logging.disable(logging.WARNING)

TABLE, GRADES = "gradetonnage:Grade-tonnage table", "gaussiansimulate:Realizations"
METALS = ["Zn_pct", "Pb_pct", "Ag_ppm"]


def lens_totals(logged: bool) -> list[list[float]]:
    """For each lens, the mean, P10 and P90 of the tonnes and then of the metal, over the truth."""
    from drilled import Deposit, seeded_lens
    from qgis_session import run

    found = []
    for seed in range(200, 220):
        deposit = Deposit(seeded_lens(seed, rounded=bool(seed % 2)))
        with tempfile.TemporaryDirectory() as folder:
            tables = {**deposit.tables(Path(folder)), "DOMAIN_FIELD": "rock"}
            tables = tables if logged else {**tables, "LOGS": None, "DOMAIN_FIELD": None}
            outputs = {TABLE: f"{folder}/totals.csv", GRADES: f"{folder}/grades.tif"}
            given = {"CRS": "EPSG:32632", "FIELD": "Zn_pct", "CUTOFFS": str(deposit.CUTOFF)}
            run("drillholestogrades", **tables, **given, **outputs)
            totals = pd.read_csv(outputs[TABLE]).iloc[0]
        truth = zip(("tonnes", "metal"), deposit.truth())
        found.append(
            [totals[f"{k}_{s}"] / true for k, true in truth for s in ("mean", "p10", "p90")]
        )
    return found


def lenses() -> None:
    """The ready-made model on 20 lenses, with only a cutoff given. Ratios are to the truth."""
    header("Domains", "Total", "Least", "Median", "Greatest", "Within 20 %", "P10 to P90 holds it")
    with ThreadPoolExecutor() as pool:
        both = pool.map(lambda logged: isolated(lens_totals, logged)[0], (True, False))
    for source, found in zip(("The log", "A grade shell"), both):
        for name, (mean, low, high) in zip(
            ("Tonnes", "Metal"), np.reshape(np.transpose(found), (2, 3, -1))
        ):
            spread = np.quantile(mean, [0, 0.5, 1]).round(2)
            row(
                source,
                name,
                *spread,
                np.sum(np.abs(mean - 1) <= 0.2),
                np.sum((low <= 1) & (high >= 1)),
            )


def _tom_west() -> tuple[pd.DataFrame, v.Grid, np.ndarray]:
    """Its ore composites, and the cells that are ore in most realizations of the domains."""
    import geopandas
    from qgis_session import run

    collars, surveys, assays, log = (
        str(data(f"drillholes/tom_{name}.csv")) for name in ("collar", "survey", "assay", "ore_log")
    )
    with tempfile.TemporaryDirectory() as folder:
        samples, domains = f"{folder}/samples.gpkg", f"{folder}/domains.tif"
        run(
            "drillholesamples", COLLARS=collars, SURVEYS=surveys, INTERVALS=assays, LOGS=[log],
            CRS="EPSG:26909", UNSAMPLED=True, CHOOSE_LENGTH=True, BREAK_FIELD="code",
            OUTPUT=samples,
        )  # fmt: skip
        run(
            "indicatorsimulate", POINTS=samples, FIELD="code", CLASSES="ore = TS*, waste = *",
            EXTENT="441600,442200,7003450,7004700", NEAR_SAMPLES=True, OUTPUT=domains,
        )  # fmt: skip
        table, summary = geopandas.read_file(samples), v.summarize_classes(domains)
    ore = table[table.code.fillna("").str.startswith("TS")].dropna(subset=METALS)
    return ore, summary.grid, summary.mode == 1


def tom() -> None:
    """Zn, Pb and Ag together in Tom West's ore, 50 times."""
    ore, grid, mask = _tom_west()
    points, values = ore[["x", "y", "z"]].to_numpy(), ore[METALS].to_numpy().T
    by_cells = v.decluster(points, values[0]).weights

    def simulated(weights: np.ndarray | None) -> np.ndarray:
        made = v.simulate_multivariate(
            ore, METALS, grid, mask=mask, weights=weights, realizations=50
        )
        return np.array(
            [np.ravel([each[name][mask] for each in made.realizations]) for name in METALS]
        )

    nearest = spatial.KDTree(points).query(grid.centres(np.flatnonzero(mask)))[1]
    hole = pd.factorize(ore["hole_ID"])[0]
    polygons = (np.bincount(hole[nearest], minlength=hole.max() + 1) / np.bincount(hole))[hole]

    def weighted(weights: np.ndarray) -> np.ndarray:
        shares = np.cumsum(weights) / weights.sum()
        return values[:, np.searchsorted(shares, (np.arange(100_000) + 0.5) / 100_000)]

    pairs = [(0, 1), (0, 2), (1, 2)]
    header("", *METALS, *(f"{METALS[i][:2]}–{METALS[j][:2]}" for i, j in pairs))
    for name, each in {
        "The composites": values,
        "The nearest composite": values[:, nearest],
        "Polygons of whole intercepts": weighted(polygons),
        "Simulated": simulated(None),
        "Cell declustering": weighted(by_cells),
        "Simulated with those weights": simulated(by_cells),
    }.items():
        ranks = np.corrcoef(stats.rankdata(each, axis=1))
        row(name, *each.mean(axis=1), *(f"{ranks[pair]:.3f}" for pair in pairs))


def walker() -> None:
    """U and V together, both read at all 470 sites, 20 times."""
    truth, sites = (
        v.Raster(data("rasters/walker_exhaustive.tif")),
        pd.read_csv(data("samples/walker.csv")),
    )
    points, true = (
        sites[["X", "Y"]].to_numpy(float),
        np.array([truth.read(k).ravel() for k in (0, 1)]),
    )
    sampled = true[:, truth.grid.locate(points)]
    made = v.simulate_multivariate(points, dict(zip("UV", sampled)), truth.grid, realizations=20)
    apart = [v.simulate_values(points, each, truth.grid, realizations=20) for each in sampled]
    classes = [0, 100, 300, 600, np.inf]
    header("", "U", "V", "Rank correlation", "Median U where V < 100", "to 300", "to 600", "above")
    for name, (u, own) in {
        "Truth": true,
        "Samples": sampled,
        "Together": [np.ravel([each[name] for each in made.realizations]) for name in "UV"],
        "One by one": [np.ravel(list(v.Realizations.of(each))) for each in apart],
    }.items():
        medians = (np.median(u[(own >= a) & (own < b)]) for a, b in zip(classes, classes[1:]))
        row(
            name,
            *np.round([u.mean(), own.mean()]),
            f"{stats.spearmanr(u, own)[0]:.2f}",
            *map(round, medians),
        )


def _followed_up(truth: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Cells: 144 spread evenly, and 250 more around the richest fifth of those."""
    first = (
        (np.indices((12, 12)).reshape(2, -1).T + rng.random((144, 2))) / 12 * truth.shape
    ).astype(int)
    richest = first[np.argsort(-truth[tuple(first.T)])[:28]]
    more = rng.choice(richest, 250) + rng.normal(0, len(truth) / 36, (250, 2))
    both = np.vstack([first, more.clip(0, np.subtract(truth.shape, 1)).astype(int)])
    return np.unique(np.ravel_multi_index(tuple(both.T), truth.shape))


def bias() -> None:
    """16 campaigns that follow up rich samples: the mean error of the mean, and the warnings."""
    exhaustive = v.Raster(data("rasters/walker_exhaustive.tif"))
    header("Truth", "Simulation", "With equal weights", "Kriging", "With the transform")
    for name in ("U", "V", "Lognormal"):
        found = []
        for rng in map(np.random.default_rng, range(16)):
            smooth = [
                ndimage.gaussian_filter(rng.normal(size=(90, 90)), s, mode="wrap")
                for s in (10, 2, 0)
            ]
            truth = np.exp(sum(k * each / each.std() for k, each in zip((1, 0.7, 0.4), smooth)))
            truth = exhaustive.read("UV".index(name))[0, ::3, ::3] if name in "UV" else truth
            grid, cells = v.Grid.of_shape(truth.shape), _followed_up(truth, rng)
            given = grid.centres(cells), truth.ravel()[cells], grid
            made = [
                *(
                    v.simulate_values(*given, weights=w, realizations=10)
                    for w in (None, 1 + 0 * cells)
                ),
                *(v.krige(*given, transform=t, validate=True) for t in ("none", "automatic")),
            ]
            found.append(
                [(each.bias.whole.model[0] / truth.mean() - 1, each.bias.fault) for each in made]
            )
        row(
            name,
            *(f"{100 * off:+.0f} %, {round(16 * told)}" for off, told in np.mean(found, axis=0)),
        )


def transform() -> None:
    """Copper Creek's kriged copper in the ground between its holes, over that with no transform."""
    from qgis_session import run

    tables = zip(("COLLARS", "SURVEYS", "INTERVALS"), ("collar", "survey", "assay"))
    given = {key: str(data(f"drillholes/copper_creek_{name}.csv")) for key, name in tables}
    with tempfile.TemporaryDirectory() as folder:
        samples, path, found = f"{folder}/samples.gpkg", f"{folder}/map.tif", []
        run("drillholesamples", **given, CRS="EPSG:26912", COMPOSITE_LENGTH=10, OUTPUT=samples)
        for choice in (0, 1):
            run(
                "kriging",
                POINTS=samples,
                FIELD="Cu_pct",
                TRANSFORM=choice,
                NEAR_SAMPLES=True,
                OUTPUT=path,
            )
            grades = v.Raster(path).read()
            found.append([np.nansum(grades), grades[grades >= 0.3].sum()])
    header("All the metal", "Metal above 0.3 %")
    row(*np.divide(*found[::-1]).round(2))


def drawing_seconds(fields: int, realizations: int) -> float:
    rng, grid = np.random.default_rng(0), v.Grid.of_shape((1000, 1000))
    points = rng.uniform(0, 1000, (2000, 2))
    waves = np.cos(
        np.einsum("px,xfw->pfw", points, rng.normal(0, 0.02, (2, 5, 30))) + 7 * rng.random((5, 30))
    )
    scores = waves.sum(axis=2).T / 4 + rng.normal(0, 0.3, (5, len(points)))
    grades = {f"metal {k}": np.exp(scores[k] / 2 + np.abs(scores[0])) for k in range(fields)}
    v.simulate_multivariate(
        points[:99], {"a": scores[0, :99], "b": scores[1, :99] ** 2}, v.Grid.of_shape((9, 9))
    )
    with tempfile.TemporaryDirectory() as folder:
        store = {name: f"{folder}/{name}.tif" for name in grades}
        more = {"realizations": realizations, "uncertain_histogram": True}
        if fields > 1:
            return timed(
                lambda: v.simulate_multivariate(points, grades, grid, **more, store=store)
            )[0]
        one = points, grades["metal 0"], grid
        return timed(lambda: v.simulate_values(*one, **more, store=store["metal 0"]))[0]


def speed() -> None:
    """A million cells from 2,000 samples, with the fits, to files."""
    header("Realizations", "One field, s", "MB", "Five fields, s", "MB", "Ratio")
    for count in (10, 50):
        one, five = (isolated(drawing_seconds, fields, count) for fields in (1, 5))
        row(count, *one, *five, five[0] / one[0])


if __name__ == "__main__":
    main(lenses, tom, walker, bias, transform, speed)
