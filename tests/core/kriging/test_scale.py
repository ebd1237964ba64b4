"""Kriging skewed values and zeros: the back-transform, quantiles, risk, bounds and the top cut."""

import numpy as np
import pytest
from host import band_names, bands, point_layer, text_of
from scipy import integrate, stats
from synthetic import Notes, csv_columns, gaussian_samples, xy

from variolith import Grid, VariolithError, krige
from variolith.core.kriging.predictive import Predictive
from variolith.core.stats.power import Power

MODEL = "0.1 nug + 0.9 sph(30)"
POINTS, SCORES = gaussian_samples(MODEL, 1200, 0)
GRID = Grid(40, 40, west=0, north=100, dx=2.5, dy=2.5)
GRADES, RAIN = np.exp(SCORES), 10 * np.maximum(SCORES - 0.3, 0) ** 1.5


@pytest.mark.parametrize("power", [Power(0), Power(0, 0.3), Power(0.25), Power(0.75), Power(1)])
@pytest.mark.parametrize(("centre", "deviation"), [(2, 0.1), (0.5, 1.4), (-1, 0.8)])
def test_moments_equal_an_integral(power, centre, deviation):
    def moment(order):
        def weighted(y):
            return power.back(np.array(y)) ** order * stats.norm.pdf(y, centre, deviation)

        start = max(power.floor, centre - 12 * deviation)
        return integrate.quad(weighted, start, centre + 14 * deviation)[0]

    mean, variance = Predictive(np.array([centre]), np.array([deviation]), power).moments()
    assert mean[0] == pytest.approx(moment(1), rel=1e-4)
    assert variance[0] == pytest.approx(moment(2) - moment(1) ** 2, rel=1e-3)


def test_lognormal_quantiles_are_those_of_the_kriged_logarithm():
    options = {"transform": "logarithm", "quantiles": [0.1, 0.5], "limit": 2}
    made = krige(POINTS[:200], GRADES[:200], GRID, MODEL, **options)
    logs = krige(POINTS[:200], SCORES[:200], GRID, MODEL)
    local = stats.lognorm(np.sqrt(logs.variance), scale=np.exp(logs.estimate))
    assert np.allclose(made.quantiles, [local.ppf(0.1), local.median()])
    assert np.allclose(made.exceedance, local.sf(2))
    assert np.allclose(made.interval, np.exp(logs.interval))
    assert np.allclose(made.estimate, local.mean(), rtol=0.1)


@pytest.mark.parametrize(
    ("values", "exponents"),
    [(GRADES, (0, 0.125)), ((SCORES + 4) ** 2, (0.35, 0.75)), (SCORES + 4, (0.75, 1))],
)
def test_likelihood_finds_the_power(values, exponents):
    made = krige(POINTS[:500], values[:500], POINTS[:3], transform="automatic")
    assert exponents[0] <= made.fit.model.of.exponent <= exponents[1]
    assert made.estimate == pytest.approx(values[:3]) and made.variance == pytest.approx(
        0, abs=1e-9
    )


def test_signed_values_are_left_as_they_are():
    made = krige(POINTS[:100], SCORES[:100], GRID, transform="automatic")
    assert np.array_equal(made.estimate, krige(POINTS[:100], SCORES[:100], GRID).estimate)
    with pytest.raises(VariolithError, match="are negative, down to"):
        krige(POINTS[:100], SCORES[:100], GRID, transform="logarithm")


@pytest.mark.parametrize("transform", ["automatic", "logarithm"])
def test_the_mean_is_unbiased_where_the_logarithm_is_not_gaussian(transform):
    values = stats.gamma.ppf(stats.norm.cdf(SCORES), 0.6)
    made = krige(POINTS[:400], values[:400], POINTS[400:], transform=transform)
    plain = krige(POINTS[:400], values[:400], POINTS[400:])
    assert made.estimate.mean() == pytest.approx(plain.estimate.mean(), rel=0.04)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("transform", ["automatic", "logarithm"])
def test_rain_is_never_negative_and_dry_places_are_known(seed, transform):
    points, scores = gaussian_samples("0.02 nug + 1 exp(70)", 700, seed)
    rain = 10 * np.maximum(scores - np.quantile(scores, 0.65), 0) ** 1.5
    made = krige(points[:200], rain[:200], points, transform=transform, limit=0)
    assert min(made.estimate.min(), made.quantiles.min(), made.interval[0].min()) >= 0
    assert made.estimate[:200] == pytest.approx(rain[:200], abs=1e-4)
    chance, wet = made.exceedance[200:], rain[200:] > 0
    assert chance.mean() == pytest.approx(np.mean(rain[:200] > 0), abs=0.07)
    assert np.mean((chance - wet) ** 2) < 0.7 * wet.var()


