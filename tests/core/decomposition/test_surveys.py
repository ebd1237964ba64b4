"""Level errors, gains, cells of 0, whole images, and the rules that tell stripes from geology."""

import numpy as np
import pytest
from host import NORTH, UTM, WEST, band_names, bands, raster_file, text_of
from scipy import ndimage
from synthetic import Notes

import variolith as v
from variolith.core.decomposition.stripes import finding, levelling
from variolith.core.decomposition.stripes.evidence import RULES
from variolith.core.examples.fields import components, smooth_noise, survey_stripes
from variolith.core.surfaces import tiling
from variolith.core.surfaces.surface import Surface

SHAPE = 220, 240
ROWS, COLUMNS = np.indices(SHAPE)
OUT, REPORT = "recompose:Destriped", "decompose:Report"


def ground(seed=0, model="0.02 nug + 1 mat(7) + 12 mat(50)"):
    return components(v.parse_model(model), SHAPE, np.random.default_rng(seed)).sum(axis=0)


def offsets(seed=1, kind="offsets", azimuth=90):
    return survey_stripes(kind, SHAPE, azimuth, np.random.default_rng(seed))


def removed(values, **settings):
    return values - v.destripe(values, **settings).maps[0][0]


def left(error, added, cells=...):
    return np.sqrt(np.nanmean(error[cells] ** 2) / np.mean(added[cells] ** 2))


def flown(azimuth, spacing=5, seed=0):
    """Calm ground with strong anomalies, and a drifting level for each line. Also a high-pass."""
    rng, (sin, cos) = (
        np.random.default_rng(seed),
        (f(np.radians(azimuth)) for f in (np.sin, np.cos)),
    )
    across, along = (a - a.min() for a in (COLUMNS * cos + ROWS * sin, COLUMNS * sin - ROWS * cos))
    levels = rng.normal(size=(90, 1)) + 8 * ndimage.gaussian_filter1d(
        rng.normal(size=(90, 400)), 30
    )
    errors = ndimage.map_coordinates(levels, [across / spacing, along], order=1)
    anomalies = ground(seed, "4 mat(10) + 400 mat(60)") * np.exp(smooth_noise(SHAPE, 20, rng))

    def rough(values):
        return values - ndimage.gaussian_filter(values, spacing)

    return anomalies, errors * 2.5 * np.median(np.abs(rough(anomalies))), rough


@pytest.mark.parametrize(("azimuth", "spacing"), [(0, 4), (90, 5), (27, 5), (135, 7)])
def test_level_errors_go_from_beside_strong_anomalies(azimuth, spacing):
    anomalies, errors, rough = flown(azimuth, spacing)
    made = v.destripe(anomalies + errors)
    (found,), taken = made.bands[0].stripes, anomalies + errors - made.maps[0][0]
    assert found.role == "levelling" and abs((found.azimuth - azimuth + 90) % 180 - 90) < 0.5
    assert found.minor == pytest.approx(spacing, rel=0.35)
    assert left(rough(errors - taken), rough(errors)) < 0.57
    assert np.abs(taken).max() < 1.2 * np.abs(errors).max()


def test_decompose_finds_the_same_level_errors_and_its_model_repeats_them():
    values = sum(flown(0)[:2])
    made = v.decompose(values, trend=0)
    band = f"structure {len(made.model.structures)} (stripes, 0°, level errors)"
    assert np.allclose(made.bands[band], removed(values), atol=1e-3)
    assert np.array_equal(v.decompose(values, model=str(made.model)).bands[band], made.bands[band])


def test_the_smoother_and_the_likelihood_are_those_of_kriging():
    rng = np.random.default_rng(0)
    values, weights = rng.normal(size=(12, 1)), rng.uniform(0.2, 3, (12, 1))
    covariance = 2 * 0.8 ** np.abs(np.subtract.outer(np.arange(12), np.arange(12)))
    whole, means = covariance + np.diag(1 / weights[:, 0]), np.empty((12, 1))
    levelling._smooth(values, weights, 2.0, 0.8, means, np.empty((12, 1)))
    assert np.allclose(means, covariance @ np.linalg.solve(whole, values))
    due = np.linalg.slogdet(whole)[1] + values[:, 0] @ np.linalg.solve(whole, values[:, 0])
    assert levelling._deviance(values, weights, 1.0, 2.0, 0.8, np.empty((2, 1))) == pytest.approx(
        due
    )


