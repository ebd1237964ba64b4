"""The explorer panel's logic, on a real canvas. tests/desktop clicks through it."""

import shutil
import time

import numpy as np
import pytest
from host import NORTH, UTM, WEST, bands, point_layer, raster_file
from qgis.core import QgsCoordinateReferenceSystem, QgsPointXY, QgsProject, QgsRasterLayer
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from synthetic import gaussian_samples, smooth_classes, smooth_field

from variolith.core.io.stack import Stack
from variolith.plugin.explorer.panel import Explorer

POINTS, VALUES = gaussian_samples("0.1 nug + 0.9 sph(30)", 200, 1)
POINTS += WEST, NORTH


@pytest.fixture
def panel(run):
    canvas = QgsMapCanvas()
    canvas.setDestinationCrs(QgsCoordinateReferenceSystem(UTM))
    explorer = Explorer(canvas)
    explorer.show()
    yield explorer
    explorer.shut_down()
    explorer.close()


def settle(panel):
    deadline = time.monotonic() + 120
    QTest.qWait(20)
    while panel.busy and time.monotonic() < deadline:
        QTest.qWait(10)
    assert not panel.busy


def opened(panel, *layers):
    """Adds them to the project, and selects the first."""
    layers = [QgsRasterLayer(e, "map") if isinstance(e, str) else e for e in layers]
    QgsProject.instance().addMapLayers(layers)
    panel.select(layers[0])
    settle(panel)
    return layers


def band_of(layer):
    return layer.renderer().usesBands()[0]


def test_the_layers_of_one_run_move_together_and_keep_their_colours(run, panel):
    image = raster_file(run.folder / "image.tif", smooth_classes((40, 40)))
    first, second = (
        run.loaded("mpssimulate", TRAINING_IMAGE=image, REALIZATIONS=5, ZONES=..., SEED=seed)
        for seed in (1, 2)
    )
    maps, zones, other = opened(panel, first["OUTPUT"], first["ZONES"], second["OUTPUT"])
    colours = [each.color.name() for each in maps.renderer().classes()]
    panel.steps.layers.number.setValue(4)
    assert list(map(band_of, (maps, zones, other))) == [4, 4, 1]
    assert [each.color.name() for each in maps.renderer().classes()] == colours
    assert panel.steps.layers.title.text() == "Realization 4" and panel.steps.levels.isHidden()


def test_volumes_with_the_same_cells_stay_on_one_level(run, panel):
    points, values = gaussian_samples("1 sph(40, 40, 10)", 240, 2, 3)
    holes = point_layer(np.add(points, (WEST, NORTH, 0)), v=values)
    given = {"POINTS": holes, "FIELD": "v", "MODEL": "1 sph(40, 40, 10)", "CELL_SIZE": 10}
    given.update(Z_STEP=6, Z_COUNT=5)
    made = [
        run.loaded("gaussiansimulate", REALIZATIONS=3, Z_MIN=0, **given),
        run.loaded("kriging", Z_MIN=0, **given),
        run.loaded("kriging", Z_MIN=3, **given),
    ]
    volumes = opened(panel, *(each["OUTPUT"] for each in made))
    panel.steps.layers.number.setValue(2)
    panel.steps.levels.number.setValue(1)
    assert list(map(band_of, volumes)) == [6, 1, 3]


def test_a_volume_opens_on_its_middle_level_and_answers_a_click_and_a_line(run, panel):
    points, values = gaussian_samples("1 sph(40, 40, 10)", 240, 2, 3)
    holes = point_layer(np.add(points, (WEST, NORTH, 0)), v=values)
    made = run.loaded(
        "gaussiansimulate",
        POINTS=holes,
        FIELD="v",
        REALIZATIONS=6,
        CELL_SIZE=10,
        Z_MIN=0,
        Z_STEP=6,
        Z_COUNT=5,
        MODEL="1 sph(40, 40, 10)",
    )
    volume, _ = opened(panel, made["OUTPUT"], holes)
    assert band_of(volume) == 3 and panel.steps.levels.title.text() == "Level 3, z = 15"
    limits = panel.view.limits
    panel.steps.layers.slider.setValue(5)
    panel.steps.levels.slider.setValue(2)
    assert "realization 5, level 2 " in volume.bandName(band_of(volume))
    assert panel.view.limits == limits

    place = QgsPointXY(*(points[0, :2] + (WEST, NORTH)))
    panel.probe.ask_cell(place)
    settle(panel)
    cell = [volume.dataProvider().sample(place, band)[0] for band in range(2, 31, 5)]
    assert f"{np.mean(cell):.3g}"[:-1] in panel.probe.words.text()
    panel.probe.ask_section([place, QgsPointXY(*(points[30, :2] + (WEST, NORTH)))])
    settle(panel)
    assert "samples lie within" in panel.probe.words.text() and not panel.probe.problem.text()
    assert not panel.probe.picture.pixmap().isNull()


