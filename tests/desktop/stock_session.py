"""From a QGIS without numba to a map of each capability; see scripts/test-desktop --stock."""

import os
import sys

sys.path.append(os.environ["VARIOLITH_CHECKOUT"] + "/tests/desktop")
sys.dont_write_bytecode = True

import time
from importlib.util import find_spec

import driver as d
import exploring
import first_steps
import numpy
import qgis.utils
from qgis.PyQt.QtWidgets import QDialogButtonBox, QPushButton, QTextEdit

ABSENT = ("numba", "rasterio", "geopandas", "pyproj")
HOME = d.WORK / "profiles" / "default" / "variolith"


def readiness():
    return qgis.utils.plugins["variolith"].readiness


def refused(dialog):
    d.click(dialog.runButton())
    log = dialog.findChild(QTextEdit, "txtLog")
    d.wait(30, lambda: "Execution failed" in log.toPlainText())
    d.shot("without-numba", dialog)
    assert "Get numba" in log.toPlainText() and "Traceback" not in log.toPlainText()
    d.click(dialog.buttonBox().button(QDialogButtonBox.StandardButton.Close))


def before_the_button():
    first_steps.open_example()
    first_steps.open_example()
    for button in d.panel().examples.buttons:
        d.click(button)
        refused(d.open_dialog())
    d.action("Check Environment…").trigger()
    assert "numba is not installed" in d.run(d.open_dialog(), "environment")
    first_steps.models_and_help()
    d.select(d.named("Soil"))
    exploring.open_tab(1)
    d.panel().editor.field.setField("zinc")
    d.settle()
    assert "Get numba" in d.panel().editor.problem.text()
    d.panel().editor.layer.setLayer(None)
    exploring.open_tab(0)


def finished(dialog, name):
    d.wait(600, lambda: not dialog.cancel.isEnabled())
    d.shot(name, dialog)
    return dialog.status.text()


def the_button():
    first_steps.open_example()
    (offer,) = [b for b in d.IFACE.messageBar().findChildren(QPushButton) if b.isVisible()]
    d.click(offer)
    dialog = readiness().dialog
    assert "not installed" in finished(dialog, "numba-offer")

    os.environ.update(PIP_NO_INDEX="1")
    d.click(dialog.install)
    assert "nothing has changed" in finished(dialog, "numba-failed")
    assert "Unpack both into" in dialog.details.toPlainText()
    del os.environ["PIP_NO_INDEX"]

    d.click(dialog.install)
    d.wait(60, lambda: "llvmlite" in dialog.status.text())
    d.shot("numba-progress", dialog)
    d.click(dialog.cancel)
    assert "Cancelled" in finished(dialog, "numba-cancelled") and not any(HOME.iterdir())

    for again in (False, True):
        start = time.monotonic()
        d.click(dialog.install)
        assert finished(dialog, "numba-ready") == "numba is ready."
        d.say(f"numba was installed and tried in {time.monotonic() - start:.0f} s")
        assert "numba" not in sys.modules
        if not again:
            d.click(dialog.remove)
            assert not find_spec("numba") and not list(HOME.glob("numba-*"))
    dialog.close()
    (folder,) = HOME.glob("numba-*")
    assert {each.name.split("-")[0] for each in folder.iterdir()} <= {
        "numba",
        "llvmlite",
        "bin",
        "numba.libs",
        "llvmlite.libs",
    }
    start = time.monotonic()
    d.wait(900, lambda: not readiness().worker.busy)
    d.say(f"compiled in the background in {time.monotonic() - start:.0f} s")


def session():
    before = numpy.__file__, numpy.__version__
    assert not any(map(find_spec, ABSENT))
    d.install()
    before_the_button()
    the_button()
    logs, run = [], d.run
    d.run = lambda *given: logs.append(run(*given))
    first_steps.rivers()
    exploring.realizations()
    first_steps.rock_types()
    first_steps.horizon()
    exploring.factors()
    first_steps.drillholes()
    exploring.volume()
    assert len(logs) == 4 and not any("Compiling" in log for log in logs)
    assert set(ABSENT) & set(sys.modules) == {"numba"}
    assert (numpy.__file__, numpy.__version__) == before


d.start(session)
