"""Risk at high limits, non-detects, cokriging, and the areas of several analytes."""

from __future__ import annotations

import logging
import subprocess
import tempfile
from pathlib import Path

import held_out
import numpy as np
import pandas as pd
from harness import data, header, main, row
from scipy import ndimage

import variolith as v

logging.disable(logging.WARNING)

NAD27 = "EPSG:4267"


def _sediments(field: str) -> tuple[np.ndarray, np.ndarray, np.ndarray, pd.DataFrame]:
    """Places, values, and detection limits."""
    table = pd.read_csv(data("samples/usgs_sediments.csv")).dropna(subset=[field])
    values = table[field].to_numpy()
    places = table[["LONGITUDE", "LATITUDE"]].to_numpy()
    return places, values, np.where(values < 0, -values, np.nan), table


def limits() -> None:
    """Five folds. Cells are 100 times the Brier score, and the expected count of exceedances."""
    header("Limit", "Samples that exceed", "Local distributions", "Transformed kriging")
    for field, limit in (("ZN_ICP40", 460), ("PB_ICP40", 400)):
        places, values, below, _ = _sediments(field)
        risks = np.empty((2, len(values)))
        for held in held_out.folds(len(values)):
            given = places[~held], values[~held], places[held]
            more = {"limit": limit, "below": below[~held], "crs": NAD27}
            risks[0, held] = v.local_distributions(*given, **more).exceedance
            risks[1, held] = v.krige(*given, transform="automatic", **more).exceedance
        scores = (f"{100 * np.mean((e - (values > limit)) ** 2):.3f}, {e.sum():.1f}" for e in risks)
        row(f"{field[:2].title()} over {limit}", np.sum(values > limit), *scores)


def arsenic() -> None:
    """The risk of over 7 from an assay whose limit is 10, in five folds, beside a finer assay."""
    places, values, below, table = _sediments("AS_ICP40")
    finer, risks = table.AS_AA.to_numpy(), np.empty((2, 2, len(values)))
    for held in held_out.folds(len(values)):
        for own, bounds in zip(risks, (below[~held], None)):
            given = places[~held], np.fmin(np.abs(values), below / 2)[~held], places[held]
            more = {"limit": 7, "below": bounds, "crs": NAD27}
            own[0, held] = v.local_distributions(*given, **more).exceedance
            own[1, held] = v.krige(*given, transform="automatic", **more).exceedance
    known = np.isfinite(finer)
    print(f"The finer assay exceeds 7 in {np.mean(finer[known] > 7):.3f} of the samples.\n")
    header("Mean risk, Brier score", "Local distributions", "Transformed kriging")
    for name, own in zip(("Censored", "Half the limit"), risks[..., known]):
        row(name, *(f"{e.mean():.3f}, {np.mean((e - (finer[known] > 7)) ** 2):.3f}" for e in own))


def _cadmium() -> dict[str, list[tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]]]:
    """Places, cadmium, zinc, and flags for the places where only zinc is given."""
    jura = pd.concat(pd.read_csv(data(f"samples/jura_{each}.csv")) for each in ("pred", "val"))
    meuse = pd.read_csv(data("samples/meuse.csv"))
    own = [jura[each].to_numpy() for each in (["Xloc", "Yloc"], "Cd", "Zn")]
    other = [meuse[each].to_numpy(float) for each in (["x", "y"], "cadmium", "zinc")]
    return {
        "Jura": [(*own, np.arange(len(jura)) >= 259)],
        "Meuse": [(*other, held) for held in held_out.folds(len(meuse))],
    }


def cokriging() -> None:
    """Cadmium where only zinc is known. Cells are the CRPS, and the share in the 90 % intervals."""
    header("Site", "Kriging", "Cokriging", "Lower by")
    for site, splits in _cadmium().items():
        found: list[list[np.ndarray]] = [[], []]
        for places, cadmium, zinc, held in splits:
            given = places, np.where(held, np.nan, cadmium), places[held]
            for own, secondary in zip(found, (None, zinc)):
                more = {"transform": "automatic", "quantiles": held_out.LEVELS}
                own.append(v.krige(*given, secondary=secondary, **more).quantiles)
        truth = np.concatenate([cadmium[held] for _, cadmium, _, held in splits])
        both = [np.hstack(each) for each in found]
        scores = [held_out.crps(truth, each) for each in both]
        inside = (np.mean((truth >= each[4]) & (truth <= each[94])) for each in both)
        cells = (f"{a:.3f}, {100 * b:.0f} %" for a, b in zip(scores, inside))
        row(site, *cells, f"{100 * (1 - scores[1] / scores[0]):.0f} %")


