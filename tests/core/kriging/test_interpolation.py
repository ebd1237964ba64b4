"""Kriging against gstat and against plain linear algebra, and on awkward samples."""

import numpy as np
import pytest
from host import NORTH, WEST, band_names, bands, columns_of, layer, point_layer, text_of
from synthetic import Notes, csv_columns, gaussian_samples, xy

from variolith.core.declustering import decluster
from variolith.core.grid import Grid
from variolith.core.io.raster_reader import Raster
from variolith.core.kriging import Kriging, Neighbourhood
from variolith.core.kriging.interpolation import krige
from variolith.core.solver.packing import Multiquadric
from variolith.core.variogram import parse_model

MODEL = "0.1 nug + 0.9 sph(30)"
POINTS, VALUES = gaussian_samples(MODEL, 150, 0)
GRID = Grid(50, 50, west=0, north=100, dx=2, dy=2)
EVERY_SAMPLE = [Neighbourhood(0), Neighbourhood(0, radius=1e6)]  # By LAPACK, and by the kernel.


def dense(covariance, points, values, target, ordinary):
    matrix, right = covariance(points[:, None] - points), covariance(points - target)
    if ordinary:
        matrix = np.pad(matrix, (0, 1), constant_values=1)
        matrix[-1, -1], right = 0, np.append(right, 1)
    weights = np.linalg.solve(matrix, right)
    return weights[: len(values)] @ values, covariance(0 * target) - weights @ right


@pytest.mark.parametrize("neighbourhood", EVERY_SAMPLE)
def test_equals_gstat(data, neighbourhood):
    jura = csv_columns(data("samples/jura_pred.csv"))
    gstat = csv_columns(data("reference/jura_gstat_kriging.csv"))
    model = "1.5 nug + 3 sph(0.6, 0.3, az=45) + 8 sph(1.5)"
    for name, options in (("co_ok", {}), ("co_sk", {"simple": True, "mean": 9.3})):
        made = krige(xy(jura), jura["Co"], xy(gstat), model, neighbourhood=neighbourhood, **options)
        assert np.abs(made.estimate - gstat[name]).max() < 1e-8
        assert np.abs(made.variance - gstat[name + "_var"]).max() < 1e-8
    rocks = np.unique(jura["Rock"])
    engine = Kriging(xy(jura), parse_model("0.02 nug + 0.18 sph(1)"), neighbourhood)
    raw = engine.estimate(xy(gstat), 1.0 * (jura["Rock"][:, None] == rocks))[0]
    assert np.abs(raw.T - [gstat[rock] for rock in rocks]).max() < 1e-8


@pytest.mark.parametrize("ordinary", [True, False])
@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("shape", ["sph", "exp", "gau", "cub", "mat"])
def test_moving_neighbourhoods_equal_a_dense_solve(shape, dimensions, ordinary):
    model = parse_model(f"0.05 nug + 1 {shape}(40, 20, 9, az=30, dip=10, rake=5) + 0.3 exp(15)")
    points, values = gaussian_samples(MODEL, 240, 1, dimensions)
    targets = np.vstack([points[:3], np.random.default_rng(0).random((70, dimensions)) * 40])
    engine = Kriging(points, model, Neighbourhood(13, radius=25 * (dimensions - 1)), ordinary)
    estimates, variances = engine.estimate(targets, values[:, None])
    sets = [row[row >= 0] for row in engine.weights(targets).neighbours]
    assert len({len(near) for near in sets}) > 1
    for target, near, estimate, variance in zip(targets, sets, estimates[:, 0], variances):
        wanted = np.nan, np.nan
        if len(near):
            wanted = dense(model.covariance, points[near], values[near], target, ordinary)
        assert (estimate, variance) == pytest.approx(wanted, abs=1e-9, nan_ok=True)
    assert estimates[:3, 0] == pytest.approx(values[:3]) and variances[:3] == pytest.approx(0)


