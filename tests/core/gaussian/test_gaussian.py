"""Sequential Gaussian simulation, co-simulation and validation."""

import numpy as np
import pytest
from host import (
    NORTH,
    WEST,
    band_names,
    bands,
    columns_of,
    point_layer,
    raster_file,
    text_of,
    values_at,
)
from rasterio.transform import Affine
from scipy import stats
from synthetic import gaussian_samples, smooth_classes

from variolith.core.ensembles.validation import Truth, validate_values
from variolith.core.examples.fields import components
from variolith.core.gaussian import simulate_values
from variolith.core.grid import Grid
from variolith.core.kriging import Kriging, Neighbourhood
from variolith.core.kriging.interpolation import krige
from variolith.core.solver.packing import Coregionalization
from variolith.core.solver.two_variables import stacked
from variolith.core.variogram import parse_model

MODEL = "0.1 nug + 0.9 sph(30, 18, az=90)"
POINTS, SCORES = gaussian_samples(MODEL, 200, 0)
SCORES = stats.norm.ppf((stats.rankdata(SCORES) - 0.5) / 200)
GRID = Grid(33, 33, west=0, north=100, dx=3, dy=3)


def stack(result, name="values"):
    return np.array([getattr(each, name) for each in result.realizations])


@pytest.mark.parametrize(("neighbours", "tolerance"), [(24, 0.08), (120, 0.035)])
def test_mean_and_variance_converge_to_simple_kriging(neighbours, tolerance):
    """600 draws leave an error of 0.025. The rest comes from the limited neighbourhood."""
    rule = {"neighbourhood": Neighbourhood(neighbours), "weights": np.ones(len(POINTS))}
    maps = stack(simulate_values(POINTS, SCORES, GRID, MODEL, realizations=600, **rule))
    kriged = krige(POINTS, SCORES, GRID, MODEL, simple=True, mean=0, neighbourhood=Neighbourhood(0))
    free = ~np.isin(np.arange(GRID.size), GRID.locate(POINTS)).reshape(GRID.shape)
    errors = (maps.mean(axis=0) - kriged.estimate)[free]
    assert abs(errors.mean()) < 0.01 and errors.std() < tolerance
    ratios = (maps.var(axis=0) / kriged.variance)[free]
    assert ratios.mean() == pytest.approx(1, abs=0.04) and ratios.std() < 0.1


def test_the_variogram_converges_to_the_model():
    far = Grid(70, 70, west=1e4, north=0)
    maps = stack(simulate_values(POINTS, SCORES, far, MODEL, realizations=150))[:, 0]
    for lag in (1, 4, 12, 30):
        found = [
            np.mean((each[:, lag:] - each[:, :-lag]) ** 2) / 2
            for each in (maps.swapaxes(1, 2), maps)
        ]
        assert found == pytest.approx(parse_model(MODEL).variogram([[lag, 0], [0, lag]]), rel=0.06)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_samples_are_honoured_at_any_thread_count(dimensions):
    points, values = gaussian_samples(MODEL, 120, 1, dimensions)
    grid = Grid(101, 101, west=0, north=101)
    grid = Grid(34, 34, 0, 101, 3, 3).with_levels(-0.5, 1, 30) if dimensions == 3 else grid
    runs = [
        stack(simulate_values(points, np.exp(values), grid, realizations=10, threads=threads))
        for threads in (1, 3)
    ]
    cells = grid.locate(points)
    alone = np.bincount(cells)[cells] == 1
    assert (runs[0].reshape(10, -1)[:, cells[alone]] == np.exp(values)[alone]).all()
    assert np.array_equal(*runs) and np.isfinite(runs[0]).all()


def test_weights_and_limits_shape_the_histogram():
    weights, far = np.where(SCORES > 0, 1.0, 3.0), Grid(150, 150, west=1e4, north=0, dx=50, dy=50)
    maps = stack(simulate_values(POINTS, SCORES, far, MODEL, weights=weights, limits=(-9, None)))
    assert np.mean(maps > 0) == pytest.approx(0.25, abs=0.01)
    assert -9 < maps.min() < -7 and maps.max() == SCORES.max()


