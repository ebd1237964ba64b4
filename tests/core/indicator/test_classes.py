"""Class probabilities, and the classes that follow from them."""

import numpy as np
import pytest
from host import band_names, bands, columns_of, point_layer, text_of, values_at
from synthetic import csv_columns, gaussian_samples, xy

from variolith.core.grid import Grid
from variolith.core.indicator import interpolate_classes
from variolith.core.indicator.proportions import keep_proportions
from variolith.core.kriging import Kriging

POINTS, FIELD = gaussian_samples("0.02 nug + 1 sph(40)", 200, 3)
ROCKS = np.array(["shale", "chalk", "sand"])[np.digitize(FIELD, [-0.5, 0.5])]
GRID = Grid(41, 37, west=0, north=100, dx=2.5, dy=2.7)


@pytest.mark.parametrize("keep_shares", [False, True])
@pytest.mark.parametrize("method", ["ordinary", "simple", "multiquadric"])
def test_probabilities_and_shares_with_a_class_of_one_sample(method, keep_shares):
    rocks = np.array(["dyke", *ROCKS[1:]])
    made = interpolate_classes(POINTS, rocks, GRID, method=method, keep_shares=keep_shares)
    assert made.legend.names == ("chalk", "dyke", "sand", "shale")
    assert made.probability.min() >= 0 and np.allclose(made.probability.sum(axis=0), 1)
    assert np.allclose(made.variance, (made.probability * (1 - made.probability)).max(axis=0))
    counts = np.bincount(made.classes.astype(int).ravel())[1:]
    if keep_shares:
        assert np.abs(counts - made.shares * GRID.size).max() < 1
    else:
        assert np.array_equal(made.classes, made.probability.argmax(axis=0) + 1)
    assert 0 < counts[1] < 40
    exact = interpolate_classes(POINTS, rocks, POINTS, method=method)
    assert np.allclose(exact.probability.max(axis=0), 1) and not exact.zone.any()


def test_a_contested_cell_goes_to_the_class_more_probable_there():
    probability = np.array([[0.9, 0.6, 0.55, 1, 1], [0.1, 0.4, 0.45, 0, 0]])

    def chosen(*shares):
        return keep_proportions(probability, np.array(shares), lambda cells, k: -cells).tolist()

    assert chosen(0.8, 0.2) == [0, 0, 1, 0, 0]
    assert chosen(0.2, 0.8) == [1, 1, 1, 0, 1]


def test_classes_that_share_a_model_share_one_solve(monkeypatch):
    solves, weights = [], Kriging.weights
    monkeypatch.setattr(
        Kriging, "weights", lambda *a, **k: (solves.append(len(a[1])), weights(*a, **k))[1]
    )
    interpolate_classes(POINTS, ROCKS, GRID, one_model=True)
    assert solves.count(GRID.size) == 1


@pytest.fixture
def jura(data):
    return csv_columns(data("samples/jura_pred.csv")), csv_columns(data("samples/jura_val.csv"))


def test_jura_on_defaults_in_kilometres_and_in_degrees(run, jura):
    known, held = jura
    truth = np.unique(held["Rock"], return_inverse=True)[1]
    predictions = []
    for axes, crs in ((("Xloc", "Yloc"), ""), (("long", "lat"), "EPSG:4326")):
        samples = point_layer(xy(known, *axes), crs, Rock=known["Rock"])
        made = run(
            "indicatorinterpolation", POINTS=samples, FIELD="Rock", PROBABILITY=..., ZONES=...
        )
        at = xy(held, *axes)
        probability, inside = (
            values_at(made["PROBABILITY"], at),
            values_at(made["ZONES"], at)[0] == 1,
        )
        predictions.append(values_at(made["OUTPUT"], at)[0] - 1)
        right = predictions[-1] == truth
        assert right.mean() >= 0.66
        assert ((probability.T - np.eye(5)[truth]) ** 2).sum(axis=1).mean() <= 0.455
        assert right[~inside].mean() > right[inside].mean() + 0.15
    assert "ranges are in metres" in run.log
    assert np.mean(predictions[0] == predictions[1]) >= 0.95


def test_the_algorithm_writes_styled_maps_that_its_model_text_repeats(run):
    from qgis.core import QgsVectorLayer

    samples = {"POINTS": point_layer(POINTS, rock=ROCKS), "FIELD": "rock", "CELL_SIZE": 2}
    made = run(
        "indicatorinterpolation", **samples, PROBABILITY=..., ZONES=..., ZONE_POLYGONS=...,
        UNALIKEABILITY=..., REPORT=...,
    )  # fmt: skip
    probability, zone = bands(made["PROBABILITY"]), bands(made["ZONES"])
    assert band_names(made["PROBABILITY"]) == ["chalk", "sand", "shale"]
    assert np.allclose(bands(made["UNALIKEABILITY"]), 1 - (probability**2).sum(axis=0), atol=1e-6)
    polygons = [f.geometry() for f in QgsVectorLayer(made["ZONE_POLYGONS"]).getFeatures()]
    assert sum(each.area() for each in polygons) == pytest.approx(4 * zone.sum())
    assert sum(columns_of(made["ZONE_POLYGONS"])["cells"]) == zone.sum()
    assert 0.6 < made["CV_ACCURACY"] < 1 and made["FITTED_MODEL"].count(";") == 2
    assert all(
        word in text_of(made["REPORT"]) for word in ("Brier", "confusion", "Inside the zone")
    )

    layers = run.loaded(
        "indicatorinterpolation", **samples, MODEL=made["FITTED_MODEL"], PROBABILITY=...,
        ZONE_POLYGONS="TEMPORARY_OUTPUT",
    )  # fmt: skip
    assert np.array_equal(bands(layers["PROBABILITY"].source()), probability)
    assert [each.label for each in layers["OUTPUT"].renderer().classes()] == [
        "chalk",
        "sand",
        "shale",
    ]
    assert (
        layers["ZONE_POLYGONS"].renderer().symbol().symbolLayer(0).properties()["style"]
        == "b_diagonal"
    )


def test_integer_codes_are_kept_also_as_text(run):
    codes = np.array(["10", "2", "30"])[np.digitize(FIELD, [-0.5, 0.5])]
    made = run(
        "indicatorinterpolation", POINTS=point_layer(POINTS, c=codes), FIELD="c", CELL_SIZE=5
    )
    assert np.unique(bands(made["OUTPUT"])).tolist() == [2, 10, 30]


def test_refusals(run):
    source = point_layer(POINTS, grade=FIELD, text=FIELD.astype(str), rock=ROCKS)
    for field in ("grade", "text"):
        run.refuses("indicatorinterpolation", "looks continuous", POINTS=source, FIELD=field)
    rocks = {"POINTS": source, "FIELD": "rock"}
    run.refuses("indicatorinterpolation", "sum to 1", **rocks, PROPORTIONS="0.5,0.4,0.4")
    run.refuses("indicatorinterpolation", "one for each class", **rocks, MODEL="1 nug; 1 nug")
    run.refuses("localdistributions", "holds text", **rocks)
    run.refuses(
        "localdistributions", "divide the samples", POINTS=source, FIELD="grade", CUTOFFS="99"
    )
