"""Summaries of realizations."""

import numpy as np
import pytest
from host import band_names, bands, raster_file
from scipy import stats
from synthetic import weibull

from variolith.core.ensembles.summary import summarize_classes
from variolith.core.stats.zones import in_zone


def test_the_zone_includes_its_threshold_and_the_most_uncertain_cells():
    leading = np.float32([1, 0.7237, 0.7236, 0.5, 0.2, np.nan])
    assert np.array_equal(in_zone(leading, 0.2), [0, 0, 1, 1, 1, np.nan], equal_nan=True)
    assert in_zone(np.float32([0.8, 0.801]), 0.16).tolist() == [1, 0]


def test_five_equally_likely_classes():
    made = summarize_classes(np.arange(5)[::-1, None])
    assert (made.mode[0], made.zone[0]) == (0, 1)
    assert (made.entropy[0], made.variance[0]) == pytest.approx((np.log2(5), 0.16))


def test_classes_match_counting(run, tmp_path):
    stack = np.random.default_rng(0).choice([2, 5, 9], (7, 300, 280), p=[0.7, 0.2, 0.1])
    stack[:, 0, 0] = stack[1:, 0, 1] = -1
    source = raster_file(tmp_path / "in.tif", stack.astype("int16"), nodata=-1)
    made = run("ensemblesummary", INPUT=source, PROBABILITY=..., ENTROPY=..., ZONES=...)
    shares = np.array([(stack == code).mean(axis=0) for code in (2, 5, 9)])[:, 1:]
    assert band_names(made["PROBABILITY"]) == ["2", "5", "9"]
    assert np.allclose(bands(made["PROBABILITY"])[:, 1:], shares)
    assert np.array_equal(bands(made["OUTPUT"])[0, 1:], np.array([2, 5, 9])[shares.argmax(0)])
    assert np.allclose(bands(made["ENTROPY"])[0, 1:], stats.entropy(shares, base=2))
    assert np.array_equal(bands(made["ZONES"])[0, 1:], shares.max(0) < 0.72)
    assert all(np.isnan(bands(path)[:, 0, 0]).all() for path in made.values())
    assert bands(made["OUTPUT"])[0, 0, 1] == stack[0, 0, 1]


@pytest.mark.parametrize("kind", [1, 2])
def test_values_match_numpy_across_windows(run, tmp_path, kind):
    random = np.random.default_rng(1)
    stack = random.lognormal(size=(70, 270, 260)).astype("float32")
    stack[random.random(stack.shape) < 0.1] = np.nan
    source = raster_file(tmp_path / "in.tif", stack)
    made = run("ensemblesummary", INPUT=source, KIND=kind, VARIANCE=..., QUANTILES=...)
    assert np.allclose(bands(made["OUTPUT"])[0], np.nanmean(stack, axis=0))
    assert np.allclose(bands(made["VARIANCE"])[0], np.nanvar(stack, axis=0))
    corner = weibull(stack[:, 250:, 250:], [0.1, 0.5, 0.9])
    assert np.allclose(bands(made["QUANTILES"])[:, 250:, 250:], corner)
    assert band_names(made["QUANTILES"]) == ["P10", "P50", "P90"]


def test_refusals(run, tmp_path):
    values = raster_file(tmp_path / "values.tif", np.random.default_rng(0).random((3, 9, 9)))
    empty = raster_file(tmp_path / "empty.tif", np.full((3, 9, 9), np.nan))
    run.refuses("ensemblesummary", "looks continuous.*KIND", INPUT=values, KIND=0)
    run.refuses("ensemblesummary", "have no data", INPUT=empty, KIND=1)
    run.refuses("ensemblesummary", "between 0 and 1", INPUT=values, QUANTILE_LEVELS="10,90")
