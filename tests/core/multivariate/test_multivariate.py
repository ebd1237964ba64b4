"""Several variables keep their histograms, their relations and their own continuity."""

import numpy as np
import pytest
from scipy import special, stats
from synthetic import Notes, csv_columns, smooth_field, xy

import variolith as v
from variolith.core.multivariate.autocorrelation import unrelating_rotation
from variolith.core.multivariate.pursuit import ProjectionPursuit
from variolith.core.reports.multivariate import multivariate_report

GRID = v.Grid.of_shape((70, 70))
CELLS = np.random.default_rng(0).choice(GRID.size, 700, replace=False)
POINTS = GRID.centres(CELLS)
A, B, C = (smooth_field((70, 70), 2, seed).ravel() for seed in range(3))
# An arch, which has no linear correlation; and a part that never exceeds its whole.
TRUTH = {"zn": np.exp(A), "fe": A * A + 0.25 * B, "oxide": np.exp(A) * special.ndtr(C)}
FIELDS = {name: each[CELLS] for name, each in TRUTH.items()}


def cells_of(made):
    return {n: np.array([each[n].ravel() for each in made.realizations]) for n in made.names}


@pytest.fixture(scope="module")
def made():
    return v.simulate_multivariate(POINTS, FIELDS, GRID, realizations=12)


@pytest.mark.parametrize("seed", range(4))
def test_the_transform_is_undone_exactly_and_leaves_gaussian_factors(seed):
    a, b, c = np.random.default_rng(seed).normal(size=(3, 2000))
    scores = special.ndtri((stats.rankdata([a, a * a + b / 4, a * c], axis=1).T - 0.5) / 2000)
    pursuit = ProjectionPursuit.fit(scores, np.ones(2000), v.Progress())
    pursuit = pursuit.turned(stats.ortho_group.rvs(3, random_state=seed))
    factors = pursuit.forward(scores)
    np.testing.assert_allclose(pursuit.backward(factors.T).T, scores, atol=1e-9)
    assert np.abs(np.corrcoef(np.hstack([factors, factors**2]).T) - np.eye(6)).max() < 0.15


def test_factors_that_share_a_structure_are_turned_apart():
    long, short = smooth_field((70, 70), 5, 0).ravel(), np.random.default_rng(0).normal(size=4900)
    mixed = np.column_stack([long + short, long - short])[CELLS] / np.sqrt(2)
    turned = mixed @ unrelating_rotation(POINTS, mixed)
    assert max(abs(np.corrcoef(each, long[CELLS])[0, 1]) for each in turned.T) > 0.99


def test_samples_histograms_and_curved_relations_are_kept(made):
    cells = cells_of(made)
    for name, true in TRUTH.items():
        assert (cells[name][:, CELLS] == FIELDS[name]).all()
        assert stats.ks_2samp(cells[name].ravel(), true).statistic < 0.05
        assert np.corrcoef(cells[name].mean(axis=0), true)[0, 1] > 0.7
    arch = stats.spearmanr(np.log(cells["zn"]).ravel() ** 2, cells["fe"].ravel())[0]
    assert arch == pytest.approx(stats.spearmanr(A * A, TRUTH["fe"])[0], abs=0.1)
    assert np.mean(cells["oxide"] > 1.1 * cells["zn"]) < 0.03


def test_the_report_shows_every_field_under_a_calm_verdict(made):
    page = multivariate_report(made)
    assert not page.verdict.doubtful and "zn and oxide" in page.html()


def test_the_result_depends_on_the_seed_alone():
    runs = [
        v.simulate_multivariate(POINTS, FIELDS, GRID, "1 sph(9)", realizations=3, **more)
        for more in ({"threads": 1}, {"threads": 3}, {"seed": 2})
    ]
    one, same, other = (cells_of(each)["fe"] for each in runs)
    assert np.array_equal(one, same) and not np.array_equal(one, other)


