"""Finding the holes, and the attitude, flattening and folds of what they pass through."""

import re
from dataclasses import replace

import numpy as np
import pytest
from drilled import ORIGIN, Lens, pole, seeded_lens, vertical_holes
from synthetic import Notes, csv_columns

import variolith as v
from variolith.core.covariance.fold import Fold, dip_of
from variolith.core.covariance.orientation import attitude_words, principal_axes
from variolith.core.space.layout import Layout
from variolith.core.variogram.folding import _Match
from variolith.core.variogram.left_out import LeftOutHoles

SMALL = {"size": (300.0, 200.0, 12.0)}


def degrees_between(model, dip, direction):
    return np.degrees(np.arccos(min(abs(principal_axes(model)[1][2] @ pole(dip, direction)), 1)))


def layered_field(points, dip, direction, along, across, seed):
    """A smooth field of variance 1."""
    random = np.random.default_rng(seed)
    reduced = (points - ORIGIN) @ Lens(dip, direction).axes.T / [along, along, across]
    return np.cos(reduced @ random.normal(size=(3, 200)) + 7 * random.random(200)).sum(1) / 10


def folded_bed(count=70):
    points, hole = vertical_holes(count, 130, 2.0)

    def holds(places):
        x, y, z = (places - ORIGIN).T
        return np.abs(z + 65 - 35 * np.sin(x / 75) * np.cos(y / 250)) < 7

    return points, hole, holds


