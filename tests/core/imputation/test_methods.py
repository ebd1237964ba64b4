"""The imputation methods, on arrays."""

import numpy as np
import pytest
from scipy import stats
from synthetic import Notes, csv_columns, gaussian_samples, xy

from variolith.core.imputation import METHODS, impute
from variolith.core.imputation.gibbs import GibbsSampler
from variolith.core.imputation.result import pool
from variolith.core.imputation.secondaries import choose_secondaries
from variolith.core.imputation.space import Space
from variolith.core.imputation.updating import updated_scores
from variolith.core.imputation.variable import Variable
from variolith.core.kriging import Neighbourhood
from variolith.core.progress import Progress
from variolith.core.solver.sequential import truncated
from variolith.core.stats.normal_scores import NormalScores
from variolith.core.variogram import parse_model

MODEL = "0.2 nug + 0.8 sph(20)"


def deposit(seed, count=500, correlation=0.7):
    """Points, normal scores, lognormal grades, and a secondary with a structure of its own."""
    points, scores = gaussian_samples(MODEL, count, seed)
    random = np.random.default_rng(seed + 100)
    own = np.linalg.cholesky(
        parse_model("0.6 nug + 0.4 sph(15)").covariance(points[:, None] - points)
    )
    secondary = correlation * scores + np.sqrt(1 - correlation**2) * own @ random.normal(size=count)
    return points, scores, np.exp(0.6 * scores), secondary, random


def completed(points, values, secondary=None, **options):
    helpers = None if secondary is None else {"s": secondary}
    return impute(points, {"z": values}, helpers, **options).fields["z"]


def without_tail(truth, tail, share):
    values = truth.copy()
    values[np.argsort(truth if tail == "low" else -truth)[: round(share * len(truth))]] = np.nan
    return values


def held(field, truth):
    return np.mean(
        ((field.quantile(0.05) <= truth) & (truth <= field.quantile(0.95)))[field.imputed]
    )


def test_normal_scores_go_there_and_back_and_keep_a_spike():
    values = np.append(np.zeros(40), np.random.default_rng(0).lognormal(size=60))
    transform = NormalScores(values)
    assert np.allclose(
        transform.forward(values), stats.norm.ppf((stats.rankdata(values) - 0.5) / 100)
    )
    assert np.allclose(transform.backward(transform.forward(values)), values)
    spike = transform.backward(stats.norm.ppf(np.linspace(0.0005, 0.9995, 1000))) == 0
    assert spike.mean() == pytest.approx(0.4, abs=0.01)


@pytest.mark.parametrize("bound", [-3, 0, 2, 9, 40])
def test_truncated_draws_equal_scipys_quantiles(bound):
    noise = np.linspace(-3, 3, 13)
    wanted = 1 + 2 * stats.truncnorm.ppf(stats.norm.cdf(noise), bound, np.inf)
    above = [truncated(1.0, 2.0, 1 + 2 * bound, np.inf, each) for each in noise]
    below = [truncated(-1.0, 2.0, -np.inf, -1 - 2 * bound, each) for each in noise]
    assert above == pytest.approx(wanted, rel=1e-4) == -np.array(below)


def test_one_gap_is_drawn_from_the_updated_distribution():
    points, scores, _, secondary, random = deposit(0, 120)
    scores = np.append(np.nan, (scores[1:] - scores[1:].mean()) / scores[1:].std())
    covariance = parse_model(MODEL).covariance(points[:, None] - points)
    weights = np.linalg.solve(covariance[1:, 1:], covariance[1:, 0])
    m_p, v_p = weights @ scores[1:], 1 - weights @ covariance[1:, 0]
    line = stats.linregress(secondary[1:], scores[1:])
    m_l, v_l = line.intercept + line.slope * secondary[0], 1 - line.rvalue**2
    d = v_p - v_p * v_l + v_l

    draws = updated_scores(
        scores, np.tile([-np.inf, np.inf], (120, 1)), secondary[:, None],
        np.repeat(secondary[:, None, None], 20_000, 2), Space(points, None, Neighbourhood(0), 1),
        parse_model(MODEL), random, Progress(),
    )[0]  # fmt: skip

    assert draws.mean() == pytest.approx((m_l * v_p + m_p * v_l) / d, abs=0.015)
    assert draws.var() == pytest.approx(v_l * v_p / d, rel=0.04)


