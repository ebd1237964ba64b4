"""Soft data as a map, at points and from covariates."""

import numpy as np
import pandas as pd
import pytest
from host import NORTH, UTM, WEST, bands, point_layer, raster_file, text_of
from scipy import ndimage
from synthetic import Notes, smooth_field

from variolith import (
    Grid,
    Legend,
    Raster,
    ReferenceSurface,
    Steering,
    interpolate_classes,
    simulate_classes,
    training_image,
)
from variolith.core.mps import soft_kernels
from variolith.core.mps.soft_maps import in_class_order
from variolith.core.progress import Progress


def lenses(shape, seed):
    return (smooth_field(shape, (3, 6), seed) > 0.5).astype(np.uint8)


IMAGE, TRUTH = lenses((200, 200), 0), lenses((120, 120), 1)
GRID = Grid(120, 120, WEST, NORTH, 10, 10, crs=UTM)
CELLS = np.random.default_rng(0).choice(GRID.size, 90, replace=False)
SAMPLES = GRID.centres(CELLS), TRUTH.flat[CELLS]
SURVEY = ndimage.gaussian_filter(1.0 * TRUTH, 3) + 0.2 * smooth_field(TRUTH.shape, 3, 2)
SAND = np.clip(SURVEY, 0.05, 0.95)


def maps(*samples, count=16, image=IMAGE, **settings):
    made = simulate_classes(image, GRID, *samples, realizations=count, **settings)
    return np.array([each.classes[0] for each in made.realizations])


def scores(drawn, truth=TRUTH):
    p, count = drawn.mean(axis=0), len(drawn)
    spread = np.mean(p * (1 - p)) * count / (count - 1)
    return np.mean((p - truth) ** 2) - spread / count, spread


def rivers(shape, seed):
    return training_image(Grid.of_shape(shape), width=7, azimuth=60, seed=seed).classes[0]


@pytest.fixture
def given(tmp_path):
    image, samples = (
        raster_file(tmp_path / "image.tif", IMAGE),
        point_layer(SAMPLES[0], c=SAMPLES[1]),
    )
    grid = raster_file(tmp_path / "survey.tif", SURVEY)
    return {
        "TRAINING_IMAGE": image,
        "POINTS": samples,
        "FIELD": "c",
        "REFERENCE": grid,
        "REALIZATIONS": 2,
    }


@pytest.mark.parametrize("refine", [False, True])
def test_dense_soft_data_count_once(refine):
    """Each cell has a class as often as its soft data say. Counted at every cell, they saturate."""
    soft = np.tile(np.repeat([0.1, 0.6, 0.3], 40), (120, 1))
    drawn = maps(steering=Steering(soft=soft), refine=refine)
    assert drawn.reshape(16, 120, 3, 40).mean(axis=(0, 1, 3)) == pytest.approx(
        [0.1, 0.6, 0.3], abs=0.05
    )


@pytest.mark.parametrize("tau", [0, 0.5, 2])
def test_tau_is_the_power_on_the_soft_datas_odds_over_the_priors(tau):
    prior = IMAGE.mean() / (1 - IMAGE.mean())
    odds, steering = prior * (1.5 / prior) ** tau, Steering(soft=np.full((1, 1), 0.6), tau=tau)
    (made,) = simulate_classes(IMAGE, Grid.of_shape((1, 1)), steering=steering).realizations
    assert made.leading.item() == pytest.approx(max(odds, 1) / (1 + odds), abs=1e-5)


def test_soft_data_equal_to_the_proportions_change_nothing():
    soft = np.full(TRUTH.shape, IMAGE.mean())
    soft[:50] = np.nan
    assert np.array_equal(maps(count=2, steering=Steering(soft=soft)), maps(count=2))


@pytest.mark.parametrize("refine", [False, True])
def test_soft_data_that_leave_little_doubt_overrule_the_images_outlines(refine):
    ragged = smooth_field(TRUTH.shape, 6, 3) + 0.3 * smooth_field(TRUTH.shape, 1, 4) > 0
    drawn = maps(count=4, steering=Steering(soft=np.where(ragged, 0.99, 0.01)), refine=refine)
    assert np.mean(drawn != ragged) < 0.02