def test_the_user_may_give_the_spacing_and_a_limit(run, tmp_path):
    anomalies, errors, _ = flown(0)
    given = {"INPUT": raster_file(tmp_path / "survey.tif", anomalies + errors), OUT: ...}
    taken = (
        anomalies + errors - bands(run("destripe", LINE_SPACING=50, STRIPE_LIMIT=0.7, **given)[OUT])
    )
    assert "lines about 50 apart" in run.log and np.abs(taken).max() == pytest.approx(0.7, abs=1e-3)
    parts = bands(run("decompose", INPUT=given["INPUT"], STRIPE_LIMIT=0.7)["OUTPUT"])
    assert np.abs(parts[-3]).max() <= 0.7001 and np.allclose(
        parts.sum(axis=0), anomalies + errors, atol=1e-3
    )
    run("destripe", LINE_SPACING=15, **given)
    assert "under two cells" in run.log and "Removed level errors" in run.log
    run.refuses("destripe", "at most 480", LINE_SPACING=900, **given)
    run.refuses("destripe", "above 0", STRIPE_LIMIT=0, **given)


@pytest.mark.parametrize(
    ("size", "kind", "azimuth"),
    [(0.02, "offsets", 0), (0.06, "offsets", 90), (0.03, "detectors", 90)],
)
def test_gains_go_from_dark_and_bright_ground_alike(size, kind, azimuth):
    water, rough = (
        smooth_noise(SHAPE, 20, np.random.default_rng(2)) < -0.3,
        ground(3, "0.02 nug + 1 exp(40)"),
    )
    scene = np.where(water, 500 * np.exp(0.05 * rough), 5000 * np.exp(0.15 * rough))
    added = size * scene * offsets(4, kind, azimuth)
    error = added - removed(scene + added)
    assert left(error, added, water) < 0.5 and left(error, added, ~water) < 0.5


def test_offsets_on_such_a_scene_stay_offsets():
    scene = np.where(smooth_noise(SHAPE, 20, np.random.default_rng(2)) < 0, 50, 500) + ground()
    assert [each.role for each in v.destripe(scene + offsets()).bands[0].stripes] == ["stripes"]


@pytest.mark.parametrize("collar", [False, True])
def test_undeclared_zeros_are_no_stripes_and_stay(collar):
    gaps = (ROWS + COLUMNS / 8) % 16 < 2 if not collar else np.abs(ROWS - COLUMNS) > 130
    notes, values = Notes(), np.where(gaps, 0, 100 + ground())
    made = v.decompose(values, progress=notes)
    assert "0 looks like no-data" in notes and not any(made.stripes)
    assert (
        np.allclose(made.bands.values.sum(axis=0), values) and not made.bands.values[:, gaps].any()
    )
    taken = removed(np.where(gaps, 0, values + offsets(azimuth=0)))
    assert (
        not taken[gaps].any() and left(taken - offsets(azimuth=0), offsets(azimuth=0), ~gaps) < 0.6
    )


def test_a_sea_at_zero_is_data():
    notes = Notes()
    v.decompose(np.maximum(ground(), 0), progress=notes)
    assert "no-data" not in notes


def test_every_band_is_kept_with_its_name_whatever_it_holds(run, tmp_path):
    from osgeo import gdal

    clean = [100 + 5 * ground(), ground(1), np.full(SHAPE, np.nan), np.full(SHAPE, 7.0)]
    added = [5 * offsets(), offsets(2), 0, 0]
    files = [
        raster_file(tmp_path / f"{k}.tif", (clean[k] + added[k]).astype(kind))
        for k, kind in enumerate(["uint8", "float64", "float32", "int16"])
    ]
    stack = gdal.BuildVRT(str(tmp_path / "all.vrt"), files, separate=True)
    for number, name in enumerate(names := ["red", "nir", "empty", "flag"], 1):
        stack.GetRasterBand(number).SetDescription(name)
    del stack
    made = run("destripe", INPUT=str(tmp_path / "all.vrt"), **{OUT: ..., REPORT: ...})
    after = bands(made[OUT])
    assert band_names(made[OUT]) == names and np.isnan(after[2]).all() and (after[3] == 7).all()
    assert all((after[k] - clean[k]).std() < 0.6 * added[k].std() for k in (0, 1))
    assert "empty: It is copied as it is" in run.log and "from 2 of 4 bands" in text_of(
        made[REPORT]
    )
    run("decompose", INPUT=str(tmp_path / "all.vrt"), BAND=2)
    assert "Band 2 of 4, 'nir'" in run.log
    run.refuses("destripe", "is empty", INPUT=files[2], **{OUT: ...})


