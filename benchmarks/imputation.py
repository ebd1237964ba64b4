"""Imputation: the thesis's Jura cases, Walker Lake, and Babbitt beside scikit-learn."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator

import numpy as np
import pandas as pd
import rasterio
from harness import data, header, isolated, main, row, timed

from variolith.core.imputation import METHODS, impute
from variolith.core.imputation.drillholes import Drillholes, Surveys
from variolith.core.imputation.result import Completed

ASSAYS = ["CU", "NI", "S"]


def jura_cases() -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, str]]:
    """Points, the truth, the same with a tail removed, the best secondary, and which tail."""
    table = pd.read_csv(data("samples/jura_pred.csv"))
    metals = table.iloc[:, 6:]
    for metal in ("Co", "Cu", "Zn"):
        truth = metals[metal].to_numpy()
        secondary = metals[metals.corr()[metal].drop(metal).idxmax()].to_numpy()
        for tail, share in (("low", 0.1), ("low", 0.3), ("high", 0.1), ("high", 0.3)):
            values, order = (
                truth.copy(),
                np.argsort(truth if tail == "low" else -truth, kind="stable"),
            )
            values[order[: round(share * len(truth))]] = np.nan
            yield table[["Xloc", "Yloc"]].to_numpy(), truth, values, secondary, tail


def held(field: Completed, truth: np.ndarray) -> float:
    """The share of the imputed rows whose true value is in the 90 % interval."""
    return np.mean(
        ((field.quantile(0.05) <= truth) & (truth <= field.quantile(0.95)))[field.imputed]
    )


def jura() -> None:
    """Mean absolute errors in % over the 12 cases and 5 seeds, with 30 scenarios."""
    header(
        "Method", "Mean", "Deviation of scenarios", "Deviation of their mean", "In 90 % interval"
    )
    for method in METHODS:
        scores = []
        for points, truth, values, secondary, tail in jura_cases():
            for seed in range(5):
                settings = {"method": method, "missing_tail": tail, "seed": seed}
                field = impute(points, {"z": values}, {"s": secondary}, **settings).fields["z"]
                found = [
                    field.mean.mean(),
                    field.alternatives[method].deviation,
                    field.mean.std(ddof=1),
                ]
                errors = np.divide(found, [truth.mean(), *[truth.std(ddof=1)] * 2]) - 1
                scores.append([*np.abs(errors), held(field, truth)])
        row(method, *(100 * np.mean(scores, axis=0)).round(1))


def walker_samples() -> tuple[pd.DataFrame, np.ndarray]:
    """The samples, and the true U at each."""
    table = pd.read_csv(data("samples/walker.csv"))
    with rasterio.open(data("rasters/walker_exhaustive.tif")) as exhaustive:
        return table, np.array(
            [u for u, _ in exhaustive.sample(table[["X", "Y"]].to_numpy())], float
        )


def walker() -> None:
    """U from V at the 195 sites where it is missing."""
    table, truth = walker_samples()
    gaps = table.U.isna().to_numpy()
    header("Method", "Mean", "RMS error", "In 90 % interval")
    row("truth", round(truth[gaps].mean()), "", "")
    for method in METHODS:
        field = impute(table[["X", "Y"]], {"U": table.U}, {"V": table.V}, method=method).fields["U"]
        error = np.sqrt(np.mean((field.mean - truth)[gaps] ** 2))
        row(method, round(field.draws.mean()), round(error), f"{held(field, truth):.0%}")


def babbitt_samples() -> tuple[pd.DataFrame, np.ndarray]:
    collar, survey, assay = (
        pd.read_csv(data(f"drillholes/babbitt_{name}.csv"))
        for name in ("collar", "survey", "assay")
    )
    holes = Drillholes(
        collar.BHID, collar.iloc[:, 1:], Surveys(*(survey[c].to_numpy() for c in survey))
    )
    intervals, reasons = holes.check(assay.BHID, assay.FROM.to_numpy(), assay.TO.to_numpy())
    return assay[reasons == ""], holes.midpoints(intervals)


def in_qgis(folder: str, method: int, everything: bool) -> float:
    from qgis_session import run

    tables = {"COLLARS": "collar", "SURVEYS": "survey", "INTERVALS": "assay"}
    files = {key: str(data(f"drillholes/babbitt_{name}.csv")) for key, name in tables.items()}
    more = {"SCENARIOS": f"{folder}/scenarios.gpkg", "REPORT": f"{folder}/report.html"}
    return run("drillholesamples", **files, OUTPUT=f"{folder}/samples.gpkg") + run(
        "impute",
        INPUT=f"{folder}/samples.gpkg",
        FIELDS=ASSAYS,
        METHOD=method,
        OUTPUT=f"{folder}/completed.gpkg",
        **(more if everything else {}),
    )


def speed() -> None:
    """Babbitt from its three CSV files, 30 scenarios; memory is the whole QGIS process."""
    header("Run", "Seconds", "Peak MB")
    with tempfile.TemporaryDirectory() as folder:
        isolated(in_qgis, folder, 5, False)
        row("Maximum error", *isolated(in_qgis, folder, 0, False))
        row("Selection model", *isolated(in_qgis, folder, 5, False))
        row("All methods, report and scenarios", *isolated(in_qgis, folder, 0, True))
    assay, points = babbitt_samples()
    shifted = np.vstack([points + np.array([30_000 * copy, 0, 0]) for copy in range(10)])
    times = [
        timed(
            lambda n=n: impute(shifted[: n * len(assay)], {c: np.tile(assay[c], n) for c in ASSAYS})
        )[0]
        for n in (1, 1, 10)
    ]
    print(f"\nTen times the rows cost {times[2] / times[1]:.1f} times the time.")


def babbitt() -> None:
    """Errors in the logarithm of hidden assays, and the correlation of neighbours down a hole."""
    from sklearn.experimental import enable_iterative_imputer  # noqa: F401
    from sklearn.impute import IterativeImputer

    assay, points = babbitt_samples()
    truth = assay[ASSAYS].to_numpy()
    random = np.random.default_rng(0)
    single = random.random(truth.shape) < 0.1
    whole = np.broadcast_to(random.random((len(truth), 1)) < 0.1, truth.shape)

    def logs(values: np.ndarray) -> np.ndarray:
        return np.log(np.maximum(values, 0.005))

    def ours(values: np.ndarray) -> np.ndarray:
        made = impute(points, dict(zip(ASSAYS, values.T)), method="no correction")
        return np.mean(
            [
                logs(np.column_stack([f.scenario(k) for f in made.fields.values()]))
                for k in range(30)
            ],
            0,
        )

    def theirs(values: np.ndarray) -> np.ndarray:
        table = np.column_stack([logs(values), (points - points.mean(0)) / points.std(0)])
        imputers = (IterativeImputer(sample_posterior=True, random_state=k) for k in range(30))
        return np.mean([each.fit_transform(table)[:, :3] for each in imputers], axis=0)

    header("Hidden at random", "Variolith RMS", "s", "IterativeImputer RMS", "s")
    for name, hidden in (("Single assays", single), ("Whole rows", whole)):
        cells: list[float] = []
        for method in (ours, theirs):
            seconds, found = timed(lambda m=method, h=hidden: m(np.where(h, np.nan, truth)))
            cells += [np.sqrt(np.nanmean((found - logs(truth))[hidden] ** 2)), seconds]
        row(name, *cells)

    print()
    adjacent = (assay.BHID.to_numpy()[1:] == assay.BHID.to_numpy()[:-1]) & (
        np.diff(assay.FROM) <= 15
    )
    header("Rank correlation of neighbours", *ASSAYS)
    for method in (
        "measured",
        "no correction",
        "maximum error",
        "censored tail",
        "selection model",
    ):
        columns = truth.T if method == "measured" else None
        if columns is None:
            made = impute(points, dict(zip(ASSAYS, truth.T)), method=method)
            columns = [np.where(f.imputed, f.scenario(0), np.nan) for f in made.fields.values()]
        pairs = [pd.DataFrame({"a": c[1:][adjacent], "b": c[:-1][adjacent]}) for c in columns]
        row(method, *(round(each.corr("spearman").a.b, 2) for each in pairs))


if __name__ == "__main__":
    main(jura, walker, speed, babbitt)
