"""Kriging and indicators on held-out public samples, beside simple rivals."""

from __future__ import annotations

import itertools
import logging
from collections.abc import Iterable
from dataclasses import replace
from typing import Callable

import held_out
import numpy as np
import pandas as pd
from gstat_peer import gstat
from harness import data, header, main, row
from held_out import LEVELS, Split
from scipy import spatial

from variolith.core.indicator import interpolate_classes
from variolith.core.kriging import Neighbourhood
from variolith.core.kriging.interpolation import krige

logging.disable(logging.WARNING)


def value_scores(cases: str, transform: str) -> list[list[float]]:
    """For each case: RMS error, CRPS, and the 90 % intervals' hold."""
    scores = []
    for _, splits in getattr(held_out, cases)():
        made = [krige(*split[:3], transform=transform, quantiles=LEVELS) for split in splits]
        truth = np.concatenate([split.truth for split in splits])
        estimate = np.concatenate([each.estimate for each in made])
        quantiles = np.hstack([each.quantiles for each in made])
        held = np.mean((quantiles[4] <= truth) & (truth <= quantiles[94]))
        error = np.sqrt(np.mean((estimate - truth) ** 2))
        scores.append([error, held_out.crps(truth, quantiles), 100 * held])
    return scores


def _values(cases: str) -> None:
    both = [np.array(value_scores(cases, each)) for each in ("none", "automatic")]
    header("Case", "Inverse distance", "No transform", "Automatic")
    rival = []
    for (name, splits), *scores in zip(getattr(held_out, cases)(), *both):
        errors = np.concatenate([held_out.inverse_distance(s) - s.truth for s in splits])
        rival.append(np.sqrt(np.mean(errors**2)))
        row(name, f"{rival[-1]:.3g}", *("{:.3g}, {:.3g}, {:.0f} %".format(*s) for s in scores))
    plain = both[0][:, :2]
    cells = ("{:.3f}, {:.3f}".format(*np.exp(np.log(each[:, :2] / plain).mean(0))) for each in both)
    row("Geometric mean of ratios", f"{np.exp(np.log(rival / plain[:, 0]).mean()):.3f}", *cells)


def values() -> None:
    """RMS error, CRPS, and the share of true values in their 90 % intervals."""
    _values("main_cases")


def honesty() -> None:
    """How often cross-validation warns: of the fitted model, and of its sill times 3 and 1/3."""
    header("Case", "Fitted", "Sill × 3", "Sill / 3", "Automatic: fitted", "Sill × 3", "Sill / 3")
    totals, runs = np.zeros(6, int), 0
    for name, splits in itertools.chain(held_out.main_cases(), held_out.further_cases()):
        points, values = splits[0][:2]
        faults = []
        for transform in ("none", "automatic"):
            model = krige(points, values, points[:1], transform=transform).fit.model
            for factor in (1, 3, 1 / 3):
                tried = replace(model.scaled(factor), of=model.of)
                checked = krige(points, values, points[:1], tried, validate=True).validation
                faults.append(checked.honesty.fault if checked and checked.honesty else "")
        totals, runs = totals + [bool(each) for each in faults], runs + 1
        row(f"{name}, {len(values)}", *(each or "–" for each in faults))
    row(f"Warnings in {runs}", *map(str, totals))


def emergency() -> None:
    """The same for a simulated release among the background of SIC2004."""
    _values("emergency")


def further() -> None:
    """The same on other data."""
    _values("further_cases")


def _class_scores(splits: Iterable[Split], probabilities: Callable[..., np.ndarray]) -> np.ndarray:
    """Accuracy, the Brier score, and the % of sites whose sampled class gets under 0.001."""
    scores = []
    for split in splits:
        found, true = probabilities(split), split.truth == np.unique(split.values)[:, np.newaxis]
        sampled, right = true.any(axis=0), true[found.argmax(axis=0), np.arange(true.shape[1])]
        brier = np.mean(np.square(found - true).sum(axis=0) + ~sampled)
        ruled_out = (found * true).sum(axis=0)[sampled] < 0.001
        scores.append([right.mean(), brier, 100 * ruled_out.mean()])
    return np.mean(scores, axis=0)


