"""Imputation where 70 % of the core was skipped by eye."""

from __future__ import annotations

import itertools
import logging
import tempfile
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
from assaying import KINDS, SITES, assayed_holes, chosen
from harness import data, header, main, row

import variolith as v

logging.disable(logging.WARNING)

WAYS = ("Gaps as zero", "Default", "Looked barren", "50 random checks", "50 proposed checks")
CHECKS = 50


def _scored(case: tuple[str, str, int]) -> list[tuple[float, bool]]:
    """For each way: the completed mean's error in %, and whether its interval holds the truth."""
    site, kind, seed = case
    table = assayed_holes(site)
    points, grade = table[["x", "y", "z"]].to_numpy(), table.grade.to_numpy()
    assayed = chosen(table, kind, seed)

    def completed(rows: Any = (), weights: Any = 1.0, **more: str) -> v.Imputation:
        checks = np.zeros(len(table))
        checks[list(rows)] = weights
        values = {"z": np.where(assayed | (checks > 0), grade, np.nan)}
        return v.impute(points, values, checks=checks if checks.any() else None, threads=1, **more)

    default = completed()
    proposed = v.propose_assays(default, CHECKS, seed=seed)
    random = np.random.default_rng([seed, 7]).choice(np.flatnonzero(~assayed), CHECKS, False)
    made = [default, completed(reason="looked barren"), completed(random)]
    made.append(completed(proposed.rows, proposed.weights))
    pooled, truth = [each.fields["z"].alternatives["automatic"] for each in made], grade.mean()
    found = [(p.mean, p.core_interval[0] <= truth <= p.core_interval[1]) for p in pooled]
    found.insert(0, (np.mean(grade * assayed), False))
    return [(100 * (mean / truth - 1), held) for mean, held in found]


def selective() -> None:
    """Three tables and three seeds: the mean's absolute error in %, and the intervals that hold."""
    header("Assayed", *WAYS)
    with ProcessPoolExecutor() as pool:
        for kind in KINDS:
            found = np.array(list(pool.map(_scored, itertools.product(SITES, [kind], range(3)))))
            errors, held = np.abs(found[..., 0]).mean(axis=0), found[..., 1].sum(axis=0)
            cells = (f"{error:.1f}, {count:.0f}" for error, count in zip(errors[1:], held[1:]))
            row(kind, f"{errors[0]:.0f}", *cells)


def tom() -> None:
    """Tom as it is kept: the mean Zn of the unassayed core outside the logged ore."""
    from qgis_session import run

    tables = {"COLLARS": "collar", "SURVEYS": "survey", "INTERVALS": "assay"}
    files = {key: str(data(f"drillholes/tom_{name}.csv")) for key, name in tables.items()}
    given = {"LOGS": [str(data("drillholes/tom_ore_log.csv"))], "UNSAMPLED": True}
    header("Looked barren", "The ore log as the domain", "Zn, %")
    with tempfile.TemporaryDirectory() as folder:
        samples = f"{folder}/samples.gpkg"
        run("drillholesamples", **files, **given, CRS="EPSG:26909", OUTPUT=samples)
        for domain, reason in itertools.product(("", "code"), (0, 1)):
            made = f"{folder}/{domain}{reason}.gpkg"
            settings = {"GAP_REASON": reason, "DOMAIN_FIELD": domain}
            run("impute", INPUT=samples, FIELDS=["Zn_pct"], **settings, OUTPUT=made)
            rows = v.read_points(made)[1]
            weights = rows["length"] * rows["Zn_pct_flag"] * rows["code"].isna()
            row(bool(reason), bool(domain), f"{np.average(rows['Zn_pct_imp'], None, weights):.2f}")


if __name__ == "__main__":
    main(selective, tom)
