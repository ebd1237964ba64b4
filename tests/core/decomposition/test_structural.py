"""Structural decomposition."""

import numpy as np
import pytest
from host import band_names, bands, columns_of, raster_file, text_of
from scipy import fft, linalg
from synthetic import Notes

from variolith.core.decomposition import factorial
from variolith.core.decomposition.ensemble_fit import EnsembleSettings, dbscan
from variolith.core.decomposition.innovations import Innovations
from variolith.core.decomposition.optimisers import OPTIMISERS
from variolith.core.decomposition.structural import decompose
from variolith.core.errors import VariolithError
from variolith.core.examples.fields import components
from variolith.core.grid import Grid
from variolith.core.io.raster_reader import Raster
from variolith.core.surfaces import tiling
from variolith.core.variogram import parse_model
from variolith.core.variography.periodogram import Periodogram
from variolith.core.variography.terms import Term
from variolith.core.variography.variogram_map import variogram_map

STRIPED = "0.05 nug + 0.5 sph(25) + 0.3 sph(1e5, 2, az=110)"


def drawn(model, shape=(100, 100), seed=0):
    return components(parse_model(model), shape, np.random.default_rng(seed))


def correlation(first, second):
    return np.corrcoef(first.ravel(), second.ravel())[0, 1]


def stripes_of(result):
    return [s for s, striped in zip(result.model.structures, result.stripes) if striped]


def apart(first, second):
    return abs((first - second + 90) % 180 - 90)


@pytest.mark.parametrize(("shape", "lag"), [((13, 17), 99), ((1100, 9), 3)])
def test_the_variogram_map_equals_counting_pairs(shape, lag):
    random = np.random.default_rng(0)
    values = np.where(random.random(shape) < 0.2, np.nan, 1e6 + random.normal(size=shape))
    made = variogram_map(values, max_lag=lag)
    reach = np.array(made.gamma.shape) // 2
    padded = np.pad(values, [(r, r) for r in reach], constant_values=np.nan)
    for row, column in np.ndindex(made.gamma.shape):
        squares = (padded[row : row + shape[0], column : column + shape[1]] - values) ** 2
        squares = squares[np.isfinite(squares)]
        assert made.pairs[row, column] == len(squares)
        wanted = squares.mean() / 2 if len(squares) else np.nan
        assert made.gamma[row, column] == pytest.approx(wanted, abs=1e-7, nan_ok=True)


@pytest.mark.parametrize(
    "text",
    [
        "0.1 nug + 1 sph(14, 5, az=30) + 0.5 exp(40) + 0.4 gau(6) + 0.2 cub(9) + 1 mat(3)",
        "0.25 sph(20) + 0.25 sph(10000, 1, az=135) + 0.3 sph(500, az=20, wave=7)",
        "0.01 nug + 1 exp(30) + 0.3 mat(200, 2, az=90, period=5)",
        "2 nug + 1 sph(30)",
    ],
)
def test_factors_equal_a_dense_solve(text):
    model, grid = parse_model(text), Grid(23, 19, west=0, north=0, dx=1.5, dy=1)
    values = drawn(STRIPED, (19, 23)).sum(axis=0) + 5
    values[3:7, 5:9] = values[0, 0] = np.nan
    known = np.isfinite(values)
    centres = grid.centres(np.flatnonzero(known))
    lags = centres[:, None] - centres
    weights = np.linalg.solve(model.covariance(lags), values[known] - values[known].mean())
    wanted = [each.covariance(lags) @ weights for each in model.structures]

    made = decompose(values, grid, model).bands.values

    assert np.abs(made[:-1, known] - [*wanted, model.nugget * weights]).max() < 1e-7
    assert np.isnan(made[:, ~known]).all() and np.allclose(made[-1, known], values[known].mean())


@pytest.mark.parametrize("shape", ["sph", "exp", "gau", "mat"])
@pytest.mark.parametrize("count", [2, 4])
def test_a_terms_derivatives_equal_differences(shape, count):
    x, east, north = np.array([0.3, 2.5, 1.7, 0.6])[:count], np.arange(-9.0, 9), np.arange(7.0)
    term = Term(shape, x)
    table = term.tabulate(east, north, True)
    assert np.allclose(table[0], term.structure().covariance(np.dstack(np.meshgrid(east, north))))
    for slope, step in zip(table, 1e-6 * np.eye(count)):
        up, down = (Term(shape, at).tabulate(east, north, False)[0] for at in (x + step, x - step))
        assert np.allclose(slope, (up - down) / 2e-6, atol=1e-6)