def test_samples_outrank_soft_data():
    drawn = maps(SAMPLES[0], np.ones(90), count=1, steering=Steering(soft=0 * SAND))
    assert np.flatnonzero(drawn).tolist() == sorted(CELLS)


def test_what_is_foreseen_is_simple_kriging():
    offsets = np.array([[0, 0, 1], [0, 2, 0], [0, -1, -3], [0, 0, -2]])
    correlation = soft_kernels.correlations([IMAGE[np.newaxis]], 2, offsets)
    assert correlation[0, 1, -1] == pytest.approx(
        np.corrcoef(IMAGE[2:].ravel(), IMAGE[:-2].ravel())[0, 1], abs=0.03
    )
    sand = np.array([0.5, 0.2, 0.9, 0.7, 0.4], np.float32)
    soft, own = (
        soft_kernels.Soft(np.column_stack([1 - sand, sand]), np.array([0.7, 0.3])),
        soft_kernels.make_foresight(correlation, 2),
    )
    near = np.array([0, 1, 3])
    soft_kernels.foresee(soft, own, 0, 0, np.arange(1, 5), 2 * near, 3)
    weights = np.linalg.solve(
        correlation[0][np.ix_(near, near)] + 0.02 * np.eye(3), correlation[0, near, -1]
    )
    assert own.foreseen[1] == pytest.approx(0.3 + weights @ (sand[1 + near] - 0.3))


def test_covariates_give_a_calibrated_ensemble_as_good_as_kriging():
    """Over several sites, as one site's samples may happen to mislead."""
    image, found = rivers((200, 200), 0), []
    for seed in range(1, 5):
        truth = rivers(TRUTH.shape, seed)
        survey = {
            "survey": ndimage.gaussian_filter(truth, 3) + 0.2 * smooth_field(truth.shape, 3, seed)
        }
        samples = SAMPLES[0], truth.flat[CELLS]
        kriged = interpolate_classes(*samples, GRID, covariates=survey).probability[1]
        given = {"image": image, "covariates": survey, "refine": True}
        drawn = maps(*samples, count=8, **given)
        assert (drawn.reshape(8, -1)[:, CELLS] == samples[1]).all()
        found.append([np.mean((kriged - truth) ** 2), *scores(drawn, truth)])
    kriging, brier, spread = np.mean(found, axis=0)
    assert brier < 1.1 * kriging and 0.8 < spread / brier < 1.3
    assert np.array_equal(maps(*samples, count=2, threads=1, **given), drawn[:2])


def test_a_covariate_of_noise_steers_nothing():
    notes, noise = Notes(), {"noise": np.random.default_rng(1).random(TRUTH.shape)}
    assert np.array_equal(
        maps(*SAMPLES, count=1, covariates=noise, progress=notes), maps(*SAMPLES, count=1)
    )
    assert "'noise'" in notes


def test_a_soft_point_reaches_as_far_as_the_bodies_and_a_crowd_counts_as_one():
    middle = GRID.centres(np.array([60 * 120 + 60]))
    for places in (middle, middle + np.random.default_rng(0).uniform(-15, 15, (40, 2))):
        table = pd.DataFrame({"x": places[:, 0], "y": places[:, 1], "p": 0.8})
        made = simulate_classes(IMAGE, GRID, soft_points=table, soft_fields="p", assess=True)
        sand = made.assessment.soft.picture
        assert sand[60, 60] == pytest.approx(0.8, abs=0.02)
        assert sand[60, 68] > sand[68, 60] + 0.1 and sand[10, 10] == pytest.approx(IMAGE.mean())
    assert maps(count=60, soft_points=middle, soft_fields={"p": [0.9]})[:, 60, 60].mean() > 0.7


def test_fields_go_by_the_class_in_their_name_or_else_by_their_order():
    legend, given = Legend.of([1, 2], ["sand", "fine sand"]), np.array([[0.2], [0.8]])
    for names, first in (
        (["a", "b"], 0.2),
        (["P_Fine_Sand", "p(sand)"], 0.8),
        (["sand"], 0.2),
        (["p"], 0.8),
    ):
        found = in_class_order(names, given[: len(names)], legend, "", Progress())
        assert found.ravel() == pytest.approx([first, 1 - first])


