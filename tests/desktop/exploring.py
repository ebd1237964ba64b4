"""Every part of the explorer panel, by mouse and keyboard."""

import driver as d
import numpy as np
from qgis.core import QgsPointXY
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QDockWidget

WEST, SOUTH = 500_000, 5_000_000


def press(widget, key, times=1):
    for _ in range(times):
        QTest.keyClick(widget, key)
    return d.settle()


def band_of(layer):
    return layer.renderer().usesBands()[0]


def tick(row):
    factors = d.panel().mixer.factors
    box = factors.visualItemRect(factors.item(row))
    d.click(factors.viewport(), QPoint(box.left() + 9, box.center().y()))
    d.settle()


def open_tab(index):
    bar = d.panel().tabs.tabBar()
    d.click(bar, bar.tabRect(index).center())
    d.settle()


def realizations():
    panel, maps = d.panel(), d.named("facies: realizations")
    zones, stepper = d.named("facies: uncertainty zones"), panel.steps.layers
    before = d.CANVAS.grab().toImage()
    press(stepper.slider, Qt.Key.Key_Right, 4)
    assert band_of(maps) == band_of(zones) == 5 and d.CANVAS.grab().toImage() != before
    d.click(panel.probe.cell)
    d.click_map(WEST + 1200, SOUTH + 1300)
    d.settle()
    assert "In 10 realizations" in panel.probe.words.text()
    d.shot("explorer-realizations")

    # QGIS 3.22 crashes if a palette's band is changed under Layer Styling by other means.
    styling = d.WINDOW.findChild(QDockWidget, "LayerStyling")
    styling.show()
    d.click(stepper.play)
    d.wait(20, lambda: band_of(maps) == 2)
    d.click(stepper.play)
    assert band_of(maps) == band_of(zones) == 2
    styling.hide()
    d.click(panel.probe.cell)


def factors():
    panel, layer = d.panel(), d.named("Horizon: factors")
    names, limits = panel.view.stack.names, panel.view.limits
    press(panel.steps.layers.slider, Qt.Key.Key_End)
    press(panel.steps.layers.slider, Qt.Key.Key_Left, 2)
    assert "stripes" in panel.steps.layers.title.text() and panel.view.limits != limits
    d.click(panel.probe.cell)
    d.click_map(WEST + 1200, SOUTH + 1300)
    d.settle()
    d.shot("explorer-stripes")
    d.click(panel.probe.cell)

    kept = [k for k, name in enumerate(names) if "geology" in name or name == "mean"]
    for row in kept:
        tick(row)
    place = QgsPointXY(WEST + 700, SOUTH + 900)
    total = sum(layer.dataProvider().sample(place, k + 1)[0] for k in kept)
    assert d.CANVAS.layers()[0] is panel.mixer.preview
    assert np.isclose(panel.mixer.preview.dataProvider().sample(place, 1)[0], total)
    d.shot("explorer-mixer")
    d.click(panel.mixer.save)
    d.settle()
    saved = d.CANVAS.layers()[0]
    assert d.shown_layers() == ["Horizon: recomposed", "Horizon: factors", "Horizon"]
    assert np.isclose(saved.dataProvider().sample(place, 1)[0], total)
    d.shot("explorer-saved")


def draw_section():
    if not d.panel().probe.section.isChecked():
        d.click(d.panel().probe.section)
    d.click_map(WEST + 20, SOUTH + 172)
    d.click_map(WEST + 250, SOUTH + 175)
    d.click_map(WEST + 420, SOUTH + 240)
    d.click_map(WEST + 420, SOUTH + 240, d.RIGHT)


def volume():
    panel, layer = d.panel(), d.named("cu: realizations")
    levels = panel.steps.levels.slider.maximum()
    panel.steps.layers.number.setValue(5)
    panel.steps.levels.number.setValue(12)
    d.settle()
    assert band_of(layer) == 4 * levels + 12
    assert "realization 5, level 12 " in layer.bandName(band_of(layer))
    d.click(panel.probe.cell)
    d.click_map(WEST + 200, SOUTH + 200)
    d.settle()
    assert "P90" in panel.probe.words.text()
    d.shot("explorer-cell")
    draw_section()
    d.settle()
    assert "samples lie within" in panel.probe.words.text() and not panel.probe.problem.text()
    assert (
        panel.view.limits[1] > 1
        and panel.probe.picture.visibleRegion().boundingRect().height() > 200
    )
    before = panel.probe.picture.pixmap().toImage()
    press(panel.steps.layers.slider, Qt.Key.Key_Right)
    assert panel.probe.picture.pixmap().toImage() != before
    d.shot("explorer-section")


def variogram():
    editor = d.panel().editor
    d.select(d.named("Soil"))
    open_tab(1)
    assert editor.layer.currentLayer().name() == "Soil" and not editor.field.currentField()
    editor.field.setField("zinc")
    d.say(f"variogram editor: longest freeze {d.settle():.2f} s")
    fitted = editor.text.text()
    assert "about right" in editor.score.text()
    d.shot("explorer-variogram")

    dials = editor.controls.structures[0].dials
    for dial in (editor.controls.nugget, dials["sill"]):
        dial.box.selectAll()
        QTest.keyClicks(dial.box, f"{3 * dial.value():.3g}")
        press(dial.box, Qt.Key.Key_Return)
    assert "overstated" in editor.score.text()
    press(dials["minor"].slider, Qt.Key.Key_PageDown, 3)
    press(dials["azimuth"].slider, Qt.Key.Key_PageUp, 4)
    d.click(editor.controls.add)
    d.settle()
    d.shot("explorer-variogram-adjusted")
    d.click(editor.fit)
    d.settle()
    assert editor.text.text() == fitted

    press(editor.controls.structures[0].dials["major"].slider, Qt.Key.Key_PageUp)
    chosen = editor.text.text()
    d.click(editor.open)
    assert chosen != fitted and chosen in d.run(d.open_dialog(), "kriging")
    assert d.shown_layers()[:3] == ["Soil", "zinc: estimate", "zinc: kriging variance"]
    assert d.panel().view.raster.tags.provenance["model"] == chosen
    d.IFACE.zoomToActiveLayer()
    d.settle()
    d.shot("kriging-map")

    editor.layer.setLayer(d.named("cu: completed samples"))
    editor.use.setCurrentIndex(2)
    editor.field.setField("cu_imp")
    d.settle()
    assert "vertical" in editor.controls.structures[0].dials
    d.shot("explorer-variogram-3d")
    d.click(editor.open)
    dialog = d.open_dialog()
    assert dialog.algorithm().name() == "gaussiansimulate"
    assert dialog.createProcessingParameters()["MODEL"] == editor.text.text()
    dialog.close()
    open_tab(0)
