"""Reading and writing rasters."""

import numpy as np
import pytest
import rasterio
from host import bands, full_disk, raster_file
from rasterio.transform import Affine

from variolith.core.classes import Legend
from variolith.core.errors import VariolithError
from variolith.core.grid import Grid
from variolith.core.io.raster_reader import Raster
from variolith.core.io.raster_writer import write_raster
from variolith.core.io.tables import read_points, write_points
from variolith.core.io.tags import Tags

pytestmark = pytest.mark.usefixtures("each_backend")


def test_scale_offset_mask_and_no_data(tmp_path):
    path = raster_file(tmp_path / "a.tif", np.int16([[1, 2], [-9, 4]]), nodata=-9)
    with rasterio.open(path, "r+") as dataset:
        dataset.scales, dataset.offsets = [0.5], [100]
        dataset.write_mask(np.array([[True, False], [True, True]]))
    assert np.array_equal(Raster(path).read()[0], [[100.5, np.nan], [np.nan, 102]], equal_nan=True)


def test_a_south_up_raster_is_turned_north_up(tmp_path):
    values = np.arange(6.0).reshape(3, 2)
    raster = Raster(raster_file(tmp_path / "a.tif", values, transform=Affine(2, 0, 10, 0, 5, 100)))
    assert raster.grid.bounds == (10, 100, 14, 115)
    assert np.array_equal(raster.read()[0], values[::-1])
    assert raster.read(0, (slice(0, 1), slice(1, 2))).item() == 5


def test_points_on_the_outer_faces_are_inside():
    grid = Grid(4, 3, west=0, north=30, dx=5, dy=10)
    points = np.array([[0, 30], [20, 0], [5, 20], [20.1, 5], [np.nan, 1]])
    assert grid.locate(points).tolist() == [0, 11, 5, -1, -1]


def test_points_survive_a_file_and_are_reprojected(tmp_path):
    write_points(tmp_path / "p.gpkg", np.array([[500_000, 0, 7.5]]), {"v": [3]}, "EPSG:32632")
    points, table = read_points(tmp_path / "p.gpkg", "EPSG:4326")
    assert np.allclose(points, [[9, 0, 7.5]]) and table["v"].tolist() == [3]


def test_format_1_tags_are_read():
    stored = {
        "VARIOLITH_FORMAT": "1",
        "VARIOLITH_CONTENT": "classes",
        "VARIOLITH_CLASSES": '[{"code": 4, "name": "gr\\u00e8s", "colour": "#aabbcc"}]',
        "VARIOLITH_LEVELS": '{"z_min": -5.0, "z_step": 2.0, "z_count": 3}',
        "VARIOLITH_PROVENANCE": '{"algorithm": "mpssimulate"}',
    }
    legend = Legend((4,), ("grès",), ("#aabbcc",))
    tags = Tags("classes", legend, (-5, 2, 3), {"algorithm": "mpssimulate"})
    assert Tags.decode(stored) == tags == Tags.decode(tags.encode())
    with pytest.raises(VariolithError, match="later Variolith"):
        Tags.decode({**stored, "VARIOLITH_FORMAT": "99"})
    with pytest.raises(VariolithError, match="damaged"):
        Tags.decode({**stored, "VARIOLITH_LEVELS": "[1"})


def test_classes_never_share_a_colour():
    assert len(set(Legend.of(range(0, 320, 10)).colours)) == 32


def test_replacing_a_raster_drops_its_stale_statistics(tmp_path):
    stale = tmp_path / "a.tif.aux.xml"
    stale.write_text("<PAMDataset/>")
    write_raster(tmp_path / "a.tif", Grid(2, 2, 5, 5), {"v": np.eye(2)})
    assert {file.name for file in tmp_path.iterdir()} == {"a.tif", "a.qml"}


@pytest.mark.parametrize("side", [200, 2500])
def test_a_full_disk_leaves_the_existing_file(tmp_path, side):
    path = tmp_path / "a.tif"
    write_raster(path, Grid(2, 2, 5, 5), {"v": np.eye(2)})
    noise = np.random.default_rng(0).random((side, side))
    with full_disk(100_000), pytest.raises(VariolithError, match="disk allows no file"):
        write_raster(path, Grid(side, side, 5, 5), {"v": noise})
    assert np.array_equal(bands(path)[0], np.eye(2)) and {
        file.name for file in tmp_path.iterdir()
    } == {"a.tif", "a.qml"}