def test_swapped_and_overstated_soft_data_draw_a_warning():
    rash = 1.0 * (smooth_field(TRUTH.shape, 1, 5) + SURVEY / 2 > 0)
    for soft, words in (SAND, ""), (1 - SAND, "seem to be swapped"), (rash, "worse than"):
        warnings = []
        maps(
            *SAMPLES, count=1, steering=Steering(soft=soft), progress=Progress(warn=warnings.append)
        )
        assert [words in each for each in warnings] == [True] * bool(words)


def test_cross_validation_takes_soft_data_but_none_that_saw_the_sample():
    def tested(**settings):
        return simulate_classes(
            IMAGE, GRID, *SAMPLES, assess=True, **settings
        ).assessment.suitability

    for found in tested(steering=Steering(soft=SAND)), tested(covariates={"survey": SURVEY}):
        assert (
            found.simulation < 0.8 * found.without_soft and found.kriging < 0.8 * found.without_soft
        )
    same_wells = tested(soft_points=SAMPLES[0], soft_fields={"p": SAMPLES[1]})
    assert same_wells.simulation == tested().simulation
    assert tested(steering=Steering(soft=1.0 * TRUTH, soft_from_samples=True)).without_soft is None


def test_every_kind_of_soft_data_through_qgis(run, given, tmp_path):
    some = np.arange(0, GRID.size, 7)
    table = pd.DataFrame(
        {"Easting": 0, "Northing": 0, "P sand": SAND.flat[some], "P clay": 1 - SAND.flat[some]}
    )
    table[["Easting", "Northing"]] = GRID.centres(some)
    table.to_csv(tmp_path / "soundings.csv", index=False)
    plain = np.mean(bands(run("mpssimulate", **given)["OUTPUT"]) != TRUTH)
    for soft in (
        {"COVARIATES": [given["REFERENCE"]]},
        {"SOFT_PROBABILITIES": raster_file(tmp_path / "sand.tif", SAND)},
        {
            "SOFT_POINTS": str(tmp_path / "soundings.csv"),
            "SOFT_FIELDS": ["P sand", "P clay"],
            "CLASSES": "clay, sand",
        },
    ):
        own = (
            {"POINTS": point_layer(SAMPLES[0], c=np.array(["clay", "sand"])[SAMPLES[1]])}
            if "CLASSES" in soft
            else {}
        )
        made = run("mpssimulate", **{**given, **own}, **soft, REPORT=...)
        drawn = bands(made["OUTPUT"])
        assert np.mean(drawn - drawn.min() != TRUTH) < 0.9 * plain and not run.log.warnings
        assert "with the soft data, and" in text_of(made["REPORT"])


def test_samples_to_facies_refines_and_is_calibrated(run, tmp_path):
    outputs = ["mpssimulate:Realizations", "ensemblesummary:Most frequent class"]
    outputs += ["ensemblesummary:Probabilities", "ensemblesummary:Zone"]
    image, found = raster_file(tmp_path / "image.tif", rivers((200, 200), 0)), []
    given = {
        "TRAINING_IMAGE": image,
        "FIELD": "c",
        "REALIZATIONS": 8,
        **dict.fromkeys(outputs, ...),
    }
    for truth in (rivers(TRUTH.shape, seed) for seed in range(1, 4)):
        path = run("samplestofacies", POINTS=point_layer(SAMPLES[0], c=truth.flat[CELLS]), **given)[
            outputs[0]
        ]
        cells = Raster(path).grid.locate(GRID.centres(np.arange(GRID.size)))
        found.append(scores(bands(path).reshape(8, -1)[:, cells], truth.ravel()))
    brier, spread = np.mean(found, axis=0)
    assert Raster(path).tags.provenance["refined"] and 0.8 < spread / brier < 1.3


