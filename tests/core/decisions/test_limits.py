"""Risk at high limits, and several analytes together."""

import numpy as np
import pytest
from host import NORTH, WEST, band_names, bands, columns_of, point_layer, table_layer, text_of
from scipy import special, stats
from synthetic import Notes, smooth_field

import variolith as v
from variolith.core.reports.interpolation import distributions_verdict
from variolith.core.stats.any_risk import any_risk
from variolith.core.stats.risk_scores import RiskScores

GRID = v.Grid(60, 60, west=WEST, north=NORTH, dx=10, dy=10)
SOURCE, OWN, NOISE = (smooth_field((60, 60), *each).ravel() for each in ((3, 0), (3, 1), (0, 2)))
TRUTH = {"Pb": np.exp(SOURCE + 0.2 * NOISE), "Zn": np.exp(0.8 * SOURCE + 0.6 * OWN + 0.2 * NOISE)}
LIMITS = {
    "Pb": round(np.quantile(TRUTH["Pb"], 0.98), 2),
    "Zn": round(np.quantile(TRUTH["Zn"], 0.9), 2),
}
CELLS = np.random.default_rng(0).permutation(3600)[:700]
POINTS, FIELDS = GRID.centres(CELLS), {name: each[CELLS] for name, each in TRUTH.items()}


def test_a_rare_limit_is_a_cutoff_and_its_hot_spots_are_found():
    made = v.local_distributions(POINTS, FIELDS["Pb"], GRID, limit=LIMITS["Pb"])
    risk, exceeds = made.exceedance.ravel(), TRUTH["Pb"] > LIMITS["Pb"]
    assert (
        LIMITS["Pb"] in made.cutoffs and np.sum(made.cutoffs > np.quantile(FIELDS["Pb"], 0.93)) > 2
    )
    assert np.delete(risk, CELLS).max() > 0.7 and risk[CELLS] == pytest.approx(1.0 * exceeds[CELLS])
    assert np.mean((risk - exceeds) ** 2) < 0.6 * exceeds.var()
    assert made.validation.at_limit.count == exceeds[CELLS].sum()
    assert not distributions_verdict("Pb", made).doubtful
    again = v.local_distributions(
        POINTS, FIELDS["Pb"], GRID, 9, made.model_text, limit=LIMITS["Pb"]
    )
    assert np.array_equal(again.ccdf, made.ccdf)


def test_a_limit_joins_given_cutoffs_and_their_models():
    made = v.local_distributions(
        POINTS, FIELDS["Pb"], POINTS[:9], [1, 2], "1 sph(50); 1 sph(90)", limit=5
    )
    assert made.cutoffs.tolist() == [1, 2, 5] and made.fits[2] is made.fits[1]
    v.local_distributions(POINTS, FIELDS["Pb"], POINTS[:9], limit=900, progress=(notes := Notes()))
    assert "No sample exceeds the limit of 900" in notes


def test_a_risk_that_miscounts_is_a_fault():
    exceeded = np.arange(1000) < 40
    faults = [RiskScores(1, np.full(1000, p), exceeded).fault for p in (0.01, 0.035, 0.1)]
    assert faults == [True, False, True]


@pytest.mark.parametrize("correlation", [-0.5, 0.0, 0.8])
def test_the_risk_of_any_is_that_of_a_bivariate_normal(correlation):
    risks, matrix = np.random.default_rng(0).uniform(0.01, 0.99, (2, 30)), np.eye(2)
    matrix[0, 1] = matrix[1, 0] = correlation
    wanted = 1 - stats.multivariate_normal(cov=matrix).cdf(special.ndtri(1 - risks).T)
    assert any_risk(risks, matrix) == pytest.approx(wanted, abs=0.015)
    ends = any_risk(np.array([[0, 1, 1e-6, np.nan], [0, 0.2, 0, 0.5]]), matrix)
    np.testing.assert_allclose(ends, [0, 1, 1e-6, np.nan])


