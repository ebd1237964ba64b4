"""The Fourier, SVD, EMD, Gabor and wavelet decompositions, and local variography."""

import sys

import numpy as np
import pytest
from host import band_names, bands, raster_file, text_of
from synthetic import smooth_field

from variolith.core.examples.fields import arcs, components
from variolith.core.filters.modes import mode_bands
from variolith.core.filters.singular import singular_bands
from variolith.core.filters.spectral import fourier_bands, gabor_bands
from variolith.core.filters.wavelets import wavelet_bands
from variolith.core.grid import Grid
from variolith.core.variogram import parse_model
from variolith.core.variography.local import local_variography

ALGORITHMS = [f"{name}decompose" for name in ("fourier", "svd", "emd", "gabor", "wavelet")]
OBLONG = Grid(210, 170, west=0, north=0, dx=10, dy=14)
SQUARE = Grid.of_shape((170, 210))


def wave(grid, wavelength, azimuth):
    """Ridges that run along the azimuth."""
    east, north = grid.centres(np.arange(grid.size)).T
    across = east * np.cos(np.radians(azimuth)) - north * np.sin(np.radians(azimuth))
    return np.sin(2 * np.pi * across / wavelength).reshape(grid.shape[1:])


def misfit(found, wanted):
    return np.std(found - wanted) / np.std(wanted)


def test_fourier_puts_each_wave_in_its_band():
    waves = [wave(OBLONG, 60, 30), wave(OBLONG, 60, 120), wave(OBLONG, 230, 75)]
    made = fourier_bands(sum(waves) + 7, OBLONG, [110, 480], first_azimuth=30).bands
    names = ["under 110, azimuth 30°", "under 110, azimuth 120°", "110 to 480, azimuth 75°"]
    for name, wanted in zip(names, waves):
        assert misfit(made[f"wavelength {name}"], wanted) < 0.17
        assert misfit(made[f"wavelength {name}"][40:-40, 40:-40], wanted[40:-40, 40:-40]) < 0.03
    assert made["mean"] == pytest.approx(7, abs=0.1)


def test_gabor_finds_and_extracts_two_waves():
    waves = [2 * wave(OBLONG, 170, 160), wave(OBLONG, 70, 50)]
    made = gabor_bands(sum(waves), OBLONG)
    assert made.wavelengths == pytest.approx([170, 70], rel=0.05)
    assert made.azimuths == pytest.approx([160, 50], abs=1.5)
    assert all(misfit(*pair) < 0.25 for pair in zip(made.bands.values, waves))
    chosen = gabor_bands(sum(waves), OBLONG, [(70, 50)]).bands
    assert misfit(chosen["remainder"], waves[0]) < 0.1


@pytest.mark.parametrize("shape", [(40, 60), (60, 40)])
def test_svd_equals_numpys(shape):
    values = smooth_field(shape, 2, 0)
    made = singular_bands(values + 3, shares=[0.6, 0.95])
    u, sigma, v = np.linalg.svd(values, full_matrices=False)
    cumulative = np.cumsum(sigma**2) / np.sum(sigma**2)
    ends = [0, np.argmax(cumulative >= 0.6) + 1, np.argmax(cumulative >= 0.95) + 1, 40]
    wanted = [(u[:, a:b] * sigma[a:b]) @ v[a:b] for a, b in zip(ends, ends[1:])]
    assert np.allclose(made.cumulative, cumulative)
    assert np.allclose(made.bands.values, [*wanted, np.full(shape, 3)])


def test_emd_takes_the_fast_wave_first():
    fast, slow = wave(SQUARE, 6, 20), 2 * wave(SQUARE, 45, 100)
    made = mode_bands(fast + slow).values
    assert misfit(made[0], fast) < 0.15 and misfit(made[1], slow) < 0.25


def test_wavelets_put_each_wave_in_its_level_and_direction():
    along_rows, along_columns = wave(SQUARE, 2.7, 90), wave(SQUARE, 11.3, 0)
    made = wavelet_bands(along_rows + along_columns, by_direction=True)
    assert misfit(made["level 1, wavelength 2 to 4, azimuth 90°"], along_rows) < 0.2
    assert misfit(made["level 3, wavelength 8 to 16, azimuth 0°"], along_columns) < 0.35


