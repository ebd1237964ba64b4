"""Choosing covariates, blending in a forest, and scores that did not see the sample."""

import numpy as np
import pytest
from host import NORTH, WEST, band_names, bands, layer, point_layer, raster_file
from rasterio.transform import Affine
from scipy import special
from synthetic import Notes, smooth_field

import variolith as v
from variolith.core.covariates.screening import coefficients

GRID = v.Grid(50, 50, west=0, north=100, dx=2, dy=2)
HILLS, BROAD, NOISE = (smooth_field((50, 50), *each) for each in ((1, 0), (6, 2), (0, 3)))
STEPPED = 2 * (np.abs(HILLS) > 0.7) + BROAD + 0.3 * NOISE
CELLS = np.random.default_rng(0).permutation(2500)[:300]
POINTS, CORNER = GRID.centres(CELLS), np.array([WEST, NORTH - 100])
HERE = Affine(2, 0, WEST, 0, -2, NORTH)


def noise(count, seed=0):
    rng = np.random.default_rng(seed)
    return {f"noise {k}": rng.normal(size=(50, 50)) for k in range(count)}


def elsewhere(errors):
    return np.delete(errors, CELLS)


def test_the_ridge_is_the_one_of_greatest_marginal_likelihood():
    rng = np.random.default_rng(0)
    table = rng.normal(size=(80, 30))
    values = table @ rng.normal(0, 0.2, 30) + rng.normal(size=80)

    def loss(ridge):
        matrix = np.eye(80) + table @ table.T / ridge
        return 80 * np.log(values @ np.linalg.solve(matrix, values)) + np.linalg.slogdet(matrix)[1]

    best = min(np.geomspace(1, 1000, 200), key=loss)
    wanted = np.linalg.solve(table.T @ table + best * np.eye(30), table.T @ values)
    assert coefficients(table, values, np.ones(30, bool))[0] == pytest.approx(wanted, abs=0.02)


@pytest.mark.parametrize("method", [v.krige, v.local_distributions])
def test_a_blend_finds_what_a_drift_misses_and_stays_a_distribution(method):
    given, notes = (POINTS, STEPPED.ravel()[CELLS], GRID), Notes()
    options = {"covariates": {"hills": HILLS, **noise(3)}, "quantiles": [0.05, 0.5, 0.95]}
    plain = method(*given, **options)
    made = method(*given, **options, blend=True, limit=1.5, progress=notes)
    errors = [elsewhere(each.output()[0] - STEPPED).std() for each in (made, plain)]
    assert errors[0] < 0.85 * errors[1] and "A forest on the coordinates and 'hills'" in notes
    low, middle, high = made.quantiles
    assert 0.85 < elsewhere((low <= STEPPED) & (high >= STEPPED)).mean() < 0.98
    assert (low <= middle).all() and (middle <= high).all()
    clear = np.abs(made.exceedance - 0.5) > 1e-3
    assert np.array_equal((middle > 1.5)[clear], (made.exceedance > 0.5)[clear])
    assert made.exceedance.ravel()[CELLS] == pytest.approx(1.0 * (given[1] > 1.5))
    again = method(*given, model=made.model_text, **options, blend=True, limit=1.5, threads=1)
    np.testing.assert_allclose(again.exceedance, made.exceedance, atol=0.05)
    if method is v.krige:
        assert made.estimate.ravel()[CELLS] == pytest.approx(given[1])
        assert high.ravel()[CELLS] == pytest.approx(given[1], abs=1e-5)


def test_blended_classes_honour_the_samples_and_gain_from_a_step():
    truth = np.digitize(STEPPED, [0.3, 1.8])
    given, options = (POINTS, truth.ravel()[CELLS], GRID), {"covariates": {"hills": HILLS}}
    made, plain = (v.interpolate_classes(*given, **options, blend=b) for b in (True, False))
    indicators = truth == np.arange(3).reshape(3, 1, 1, 1)
    scores = [
        elsewhere(((e.probability - indicators) ** 2).sum(axis=0)).mean() for e in (made, plain)
    ]
    assert scores[0] < 0.85 * scores[1]
    assert made.validation.brier == pytest.approx(scores[0], rel=0.15)
    assert np.allclose(made.probability.sum(axis=0), 1) and made.probability.min() >= 0
    assert np.allclose(made.probability.reshape(3, -1)[given[1], CELLS], 1)


@pytest.mark.parametrize("blend", [False, True])
def test_noise_is_left_out_with_a_word_and_earns_no_praise(blend):
    values, gains, told = (BROAD + 0.5 * NOISE).ravel()[CELLS[:100]], [], 0
    for method, column in ((v.krige, values), (v.interpolate_classes, 1 * (values > 0))):
        more = {"validate": True, "compare": False} if method is v.krige else {}
        for seed in range(4):
            notes, given = Notes(), (POINTS[:100], column, POINTS[:1])
            known = {k: v.Covariate(e.ravel()[:100], e[0, :1]) for k, e in noise(20, seed).items()}
            made = method(*given, covariates=known, blend=blend, progress=notes, **more)
            plain, own = method(*given, **more).validation, made.validation
            gains.append(own.rms_error**2 / plain.rms_error**2 if more else own.brier / plain.brier)
            told += "No covariate helps" in notes
            assert len(made.covariates) <= 2
    assert np.mean(gains) > 0.98 and told >= 4


