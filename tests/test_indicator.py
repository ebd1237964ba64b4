"""Class probabilities and local distributions."""

import numpy as np
import pytest
from host import band_names, bands, columns_of, point_layer, text_of, values_at
from qgis.core import QgsVectorLayer
from scipy import stats
from synthetic import csv_columns, gaussian_samples, xy

from variolith.core.grid import Grid
from variolith.core.indicator import interpolate_classes, local_distributions
from variolith.core.indicator.ccdf import Filling, correct_order
from variolith.core.indicator.proportions import keep_proportions
from variolith.core.kriging import Kriging, Neighbourhood
from variolith.core.stats.distribution import NOMINAL, Distribution, coverage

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


def test_order_correction_averages_the_two_passes():
    assert np.allclose(correct_order(np.array([[-0.1, 0.5, 0.3, 1.2]])), [[0, 0.4, 0.4, 1]])


def test_filling_equals_reweighting_the_samples():
    random = np.random.default_rng(0)
    values = np.append(np.zeros(30), random.lognormal(size=70).round(1))
    weights, cutoffs = random.random(100), np.array([0, 0.8, 2.0])
    mass = random.dirichlet(np.ones(4))
    member = np.searchsorted(cutoffs, values)
    local = weights / np.bincount(member, weights)[member] * mass[member]
    filling, ccdf = Filling(cutoffs, Distribution(values, weights)), mass.cumsum()[None, :3]
    mean = local @ values
    assert np.ravel(filling.moments(ccdf)) == pytest.approx([mean, local @ (values - mean) ** 2])
    for limit in (-1, 0, 0.5, 0.8, 3, 99):
        assert filling.cumulative(ccdf, limit)[0] == pytest.approx(local[values <= limit].sum())
        assert filling.cumulative(ccdf, limit, True)[0] == pytest.approx(
            local[values < limit].sum()
        )
    levels, order = np.linspace(0.01, 0.99, 30), np.argsort(values)
    wanted = values[order][np.searchsorted(local[order].cumsum(), levels)]
    assert filling.quantiles(ccdf, levels)[0].tolist() == wanted.tolist()


def test_coverage_of_true_and_of_overconfident_distributions():
    scores = stats.norm.ppf((np.arange(2000) + 0.5) / 2000)
    assert coverage(*[stats.norm.cdf(scores)] * 2) == pytest.approx(NOMINAL, abs=1e-3)
    assert coverage(*[stats.norm.cdf(2 * scores)] * 2)[18] == pytest.approx(0.589, abs=2e-3)


@pytest.mark.parametrize("median_model", [True, False])
def test_distributions_are_ordered_calibrated_and_near_the_truth(median_model):
    points, scores = gaussian_samples("0.1 nug + 0.9 exp(40)", 900, 1)
    grades = np.exp(scores)
    made = local_distributions(
        points[:500], grades[:500], points[500:], median_model=median_model, limit=1.5,
        quantiles=[0.1, 0.5, 0.9],
    )  # fmt: skip
    assert (np.diff(made.ccdf, axis=0) >= 0).all() and 0 <= made.ccdf.min() <= made.ccdf.max() <= 1
    assert (np.diff(made.quantiles, axis=0) >= 0).all() and made.variance.min() >= 0
    held = grades[500:]
    assert np.mean((made.quantiles[0] <= held) & (held <= made.quantiles[2])) == pytest.approx(
        0.8, abs=0.1
    )
    assert made.exceedance.mean() == pytest.approx(np.mean(held > 1.5), abs=0.04)
    assert np.corrcoef(np.log(made.mean), scores[500:])[0, 1] > 0.7
    assert 0 < made.correction.mean < made.correction.largest < 0.5


def test_local_distributions_return_each_sample_and_leave_gaps():
    targets = np.vstack([POINTS[:5], [[900, 900]]])
    made = local_distributions(
        POINTS, FIELD, targets, [-9, 0, 1], neighbourhood=Neighbourhood(radius=50)
    )
    assert np.allclose(made.ccdf[:, :5], made.cutoffs[:, None] >= FIELD[:5])
    assert all(np.isnan(m[..., 5]).all() for m in (made.mean, made.quantiles, made.exceedance))


def test_the_distributions_algorithm(run):
    made = run(
        "localdistributions", POINTS=point_layer(POINTS, au=FIELD), FIELD="au", CELL_SIZE=3,
        CUTOFFS="0.5, -0.5, 0", RISK_THRESHOLD=0.5, CCDF=..., EXCEEDANCE=..., QUANTILES=...,
        VARIANCE=..., REPORT=...,
    )  # fmt: skip
    assert band_names(made["CCDF"]) == ["P(au ≤ -0.5)", "P(au ≤ 0)", "P(au ≤ 0.5)"]
    assert np.allclose(bands(made["EXCEEDANCE"])[0], 1 - bands(made["CCDF"])[2], atol=1e-6)
    assert "Order relations were corrected" in run.log and "accuracy plot" in text_of(
        made["REPORT"]
    )