def test_the_gibbs_sampler_converges_to_kriging_when_gaps_are_random():
    points, scores = gaussian_samples(MODEL, 300, 2)
    covariance = parse_model(MODEL).covariance(points[:, None] - points)
    weights = np.linalg.solve(covariance[30:, 30:], covariance[30:, :30])
    gapped, none = np.where(np.arange(300) < 30, np.nan, scores), np.full(300, np.nan)
    sampler = GibbsSampler(
        Variable("z", gapped, none, none), Space(points, None, Neighbourhood(40), 1),
        parse_model(MODEL), np.random.default_rng(0), Progress(),
    )  # fmt: skip
    bounds = np.tile([-np.inf, np.inf], (300, 1))
    draws = np.array(
        [sampler.scenario(gapped, bounds, np.empty((300, 0)), 0)[:30] for _ in range(400)]
    )
    assert draws.mean(axis=0) == pytest.approx(weights.T @ scores[30:], abs=0.15)
    variances = 1 - (weights * covariance[30:, :30]).sum(axis=0)
    assert np.mean(draws.var(axis=0) / variances) == pytest.approx(1, abs=0.15)


def test_rubins_rules():
    measured, draws = np.array([1, 2, np.nan, 6, np.nan]), np.array([[3.0, 5, 4], [0, 9, 2]])
    tables = np.array([[1, 2, a, 6, b] for a, b in draws.T])
    total = tables.var(axis=1, ddof=1).mean() / 5 + (1 + 1 / 3) * tables.mean(axis=1).var(ddof=1)
    pooled = pool(measured, draws)
    assert (pooled.mean, pooled.error**2) == pytest.approx((tables.mean(), total))


@pytest.mark.parametrize(("tail", "sign"), [("low", -1), ("high", 1)])
def test_the_fixed_corrections_are_their_formulas(tail, sign):
    points, _, grades, secondary, _ = deposit(0, 200)
    values = without_tail(grades, tail, 0.2)
    made = {
        m: completed(points, values, secondary, method=m, missing_tail=tail) for m in METHODS[:4]
    }
    plain, check = made["no correction"].draws, made["maximum error"].calibration
    worst = ((check.truth[:, None] - check.draws) / check.truth[:, None]).max(axis=0)
    assert len(check.truth) == 32
    assert np.allclose(made["maximum error"].draws, plain * (1 + sign * worst))
    assert np.allclose(made["fixed percentage"].draws, plain * (1 + sign * 0.2))
    half = np.maximum(plain + sign * np.nanstd(values, ddof=1) / 2, 0)
    assert np.allclose(made["half standard deviation"].draws, half)


def test_the_thesis_jura_cases(data):
    jura = csv_columns(data("samples/jura_pred.csv"))
    errors = {method: [] for method in METHODS}
    spreads, inside = [], []
    for metal, helper in (("Co", "Ni"), ("Cu", "Pb"), ("Zn", "Cr")):
        for tail, share in (("low", 0.1), ("low", 0.3), ("high", 0.1), ("high", 0.3)):
            truth = jura[metal]
            field = completed(
                xy(jura), without_tail(truth, tail, share), jura[helper], method="censored tail",
                missing_tail=tail, compare=True,
            )  # fmt: skip
            for method, pooled in field.alternatives.items():
                errors[method].append(100 * abs(pooled.mean / truth.mean() - 1))
            spreads.append(
                abs(field.alternatives["censored tail"].deviation / truth.std(ddof=1) - 1)
            )
            inside.append(held(field, truth))
    thesis = {"no correction": 12.0, "fixed percentage": 8.3, "maximum error": 4.8}
    assert {m: np.mean(errors[m]) for m in thesis} == pytest.approx(thesis, abs=1.5)
    assert np.mean(errors["censored tail"]) <= 2
    assert np.mean(spreads) <= 0.08 and np.mean(inside) >= 0.8


@pytest.mark.parametrize("tail", ["low", "high"])
@pytest.mark.parametrize("shape", ["skewed", "bimodal"])
def test_censored_tail_on_awkward_distributions(shape, tail):
    errors, inside = [], []
    for seed in range(4):
        points, scores, _, secondary, _ = deposit(seed)
        truth = np.exp(1.2 * scores) if shape == "skewed" else 6 + scores + 6 * (scores > 0)
        values = without_tail(truth, tail, 0.2)
        field = completed(points, values, secondary, method="censored tail", missing_tail=tail)
        errors.append(
            abs(field.mean.mean() - truth.mean()) / abs(np.nanmean(values) - truth.mean())
        )
        inside.append(held(field, truth))
        assert field.draws.min() >= (np.nanmax(values) if tail == "high" else 0) * (1 - 1e-9)
    assert np.mean(errors) < 0.3 and np.mean(inside) > 0.75


