"""The plugin as a whole: loading, packaging, layering and the README's commands."""

import ast
import configparser
import enum
import os
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from conftest import ROOT
from host import bands, text_of
from qgis.core import QgsProject
from qgis.PyQt.QtSvg import QSvgRenderer
from reference import reference

from variolith.plugin.example_project import fill_project

HEAVY = ("numba", "scipy", "rasterio", "geopandas", "matplotlib")
SOURCES = [
    file for part in ("core", "processing", "plugin") for file in (ROOT / part).rglob("*.py")
]

WITHOUT_PACKAGES = """
import sys
sys.path.insert(0, sys.argv[1])
class Absent:
    def find_spec(self, name, *rest):
        if name == "rasterio":
            raise OSError("a library is broken")
        if name in {heavy}:
            raise ModuleNotFoundError(name, name=name)
sys.meta_path.insert(0, Absent())
from qgis.core import *
application = QgsApplication([], False)
application.initQgis()
import variolith
assert variolith.__file__.startswith(sys.argv[1])
plugin = variolith.classFactory(None)
plugin.initProcessing()
provider = application.processingRegistry().providerById("variolith")
print(len(provider.algorithms()), "algorithms")
def run(name, **parameters):
    context, feedback = QgsProcessingContext(), QgsProcessingFeedback()
    print(provider.algorithm(name).run(parameters, context, feedback)[0], feedback.textLog())
run("checkenvironment", OUTPUT=sys.argv[1] + "/environment.html")
run("mpssimulate", OUTPUT=sys.argv[1] + "/map.tif")
from variolith import Grid, write_raster
import numpy
maps, text = sys.argv[1] + "/maps.tif", sys.argv[1] + "/maps.gslib"
write_raster(maps, Grid(4, 4, 5, 5, crs="EPSG:32632"), dict(a=numpy.eye(4) / 3, b=numpy.eye(4)))
run("exportgslib", INPUT=maps, OUTPUT=text)
run("importgslib", INPUT=text, OUTPUT=sys.argv[1] + "/importgslib.tif")
for name in ("recompose", "ensemblesummary", "blockmodel"):
    run(name, INPUT=maps, OUTPUT=sys.argv[1] + "/" + name + ".tif")
plugin.unload()
"""


@pytest.fixture
def algorithms(qgis_app):
    return qgis_app.processingRegistry().providerById("variolith").algorithms()


def test_every_algorithm_and_parameter_has_help_and_an_icon(algorithms):
    for algorithm in algorithms:
        assert len(algorithm.shortHelpString()) > 80 and algorithm.group()
        assert QSvgRenderer(algorithm.svgIconPath()).isValid()
        asked = [
            p
            for p in algorithm.parameterDefinitions()
            if ":" not in p.name() and p.name() != "VERBOSE_LOG"
        ]
        assert all(each.help() for each in asked), algorithm.id()


def test_the_zip_loads_and_explains_itself_without_the_packages(algorithms, tmp_path):
    subprocess.run([ROOT / "scripts" / "package", tmp_path / "v.zip"], check=True)
    with zipfile.ZipFile(tmp_path / "v.zip") as archive:
        names = archive.namelist()
        archive.extractall(tmp_path)
    assert all(name.startswith("variolith/") and "__pycache__" not in name for name in names)
    assert {"variolith/metadata.txt", "variolith/LICENSE", "variolith/py.typed"} <= set(names)

    script = WITHOUT_PACKAGES.format(heavy=HEAVY)
    printed = subprocess.run(
        [sys.executable, "-c", script, tmp_path], cwd=tmp_path, capture_output=True, text=True
    )
    assert f"{len(algorithms)} algorithms" in printed.stdout, printed.stderr
    assert "'MISSING': 'scipy,numba,matplotlib'" in printed.stdout
    assert "numba is not installed. Plugins > Variolith > Get numba" in printed.stdout
    assert "Traceback" not in printed.stdout
    for name in ("importgslib", "recompose", "ensemblesummary", "blockmodel"):
        assert np.isfinite(bands(tmp_path / f"{name}.tif")).all()
    report = text_of(tmp_path / "environment.html")
    assert all(word in report for word in ("OSGeo4W", "macOS", "apt install python3-numba"))
    assert "does not load (a library is broken)" in report


@pytest.mark.scripts
def test_the_demo_runs_through_qgis_process(tmp_path):
    folder = tmp_path / "démo folder"
    subprocess.run([ROOT / "scripts" / "demo", folder], check=True, env=os.environ)
    assert np.unique(bands(folder / "realizations.tif")).tolist() == [1, 2, 3]
    assert np.allclose(bands(folder / "probability.tif").sum(axis=0), 1)
    assert "80 hold samples" in text_of(folder / "report.html")


def test_example_data_is_loaded_styled(run):
    layers = run.loaded("exampledata", OUTPUT=str(run.folder / "new"))
    assert layers["SAMPLES"].featureCount() == 80
    assert layers["TRAINING_IMAGE"].renderer().classes()[0].label == "channel"


def test_nothing_that_qt6_rejects():
    """PyQt6 has only scoped enums, and lacks some names that PyQt5 has."""
    import qgis.core
    from qgis.PyQt import QtCore, QtGui, QtWidgets

    known = {**vars(QtCore), **vars(QtGui), **vars(QtWidgets), **vars(qgis.core)}
    gone = {"exec_", "QRegExp", "QDesktopWidget", "qApp", "toTime_t", "setMargin"}
    rejected = []
    for file in SOURCES:
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            name = getattr(node, "attr", None) or getattr(node, "id", None)
            owner = known.get(getattr(getattr(node, "value", None), "id", ""))
            value = getattr(owner, name, None) if isinstance(node, ast.Attribute) else None
            if name in gone or (isinstance(value, (int, enum.Enum)) and type(value) is not int):
                rejected.append((file.name, ast.unparse(node)))
    assert not rejected


def test_the_example_project_has_data_for_every_capability(run):
    project = QgsProject.instance()
    fill_project(project, run.folder / "example")
    groups = project.layerTreeRoot().findGroups()
    assert [len(group.findLayers()) for group in groups] == [2, 1, 1, 3]
    assert all(layer.isValid() for layer in project.mapLayers().values())
    assert project.mapLayersByName("Training image")[0].renderer().type() == "paletted"


def test_the_metadata_meets_the_repositorys_rules():
    general = configparser.ConfigParser(interpolation=None)
    general.read(ROOT / "metadata.txt", encoding="utf-8")
    required = "name description about version qgisMinimumVersion author email repository tracker"
    assert all(general["general"].get(key) for key in required.split())
    assert (ROOT / general["general"]["icon"]).is_file()


def test_the_reference_page_is_current(qgis_app):
    assert text_of(ROOT / "docs" / "algorithms.md") == reference(), "run scripts/reference"
