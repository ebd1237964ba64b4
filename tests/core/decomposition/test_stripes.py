"""Finding stripes, telling them from linear geology, and taking them out."""

import numpy as np
import pytest
from host import band_names, bands, columns_of, raster_file, text_of
from scipy import ndimage

from variolith import Grid, Raster, VariolithError, decompose, parse_model
from variolith.core.decomposition.stripes.frame import LineFrame
from variolith.core.examples.fields import STRIPE_KINDS, components, smooth_noise, survey_stripes
from variolith.core.surfaces import tiling

SHAPE = (160, 200)
ROWS, COLUMNS = np.indices(SHAPE)


def ground(seed=0, shape=SHAPE):
    model = parse_model("0.02 nug + 1 mat(7) + 12 mat(50)")
    return components(model, shape, np.random.default_rng(seed)).sum(axis=0)


def stripes(kind, azimuth=90, shape=SHAPE):
    return survey_stripes(kind, shape, azimuth, np.random.default_rng(1))


def removed(made):
    return made.bands.values[np.flatnonzero(made.stripes)].sum(axis=0)


def left(made, added):
    return np.nanstd(removed(made) - added) / np.nanstd(added)


def frame_of(azimuth):
    sin, cos = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
    east, south = COLUMNS - 100.2, ROWS - 80.3
    return east * cos + south * sin, east * sin - south * cos


@pytest.mark.parametrize("azimuth", [0, 90, 45, 17.3, 121])
@pytest.mark.parametrize("spacing", [7, np.inf])
def test_a_frame_interpolates_and_projects_by_the_transpose(azimuth, spacing):
    rng, frame = np.random.default_rng(0), LineFrame((23, 31), (2, 3), azimuth, spacing, 4)
    cells, bins = rng.normal(size=(23, 31)), rng.normal(size=frame.shape)
    spread = frame.add(bins, np.zeros((23, 31)))
    assert np.sum(spread * cells) == pytest.approx(np.sum(frame.project(cells) * bins))
    across = Grid(31, 23, 0, 0, 2, 3).centres(np.arange(23 * 31)) @ (
        -np.cos(np.radians(azimuth)),
        np.sin(np.radians(azimuth)),
    )
    ramp = frame.add(np.indices(frame.shape)[1] * frame.gap, np.zeros((23, 31)))
    assert np.allclose(ramp.ravel(), across - across.min())


@pytest.mark.parametrize(
    ("kind", "azimuth", "most"),
    [
        ("sine", 63, 0.05),
        ("detectors", 0, 0.08),
        ("offsets", 90, 0.6),
        ("offsets", 28, 0.6),
        ("smooth", 115, 0.6),
        ("varying", 0, 0.6),
        ("streaks", 90, 0.6),
        ("bad lines", 90, 0.22),
    ],
)
def test_every_kind_is_found_and_removed_around_holes(kind, azimuth, most):
    added = stripes(kind, azimuth)
    values = ground() + added
    values[(ROWS - 50) ** 2 + (COLUMNS - 140) ** 2 < 400] = values[120:, :30] = np.nan
    made = decompose(values)
    found = made.model.structures[made.roles.index("stripes")]
    assert abs((found.azimuth - azimuth + 90) % 180 - 90) < 0.2 and "doubtful" not in made.roles
    assert left(made, added) < most
    assert np.allclose(made.bands.values.sum(axis=0), values, equal_nan=True)


def test_a_detector_pattern_is_one_band_with_its_period_in_map_units():
    added = np.array([0, 2, -1, 0.5, -2, 1, -0.5])[ROWS % 7]
    made = decompose(ground() + added, Grid(200, 160, 0, 0, dx=20, dy=30))
    (found,) = [each for each in made.model.structures if each.role == "stripes"]
    assert found.repeats and found.wave == 210 and "period=210" in str(made.model)
    assert left(made, added) < 0.08


def test_the_fitted_model_repeats_the_run():
    values = ground() + stripes("detectors") + stripes("smooth", 30) + 9 * (COLUMNS > 90)
    made = decompose(values, trend=0)
    again = decompose(values, model=str(made.model))
    assert made.roles.count("stripes") == 2 and again.bands.names == made.bands.names
    assert np.array_equal(again.bands.values, made.bands.values)


