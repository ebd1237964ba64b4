"""Target proportions, soft data, rotation and scale."""

import numpy as np
import pytest
from host import bands, point_layer, raster_file
from scipy import ndimage

from variolith.core.examples.fields import arcs
from variolith.core.examples.fluvial import flood_plain
from variolith.core.grid import Grid
from variolith.core.io.raster_reader import Raster
from variolith.core.mps import Steering, kernels, quality, simulate_classes
from variolith.core.mps.steering import transformed, without_traces

PLAIN = flood_plain((200, 200), np.random.default_rng(0))
CHANNELS = (PLAIN == 1).astype(np.uint8)
SHARES = np.bincount(CHANNELS.ravel()) / CHANNELS.size


def maps(image=CHANNELS, count=4, **steering):
    made = simulate_classes(image, realizations=count, steering=Steering(**steering))
    return np.array([each.classes[0] for each in made.realizations])


def azimuth_of(values):
    """From the structure tensor of all of ``[map, row, column]``."""
    south, east = (
        ndimage.gaussian_filter(1.0 * values, (0, 2, 2), order) for order in ((0, 1, 0), (0, 0, 1))
    )
    return np.degrees(np.arctan2(2 * (south * east).sum(), (east**2 - south**2).sum())) / 2 % 180


@pytest.mark.parametrize("change", [-0.08, 0, 0.08])
def test_targets_are_met_with_channels_intact(change):
    target = SHARES + np.array([-change, change])
    patterns = quality.pattern_histogram(CHANNELS[None], 2)
    for each in maps(proportions=target):
        found = quality.measure(each[None], 2, patterns, np.array([15]))
        assert found.proportions == pytest.approx(target, abs=0.02)
        assert found.divergence < 0.025 and found.connectivity_by_lag[2, 1, 0] > 0.85


def test_three_targets_and_a_class_that_is_ruled_out():
    assert np.bincount(maps(PLAIN, proportions=[0.2, 0.64, 0.16]).ravel())[
        1:
    ] / 160_000 == pytest.approx([0.2, 0.64, 0.16], abs=0.02)
    assert 1 not in maps(PLAIN, proportions=[0, 0.8, 0.2])


def test_soft_data_equal_to_the_marginals_change_nothing():
    soft = np.broadcast_to(SHARES[:, None, None], (2, 200, 200)).copy()
    soft[:, :50] = np.nan
    assert np.array_equal(maps(soft=soft), maps())


def test_informative_soft_data_raise_accuracy():
    truth = flood_plain((200, 200), np.random.default_rng(1)) == 1
    sand = 0.05 + 0.8 * ndimage.gaussian_filter(1.0 * truth, 3)
    assert np.mean(maps(soft=[1 - sand, sand]) == truth) > np.mean(maps() == truth) + 0.1


@pytest.mark.parametrize("tau", [0.5, 1, 2])
def test_the_tau_model_is_journels(tau):
    steering = Steering(soft=np.array([0.4, 0.6]).reshape(2, 1, 1) * np.ones((2, 1, 2)), tau=tau)
    made = simulate_classes(
        CHANNELS, Grid.of_shape((1, 2)), [[0.5, 0.5]], [1], template_size=2, steering=steering
    )
    pattern = CHANNELS[:, 1:][CHANNELS[:, :-1] == 1].mean()
    a, b, c = ((1 - p) / p for p in (SHARES[1], pattern, 0.6))
    assert made.realizations[0].leading[0, 0, 1] == pytest.approx(1 / (1 + b * (c / a) ** tau))


def test_hard_data_outrank_soft_data_and_cost_no_extra_visits(monkeypatch):
    visits, advance = [], kernels.advance_walk
    monkeypatch.setattr(
        kernels, "advance_walk", lambda *a: (visits.append(len(a[-1])), advance(*a))[1]
    )
    grid, cells = Grid.of_shape((90, 90)), np.arange(0, 8100, 37)
    case = CHANNELS, grid, grid.centres(cells), np.ones(len(cells))
    simulate_classes(*case)
    plain = sum(visits)
    made = simulate_classes(
        *case, steering=Steering(soft=np.array([1, 0])[:, None, None] * np.ones((90, 90)))
    )
    assert np.flatnonzero(made.realizations[0].classes).tolist() == cells.tolist()
    assert sum(visits) == 2 * plain


