"""Core that was skipped by eye: reasons, limits, logs, check assays and wedges."""

import numpy as np
import pytest
from drilled import table_file
from host import UTM, columns_of, point_layer, text_of
from scipy import ndimage, signal, stats
from synthetic import Notes

import variolith as v
from variolith.core.imputation.check_assays import _chances
from variolith.core.imputation.runs import Stretches

HOLES, ROWS = 30, 100
POINTS = np.array([(300.0 * (h % 6), 300.0 * (h // 6), -z) for h, z in np.ndindex(HOLES, ROWS)])
BARREN = {"reason": "looked barren"}


def downhole(random):
    step = np.exp(-1 / 10)
    smooth = signal.lfilter([np.sqrt(1 - step**2)], [1, -step], random.normal(size=(HOLES, 200)))
    return np.sqrt(0.8) * smooth[:, -ROWS:] + np.sqrt(0.2) * random.normal(size=(HOLES, ROWS))


def by_eye(seed=0, blind=False):
    """Lognormal grades, and the same where the richest-looking fifth and its shoulders are kept."""
    random = np.random.default_rng(seed)
    scores = downhole(random)
    look = ndimage.uniform_filter1d(scores + 0.4 * random.normal(size=scores.shape), 3)
    assayed = ndimage.maximum_filter1d(look > np.quantile(look, 0.8), 3)
    if blind:
        assayed = (random.random((HOLES, ROWS // 10)) < 0.35).repeat(10, axis=1)
    grades = np.exp(scores).ravel()
    return grades, np.where(assayed.ravel(), grades, np.nan)


def seam(seed=0):
    """Ore with sharp contacts, assayed with two rows of waste on each side in half of the holes."""
    random = np.random.default_rng(seed)
    depth = np.abs(np.arange(ROWS) - random.integers(30, 70, (HOLES, 1)))
    ore = (depth < 10).ravel()
    grades = np.where(ore, 5.0, 0.1) * np.exp(0.5 * downhole(random).ravel())
    assayed = (depth < 10 + 2 * (np.arange(HOLES) % 2)[:, np.newaxis]).ravel()
    return grades, np.where(assayed, grades, np.nan), ore


def completed(values, **more):
    notes = Notes()
    field = v.impute(POINTS, {"z": values}, scenarios=16, progress=notes, **more).fields["z"]
    return field, notes


def with_checks(grades, values, rows, weights=1.0):
    checks = np.zeros(len(values))
    checks[rows] = weights
    return completed(np.where(checks > 0, grades, values), checks=checks)


def holds(field, truth):
    low, high = field.alternatives["automatic"].core_interval
    return low <= truth <= high


def test_long_gaps_and_their_edges_are_found_in_any_order_of_rows():
    absent, order = np.zeros((HOLES, ROWS), bool), np.random.default_rng(0).permutation(len(POINTS))
    absent[:, :7] = absent[:, 20:24] = absent[0, 50:55] = True
    long, edges = Stretches.among(POINTS[order]).long_gaps(absent.ravel()[order])
    assert set(order[edges]) == {49, 55, *(ROWS * np.arange(HOLES) + 7)}
    assert long.sum() == 7 * HOLES + 5


@pytest.mark.parametrize("seed", range(2))
def test_the_default_corrects_where_assays_fall_off_towards_the_gaps(seed):
    grades, values = by_eye(seed)
    field, notes = completed(values)
    assert field.mean.mean() == pytest.approx(grades.mean(), rel=0.15) and holds(
        field, grades.mean()
    )
    assert np.nanmean(values) > 2 * grades.mean() and "assays fall off towards them" in notes
    imputed = field.draws.mean(axis=1).sum() / field.mean.sum()
    assert field.imputed_metal == pytest.approx(imputed) and "rests on an assumption" in notes


def test_a_variogram_with_hardly_any_structure_does_not_empty_the_gaps():
    grades, values = by_eye()
    field, _ = completed(values, model="0.98 nug + 0.02 exp(50)")
    assert field.draws.mean() == pytest.approx(grades[np.isnan(values)].mean(), rel=0.5)


def test_blind_gaps_are_left_alone_and_barren_is_doubted_there():
    grades, values = by_eye(blind=True)
    field, notes = completed(values)
    assert field.mean.mean() == pytest.approx(grades.mean(), rel=0.15)
    assert "the assays cannot tell which" in notes and "said to have looked barren" not in notes
    barren, notes = completed(values, **BARREN)
    assert "said to have looked barren" in notes
    assert field.reasons["looked barren"].mean == pytest.approx(barren.mean.mean(), rel=0.1)


def test_not_for_its_grade_corrects_nothing_and_is_doubted():
    grades, values = by_eye()
    field, notes = completed(values, reason="not for its grade")
    assert field.mean.mean() > 1.3 * grades.mean() and "said not to follow its grade" in notes


def test_barren_gaps_vary_follow_the_hole_and_keep_their_ratios():
    grades, zinc, _ = seam()
    lead = 0.4 * zinc * np.exp(0.2 * np.random.default_rng(1).normal(size=len(zinc)))
    fields = v.impute(POINTS, {"zn": zinc, "pb": lead}, scenarios=16, **BARREN).fields
    gaps, zn, pb = np.isnan(zinc), fields["zn"].draws, fields["pb"].draws
    assert np.median(zn) == pytest.approx(np.median(grades[gaps]), rel=0.5) and zn.mean() < 0.75
    assert np.median(pb / zn) == pytest.approx(0.4, rel=0.2) and stats.iqr(np.log(pb / zn)) < 0.5
    down = np.where(gaps, fields["zn"].scenario(0), np.nan)
    pairs = np.isfinite(down[1:] + down[:-1])
    assert stats.spearmanr(down[1:][pairs], down[:-1][pairs])[0] > 0.5 and len(set(zn[:, 0])) > 500


def test_a_companion_is_corrected_too_but_an_unrelated_field_is_not():
    (grades, zinc), random = by_eye(), np.random.default_rng(5)
    lead, density = grades**0.8 * np.exp(0.4 * downhole(random).ravel()), 3 + downhole(random) / 5
    given = {"zn": zinc, "pb": lead + 0 * zinc, "density": density.ravel() + 0 * zinc}
    fields = v.impute(POINTS, given, scenarios=16, **BARREN).fields
    assert fields["pb"].mean.mean() == pytest.approx(lead.mean(), rel=0.15)
    assert fields["density"].draws.mean() == pytest.approx(density.mean(), abs=0.08)


@pytest.mark.parametrize("limit", [0.5, 1e-3])
def test_no_gap_passes_the_limit(limit):
    field, notes = completed(by_eye(blind=True)[1], limit=limit)
    assert 0 <= field.draws.min() < field.draws.max() <= limit and field.draws.std() > limit / 20
    assert ("under every assay" in notes) == (limit < 0.01)


@pytest.mark.parametrize("assayed", [60, 6, 0])
def test_unlogged_core_never_borrows_from_ore(assayed):
    grades, values, ore = seam()
    values[np.flatnonzero(np.isfinite(values) & ~ore)[assayed:]] = np.nan
    field, notes = completed(values, domains=np.where(ore, "ore", None))
    if assayed:
        assert field.draws.mean() == pytest.approx(grades[~ore].mean(), rel=0.6)
    else:
        assert field.draws.max() <= np.nanmin(values) and "never assayed" in notes
    assert ("stand alone" in notes) == (assayed < 30)


def test_check_assays_overrule_a_wrong_reason_as_they_grow():
    grades, values = by_eye(blind=True)
    gaps = np.random.default_rng(0).permutation(np.flatnonzero(np.isnan(values)))
    assumed, said = completed(values, **BARREN)[0].draws.mean(), []
    for count in (3, 400):
        checks = np.isin(np.arange(len(values)), gaps[:count]) * 1.0
        field, notes = completed(np.where(checks, grades, values), checks=checks, **BARREN)
        said.append((field.draws.mean() - assumed) / (grades[gaps[:count]].mean() - assumed))
        assert not field.imputed[gaps[:count]].any() and np.isfinite(field.draws).all()
    assert 0 < said[0] < 0.9 < said[1] < 1.1 and "They overrule that" in notes
    assert "rests on an assumption" not in notes


def test_two_blank_checks_do_not_empty_the_gaps():
    grades, values = by_eye(blind=True)
    field, _ = with_checks(grades * 0, values, np.flatnonzero(np.isnan(values))[[5, 900]])
    assert 0.1 < field.draws.mean() / np.nanmean(values) < 1


def test_gaps_follow_the_check_assays_beside_them():
    grades, values = by_eye(blind=True)
    rows = np.flatnonzero(np.isnan(values + 0)[:-1] & np.isnan(values[1:]))[::23]
    field, _ = with_checks(grades, values, rows)
    assert stats.spearmanr(grades[rows], field.mean[rows + 1])[0] > 0.6


def test_weights_undo_an_uneven_draw_of_checks():
    grades, values = by_eye(blind=True)
    chance = np.isnan(values) * np.where(grades > 2, 0.8, 0.1)
    rows = np.flatnonzero(np.random.default_rng(0).random(len(chance)) < chance)
    field, _ = with_checks(grades, values, rows, 1 / chance[rows])
    assert field.mean.mean() == pytest.approx(grades.mean(), rel=0.07)


def test_proposals_stand_for_all_the_gaps_and_narrow_the_mean_as_they_say():
    grades, values = by_eye(blind=True)
    made, gaps = v.impute(POINTS, {"z": values}), np.isnan(values)
    tries = [v.propose_assays(made, 50, seed=seed) for seed in range(300)]
    assert all(len(each.rows) == 50 and gaps[each.rows].all() for each in tries)
    means = [np.average(grades[each.rows], weights=each.weights) * gaps.mean() for each in tries]
    assert np.mean(means) == pytest.approx(grades[gaps].sum() / len(grades), rel=0.03)
    misses = []  # With each scenario as the truth in turn, and no help from the imputation.
    for number, each in enumerate(tries):
        truth = made.fields["z"].scenario(number % 30)
        misses.append(np.average(truth[each.rows], weights=each.weights) - truth[gaps].mean())
    assert tries[0].margins[1] == pytest.approx(1.96 * np.std(misses) * gaps.mean(), rel=0.2)
    assert _chances(np.array([90.0, 4, 4, 2]), 2) == pytest.approx([1, 0.4, 0.4, 0.2])


def nulls(values):
    return [None if np.isnan(each) else float(each) for each in values]


def test_check_assays_go_to_the_laboratory_and_back(run):
    grades, values = by_eye(blind=True)
    table = point_layer(POINTS, z=nulls(values), n=list(range(len(values))))
    made = run("proposeassays", INPUT=table, FIELD="z", COUNT=60)
    picked, weight = columns_of(made["OUTPUT"]), np.full(len(values), np.nan)
    assert made["EXPECTED_MARGIN"] < made["MARGIN"] and "should narrow that" in run.log
    rows = np.asarray(picked["n"], int)
    weight[rows], values[rows[2:]] = picked["weight"], grades[rows[2:]]
    table = point_layer(POINTS, z=nulls(values), weight=nulls(weight))
    made = run("impute", INPUT=table, FIELDS=["z"], CHECK_FIELD="weight", GAP_REASON=1, REPORT=...)
    assert made["MEAN"] == pytest.approx(grades.mean(), rel=0.2)
    assert "2 rows are marked" in run.log and "none that would help" in run.log
    assert f"{100 * made['IMPUTED_METAL']:.0f} % of all the z lies in" in text_of(made["REPORT"])


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"limit": 0.0}, "above zero"),
        ({"reason": "barren"}, "must be one of"),
        ({"checks": np.ones(len(POINTS))}, "Apart from its check assays"),
    ],
)
def test_what_cannot_be_meant_is_refused(given, words):
    with pytest.raises(v.VariolithError, match=words):
        completed(by_eye()[1], **given)


def test_other_methods_say_that_they_ignore_the_reason():
    assert "Only the automatic" in completed(by_eye()[1], method="no correction", **BARREN)[1]


def test_a_table_with_no_gaps_passes_through(run):
    table = point_layer(POINTS[:20], z=np.arange(20.0) % 7)
    made = run("impute", INPUT=table, FIELDS=["z"], REALIZATIONS=2, SCENARIOS=..., REPORT=...)
    done = columns_of(made["OUTPUT"])
    assert list(done["z_imp"]) == list(done["z"]) and len(columns_of(made["SCENARIOS"])["z"]) == 40
    assert "has no gaps" in text_of(made["REPORT"]) and made["IMPUTED_METAL"] == 0


@pytest.mark.parametrize("surveyed_from", [0, 200])
def test_a_wedge_does_not_repeat_its_parent(run, surveyed_from):
    """F is a hole of the same fan, and T a twin."""
    collars = [(name, 500_000 + 3 * (name == "T"), 5e6, 100) for name in ("AW1", "A", "F", "T")]
    surveys = [(name, 0, 90, -60) for name in ("A", "T")] + [("F", 0, 90, -50)]
    surveys += [("AW1", surveyed_from, 90, -60), ("AW1", 201, 90, -60), ("AW1", 210, 90, -50)]
    assays = [(name, 290, 300, 1.0) for name, *_ in collars]
    made = run(
        "drillholesamples",
        COLLARS=table_file(run.folder / "c.csv", "hole x y z", collars),
        SURVEYS=table_file(run.folder / "s.csv", "hole depth azimuth dip", surveys),
        INTERVALS=table_file(run.folder / "a.csv", "hole from to zn", assays),
        UNSAMPLED=True,
        CRS=UTM,
    )
    rows = columns_of(made["OUTPUT"])
    found = {
        n: np.sum(np.where(np.array(rows["hole"]) == n, rows["length"], 0)) for n, *_ in collars
    }
    assert found == pytest.approx({"AW1": 100, "A": 300, "F": 300, "T": 300}, abs=8)


def test_toms_waste_is_like_the_waste_that_was_assayed(run, data):
    tables = {"COLLARS": "collar", "SURVEYS": "survey", "INTERVALS": "assay"}
    files = {key: str(data(f"drillholes/tom_{name}.csv")) for key, name in tables.items()}
    log = [str(data("drillholes/tom_ore_log.csv"))]
    samples = run("drillholesamples", **files, LOGS=log, UNSAMPLED=True, CRS="EPSG:26909")["OUTPUT"]
    for given in ({"GAP_REASON": 1}, {"DOMAIN_FIELD": "code"}):
        made = run("impute", INPUT=samples, FIELDS=["Zn_pct"], REALIZATIONS=10, **given)
        rows = columns_of(made["OUTPUT"])
        waste = np.array([not isinstance(code, str) for code in rows["code"]])
        weights = np.array(rows["length"]) * np.array(rows["Zn_pct_flag"]) * waste
        assert 0.05 < np.average(rows["Zn_pct_imp"], weights=weights) < 0.35
