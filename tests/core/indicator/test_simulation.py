"""Class realizations with no training image."""

import numpy as np
import pytest
from drilled import ORIGIN, vertical_holes
from host import band_names, bands, point_layer, text_of
from scipy import ndimage, stats
from synthetic import Notes, smooth_classes

import variolith as v
from variolith.core.indicator.body_fields import BodyField, BodyScale
from variolith.core.indicator.specks import without_specks

TRUTH = smooth_classes((80, 80), 3, 6)[np.newaxis]
GRID = v.Grid.of_shape(TRUTH.shape)
CELLS = np.random.default_rng(0).choice(GRID.size, 120, replace=False)
SAMPLES = GRID.centres(CELLS), TRUTH.ravel()[CELLS]


@pytest.fixture(scope="module")
def made():
    return v.simulate_indicators(*SAMPLES, GRID, realizations=200)


def test_realizations_honour_the_samples_and_the_proportions(made):
    assert (np.array(made.realizations).reshape(200, -1)[:, CELLS] == SAMPLES[1]).all()
    assert np.allclose(made.shares.mean(axis=0), made.sample_shares, atol=0.03)
    assert (made.shares.std(axis=0) > 0.005).all()


def test_each_cell_has_each_class_as_often_as_kriging_says(made):
    kriged = v.interpolate_classes(*SAMPLES, GRID).probability
    found = np.array([np.mean(np.array(made.realizations) == code, axis=0) for code in (1, 2, 3)])
    by_chance = np.sqrt(np.mean(kriged * (1 - kriged)) / 200)
    assert np.sqrt(np.mean((found - kriged) ** 2)) < 1.5 * by_chance


def test_there_is_no_speckle(made):
    def contacts(codes):
        return np.mean(codes[:, 1:] != codes[:, :-1])

    assert np.mean([contacts(each) for each in made.realizations]) < 1.5 * contacts(TRUTH)
    for codes in made.realizations[:20]:
        for body in (ndimage.label(codes == code)[0] for code in (1, 2, 3)):
            small = np.setdiff1d(np.flatnonzero(np.bincount(body.ravel()) < 3), body.ravel()[CELLS])
            assert not len(small)


def test_given_proportions_are_met_or_said_to_be_out_of_reach():
    wanted, notes = [0.5, 0.3, 0.2], Notes()
    made = v.simulate_indicators(*SAMPLES, GRID, realizations=40, shares=wanted, progress=notes)
    assert np.allclose(made.shares.mean(axis=0), wanted, atol=0.02) and "allow" not in notes
    dense = GRID.centres(np.arange(0, GRID.size, 2)), TRUTH.ravel()[::2]
    v.simulate_indicators(*dense, GRID, "1 exp(30)", shares=[0.9, 0.05, 0.05], progress=notes)
    assert "do not allow `shares`" in notes


def test_the_seed_alone_decides_and_a_mask_holds(made):
    mask = np.indices(TRUTH.shape)[2] < 50
    again = v.simulate_indicators(*SAMPLES, GRID, realizations=3, threads=1)
    other = v.simulate_indicators(*SAMPLES, GRID, mask=mask, seed=2).realizations[0]
    assert np.array_equal(again.realizations, made.realizations[:3])
    assert np.array_equal(np.isnan(other), ~mask) and (other != again.realizations[0])[mask].any()


def test_a_field_is_standard_normal_with_the_stated_correlation():
    points = np.random.default_rng(0).random((100_000, 3)) * 1e3
    field = BodyField(
        BodyScale(v.parse_model("1 nug"), np.eye(3)), points[0], np.random.default_rng(1)
    )

    def under(places, share):
        drawn = np.full(len(places), -1, np.int8)
        field.claim(places, np.full(len(places), share), np.ones(len(places)), 1, drawn)
        return drawn == 1

    for share in (0.02, 0.3, 0.5):
        assert under(points, share).mean() == pytest.approx(share, abs=0.008)
    correlation = 0.9 * np.exp(-(0.5**2)) + 0.1 * np.exp(-(1.25**2))
    both = stats.multivariate_normal.cdf([0, 0], cov=[[1, correlation], [correlation, 1]])
    assert np.mean(under(points, 0.5) & under(np.add(points, [0.5, 0, 0]), 0.5)) == pytest.approx(
        both, abs=0.015
    )


def test_specks_go_unless_they_hold_a_sample():
    index = np.zeros((1, 9, 9), np.uint8)
    index[0, 1, 1:3] = index[0, 4, 4] = index[0, 7, :6] = 1
    index[0, :, 8] = 2
    cleaned = without_specks(index, 2, np.array([4 * 9 + 4]))
    index[0, 1] = [0] * 8 + [2]
    assert np.array_equal(cleaned, index)


def test_the_toolbox_writes_realizations_and_a_report(run, made, tmp_path):
    points = point_layer(SAMPLES[0], rock=np.array(["", "<b>", "c", "d"])[SAMPLES[1]])
    given = {"POINTS": points, "FIELD": "rock", "EXTENT": "0,80,0,80", "CELL_SIZE": 1}
    found = run("indicatorsimulate", **given, REALIZATIONS=2, REPORT=...)
    assert band_names(found["OUTPUT"]) == ["realization 1", "realization 2"]
    assert np.array_equal(bands(found["OUTPUT"]), np.vstack(made.realizations[:2]))
    assert "&lt;b&gt;" in text_of(found["REPORT"]) and "<b>" not in text_of(found["REPORT"])
    few = v.simulate_indicators(*SAMPLES, GRID, realizations=2)
    few.write(tmp_path / "own.tif")
    assert np.array_equal(bands(tmp_path / "own.tif"), bands(found["OUTPUT"]))


def weathered(ore=False):
    """A profile whose holes stop 3 m into bedrock; or with ore in it, which half of them reach."""

    def rock(points):
        x, y, depth = (points - ORIGIN).T * [[1], [1], [-1]]
        base = 16 + 10 * np.sin(x / 37) * np.cos(y / 29)
        below = np.where(ore & (np.abs(depth - 42) < 3), "ore", "bedrock")
        return np.where(depth < base / 2, "soil", np.where(depth < base, "saprolite", below)), base

    points, hole = vertical_holes(80, 50)
    drilled = (ORIGIN[2] - points[:, 2] < rock(points)[1] + 3) | (ore & (hole % 2 == 0))
    grid = v.Grid(40, 40, ORIGIN[0], ORIGIN[1] + 400, 10, 10, 50, ORIGIN[2] - 50, 1)
    truth = rock(grid.centres(np.arange(grid.size)))[0]
    return points[drilled], rock(points[drilled])[0], grid, truth


def test_bedrock_goes_on_beneath_the_holes_that_stop_in_it():
    (points, rock, grid, truth), notes = weathered(), Notes()
    made = v.simulate_indicators(points, rock, grid, realizations=10, progress=notes)
    true = [np.mean(truth == name) for name in made.legend.names]
    assert made.shares.mean(axis=0) == pytest.approx(true, rel=0.15)
    assert "80 of 80 holes end in 'bedrock'" in notes
    at_samples = v.interpolate_classes(points, rock, points)
    assert (np.array(at_samples.legend.names)[at_samples.probability.argmax(0)] == rock).all()


def test_ore_within_the_bedrock_runs_on_under_the_short_holes():
    points, rock, grid, truth = weathered(ore=True)
    mapped = v.interpolate_classes(points, rock, grid).classes.ravel() == 2
    assert mapped[truth == "ore"].mean() > 0.9
