"""Running one of our functions in a second QGIS, which has no window and may safely crash."""

from __future__ import annotations

import json
import sys
import tempfile
from pathlib import Path
from typing import Callable

from qgis.core import QgsApplication

from ...core.runtime.children import Ended, find_python, run_child
from ..about import ROOT

_SCRIPT = """
import importlib, importlib.util, json, os, sys
paths, package, root, prefix, module, function = json.loads(os.environ["VARIOLITH_CHILD"])
sys.path[:] = paths + [each for each in sys.path if each and each not in paths]
import ctypes, subprocess, numpy
from qgis.core import QgsApplication
QgsApplication.setPrefixPath(prefix, True)
application = QgsApplication([], False)
application.initQgis()
open("started", "w").close()
spec = importlib.util.spec_from_file_location(package, os.path.join(root, "__init__.py"))
sys.modules[package] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules[package])
getattr(importlib.import_module(module), function)()
sys.stdout.flush()
os._exit(0)
"""


def in_child_qgis(
    function: Callable[[], None], seconds: float, check: Callable[[], None]
) -> Ended | None:
    """None if no second QGIS can be started. It gets an empty profile, and our import path.

    Its own path follows ours, since another build of Python has other modules built in.
    """
    python = find_python()
    if python is None:
        return None
    paths = [str(Path(each).absolute()) for each in sys.path if each]
    where = __name__.split(".")[0], str(ROOT), QgsApplication.prefixPath()
    with tempfile.TemporaryDirectory(prefix="variolith-") as folder:
        environment = {
            "VARIOLITH_CHILD": json.dumps([paths, *where, function.__module__, function.__name__]),
            "QGIS_CUSTOM_CONFIG_PATH": folder,
            "QT_QPA_PLATFORM": "offscreen",
        }
        ended = run_child([python, "-c", _SCRIPT], folder, seconds, check, environment)
        return ended if Path(folder, "started").exists() else None