def test_turning_and_scaling_an_image():
    assert np.array_equal(
        transformed(PLAIN[None, :50] - 1, 3, 90, 1)[0], np.rot90(PLAIN[:50] - 1, -1)
    )
    widths = [
        m.sum() / np.abs(np.diff(m.astype(int), axis=1)).sum() for m in (maps(), maps(scale=1.6))
    ]
    assert widths[1] / widths[0] == pytest.approx(1.6, rel=0.15)


def test_rotation_by_number_and_by_raster(run, tmp_path):
    given = {"TRAINING_IMAGE": raster_file(tmp_path / "image.tif", CHANNELS), "REALIZATIONS": 4}
    for turn in ({"ROTATION": 40}, {"ROTATION": "40"}, {"ROTATION_VALUE": 40}):
        assert azimuth_of(bands(run("mpssimulate", **given, **turn)["OUTPUT"])) == pytest.approx(
            130, abs=8
        )
    angles = np.tile(np.linspace(-60, 60, 200), (200, 1))
    made = bands(
        run("mpssimulate", **given, ROTATION=raster_file(tmp_path / "turn.tif", angles))["OUTPUT"]
    )
    for left in range(0, 200, 50):
        part = slice(left, left + 50)
        assert azimuth_of(made[:, :, part]) == pytest.approx(90 + angles[0, part].mean(), abs=15)


def test_channels_follow_local_variography(run, tmp_path):
    values, truth = arcs((200, 200), np.random.default_rng(0))
    grain = run("localvariography", INPUT=raster_file(tmp_path / "arcs.tif", values))["OUTPUT"]
    image = raster_file(tmp_path / "image.tif", CHANNELS)
    made = bands(run("mpssimulate", TRAINING_IMAGE=image, ROTATION=grain)["OUTPUT"])
    for part in (np.s_[:80, :80], np.s_[120:, 120:]):
        assert azimuth_of(made[(..., *part)]) == pytest.approx(truth[part].mean(), abs=15)


def test_indicator_probabilities_plug_in_by_name(run):
    example = run("exampledata", OUTPUT=str(run.folder / "example"))
    grid = Raster(example["TRAINING_IMAGE"]).grid
    points = grid.centres(np.arange(0, grid.size, 331))
    west = points[:, 0] < grid.west + 1250
    labels = np.where(west, "floodplain", np.array(["channel", "Levee"])[np.arange(len(west)) % 2])
    soft = run(
        "indicatorinterpolation", POINTS=point_layer(points, c=labels), FIELD="c", PROBABILITY=...
    )
    made = run(
        "mpssimulate",
        TRAINING_IMAGE=example["TRAINING_IMAGE"],
        SOFT_PROBABILITIES=soft["PROBABILITY"],
        REALIZATIONS=1,
    )
    floodplain = bands(made["OUTPUT"])[0] == 2
    assert floodplain[:, :100].mean() > 0.95 and floodplain[:, 150:].mean() < 0.3


def test_a_trace_is_one_however_the_other_classes_share_the_rest():
    soft = np.array([[0.03, 0.03, 0.1], [0.97, 0.485, 0.45], [0, 0.485, 0.45]])
    assert np.allclose(without_traces(soft)[0], [0, 0, 0.1])
    assert np.allclose(without_traces(np.full((32, 1), 1 / 32)), 1 / 32)


def test_refusals(run, tmp_path):
    image = raster_file(tmp_path / "image.tif", CHANNELS)
    three = raster_file(tmp_path / "three.tif", np.full((3, 200, 200), 1 / 3))
    for message, given in [
        ("sum to 1.1", {"TARGET_PROPORTIONS": "0.7, 0.4"}),
        ("has 3 values, but there are 2 classes", {"TARGET_PROPORTIONS": "0.5,0.3,0.2"}),
        ("have 3 bands, but the training image has 2", {"SOFT_PROBABILITIES": three}),
        (r"SCALE\) must lie between", {"SCALE": 0}),
    ]:
        run.refuses("mpssimulate", message, TRAINING_IMAGE=image, **given)