@pytest.mark.parametrize("values", [GRADES, RAIN, SCORES + 9])
@pytest.mark.parametrize("transform", ["automatic", "none"])
def test_the_returned_text_repeats_the_run(values, transform):
    first = krige(POINTS[:150], values[:150], GRID, transform="automatic", threads=1)
    again = krige(POINTS[:150], values[:150], GRID, str(first.fit.model), transform=transform)
    assert str(again.fit.model) == str(first.fit.model)
    for name in ("estimate", "variance", "quantiles", "exceedance"):
        assert np.array_equal(getattr(again, name), getattr(first, name))


def test_simple_kriging_returns_to_the_given_mean_in_the_values_own_units():
    options = {"transform": "logarithm", "simple": True, "mean": 1.6}
    made = krige(POINTS, GRADES, [[900, 900]], MODEL, **options)
    assert made.estimate[0] == pytest.approx(1.6, rel=0.05)


@pytest.mark.parametrize("transform", ["none", "automatic"])
def test_bounds_cut_every_map_and_a_top_cut_the_samples(transform):
    given, notes = (POINTS[:200], GRADES[:200], GRID), Notes()
    free, cut = (
        krige(*given, transform=transform, limit=3, **more)
        for more in ({}, {"minimum": 0.5, "maximum": 3})
    )
    for name in ("estimate", "quantiles", "interval"):
        assert np.allclose(getattr(cut, name), np.clip(getattr(free, name), 0.5, 3))
    assert free.exceedance.max() > 0.5 and not cut.exceedance.any()
    capped = krige(*given, transform=transform, cap=4, progress=notes)
    lowered = krige(given[0], np.minimum(given[1], 4), GRID, transform=transform)
    assert np.array_equal(capped.estimate, lowered.estimate)
    assert f"lowers {(given[1] > 4).sum()} of 200 samples" in notes


def test_the_algorithm_warns_of_negative_rain_and_mends_it(run):
    samples = {"POINTS": point_layer(POINTS[:200], v=RAIN[:200]), "FIELD": "v", "CELL_SIZE": 2}
    assert bands(run("kriging", **samples)["OUTPUT"]).min() < 0
    assert any("(TRANSFORM) to automatic" in each for each in run.log.warnings)
    made = run(
        "kriging", **samples, TRANSFORM=1, QUANTILES=..., QUANTILE_LEVELS="0.05, 0.5, 0.95",
        EXCEEDANCE=..., RISK_THRESHOLD=5, INTERVAL=..., REPORT=...,
    )  # fmt: skip
    quantiles, risk = bands(made["QUANTILES"]), bands(made["EXCEEDANCE"])[0]
    assert not run.log.warnings and bands(made["OUTPUT"]).min() >= 0 == quantiles.min()
    assert np.array_equal(risk > 0.5, quantiles[1] > 5) and (np.diff(quantiles, axis=0) >= 0).all()
    assert band_names(made["EXCEEDANCE"]) == ["P(v > 5)"]
    assert "were kriged as" in text_of(made["REPORT"])
    again = run("kriging", **samples, MODEL=made["FITTED_MODEL"])
    assert np.array_equal(bands(again["OUTPUT"]), bands(made["OUTPUT"]))
    run.refuses("kriging", "must be less than .*MAXIMUM", **samples, MINIMUM=3, MAXIMUM=1)
    run.refuses("kriging", "leaves no variation", **samples, CAP=0)
    run.refuses("kriging", "Clear one of them", **samples, TRANSFORM=2, MODEL="1 sph(9) of z^0.5")


@pytest.mark.parametrize(("transform", "most"), [("automatic", 60), ("none", 80)])
def test_the_emergency_of_sic2004(data, transform, most):
    table = csv_columns(data("samples/sic2004.csv"))
    points, dose, given = xy(table, "x", "y"), table["joker"], table["given"] == 1
    made = krige(points[given], dose[given], points[~given], transform=transform)
    assert np.sqrt(np.mean((made.estimate - dose[~given]) ** 2)) <= most