def test_constant_identical_and_reversed_fields_and_spikes():
    zn, notes = np.maximum(FIELDS["zn"], 0.7), Notes()
    fields = {"zn": zn, "copy": zn, "density": np.full(700, 2.7), "rest": 100 - FIELDS["fe"]}
    fields["fe"] = FIELDS["fe"]
    cells = cells_of(v.simulate_multivariate(POINTS, fields, GRID, realizations=4, progress=notes))
    np.testing.assert_allclose(cells["zn"], cells["copy"], rtol=1e-6)
    np.testing.assert_allclose(cells["fe"] + cells["rest"], 100, atol=1e-6)
    np.testing.assert_allclose(cells["density"], 2.7)
    assert "'density' is constant" in notes
    assert np.mean(cells["zn"] == 0.7) == pytest.approx(np.mean(TRUTH["zn"] <= 0.7), abs=0.05)


def test_a_density_that_was_seldom_measured_loses_no_assay():
    density = 2.7 + 0.3 * A[CELLS] + 0.05 * B[CELLS]
    density[100:], notes = np.nan, Notes()
    fields = {"zn": FIELDS["zn"], "density": density}
    cells = cells_of(v.simulate_multivariate(POINTS, fields, GRID, realizations=4, progress=notes))
    assert "'density' at 600" in notes and (cells["zn"][:, CELLS] == FIELDS["zn"]).all()
    assert stats.spearmanr(cells["zn"].ravel(), cells["density"].ravel())[0] > 0.9
    density[10:] = np.nan
    with pytest.raises(v.VariolithError, match="'density'"):
        v.simulate_multivariate(POINTS, fields, GRID)


def test_each_domain_has_its_own_relation_and_scenarios_take_turns():
    east, sides = POINTS[:, 0] > 35, (GRID.centres(np.arange(GRID.size))[:, 0] > 35).reshape(70, 70)
    other = np.where(east, 10 + A[CELLS], -A[CELLS]) + 0.2 * B[CELLS]
    fields = {"a": np.column_stack([A[CELLS], A[CELLS] + 100]), "b": other}
    domains = v.Domains(v.Legend.of([0, 1]), east, [sides * 1])
    cells = cells_of(v.simulate_multivariate(POINTS, fields, GRID, domains=domains, realizations=3))
    assert np.round(cells["a"].mean(axis=1), -2).tolist() == [0, 100, 0]
    for side, sign in ((sides.ravel(), 1), (~sides.ravel(), -1)):
        assert sign * np.corrcoef(cells["a"][0, side], cells["b"][0, side])[0, 1] > 0.9


def test_top_cuts_and_bad_fields():
    made = v.simulate_multivariate(POINTS, FIELDS, GRID, "1 sph(9)", caps={"zn": 3})
    assert cells_of(made)["zn"].max() == 3
    for fields, more, message in (
        ({}, {}, "Choose the fields"),
        ({"zn": FIELDS["zn"][:9]}, {}, "a row for each"),
        ({"rock": ["sand"] * 700}, {}, "numbers"),
        (FIELDS, {"caps": {"pb": 1}}, "pb"),
    ):
        with pytest.raises(v.VariolithError, match=message):
            v.simulate_multivariate(POINTS, fields, GRID, **more)


def test_walker_lake_keeps_its_scatter_plot(data):
    truth = v.Raster(data("rasters/walker_exhaustive.tif"))
    points = xy(csv_columns(data("samples/walker.csv")), "X", "Y")
    u, own = (truth.read(k).ravel() for k in (0, 1))
    sampled = {"U": u[truth.grid.locate(points)], "V": own[truth.grid.locate(points)]}
    cells = cells_of(v.simulate_multivariate(points, sampled, truth.grid, realizations=8))
    assert [cells["U"].mean(), cells["V"].mean()] == pytest.approx([u.mean(), own.mean()], rel=0.08)
    found = stats.spearmanr(cells["U"].ravel(), cells["V"].ravel())[0]
    assert found == pytest.approx(stats.spearmanr(u, own)[0], abs=0.08)