def test_the_expected_periodogram_is_exact_with_holes():
    """Over the columns of a covariance's root, the periodograms sum to their expectation."""
    term, shape, cell = Term.of("exp", 9, 3, azimuth=0.5), (10, 9), (1.3, 0.8)
    centres = Grid(9, 10, 0, 0, *cell).centres(np.arange(90))
    root = np.linalg.cholesky(term.structure().covariance(centres[:, None] - centres))
    windows = root.T.reshape(-1, *shape)
    windows[:, 4, 2:5] = np.nan
    view = Periodogram.of(list(windows), cell, 1.0)
    assert np.allclose(view.expected(term.tabulate(*view.lags(), False))[0], 90 * view.power)


@pytest.mark.parametrize("seed", range(10))
def test_white_noise_yields_no_structure(seed):
    noise = np.random.default_rng(seed).normal(5, 3, (60 + 25 * seed, 100))
    made = decompose(noise)
    assert made.bands.names == ["nugget", "mean"]
    assert made.model.nugget == pytest.approx(9, rel=0.08)


def test_automatic_factors_are_nearly_as_good_as_the_true_models():
    automatic, ideal = [], []
    for seed in range(10):
        first = np.random.default_rng(seed).uniform(0, 180)
        stripes = f"0.25 sph(1e4, 1.5, az={first}) + 0.25 sph(1e4, 5, az={first + 50 + 8 * seed})"
        text = f"0.03 nug + 0.5 sph(30) + {stripes}"
        truth = drawn(text, (80, 80), seed)
        for scores, model in ((automatic, None), (ideal, text)):
            factors = decompose(truth.sum(axis=0), model=model).bands.values[:-2]
            scores.append([max(correlation(f, part) for f in factors) for part in truth[:-1]])
    assert (np.median(automatic, axis=0) > np.median(ideal, axis=0) - 0.05).all()


def test_non_square_cells_holes_and_a_trend():
    truth = drawn(STRIPED, (200, 100))[:, ::2]
    values = truth.sum(axis=0) + np.arange(100) / 10
    values[30:50, 40:70] = np.nan
    values[np.random.default_rng(0).random(values.shape) < 0.05] = np.nan
    made = decompose(values, Grid(100, 100, 0, 0, dx=30, dy=60))
    (found,) = stripes_of(made)
    known = np.isfinite(values)
    assert apart(found.azimuth, 110) < 0.5 and made.trend.degree == 1
    assert correlation(made.bands["structure 2 (stripes, 110°)"][known], truth[1][known]) > 0.85


def test_a_given_number_of_structures():
    for count in (1, 3):
        made = decompose(drawn(STRIPED, (50, 50)).sum(axis=0), structures=count)
        assert len(made.model.structures) == count


def test_tiles_leave_no_seam(monkeypatch):
    values = drawn(STRIPED, (300, 420)).sum(axis=0)
    values[100:140, 150:200] = np.nan
    whole = decompose(values, model=STRIPED).bands.values
    for name, value in (("WHOLE_CELLS", 0), ("STEP", 128), ("OVERLAP", 48)):
        monkeypatch.setattr(tiling, name, value)
    tiled = decompose(values, model=STRIPED, threads=3).bands.values
    assert np.array_equal(tiled, decompose(values, model=STRIPED, threads=1).bands.values, True)
    assert np.allclose(tiled.sum(axis=0), values, equal_nan=True)
    error = (tiled - whole)[0]
    assert np.nanstd(error) < 0.25 * np.nanstd(whole[0])
    for axis in (0, 1):
        jumps = np.sqrt(np.nanmean(np.diff(error, axis=axis) ** 2, axis=1 - axis))
        assert jumps.max() < 2 * np.median(jumps)


@pytest.mark.parametrize("missing", [0, 0.3])
def test_the_sparse_inverse_is_symmetric_and_near_the_dense_one(missing):
    model, cell = parse_model("0.01 nug + 1 mat(6) + 30 mat(60, 30, az=40)"), (1.5, 1)
    known = np.random.default_rng(0).random((21, 18)) >= missing
    known[5:9, 3:12] = False
    centres = Grid(18, 21, 0, 0, *cell).centres(np.flatnonzero(known))
    sparse, units = Innovations(known, cell, model, float), np.eye(known.size)[known.ravel()]
    made = np.array([sparse.precision(u.reshape(21, 18), np.zeros((21, 18))) for u in units])
    assert not made[:, ~known].any() and np.allclose(made[:, known], made[:, known].T)
    root = np.linalg.cholesky(model.covariance(centres[:, None] - centres))
    ratios = linalg.eigvalsh(root.T @ made[:, known] @ root)
    assert ratios.max() / ratios.min() < 9  # Conjugate gradients then halve the error each step.


def power_law(shape, exponent, seed=0):
    """Terrain whose variogram rises as distance to this exponent."""
    big = 2 * max(shape)
    radius = np.hypot(fft.fftfreq(big)[:, None], fft.rfftfreq(big)) + 1e-9
    noise = fft.rfft2(np.random.default_rng(seed).normal(size=(big, big)))
    noise[0, 0] = 0
    return fft.irfft2(noise * radius ** (-1 - exponent / 2))[: shape[0], : shape[1]]


