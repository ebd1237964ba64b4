"""Rasters are read as QGIS shows them, and written alike, on both back ends."""

import shutil
import zipfile

import numpy as np
import pytest
import rasterio
from host import NORTH, UTM, WEST, bands, raster_file
from rasterio.transform import Affine
from synthetic import Notes, smooth_field

from variolith.core.classes import Legend
from variolith.core.grid import Grid
from variolith.core.io.backends import CHOICE
from variolith.core.io.raster_reader import Raster
from variolith.core.io.raster_writer import write_raster
from variolith.core.io.tags import Tags
from variolith.core.space import geodesy

pytestmark = pytest.mark.usefixtures("each_backend")
SURFACE = (500 + 40 * smooth_field((30, 40), 3, 0)).astype("float32")


def copied(run, source):
    """Through an algorithm, which sums the bands."""
    return Raster(run("recompose", INPUT=source)["OUTPUT"])


def with_control_points(path, place, count):
    from osgeo import gdal

    corners = [(0, 0), (40, 0), (0, 30), (40, 30), (20, 0), (0, 15), (20, 15), (40, 15)][:count]
    points = [gdal.GCP(*place(column, row), 0, column, row) for column, row in corners]
    plain = raster_file(path.with_name("plain.tif"), SURFACE)
    gdal.Translate(str(path), plain, GCPs=points, outputSRS=UTM)
    return str(path)


@pytest.mark.parametrize("kind", ["rotated", "tied", "curved"])
def test_a_raster_that_is_not_north_up_lies_where_qgis_shows_it(run, kind):
    from qgis.core import QgsPointXY, QgsRasterLayer

    turn = Affine.translation(WEST, NORTH) * Affine.rotation(25) * Affine.scale(10, -10)
    path = run.folder / "turned.tif"
    if kind == "rotated":
        raster_file(path, SURFACE, transform=turn)
    else:
        bend = 0.002 * (kind == "curved")
        with_control_points(path, lambda c, r: turn * (c + bend * r * r, r), 8 if bend else 4)
    layer = QgsRasterLayer(str(path))
    made, box = copied(run, layer), layer.extent()
    assert "is resampled as QGIS shows it" in run.log and "32632" in made.grid.crs
    corners = box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()
    assert np.allclose(made.grid.bounds, corners, rtol=0, atol=0.01)
    values = made.read().ravel()
    cells = np.flatnonzero(np.isfinite(values))
    shown = [layer.dataProvider().sample(QgsPointXY(*e), 1)[0] for e in made.grid.centres(cells)]
    # QGIS's own transform may be a fifth of a cell out, where it is not linear.
    assert np.mean(values[cells] == shown) > (0.8 if kind == "curved" else 0.99)
    assert abs(len(cells) * made.grid.dx**2 / (100 * SURFACE.size) - 1) < 0.05
    window = slice(5, 20), slice(7, 30)
    assert np.array_equal(Raster(path).read(0, window)[0], made.read()[0][window], equal_nan=True)


def test_upright_control_points_and_a_mirror_need_no_resampling(run):
    tied = with_control_points(run.folder / "a.tif", lambda c, r: (WEST + 5 * c, NORTH - 8 * r), 3)
    mirror = Affine(-5, 0, WEST + 200, 0, -8, NORTH)
    for path in (tied, raster_file(run.folder / "b.tif", SURFACE[:, ::-1], transform=mirror)):
        made = copied(run, path)
        assert made.grid.bounds == (WEST, NORTH - 240, WEST + 200, NORTH)
        assert "resampled" not in run.log
        assert np.array_equal(made.read()[0], SURFACE)


def test_control_points_on_a_line_are_refused(tmp_path):
    path = with_control_points(tmp_path / "a.tif", lambda c, r: (c + r, c + r), 4)
    with pytest.raises(ValueError, match="lie on a line"):
        Raster(path)


def test_a_zip_and_open_options(run):
    from qgis.core import QgsRasterLayer

    path = raster_file(run.folder / "a.tif", SURFACE)
    with zipfile.ZipFile(run.folder / "a.zip", "w") as archive:
        archive.write(path, "a.tif")
    for source in (f"{run.folder}/a.zip", f"/vsizip/{run.folder}/a.zip/a.tif"):
        assert np.array_equal(copied(run, QgsRasterLayer(source, "zipped")).read()[0], SURFACE)
    (run.folder / "a.tfw").write_text("2\n0\n0\n-2\n1001\n1999\n")
    moved = QgsRasterLayer(f"{path}|option:GEOREF_SOURCES=WORLDFILE", "moved")
    assert moved.extent().xMinimum() == 1000 == copied(run, moved).grid.west


def test_a_vrt_of_mixed_types(run):
    from osgeo import gdal

    whole = np.arange(1200, dtype="int16").reshape(30, 40)
    parts = [
        raster_file(run.folder / "a.tif", whole, nodata=7),
        raster_file(run.folder / "b.tif", SURFACE),
    ]
    gdal.BuildVRT(path := str(run.folder / "both.vrt"), parts, separate=True).FlushCache()
    expected = np.stack([np.where(whole == 7, np.nan, whole), SURFACE])
    assert np.array_equal(Raster(path).read_level(0), expected, equal_nan=True)


