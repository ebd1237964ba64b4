"""Covariates and the blend, beside scikit-learn's forests, and the printed score's honesty."""

from __future__ import annotations

import logging
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import held_out
import numpy as np
from covariate_sets import Case, cases
from harness import header, isolated, main, row, timed
from scipy import ndimage

import variolith as v
from variolith.core.forest.forest import Forest

logging.disable(logging.WARNING)

OURS = "Without covariates", "With them", "Blended"
PEERS = "Forest", "With coordinates", "With kriged residuals"


def _ours(case: Case, held: np.ndarray, name: str) -> tuple[np.ndarray, np.ndarray | None]:
    """``[column, sample]`` estimates or probabilities, and any quantiles."""
    given = {**case.given(held, name != OURS[0]), "blend": name == OURS[2], "threads": 1}
    if not case.classes:
        made = v.krige(**given, transform="automatic", quantiles=held_out.LEVELS)
        return made.estimate[np.newaxis], made.quantiles
    made, found = v.interpolate_classes(**given), np.zeros((case.values.max() + 1, held.sum()))
    found[list(made.legend.codes)] = made.probability
    return found, None


def _peers(case: Case, held: np.ndarray, truth: np.ndarray) -> list[np.ndarray]:
    """Of 150 trees, untuned. The out-of-bag residuals are kriged with a fitted variogram."""
    from sklearn.ensemble import RandomForestRegressor

    columns = [
        own[:, np.newaxis] == np.unique(own) if name in case.class_bands else own
        for name, own in case.covariates.items()
    ]
    angles = np.radians([0, 45, 90, 135])
    places = case.points @ [np.sin(angles), np.cos(angles)]
    options = (
        {"max_features": "sqrt"} if case.classes else {"max_features": 1 / 3, "min_samples_leaf": 3}
    )
    found, known = [], truth[:, ~held].T
    for table in (np.column_stack([*columns, places]), np.column_stack(columns)):
        forest = RandomForestRegressor(150, oob_score=bool(found), random_state=0, **options)
        forest.fit(table[~held], known.squeeze())
        found.insert(0, forest.predict(table[held]).reshape(held.sum(), -1).T)
    left = known - forest.oob_prediction_.reshape(known.shape)
    model = v.fit_variogram(case.points[~held], left[:, left.var(axis=0).argmax()]).model
    kriging = v.Kriging(case.points[~held], model, v.Neighbourhood(), ordinary=False)
    summed = found[0] + kriging.estimate(case.points[held], left)[0].T
    return [*found, summed.clip(0) / summed.clip(0).sum(axis=0) if case.classes else summed]


def _scores(case: Case, blocks: bool) -> dict[str, tuple[float, float, float]]:
    """For each method: the Brier score or the RMS error, the CRPS, and the intervals' share."""
    count, z = len(case.values), case.values
    truth = 1.0 * (z == np.arange(z.max() + 1)[:, np.newaxis]) if case.classes else z[np.newaxis]
    found = {name: np.empty(truth.shape) for name in (*OURS, *PEERS)}
    quantiles = {name: np.full((len(held_out.LEVELS), count), np.nan) for name in found}
    for held in case.folds(blocks):
        for name in OURS:
            found[name][:, held], quantiles[name][:, held] = _ours(case, held, name)
        for name, own in zip(PEERS, _peers(case, held, truth)):
            found[name][:, held] = own
    return {
        name: (
            (np.square(found[name] - truth).sum() / count) ** (1 if case.classes else 0.5),
            held_out.crps(z, own),
            np.mean((z >= own[4]) & (z <= own[94])) if np.isfinite(own).all() else np.nan,
        )
        for name, own in quantiles.items()
    }


def _compared(blocks: bool) -> None:
    every = list(cases())
    with ProcessPoolExecutor() as pool:
        found = list(pool.map(_scores, every, [blocks] * len(every)))
    scores = np.array([[each[name] for name in (*OURS, *PEERS)] for each in found])
    ratios, classes = scores / scores[:, :1], np.array([case.classes for case in every])
    own = np.where(classes[:, np.newaxis], ratios[..., 0], ratios[..., 1])
    header("Over the score without covariates", *OURS[1:], *PEERS)
    for name, part in (
        ("Brier score", ratios[classes, 1:, 0]),
        ("RMS error", ratios[~classes, 1:, 0]),
        ("CRPS", ratios[~classes, 1:, 1]),
    ):
        row(name, *(f"{each:.3f}".replace("nan", "") for each in np.exp(np.log(part).mean(axis=0))))
    row("The worst Brier score or RMS error", *(f"{e:.2f}" for e in ratios[:, 1:, 0].max(axis=0)))
    held = scores[~classes, 2, 2]
    best = scores[:, 2, 0] < scores[:, 3:, 0].min(axis=1)
    print(
        f"\nBlended: the worst Brier score or CRPS is {own[:, 2].max():.3f}; 90 % intervals hold "
        f"{100 * held.min():.1f} to {100 * held.max():.1f} %; it beats all three forests on "
        f"{best.sum()} of {len(best)}.\n"
    )
    header("Target", "Brier score or CRPS, without", "With", "Blended")
    for case, each in zip(every, scores):
        row(case.name, *each[:3, int(not case.classes)])


def folds() -> None:
    """Five random folds. Ratios are geometric means over the targets."""
    _compared(False)


def blocks() -> None:
    """The same with 25 spatial blocks in five folds."""
    _compared(True)


