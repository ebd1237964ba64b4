"""Loads the checkout as the package ``variolith``, and starts a real QGIS for those who ask."""

import gc
import importlib.util
import os
import sys
import tempfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
_PROFILE = tempfile.TemporaryDirectory(prefix="variolith-profile-")
os.environ["QGIS_CUSTOM_CONFIG_PATH"] = _PROFILE.name

_spec = importlib.util.spec_from_file_location(
    "variolith", ROOT / "__init__.py", submodule_search_locations=[str(ROOT)]
)
sys.modules["variolith"] = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(sys.modules["variolith"])


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(call):
    """With VARIOLITH_CORE_ONLY, a test that reaches for QGIS or its GDAL is skipped."""
    report, error = (yield).get_result(), call.excinfo and call.excinfo.value
    lacking = isinstance(error, ModuleNotFoundError) and error.name in ("qgis", "osgeo")
    if lacking and os.environ.get("VARIOLITH_CORE_ONLY"):
        report.outcome, report.longrepr = "skipped", (__file__, 0, "needs QGIS")


@pytest.fixture(scope="session")
def qgis_app():
    from qgis.core import QgsApplication

    application = QgsApplication([], True)
    application.initQgis()
    sys.path.append(os.path.join(application.pkgDataPath(), "python", "plugins"))
    from processing.core.Processing import Processing

    Processing.initialize()
    plugin = sys.modules["variolith"].classFactory(None)
    plugin.initProcessing()
    yield application
    plugin.unload()
    gc.collect()  # Layers must go before QGIS does.
    application.exitQgis()


@pytest.fixture
def run(qgis_app, tmp_path):
    """Runs an algorithm through ``processing.run``; see ``runner.Runner``."""
    from qgis.core import QgsProject
    from runner import Runner

    yield Runner(tmp_path)
    QgsProject.instance().clear()


@pytest.fixture(scope="session")
def data():
    """Finds a file of the reference data, which is not part of the repository."""
    folder = Path(os.environ.get("VARIOLITH_DATA", ROOT.parent / "shared" / "data"))

    def find(name):
        if not (folder / name).exists():
            pytest.skip(f"the reference file {name} is absent; see VARIOLITH_DATA")
        return str(folder / name)

    return find


@pytest.fixture(params=["rasterio", "osgeo"])
def each_backend(request, monkeypatch):
    importlib.import_module(request.param)
    monkeypatch.setenv("VARIOLITH_RASTERS", request.param)