def gstat() -> None:
    """The largest difference from gstat's cokriging of Jura's cadmium, in estimate and variance."""
    ((places, cadmium, zinc, held),) = _cadmium()["Jura"]
    places = places + np.random.default_rng(0).normal(0, 1e-4, places.shape)  # No equal distances.
    targets = np.vstack([places[held], places[held] + 0.03])
    sills = {"a": (0.3, 0.5), "ab": (6, 12), "b": (250, 600)}
    text = "; ".join(f"{nugget} nug + {sill} sph(0.9)" for nugget, sill in sills.values())
    model = {k: f'vgm({sill}, "Sph", 0.9, {nugget})' for k, (nugget, sill) in sills.items()}
    header("Neighbours of each", "Difference")
    for most in (0, 16):
        script = f"""
            suppressMessages(library(gstat))
            most <- {most or "Inf"}
            read <- function(name, ...) read.table(name, col.names = c("x", "y", ...))
            g <- gstat(NULL, "a", z ~ 1, ~ x + y, read("a", "z"), {model["a"]}, nmax = most)
            g <- gstat(g, "b", z ~ 1, ~ x + y, read("b", "z"), {model["b"]}, nmax = most)
            g <- gstat(g, c("a", "b"), model = {model["ab"]})
            made <- predict(g, read("t"), debug.level = 0)
            writeBin(c(made$a.pred, made$a.var), "result")
        """
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            np.savetxt(folder / "a", np.column_stack([places, cadmium])[~held])
            np.savetxt(folder / "b", np.column_stack([places, zinc]))
            np.savetxt(folder / "t", targets)
            (folder / "run.R").write_text(script)
            subprocess.check_call(["Rscript", "run.R"], cwd=folder)
            theirs = np.fromfile(folder / "result").reshape(2, -1)
        given = places, np.where(held, np.nan, cadmium), targets, text
        made = v.krige(*given, secondary=zinc, neighbourhood=v.Neighbourhood(most))
        row(most or "all", np.abs([made.estimate, made.variance] - theirs).max())


def areas() -> None:
    """Two related metals over their 80th and 95th percentiles, at 200 random samples, 30 times."""
    grid = v.Grid.of_shape((70, 70))
    header("Nugget", "Area", "Expected over true", "P10 to P90 holds it")
    for nugget in (0.1, 0.5):
        found = []
        for rng in map(np.random.default_rng, range(30)):
            smooth = ndimage.gaussian_filter(rng.normal(size=(2, 70, 70)), (0, 4, 4)).reshape(2, -1)
            own = smooth / smooth.std() * np.sqrt(1 - nugget)
            own += rng.normal(0, np.sqrt(nugget), own.shape)
            truth = np.exp([own[0], 0.7 * own[0] + 0.7 * own[1]])
            limits = [np.quantile(each, share) for each, share in zip(truth, (0.8, 0.95))]
            cells, over = rng.choice(grid.size, 200, replace=False), limits < truth.T
            fields = dict(zip("ab", truth[:, cells]))
            table = v.screen_limits(grid.centres(cells), fields, grid, limits).table
            true = np.append(over.sum(axis=0), over.any(axis=1).sum())
            held = (table["area_p10"] <= true) & (true <= table["area_p90"])
            found.append([table["area_mean"] / true, held])
        for name, ratio, held in zip(("A fifth", "A twentieth", "Either"), *np.mean(found, axis=0)):
            row(nugget, name, f"{ratio:.2f}", f"{100 * held:.0f} %")


if __name__ == "__main__":
    main(limits, arsenic, cokriging, gstat, areas)
