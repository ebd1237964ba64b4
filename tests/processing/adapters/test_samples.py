"""Outliers, survey lines, clusters, surfaces, strays, the globe's seams, contours and polygons."""

import numpy as np
import pytest
import rasterio
from host import NORTH, WEST, bands, layer, point_layer, raster_file, text_of, values_at
from qgis.core import QgsProcessingFeatureSourceDefinition, QgsProject, QgsVectorLayer
from scipy import ndimage
from synthetic import Notes, gaussian_samples, smooth_field

from variolith import Grid, Neighbourhood, fit_variogram, krige, parse_model, write_points
from variolith.core.space.layout import Layout
from variolith.core.space.region import lie_on_a_surface, strays

POINTS, VALUES = gaussian_samples("0.02 nug + 1 exp(40)", 120, 0)
DEGREES = "EPSG:4326"


def bounds_of(made):
    with rasterio.open(made["OUTPUT"]) as raster:
        return raster.bounds


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("wild", [3000, 300, -999])
def test_an_outlier_is_named_and_steers_nothing(seed, wild):
    points, scores = gaussian_samples("0.02 nug + 1 exp(40)", 120, seed)
    values, notes, clean = 30 + 6 * scores, Notes(), Notes()
    without = fit_variogram(points, values, progress=clean).model
    values[7] = wild
    made = krige(points, values, points[7:8], ids=np.arange(120), progress=notes)
    assert f"outlier: {wild} (row 7," in notes and "outlier" not in clean
    assert made.fit.model.dominant.major < 1.01 * made.fit.model.dominant.minor
    lags = [[5.0, 5.0], [10.0, -10.0]]
    assert made.fit.model.variogram(lags) == pytest.approx(without.variogram(lags), rel=0.35)
    assert made.estimate[0] == pytest.approx(wild)


def test_outliers_do_not_hide_each_other_and_reach_the_report(run):
    values = 30 + VALUES
    values[[0, 1]] = 3000, 2000
    assert np.linalg.norm(POINTS[0] - POINTS[1]) > 25
    for name in ("kriging", "variogram"):
        made = run(name, POINTS=point_layer(POINTS, v=values), FIELD="v", REPORT=...)
        assert "3000 (row 1," in text_of(made["REPORT"]) and "2000 (row 2," in run.log
        assert parse_model(made["FITTED_MODEL"]).sill < 5


def test_a_step_between_contours_is_no_outlier():
    points = np.random.default_rng(0).random((2000, 2)) * 100
    values, notes = 10 * np.floor(points[:, 0] / 25), Notes()
    values[np.abs(points - 60).sum(axis=1).argmin()] += 10
    fit_variogram(points, values, progress=notes)
    assert "outlier" not in notes


def survey(seed, azimuth):
    """Ten lines 20 cells apart over a map of two scales, sampled every half cell."""
    truth = 3 * smooth_field((200, 200), 14, seed) + smooth_field((200, 200), 3, seed + 9)
    across, along = np.meshgrid(np.arange(-150, 150, 20.0), np.arange(-150, 150, 0.5))
    sin, cos = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
    points = 100 + np.column_stack([across.ravel(), along.ravel()]) @ [[cos, -sin], [sin, cos]]
    inside = ((points > 0) & (points < 200)).all(axis=1)
    points, random = points[inside], np.random.default_rng(seed)
    values = ndimage.map_coordinates(
        truth, [199.5 - points[:, 1], points[:, 0] - 0.5], mode="nearest"
    )
    values += random.normal(0, 0.1, len(points))
    return points + random.normal(0, 0.05, points.shape), values, truth, across.ravel()[inside]


@pytest.mark.parametrize(("seed", "azimuth"), [(0, 90), (1, 0), (2, 35)])
def test_survey_lines_leave_no_terraces(seed, azimuth):
    points, values, truth, _ = survey(seed, azimuth)
    made = krige(points, values, Grid.of_shape((200, 200)))
    nearest = krige(points, values, made.targets, made.fit.model, neighbourhood=Neighbourhood(24))

    def steepest(surface):
        return np.quantile(np.hypot(*np.gradient(surface)), 0.995)

    assert steepest(made.estimate[0]) < steepest(truth) < steepest(nearest.estimate[0])
    assert (made.estimate - truth).std() < 0.95 * (nearest.estimate - truth).std()


