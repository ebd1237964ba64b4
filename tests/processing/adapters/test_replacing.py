"""Replacing outputs, also under Windows' rule that an open file can be written but not replaced."""

import os
import stat
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from host import bands, point_layer, raster_file
from qgis.core import (
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtTest import QTest
from runner import Log

from variolith.core.errors import VariolithError
from variolith.core.io.staging import Staging
from variolith.plugin.example_project import fill_project


def is_open(path):
    for descriptor in range(1024):
        with suppress(OSError):
            if os.path.samestat(os.fstat(descriptor), os.stat(path)):
                return True
    return False


@pytest.fixture
def windows(monkeypatch):
    replace = os.replace

    def unless_open(source, target):
        if is_open(source) or is_open(target):
            raise PermissionError(13, "The file is being used by another process")
        replace(source, target)

    monkeypatch.setattr(os, "replace", unless_open)


def flat(run, value, side=4):
    source = raster_file(run.folder / f"in{value}.tif", np.full((side, side), value, "float32"))
    return {"INPUT": source, "OUTPUT": str(run.folder / "out.tif")}


def shown(layer):
    return layer.dataProvider().sample(layer.extent().center(), 1)[0]


@pytest.mark.parametrize("background", [False, True])
def test_a_loaded_raster_is_released_and_shows_the_new_result(run, qgis_app, windows, background):
    layer = QgsProject.instance().addMapLayer(run.loaded("recompose", **flat(run, 1))["OUTPUT"])
    layer.renderer().setOpacity(0.4)
    assert shown(layer) == 1 and is_open(layer.source())
    if background:
        algorithm = qgis_app.processingRegistry().algorithmById("variolith:recompose")
        context, log, ended = QgsProcessingContext(), Log(), []
        task = QgsProcessingAlgRunnerTask(algorithm, flat(run, 2, 9), context, log)
        task.executed.connect(lambda done, _: ended.append(done))
        qgis_app.taskManager().addTask(task)
        for _ in range(3000):
            QTest.qWait(0 if ended else 10)
        assert ended == [True]
    else:
        run("recompose", **flat(run, 2, 9))
    assert (shown(layer), layer.width(), layer.renderer().opacity()) == (2, 9, 0.4)
    assert (
        layer.crs().authid() == "EPSG:32632" and layer.renderer().type() == "singlebandpseudocolor"
    )


def test_a_palette_that_no_longer_fits_is_renewed(run, windows):
    def classes(count):
        values = np.arange(16, dtype="uint8").reshape(4, 4) % count
        source = raster_file(run.folder / f"in{count}.tif", [values, values])
        return {"INPUT": source, "OUTPUT": str(run.folder / "out.tif")}

    layer = QgsProject.instance().addMapLayer(run.loaded("ensemblesummary", **classes(2))["OUTPUT"])
    run("ensemblesummary", **classes(3))
    assert len(layer.renderer().classes()) == 3


@pytest.mark.parametrize("ending", ["gpkg", "shp"])
def test_a_loaded_vector_layer_is_reloaded_unless_it_is_being_edited(run, windows, ending):
    def write(count):
        points = np.random.default_rng(0).random((count, 2))
        path = str(run.folder / f"out.{ending}")
        return run("decluster", POINTS=point_layer(points, v=points[:, 0]), FIELD="v", OUTPUT=path)

    layer = QgsProject.instance().addMapLayer(QgsVectorLayer(write(20)["OUTPUT"], "weights"))
    layer.setOpacity(0.4)
    assert len(list(layer.getFeatures())) == 20
    write(30)
    assert len(list(layer.getFeatures())) == 30 and layer.opacity() == 0.4
    layer.startEditing()
    with pytest.raises(QgsProcessingException, match="is being edited, as the layer 'weights'"):
        write(40)
    layer.rollBack()


def test_the_example_project_opens_twice(run, windows):
    project = QgsProject.instance()
    for _ in range(2):
        project.clear()
        fill_project(project, run.folder / "example")
        assert len(list(project.mapLayersByName("Soil")[0].getFeatures())) == 300


def test_a_file_that_is_open_elsewhere_is_refused_before_the_work(run, windows):
    held = QgsRasterLayer(run("recompose", **flat(run, 1))["OUTPUT"])
    run.refuses("recompose", "open in another program", **flat(run, 2))
    assert shown(held) == 1 and not run.log.progress()
    del held  # QGIS keeps a refusal's frames for good, and a raster that outlives it crashes.


def test_a_result_that_cannot_be_moved_is_kept_and_no_old_file_is_touched(tmp_path, windows):
    for name in ("a.txt", "b.shp", "b.dbf"):
        (tmp_path / name).write_text("old")
    with (
        pytest.raises(VariolithError, match=r"saved as .*a_new\.txt, .*b_new\.shp"),
        (tmp_path / "b.dbf").open(),
        Staging() as staging,
    ):
        staging.path(tmp_path / "a.txt").write_text("new")
        (part := staging.path(tmp_path / "b.shp")).write_text("new")
        part.with_suffix(".dbf").write_text("new")
    found = {file.name: file.read_text() for file in tmp_path.iterdir()}
    assert len(found) == 6 and all(("_new" in k) == (v == "new") for k, v in found.items())


def test_outputs_get_the_folders_ordinary_permissions(run):
    (plain := run.folder / "plain").mkdir()
    with Staging() as staging:
        assert staging.path(run.folder / "a").parent.stat().st_mode == plain.stat().st_mode
    made = Path(run("recompose", **flat(run, 1))["OUTPUT"])
    assert stat.S_IMODE(made.stat().st_mode) == stat.S_IMODE(plain.stat().st_mode) & 0o666
    assert np.all(bands(made) == 1)


def test_the_disk_is_not_blamed_for_another_fault(run):
    with pytest.raises(QgsProcessingException) as caught:
        run("recompose", **{**flat(run, 1), "OUTPUT": str(run.folder / "in1.tif" / "out.tif")})
    assert "disk" not in str(caught.value).replace(str(run.folder), "")