@pytest.mark.parametrize("split", [fourier_bands, wavelet_bands, mode_bands])
def test_edges_and_holes_do_not_ring(split):
    """Broad relief has nothing to give the finest band, also where it is cut off."""
    random = np.random.default_rng(0)
    relief, noise = (
        300 * smooth_field((120, 150), 14, 0) + 8 * np.arange(150),
        random.normal(0, 3, (120, 150)),
    )
    values = relief + noise
    values[40:70, 50:90] = values[100:, :30] = values[random.random(values.shape) < 0.01] = np.nan
    made = split(values, sectors=1).bands if split is fourier_bands else split(values)
    assert np.nanmax(np.abs(made.values[0])) < 2 * np.abs(noise).max()


@pytest.mark.parametrize("name", [*ALGORITHMS, "localvariography"])
@pytest.mark.parametrize(
    "file", ["vinschgau_dem.tif", "luxembourg_dem.tif", "carvalho_four_structures.grid"]
)
def test_defaults_on_real_rasters(run, data, name, file):
    source = data(f"rasters/{file}")
    source = source if file.endswith(".tif") else run("importgslib", INPUT=source)["OUTPUT"]
    made, values = run(name, INPUT=source)["OUTPUT"], bands(source)[0]
    assert (np.isnan(bands(made)) == np.isnan(values)).all()
    assert len(set(band_names(made))) == len(bands(made)) > 1
    if name in ALGORITHMS:
        total = bands(run("recompose", INPUT=made)["OUTPUT"])[0]
        assert np.nanmax(np.abs(total - values)) < 1e-5 * np.nanstd(values)


@pytest.mark.parametrize("name", [*ALGORITHMS, "localvariography"])
def test_reports_and_refusals(run, tmp_path, name):
    source = raster_file(tmp_path / "field.tif", smooth_field((40, 30), 2, 0))
    pictures = text_of(run(name, INPUT=source, REPORT=...)["REPORT"]).count("<img")
    assert pictures == (2 if name[:3] in ("fou", "svd", "gab") else 1)
    run.refuses(name, "is constant", INPUT=raster_file(tmp_path / "flat.tif", np.ones((30, 30))))
    wrong = {
        "fou": "WAVELENGTHS",
        "gab": "WAVELENGTHS",
        "svd": "ENERGY",
        "wav": "WAVELET",
        "loc": "WINDOW",
    }
    if name[:3] in wrong:
        run.refuses(name, wrong[name[:3]], INPUT=source, **{wrong[name[:3]]: "5"})


def test_wavelets_say_how_to_get_pywavelets(run, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pywt", None)
    source = raster_file(tmp_path / "field.tif", smooth_field((40, 30), 2, 0))
    run.refuses("waveletdecompose", "PyWavelets is not installed.*python3-pywt", INPUT=source)


def test_local_variography_follows_a_turning_azimuth():
    values, truth = arcs((160, 160), np.random.default_rng(0))
    found = local_variography(values, window=40).bands["azimuth"]
    assert np.ptp(truth) > 60 and np.median(np.abs((found - truth + 90) % 180 - 90)) < 4


def test_local_variography_recovers_a_stationary_model_across_north():
    model = parse_model("0.2 nug + 2 gau(12, 5, az=179)")
    values = components(model, (150, 150), np.random.default_rng(0)).sum(axis=0)
    maps = local_variography(values, Grid(150, 150, 0, 0, 10, 10), window=60).bands.values
    assert np.abs((maps[0] - 179 + 90) % 180 - 90).max() < 8
    assert np.median(maps[1:], axis=(1, 2)) == pytest.approx([120, 50, 2, 0.2], rel=0.15)


def test_single_precision_moves_the_singular_bands_by_under_a_thousandth(monkeypatch):
    from variolith.core.filters import singular

    values = 5000 + smooth_field((200, 260), 3, 0) + 0.3 * smooth_field((200, 260), 0.5, 1)
    exact = singular.singular_bands(values)
    monkeypatch.setattr(singular, "_EXACT_SIDE", 0)
    rough = singular.singular_bands(values)
    assert rough.ends == exact.ends and np.allclose(rough.bands.values.sum(axis=0), values, 0, 1e-9)
    assert 0 < np.abs(rough.bands.values - exact.bands.values).max() < 1e-3 * values.std()
