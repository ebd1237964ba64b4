"""What a user may do while the panel is at work. ``driver.wait`` fails on any Python error."""

import os
import subprocess

import driver as d
import exploring as e
import first_steps
import qgis.utils
from qgis.core import QgsProcessingOutputLayerDefinition, QgsRasterLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QDockWidget

RELEASED_RUNS = """
from qgis.core import *
application = QgsApplication([], False)
application.initQgis()
import variolith
assert "released" in variolith.__file__
plugin = variolith.classFactory(None)
plugin.initProcessing()
def run(name, **given):
    algorithm = application.processingRegistry().createAlgorithmById("variolith:" + name)
    assert algorithm.run(given, QgsProcessingContext(), QgsProcessingFeedback(), {}, False)[1]
run("mpssimulate", TRAINING_IMAGE=E + "training_image.tif", REALIZATIONS=4, OUTPUT="classes.tif",
    ZONES="zones.tif")
run("svddecompose", INPUT=E + "horizon.tif", OUTPUT="bands.tif")
run("drillholesamples", COLLARS=E + "collars.csv", SURVEYS=E + "surveys.csv",
    INTERVALS=E + "assays.csv", CRS="EPSG:32632", OUTPUT="samples.gpkg")
run("gaussiansimulate", POINTS="samples.gpkg", FIELD="cu", REALIZATIONS=3, CELL_SIZE=10,
    MODEL="0.1 nug + 0.9 sph(80, 80, 20)", OUTPUT="volume.tif")
import os; os._exit(0)
"""


def reload_plugin():
    count = d.algorithms()
    qgis.utils.unloadPlugin("variolith")
    d.wait(1)
    assert not d.algorithms()
    assert qgis.utils.loadPlugin("variolith") and qgis.utils.startPlugin("variolith")
    assert d.algorithms() == count
    docks = d.WINDOW.findChildren(QDockWidget, "VariolithExplorer")
    assert [dock for dock in docks if d.WINDOW.dockWidgetArea(dock)] == [d.panel()]


def reopen():
    d.PROJECT.setDirty(False)
    assert d.IFACE.addProject(str(d.WORK / "saved.qgz"))
    d.settle()
    assert all(layer.isValid() for layer in d.PROJECT.mapLayers().values())


def get_busy():
    """With a playing slider, a section being cut and a variogram being fitted."""
    panel = d.panel()
    d.select(d.named("cu: realizations"))
    d.IFACE.zoomToActiveLayer()
    panel.editor.layer.setLayer(d.named("cu: completed samples"))
    d.click(panel.steps.layers.play)
    e.draw_section()
    panel.editor.field.setField("s")
    assert panel.busy


def saved_project():
    d.select(d.named("Horizon: factors"))
    e.tick(0)
    assert d.PROJECT.write(str(d.WORK / "saved.qgz"))
    reopen()
    assert d.panel().examples.isVisible()
    d.select(d.named("Horizon: factors"))
    e.tick(1)
    assert [name for name in d.shown_layers() if "sum of" in name] == ["Horizon: sum of 2"]
    d.select(d.named("cu: realizations"))
    assert d.panel().steps.layers.title.text() == "Realization 6"
    d.shot("reopened")


def layers_removed():
    get_busy()
    d.PROJECT.removeMapLayer(d.named("cu: completed samples").id())
    d.wait(0.1)
    d.PROJECT.removeMapLayer(d.named("cu: realizations").id())
    d.settle()
    d.select(d.named("Horizon: factors"))
    e.tick(0)
    d.PROJECT.removeMapLayer(d.panel().mixer.preview.id())
    e.tick(1)
    d.click(d.panel().mixer.save)
    d.PROJECT.removeMapLayer(d.named("Horizon: factors").id())
    d.settle()
    assert not [name for name in d.shown_layers() if "sum of" in name]
    d.shot("removed")


def project_closed():
    reopen()
    get_busy()
    d.IFACE.newProject(False)
    d.settle()
    reopen()
    d.select(d.named("Horizon: factors"))
    e.tick(0)
    d.click(d.panel().mixer.save)
    d.IFACE.newProject(False)
    d.settle()
    assert not d.PROJECT.mapLayers() and not d.panel().examples.isVisible()
    d.shot("closed")


def released_rasters():
    folder, example = d.WORK / "released", d.WORK / "profiles" / "default" / "variolith-example"
    paths = os.pathsep.join([str(folder), os.environ.get("PYTHONPATH", "")])
    subprocess.run(
        ["/usr/bin/python3", "-c", f"E = '{example}/'" + RELEASED_RUNS],
        cwd=folder,
        env={**os.environ, "PYTHONPATH": paths, "QT_QPA_PLATFORM": "offscreen"},
        check=True,
    )
    panel, layers = d.panel(), {}
    for name in ("classes", "zones", "bands", "volume"):
        layers[name] = d.PROJECT.addMapLayer(QgsRasterLayer(str(folder / f"{name}.tif"), name))
        d.select(layers[name])
        d.IFACE.zoomToActiveLayer()
        e.press(panel.steps.layers.slider, Qt.Key.Key_Right)
        if name == "zones":
            assert e.band_of(layers["classes"]) == e.band_of(layers["zones"]) == 2
            assert layers["classes"].renderer().classes()[0].label == "channel"
        elif name == "bands":
            e.tick(0)
            assert panel.mixer.preview
        d.shot(f"released-{name}")
    d.IFACE.addVectorLayer(str(folder / "samples.gpkg"), "", "ogr")
    d.settle()
    d.select(layers["volume"])
    e.press(panel.steps.levels.slider, Qt.Key.Key_Right, 5)
    e.draw_section()
    d.settle()
    assert "samples lie within" in panel.probe.words.text()
    d.shot("released-section")


def output_replaced():
    path = str(d.WORK / "twice.tif")
    for bands in ([1], [2]):
        given = {"INPUT": d.named("bands"), "BANDS": bands}
        given["OUTPUT"] = QgsProcessingOutputLayerDefinition(path, d.PROJECT)
        d.run(first_steps.from_toolbox("recompose", **given), "replaced")
    place = d.named("bands").extent().center()
    second = d.named("bands").dataProvider().sample(place, 2)[0]
    (layer,) = [each for each in d.PROJECT.mapLayers().values() if each.source() == path]
    assert layer.dataProvider().sample(place, 1)[0] == second


def unloaded_at_work():
    reopen()
    get_busy()
    reload_plugin()
    d.wait(1)
    d.shot("reloaded")
    toolbar = d.IFACE.pluginToolBar()
    (toggle,) = [each for each in toolbar.actions() if each.text() == "Variolith Explorer"]
    shown = d.panel().isVisible()
    d.click(toolbar.widgetForAction(toggle))
    d.wait(0.3)
    assert toggle.isChecked() == d.panel().isVisible() != shown
    d.panel().show()
    d.settle()
    assert d.panel().view.layer is d.named("cu: realizations")
