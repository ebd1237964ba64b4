"""What a new user meets: names and order of outputs, verdicts, wording, warnings and help."""

import re
import subprocess
import sys
import zipfile
from html import unescape

import numpy as np
import pytest
from conftest import ROOT
from host import point_layer, raster_file, text_of
from qgis.core import QgsProcessingAlgorithm, QgsProcessingModelAlgorithm, QgsProject
from synthetic import gaussian_samples, smooth_classes, smooth_field

from variolith.core.runtime.compiling import MESSAGE
from variolith.processing.adapters.labels import Labels
from variolith.processing.models import MODELS

MODEL = "0.2 nug + 0.8 sph(30)"
POINTS, VALUES = gaussian_samples(MODEL, 300, 3)


def algorithm(qgis_app, name):
    return qgis_app.processingRegistry().algorithmById(f"variolith:{name}")


def test_outputs_arrive_named_for_their_field_and_under_their_samples(run):
    import processing

    project = QgsProject.instance()
    samples = project.addMapLayer(point_layer(POINTS, zinc=VALUES))
    hidden = project.layerTreeRoot().insertGroup(0, "unticked")
    hidden.setItemVisibilityChecked(False)
    temporary = dict.fromkeys(("OUTPUT", "VARIANCE"), "TEMPORARY_OUTPUT")
    given = {"POINTS": samples, "FIELD": "zinc", "CELL_SIZE": 10, **temporary}
    processing.runAndLoadResults("variolith:kriging", given)
    visible = [each.name() for each in project.layerTreeRoot().checkedLayers()]
    assert visible == ["samples", "zinc: estimate", "zinc: kriging variance"]
    processing.runAndLoadResults(
        "variolith:localdistributions", {**given, "EXCEEDANCE": "TEMPORARY_OUTPUT"}
    )
    top = project.layerTreeRoot().checkedLayers()[1]
    ends = top.renderer().classificationMin(), top.renderer().classificationMax()
    assert top.name() == "zinc: risk" and ends == (0, 1)


@pytest.mark.parametrize(
    ("name", "values", "warned"),
    [
        ("fid", np.arange(300) * 7, True),
        ("n", np.arange(300), True),
        ("zinc", np.round(50 + 10 * VALUES), False),
    ],
)
def test_an_id_field_draws_a_warning(run, name, values, warned):
    run("decluster", POINTS=point_layer(POINTS, **{name: values}), FIELD=name)
    assert ("looks like an id" in run.log) == warned


def test_no_dialog_picks_a_field_by_itself(qgis_app):
    for each in qgis_app.processingRegistry().providerById("variolith").algorithms():
        field = each.parameterDefinition("FIELD")
        assert field is None or not field.defaultValueForGui()
        if field is not None and not field.flags() & field.Flag.FlagOptional:
            assert field.guiDefaultValueOverride() == "", each.id()


@pytest.mark.parametrize(
    ("model", "fault"),
    [
        (MODEL, []),
        ("0.6 nug + 2.4 sph(30)", ["overstated"]),
        ("0.067 nug + 0.267 sph(30)", ["understated"]),
    ],
)
def test_a_wrong_sill_is_a_warning_even_without_a_report(run, model, fault):
    run("kriging", POINTS=point_layer(POINTS, v=VALUES), FIELD="v", MODEL=model, CELL_SIZE=20)
    assert re.findall(r"uncertainty is (\w+stated)", " ".join(run.log.warnings)) == fault