@pytest.mark.parametrize(("tail", "helped"), [("low", True), ("high", True), ("low", False)])
def test_the_selection_model_halves_the_bias_when_gaps_only_lean(tail, helped):
    biases = []
    for seed in range(6):
        points, scores, grades, secondary, random = deposit(seed)
        gaps = (1 if tail == "low" else -1) * scores + 0.8 * random.normal(size=500) < -0.5
        field = completed(
            points, np.where(gaps, np.nan, grades), secondary if helped else None,
            missing_tail=tail, compare=True, scenarios=15,
        )  # fmt: skip
        methods = ("no correction", "selection model", "pattern mixture")
        biases.append([field.alternatives[each].mean - grades.mean() for each in methods])
        assert field.evidence.tail == tail
    plain, selection, mixture = np.abs(np.mean(biases, axis=0))
    assert selection < plain / 2 and mixture < plain


def test_with_random_gaps_no_correction_is_unbiased_and_calibrated():
    errors, inside, tails = [], [], []
    for seed in range(10):
        points, _, grades, secondary, random = deposit(seed)
        values = np.where(random.random(500) < 0.3, np.nan, grades)
        field = completed(points, values, secondary, method="no correction")
        errors.append(field.draws.mean() / grades[field.imputed].mean() - 1)
        inside.append(held(field, grades))
        tails.append(field.evidence.tail)
    assert abs(np.mean(errors)) < 0.03 and np.mean(inside) == pytest.approx(0.9, abs=0.04)
    assert tails.count("") >= 9


@pytest.mark.parametrize("method", METHODS)
def test_several_fields_bounds_twins_and_rows_without_a_place(method):
    points, _, grades, secondary, random = deposit(1, 300)
    points[:3], points[3:6] = np.nan, points[6:9]
    texts = grades.astype(str).astype(object)
    texts[random.random(300) < 0.2], texts[:9] = "NA", None
    texts[grades < 0.5], texts[grades > 2.5], texts[10:12] = "<0.5", ">2,5", ["<0.01", ">90"]
    other = np.where(random.random(300) < 0.3, np.nan, secondary)
    runs = [
        impute(
            points, {"z": texts, "s": other}, method=method, scenarios=6, threads=t, compare=t > 1
        )
        for t in (1, 3)
    ]
    z, s = runs[0].fields["z"], runs[0].fields["s"]
    table = np.column_stack([z.scenario(number) for number in range(6)])
    assert np.isfinite(table).all() and table.min() >= 0 and np.isfinite(s.draws).all()
    assert table[texts == "<0.5"].max() <= 0.5 <= 2.5 <= table[texts == ">2,5"].min()
    assert table[10].max() <= 0.01 and table[11].min() >= 90
    assert len(np.unique(table[texts == "<0.5"])) > 20
    assert np.array_equal(z.draws, runs[1].fields["z"].draws)


def test_domains_are_imputed_apart_and_a_small_one_borrows():
    points, _, grades, _, random = deposit(0, 300)
    domains = np.array(["rich", "poor"] * 145 + ["rare"] * 9 + ["Rare"])
    values = np.where(
        random.random(300) < 0.3, np.nan, grades * np.where(domains == "rich", 1000, 1)
    )
    notes = Notes()
    field = completed(points, values, domains=domains, method="no correction", progress=notes)
    assert field.mean[domains == "poor"].max() < 20 < field.mean[domains == "rich"].min()
    assert np.isfinite(field.mean).all() and "from the whole table: 'rare'" in notes
    assert "domains differ only in case or spacing: 'Rare' and 'rare'" in notes


def test_secondaries_are_never_identifiers_depths_or_coordinates():
    points, scores, grades, secondary, random = deposit(0, 200)
    order = np.argsort(scores)
    points, grades, secondary = points[order], grades[order], secondary[order]
    follows = scores[order] + 0.1 * random.normal(size=200)
    candidates = dict.fromkeys(
        ["SampleID", "FROM", "Depth_m", "EASTING", "Au_imp", "lith"], follows
    )
    candidates.update(
        n=np.arange(200.0), u=points[:, 0] * 3, noise=random.normal(size=200), As=secondary
    )
    values = np.where(random.random(200) < 0.3, np.nan, grades + points[:, 0] / 50)
    assert choose_secondaries({"Au": values}, candidates, points) == ["As"]
