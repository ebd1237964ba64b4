"""Polygonal weights, and the check of a model's mean against the nearest-neighbour model."""

import numpy as np
import pytest
from drilled import ORIGIN, vertical_holes
from scipy import spatial
from synthetic import Notes, smooth_field

import variolith as v
from variolith.core.declustering.bias import BiasTally
from variolith.core.declustering.polygons import NearestModel
from variolith.core.space.sites import Sites
from variolith.core.space.targets import Targets

GRID = v.Grid.of_shape((80, 80))
CENTRES = GRID.centres(np.arange(GRID.size))


def nearest_model(points, model, grid=GRID):
    sites = Sites.of(points, "", v.Progress())
    return NearestModel(sites.layout, v.parse_model(model), Targets(grid, None, ""), sites.frame)


def rich_core(seed):
    """A skewed grade, with most of the samples in its rich corner."""
    random = np.random.default_rng(seed)
    core = (CENTRES < 25).all(axis=1)
    truth = np.exp(1.8 * core + 0.6 * random.normal(size=GRID.size))
    cells = np.union1d(random.choice(GRID.size, 250), random.choice(np.flatnonzero(core), 900))
    return CENTRES[cells], truth[cells], truth


def test_weights_are_the_areas_of_the_polygons_in_the_ellipse():
    points = np.random.default_rng(0).random((400, 2)) * 80
    found = nearest_model(points, "1 sph(900, 300, az=90)").weights(np.ones(400))
    areas = np.bincount(spatial.KDTree(points * (1, 3)).query(CENTRES * (1, 3))[1], minlength=400)
    np.testing.assert_allclose(found, areas / areas.mean(), rtol=0.02, atol=0.02)
    np.testing.assert_allclose(nearest_model(points, "1 nug").weights(np.ones(400)), 1)


def test_a_small_grid_keeps_more_than_its_own_few_samples():
    points = np.random.default_rng(0).random((100, 2)) * 8000
    weights = nearest_model(points, "1 sph(9000)").weights(np.ones(100))
    assert weights.max() < 0.3 * weights.sum()


def test_the_poor_ends_of_intercepts_do_not_speak_for_the_ground_between_holes():
    points, _ = vertical_holes(30, 20)
    grade = np.where(np.abs(points[:, 2] - ORIGIN[2] + 10) > 8, 1.0, 10.0)
    grid = v.Grid(40, 40, ORIGIN[0], ORIGIN[1] + 400, 10, 10).with_levels(ORIGIN[2] - 40, 5, 12)
    model = nearest_model(points, "1 sph(900)", grid)
    assert grade[model.site].mean() < 0.5 * grade.mean()
    assert model.values(grade).mean() == pytest.approx(grade.mean(), rel=0.05)
    assert np.average(grade, weights=model.weights(grade * 0 + 1)) == pytest.approx(8.2, rel=0.05)


def test_a_bias_in_one_swath_is_found_and_named():
    points = np.random.default_rng(0).random((900, 2)) * 80
    values = 10 + np.random.default_rng(1).normal(size=900)
    for shift, fault in ((0, False), (np.where(CENTRES[:, 0] < 8, 3, 0), True)):
        tally = BiasTally(nearest_model(points, "1 sph(30)"), simulated=False)
        tally.add(np.full(GRID.size, 10.0) + shift, values)
        check = tally.check()
        assert check.fault == fault and not check.whole.biased[0]
    assert "swath at easting 4 " in check.words()


def test_simulation_is_unbiased_by_default_and_bad_weights_are_told_as_far_as_the_totals():
    points, values, truth = rich_core(0)
    notes, model = Notes(), "0.5 nug + 0.5 sph(12)"
    made = v.simulate_values(points, values, GRID, realizations=10)
    assert made.means.mean() == pytest.approx(truth.mean(), rel=0.08)
    equal = np.ones(len(values))
    made = v.simulate_values(
        points, values, GRID, model, weights=equal, realizations=10, progress=notes
    )
    assert made.means.mean() > 1.2 * truth.mean() and "more than chance. Clear `weights`" in notes
    v.grade_tonnage(v.block_model(made), cutoffs=[2], progress=notes)
    assert "The totals share that bias" in notes


def test_right_models_seldom_draw_the_warning():
    faults = []
    for seed in range(20):
        random = np.random.default_rng(seed)
        truth = np.exp(
            smooth_field((80, 80), 3, seed).ravel() + 0.4 * random.normal(size=GRID.size)
        )
        cells = random.choice(GRID.size, 200, replace=False)
        given = CENTRES[cells], truth[cells], GRID, "0.2 nug + 0.9 gau(10)"
        faults += [v.krige(*given, validate=True).bias.fault]
        faults += [v.simulate_values(*given, realizations=6).bias.fault]
    assert sum(faults) <= 2


def test_the_transform_keeps_the_metal_far_from_the_samples():
    """The logarithm varies most in the core, so a stationary model inflates the lean ground."""
    random = np.random.default_rng(0)
    points = np.vstack([random.random((900, 2)) * 20 + 30, random.random((60, 2)) * 80])
    core = (np.abs(points - 40) < 10).all(axis=1)
    values = np.exp(np.where(core, 1.6, 0.3) * random.normal(size=960))
    model = "0.1 nug + 2.4 exp(40)"
    plain = v.krige(points, values, GRID, model).estimate
    logged = v.krige(points, values, GRID, model, transform="logarithm").estimate
    assert logged.mean() == pytest.approx(plain.mean(), rel=0.1)


def test_different_fields_get_independent_draws_and_a_unit_changes_nothing():
    random = np.random.default_rng(0)
    points, (zn, au) = random.random((40, 2)) * 80, random.lognormal(size=(2, 40))
    first, other, scaled = (
        v.simulate_values(points, each, GRID, "0.5 nug + 0.5 sph(4)").realizations[0].values
        for each in (zn, au, zn * 1e4)
    )
    assert abs(np.corrcoef(np.log([first.ravel(), other.ravel()]))[0, 1]) < 0.1
    np.testing.assert_allclose(scaled, first * 1e4)
    maps = [
        v.simulate_indicators(points, each > 1.1, GRID, "0.25 sph(4)").realizations[0].ravel()
        for each in (zn, au)
    ]
    assert abs(np.corrcoef(maps)[0, 1]) < 0.25
