"""Local distributions."""

import numpy as np
import pytest
from host import band_names, bands, point_layer, text_of
from scipy import stats
from synthetic import gaussian_samples

from variolith.core.indicator import local_distributions
from variolith.core.kriging import Neighbourhood
from variolith.core.stats.ccdf import Filling, correct_order
from variolith.core.stats.distribution import NOMINAL, Distribution, coverage

POINTS, FIELD = gaussian_samples("0.02 nug + 1 sph(40)", 200, 3)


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