def test_a_strong_anomaly_is_not_smeared_along_its_rows():
    rng, added = np.random.default_rng(2), stripes("offsets")
    bump = np.exp(-((ROWS - 80) ** 2 + (COLUMNS - 60) ** 2) / 300)
    values = ground() + added + 150 * bump * smooth_noise(SHAPE, 2, rng)
    made = decompose(values)
    plain = decompose(values, model=str(made.model).replace(" as stripes", ""))
    assert left(made, added) < min(0.6, left(plain, added))


def test_a_sea_gets_no_stripes():
    added, sea = stripes("offsets"), COLUMNS < 80
    made = decompose(np.where(sea, 0, ground() + 20 + added))
    assert not removed(made)[sea].any()
    assert (removed(made) - added)[~sea].std() < 0.6


def test_tiles_remove_the_same_stripes(monkeypatch):
    added = stripes("sine", 70, (300, 420))
    for name, value in (("WHOLE_CELLS", 0), ("STEP", 128), ("OVERLAP", 48)):
        monkeypatch.setattr(tiling, name, value)
    assert left(decompose(ground(shape=(300, 420)) + added), added) < 0.1


def test_a_large_raster_shows_bad_lines_and_drift_that_its_sample_does_not():
    shape = 1500, 200
    rows = np.indices(shape)[0]
    for added in (8.0 * np.isin(rows, (40, 200, 1300, 1420)), 0.2 * stripes("sine", 71, shape)):
        assert left(decompose(ground(shape=shape) + added), added) < 0.22


def linear_geology():
    for azimuth in (0, 90, 37):
        across, along = frame_of(azimuth)
        yield f"fault {azimuth}", 10.0 * (across > 0)
        yield f"dyke {azimuth}", 10.0 * (np.abs(across) < 1) * (along > 0)
        yield f"graben {azimuth}", -10.0 * (np.abs(across) < 15)
    across, along = frame_of(40)
    bends = 6 * smooth_noise(SHAPE, 14, np.random.default_rng(0))
    yield "dunes", 2 * np.sin((across + bends) * 2 * np.pi / 9)
    yield "ditches", -2.0 * (np.abs(across % 9) < 2) * (across > 30)
    yield "channel", -8 * np.exp(-((across - 12 * np.sin(along / 25)) ** 2) / 4)


@pytest.mark.parametrize("feature", [pytest.param(f, id=name) for name, f in linear_geology()])
def test_linear_geology_is_kept(feature):
    assert not any(decompose(ground() + feature).stripes)


@pytest.mark.parametrize("seed", range(8))
def test_plain_ground_has_no_lines_and_no_warning(seed):
    made = decompose(ground(seed, (50 + 20 * seed, 120)))
    assert not {"stripes", "doubtful"} & set(made.roles) and not made.diagnosis.warnings


def test_a_fault_stays_while_the_stripes_across_it_go():
    added, fault = stripes("offsets"), 10.0 * (frame_of(20)[0] > 0)
    made = decompose(ground() + added + fault)
    assert made.roles.count("stripes") == 1 and left(made, added) < 0.6


def test_doubtful_lines_are_kept_until_the_user_gives_their_azimuth(run, tmp_path):
    lines = 6.0 * np.isin(COLUMNS, (40, 130))
    values = ground() + lines
    source = raster_file(tmp_path / "lines.tif", values)
    made = run("decompose", INPUT=source, STRUCTURE_TABLE=..., REPORT=...)
    assert band_names(made["OUTPUT"])[-3].endswith("(doubtful, 0°)")
    assert "too few to tell from faults" in " ".join(run.log.warnings)
    assert "may be geology" in text_of(made["REPORT"])
    table = columns_of(made["STRUCTURE_TABLE"])
    assert table["kind"][-3] == "doubtful" and table["scale"][0] == "fine"
    assert np.allclose(
        bands(run("recompose", INPUT=made["OUTPUT"])["OUTPUT"])[0], values, atol=1e-4
    )
    assert "Kept" in " ".join(run.log.warnings)

    told = run(
        "destripe", INPUT=source, STRIPES=2, STRIPE_AZIMUTH=181, **{"recompose:Destriped": ...}
    )
    assert (bands(told["recompose:Destriped"])[0] - values + lines).std() < 0.22 * lines.std()


