"""Real tables with every value known, and five ways to hide 30 % of one field."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np
import pandas as pd
from harness import data
from scipy import optimize, special, stats

from variolith.core.drillholes import Drillholes, Surveys

HIDDEN = 0.3
RUN = 10
MECHANISMS = ("random", "secondary", "value", "runs", "hard cut")

# The field, then its secondaries; gaps that follow a secondary follow the first.
SETS = {
    "Tom": ("tom", "Zn_pct", "Pb_pct", "Ag_ppm"),
    "Copper Creek": ("copper_creek", "Cu_pct", "Mo_pct"),
    "Kola": ("kola_soil", "Cu", "Ni", "Co", "Zn"),
    "Jura": ("jura_pred", "Co", "Ni", "Cr", "Zn"),
    "Babbitt": ("babbitt", "CU", "NI", "S"),
}
# Other fields, on which no choice in the method was made.
FURTHER_SETS = {
    "Tom Pb": ("tom", "Pb_pct", "Ag_ppm", "Zn_pct"),
    "Copper Creek Ag": ("copper_creek", "Ag_ppm", "Cu_pct", "Mo_pct"),
    "Kola Cr": ("kola_soil", "Cr", "Ni", "Co", "Cu"),
    "Meuse zinc": ("meuse", "zinc", "copper", "cadmium"),
    "Babbitt S": ("babbitt", "S", "CU", "NI"),
}


@dataclass(frozen=True)
class Known:
    points: np.ndarray
    truth: np.ndarray
    secondaries: dict[str, np.ndarray]
    runs: np.ndarray
    """Each row's group of ten: consecutive intervals of a hole, or a patch of soil samples."""


@functools.cache
def drilled(name: str) -> tuple[pd.DataFrame, np.ndarray]:
    """The usable intervals, in columns hole, start, end and the assays, and their midpoints."""
    collar, survey, assay = (
        pd.read_csv(data(f"drillholes/{name}_{table}.csv"))
        for table in ("collar", "survey", "assay")
    )
    assay.columns = ["hole", "start", "end", *assay.columns[3:]]
    angles = (survey.filter(regex=f"(?i)^{start}").iloc[:, 0].to_numpy() for start in ("az", "dip"))
    surveys = Surveys(survey.iloc[:, 0].to_numpy(), survey.iloc[:, 1].to_numpy(), *angles)
    holes = Drillholes(collar.iloc[:, 0], collar.iloc[:, 1:4], surveys)
    intervals, reasons = holes.check(assay.hole, assay.start.to_numpy(), assay.end.to_numpy())
    return assay[reasons == ""].reset_index(drop=True), holes.midpoints(intervals)


def known(source: str, field: str, *helpers: str) -> Known:
    """The rows that have all these fields. A detection limit counts as half of itself."""
    if source in ("tom", "copper_creek", "babbitt"):
        table, points = drilled(source)
    else:
        table = pd.read_csv(data(f"samples/{source}.csv"))
        points = table.iloc[:, :2].to_numpy(float)
    values = table[[field, *helpers]].to_numpy()
    whole = np.isfinite(values).all(axis=1)
    table, points, values = table[whole], points[whole], values[whole]
    values = np.where(values < 0, -values / 2, values)
    if "hole" in table:
        runs = table.groupby([table.hole, table.groupby("hole").cumcount() // RUN]).ngroup()
    else:
        runs = _patches(points)
    return Known(points, values[:, 0], dict(zip(helpers, values[:, 1:].T)), np.asarray(runs))


def _patches(points: np.ndarray) -> np.ndarray:
    runs, pending = np.zeros(len(points), int), [np.arange(len(points))]
    while pending:
        rows = pending.pop()
        groups = round(len(rows) / RUN)
        if groups < 2:
            runs[rows] = runs.max() + 1
        else:
            rows = rows[np.argsort(points[rows, np.ptp(points[rows], axis=0).argmax()])]
            pending += np.split(rows, [len(rows) * (groups // 2) // groups])
    return runs - 1


def _scores(values: np.ndarray) -> np.ndarray:
    return special.ndtri((stats.rankdata(values) - 0.5) / len(values))


def hidden(table: Known, mechanism: str, seed: int) -> np.ndarray:
    """Flags for the rows to hide. Under "runs" they lose their secondaries too."""
    random, count = np.random.default_rng(seed), len(table.truth)
    scores = _scores(table.truth)
    if mechanism == "hard cut":
        return np.argsort(np.lexsort((random.random(count), scores))) < HIDDEN * count
    if mechanism == "runs":
        means = np.bincount(table.runs, scores) / np.bincount(table.runs)
        judged = (means + means.std() / 2 * random.normal(size=len(means)))[table.runs]
        return judged < np.quantile(judged, HIDDEN)
    followed = {
        "random": np.zeros(count),
        "secondary": _scores(next(iter(table.secondaries.values()))),
        "value": scores,
    }[mechanism]
    level = optimize.brentq(lambda a: special.expit(a - 2 * followed).mean() - HIDDEN, -9, 9)
    return random.random(count) < special.expit(level - 2 * followed)