@pytest.mark.parametrize(
    ("code", "dtype"),
    [
        (-9999, "float32"),
        (-32768, "int16"),
        (-3.4e38, "float32"),
        (3.4e38, "float64"),
        (1.70141e38, "float32"),
    ],
)
def test_an_undeclared_fill_is_no_data_with_a_warning(tmp_path, code, dtype):
    values, notes = SURFACE.astype(dtype), Notes()
    values[:5, :9] = code
    found = Raster(raster_file(tmp_path / "a.tif", values), progress=notes).read()[0]
    assert np.array_equal(np.isnan(found), values == values[0, 0]) and "taken as no-data" in notes


def test_a_trench_that_is_9999_deep_is_data_in_every_window(tmp_path):
    depths = -np.arange(9400, 10600, dtype="int16").reshape(30, 40)
    raster = Raster(raster_file(tmp_path / "a.tif", depths))
    assert raster.read(0, (slice(14, 15), slice(39, 40))).item() == -9999


def test_the_reference_cases(run, data):
    names = "undeclared_fill.tif", "control_points.tif"
    fill, tied = (shutil.copy(data(f"../cases/{name}"), run.folder) for name in names)
    factors = bands(run("decompose", INPUT=fill)["OUTPUT"])
    assert np.array_equal(np.isnan(factors[0]), bands(fill)[0] == -9999)
    assert any("-9999 is taken as no-data" in each for each in run.log.warnings)
    assert copied(run, tied).grid.bounds[:2] == (500_000, 3_999_800)


@pytest.mark.parametrize("name", ["classes", "factors", "volume"])
def test_rasters_of_the_release_open(data, name):
    path = data(f"../released/14c707d/{name}.tif")
    raster = Raster(path)
    read = np.concatenate([raster.read(layer) for layer in range(raster.layers)])
    assert np.array_equal(read, bands(path), equal_nan=True) and raster.tags.provenance


def test_both_back_ends_write_the_same_file(tmp_path, monkeypatch):
    grid = Grid(40, 30, WEST, NORTH, 5, 8, crs=UTM).with_levels(-10, 2, 2)
    tags = Tags("classes", Legend((1, 300), ("grès", "b"), ("#112233", "#445566")))
    values = np.where(np.stack([SURFACE, -SURFACE]) > 500, 300, np.nan)
    write_raster(tmp_path / "a.tif", grid, {"é": values}, tags)
    monkeypatch.setenv(CHOICE, "rasterio")
    write_raster(tmp_path / "b.tif", grid, {"é": values}, tags)
    with rasterio.open(tmp_path / "a.tif") as a, rasterio.open(tmp_path / "b.tif") as b:
        assert (a.profile, a.tags(), a.descriptions) == (b.profile, b.tags(), b.descriptions)
        assert a.profile["compress"] == "lzw" and a.profile["blockxsize"] == 48
    assert np.array_equal(bands(tmp_path / "a.tif"), values, equal_nan=True)


def test_what_a_crs_measures():
    assert geodesy.is_geographic("EPSG:4326") and not geodesy.is_geographic(UTM)
    assert np.isclose(geodesy.metres_per_unit("EPSG:2263"), 1200 / 3937)
    assert np.allclose(geodesy.ground_per_unit(np.array([5e5, 0]), UTM), 1 / 0.9996)


def test_dialogs_offer_only_geotiff(qgis_app):
    provider = qgis_app.processingRegistry().providerById("variolith")
    assert {kind for kind, _ in provider.supportedOutputRasterLayerFormatAndExtensions()} == {
        "GTiff"
    }
    for algorithm in provider.algorithms():
        for each in algorithm.destinationParameterDefinitions():
            if each.type() == "rasterDestination":
                assert each.supportedOutputRasterLayerExtensions() == ["tif", "tiff"]


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_a_stream_gives_any_window_of_many_tiles_and_notices_a_cut_file(tmp_path, dtype):
    import variolith as v

    cells = np.random.default_rng(0).normal(size=(3, 2, 300, 530)).astype(np.float32)
    cells = cells.astype(float) + 1e6 * (dtype == "float64")
    cells[:, :, 250:260, 100:400] = np.nan
    path = v.Realizations.of(cells, v.Grid.of_shape(cells.shape[1:])).write(tmp_path / "a.tif")
    raster = v.Raster(path)
    assert raster.precision == dtype
    for window in [(slice(None), slice(None)), (slice(140, 299), slice(170, 400))]:
        np.testing.assert_array_equal(list(raster.stream(window)), cells[(..., *window)])
    whole = path.read_bytes()
    path.write_bytes(whole[: len(whole) // 2])
    with pytest.raises(v.VariolithError, match="Cannot read"):
        list(raster.stream())
