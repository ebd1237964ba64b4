"""Direct sampling."""

import numpy as np
import pytest
from host import NORTH, WEST, band_names, bands, point_layer, raster_file, text_of, values_at
from synthetic import smooth_classes, smooth_field

from variolith.core.grid import Grid
from variolith.core.io.raster_reader import Raster
from variolith.core.mps import direct_sampling, quality
from variolith.core.mps.texture import Textures


@pytest.mark.parametrize("kind", ["values", "shapes"])
@pytest.mark.parametrize("seed", range(3))
def test_a_full_scan_finds_the_match_that_brute_force_does(kind, seed):
    random = np.random.default_rng(seed)
    image, known = random.normal(size=(30, 45)), random.normal(size=(3, 3))
    known[1, 1] = np.nan
    around = np.isfinite(known)
    weights = np.array([[0.5, 1, 0.5], [1, 0, 1], [0.5, 1, 0.5]])[around] / 6
    padded = np.pad(image, 1, constant_values=np.nan)
    windows = np.lib.stride_tricks.sliding_window_view(padded, (3, 3)).reshape(-1, 3, 3)
    errors, levels, unit = known[around] - windows[:, around], np.zeros(len(windows)), image.var()
    if kind == "shapes":
        levels = np.nan_to_num(errors) @ weights / (np.isfinite(errors) @ weights)
        unit = np.mean(np.append(image[3:] - image[:-3], image[:, 3:] - image[:, :-3]) ** 2)
    best = (np.nan_to_num(np.square(errors - levels[:, None]) / unit, nan=1) @ weights).argmin()
    made = direct_sampling(
        [image], known=[known], kinds=[kind], neighbours=8, distance=0, scanned=10**6
    )
    assert made.realizations[0][0, 0, 1, 1] == pytest.approx(
        windows[best, 1, 1] + levels[best], abs=1e-5
    )


def test_a_periodic_image_is_restored_exactly():
    image = np.tile(np.random.default_rng(0).random((5, 7)), (12, 9))
    gapped = image.copy()
    gapped[20:35, 25:40] = np.nan
    assert np.array_equal(direct_sampling([gapped], known=[gapped]).realizations[0][0, 0], image)


@pytest.mark.parametrize("shape", [(1, 110, 110), (14, 34, 34)])
def test_classes_keep_their_patterns_at_any_thread_count(shape):
    image = smooth_classes(shape, 2, 3) - 1
    runs = [direct_sampling([image], realizations=2, threads=n).realizations for n in (1, 2)]
    assert np.array_equal(*runs) and not np.array_equal(*runs[0])
    found = quality.pattern_histogram(runs[0][0][0].astype(np.uint8), 2)
    assert quality.pattern_divergence(found, quality.pattern_histogram(image, 2)) < 0.05


def test_a_complete_band_guides_the_gaps_of_another():
    guide = smooth_field((90, 90), 1, 0)
    rock = (guide > 0.3) * 5.0 + 2
    gapped = np.where(np.arange(90) < 60, rock, np.nan)
    made = direct_sampling([gapped, guide], Grid.of_shape((90, 90)), [gapped, guide])
    assert made.kinds == ["classes", "values"]
    assert np.array_equal(made.realizations[0][1, 0], guide)
    assert np.mean(made.realizations[0][0, 0, :, 60:] == rock[:, 60:]) > 0.88


@pytest.mark.parametrize("file", ["walker_exhaustive.tif", "vinschgau_dem.tif"])
def test_gaps_in_real_rasters_are_filled_without_seams(run, data, tmp_path, file):
    whole = Raster(data(f"rasters/{file}")).read_level(0).astype("float32")
    cut = np.zeros(whole.shape[1:], bool)
    cut[np.arange(len(cut)) % 40 < 5 if "walker" in file else np.s_[50:80, 100:140]] = True
    gapped = np.where(cut, np.nan, whole)
    source = raster_file(tmp_path / "gapped.tif", gapped)
    filled = bands(run("directsampling", TRAINING_IMAGE=source, INPUT=source)["OUTPUT"])
    known = np.isfinite(gapped)
    assert np.array_equal(filled[known], gapped[known]) and np.isfinite(filled).all()
    for rows in (cut[1:] != cut[:-1], cut[1:] & cut[:-1]):
        ours, true = (
            np.abs(np.diff(each, axis=1))[:, rows].mean(axis=1) for each in (filled, whole)
        )
        assert ours == pytest.approx(true, rel=0.35)


def test_samples_and_bands_through_qgis(run, tmp_path):
    classes = smooth_classes((50, 50))
    points = [[WEST + 105, NORTH - 105], [WEST + 305, NORTH - 205]]
    image = raster_file(
        tmp_path / "image.tif", [classes, classes + smooth_field((50, 50), 1, 1) / 10]
    )
    made = run(
        "directsampling",
        TRAINING_IMAGE=image,
        POINTS=point_layer(points, c=[3, 1]),
        FIELD="c",
        REALIZATIONS=2,
    )["OUTPUT"]
    assert band_names(made)[1:3] == ["realization 1: band 2", "realization 2: band 1"]
    assert (values_at(made, points)[::2] == [3, 1]).all()
    assert np.abs(bands(made)[0] - bands(made)[1]).mean() < 0.15
    one = raster_file(tmp_path / "one.tif", classes)
    assert (
        run.loaded("directsampling", TRAINING_IMAGE=one)["OUTPUT"].renderer().type() == "paletted"
    )
    run.refuses("directsampling", "has 2 bands", TRAINING_IMAGE=image, INPUT=one)
    run.refuses("directsampling", "Give a training image")
    run.refuses(
        "directsampling", "is constant", INPUT=raster_file(tmp_path / "flat.tif", np.ones((9, 9)))
    )


def test_the_report_tells_a_sound_fill_from_a_careless_one(run, tmp_path):
    holed = smooth_field((120, 120), 3, 0)
    holed[30:80, 30:80] = np.nan
    given = {"INPUT": raster_file(tmp_path / "holed.tif", holed), "REPORT": ...}
    text = text_of(run("directsampling", **given)["REPORT"])
    assert "cells resemble the ground around them" in text and "2,500 of 14,400 cells" in text
    text = text_of(run("directsampling", KIND=1, SCANNED=1, NEIGHBORS=1, **given)["REPORT"])
    assert "do not resemble the ground around them in: texture" in text
    image = raster_file(
        tmp_path / "image.tif", 1 * (smooth_field((80, 80), 3, 0) > 0).astype("uint8")
    )
    text = text_of(run("directsampling", TRAINING_IMAGE=image, REFINE=True, REPORT=...)["REPORT"])
    assert "cells resemble the training image" in text


def test_a_seam_and_a_variogram_are_measured_as_by_hand():
    known = np.tile(np.arange(120.0), (1, 120, 1))
    filled = known.copy()
    known[:, :, 60:], filled[:, :, 60:] = np.nan, filled[:, :, 60:] + 9
    known, filled = (np.vstack([each] * 2) for each in (known, filled))
    own = Textures.of("z", None, known, known, np.ones(known.shape, bool))
    own.add(filled)
    assert own.seams == [10**2 / 2]
    assert own.realizations[0].variogram[0] == pytest.approx(0.25, rel=0.02)
    assert [each.subject for each in own.findings() if each.fault] == ["Seams"]
