"""Desurveying and compositing."""

import numpy as np
import pytest
from host import columns_of, table_layer
from qgis.core import QgsVectorLayer

from variolith.core.drillholes.desurvey import directions, offsets_along


def places(path):
    vertices = [feature.geometry().vertexAt(0) for feature in QgsVectorLayer(path).getFeatures()]
    return np.array([[each.x(), each.y(), each.z()] for each in vertices])


def test_a_hole_that_turns_evenly_is_a_circle():
    tangents = directions(np.array([90.0, 90]), np.array([90.0, 0]))
    depths, radius = np.array([0, 10, 50, 100]), 200 / np.pi
    arc = radius * np.column_stack(
        [1 - np.cos(depths / radius), 0 * depths, -np.sin(depths / radius)]
    )
    found = offsets_along(np.array([0.0, 100]), tangents, np.append(depths, 130))
    assert np.allclose(found, np.vstack([arc, arc[-1] + np.array([30, 0, 0])]))


def test_stations_follow_the_textbook_ratio_factor():
    random = np.random.default_rng(0)
    stations = np.append(0, random.uniform(5, 50, 9).cumsum())
    tangents = directions(random.uniform(0, 360, 10), random.uniform(30, 90, 10))
    dogleg = np.arccos((tangents[1:] * tangents[:-1]).sum(axis=1))
    legs = (np.diff(stations) / dogleg * np.tan(dogleg / 2))[:, None] * (
        tangents[1:] + tangents[:-1]
    )
    assert np.allclose(offsets_along(stations, tangents, stations[1:]), legs.cumsum(axis=0))


@pytest.fixture
def collars(qgis_app):
    return table_layer(
        HoleID=["A1", "B2"], Easting=[100.0, 200.0], Northing=[0.0, 0.0], RL=[50.0, 60.0]
    )


@pytest.mark.parametrize("dip", [30.0, -30.0])
def test_every_interval_is_placed_or_listed(run, collars, dip):
    surveys = table_layer(hole=["A1"], depth=[20.0], azimuth=[0.0], dip=[dip])
    intervals = table_layer(
        BHID=[" a1 ", "B2", "B2", "C3", "B2", "B2"],
        FROM=[0.0, 0.0, 5.0, 0.0, 30.0, None],
        TO=[20.0, 10.0, 15.0, 1.0, 20.0, 9.0],
        au=["<0.1", "2", "3", "4", "5", "6"],
    )
    made = run(
        "drillholesamples", COLLARS=collars, SURVEYS=surveys, INTERVALS=intervals, REJECTED=...
    )
    assert np.allclose(places(made["OUTPUT"]), [[100, 10 * np.sqrt(0.75), 45], [200, 0, 55]])
    assert columns_of(made["OUTPUT"])["au"] == ["<0.1", "2"]
    rejected = columns_of(made["REJECTED"])
    assert rejected["reason"] == ["overlap", "no collar", "reversed depths", "missing depth"]
    assert rejected["row"] == [3, 4, 5, 6] and "taken as vertical: B2" in run.log


def test_directions_among_the_intervals_are_pointed_out_and_serve_as_surveys(run, collars):
    rows = {"FROM": [0.0, 10.0], "TO": [10.0, 20.0], "AZ": [0.0] * 2, "DIP": [30.0] * 2}
    given = {"COLLARS": collars, "INTERVALS": table_layer(BHID=["A1"] * 2, **rows, au=[1.0, 2.0])}
    run("drillholesamples", **given)
    assert "'AZ' and 'DIP', which are not used" in run.log
    made = run("drillholesamples", **given, SURVEYS=given["INTERVALS"])
    assert np.allclose(places(made["OUTPUT"])[1], [100, 15 * np.sqrt(0.75), 42.5])
    assert "not used" not in run.log


def test_composites_never_count_a_gap_as_zero(run, collars):
    intervals = table_layer(
        hole=["B2"] * 5, mfrom=[0.0, 2, 8, 12, 21], mto=[2.0, 8, 12, 21, 24],
        cu=[1.0, 3.0, None, None, 5.0], rock=["a", "b", "a", "c", "d"],
    )  # fmt: skip
    made = run("drillholesamples", COLLARS=collars, INTERVALS=intervals, COMPOSITE_LENGTH=10)
    table = columns_of(made["OUTPUT"])
    assert table["cu"] == [2.5, None, 5] and table["rock"] == ["b", "c", "d"]
    assert table["mto"] == [10, 20, 24] and places(made["OUTPUT"])[:, 2].tolist() == [55, 45, 38]


def test_unusable_tables(run, collars):
    strangers = table_layer(hole=["Z"], top=[0.0], base=[1.0])
    run.refuses(
        "drillholesamples", "no collar.*named like A1", COLLARS=collars, INTERVALS=strangers
    )
    run.refuses(
        "drillholesamples", "FROM_FIELD", COLLARS=collars, INTERVALS=table_layer(hole=["A1"])
    )


@pytest.mark.parametrize(
    ("contact", "kept", "whole"),
    [
        (2.5, [0.1, 6, 6.5, 8], [0.1, None, None, 8]),
        (2.1, [0.1, 6, 6.1, 8], [0.1, None, 6.1, 8]),
        (4.5, [0.1, 6, 8, 8], [0.1, 6, None, 8]),
    ],
)
def test_assays_that_cross_a_contact_can_be_left_out(run, contact, kept, whole):
    log = {"top": [0.0, contact], "base": [contact, 6.0], "rock": ["waste", "ore"]}
    tables = {
        "COLLARS": table_layer(hole=["A"], x=[0.0], y=[0.0], z=[0.0]),
        "INTERVALS": table_layer(hole=["A"] * 3, top=[0.0, 2, 4], base=[2.0, 4, 6], zn=[0.1, 6, 8]),
        "LOGS": [table_layer(hole=["A"] * 2, **log)],
    }
    given = {"CHOOSE_LENGTH": True, "BREAK_FIELD": "rock"}
    for flag, expected in ((False, kept), (True, whole)):
        made = run("drillholesamples", **tables, **given, WHOLE_ASSAYS=flag)
        assert columns_of(made["OUTPUT"])["zn"] == pytest.approx(expected)


@pytest.mark.parametrize(("bound", "warned"), [("<0.01", False), ("<4", True), (">9", True)])
def test_bounds_in_composites_draw_a_warning_only_if_they_hold_metal(run, bound, warned):
    assays = {"top": [0.0, 2, 4], "base": [2.0, 4, 6], "zn": [bound, "6", "8"]}
    tables = {
        "COLLARS": table_layer(hole=["A"], x=[0.0], y=[0.0], z=[0.0]),
        "INTERVALS": table_layer(hole=["A"] * 3, **assays),
    }
    run("drillholesamples", **tables, COMPOSITE_LENGTH=6)
    assert "In composites of 'zn'" in run.log
    assert any("In composites" in each for each in run.log.warnings) == warned