def test_holes_are_found_through_bends_gaps_and_any_order():
    random, traces = np.random.default_rng(0), []
    for collar in np.ndindex(5, 5):
        depths = np.delete(np.arange(1.0, 200, 2), slice(30, 42))
        down, bend = -pole(random.uniform(0, 15), random.uniform(0, 360)), random.normal(0, 2e-4, 3)
        traces.append(
            np.append(np.multiply(collar, 90), 0)
            + np.outer(depths, down)
            + np.outer(depths**2, bend)
        )
    order = random.permutation(25 * 88)
    layout = Layout(np.vstack(traces)[order])
    assert len(layout.holes) == 25 == len(set(zip(layout.holes.number, order // 88)))
    assert len(set(zip(layout.folds, order // 88))) == 25
    assert layout.holes.step == pytest.approx(2, 0.02)


def test_scattered_points_and_maps_have_no_holes():
    points = np.random.default_rng(0).random((400, 3))
    assert Layout(points).holes is None and Layout(points[:, :2]).holes is None


def test_a_search_can_skip_a_whole_hole():
    points, hole = vertical_holes(9, 30, 0.7)
    found = v.SearchTree(points, groups=hole).nearest(points, v.Neighbourhood(5), skip=hole)
    distance = np.linalg.norm(points[:, None] - points, axis=2) + 1e9 * (hole[:, None] == hole)
    assert np.allclose(np.take_along_axis(distance, found, 1), np.sort(distance)[:, :5])


@pytest.mark.parametrize("seed", [0, 6, 13, 19])
def test_a_lens_is_found_at_any_dip(seed):
    lens, notes = seeded_lens(seed, **SMALL), Notes()
    points, rock = lens.samples()
    probes = (
        lens.centre + np.random.default_rng(0).uniform(-1, 1, (30_000, 3)) * lens.size @ lens.axes
    )
    made = v.interpolate_classes(points, rock, probes, progress=notes)
    ore, true = made.classes == 1, lens.holds(probes)
    assert degrees_between(made.fits[0].model, lens.dip, lens.direction) < 3
    assert ore.sum() == pytest.approx(true.sum(), rel=0.2) and ore[true].mean() > 0.75
    assert (f"dips {lens.dip:.0f}° to" if seed else "lies flat") in notes or seed == 6
    assert "hardly found" not in notes


def test_a_vein_far_thinner_than_the_spacing_is_found():
    points, rock = Lens(52, 117, size=(300.0, 200.0, 2.5)).samples(1.0)
    assert degrees_between(v.fit_variogram(points, 1.0 * (rock == "ore")).model, 52, 117) < 2


def test_grades_get_their_dip_and_their_nugget():
    points, _ = vertical_holes(45, 100, 1.0, 250)
    noise = np.random.default_rng(1).normal(0, 0.5, len(points))
    model = v.fit_variogram(points, layered_field(points, 35, 120, 150, 6, 0) + noise).model
    assert degrees_between(model, 35, 120) < 4 and model.nugget == pytest.approx(0.25, rel=0.3)


@pytest.mark.parametrize("seed", range(4))
def test_holes_that_say_nothing_of_each_other_give_no_dip(seed):
    points, hole = vertical_holes(25, 60, 1.0, 900, seed)
    apart = points - np.outer(hole, [0, 0, 1000])
    model = v.fit_variogram(points, layered_field(apart, 0, 0, 1e9, 3, seed)).model
    assert model.fold is None and all(each.dip == each.rake == 0 for each in model.structures)


def test_every_method_takes_the_same_fit():
    points, _ = vertical_holes(30, 80, 2.0, 200)
    values = np.exp(layered_field(points, 40, 300, 200, 7, 2))
    grid = v.Grid(4, 4, ORIGIN[0], ORIGIN[1] + 200, 50, 50, 4, 920, 20)
    gaps = np.where(np.random.default_rng(0).random(len(values)) < 0.2, np.nan, values)
    models = [
        v.krige(points, values, grid, transform="automatic").fit.model,
        v.local_distributions(points, values, grid).fits[0].model,
        v.simulate_values(points, values, grid).fit.model,
        v.impute(points, {"v": gaps}, method="no correction", scenarios=2).fields["v"].model,
    ]
    assert max(degrees_between(each, 40, 300) for each in models) < 5


@pytest.fixture(scope="module")
def folded():
    points, _, holds = folded_bed()
    probes = ORIGIN + np.random.default_rng(1).uniform([30, 30, -120], [370, 370, -10], (20_000, 3))
    return points, holds, probes, v.interpolate_classes(points, holds(points) * 1, probes)


def test_a_folded_bed_is_followed_and_its_text_gives_the_same_map(folded):
    points, holds, probes, made = folded
    model, true = made.fits[0].model, holds(probes)
    assert model.fold and "folded" in attitude_words(model) and made.classes[true].mean() > 0.8
    again = v.interpolate_classes(points, holds(points) * 1, probes, str(model))
    assert np.allclose(again.probability, made.probability, atol=1e-9)
    plane = v.interpolate_classes(points, holds(points) * 1, probes, replace(model, fold=None))
    assert np.mean(made.classes != true) < 0.5 * np.mean(plane.classes != true)
    # The fitted run leaves each hole out of the fold too, and so must score worse.
    assert made.validation.brier > again.validation.brier


def test_a_fold_carries_into_simulation(folded):
    points, holds, _, made = folded
    grid = v.Grid(20, 20, ORIGIN[0], ORIGIN[1] + 400, 20, 20, 40, 880, 3)
    true, model = holds(grid.centres(np.arange(grid.size))), made.fits[0].model
    drawn = v.simulate_indicators(points, holds(points) * 1, grid, model).realizations[0]
    grades = holds(points) + np.random.default_rng(0).normal(0, 0.01, len(points))
    values = v.krige(points, grades, grid, replace(model, nugget=1e-4)).estimate
    assert drawn.ravel()[true].mean() > 0.7 and values.ravel()[true].mean() > 0.7


def test_a_fold_is_as_its_text_says():
    model = v.parse_model("1 sph(100, 100, 5) folded(0, 0, 20, 10, 50, 8)")
    assert model.fold == Fold(0, 0, ((20, 10, 50, 8),)) and v.parse_model(str(model)) == model
    moved = model.unfolded(np.array([[10.0, 20, 3], [10, 70, 3]]))
    assert np.allclose(moved, [[10, 20, 3 - 8], [10, 70, 3 - 8 * np.exp(-0.5)]])
    for bad in ("folded(0, 0)", "folded(0, 0, 1, 2, 3)", "folded(0, 0, 1, 2, 0, 4)"):
        with pytest.raises(v.VariolithError, match="four numbers for each bump"):
            v.parse_model(f"1 sph(9) {bad}")


def test_the_gradient_of_a_fold_is_that_of_its_loss():
    points, _, holds = folded_bed(20)
    judge, random = (
        LeftOutHoles(Layout(points).holes, 1.0 * holds(points)[:, None]),
        np.random.default_rng(0),
    )
    basis, x = random.random((len(points), 3)) * 4, random.normal(size=3)
    match = _Match(judge, np.ones(len(points), bool), pole(0, 0), basis, x, 0.2)
    slopes = [(match.loss(x + h)[0] - match.loss(x - h)[0]) / 2e-6 for h in 1e-6 * np.eye(3)]
    assert np.allclose(match.loss(x)[1], slopes, rtol=1e-4)


@pytest.mark.parametrize(
    "text, words",
    [
        ("1 sph(400, 400, 10, az=160, rake=60)", "dips 60° to 250°, and is flattened 40 to 1"),
        ("1 sph(400, 400, 10, az=90, dip=-30)", "dips 30° to 090°"),
        ("1 sph(400, 400, 4)", "lies flat, and is flattened 100 to 1"),
        ("1 sph(300, 60, 60, az=45, dip=-20)", "plunge 20° to 045°, and are 5 times as long"),
        ("1 sph(50, 50, 200)", "stand upright"),
        ("1 sph(50)", "no layering"),
    ],
)
def test_a_model_is_put_in_a_geologists_words(text, words):
    assert words in attitude_words(v.parse_model(text))
    assert dip_of(pole(60, 250)) == pytest.approx((60, 250))


def test_one_hole_gives_flat_beds_and_says_so():
    points, _ = vertical_holes(1, 40)
    rock, notes = np.where(np.abs(points[:, 2] - 980) < 4, "sand", "clay"), Notes()
    made = v.interpolate_classes(points, rock, np.add(points, [3, 4, 0]), progress=notes)
    assert np.array_equal(made.classes == 2, rock == "sand") and "in one hole" in notes


def test_holes_on_one_line_give_the_apparent_dip_and_say_so():
    depths, notes = np.arange(0.5, 150), Notes()
    along = np.arange(9).repeat(len(depths)) * 25.0
    points = ORIGIN + np.outer(along, pole(90, 70)) - np.outer(np.tile(depths, 9), [0, 0, 1])
    ore = np.abs((points - ORIGIN + [0, 0, 20]) @ pole(30, 70)) < 5
    model = v.fit_variogram(points, 1.0 * ore, progress=notes).model
    assert degrees_between(model, 30, 70) < 3 and "one section" in notes


def test_a_class_in_one_hole_is_named():
    points, hole = vertical_holes(12, 30)
    rock, notes = np.where(points[:, 2] > 990, "sand", "clay"), Notes()
    rock[(hole == 4) & (points[:, 2] < 976)] = "peat"
    v.interpolate_classes(points, rock, points[:5] + 1, progress=notes)
    (warning,) = [line for line in notes.lines if "hardly found" in line]
    assert re.findall(r"'(\w+)' \(", warning) == ["peat"] and "one hole only" in warning


@pytest.mark.parametrize(
    "name, brier, found", [("lens", 0.02, 0.85), ("tom", 0.16, 0.6), ("bungendore", 0.575, 0)]
)
def test_public_logs_with_whole_holes_left_out(data, name, brier, found):
    table = csv_columns(data(f"logs/{name}.csv"))
    points, rock = np.column_stack([table[axis] for axis in "xyz"]), table["rock"]
    true = rock[:, None] == np.unique(rock)
    chance = np.zeros(true.shape)
    for held in (table["fold"] == each for each in range(3)):
        chance[held] = v.interpolate_classes(points[~held], rock[~held], points[held]).probability.T
    assert np.square(chance - true).sum(axis=1).mean() <= brier
    assert np.mean(chance[true[:, 0]].argmax(axis=1) == 0) >= found


def test_a_hole_with_no_target_still_has_an_error():
    from variolith.core.space.holes import Holes
    from variolith.core.variogram.left_out import LeftOutHoles

    points, hole = vertical_holes(60, 200)
    hole[-1], values = 60, np.sin(points[:, 2:] / 9)
    judge = LeftOutHoles(Holes(points, hole, hole % 20, 1.0), values)
    assert 60 not in hole[judge.targets]
    assert len(judge.score(v.parse_model("1 exp(50)")).errors) == 61
