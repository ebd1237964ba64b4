"""How right imputation is: hidden values of real tables, the thesis's cases, and scikit-learn."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

import gaps
import numpy as np
import pandas as pd
import rasterio
from harness import data, header, main, row, timed
from scipy import stats

from variolith.core.imputation import METHODS, impute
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
    missing = table.U.isna().to_numpy()
    header("Method", "Mean", "RMS error", "In 90 % interval")
    row("truth", round(truth[missing].mean()), "", "")
    for method in METHODS:
        field = impute(table[["X", "Y"]], {"U": table.U}, {"V": table.V}, method=method).fields["U"]
        error = np.sqrt(np.mean((field.mean - truth)[missing] ** 2))
        row(method, round(field.draws.mean()), round(error), f"{held(field, truth):.0%}")


def _hide_and_impute(case: tuple[tuple[str, ...], str, int, str]) -> tuple[float, float, bool]:
    """The completed mean's error in %, the share held, and whether a hard cut is found."""
    fields, mechanism, seed, method = case
    table = gaps.known(*fields)
    hidden = gaps.hidden(table, mechanism, seed)
    lost = hidden & (mechanism == "runs")
    field = impute(
        table.points,
        {"z": np.where(hidden, np.nan, table.truth)},
        {name: np.where(lost, np.nan, each) for name, each in table.secondaries.items()},
        method=method,
        threads=1,
    ).fields["z"]
    error = 100 * (field.mean.mean() / table.truth.mean() - 1)
    return (
        error,
        100 * held(field, table.truth),
        bool(field.mechanism and field.mechanism.cut_chance > 0.5),
    )


def _mechanisms(sets: dict[str, tuple[str, ...]], methods: tuple[str, ...]) -> None:
    header("Gaps", "Method", *sets, "Mean absolute error", "Signed", "Held", "Hard cuts found")
    with ProcessPoolExecutor() as pool:
        for mechanism, method in itertools.product(gaps.MECHANISMS, methods):
            cases = itertools.product(sets.values(), [mechanism], range(3), [method])
            found = np.reshape(list(pool.map(_hide_and_impute, cases)), (len(sets), 3, 3))
            errors, inside, cut = found.T
            each = (f"{e:.1f}, {i:.0f}" for e, i in zip(np.abs(errors).mean(0), inside.mean(0)))
            overall = np.abs(errors).mean(), errors.mean(), inside.mean()
            row(mechanism, method, *each, *(f"{x:.1f}" for x in overall), int(cut.sum()))


def mechanisms() -> None:
    """30 % hidden, three seeds: the completed mean's error and the 90 % intervals' hold, in %."""
    _mechanisms(gaps.SETS, ("automatic",))


def further() -> None:
    """The same on other fields, which had no part in the method's design."""
    _mechanisms(gaps.FURTHER_SETS, ("automatic",))


def rivals() -> None:
    """The same for the simplest method, and for the selection model."""
    _mechanisms(gaps.SETS, ("no correction", "selection model"))


def ratios() -> None:
    """Tom with Zn, Pb and Ag hidden together: the interquartile range of log Zn/Pb there."""
    table, methods = gaps.known(*gaps.SETS["Tom"]), ("automatic", "selection model")
    truth = {"Zn_pct": table.truth, **table.secondaries}

    def spread(zinc: np.ndarray, lead: np.ndarray) -> float:
        return stats.iqr(np.log(np.maximum(zinc, 1e-9) / np.maximum(lead, 1e-9)))

    header("Gaps", "Truth", *methods)
    for mechanism in gaps.MECHANISMS[:4]:
        found = []
        for seed in range(3):
            hidden = gaps.hidden(table, mechanism, seed)
            fields = {name: np.where(hidden, np.nan, each) for name, each in truth.items()}
            made = (impute(table.points, fields, method=each).fields for each in methods)
            found.append([spread(truth["Zn_pct"][hidden], truth["Pb_pct"][hidden])])
            found[-1] += [spread(each["Zn_pct"].draws, each["Pb_pct"].draws) for each in made]
        row(mechanism, *np.mean(found, axis=0).round(2))


def babbitt() -> None:
    """Errors in the logarithm of hidden assays, and the correlation of neighbours down a hole."""
    from sklearn.experimental import enable_iterative_imputer  # noqa: F401
    from sklearn.impute import IterativeImputer

    assay, points = gaps.drilled("babbitt")
    truth = assay[ASSAYS].to_numpy()
    random = np.random.default_rng(0)
    single = random.random(truth.shape) < 0.1
    whole = np.broadcast_to(random.random((len(truth), 1)) < 0.1, truth.shape)

    def logs(values: np.ndarray) -> np.ndarray:
        return np.log(np.maximum(values, 0.005))

    def ours(values: np.ndarray) -> np.ndarray:
        made = impute(points, dict(zip(ASSAYS, values.T)))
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
    adjacent = (assay.hole.to_numpy()[1:] == assay.hole.to_numpy()[:-1]) & (
        np.diff(assay.start) <= 15
    )
    header("Rank correlation of neighbours", *ASSAYS)
    for method in ("measured", "automatic", "no correction", "selection model"):
        columns = truth.T if method == "measured" else None
        if columns is None:
            made = impute(points, dict(zip(ASSAYS, truth.T)), method=method)
            columns = [np.where(f.imputed, f.scenario(0), np.nan) for f in made.fields.values()]
        pairs = [pd.DataFrame({"a": c[1:][adjacent], "b": c[:-1][adjacent]}) for c in columns]
        row(method, *(round(each.corr("spearman").a.b, 2) for each in pairs))


if __name__ == "__main__":
    main(mechanisms, further, rivals, ratios, jura, walker, babbitt)
