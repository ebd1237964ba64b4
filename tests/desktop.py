"""Runs inside the QGIS desktop; see scripts/test-desktop."""

import os
import sys
import time
import traceback
from pathlib import Path

import pyplugin_installer
import qgis.utils
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QEventLoop, QTimer
from qgis.PyQt.QtWidgets import QAction, QDialog, QDockWidget

SHOTS = Path(os.environ["VARIOLITH_SHOTS"])
IFACE = qgis.utils.iface
LONGEST_FREEZE = 2.0


def say(*words):
    print(*words, file=sys.__stdout__, flush=True)


def wait(seconds, until=lambda: False):
    """Keep the window's loop turning. Returns the longest time that it stood still."""
    loop, timer, beats = QEventLoop(), QTimer(), [time.monotonic()]

    def beat():
        beats.append(time.monotonic())
        if until() or beats[-1] - beats[0] > seconds:
            loop.quit()

    timer.timeout.connect(beat)
    timer.start(20)
    loop.exec()
    return max(later - earlier for earlier, later in zip(beats, beats[1:]))


def algorithms():
    provider = QgsApplication.processingRegistry().providerById("variolith")
    return len(provider.algorithms()) if provider else 0


def install():
    pyplugin_installer.instance().installFromZipFile(os.environ["VARIOLITH_ZIP"])
    count = algorithms()
    assert count and "numba" not in sys.modules
    assert "profiles" in sys.modules["variolith"].__file__
    qgis.utils.unloadPlugin("variolith")
    assert not algorithms()
    assert qgis.utils.loadPlugin("variolith") and qgis.utils.startPlugin("variolith")
    assert algorithms() == count
    say(count, "algorithms and models, after installing and after reloading")


def run_dialog(name, **parameters):
    """Press Run, and return the layers that arrive, from the top of the legend down."""
    import processing

    project = QgsProject.instance()
    before = set(project.mapLayers())
    for node in project.layerTreeRoot().findLayers():
        node.setItemVisibilityChecked(False)
    IFACE.layerTreeView().setCurrentLayer(None)
    dialog = processing.createAlgorithmDialog(f"variolith:{name}", parameters)
    dialog.resize(1050, 880)
    dialog.show()
    wait(0.5)
    dialog.grab().save(str(SHOTS / f"{name}-dialog.png"))
    dialog.runButton().click()
    freeze = wait(240, dialog.wasExecuted)
    wait(0.5)
    dialog.grab().save(str(SHOTS / f"{name}-log.png"))
    assert dialog.wasExecuted(), name
    QDialog.close(dialog)
    new = [n.layer() for n in project.layerTreeRoot().findLayers() if n.layerId() not in before]
    IFACE.setActiveLayer(new[-1])
    IFACE.zoomToActiveLayer()
    wait(2)
    IFACE.mainWindow().grab().save(str(SHOTS / f"{name}-map.png"))
    say(f"{name}: longest freeze {freeze:.2f} s;", [layer.name() for layer in new])
    assert freeze < LONGEST_FREEZE
    return new


def labels(layer):
    return [each.label for each in layer.renderer().classes()]


def session():
    IFACE.mainWindow().setGeometry(0, 0, 1500, 950)
    IFACE.mainWindow().findChild(QDockWidget, "Browser").hide()
    install()
    actions = IFACE.mainWindow().findChildren(QAction)
    [each for each in actions if each.text() == "Open Example Project"][-1].trigger()
    wait(2)
    IFACE.mainWindow().grab().save(str(SHOTS / "example.png"))
    layer = {each.name(): each.id() for each in QgsProject.instance().mapLayers().values()}

    zones, maps = run_dialog(
        "mpssimulate",
        TRAINING_IMAGE=layer["Training image"],
        POINTS=layer["Samples"],
        FIELD="facies",
    )
    assert labels(maps) == ["channel", "floodplain", "levee"] and "Uncertainty zone" in labels(
        zones
    )
    zone, rocks, _ = run_dialog("indicatorinterpolation", POINTS=layer["Soil"], FIELD="rock")
    assert "granite" in labels(rocks) and zone.featureCount()
    soil = {"POINTS": layer["Soil"], "FIELD": "zinc", "COVARIATES": [layer["Horizon"]]}
    zinc = run_dialog("kriging", **soil, TRANSFORM=1)[-1]
    assert zinc.renderer().type() == "singlebandpseudocolor"
    (grades,) = run_dialog("gaussiansimulate", POINTS=layer["Soil"], FIELD="zinc", REALIZATIONS=30)
    (blocks,) = run_dialog("blockmodel", INPUT=grades.id(), BLOCK_X=10, BLOCK_Y=10)
    (totals,) = run_dialog("gradetonnage", INPUT=blocks.id(), CUTOFFS="50, 100, 200")
    assert totals.featureCount() == 3 and blocks.bandCount() == 30
    assert run_dialog("proposesamples", INPUT=grades.id())[0].labelsEnabled()
    (factors,) = run_dialog("decompose", INPUT=layer["Horizon"])
    assert factors.renderer().type() == "singlebandpseudocolor"
    tables = {
        "COLLARS": layer["Collars"],
        "SURVEYS": layer["Surveys"],
        "INTERVALS": layer["Assays"],
    }
    made = {each.name(): each for each in run_dialog("drillholesamples", **tables)}
    samples = made["Samples"]
    assert made["Hole traces"].labelsEnabled() and "unsampled" in samples.fields().names()
    (completed,) = run_dialog("impute", INPUT=samples.id(), FIELDS=["cu"])
    assert completed.renderer().classAttribute() == "cu_imp"
    assert (
        run_dialog("destripe", INPUT=layer["Horizon"])[0].renderer().type()
        == "singlebandpseudocolor"
    )


def main():
    try:
        session()
        (SHOTS / "passed").touch()
    except Exception:
        say(traceback.format_exc())
    os._exit(0)


QTimer.singleShot(1500, main)