def _class_cases() -> list[tuple[str, list[Split]]]:
    draws = ((f"{n}, {count}", s) for count in (50, 200) for n, s in held_out.class_draws(count))
    rivers = ((f"{name}, 200", splits) for name, splits in held_out.image_draws(200))
    return [*draws, ("jura_grid Rock, from jura_val", held_out.validation_rocks()), *rivers]


def classes() -> None:
    """Ten draws from mapped classes: accuracy, Brier score, % of true classes under 0.001."""

    def nearest(split: Split) -> np.ndarray:
        found = split.values[spatial.KDTree(split.points).query(split.targets)[1]]
        return 1.0 * (found == np.unique(split.values)[:, np.newaxis])

    header("Map, samples", "Nearest neighbour", "Default")
    for name, splits in _class_cases():
        scores = _class_scores(splits, lambda split: interpolate_classes(*split[:3]).probability)
        rival = _class_scores(splits, nearest)[0]
        row(name, f"{rival:.3f}", "{:.3f}, {:.3f}, {:.1f} %".format(*scores))


def drift() -> None:
    """The largest difference from gstat in estimate and variance, for Meuse's log zinc."""
    from variolith import Covariate

    meuse, nodes = (pd.read_csv(data(f"samples/{name}.csv")) for name in ("meuse", "meuse_grid"))
    # In km about the middle, since gstat's own powers of large coordinates lose digits.
    own, there = (
        np.column_stack([(each[["x", "y"]] - (180_000.1, 331_500.3)) / 1000, each.dist])
        for each in (meuse, nodes)
    )
    there[:, :2] += np.pi * 1e-5, np.e * 1e-5  # No two neighbours are then equally far.
    z, river = np.log(meuse.zinc), {"river": Covariate(own[:, 2], there[:, 2])}
    drifts = {
        "x + y": {"trend": 1},
        "x + y + I(x^2) + I(x*y) + I(y^2)": {"trend": 2},
        "w": {"covariates": river},
        "x + y + w": {"trend": 1, "covariates": river},
    }
    header("Drift", "Neighbours", "Difference")
    for (formula, options), most in itertools.product(drifts.items(), (0, 40)):
        arguments = f'model = vgm(0.5, "Sph", 0.9, 0.05), nmax = {most or "Inf"}'
        theirs = gstat(np.insert(own, 2, z, axis=1), there, arguments, formula)[1][-2:]
        given = own[:, :2], z, there[:, :2], "0.05 nug + 0.5 sph(0.9)"
        made = krige(*given, neighbourhood=Neighbourhood(most), **options)
        row(formula, most or "all", np.abs([made.estimate, made.variance] - theirs).max())


def _hole_errors(points: np.ndarray, z: np.ndarray, hole: np.ndarray, transform: str) -> str:
    estimate = np.empty(len(z))
    for held in (hole % 3 == each for each in range(3)):
        estimate[held] = krige(points[~held], z[~held], points[held], transform=transform).estimate
    return f"{np.sqrt(np.mean((estimate - z) ** 2)):.3g}, {estimate.mean() / z.mean():.2f}"


def holes() -> None:
    """Each third of the drillholes left out: RMS error, and the estimates' mean over the true."""
    import gaps

    header("Case", "Standard deviation", "No transform", "Automatic")
    for name, field in (("tom", "Zn_pct"), ("babbitt", "CU"), ("copper_creek", "Cu_pct")):
        table, points = gaps.drilled(name)
        z = pd.to_numeric(table[field], errors="coerce").to_numpy()
        given = points[z >= 0], z[z >= 0], pd.factorize(table.hole[z >= 0])[0]
        scores = (_hole_errors(*given, each) for each in ("none", "automatic"))
        row(f"{name} {field}", given[1].std(), *scores)


if __name__ == "__main__":
    main(values, emergency, further, honesty, holes, classes, drift)