def test_cokriging_equals_a_dense_solve():
    model = Coregionalization(
        parse_model("0.2 nug + 0.8 sph(40) + 0 exp(9)"), (0.1, 0.6, 0.3), (0.3, -0.9, 0)
    )
    rows = np.vstack([stacked(POINTS[:9], 0), stacked(POINTS[5:20], 1), stacked(POINTS[[12]], 0)])
    lags, pair = rows[:, None, :3] - rows[:, :3], (rows[:, None, 3] + rows[:, 3]).astype(int)
    shapes = [parse_model(text).covariance(lags) for text in ("1 nug", "1 sph(40)", "1 exp(9)")]
    matrix = sum(sills[pair] * shape for sills, shape in zip(model.matrices, shapes))
    weights = np.linalg.solve(matrix[:-1, :-1], matrix[:-1, -1])
    solved = Kriging(rows[:-1], model, Neighbourhood(0), False, sequential=True).weights(rows[-1:])
    assert np.allclose(solved.weights[0], weights[solved.neighbours[0]])
    assert solved.variance[0] == pytest.approx(1 - weights @ matrix[:-1, -1])


@pytest.mark.parametrize(("correlation", "shared"), [(0.8, True), (-0.6, True), (0.8, False)])
def test_cosimulation_has_the_datas_correlation_and_uses_the_secondary(correlation, shared):
    model, random = parse_model("0.1 nug + 0.9 sph(14)"), np.random.default_rng(3)
    second, rest = (components(model, (60, 60), random).sum(axis=0) for _ in range(2))
    first, grid = correlation * second + np.sqrt(1 - correlation**2) * rest, Grid.of_shape((60, 60))
    cells = random.choice(3600, 600, replace=False)
    values, secondary = first.ravel()[cells], second.ravel()[cells]
    values[150:], secondary[: 30 if shared else 150] = np.nan, np.nan

    made = simulate_values(grid.centres(cells), values, grid, secondary=secondary, realizations=12)

    maps, others = stack(made).reshape(12, -1), stack(made, "secondary").reshape(12, -1)
    assert (maps[:, cells[:150]] == values[:150]).all() and (
        others[:, cells[150:]] == secondary[150:]
    ).all()
    wanted = np.corrcoef(values[30:150], secondary[30:150])[0, 1] if shared else correlation
    assert np.corrcoef(maps.ravel(), others.ravel())[0, 1] == pytest.approx(
        wanted, abs=0.06 if shared else 0.15
    )
    primary, cross, other = made.coregionalization.matrices.T
    assert (cross**2 <= primary * other).all()
    alone = stack(simulate_values(grid.centres(cells), values, grid, realizations=12)).reshape(
        12, -1
    )
    assert np.std(maps.mean(axis=0) - first.ravel()) < np.std(alone.mean(axis=0) - first.ravel())


def test_each_realization_takes_its_imputed_scenario(run):
    grades = [None if score < -0.5 else float(np.exp(score)) for score in SCORES]
    points = GRID.centres(np.random.default_rng(0).choice(GRID.size, 200, replace=False))
    imputed = run(
        "impute", INPUT=point_layer(points, au=grades), FIELDS=["au"], REALIZATIONS=3, SCENARIOS=...
    )
    weighted = run("decluster", POINTS=imputed["SCENARIOS"], FIELD="au")["OUTPUT"]
    made = run(
        "gaussiansimulate", POINTS=weighted, FIELD="au", WEIGHT_FIELD="weight", EXTENT="0,99,1,100",
        CELL_SIZE=3, REALIZATIONS=4, REPORT=...,
    )  # fmt: skip
    scenarios = np.reshape(columns_of(weighted)["au"], (3, 200))
    assert np.allclose(values_at(made["OUTPUT"], points), scenarios[[0, 1, 2, 0]])
    assert band_names(made["OUTPUT"])[3] == "realization 4" and "in 3 scenarios" in text_of(
        made["REPORT"]
    )


