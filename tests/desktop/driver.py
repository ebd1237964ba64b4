"""The hands and eyes of a user, inside the QGIS desktop."""

import os
import sys
import time
import traceback
from pathlib import Path

import pyplugin_installer
import qgis.utils
from qgis.core import QgsApplication, QgsPointXY, QgsProject
from qgis.gui import QgsProcessingAlgorithmDialogBase
from qgis.PyQt.QtCore import QEventLoop, QPoint, Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QAction, QApplication, QDialogButtonBox, QDockWidget, QTextEdit

WORK = Path(os.environ["VARIOLITH_WORK"])
SHOTS = WORK / "shots"
IFACE = qgis.utils.iface
CANVAS, WINDOW, PROJECT = IFACE.mapCanvas(), IFACE.mainWindow(), QgsProject.instance()
LEFT, RIGHT = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton

LONGEST_FREEZE = 2.0

errors, clicks = [], []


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
    timer.start(10)
    loop.exec()
    assert not errors, errors[0]
    return max(later - earlier for earlier, later in zip(beats, beats[1:]))


def panel():
    return qgis.utils.plugins["variolith"].explorer


def settle():
    """Until the panel and the map are at rest."""
    freeze = 0
    for _ in range(2):
        freeze = max(freeze, wait(0.2), wait(120, lambda: not (panel().busy or CANVAS.isDrawing())))
    return freeze


def shot(name, widget=WINDOW):
    wait(0.3)
    widget.grab().save(str(SHOTS / f"{name}.png"))


def click(widget, at=None, button=LEFT):
    assert widget.isVisible() and widget.isEnabled()
    clicks.append(widget)
    QTest.mouseClick(widget, button, pos=at or widget.rect().center())


def click_map(x, y, button=LEFT):
    pixel = CANVAS.getCoordinateTransform().transform(QgsPointXY(x, y))
    click(CANVAS.viewport(), QPoint(round(pixel.x()), round(pixel.y())), button)


def action(text):
    return [each for each in WINDOW.findChildren(QAction) if each.text() == text][-1]


def named(name):
    (layer,) = PROJECT.mapLayersByName(name)
    return layer


def select(layer):
    IFACE.setActiveLayer(layer)
    settle()


def shown_layers():
    """The names of the maps on the canvas, from the top down."""
    return [layer.name() for layer in CANVAS.layers()]


def open_dialog():
    wait(0.5)
    kind = QgsProcessingAlgorithmDialogBase
    (dialog,) = [w for w in QApplication.topLevelWidgets() if isinstance(w, kind) and w.isVisible()]
    dialog.resize(1000, 800)
    return dialog


def run(dialog, name):
    """Press Run, and then Close. Returns the log."""
    shot(f"{name}-dialog", dialog)
    click(dialog.runButton())
    freeze = wait(300, dialog.wasExecuted)
    shot(f"{name}-log", dialog)
    log = dialog.findChild(QTextEdit, "txtLog").toPlainText()
    assert dialog.wasExecuted(), log
    click(dialog.buttonBox().button(QDialogButtonBox.StandardButton.Close))
    settle()
    say(f"{name}: longest freeze {freeze:.2f} s;", shown_layers()[:4])
    assert freeze < LONGEST_FREEZE
    return log


def algorithms():
    provider = QgsApplication.processingRegistry().providerById("variolith")
    return len(provider.algorithms()) if provider else 0


def install():
    WINDOW.setGeometry(0, 0, 1500, 950)
    WINDOW.findChild(QDockWidget, "Browser").hide()
    pyplugin_installer.instance().installFromZipFile(str(WORK / "variolith.zip"))
    IFACE.messageBar().clearWidgets()
    assert algorithms() and "profiles" in sys.modules["variolith"].__file__


def start(session):
    """Any Python error that QGIS would show to the user fails the session."""

    def main():
        sys.excepthook = lambda *error: errors.append("".join(traceback.format_exception(*error)))
        try:
            session()
            wait(0.5)
            (SHOTS / "passed").touch()
        except Exception:
            say(traceback.format_exc())
            WINDOW.grab().save(str(SHOTS / "failed.png"))
        os._exit(0)

    QTimer.singleShot(1500, main)