def test_validation_leaves_out_whole_lines(run):
    points, values, _, line = survey(0, 90)
    checked = krige(points, values, points[:1], "0.01 nug + 9 exp(90)", validate=True).validation
    held = line == 10
    others = Neighbourhood(gap=Layout(points).gap)
    wanted = krige(
        points[~held], values[~held], points[held], "0.01 nug + 9 exp(90)", neighbourhood=others
    )
    assert checked.grouped and checked.estimate[held] == pytest.approx(wanted.estimate)
    for name in ("kriging", "localdistributions"):
        made = run(name, POINTS=point_layer(points, v=values), FIELD="v", CELL_SIZE=9, REPORT=...)
        assert "Validation by whole groups" in text_of(made["REPORT"])


@pytest.mark.parametrize("seed", range(3))
def test_holes_and_clusters_are_kept_whole_and_even_samples_are_not_grouped(seed):
    random = np.random.default_rng(seed)
    centres = np.indices((4, 4)).reshape(2, -1).T * 60 + random.normal(0, 6, (16, 2))
    group = np.arange(16 * 40) // 40
    down = np.arange(16 * 40) % 40 * 2.0
    holes = np.column_stack([centres[group], -down]) + np.outer(down, [0.5, 0, 0])
    for points in (holes, centres[group] + random.normal(0, 1.5, (640, 2))):
        folds = Layout(points).folds
        assert len(set(zip(group, folds))) == len(set(folds)) == 16
    for points in (random.random((300, 2)), random.random((300, 3)), centres[:, :1] * [1, 2]):
        assert Layout(points).folds is None and not Layout(points).settled(None).gap


def test_crossing_lines_are_left_out_in_blocks():
    points = np.vstack([survey(0, azimuth)[0] for azimuth in (0, 90)])
    assert np.bincount(Layout(points).folds).max() < 0.15 * len(points)


@pytest.mark.parametrize("seed", range(3))
def test_ground_is_told_from_drillholes(seed):
    random = np.random.default_rng(seed)
    plan = random.random((400, 2)) * 1000
    hills = 90 * np.sin(plan[:, 0] / 150) + 60 * np.cos(plan[:, 1] / 110)
    track = np.cumsum(random.normal([1, 0.3], 0.5, (3000, 2)), axis=0)
    for ground in (
        [*plan.T, hills],
        [*plan.T, random.normal(0, 1, 400)],
        [*track.T, random.normal(0, 3, 3000)],
    ):
        assert lie_on_a_surface(np.column_stack(ground), "")
    down, hole = np.arange(400) % 40 * 3.0, np.arange(400) // 40
    for dip in np.radians([90, 60, 45]):
        sideways = np.outer(down * np.cos(dip), [0.6, 0.8])
        assert not lie_on_a_surface(
            np.column_stack([plan[hole] + sideways, -down * np.sin(dip)]), ""
        )
    assert not lie_on_a_surface(np.column_stack([plan, random.random(400) * 500]), "")


def test_terrain_shots_give_one_map_and_z_can_be_the_value(run):
    height = 200 + 5 * np.sin(POINTS[:, 0] / 20) + POINTS[:, 1] / 10
    shots = point_layer(np.column_stack([POINTS, height]), elev=height, v=VALUES)
    flat = krige(POINTS, height, Grid(50, 50, west=0, north=100, dx=2, dy=2)).estimate
    for field in ("elev", None):
        made = run("kriging", POINTS=shots, FIELD=field, EXTENT="0,100,0,100", CELL_SIZE=2)
        assert np.allclose(bands(made["OUTPUT"]), flat)
    assert len(bands(run("kriging", POINTS=shots, FIELD="v", CELL_SIZE=5)["OUTPUT"])) == 1
    assert (
        len(bands(run("kriging", POINTS=shots, FIELD="v", CELL_SIZE=5, Z_COUNT=4)["OUTPUT"])) == 4
    )
    run.refuses("kriging", "Choose the field", POINTS=point_layer(POINTS, v=VALUES))


@pytest.mark.parametrize("name", ["kriging", "gaussiansimulate"])
def test_samples_across_the_antimeridian_get_a_narrow_grid(run, name):
    points = POINTS / 20 + (177.5, -19)
    stored = np.column_stack([(points[:, 0] + 180) % 360 - 180, points[:, 1]])
    made = run(name, POINTS=point_layer(stored, DEGREES, v=VALUES), FIELD="v")
    west, _, east, _ = bounds_of(made)
    assert 177 < west < east < 183 and "outside the grid" not in run.log
    assert np.corrcoef(values_at(made["OUTPUT"], points)[0], VALUES)[0, 1] > 0.97


