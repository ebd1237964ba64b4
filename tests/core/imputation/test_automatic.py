"""The automatic method, censored values, lengths and totals."""

import numpy as np
import pytest
from host import columns_of, point_layer, text_of
from scipy import signal, special, stats
from synthetic import Notes, csv_columns, gaussian_samples, xy

from variolith.core.errors import VariolithError
from variolith.core.imputation import METHODS, impute
from variolith.core.imputation.censoring import with_stand_ins
from variolith.core.imputation.conditional import Conditional
from variolith.core.imputation.missingness import describe_gaps
from variolith.core.imputation.result import mean_correlation, pool
from variolith.core.variogram import parse_model

HOLES, ROWS = 30, 100
POINTS = np.array([(300.0 * (h % 6), 300.0 * (h // 6), -z) for h, z in np.ndindex(HOLES, ROWS)])
MODEL = "0.2 nug + 0.8 exp(25)"


def downhole(random):
    """A draw of MODEL at POINTS, whose holes are too far apart to be correlated."""
    step = np.exp(-3 / 25)
    smooth = signal.lfilter([np.sqrt(1 - step**2)], [1, -step], random.normal(size=(HOLES, 200)))
    return np.sqrt(0.8) * smooth[:, -ROWS:].ravel() + np.sqrt(0.2) * random.normal(size=len(POINTS))


def deposit(seed, mechanism):
    """Lognormal grades, the same with gaps, and a secondary."""
    random = np.random.default_rng(seed)
    scores = downhole(random)
    secondary = 0.7 * scores + np.sqrt(0.51) * downhole(random)
    if mechanism == "runs":
        means = scores.reshape(-1, 10).mean(axis=1)
        judged = means + means.std() / 2 * random.normal(size=len(means))
        gaps = np.repeat(judged < np.quantile(judged, 0.3), 10)
        secondary[gaps] = np.nan
    elif mechanism == "cut":
        gaps = scores < -0.5
    else:
        followed = {"random": 0, "secondary": secondary, "low": scores, "high": -scores}[mechanism]
        gaps = random.random(len(scores)) < special.expit(-1.2 - 2 * followed)
    grades = np.exp(0.6 * scores)
    return grades, np.where(gaps, np.nan, grades), secondary


@pytest.mark.parametrize(
    ("mechanism", "tail", "bound"),
    [
        ("random", "", 2),
        ("secondary", "", 2),
        ("low", "low", 2),
        ("runs", "low", 6),
        ("high", "high", 6),
    ],
)
def test_the_default_finds_the_mechanism(mechanism, tail, bound):
    errors, inside = [], []
    for seed in range(3):
        truth, values, secondary = deposit(seed, mechanism)
        field = impute(POINTS, {"z": values}, {"s": secondary}, model=MODEL).fields["z"]
        errors.append(100 * abs(field.mean.mean() / truth.mean() - 1))
        held = (field.quantile(0.05) <= truth) & (truth <= field.quantile(0.95))
        inside.append(held[field.imputed].mean())
        assert field.mechanism.tail == tail
        assert field.mechanism.follows == ("s",) * (mechanism not in ("random", "runs"))
        assert field.draws.min() > 0 and field.draws.max() <= 1.25 * np.nanmax(values)
    assert np.mean(errors) <= bound and 0.85 <= np.mean(inside) <= 0.95


@pytest.mark.parametrize(
    ("mechanism", "words"),
    [
        ("random", "look random"),
        ("secondary", "follow s. Apart from that, nothing"),
        ("low", "depend on its own value, apart from s: low values"),
        ("cut", "of the scenarios every gap lies below"),
    ],
)
def test_both_algorithms_give_one_verdict(run, mechanism, words):
    _, values, secondary = deposit(0, mechanism)
    column = [None if np.isnan(value) else float(value) for value in values[:1500]]
    given = {"INPUT": point_layer(POINTS[:1500], z=column, s=secondary[:1500]), "FIELDS": ["z"]}
    verdict = run("missingdata", **given)["VERDICT"]
    report = text_of(run("impute", **given, REALIZATIONS=2, REPORT=...)["REPORT"])
    assert words in verdict and verdict in run.log and words in report
    assert ("censored tail" in verdict) == (mechanism == "cut")


def test_without_neighbours_the_doubt_is_said_and_shown():
    _, values, _ = deposit(0, "low")
    notes = Notes()
    field = impute(None, {"z": values}, progress=notes).fields["z"]
    assert "cannot show whether" in notes and not describe_gaps(None, {"z": values}).tail("z")
    assert np.ptp(np.log(field.draws).mean(axis=0)) > np.nanstd(np.log(values))


def test_gaps_are_as_continuous_as_the_core_and_have_no_step_at_their_edge():
    _, values, _ = deposit(0, "runs")
    field = impute(POINTS, {"z": values}, model=MODEL).fields["z"]
    logs = np.log([field.scenario(k).reshape(HOLES, ROWS) for k in range(30)])
    gaps = field.imputed.reshape(HOLES, ROWS).astype(int)
    steps = [np.square(np.diff(logs))[:, gaps[:, 1:] + gaps[:, :-1] == k].mean() for k in range(3)]
    assert np.sqrt(steps[1:]) == pytest.approx(np.sqrt(steps[0]), rel=0.25)


def test_a_bent_and_tightening_relation_is_kept():
    random = np.random.default_rng(0)
    first = downhole(random)
    second = np.abs(first + 1) + np.where(first > 0, 0.05, 0.5) * downhole(random)
    gaps = np.repeat(random.random(300) < 0.3, 10)
    fields = {"a": np.where(gaps, np.nan, first), "b": np.where(gaps, np.nan, second)}
    a, b = (each.draws for each in impute(POINTS, fields, model=MODEL).fields.values())
    for rows, true in ((a > 0.3, first > 0.3), (a < -0.3, first < -0.3)):
        wanted = stats.iqr((second - np.abs(first + 1))[true])
        assert stats.iqr((b - np.abs(a + 1))[rows]) == pytest.approx(wanted, rel=0.3)


@pytest.mark.parametrize("seed", range(5))
def test_the_conditional_transform_goes_there_and_back(seed):
    random = np.random.default_rng(seed)
    index = random.normal(size=(random.choice([40, 3000]), 1))
    scores = np.tanh(index) + np.exp(index / 2) * random.gamma(3, 0.2, index.shape)
    conditional = Conditional(index[:, 0], scores[:, 0])
    z = conditional.forward(index, scores, np.ones(len(index)))
    assert np.allclose(conditional.backward(index, z)[z < 4], scores[z < 4], atol=1e-6)
    assert stats.kstest(z[:, 0], "norm").pvalue > 0.01


@pytest.mark.parametrize("method", METHODS)
def test_values_spread_under_a_limit_that_many_tie_at(method):
    random = np.random.default_rng(3)
    truth = 0.009 * np.exp(0.55 * random.normal(size=600))
    texts = np.where(truth < 0.01, "<0.01", np.char.mod("%.2f", truth))
    draws = impute(random.random((600, 2)), {"te": texts}, method=method).fields["te"].draws
    assert draws.mean() == pytest.approx(truth[truth < 0.01].mean(), rel=0.2)
    assert draws.min() >= 0 and draws.max() <= 0.01 and draws.std() > 0.001


def test_a_limit_among_the_values_ranks_as_kaplan_meier_says():
    truth = np.exp(np.random.default_rng(0).normal(size=4000))
    old = (np.arange(4000) % 2 == 0) & (truth < 1)
    over = (np.arange(4000) % 3 == 0) & (truth > 3)
    values, *_ = with_stand_ins(truth[~old & ~over], np.ones(old.sum()), np.full(over.sum(), 3.0))
    assert len(values) == 4000 and stats.ks_2samp(values, truth).statistic < 0.02
    # One stray value under a limit does not draw all the others to it.
    values, *_ = with_stand_ins(
        np.append(truth[truth > 1], 0.99), np.ones(np.sum(truth < 1)), truth[:0]
    )
    assert values[values < 1].mean() == pytest.approx(truth[truth < 1].mean(), rel=0.2)


def test_censored_rows_follow_their_neighbours_under_two_limits():
    truth = np.exp(downhole(np.random.default_rng(1)))
    limits = np.where(np.arange(len(truth)) < 1500, 1.0, 0.3)
    field = impute(POINTS, {"Mo": np.where(truth < limits, -limits, truth)}, model=MODEL).fields[
        "Mo"
    ]
    hidden = truth[field.imputed]
    assert (field.draws <= limits[field.imputed, None]).all() and field.draws.min() > 0
    assert field.draws.mean() == pytest.approx(hidden.mean(), rel=0.1)
    old = field.imputed & (limits == 1)
    assert stats.spearmanr(field.mean[old], truth[old])[0] > 0.3


@pytest.mark.parametrize("method", ["automatic", "maximum error"])
def test_a_total_is_kept(method):
    random = np.random.default_rng(0)
    points, parts = random.random((200, 2)), random.dirichlet([9, 3, 2, 0.5], 200) * 100
    texts = np.where(random.random(parts.shape) < 0.2, "", parts.astype(str))
    texts[parts[:, 3] < 1, 3] = "<1"
    fields = dict(zip("abcd", texts.T))
    made = impute(points, fields, total=100, method=method, scenarios=4).fields
    tables = np.array([[each.scenario(k) for each in made.values()] for k in range(4)])
    assert np.allclose(tables.sum(axis=1), 100) and tables.min() >= 0
    assert tables[:, 3, texts[:, 3] == "<1"].max() <= 1
    with pytest.raises(VariolithError, match="sum to about 100, but `total` is 1"):
        impute(points, fields, total=1)


def test_lengths_weigh_the_means(run):
    points, scores = gaussian_samples(MODEL, 120, 0)
    grades, lengths = np.exp(scores), np.where(scores > 0, 0.5, 2.0)
    known = np.arange(120) % 4 > 0
    column = [float(grade) if kept else None for grade, kept in zip(grades, known)]
    source = point_layer(points, v=column, w=lengths, top=0 * lengths, base=lengths, bad=-lengths)
    metal = (grades * lengths)[known].sum()
    for given in ({"LENGTH_FIELD": "w"}, {}):
        made = run("impute", INPUT=source, FIELDS=["v"], **given, REALIZATIONS=3, REPORT=...)
        mean = np.average(columns_of(made["OUTPUT"])["v_imp"], weights=lengths)
        means = mean, metal / lengths[known].sum(), metal / lengths.sum()
        assert all(f">{each:.4g}<" in text_of(made["REPORT"]) for each in means)
    run.refuses("impute", "120 lengths", INPUT=source, FIELDS=["v"], LENGTH_FIELD="bad")
    made = run("decluster", POINTS=source, FIELD="v", CELL_SIZE=1e4, BY_LENGTH=True)
    assert made["MEAN"] == pytest.approx(metal / lengths[known].sum())


def test_the_interval_of_the_mean_allows_for_correlation():
    model, weights, inside = parse_model(MODEL), np.ones(len(POINTS)), []
    tables = [np.exp(0.6 * downhole(np.random.default_rng(seed))) for seed in range(300)]
    correlation = mean_correlation(POINTS, weights, tables[0], model)
    for values in tables:
        pooled = (pool(values, np.empty((0, 2)), weights, each) for each in (correlation, 0))
        inside.append([low < np.exp(0.18) < high for low, high in (p.interval for p in pooled)])
    allowed, independent = np.mean(inside, axis=0)
    assert allowed == pytest.approx(0.95, abs=0.03) and independent < 0.6


def test_walker_lake_whose_gaps_follow_v(data):
    table = csv_columns(data("samples/walker.csv"))
    for seed in range(5):
        made = impute(xy(table, "X", "Y"), {"U": table["U"]}, {"V": table["V"]}, seed=seed)
        field = made.fields["U"]
        assert field.draws.mean() == pytest.approx(249, rel=0.15)
    assert field.mechanism.follows == ("V",) and not field.mechanism.tail