def test_the_user_can_say_that_there_are_none(run, tmp_path):
    source = raster_file(tmp_path / "striped.tif", ground() + stripes("offsets"))
    for more in ({}, {"MODEL": "0.02 nug + 12 mat(50) + 1 sph(1e5, 10, az=90)"}):
        names = band_names(run("decompose", INPUT=source, STRIPES=1, **more)["OUTPUT"])
        assert all("(geology" in name for name in names[:-2])
    run.refuses("decompose", r"stripes. \(STRIPE_AZIMUTH\) is empty", INPUT=source, STRIPES=2)
    given = {"STRIPES": 2, "STRIPE_AZIMUTH": 0, "MODEL": "1 nug + 1 sph(300)"}
    run.refuses("decompose", "no long, thin structure", INPUT=source, **given)
    run("decompose", INPUT=source, STRIPE_AZIMUTH=90)
    assert "is not used" in " ".join(run.log.warnings)


@pytest.mark.parametrize("kind", ["sine", "smooth"])
def test_a_given_azimuth_may_be_two_degrees_off(kind):
    added = stripes(kind, 33, (400, 400))
    assert left(decompose(ground(shape=(400, 400)) + added, stripe_azimuth=34.8), added) < 0.6


def test_a_given_azimuth_leaves_other_lines_alone():
    wanted, other = stripes("offsets", 0), stripes("smooth", 60)
    made = decompose(ground() + wanted + other, stripe_azimuth=1)
    assert made.roles.count("stripes") == 1 and left(made, wanted) < 0.6
    assert not made.diagnosis.warnings
    wrong = decompose(ground() + wanted, stripe_azimuth=90)
    assert "No clear lines" in wrong.diagnosis.warnings[0]
    with pytest.raises(VariolithError, match="too small"):
        decompose(ground()[:12], stripe_azimuth=0)


@pytest.mark.parametrize(
    "text", ["1 nug + 2 mat(900, 2, az=90, period=16) as stripes + 3 sph(40, 4) as geology"]
)
def test_periods_and_roles_are_model_text(text):
    model = parse_model(text)
    assert str(model) == text
    repeated = model.structures[0].covariance(np.array([[0, 16.0], [0, 8.0]]))
    assert repeated == pytest.approx([2, 0], abs=0.01)
    for wrong, message in (
        ("1 sph(9, wave=3, period=3)", "either"),
        ("1 sph(9) as ore", "stripes"),
    ):
        with pytest.raises(VariolithError, match=message):
            parse_model(wrong)


@pytest.mark.parametrize("name", ["jacksboro", "marsh", "pacific", "gobi", "vinschgau_dem"])
def test_clean_rasters_are_left_alone(data, name):
    values = Raster(data(f"rasters/{name}.tif")).read()[0]
    for crop in (values, values[:128, -128:], values[-150:, 40:140]):
        assert np.nanstd(removed(decompose(crop))) <= 0.02 * np.nanstd(crop)


@pytest.mark.parametrize("name", ["jacksboro", "osborne"])
def test_stripes_on_real_ground(data, name):
    raster = Raster(data(f"rasters/striped_{name}.tif"))
    clean, *striped = (raster.read(layer)[0] for layer in range(len(STRIPE_KINDS) + 1))
    errors = np.array([left(decompose(each), each - clean) for each in striped])
    assert errors[0] < 0.05 and errors[1] < 0.08 and errors.max() < 0.6
    assert np.exp(np.log(errors).mean()) < 0.22


def test_two_bad_flight_lines_go_without_touching_the_others(data):
    taken = np.abs(removed(decompose(Raster(data("rasters/osborne.tif")).read()[0]))).mean(axis=0)
    bad = np.minimum(*(abs(np.arange(len(taken)) - at) for at in (154, 326))) <= 4
    assert taken[[154, 326]].min() > 15  # They are 25 and 20 high.
    assert taken[~bad].max() < 2


def test_penobscot_loses_its_footprint_and_keeps_its_scarps(data):
    values = Raster(data("rasters/penobscot.tif")).read()[0]
    after = values - removed(decompose(values))

    def footprint(surface):
        """How much rougher it is across the columns than across the rows, averaged along each."""
        rough = (np.nan_to_num(np.diff(each, 4)) for each in (surface, surface.T))
        across, along = (np.median(np.abs(ndimage.uniform_filter1d(r, 31, axis=0))) for r in rough)
        return across - along

    drops, kept = (each[:, 8:] - each[:, :-8] for each in (values, after))
    scarps = np.abs(np.nan_to_num(drops)) > np.nanquantile(np.abs(drops), 0.98)
    assert footprint(after) < 0.22 * footprint(values)
    assert np.mean(kept[scarps] / drops[scarps]) > 0.9