@pytest.mark.parametrize("pole", [90, -90])
def test_samples_around_a_pole_get_its_cap(run, pole):
    east, north = (POINTS / 20 - 2.5).T
    points = np.column_stack(
        [np.degrees(np.arctan2(east, north)), pole - np.sign(pole) * np.hypot(east, north)]
    )
    made = run("kriging", POINTS=point_layer(points, DEGREES, v=VALUES), FIELD="v")
    west, south, east, north = bounds_of(made)
    assert (west, east) == (-180, 180) and -90 <= south < north <= 90 and north - south < 6
    assert min(abs(pole - south), abs(pole - north)) < 0.1
    assert np.corrcoef(values_at(made["OUTPUT"], points)[0], VALUES)[0, 1] > 0.97


def test_a_grid_of_the_world_stays_on_it(run):
    world = point_layer((POINTS - 50) * (3.6, 1.78), DEGREES, v=VALUES)
    assert tuple(bounds_of(run("kriging", POINTS=world, FIELD="v"))) == (-180, -90, 180, 90)


@pytest.mark.parametrize("name", ["kriging", "localdistributions", "indicatorinterpolation"])
@pytest.mark.parametrize("crs", [DEGREES, "EPSG:32632"])
def test_stray_rows_are_named_and_left_out(run, name, crs):
    field = POINTS * 6e-5 + (8, 47) if crs == DEGREES else POINTS * 6 + (WEST, NORTH)
    values = np.round(VALUES)
    wanted = run(name, POINTS=point_layer(field, crs, v=values), FIELD="v")
    assert not any("far from" in each for each in run.log.warnings)
    points = np.vstack([field, [0, 0], [0, 0]])
    made = run(name, POINTS=point_layer(points, crs, v=np.append(values, [1, 2])), FIELD="v")
    assert any("row 121 at 0, 0, row 122" in each for each in run.log.warnings)
    assert np.array_equal(bands(made["OUTPUT"]), bands(wanted["OUTPUT"]))


def test_sparse_regional_samples_are_not_strays():
    regional = np.random.default_rng(0).random((12, 2)) * 20_000
    assert not strays(np.vstack([POINTS, regional]), "").any()


@pytest.mark.parametrize("crs", [DEGREES, ""])
@pytest.mark.parametrize(("moved", "scenarios"), [(1, 1), (3, 4), (12, 1)])
def test_a_few_inclined_holes_are_strays_but_a_second_site_is_not(crs, moved, scenarios):
    collars = np.column_stack([POINTS[:40] * 5, np.zeros(40)])
    collars[:moved, 0] += 50_000
    points = (collars[:, np.newaxis] + np.arange(60)[:, np.newaxis] * (0.4, 0.3, -0.87)).reshape(
        -1, 3
    )
    points = points * (1e-5, 1e-5, 1) + (8, 7, 0) if crs else points
    wanted = np.repeat(np.arange(40) < moved * (moved <= 3), 60 * scenarios)
    assert np.array_equal(strays(np.repeat(points, scenarios, axis=0), crs), wanted)


def test_a_second_site_is_named_unless_the_grid_is_given(run):
    points = POINTS + np.outer(np.arange(120) >= 90, (0, 50_000)) + np.array([WEST, NORTH])
    given = {"POINTS": point_layer(points, "EPSG:32632", v=VALUES), "FIELD": "v"}
    assert bounds_of(run("kriging", **given))[3] > NORTH + 50_000
    (warning,) = [each for each in run.log.warnings if "far apart" in each]
    assert "25% of them" in warning and "row 91 at" in warning
    run("kriging", **given, EXTENT=f"{WEST},{WEST + 100},{NORTH},{NORTH + 100}")
    assert "far apart" not in run.log


def test_a_cell_size_meant_in_metres_is_refused(run):
    samples = {"POINTS": point_layer(POINTS * 6e-5 + (8, 47), DEGREES, v=VALUES), "FIELD": "v"}
    run.refuses("kriging", "is in degrees.*give 4.5e-05", **samples, CELL_SIZE=5)