def test_indicator_probabilities_plug_in_by_name(run):
    example = run("exampledata", OUTPUT=str(run.folder / "example"))
    grid = Raster(example["TRAINING_IMAGE"]).grid
    points = grid.centres(np.arange(0, grid.size, 331))
    west = points[:, 0] < grid.west + 1250
    labels = np.where(west, "floodplain", np.array(["channel", "Levee"])[np.arange(len(west)) % 2])
    soft = run(
        "indicatorinterpolation", POINTS=point_layer(points, c=labels), FIELD="c", PROBABILITY=...
    )
    given = {"TRAINING_IMAGE": example["TRAINING_IMAGE"], "REALIZATIONS": 1}
    floodplain = (
        bands(run("mpssimulate", **given, SOFT_PROBABILITIES=soft["PROBABILITY"])["OUTPUT"])[0] == 2
    )
    assert floodplain[:, :100].mean() > 0.95 and floodplain[:, 150:].mean() < 0.3


def test_a_refined_volume_follows_its_soft_data():
    grid, image = Grid.of_shape((12, 30, 30)), 1 * (smooth_field((24, 60, 60), 2, 0) > 0)
    soft = 1 / (1 + np.exp(-3 * smooth_field(grid.shape, 2, 1)))
    made = simulate_classes(image, grid, steering=Steering(soft=soft), refine=True, realizations=4)
    frequency = np.mean([each.classes for each in made.realizations], axis=0)
    assert np.polyfit(soft.ravel(), frequency.ravel(), 1)[0] == pytest.approx(1, abs=0.2)


def test_covariates_and_soft_points_in_a_volume_that_follows_a_surface():
    grid, image = Grid.of_shape((10, 30, 30)), 1 * (smooth_field((16, 50, 50), 2, 0) > 0)
    survey = smooth_field(grid.shape, 2, 1)
    cells, truth = np.arange(grid.size).reshape(grid.shape)[:, 3::8, 3::8].ravel(), survey > 0
    made = simulate_classes(
        image, grid, grid.centres(cells), 1 * truth.flat[cells], covariates={"survey": survey},
        soft_points=grid.centres(cells + 2), soft_fields={"p": 0.1 + 0.8 * truth.flat[cells + 2]},
        surface=ReferenceSurface(np.tile(np.arange(30) / 10, (30, 1)), grid), assess=True,
    )  # fmt: skip
    assert np.mean((made.assessment.soft.picture > 0.5) == truth[5]) > 0.9
    assert made.assessment.suitability.simulation < made.assessment.suitability.without_soft


def test_refusals(run, given, tmp_path):
    soft = point_layer(SAMPLES[0], p=SAND.flat[CELLS], percent=100 * SAND.flat[CELLS])
    far = point_layer(SAMPLES[0] + 1e5, p=SAND.flat[CELLS])
    three = raster_file(tmp_path / "three.tif", np.full((3, 120, 120), 1 / 3))
    for message, own in [
        ("between 0 and 1, but range from 5 to", {"SOFT_POINTS": soft, "SOFT_FIELDS": "percent"}),
        ("between 0 and 1", {"SOFT_PROBABILITIES": given["REFERENCE"]}),
        ("have 3 bands, but the training image has 2", {"SOFT_PROBABILITIES": three}),
        ("together", {"SOFT_POINTS": soft}),
        ("together", {"SOFT_FIELDS": "p"}),
        ("No soft point", {"SOFT_POINTS": far, "SOFT_FIELDS": "p"}),
        ("calibrated against samples", {"COVARIATES": [three], "POINTS": None}),
    ]:
        run.refuses("mpssimulate", message, **{**given, **own})


def test_kasted_runs_from_its_tables_and_its_reversed_columns_are_noticed(run, data):
    given = {
        "POINTS": str(data("kasted/hard_well.csv")),
        "FIELD": "Prob(valley)",
        "REALIZATIONS": 1,
    }
    given.update(
        TRAINING_IMAGE=str(data("kasted/image.tif")), SOFT_POINTS=str(data("kasted/soft_res.csv"))
    )
    run("mpssimulate", **given, SOFT_FIELDS=["P CLAY", "P SAND"])
    assert "seem to be swapped" in run.log
    run("mpssimulate", **given, SOFT_FIELDS="P CLAY")
    assert not run.log.warnings
