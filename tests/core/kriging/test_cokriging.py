"""Cokriging against plain linear algebra, and directions and percentages."""

import numpy as np
import pytest
from host import NORTH, WEST, bands, point_layer, text_of
from synthetic import Notes, gaussian_samples, smooth_field

import variolith as v

PARTS = "nug", "sph(30, 15, az=40)", "exp(60)"
SILLS = np.array([[0.2, 0.9, 0.0], [-0.3, -2.0, 0.0], [3.0, 8.0, 5.0]])
MODELS = [" + ".join(f"{c:g} {p}" for c, p in zip(row, PARTS) if c) for row in SILLS]
POINTS, FIRST = gaussian_samples("1 sph(30)", 120, 0)
SECOND = 50 - 3 * FIRST + np.random.default_rng(0).normal(size=120)
FIRST, SECOND = (
    np.where(np.arange(120) < 50, FIRST, np.nan),
    np.where(np.arange(120) > 19, SECOND, np.nan),
)
GRID = v.Grid(40, 40, west=0, north=80, dx=2, dy=2)
FIELD, OTHER, NOISE = (smooth_field((40, 40), *each).ravel() for each in ((2, 0), (2, 1), (0, 2)))
CELLS = np.random.default_rng(0).permutation(1600)[:500]


def dense(target, rows, simple):
    """``rows`` are the samples of each variable."""
    points, kind = POINTS[np.concatenate(rows)], np.repeat([0, 1], list(map(len, rows)))
    values = np.append(FIRST[rows[0]], SECOND[rows[1]])

    def covariance(lags, pair):
        return sum(
            SILLS[pair, k] * v.parse_model(f"1 {p}").covariance(lags) for k, p in enumerate(PARTS)
        )

    terms = np.eye(2)[kind][:, : 0 if simple else 2]
    matrix = covariance(points[:, None] - points, kind[:, None] + kind)
    matrix = np.block([[matrix, terms], [terms.T, np.zeros((terms.shape[1],) * 2)]])
    right = np.append(covariance(points - target, kind), [1, 0][: terms.shape[1]])
    weights, means = np.linalg.solve(matrix, right), np.array(simple or (0, 0))
    return means[0] + weights[: len(values)] @ (values - means[kind]), 1.1 - weights @ right


@pytest.mark.parametrize("simple", [False, True])
@pytest.mark.parametrize("most", [0, 12])
def test_equals_a_dense_solve(most, simple):
    targets = np.vstack([POINTS[[0, 30, 90]], np.random.default_rng(1).random((12, 2)) * 100])
    options = {"secondary": SECOND, "neighbourhood": v.Neighbourhood(most), "validate": True}
    known = {"simple": True, "mean": 0.3} if simple else {}
    made = v.krige(POINTS, FIRST, targets, "; ".join(MODELS), **options, **known)
    means = simple and (0.3, v.decluster(POINTS[20:], SECOND[20:]).mean)
    reduction = v.parse_model(MODELS[0]).dominant.reduction()[:, :2]

    def expected(target, without=-1):
        order = np.argsort(np.square((POINTS - target) @ reduction.T).sum(axis=1))
        order = order[order != without]
        rows = [order[np.isfinite(each[order])][: most or None] for each in (FIRST, SECOND)]
        return dense(target, rows, means)

    wanted = np.array([expected(each) for each in targets])
    assert np.abs([made.estimate, made.variance] - wanted.T).max() < 1e-8
    if most:
        assert made.validation.estimate[30] == pytest.approx(expected(POINTS[30], 30)[0], abs=1e-8)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_fitted_model_gains_from_a_denser_secondary_and_its_text_repeats_it(sign):
    truth = np.exp(FIELD + 0.2 * NOISE)
    values = np.where(np.arange(500) < 80, truth[CELLS], np.nan)
    given = GRID.centres(CELLS), values, GRID
    secondary = 100 + 10 * sign * (FIELD + 0.4 * OTHER)[CELLS]
    made = v.krige(*given, secondary=secondary, transform="automatic", quantiles=[0.05, 0.95])
    plain = v.krige(*given, transform="automatic")
    errors = [np.log(each.estimate.ravel() / truth).std() for each in (made, plain)]
    assert errors[0] < 0.8 * errors[1]
    low, high = made.quantiles.reshape(2, -1)
    assert 0.8 < np.mean((low <= truth) & (truth <= high)) < 0.98
    assert made.estimate.ravel()[CELLS[:80]] == pytest.approx(values[:80], rel=1e-4)
    again = v.krige(*given, made.model_text, secondary=secondary)
    np.testing.assert_allclose(again.estimate, made.estimate, rtol=1e-9)


