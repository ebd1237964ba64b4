"""From the example project to a map of each capability, and through the dialogs."""

from pathlib import Path

import driver as d
import numpy as np
import processing
from qgis.core import QgsApplication, QgsFeatureRequest
from qgis.gui import QgsFieldComboBox
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QApplication, QDialogButtonBox

MOST_CLICKS = 4


def open_example():
    d.IFACE.newProject(False)
    d.action("Open Example Project").trigger()
    d.settle()
    d.shot("example")
    assert d.panel().isVisible() and d.action("Variolith Explorer").isChecked()


def tour(number, name):
    d.clicks.clear()
    d.click(d.panel().examples.buttons[number])
    log = d.run(d.open_dialog(), name)
    d.shot(f"{name}-map")
    d.say(f"{name}: {len(d.clicks)} clicks")
    assert len(d.clicks) <= MOST_CLICKS
    return log


def classes_at(samples, field, raster):
    """The share of the samples whose class the map shows."""
    names = {each.value: each.label for each in raster.renderer().classes()}
    sample = raster.dataProvider().sample
    features = samples.getFeatures()
    return np.mean([names.get(sample(f.geometry().asPoint(), 1)[0]) == f[field] for f in features])


def colours_on_screen():
    image = d.CANVAS.grab().toImage()
    places = np.mgrid[10 : image.width() : 12, 10 : image.height() : 12].reshape(2, -1).T
    return {QColor(image.pixel(*map(int, place))).name() for place in places}


def rivers():
    tour(0, "mpssimulate")
    maps = ["Samples", "facies: uncertainty zones", "facies: realizations", "Training image"]
    assert d.shown_layers() == maps
    assert classes_at(d.named("Samples"), "facies", d.named(maps[2])) == 1
    assert {each.color.name() for each in d.named(maps[2]).renderer().classes()} <= (
        colours_on_screen()
    )


def rock_types():
    tour(1, "indicatorinterpolation")
    maps = ["Soil", "rock: uncertainty zone", "rock: classes", "rock: probabilities"]
    assert d.shown_layers() == maps
    assert classes_at(d.named("Soil"), "rock", d.named(maps[2])) > 0.95


def horizon():
    tour(2, "decompose")
    assert d.shown_layers() == ["Horizon: factors", "Horizon"]
    assert "geology" in d.panel().steps.layers.title.text() and len(colours_on_screen()) > 100


def drillholes():
    tour(3, "drillholestogrades")
    maps = ["cu: completed samples", "Assays: hole traces", "cu: realizations"]
    assert d.shown_layers()[:3] == maps and len(colours_on_screen()) > 100
    imputed = d.named(maps[0]).getFeatures(QgsFeatureRequest().setFilterExpression("cu_flag"))
    assays = [f["cu_imp"] for f in d.named(maps[0]).getFeatures()]
    assert np.mean([f["cu_imp"] for f in imputed]) < np.mean(assays)  # The gaps hide low grades.
    levels = d.panel().steps.levels.slider
    assert levels.value() == levels.maximum() // 2 + 1


def from_toolbox(name, **parameters):
    dialog = processing.createAlgorithmDialog(f"variolith:{name}", parameters)
    dialog.show()
    return d.open_dialog()


def other_dialogs():
    soil = d.named("Soil")
    d.select(soil)
    for name in ("kriging", "gaussiansimulate", "indicatorinterpolation", "samplestorisk"):
        dialog = from_toolbox(name)
        assert not any(box.currentField() for box in dialog.findChildren(QgsFieldComboBox)), name
        dialog.close()
    assert "looks like an id" in d.run(from_toolbox("kriging", POINTS=soil, FIELD="fid"), "fid")
    d.PROJECT.removeMapLayers([e.id() for e in d.CANVAS.layers() if e.name().startswith("fid")])

    def run(name, **parameters):
        d.run(from_toolbox(name, **parameters), name)
        d.shot(f"{name}-map")
        return d.IFACE.activeLayer()

    grades = run("gaussiansimulate", POINTS=soil, FIELD="zinc", REALIZATIONS=30)
    blocks = run("blockmodel", INPUT=grades, BLOCK_X=10, BLOCK_Y=10)
    assert d.shown_layers()[:3] == ["Soil", "zinc: blocks", "zinc: realizations"]
    assert run("gradetonnage", INPUT=blocks, CUTOFFS="50, 100, 200").featureCount() == 3
    assert run("proposesamples", INPUT=grades).labelsEnabled()
    run("destripe", INPUT=d.named("Horizon"))
    assert d.shown_layers()[0] == "Horizon: destriped"


def models_and_help():
    for algorithm in QgsApplication.processingRegistry().providerById("variolith").algorithms():
        page = Path(QUrl(algorithm.helpUrl()).toLocalFile())
        assert page.suffix == ".html" and page.is_file(), algorithm.id()
    dialog = from_toolbox("destripe")
    assert dialog.buttonBox().button(QDialogButtonBox.StandardButton.Help).isVisible()
    dialog.close()

    d.action("Drillholes to simulated grades…").trigger()
    d.wait(1)
    windows = QApplication.topLevelWidgets()
    (designer,) = [w for w in windows if type(w).__name__ == "ModelerDialog" and w.isVisible()]
    designer.resize(1400, 900)
    d.shot("designer", designer)
    assert len(designer.model().childAlgorithms()) == 7 and designer.model().validate()[0]
    designer.setDirty(False)
    designer.close()
