"""Laboratory codes, and guessing columns from their names."""

import numpy as np
import pytest
from host import columns_of, point_layer
from synthetic import Notes, gaussian_samples

from variolith.core.tables.laboratory import warn_of_zeros
from variolith.core.tables.names import (
    HOLE,
    guess_column,
    guess_coordinates,
    is_bookkeeping,
    length_unit,
)
from variolith.core.tables.numbers import parse_numbers

NAN = np.nan
GRADES = np.random.default_rng(0).lognormal(-2, 1.2, 400).round(3)


def test_every_way_to_write_under_the_limit():
    under = ["-0.005", "<0.005", "BDL", "b.d.l.", "nd", "N.D.", "tr", "<DL", "< LOD"]
    gaps = ["NS", "IS", "I.S.", "n/s", "LNR", ""]
    numbers = parse_numbers(np.array([*under, *gaps, "0.12", "0.03"], object), "au")
    assert numbers.below[: len(under)].tolist() == [0.005] * len(under)
    assert np.isnan(numbers.below[len(under) :]).all() and not len(numbers.unreadable)
    assert np.array_equal(numbers.values, [NAN] * 15 + [0.12, 0.03], equal_nan=True)


def test_a_word_with_no_stated_limit_is_under_the_least_value():
    numbers = parse_numbers(np.array(["bdl", "0.02", "0", "7", "overrange"], object), "v")
    assert (numbers.below[0], numbers.above[4]) == (0.02, 7)


@pytest.mark.parametrize("name", ["Au_ppm", "v"])
def test_a_few_round_negative_numbers_are_limits(name):
    column = np.concatenate([GRADES, [-0.005] * 30, [-0.01] * 8, [-999]])
    numbers = parse_numbers(column, name)
    assert np.array_equal(numbers.below[400:-1], -column[400:-1])
    assert np.isnan(numbers.values[400:]).all() and np.isnan(numbers.below[-1])
    assert np.array_equal(parse_numbers(column, name, negatives="signed").values, column)


@pytest.mark.parametrize("seed", range(20))
def test_a_signed_variable_stays_signed(seed):
    random = np.random.default_rng(seed)
    count, level = random.choice([40, 300, 3000]), random.choice([0, 1, 2, 3])
    for digits, name in ((0, "temperature"), (1, "d13C"), (3, "Cu_residual"), (0, "elevation")):
        column = (4 * random.normal(level, 1, count)).round(digits)
        assert np.array_equal(parse_numbers(column, name).values, column)


def test_other_algorithms_read_limits_alike_but_never_in_heights(run):
    points, _ = gaussian_samples("1 sph(40)", 400, 0)
    grades, heights = (
        np.where(GRADES < 0.05, -0.05, GRADES),
        np.where(GRADES < 0.05, -5, GRADES * 99),
    )
    given = {"POINTS": point_layer(points, Au=grades, h=heights), "FIELD": "Au", "Z_FIELD": "h"}
    made = run("decluster", **given)
    weights = columns_of(made["OUTPUT"])["weight"]
    assert made["MEAN"] == pytest.approx(np.average(np.maximum(grades, 0.025), weights=weights))
    assert "Read 400 samples" in run.log
    assert run("decluster", **given, NEGATIVES=1)["MEAN"] == pytest.approx(
        np.average(grades, weights=weights)
    )


def test_zeros_that_look_like_a_code():
    coded, notes = np.where(np.arange(400) < 60, 0, GRADES), Notes()
    warn_of_zeros({"rain": coded}, notes)
    warn_of_zeros({"Cu": (GRADES * 10).round(), "Zn": np.append(GRADES, 0)[1:]}, notes)
    assert not notes.lines
    warn_of_zeros({"Cu": coded}, notes)
    warn_of_zeros({"first": coded, "second": coded * 2}, notes)
    assert all(f"60 values of '{name}' are exactly 0" in notes for name in ("Cu", "first"))


@pytest.mark.parametrize(
    ("names", "wanted"),
    [
        ("Drillhole ID,X_MGA,Y_MGA,Z_MGA", "X_MGA,Y_MGA,Z_MGA"),
        ("X_LOCAL,X_MGA,Y_MGA,Z_LOCAL,Z_MGA", "X_MGA,Y_MGA,Z_MGA"),
        ("fid,Easting,Northing,Y,Zn", "Easting,Northing,"),
        ("Y,MGA East,MGA North,RL", "MGA East,MGA North,RL"),
        ("Easting,Y,Au", ",,"),
        ("XCOLLAR,YCOLLAR,ZCOLLAR", "XCOLLAR,YCOLLAR,ZCOLLAR"),
        ("Xloc,Yloc,long,lat", "Xloc,Yloc,"),
        ("x (m),y (m),Elevation (ft),Y_ppm", "x (m),y (m),Elevation (ft)"),
        ("X,Northing", "X,Northing,"),
        ("Xcollar,Y", "Xcollar,Y,"),
        ("UTM_E,UTM_N,max,may", "UTM_E,UTM_N,"),
    ],
)
def test_coordinates_are_guessed_as_sets(names, wanted):
    assert guess_coordinates(names.split(",")) == wanted.split(",")


def test_other_guesses():
    assert guess_column(["ID", "Drillhole ID"], HOLE) == "Drillhole ID"
    assert is_bookkeeping("Y", ["X", "Y"]) and not is_bookkeeping("Y", ["East", "North", "Y"])
    names = ["from_ft", "To (feet)", "DepthFt", "DEPTH_M", "from", "Au_ppm", "m"]
    assert list(map(length_unit, names)) == ["ft", "ft", "ft", "m", "", "", ""]
