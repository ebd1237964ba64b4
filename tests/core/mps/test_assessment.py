"""What the report says of realizations and their image."""

import numpy as np
import pytest
from host import bands, point_layer, raster_file, text_of
from synthetic import smooth_classes

from variolith import Raster
from variolith.core.grid import Grid
from variolith.core.mps import Steering, simulate_classes
from variolith.core.mps.bodies import copied_share, measure_bodies, squares_of
from variolith.core.mps.skeleton import dead_ends

IMAGE = smooth_classes((160, 160), 2, (2.5, 14))


def test_dead_ends_are_the_tips_inside_the_map():
    y, x = np.indices((116, 116))
    present = np.ones((1, 116, 116), bool)
    through, ring = np.abs(y - 20) < 3, np.abs(np.hypot(y - 80, x - 80) - 15) < 3
    stub, bar = (
        (np.abs(y - 40) < 3) & (x < 50),
        (np.abs(y - x - 50) < 4) & (np.abs(x + y - 110) < 25),
    )
    for body, tips in (
        (through, 0),
        (ring, 0),
        (stub, 1),
        (bar, 2),
        (through | ring | stub | bar, 3),
    ):
        assert dead_ends(body[np.newaxis], present) == tips  # 10,000 cells lie inside.
    present[..., 50:] = False
    assert dead_ends(stub[np.newaxis], present) == 0
    assert np.isnan(dead_ends(stub[np.newaxis, :10], present[:, :10]))


def test_bodies_have_their_true_size_and_number():
    tile = np.zeros((1, 10, 20), np.uint8)
    tile[0, 3:7, 5:12] = 1
    found = measure_bodies(np.tile(tile, (1, 10, 5)), 2)
    assert found.count.tolist() == [1, 50] and found.lengths[1:, 1].tolist() == [4, 7]


def test_copied_squares_equal_a_search():
    image, made = (smooth_classes((1, 40, 44), 2, 2, seed) - 1 for seed in (0, 1))
    made[0, 5:30, 2:32] = image[0, 12:37, 9:39]
    own, theirs = (
        np.lib.stride_tricks.sliding_window_view(each[0], (16, 16)).reshape(-1, 256)
        for each in (made, image)
    )
    varied = own[np.abs(own.mean(axis=1) - 0.5) < 0.4]
    wanted = np.mean([(theirs == each).all(axis=1).any() for each in varied])
    assert wanted > 0.1 and copied_share(made, 2, squares_of(image, 2)) == pytest.approx(wanted)


def faults(**settings):
    made = simulate_classes(IMAGE, realizations=3, assess=True, **settings)
    return {each.subject for each in made.assessment.findings(made.legend.names) if each.fault}


def test_findings_tell_a_likeness_from_noise_and_from_other_proportions():
    assert faults(refine=True) == set()
    assert faults(template_size=2, levels=1) >= {"Dead ends", "Body sizes"}
    assert "Proportions" in faults(steering=Steering(proportions=[0.7, 0.3]))


def case(truth, count):
    grid = Grid.of_shape(truth.shape)
    cells = np.random.default_rng(0).choice(truth.size, count, replace=False)
    return grid, grid.centres(cells), truth.flat[cells]


def test_cross_validation_tells_the_right_image_from_a_turned_one():
    given = case(smooth_classes((110, 110), 2, (2.5, 14), seed=1), 400)
    right, wrong, mended = (
        simulate_classes(
            image, *given, assess=True, steering=Steering(rotation=turn)
        ).assessment.suitability
        for image, turn in ((IMAGE, 0), (IMAGE.T, 0), (IMAGE.T, 90))
    )
    assert wrong.unsuited and not right.unsuited and not mended.unsuited
    assert right.kriging == wrong.kriging and right.count == 400
    assert right.shares_alone == pytest.approx(0.5, abs=0.02)


def test_the_score_of_samples_that_nothing_predicts_is_that_of_a_coin():
    noise = np.random.default_rng(1).integers(0, 2, (2, 150, 150))
    found = simulate_classes(noise[0], *case(noise[1], 600), assess=True, template_size=4, levels=1)
    assert found.assessment.suitability.simulation == pytest.approx(0.5, abs=0.04)


def test_holes_are_left_out_whole():
    image, truth = (smooth_classes((30, 50, 50), 2, (6, 2, 2), seed) for seed in (0, 1))
    grid = Grid.of_shape(truth.shape)
    cells = np.arange(truth.size).reshape(truth.shape)[:, 3::11, 3::11].ravel()
    made = simulate_classes(image, grid, grid.centres(cells), truth.flat[cells], assess=True)
    found = made.assessment.suitability
    assert found.grouped and min(found.simulation, found.kriging) > 0.4


@pytest.mark.parametrize(
    ("count", "turned", "words"),
    [
        (400, False, "image suits the samples"),
        (400, True, "does not suit"),
        (9, False, "Not tested"),
    ],
)
def test_the_report_and_the_log_say_it_plainly(run, tmp_path, count, turned, words):
    image = raster_file(tmp_path / "image.tif", IMAGE.T if turned else IMAGE)
    truth = smooth_classes((160, 160), 2, (2.5, 14), seed=1)
    cells = np.random.default_rng(0).choice(truth.size, count, replace=False)
    points = point_layer(Raster(image).grid.centres(cells), facies=truth.flat[cells].tolist())
    made = run(
        "mpssimulate", TRAINING_IMAGE=image, REFERENCE=image, POINTS=points, FIELD="facies",
        REALIZATIONS=2, REFINE=True, REPORT=...,
    )  # fmt: skip
    html = text_of(made["REPORT"])
    assert words in html and "resemble the training image" in html and "Copied whole" in html
    assert any("does not suit" in line for line in run.log.warnings) == turned


@pytest.mark.parametrize("name", ["mpssimulate", "directsampling"])
def test_refining_is_on_in_the_dialog_and_off_in_scripts(run, tmp_path, name):
    from qgis.core import QgsApplication

    algorithm = QgsApplication.processingRegistry().algorithmById(f"variolith:{name}")
    assert algorithm.parameterDefinition("REFINE").defaultValueForGui() is True
    given = {
        "TRAINING_IMAGE": raster_file(tmp_path / "image.tif", IMAGE[:70, :70]),
        "REALIZATIONS": 1,
    }
    usual, plain, refined = (
        bands(run(name, **given, **each)["OUTPUT"])
        for each in ({}, {"REFINE": False}, {"REFINE": True})
    )
    assert (usual == plain).all() and (plain != refined).any()