@pytest.mark.parametrize("field", ["height", None])
@pytest.mark.parametrize("kind", ["LineStringZ", "MultiLineStringZ"])
def test_contours_give_the_hill_back(run, field, kind):
    radii, turn = np.arange(10.0, 101, 10), np.linspace(0, 2 * np.pi, 90)
    rings = [", ".join(f"{r * np.cos(a)} {r * np.sin(a)} {200 - r}" for a in turn) for r in radii]
    shapes = [f"{kind}(({each}))" if "Multi" in kind else f"{kind}({each})" for each in rings]
    made = run(
        "kriging",
        POINTS=layer(kind, shapes, height=200 - radii),
        FIELD=field,
        CELL_SIZE=2,
        REPORT=...,
    )
    assert "Validation by whole groups" in text_of(made["REPORT"])
    between = np.array([(x, 1.0) for x in range(15, 100, 2)])
    wanted = 200 - np.hypot(*between.T)
    assert np.abs(values_at(made["OUTPUT"], between)[0] - wanted).max() < 1  # A tenth of a step.


def test_polygons_hold_their_class_or_value_throughout(run):
    def square(x, y, side):
        corners = [(x, y), (x + side, y), (x + side, y + side), (x, y + side), (x, y)]
        return "Polygon((" + ", ".join(f"{a} {b}" for a, b in corners) + "))"

    shapes = [square(10, 10, 10), square(0, 0, 40), square(60, 0, 40), square(80, 70, 0.01), None]
    outcrops = layer("Polygon", shapes, v=[3, 1, 2, 4, 1])
    inside = [(15, 15), (35, 35), (3, 37), (65, 5), (95, 35), (80.005, 70.005)]
    for name in ("indicatorinterpolation", "kriging"):
        made = run(name, POINTS=outcrops, FIELD="v", CELL_SIZE=0.5)
        assert values_at(made["OUTPUT"], inside)[0] == pytest.approx([3, 1, 1, 2, 2, 4], abs=0.2)
        assert "4 polygons are sampled" in run.log and "Skipped 1 features" in run.log


@pytest.mark.parametrize("count", [1, 10, 19, 40])
def test_validate_finds_no_coverage_in_a_map_that_is_wrong_everywhere(run, tmp_path, count):
    random = np.random.default_rng(0)
    truth = raster_file(tmp_path / "truth.tif", random.normal(size=(40, 40)))
    drawn = random.normal(size=(count, 40, 40))
    for shift, wanted in ((100, 0), (0, min(0.9, (count - 1) / (count + 1)))):
        made = run(
            "validate", INPUT=raster_file(tmp_path / f"{shift}.tif", drawn + shift), TRUTH=truth
        )
        assert made["COVERAGE"] == pytest.approx(wanted, abs=0.03 * bool(wanted) + 1e-9)
        assert ("too few realizations to judge" in run.log) == (count < 19)


def test_a_large_geopackage_reads_as_its_features_do(run, tmp_path):
    random = np.random.default_rng(0)
    points, path = random.random((21_000, 3)) * (100, 100, 30), str(tmp_path / "many.gpkg")
    values = np.where(np.arange(21_000) % 97, np.sin(points[:, 0] / 9), np.nan)
    texts = np.array([None if v != v else f"{v:.17g}" for v in values], object)
    write_points(path, points, {"v": values, "grès": texts, "n": np.arange(21_000)}, "EPSG:32632")
    stored = QgsProject.instance().addMapLayer(QgsVectorLayer(path, "many"))

    def mapped(source, field):
        made = run("kriging", POINTS=source, FIELD=field, MODEL="0.1 nug + 1 sph(30)", CELL_SIZE=20)
        return bands(made["OUTPUT"]), [line for line in run.log.lines if "samples" in line]

    by_features = QgsProcessingFeatureSourceDefinition(path, featureLimit=10**6)
    for field in ("v", "grès", "n"):
        (ours, said), (theirs, wanted) = mapped(path, field), mapped(by_features, field)
        assert np.array_equal(ours, theirs) and said == wanted

    stored.selectByIds(list(range(1, 51)))
    assert (
        "Read 50 samples of 'n'."
        in mapped(QgsProcessingFeatureSourceDefinition(stored.id(), True), "n")[1]
    )
    stored.startEditing()
    stored.changeAttributeValue(1, stored.fields().indexOf("v"), 0.5)
    assert f"Read {np.isfinite(values).sum() + 1:,} samples of 'v'." in mapped(stored, "v")[1]
    stored.rollBack()
    stored.setSubsetString("n < 20500")
    assert "Read 20,500 samples of 'n'." in mapped(stored, "n")[1]