def test_areas_match_the_truth_and_any_is_less_than_the_sum():
    made = v.screen_limits(POINTS, FIELDS, GRID, LIMITS)
    exceeds = [TRUTH[name] > limit for name, limit in LIMITS.items()]
    true, table = 100 * np.sum([*exceeds, np.any(exceeds, axis=0)], axis=1), made.table
    assert (np.abs(table["area_mean"] - true) < table["area_p90"] - table["area_p10"]).all()
    assert table["area_mean"][1] < table["area_mean"][2] < table["area_mean"][:2].sum()
    alone = v.local_distributions(POINTS, FIELDS["Zn"], GRID, limit=LIMITS["Zn"])
    assert np.array_equal(made.fields[1].risk, alone.exceedance)


def test_clean_constant_and_undetected_analytes():
    fields = {"clean": FIELDS["Pb"], "absent": ["<2"] * 700}
    made = v.screen_limits(POINTS, fields, GRID, [1e3, 5])
    assert not made.any.risk.any() and (made.table["area_p90"] > 0).all()
    assert made.table["area_p90"].max() < 0.01 * 360_000
    with pytest.raises(v.VariolithError, match="absent: No value was measured"):
        v.screen_limits(POINTS, fields, GRID, [1e3, 1])
    with pytest.raises(v.VariolithError, match="one limit"):
        v.screen_limits(POINTS, fields, GRID, [1])


def test_the_toolbox_takes_a_standard_list_of_limits(run):
    gapped = [None if k % 9 == 0 else x for k, x in enumerate(FIELDS["Pb"])]
    samples = point_layer(POINTS, Pb=gapped, Zn=FIELDS["Zn"])
    rows = {"analyte": ["pb", "Hg", "Zn"], "residential": [LIMITS["Pb"], 1.0, LIMITS["Zn"]]}
    given = {"POINTS": samples, "CELL_SIZE": 20, "LIMITS": table_layer(**rows)}
    made = run("screenlimits", **given, ANY=..., TABLE=..., REPORT=...)
    assert band_names(made["OUTPUT"]) == [f"P({name} > {x:g})" for name, x in LIMITS.items()]
    assert (bands(made["ANY"]) >= bands(made["OUTPUT"])).all() and "not screened: Hg" in run.log
    assert columns_of(made["TABLE"])["share"][-1] == pytest.approx(made["SHARE"])
    assert made["VERDICT"].startswith("A limit is exceeded") and "Did exceed" in text_of(
        made["REPORT"]
    )
    given["LIMITS"] = table_layer(**rows, industrial=[90.0, 9.0, 90.0])
    run.refuses("screenlimits", "residential, industrial", **given)
    assert run("screenlimits", **given, LIMIT_FIELD="industrial")["SHARE"] == 0
    given["LIMITS"] = table_layer(field=["Pb", "Pb"], limit=[1.0, 2.0])
    run.refuses("screenlimits", "two limits for 'Pb'", **given)


def test_scores_need_no_report_and_the_model_finds_the_hot_spots(run):
    samples = point_layer(POINTS, **FIELDS)
    given = {"POINTS": samples, "FIELD": "Pb", "CELL_SIZE": 20, "RISK_THRESHOLD": LIMITS["Pb"]}
    for name in ("localdistributions", "kriging"):
        made = run(name, **given)
        assert "left-out samples" in made["VERDICT"] and made["VERDICT"][:20] in run.log
        assert 0 < made["CV_BRIER"] < 0.02 and 0 < made["CV_CRPS"] < made["CV_RMSE"]
        assert 0.8 < made["CV_COVERAGE"] <= 1 and isinstance(made["DOUBTFUL"], bool)
    del given["CELL_SIZE"]
    outputs = dict.fromkeys(("localdistributions:Risk", "localdistributions:Mean"), ...)
    risk = bands(run("samplestorisk", **given, **outputs)["localdistributions:Risk"])
    assert risk.max() > 0.7