def test_bands_share_the_azimuth_of_lines_that_are_too_few_alone():
    few = 6.0 * np.isin(COLUMNS, (40, 130))
    values = np.array([ground() + few, ground(1) + offsets(azimuth=0), ground(2)])
    shared, alone = (v.destripe(values, shared=each) for each in (True, False))
    assert [len(each.stripes) for each in shared.bands] == [1, 1, 0]
    assert [len(each.stripes) for each in alone.bands] == [0, 1, 0] and "too few" in alone.bands[
        0
    ].kept[0]
    assert np.array_equal(shared.maps[2][0], values[2])


def test_a_volume_keeps_its_levels_in_tiles_and_on_any_threads(tmp_path, monkeypatch):
    for name, value in (("WHOLE_CELLS", 0), ("STEP", 128), ("OVERLAP", 48)):
        monkeypatch.setattr(tiling, name, value)
    grid, added = (
        v.Grid(240, 220, WEST, NORTH, 10, 10, 2, -50.0, 5, UTM),
        offsets(kind="sine", azimuth=70),
    )
    clean = np.array([ground(), ground(1)])
    made = v.destripe(clean + added, grid, store=tmp_path / "out.tif")
    assert v.Raster(tmp_path / "out.tif").grid.nz == 2 and left(made.maps[0] - clean, added) < 0.1
    assert np.allclose(v.destripe(clean + added, grid, threads=1).maps[0], made.maps[0], atol=1e-5)
    assert np.allclose(made.bands[1].pictures[1], (clean + added - made.maps[0])[1], atol=1e-4)


def test_a_large_raster_gives_one_result_on_any_threads():
    values = np.pad(ground(), (0, 820), "symmetric") + np.random.default_rng(0).normal(
        size=(1040, 1)
    )
    model = "0.02 nug + 1 mat(7) + 12 mat(50) + 1 sph(1e6, 1, az=90) as stripes"
    one, two = (v.decompose(values, model=model, threads=each).bands.values for each in (1, 2))
    assert np.array_equal(one, two)


def _fractured():
    return sum(
        offsets(k, "smooth", azimuth) for k, azimuth in enumerate((15, 50, 75, 110, 140, 165))
    )


@pytest.mark.parametrize(
    ("rule", "lines"),
    list(enumerate([
        lambda: 10.0 * (COLUMNS + ROWS / 3 > 150),
        lambda: offsets(1, "smooth", 30) * (COLUMNS + 0.58 * ROWS < 150),
        lambda: ground(5, "1 sph(70, 3, az=30)"),
        _fractured,
    ])),
)  # fmt: skip
def test_each_rule_keeps_its_kind_of_geology(rule, lines):
    surface = Surface(ground() + lines(), None, v.Progress())
    found = finding.find_stripes(surface, surface.trend(0), finding.Stripes(), v.Progress())
    assert found and {each.objection for each in found} == {RULES[rule].objection}


@pytest.mark.parametrize("seed", range(3))
def test_oriented_geology_is_one_factor(seed):
    grains = f"0.3 sph(70, 3, az={20 + 50 * seed}) + 0.3 sph(60, 7, az={95 + 40 * seed})"
    text = f"0.001 nug + 0.4 sph(40) + {grains}"
    parts = components(v.parse_model(text), (160, 200), np.random.default_rng(seed))
    made, true = (v.decompose(parts.sum(axis=0), model=each) for each in (None, text))
    assert len(made.roles) == 3 and not {"stripes", "doubtful"} & set(made.roles)
    for part, due in zip(parts, true.bands.values[:3]):
        found = [
            np.corrcoef(each.ravel(), part.ravel())[0, 1] for each in (due, *made.bands.values[:3])
        ]
        assert max(found[1:]) > found[0] - 0.05


def test_the_real_survey_loses_its_corrugation_and_no_anomaly(data):
    raster = v.Raster(data("rasters/rio.tif"))
    made = v.destripe(raster)
    taken = raster.read()[0] - made.maps[0][0]
    assert [each.role for each in made.bands[0].stripes] == ["levelling"]
    assert np.nanmax(np.abs(taken)) < 0.25 * np.nanstd(raster.read())
    assert np.nanstd(np.diff(taken, axis=0)) < 0.15 * np.nanstd(np.diff(taken, axis=1))