def _printed_and_true(seed: int) -> list[list[float]]:
    rng, grid = np.random.default_rng(seed), v.Grid.of_shape((100, 100))
    smooth = ndimage.gaussian_filter(rng.normal(size=(100, 100)), 7).ravel()
    cells = rng.choice(grid.size, 200, replace=False)
    values = smooth[cells] / smooth.std() + rng.normal(0, 0.7, len(cells))
    noise = {f"x{k}": each for k, each in enumerate(rng.normal(size=(20, len(cells))))}
    labels, fold = np.digitize(values, [-0.5, 0.5]), np.arange(len(cells)) % 20
    classes, numbers = (
        Case("", grid.centres(cells), each, each is labels, noise, []) for each in (labels, values)
    )

    def run(held: np.ndarray, blend: bool) -> tuple[v.ClassMap, v.Kriged]:
        more = {"blend": blend, "threads": 1}
        kriged = v.krige(**numbers.given(held), validate=True, compare=False, **more)
        return v.interpolate_classes(**classes.given(held), **more), kriged

    found = []
    for blend in (False, True):
        scores = np.zeros(4)
        for held in (fold == each for each in range(20)):
            made, kriged = run(held, blend)
            scores += [
                made.validation.brier,
                np.square(made.probability.T - np.eye(3)[labels[held]]).sum() / held.sum(),
                kriged.validation.rms_error**2,
                np.mean(np.square(kriged.estimate - values[held])),
            ]
        found.append((scores / 20) ** [1, 1, 0.5, 0.5])
    return found


def noise() -> None:
    """200 samples with 20 covariates of noise, ten times. Each twentieth is truly held out."""
    with ProcessPoolExecutor() as pool:
        found = np.mean(list(pool.map(_printed_and_true, range(10))), axis=0)
    header("", "Brier score, printed", "Held out", "RMS error, printed", "Held out")
    for name, each in zip(("Not blended", "Blended"), found):
        row(name, *each.round(3))


def _survey() -> tuple[v.Grid, np.ndarray, np.ndarray, np.ndarray]:
    """A million cells, 15 covariates, and the cells and values of 2,000 samples."""
    rng, grid = np.random.default_rng(0), v.Grid.of_shape((1000, 1000))
    maps = ndimage.gaussian_filter(rng.normal(size=(15, 1000, 1000)).astype("f4"), (0, 12, 12))
    maps /= maps.std()
    cells = rng.choice(grid.size, 2000, replace=False)
    signal = np.abs(maps.reshape(15, -1)[:, cells] + 0.5).sum(axis=0)
    return grid, maps, cells, signal + rng.normal(size=len(cells))


def _in_classes(values: np.ndarray, count: int) -> np.ndarray:
    return np.argsort(np.argsort(values)) * count // len(values)


def _in_parts(forest: Forest, table: np.ndarray, points: np.ndarray) -> list[np.ndarray]:
    """Each cell's likeliest bin, from as many cells at a time as the algorithms take."""
    parts = (slice(start, start + 8192) for start in range(0, len(table), 8192))
    return [forest.shares(table[part], points[part]).argmax(axis=1) for part in parts]


def blended_seconds(name: str) -> float:
    from qgis_session import run

    grid, maps, cells, values = _survey()
    field = _in_classes(values, 4) if name == "indicatorinterpolation" else values
    with tempfile.TemporaryDirectory() as folder:
        v.write_raster(f"{folder}/maps.tif", grid, dict(zip("abcdefghijklmno", maps)))
        v.write_points(f"{folder}/points.gpkg", grid.centres(cells), {"value": field}, grid.crs)
        del maps
        given = {"POINTS": f"{folder}/points.gpkg", "FIELD": "value", "BLEND": True}
        given.update(COVARIATES=[f"{folder}/maps.tif"], OUTPUT=f"{folder}/out.tif")
        return run(name, **given, REFERENCE=f"{folder}/maps.tif")


def speed() -> None:
    """2,000 samples and 15 covariates onto a million cells: 150 trees, and then whole runs."""
    from sklearn import ensemble

    grid, maps, cells, values = _survey()
    points = grid.centres(np.arange(grid.size))
    table = np.ascontiguousarray(maps.reshape(15, -1).T)
    header("Prediction, one thread", "Random forest, s", "Extra trees, s", "Variolith, s", "Speed")
    for name, count, scores in (("Four classes", 4, None), ("Values", 32, values)):
        bins = _in_classes(values, count)
        ours = Forest.grown(table[cells], np.zeros(15, bool), bins, count, scores)
        kinds = ensemble.RandomForestClassifier, ensemble.ExtraTreesClassifier
        if scores is not None:
            kinds = ensemble.RandomForestRegressor, ensemble.ExtraTreesRegressor
        leaf, known = (1, bins) if scores is None else (3, scores)
        fitted = (kind(150, min_samples_leaf=leaf).fit(table[cells], known) for kind in kinds)
        runs = [partial(each.predict, table) for each in fitted]
        runs.append(partial(_in_parts, ours, table, points))
        *theirs, own = np.min([[timed(each)[0] for each in runs] for _ in range(3)], axis=0)
        row(name, *theirs, own, min(theirs) / own)
    print()
    header("Blended, from files", "Seconds", "Peak MB")
    for name in ("kriging", "indicatorinterpolation", "localdistributions"):
        row(name, *isolated(blended_seconds, name))


if __name__ == "__main__":
    main(folds, blocks, noise, speed)