def test_a_given_model_keeps_every_covariate_and_says_if_they_do_harm():
    notes = Notes()
    given = POINTS[:100], (BROAD + 0.5 * NOISE).ravel()[CELLS[:100]], GRID, "0.25 nug + 1 sph(40)"
    assert len(v.krige(*given, covariates=noise(20), progress=notes).covariates) == 20
    assert "predicted better without the covariates" in notes
    with pytest.raises(v.VariolithError, match="keeps covariate 3"):
        v.krige(*given[:3], given[3] + " keeping(x3)", covariates=noise(2))


def test_overconfidence_far_from_the_samples_is_found():
    """The samples' own corner has a smooth map, but each part of it a level of its own."""
    rng = np.random.default_rng(0)
    points = rng.random((600, 2)) * 100
    values = rng.normal(size=(6, 6))[tuple((points * 0.06).astype(int).T)]
    model, notes = "0.002 nug + 4 exp(900)", Notes()
    wide = v.Grid(30, 30, west=-50, north=150, dx=7, dy=7)
    made = v.krige(points, values, wide, model, validate=True, progress=notes)
    (far,) = (each for where, each in made.validation.by_place.items() if "nearest" in where)
    assert far.fault == "understated"
    assert len(v.krige(points, values, GRID, model, validate=True).validation.by_place) == 2


def test_too_narrow_intervals_among_high_values_are_found():
    """A third has all the noise, so its 90 % intervals hold 66 %, and all together 89 %."""
    points, notes = np.random.default_rng(0).random((900, 2)) * 100, Notes()
    values = points[:, 0] + 9 * (points[:, 0] > 67) * np.random.default_rng(1).normal(size=900)
    made = v.krige(
        points, values, GRID, "27 nug + 1 sph(50)", trend=1, validate=True, progress=notes
    )
    assert made.validation.held == pytest.approx(0.89, abs=0.03)
    assert "Among the highest third of the estimates, the uncertainty is understated" in notes


def test_hundreds_of_bands_and_only_the_useful_are_read_at_the_cells(run, tmp_path, monkeypatch):
    from variolith.processing.adapters import covariates

    stack = np.array([*noise(299).values(), HILLS], "float32")
    path, read, reader = (
        raster_file(tmp_path / "s.tif", stack, transform=HERE),
        [],
        covariates.read_at_cells,
    )
    monkeypatch.setattr(covariates, "read_at_cells", lambda *a: read.append(a[2]) or reader(*a))
    truth = HILLS + 0.3 * BROAD
    samples = point_layer(POINTS + CORNER, v=truth.ravel()[CELLS])
    made = run("kriging", POINTS=samples, FIELD="v", COVARIATES=[path], REFERENCE=path, BLEND=True)
    assert (bands(made["OUTPUT"]) - truth).std() < 0.15 and 299 in read and len(read) < 5


def test_polygons_are_covariates_and_the_user_says_which_hold_classes(run, tmp_path):
    edges = np.linspace(0, 100, 21) + WEST
    box = "Polygon(({0} {2}, {1} {2}, {1} {3}, {0} {3}, {0} {2}))"
    shapes = [box.format(a, b, NORTH - 100, NORTH) for a, b in zip(edges, edges[1:])]
    unit = np.random.default_rng(0).permutation(20) + 100
    strips = layer("Polygon", shapes, id=range(20), unit=unit, rock=["a", "b"] * 10)
    strips.setName("geology")
    effect = special.ndtri((unit * 7 % 20 + 0.5) / 20)
    cells = np.flatnonzero(np.isin(np.arange(2500) % 5, [0, 1, 3, 4]))  # No centre on an edge.
    truth = effect[(GRID.centres(cells)[:, 0] // 5).astype(int)]
    values = truth + 0.5 * NOISE.ravel()[cells]
    some = np.random.default_rng(0).permutation(len(cells))[:400]
    given = {
        "POINTS": point_layer(GRID.centres(cells[some]) + CORNER, v=values[some]),
        "FIELD": "v",
        "REFERENCE": raster_file(tmp_path / "grid.tif", HILLS, transform=HERE),
        "COVARIATES": [strips],
    }
    run("kriging", **given)
    assert "'geology, unit' holds values" in run.log and "'geology, rock' holds classes" in run.log
    assert "geology, id" not in run.log
    made = run("kriging", **given, COVARIATE_FIELDS="unit", CLASS_COVARIATES="Unit")
    assert "'geology, unit' holds classes" in run.log and "rock" not in run.log
    assert np.delete(bands(made["OUTPUT"]).ravel()[cells] - truth, some).std() < 0.2
    assert band_names(made["OUTPUT"]) == ["v"]
    run.refuses("kriging", "names 'soil', but", **given, CLASS_COVARIATES="soil")
    run.refuses("kriging", "must be a polygon", **{**given, "COVARIATES": [given["POINTS"]]})