@pytest.mark.parametrize("neighbourhood", EVERY_SAMPLE)
@pytest.mark.parametrize("constant", [0, 20])
def test_the_multiquadric_solves_its_own_system(neighbourhood, constant):
    target = np.array([400.0, 31])
    engine = Kriging(POINTS[:40], Multiquadric(142, constant), neighbourhood)
    wanted = dense(
        lambda h: np.sqrt(constant + (h**2).sum(-1)), POINTS[:40], VALUES[:40], target, True
    )
    assert engine.estimate(target[None], VALUES[:40, None])[0].item() == pytest.approx(wanted[0])


@pytest.mark.parametrize("neighbourhood", EVERY_SAMPLE)
@pytest.mark.parametrize("simple", [True, False])
def test_leave_one_out_equals_leaving_one_out(neighbourhood, simple):
    options = {"simple": simple, "mean": 0.0, "neighbourhood": neighbourhood, "validate": True}
    checked = krige(POINTS, VALUES, POINTS[:1], MODEL, **options).validation
    wanted = dense(parse_model(MODEL).covariance, POINTS[1:], VALUES[1:], POINTS[0], not simple)
    assert (checked.estimate[0], checked.variance[0]) == pytest.approx(wanted)


def test_threads_and_the_fitted_text_give_the_same_map():
    grid = Grid(150, 150, west=0, north=100, dx=0.7, dy=0.7)
    first = krige(POINTS, VALUES, grid, threads=1)
    assert np.array_equal(
        krige(POINTS, VALUES, grid, str(first.fit.model), threads=3).estimate, first.estimate
    )


@pytest.mark.parametrize("maximum", [24, 0])
@pytest.mark.parametrize("gap", [0, 1e-12, 1e-6, 1e-2])
@pytest.mark.parametrize("model", ["1 gau(30)", "1 cub(30)", "1 sph(30)", None])
def test_duplicates_that_disagree_give_a_sound_map(model, gap, maximum):
    points, values = np.vstack([POINTS, POINTS[:10] + gap]), np.append(VALUES, VALUES[:10] + 1)
    made = krige(points, values, GRID, model, neighbourhood=Neighbourhood(maximum))
    assert np.abs(made.estimate).max() < 1.6 * np.abs(values).max()
    assert (
        np.corrcoef(made.estimate.ravel(), krige(POINTS, VALUES, GRID, MODEL).estimate.ravel())[
            0, 1
        ]
        > 0.85
    )
    assert made.variance.min() >= 0


def test_smooth_data_keep_their_gaussian_model():
    values = np.sin(POINTS[:, 0] / 20) * np.cos(POINTS[:, 1] / 25)
    made = krige(POINTS, values, [[50, 50]], "1 gau(40)")
    assert made.fit.model.nugget == 0
    assert made.estimate[0] == pytest.approx(np.sin(2.5) * np.cos(2), abs=2e-3)


@pytest.mark.parametrize("slope", [0, 0.5])
def test_collinear_samples(slope):
    along = np.linspace(1, 99, 50)
    points = np.column_stack([along, 21 + slope * along])
    made = krige(points, np.sin(along / 9), GRID, simple=True)
    assert np.abs(made.estimate).max() < 1.3
    assert made.estimate.ravel()[GRID.locate(points)] == pytest.approx(np.sin(along / 9), abs=0.15)


def test_cells_out_of_range_are_no_data_and_counted():
    notes = Notes()
    made = krige(POINTS, VALUES, GRID, MODEL, neighbourhood=Neighbourhood(radius=4), progress=notes)
    far = np.linalg.norm(GRID.centres(np.arange(2500))[:, None] - POINTS, axis=2).min(axis=1) > 4
    assert np.array_equal(np.isnan(made.estimate).ravel(), far)
    assert f"{far.sum():,} of 2,500 cells have too few samples" in notes


def test_the_algorithm_reads_text_and_nulls_and_writes_every_output(run):
    texts = [f"{value:.12f}".replace(".", ",") for value in VALUES] + [None, "n/a"]
    points = np.vstack([POINTS, POINTS[:2] + 1]) + np.array([WEST, NORTH])
    made = run(
        "kriging", POINTS=point_layer(points, v=texts), FIELD="v", VARIANCE=..., INTERVAL=...,
        REPORT=...,
    )  # fmt: skip
    raster = Raster(made["OUTPUT"])
    wanted = krige(points[:-2], VALUES, raster.grid, made["FITTED_MODEL"])
    assert np.allclose(bands(made["OUTPUT"]), wanted.estimate, atol=1e-6)
    margin = 2 * np.sqrt(bands(made["VARIANCE"]))
    assert np.allclose(
        bands(made["INTERVAL"]), np.vstack([-margin, margin]) + wanted.estimate, atol=1e-5
    )
    assert "Skipped 2 samples with no value" in run.log and "Leave-one-out" in text_of(
        made["REPORT"]
    )
    assert raster.tags.provenance["model"] == made["FITTED_MODEL"]