def test_the_mixer_shows_and_saves_the_sum_of_the_ticked_factors(run, panel):
    surface = 50 * smooth_field((48, 48), 6, 0) + smooth_field((48, 48), 0.5, 1)
    surface[:4, :4] = np.nan
    made = run.loaded("svddecompose", INPUT=raster_file(run.folder / "surface.tif", surface))
    (factors,) = opened(panel, made["OUTPUT"])
    wide = np.ptp(panel.view.limits)
    panel.steps.layers.slider.setValue(factors.bandCount())
    assert np.ptp(panel.view.limits) < wide / 3
    for rows in ([0], [0, 2]):
        panel.mixer.factors.item(rows[-1]).setCheckState(Qt.CheckState.Checked)
        settle(panel)
        total = bands(factors.source())[rows].sum(axis=0)
        sample = panel.mixer.preview.dataProvider().sample
        assert np.isclose(sample(QgsPointXY(WEST + 205, NORTH - 105), 1)[0], total[10, 20])
        assert np.isnan(sample(QgsPointXY(WEST + 5, NORTH - 5), 1)[0])
    panel.mixer.save.click()
    settle(panel)
    saved = bands(factors.source().replace(".tif", "_sum1.tif"))[0]
    assert np.allclose(saved, total, equal_nan=True, atol=1e-4) and not panel.mixer.preview
    panel.mixer.factors.item(1).setCheckState(Qt.CheckState.Checked)
    settle(panel)
    QgsProject.instance().clear()  # With the preview in it.
    settle(panel)
    assert not QgsProject.instance().mapLayers()


def test_the_editor_cross_validates_what_the_dials_say(run, panel):
    editor = panel.editor
    (samples,) = opened(panel, point_layer(POINTS, fid=np.arange(200), v=VALUES))
    panel.tabs.setCurrentIndex(1)
    assert editor.layer.currentLayer() is samples and not editor.field.currentField()
    editor.use.setCurrentIndex(1)
    editor.field.setField("v")
    settle(panel)
    fitted = editor.text.text()
    assert "about right" in editor.score.text()
    for dial in (editor.controls.nugget, *(s.dials["sill"] for s in editor.controls.structures)):
        dial.box.setValue(3 * dial.value())
    settle(panel)
    assert "overstated" in editor.score.text()
    run("kriging", POINTS=samples, FIELD="v", MODEL=editor.text.text(), CELL_SIZE=20)
    assert editor.score.text().split(". ")[-1][:-1] in " ".join(run.log.warnings)
    editor.fit.click()
    settle(panel)
    assert editor.text.text() == fitted


def test_layers_may_go_while_the_panel_works(run, panel):
    samples = point_layer(POINTS, v=VALUES)
    made = run("gaussiansimulate", POINTS=samples, FIELD="v", CELL_SIZE=10, REALIZATIONS=3)
    opened(panel, made["OUTPUT"], samples)
    panel.editor.layer.setLayer(samples)
    panel.editor.field.setField("v")
    panel.probe.ask_cell(QgsPointXY(WEST + 50, NORTH + 50))
    assert panel.busy
    QgsProject.instance().clear()
    settle(panel)
    assert panel.view is None and panel.probe.isHidden() and not panel.editor.open.isEnabled()


def test_it_leaves_other_rasters_alone(run, panel):
    opened(panel, raster_file(run.folder / "other.tif", np.ones((3, 4, 4))))
    assert panel.view is None


@pytest.mark.parametrize("name", ["classes", "factors", "volume"])
def test_it_steps_through_rasters_of_the_release(run, panel, data, name):
    path = shutil.copy(data(f"../released/14c707d/{name}.tif"), run.folder)
    (layer,) = opened(panel, path)
    panel.steps.layers.slider.setValue(2)
    assert panel.view.position[0] == 1 and band_of(layer) > panel.view.stack.levels
    assert panel.mixer.isVisible() == (name == "factors")


def test_a_stack_knows_its_bands():
    names = [f"realization {k}: {metal}" for k in (1, 2, 3) for metal in ("cu", "ni")]
    stack = Stack(tuple(names), 25)
    assert stack.variables == ["cu", "ni"] and [stack.scale_of(k) for k in (2, 3)] == [0, 1]
    assert stack.band(4, 11) == 112 and stack.position(112) == (4, 11)