def test_cosimulation_through_qgis(run):
    grades = [None if k % 2 else float(score) for k, score in enumerate(SCORES)]
    source = point_layer(
        POINTS, au=grades, cu=SCORES + np.random.default_rng(0).normal(0, 0.5, 200)
    )
    made = run(
        "gaussiansimulate", POINTS=source, FIELD="au", SECONDARY_FIELD="cu", CELL_SIZE=3,
        SECONDARY_OUTPUT=..., REPORT=...,
    )  # fmt: skip
    assert (
        np.corrcoef(bands(made["OUTPUT"]).ravel(), bands(made["SECONDARY_OUTPUT"]).ravel())[0, 1]
        > 0.75
    )
    assert "Read 200 samples" in run.log and "coregionalization" in text_of(made["REPORT"])


def test_refusals(run):
    source = point_layer(POINTS, v=SCORES, zero=np.zeros(200))
    for message, given in [
        ("negative", {"WEIGHT_FIELD": "v"}),
        ("all zero", {"WEIGHT_FIELD": "zero"}),
        ("at character 1", {"MODEL": "-1 sph(3)"}),
        ("wave=", {"MODEL": "1 sph(3, wave=2)"}),
        ("secondary field is constant", {"SECONDARY_FIELD": "zero"}),
        ("must enclose the samples", {"MAXIMUM": 0}),
    ]:
        run.refuses("gaussiansimulate", message, POINTS=source, FIELD="v", CELL_SIZE=5, **given)


def test_validation_statistics_on_known_maps():
    grid, random = Grid(60, 30, 0, 0, dx=2, dy=1), np.random.default_rng(0)
    ramp = np.tile(np.arange(60.0), (30, 1))
    truth = Truth(np.arange(grid.size), (ramp + random.normal(size=ramp.shape)).ravel(), True)
    honest = validate_values(ramp + random.normal(size=(40, 30, 60)), grid, truth)
    narrow = validate_values(ramp + random.normal(0, 0.5, (40, 30, 60)), grid, truth)
    assert (honest.coverage[18], narrow.coverage[18]) == pytest.approx((0.9, 0.59), abs=0.03)
    along = honest.variograms["east–west"]
    assert along.simulated.mean(axis=0) == pytest.approx(1 + (along.x / 2) ** 2 / 2, rel=0.02)
    assert honest.variograms["north–south"].true == pytest.approx(1, abs=0.15)
    swath = honest.swaths["east–west"]
    assert swath.true == pytest.approx((swath.x - 1) / 2, abs=0.4)


def test_validate_values_against_a_finer_raster_and_points(run, tmp_path):
    truth = np.random.default_rng(0).normal(size=(20, 30))
    source = raster_file(tmp_path / "maps.tif", truth + np.array([0, 1, 2])[:, None, None])
    fine = raster_file(
        tmp_path / "fine.tif", np.kron(truth, np.ones((3, 3))),
        transform=Affine(10 / 3, 0, WEST, 0, -10 / 3, NORTH),
    )  # fmt: skip
    points = [[WEST + 10 * k + 5, NORTH - 10 * k - 5] for k in range(22)]
    held = point_layer(points, v=[*truth.diagonal().tolist(), 0.0, 0.0])
    for given in ({"TRUTH": fine}, {"POINTS": held, "FIELD": "v"}):
        made = run("validate", INPUT=source, **given)
        assert (made["MEAN_ERROR"], made["RMSE"]) == pytest.approx((1, 1))
        assert all(
            word in text_of(made["OUTPUT"]) for word in ("Swath", "Variograms", "accuracy plot")
        )
    assert "Skipped 2 points" in run.log
    away = raster_file(tmp_path / "away.tif", truth, transform=Affine(10, 0, 0, 0, -10, 9e5))
    run.refuses("validate", r"'True raster' \(TRUTH\) does not overlap", INPUT=source, TRUTH=away)
    run.refuses("validate", "Give either", INPUT=source)


def test_validate_classes(run, tmp_path):
    classes = smooth_classes((30, 40))
    truth = np.where(np.arange(40) < 10, 7, classes).astype("uint8")
    source = raster_file(tmp_path / "maps.tif", [classes, classes, classes[::-1]])
    made = run("validate", INPUT=source, TRUTH=raster_file(tmp_path / "truth.tif", truth))
    assert made["ACCURACY"] == 0.75 and "confusion matrix" in text_of(made["OUTPUT"])
