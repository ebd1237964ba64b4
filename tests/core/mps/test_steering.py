"""Target proportions, rotation and scale."""

import numpy as np
import pytest
from host import bands, raster_file
from scipy import ndimage

from variolith.core.examples.fields import arcs
from variolith.core.examples.fluvial import flood_plain
from variolith.core.mps import Steering, quality, simulate_classes
from variolith.core.mps.steering import transformed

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


def test_refusals(run, tmp_path):
    image = raster_file(tmp_path / "image.tif", CHANNELS)
    for message, given in [
        ("sum to 1.1", {"TARGET_PROPORTIONS": "0.7, 0.4"}),
        ("has 3 values, but there are 2 classes", {"TARGET_PROPORTIONS": "0.5,0.3,0.2"}),
        (r"SCALE\) must lie between", {"SCALE": 0}),
    ]:
        run.refuses("mpssimulate", message, TRAINING_IMAGE=image, **given)