def test_what_cannot_be_cokriged():
    given = POINTS, FIRST, POINTS[:1]
    for message, model, more in (
        ("allow at most 0.7746", "; ".join(MODELS).replace("-0.3", "-0.8"), {}),
        ("holds 2 models", "; ".join(MODELS[::2]), {}),
        ("must not be negative", "; ".join(MODELS[1:] + MODELS[:1]), {}),
        ("is constant", None, {"secondary": np.ones(120)}),
        ("only 0 places", None, {"secondary": np.full(120, np.nan)}),
        ("cannot go with", None, {"trend": 1}),
    ):
        with pytest.raises(v.VariolithError, match=message):
            v.krige(*given, model, **{"secondary": SECOND, **more})


def test_the_toolbox_cokriges_in_domains_and_says_what_the_secondary_adds(run):
    places = np.add(GRID.centres(CELLS), (WEST, NORTH))
    fields = {
        "a": [x if k < 90 else None for k, x in enumerate(FIELD[CELLS])],
        "b": FIELD[CELLS] + OTHER[CELLS] / 3,
    }
    samples = point_layer(places, **fields, side=1 * (places[:, 0] > WEST + 40))
    given = {"POINTS": samples, "FIELD": "a", "SECONDARY_FIELD": "b", "CELL_SIZE": 4}
    made = run("kriging", **given, REPORT=...)
    assert "What the secondary adds" in text_of(made["REPORT"]) and "Skipped" not in run.log
    assert made["FITTED_MODEL"].count(";") == 2
    plain = run("kriging", **{**given, "SECONDARY_FIELD": None})["CV_RMSE"]
    assert max(made["CV_RMSE"], run("kriging", **given, DOMAIN_FIELD="side")["CV_RMSE"]) < plain
    run("kriging", **{**given, "FIELD": "b", "SECONDARY_FIELD": "a"})
    assert "known only where the field is" in run.log


@pytest.mark.parametrize(
    ("name", "period", "lowest"),
    [("dip_direction", 360, 0), ("Strike", 180, 0), ("windDir", 360, -180)],
)
def test_directions_wrap(name, period, lowest):
    truth = (period / 24 * FIELD) % period + lowest
    given, notes = (GRID.centres(CELLS), truth[CELLS], GRID), Notes()
    made = v.krige(*given, name=name, transform="automatic", validate=True, progress=notes)
    errors = (made.estimate.ravel() - truth + period / 2) % period - period / 2
    assert np.abs(errors).max() < period / 10 and "sine and cosine" in notes
    assert made.validation.rms_error < period / 48 and made.quantiles.min() >= 0
    for method, more in (
        (v.krige, {"trend": 1}),
        (v.local_distributions, {}),
        (v.simulate_values, {}),
    ):
        with pytest.raises(v.VariolithError, match=f"'{name}' is a direction"):
            method(*given, name=name, **more)


def test_unnamed_directions_draw_a_warning_and_other_values_none():
    for values, warned in (((15 * FIELD) % 360, True), (360 * (NOISE % 1), False)):
        notes = Notes()
        v.krige(GRID.centres(CELLS), values[CELLS], GRID, progress=notes)
        assert ("look like directions" in notes) == warned
    given = GRID.centres(CELLS), 150 + 15 * FIELD[CELLS], GRID
    assert np.array_equal(v.krige(*given, name="azimuth").estimate, v.krige(*given).estimate)


@pytest.mark.parametrize(("name", "capped"), [("sand", True), ("Fe (%)", True), ("level", False)])
def test_percentages_stay_under_100(run, name, capped):
    values = 100 / (1 + np.exp(-2 - FIELD - NOISE))
    samples = point_layer(np.add(GRID.centres(CELLS), (WEST, NORTH)), **{"x": values[CELLS]})
    samples.dataProvider().renameAttributes({0: name})
    samples.updateFields()
    made = run("kriging", POINTS=samples, FIELD=name, TRANSFORM=1, CELL_SIZE=4, INTERVAL=...)
    assert (bands(made["INTERVAL"]).max() <= 100) == capped
