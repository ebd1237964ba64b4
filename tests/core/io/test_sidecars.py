"""Files that look right when they are opened anew, and how their cells are stored."""

import numpy as np
import pytest
import rasterio
from stored import GRID, LEGEND, grades, stored

from variolith import Grid, Raster, Realizations
from variolith.core.io.sidecars import round_limits
from variolith.core.io.tags import CLASSES, Tags

pytestmark = pytest.mark.usefixtures("qgis_app")
CODES = np.random.default_rng(0).choice(LEGEND.codes, (3, *GRID.shape))


def test_three_realizations_do_not_open_as_a_picture(tmp_path):
    from qgis.core import QgsRasterLayer

    maps = 1000 * grades(3, (60, 60))
    layer = QgsRasterLayer(stored(tmp_path, maps, Grid.of_shape((60, 60))))
    renderer = layer.renderer()
    assert (renderer.type(), renderer.usesBands()) == ("singlebandpseudocolor", [1])
    low, high = renderer.classificationMin(), renderer.classificationMax()
    assert low == 0 and high % 1000 == 0 and 0.98 < np.mean(maps[maps > 0] < high) < 1
    shader = renderer.shader().rasterShaderFunction()
    assert all(item.label.isdigit() for item in shader.colorRampItemList())
    assert shader.legendSettings().numericFormat().numberDecimalPlaces() == 0
    assert shader.sourceColorRamp().color2().name() == "#fde725"


def test_limits_are_round_and_hold_their_range():
    assert round_limits([(979_000.0123, 979_000.1377)]) == (979_000.01, 979_000.14)
    rng = np.random.default_rng(0)
    for low, span in zip(rng.normal(size=300) * 1e3, 10 ** rng.uniform(-4, 6, 300)):
        start, end = round_limits([(low, low + span)])
        assert start - 1e-6 * span <= low < low + span <= end + 1e-6 * span
        assert end - start <= 1.2 * span
    assert round_limits([(5, 5)]) == (5, 10) and round_limits([]) == (0, 1)


def test_a_class_map_has_its_colours_and_names_without_qgis(tmp_path, each_backend):
    from osgeo import gdal
    from qgis.core import QgsRasterLayer

    path = stored(tmp_path, CODES[:1, 0], GRID.as_map(), Tags(CLASSES, LEGEND))
    file = gdal.Open(path)
    band = file.GetRasterBand(1)
    table, colours = band.GetDefaultRAT(), band.GetColorTable()
    assert [band.GetCategoryNames()[code] for code in LEGEND.codes] == list(LEGEND.names)
    assert [table.GetValueAsString(row, 1) for row in range(3)] == list(LEGEND.names)
    found = ["#{:02x}{:02x}{:02x}".format(*colours.GetColorEntry(code)) for code in LEGEND.codes]
    assert found == list(LEGEND.colours)
    # Without its style, QGIS lists all 256 entries of the table. They are no classes.
    from variolith.processing.adapters.inputs import overrides_of

    plain = QgsRasterLayer(path, "plain", "gdal", QgsRasterLayer.LayerOptions(False))
    assert Raster(path, overrides_of(plain)).legend == LEGEND


def test_a_volume_opens_on_its_middle_level_and_knows_its_elevations(tmp_path):
    from qgis.core import Qgis, QgsRasterLayer

    layer = QgsRasterLayer(stored(tmp_path, CODES, tags=Tags(CLASSES, LEGEND)))
    assert layer.renderer().usesBands() == [3]
    assert [each.label for each in layer.renderer().classes()] == list(LEGEND.names)
    if Qgis.QGIS_VERSION_INT < 33800:
        return
    from qgis.core import QgsDoubleRange

    heights = layer.elevationProperties()
    assert heights.hasElevation() and len(heights.fixedRangePerBand()) == GRID.nz
    assert heights.bandForElevationRange(layer, QgsDoubleRange(-25, -23)) == 2


def test_a_style_that_the_user_saved_is_kept(tmp_path):
    from qgis.core import QgsRasterLayer

    made, path = Realizations.of(grades(), GRID), tmp_path / "a.tif"
    ours = made.write(path).with_suffix(".qml").read_text()
    Realizations.of(9 * grades(), GRID).write(path)
    assert path.with_suffix(".qml").read_text() != ours
    layer = QgsRasterLayer(str(path))
    layer.renderer().setOpacity(0.25)
    layer.saveNamedStyle(str(path.with_suffix(".qml")))
    assert QgsRasterLayer(str(made.write(path))).renderer().opacity() == 0.25


@pytest.mark.parametrize("shape", [(3, 300, 520), (70, 9, 17)])
def test_only_what_shrinks_is_compressed_and_all_reads_back(tmp_path, shape, each_backend):
    dense = np.random.default_rng(0).lognormal(size=(2, *shape)).astype(np.float32)
    body = np.where(np.indices(shape)[2] < shape[2] // 5, dense, np.nan)
    for maps, compressed in ((dense, False), (body, True)):
        path = stored(tmp_path, maps, Grid.of_shape(shape))
        with rasterio.open(path) as file:
            assert bool(file.compression) == compressed and file.profile["blockxsize"] % 16 == 0
        assert np.array_equal(list(Realizations.of(path)), maps, equal_nan=True)