def test_reports_open_with_two_or_three_sentences(run):
    gapped = [None if k % 4 == 0 else float(value) for k, value in enumerate(VALUES)]
    source = point_layer(POINTS, v=VALUES, gapped=gapped, rock=np.where(VALUES > 0, "a", "b"))
    one, grid = {"POINTS": source, "FIELD": "v", "REPORT": ...}, {"CELL_SIZE": 10}
    image = raster_file(run.folder / "image.tif", smooth_classes((40, 40)))
    surface = raster_file(run.folder / "surface.tif", smooth_field((48, 48), 3, 0))
    grades = run("gaussiansimulate", **one, **grid)
    made = [
        grades,
        *(run(name, **one, **grid) for name in ("kriging", "localdistributions", "decluster")),
        run("variogram", **one),
        run("indicatorinterpolation", **{**one, "FIELD": "rock"}, **grid),
        run("impute", INPUT=source, FIELDS=["gapped"], REALIZATIONS=3, REPORT=...),
        run("mpssimulate", TRAINING_IMAGE=image, REALIZATIONS=2, REPORT=...),
        run("gradetonnage", INPUT=grades["OUTPUT"], CUTOFFS="0", REPORT=...),
        *(run(name, INPUT=surface, REPORT=...) for name in ("decompose", "svddecompose")),
    ]
    paths = [each["REPORT"] for each in made]
    paths += [run("missingdata", INPUT=source, FIELDS=["gapped"])["OUTPUT"]]
    for path in paths:
        verdict = re.search(r'</h1>\s*<p class="verdict[^>]*>(.*?)</p>', text_of(path), re.DOTALL)
        assert len(re.findall(r"\.(?: |$)", unescape(verdict[1]))) in (2, 3), verdict[1]
    settings = unescape(text_of(paths[5]))
    assert re.search(r"\(METHOD\)</td>\s*<td>[A-Z]", settings)


def test_messages_use_the_dialogs_labels_and_spare_the_users_names(qgis_app):
    kriging = algorithm(qgis_app, "kriging")
    assert kriging.parameterDefinition("CELL_SIZE").description() == "Cell size [map units]"
    assert Labels(kriging)("Raise CELL_SIZE.") == "Raise 'Cell size' (CELL_SIZE)."
    for own in ("The field 'CELL_SIZE' is empty.", "Cannot write /maps/OUTPUT.tif", "Set a CRS."):
        assert Labels(kriging)(own) == own
    assert Labels(kriging, ["TREND"])("TREND has gaps.") == "TREND has gaps."


def test_the_log_says_once_that_a_kernel_is_compiled_and_not_when_it_is_cached(tmp_path):
    script = (
        "import numpy, variolith.core.runtime.compiling as c, variolith\n"
        "with c.compiling_told_to(print): variolith.SearchTree(numpy.eye(3))"
    )
    command = ["env", f"NUMBA_CACHE_DIR={tmp_path}", sys.executable, "-c", script]
    first, second = (subprocess.check_output(command, cwd=tmp_path, text=True) for _ in range(2))
    assert first.count(MESSAGE) == 1 and MESSAGE not in second


@pytest.mark.parametrize("model", MODELS)
def test_a_model_runs_in_the_background_and_is_valid_in_the_designer(qgis_app, model, tmp_path):
    listed = algorithm(qgis_app, model.ID)
    assert not listed.flags() & QgsProcessingAlgorithm.Flag.FlagNoThreading
    saved = QgsProcessingModelAlgorithm()
    assert listed.editable().toFile(path := str(tmp_path / "own.model3")) and saved.fromFile(path)
    assert saved.validate() == (True, [])


def test_the_zip_holds_a_manual_whose_links_all_lead_somewhere(qgis_app, tmp_path):
    subprocess.run([ROOT / "scripts" / "package", tmp_path / "v.zip"], check=True)
    zipfile.ZipFile(tmp_path / "v.zip").extractall(tmp_path)
    manual = tmp_path / "variolith" / "manual"
    for page in manual.glob("*.html"):
        for file, anchor in re.findall(r'(?:href|src)="([^"#:]*)(?:#([^"]*))?"', text_of(page)):
            target = manual / (file or page.name)
            assert target.is_file(), (page.name, file)
            assert not anchor or f'id="{anchor}"' in text_of(target), (page.name, anchor)
    for each in qgis_app.processingRegistry().providerById("variolith").algorithms():
        assert (manual / each.helpUrl().rsplit("/")[-1]).with_suffix(".html").is_file()