def assert_sound(made, values):
    known = np.isfinite(values)
    parts, spread = made.bands.values[:, known], values[known].std()
    assert made.converged and np.abs(parts.sum(axis=0) - values[known]).max() < 1e-6 * spread
    assert parts.std(axis=1).max() < 1.5 * spread
    geology = [each for each in made.model.structures if each.role not in ("stripes", "doubtful")]
    assert max(each.sill for each in geology) <= 1.501 * spread**2
    assert max(each.major for each in geology) <= 1.001 * max(values.shape)


@pytest.mark.parametrize(("shape", "exponent"), [((300, 260), 1), ((620, 600), 1.6)])
def test_a_power_law_comes_out_as_a_few_distinct_named_scales(shape, exponent):
    values = power_law(shape, exponent)
    values[40:90, 100:220] = np.nan
    made = decompose(values)
    assert_sound(made, values)
    scales = made.bands.values[:-2, np.isfinite(values)]
    assert 2 <= len(scales) <= 4 and made.bands.names[0] == "structure 1 (geology, fine)"
    assert np.triu(np.corrcoef(scales), 1).max() < 0.8
    assert scales.std(axis=1).min() > 0.005 * np.nanstd(values)
    (note,) = made.diagnosis.notes
    assert float(note.split("^")[1][:3]) == pytest.approx(exponent, abs=0.25)


@pytest.mark.parametrize("name", ["jacksboro", "marsh", "pacific", "gobi", "osborne", "penobscot"])
def test_real_rasters_give_sound_bands(data, name):
    values = Raster(data(f"rasters/{name}.tif")).read()[0]
    for crop in (values, values[100:220, 90:290]):
        assert_sound(decompose(crop), crop)


def test_large_grids_stop_close_to_the_exact_factors(monkeypatch):
    values, text = power_law((600, 600), 1.6), "0.1 nug + 100 mat(6) + 3e4 mat(60) + 1e6 mat(500)"
    quick = decompose(values, model=text).bands.values[:-1]
    monkeypatch.setattr(factorial, "ACCEPTABLE_ERROR", 1e-7)
    monkeypatch.setattr(factorial, "_PLAIN", 1e3)
    exact = decompose(values, model=text).bands.values[:-1]
    assert ((quick - exact).std(axis=(1, 2)) < 0.03 * exact.std(axis=(1, 2))).all()


def test_a_model_that_cannot_be_solved_gets_a_nugget():
    notes, values = Notes(), power_law((90, 90), 1)
    made = decompose(values, model="1 gau(15) + 3 gau(80)", progress=notes)
    assert not made.converged and made.model.nugget > 0 and "did not converge" in notes
    assert made.bands.values.std(axis=(1, 2)).max() < 1.5 * values.std()
    again = decompose(values, model=str(made.model))
    assert again.converged and np.allclose(again.bands.values, made.bands.values)


def test_bands_that_failed_are_never_written(monkeypatch, run, tmp_path):
    monkeypatch.setattr(factorial, "MOST_ITERATIONS", 1)
    values, output = drawn(STRIPED).sum(axis=0), tmp_path / "factors.tif"
    with pytest.raises(VariolithError, match="did not converge"):
        decompose(values, model=STRIPED)
    source = raster_file(tmp_path / "in.tif", values)
    run.refuses("decompose", "did not converge", INPUT=source, MODEL=STRIPED, OUTPUT=str(output))
    assert not output.exists()


def test_fourier_factors_have_the_rasters_phases_and_the_models_variance():
    values = drawn(STRIPED).sum(axis=0)
    made = decompose(values, model=STRIPED, fourier_factors=True).bands.values
    assert made[1].var() == pytest.approx(0.3, rel=0.05) and np.allclose(made.sum(axis=0), values)
    assert np.allclose(np.angle(np.fft.rfft2(made[0]) / np.fft.rfft2(values))[1:], 0, atol=1e-6)


@pytest.mark.parametrize("name", OPTIMISERS)
def test_each_optimiser_escapes_local_minima(name):
    def rugged(x):
        return ((x - 0.3) ** 2 + 0.01 * (1 - np.cos(30 * (x - 0.3)))).sum(axis=1)

    assert OPTIMISERS[name](rugged, 4, np.random.default_rng(0)) == pytest.approx(0.3, abs=0.05)


def test_dbscan():
    places = np.array([[0, 0], [0, 1], [1, 0], [2, 0], [9, 9], [5, 5], [5, 6], [6, 5]])
    assert dbscan(places, 1.5, 3).tolist() == [0, 0, 0, 0, -1, 1, 1, 1]


