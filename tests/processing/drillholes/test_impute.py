"""Imputation through QGIS."""

import numpy as np
import pytest
from host import columns_of, point_layer, table_layer, text_of
from qgis.core import QgsVectorLayer
from scipy import stats
from synthetic import gaussian_samples


def numbers(column):
    return np.array([np.nan if value in (None, "") else float(value) for value in column])


def places(path):
    vertices = [feature.geometry().vertexAt(0) for feature in QgsVectorLayer(path).getFeatures()]
    return np.array([[each.x(), each.y(), each.z()] for each in vertices])


POINTS, SCORES = gaussian_samples("0.1 nug + 1 sph(30)", 150, 0)
GRADES = [None if score < -0.6 else float(np.exp(score)) for score in SCORES]


def test_impute_on_a_plain_table(run):
    texts = ["n/a" if grade is None else f"{grade:.6f}".replace(".", ",") for grade in GRADES]
    texts[0] = "-99"
    helper = SCORES + np.random.default_rng(0).normal(0, 0.5, 150)
    source = table_layer(
        id=np.arange(150), E=POINTS[:, 0], N=POINTS[:, 1], au=texts, row=helper, s=helper
    )
    given = {"INPUT": source, "FIELDS": ["au"], "X_FIELD": "E", "Y_FIELD": "N"}
    made = run("impute", **given, NODATA_VALUES="-99", REALIZATIONS=20, SCENARIOS=..., REPORT=...)
    assert "Secondary fields chosen: s." in run.log
    table, scenarios = columns_of(made["OUTPUT"]), columns_of(made["SCENARIOS"])
    gaps = np.isin(texts, ["n/a", "-99"])
    assert table["au"] == texts and table["au_flag"] == gaps.tolist()
    assert np.allclose(numbers(table["au_imp"])[~gaps], np.exp(SCORES)[~gaps], atol=1e-6)
    assert scenarios["scenario"][149:151] == [1, 2] and scenarios["row"][149:151] == [150, 1]
    draws = numbers(scenarios["au"]).reshape(20, 150)
    assert np.allclose(draws.mean(axis=0), table["au_imp"])
    assert np.allclose(draws.std(axis=0, ddof=1), table["au_sd"])
    assert (numbers(table["au_p05"]) <= numbers(table["au_p95"])).all()
    assert np.allclose(places(made["OUTPUT"])[:, :2], POINTS)
    assert all(
        word in text_of(made["REPORT"]) for word in ("stops abruptly", "Rubin", "pattern mixture")
    )
    assert run("missingdata", **given)["TAILS"] == "low" and "are -99" in run.log


def test_names_never_collide_in_a_shapefile(run, tmp_path):
    source = point_layer(POINTS, copper_total=GRADES, copper_soluble=GRADES[::-1], coppe_sd=SCORES)
    made = run(
        "impute", INPUT=source, FIELDS=["copper_total", "copper_soluble"], METHOD=2,
        OUTPUT=str(tmp_path / "out.shp"), SCENARIOS=str(tmp_path / "all.shp"), REALIZATIONS=2,
    )  # fmt: skip
    table = columns_of(made["OUTPUT"])
    assert len(table) == 13 and {"copp2_flag", "copp3_p95"} <= set(table)
    assert table["coppe_sd"] == pytest.approx(SCORES, abs=1e-5) and "copp2_imp" in run.log


def test_hopeless_fields(run):
    source = point_layer(
        POINTS, few=[*SCORES[:24].tolist(), *[None] * 126], whole=SCORES, flat=[None, 1.0] * 75
    )
    run.refuses("impute", "'few' has too few measured values, 24", INPUT=source, FIELDS=["few"])
    run.refuses("impute", "'flat' has no variation", INPUT=source, FIELDS=["flat"])
    report = text_of(run("missingdata", INPUT=source, FIELDS=["few", "whole", "flat"])["OUTPUT"])
    assert "cannot be imputed" in report and "It has no gaps" in report


def test_babbitt_from_its_three_files(run, data):
    files = {"COLLARS": "collar", "SURVEYS": "survey", "INTERVALS": "assay"}
    samples = run(
        "drillholesamples", **{k: data(f"drillholes/babbitt_{f}.csv") for k, f in files.items()}
    )
    before = columns_of(samples["OUTPUT"])
    assert len(before["CU"]) == 35_616 and max(before["z"]) < 1700
    run.refuses("impute", "too few measured values, 24", INPUT=samples["OUTPUT"], FIELDS=["FE"])
    made = run("impute", INPUT=samples["OUTPUT"], FIELDS=["CU", "NI", "S"], REALIZATIONS=1)
    after = columns_of(made["OUTPUT"])
    assert after.items() >= before.items()
    adjacent = np.array(before["BHID"][1:]) == before["BHID"][:-1]
    for name in ("CU", "NI", "S"):
        measured, whole = numbers(before[name]), numbers(after[f"{name}_imp"])
        gaps = np.isnan(measured)
        assert np.array_equal(whole[~gaps], measured[~gaps]) and whole.min() >= 0
        assert whole[gaps].mean() < measured[~gaps].mean()
        pairs = [adjacent & rows[1:] & rows[:-1] for rows in (gaps, ~gaps)]
        imputed, real = (stats.spearmanr(whole[1:][at], whole[:-1][at])[0] for at in pairs)
        assert imputed == pytest.approx(real, abs=0.08)