@pytest.mark.parametrize("output", [..., "TEMPORARY_OUTPUT"])
def test_an_output_without_a_crs_is_not_taken_for_degrees(run, output):
    local = point_layer(POINTS / 10, "", v=VALUES)
    stored = run("decluster", POINTS=local, FIELD="v", OUTPUT=output)["OUTPUT"]
    made = run("kriging", POINTS=stored, FIELD="v", CELL_SIZE=1)
    assert "degrees" not in run.log and not Raster(made["OUTPUT"]).grid.crs


def test_drillholes_give_a_volume(run):
    points, values = gaussian_samples("1 sph(50, 50, 8)", 300, 0, dimensions=3)
    samples = {"POINTS": point_layer(points, v=values), "FIELD": "v"}
    made = run("kriging", **samples, CELL_SIZE=5, REPORT=...)
    assert Raster(made["OUTPUT"]).grid.nz == 29 and "level 1" in band_names(made["OUTPUT"])[0]
    assert bands(run("kriging", **samples, CELL_SIZE=5, Z_COUNT=1)["OUTPUT"]).shape[0] == 1


@pytest.mark.parametrize(
    "name", ["kriging", "indicatorinterpolation", "localdistributions", "variogram"]
)
def test_hopeless_samples_get_a_clear_message(run, name):
    def refuses(message, points=POINTS, values=np.arange(150) % 3, **more):  # noqa: B008
        run.refuses(name, message, POINTS=point_layer(points, v=values), FIELD="v", **more)

    refuses("at one place", points=np.ones((150, 2)))
    refuses("field is constant", values=np.full(150, 4))
    if name != "variogram":
        refuses("at one place", points=np.ones((150, 2)), EXTENT="0,9,0,9", CELL_SIZE=1)
        refuses("at character 3, 'spf", MODEL="1 spf(3)")
        refuses("SEARCH_RADIUS", SEARCH_RADIUS=1e-9)


def test_declustering_gives_a_cluster_the_weight_of_one_sample():
    lattice = np.indices((10, 10)).reshape(2, -1).T * 10.0
    cluster = lattice[44] + np.random.default_rng(0).normal(0, 0.01, (99, 2))
    values = np.append(np.arange(100) == 44, np.ones(99))
    made = decluster(np.vstack([lattice, cluster]), values)
    assert made.cell_size == pytest.approx(10, rel=0.05)
    assert made.mean == pytest.approx(0.01, rel=0.2) and made.weights.mean() == pytest.approx(1)


def test_declustering_walker_lake_nears_the_true_mean(data):
    walker = csv_columns(data("samples/walker.csv"))
    for size in (0, 20):  # The samples average 435, the exhaustive data 278.
        assert decluster(xy(walker, "X", "Y"), walker["V"], size).mean == pytest.approx(278, abs=20)


def test_decluster_keeps_every_row(run):
    shapes = ["Point(0 0)", "Point(0 0)", None, "Point(50 0)", "Point(9 9)"]
    source = layer("Point", shapes, v=[1.0, 1.0, 5.0, 4.0, None], name=list("abcde"))
    made = run("decluster", POINTS=source, FIELD="v", CELL_SIZE=10, REPORT=...)
    table = columns_of(made["OUTPUT"])
    assert table["name"] == list("abcde") and table["weight"] == [0.75, 0.75, None, 1.5, None]
    assert made["MEAN"] == 2.5
    again = run("decluster", POINTS=made["OUTPUT"], FIELD="v", OUTPUT="TEMPORARY_OUTPUT")
    assert "weight2" in columns_of(again["OUTPUT"])