@pytest.mark.parametrize("objective", ["fim", "varfit"])
def test_the_ensemble_averages_azimuths_across_north(objective):
    values = drawn("0.5 sph(20) + 0.5 sph(1e4, 2, az=0)", (48, 48)).sum(axis=0)
    runs = [
        decompose(values, structures=2, ensemble=EnsembleSettings(12, objective), threads=threads)
        for threads in (1, 3)
    ]
    thinnest = min(runs[0].model.structures, key=lambda each: each.minor / each.major)
    assert apart(thinnest.azimuth, 0) < 5 and runs[0].model == runs[1].model


@pytest.mark.parametrize(("settings", "tolerance"), [({}, 2), ({"FIT": 1, "RUNS": 40}, 5)])
def test_the_thesis_map(run, data, settings, tolerance):
    source = run("importgslib", INPUT=data("rasters/carvalho_four_structures.grid"))["OUTPUT"]
    made = run("decompose", INPUT=source, REPORT=..., **settings)
    long = [s for s in parse_model(made["FITTED_MODEL"]).structures if s.major > 2.5 * s.minor]
    assert sorted(s.azimuth for s in long) == pytest.approx([45, 135], abs=tolerance)
    if not settings:
        assert sum("(stripes" in name for name in band_names(made["OUTPUT"])) == 2
    report = text_of(made["REPORT"])
    assert "weakly determined" in report and ("Parameter cloud" in report) == bool(settings)


def test_destriping_an_elevation_model_in_two_steps(run, data, tmp_path):
    clean = Raster(data("rasters/vinschgau_dem.tif")).read()[0]
    rows, columns = np.indices(clean.shape)
    stripes = 30 * np.sin(2 * np.pi * (columns * np.cos(0.5) + rows * np.sin(0.5)) / 6)
    factors = run("decompose", INPUT=raster_file(tmp_path / "striped.tif", clean + stripes))
    error = bands(run("recompose", INPUT=factors["OUTPUT"])["OUTPUT"])[0] - clean
    rim = np.pad(np.zeros(np.subtract(clean.shape, 10), bool), 5, constant_values=True)
    assert np.sqrt(np.nanmean(error**2)) < 0.2 * stripes.std()
    assert np.sqrt(np.nanmean(error[rim] ** 2)) < 0.2 * stripes.std()


def test_an_elevation_model_in_degrees_with_no_data(run, data):
    source = data("rasters/luxembourg_dem.tif")
    made = run("decompose", INPUT=source, STRUCTURE_TABLE=..., REPORT=...)
    values, factors = bands(source)[0], bands(made["OUTPUT"])
    assert (np.isnan(factors) == np.isnan(values)).all()
    assert np.nanmax(np.abs(factors.sum(axis=0) - values)) < 1e-5 * np.nanstd(values)
    table = columns_of(made["STRUCTURE_TABLE"])
    assert set(table["kind"]) == {"geology", "nugget", "mean"} and table["major"][0] > 500
    assert "lengths are in metres" in run.log and not run.log.warnings


def test_large_values_still_sum_to_the_input_and_bands_can_be_chosen(run, tmp_path):
    values = drawn(STRIPED, (40, 50)).sum(axis=0) + 5e4
    source = raster_file(tmp_path / "field.tif", [0 * values, values])
    made = run("decompose", INPUT=source, BAND=2, MODEL=STRIPED)["OUTPUT"]
    names = ["structure 1 (geology)", "structure 2 (stripes, 110°)", "nugget", "mean"]
    assert band_names(made) == names and Raster(made).tags.provenance["model"]
    assert np.abs(bands(made).sum(axis=0) - values).max() < 1e-5 * values.std()
    for chosen in ([1, 4], "4,1", ["1", "4"]):
        total = bands(run("recompose", INPUT=made, BANDS=chosen)["OUTPUT"])[0]
        assert np.array_equal(total, bands(made)[[0, 3]].sum(axis=0))
    run.refuses("recompose", "bands are 1 to 4", INPUT=made, BANDS=[5])


def test_the_variogram_map_has_lags_for_coordinates(run, tmp_path):
    source = raster_file(tmp_path / "ramp.tif", np.tile(np.arange(20.0), (12, 1)))
    made = Raster(run("variogrammap", INPUT=source)["OUTPUT"])
    assert made.grid.bounds == (-105, -65, 105, 65)
    assert made.read().ravel()[made.grid.locate(np.array([[30, 20]]))] == pytest.approx(4.5)


@pytest.mark.parametrize("name", ["decompose", "variogrammap"])
def test_hopeless_rasters_get_a_clear_message(run, tmp_path, name):
    for message, values in [
        ("is constant", np.ones((30, 30))),
        ("is empty", np.full((30, 30), np.nan)),
        ("too small", np.eye(4)),
    ]:
        run.refuses(name, message, INPUT=raster_file(tmp_path / f"{message}.tif", values))
