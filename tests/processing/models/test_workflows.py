"""Models, batches, algorithms side by side, and Cancel."""

import threading

import numpy as np
import pytest
from host import band_names, bands, columns_of, raster_file, table_layer, text_of
from qgis.core import QgsApplication, QgsProcessingAlgRunnerTask, QgsProcessingContext
from qgis.PyQt.QtCore import QEventLoop, Qt, QTimer
from runner import Log, Runner
from synthetic import smooth_field

from variolith.core.io.raster_reader import Raster


@pytest.fixture(scope="module")
def example(qgis_app, tmp_path_factory):
    folder = tmp_path_factory.mktemp("données d'exemple")
    return Runner(folder)("exampledata", OUTPUT=str(folder))


def test_samples_to_facies(run, example):
    outputs = ["mpssimulate:Realizations", "ensemblesummary:Probabilities"]
    outputs.append("ensemblesummary:Most frequent class")
    layers = run.loaded(
        "samplestofacies", TRAINING_IMAGE=example["TRAINING_IMAGE"], POINTS=example["SAMPLES"],
        FIELD="facies", REALIZATIONS=4, **dict.fromkeys(outputs, ...),
    )  # fmt: skip
    by_bands = {layer.bandCount(): layer for layer in layers.values()}
    assert band_names(by_bands[3].source()) == ["channel", "floodplain", "levee"]
    assert by_bands[4].renderer().classes()[0].label == "channel"


def test_destripe(run, example):
    made = run("destripe", INPUT=example["HORIZON"], **{"recompose:Destriped": ...})
    removed = bands(example["HORIZON"])[0] - bands(made["recompose:Destriped"])[0]
    along, across = (
        np.std(removed[4:, 11:] - removed[:-4, :-11]),
        np.std(removed[4:] - removed[:-4]),
    )
    assert removed.var() == pytest.approx(7, rel=0.3) and along < 0.1 * across


def test_drillholes_to_grades(run, example):
    made = run(
        "drillholestogrades", COLLARS=example["COLLARS"], SURVEYS=example["SURVEYS"],
        INTERVALS=example["ASSAYS"], FIELD="cu", REALIZATIONS=3, CELL_SIZE=20,
        **{"gaussiansimulate:Realizations": ..., "impute:Completed samples": ...},
        **{"gradetonnage:Grade-tonnage report": ...}, DENSITY=3, CUTOFFS="0.5",
    )  # fmt: skip
    report = text_of(made["gradetonnage:Grade-tonnage report"])
    assert "density of 3 t/m³" in report and "chosen from their spacing" in report
    table, grades = (
        columns_of(made["impute:Completed samples"]),
        made["gaussiansimulate:Realizations"],
    )
    measured = np.mean([float(value) for value in table["cu"] if value])
    assert Raster(grades).layers == 3 and Raster(grades).grid.nz > 10
    assert np.nanmean(bands(grades)) == pytest.approx(np.mean(table["cu_imp"]), rel=0.15)
    assert np.nanmean(bands(grades)) < 0.9 * measured


def test_the_drillhole_model_keeps_its_defaults_and_passes_the_logs_on(run, example):
    log = table_layer(
        hole=["DH01", "DH01"],
        top=[0.0, 10.0],
        base=[10.0, 140.0],
        rock=["soil", "ore"],
    )
    made = run(
        "drillholestogrades", COLLARS=example["COLLARS"], INTERVALS=example["ASSAYS"], LOGS=[log],
        EXCLUDED_UNITS="soil", FIELD="cu", CELL_SIZE=50,
        **{"gaussiansimulate:Realizations": ..., "impute:Completed samples": ...},
    )  # fmt: skip
    table = columns_of(made["impute:Completed samples"])
    assert sum(table["length"]) == 36 * 120 + 20 - 10 and sum(table["unsampled"]) == 5
    assert Raster(made["gaussiansimulate:Realizations"]).layers == 20


def test_samples_to_risk(run, example):
    made = run(
        "samplestorisk", POINTS=example["SOIL"], FIELD="zinc", RISK_THRESHOLD=100,
        **{"localdistributions:Risk": ..., "localdistributions:Mean": ...},
    )  # fmt: skip
    above = np.mean(np.array(columns_of(example["SOIL"])["zinc"]) > 100)
    assert bands(made["localdistributions:Risk"]).mean() == pytest.approx(above, abs=0.05)


def test_a_batch_of_rasters_goes_on_past_a_bad_one(run, tmp_path):
    """As the batch dialog does: one algorithm, executed row by row."""
    from processing.gui.AlgorithmExecutor import execute

    algorithm = QgsApplication.processingRegistry().createAlgorithmById("variolith:decompose")
    fields = [smooth_field((40, 50), 2, 0), np.ones((30, 30)), smooth_field((60, 30), 3, 1)]
    for number, values in enumerate(fields):
        row = run.parameters(
            "decompose", {"INPUT": raster_file(tmp_path / f"{number}.tif", values)}
        )
        done, made = execute(algorithm, row, QgsProcessingContext(), Log())
        assert done == (number != 1)
        assert not done or np.allclose(bands(made["OUTPUT"]).sum(axis=0), values, atol=1e-5)


def jobs(example):
    soil = {"POINTS": example["SOIL"], "FIELD": "zinc"}
    image = {"TRAINING_IMAGE": example["TRAINING_IMAGE"], "REALIZATIONS": 4}
    tables = {"COLLARS": example["COLLARS"], "INTERVALS": example["ASSAYS"]}
    return {
        "mpssimulate": {**image, "REPORT": ...},
        "kriging": {**soil, "REPORT": ...},
        "directsampling": image,
        "gaussiansimulate": soil,
        "localdistributions": soil,
        "indicatorinterpolation": {**soil, "FIELD": "rock"},
        "drillholesamples": tables,
        **{
            name: {"INPUT": example["HORIZON"]}
            for name in ("decompose", "emddecompose", "localvariography")
        },
    }


def test_two_algorithms_at_once(run, example):
    names = ["mpssimulate", "kriging"]
    loop, finished, held = QEventLoop(), {}, []
    both_running = threading.Barrier(2)
    for name in names:
        context, log, met = QgsProcessingContext(), Log(), []

        def meet(_, met=met):
            met += [] if met else [both_running.wait(60)]

        def finish(ok, made, name=name):
            finished[name] = ok and made["OUTPUT"]
            if len(finished) == 2:
                loop.quit()

        log.progressChanged.connect(meet, Qt.ConnectionType.DirectConnection)
        algorithm = QgsApplication.processingRegistry().algorithmById(f"variolith:{name}")
        task = QgsProcessingAlgRunnerTask(
            algorithm, run.parameters(name, jobs(example)[name]), context, log
        )
        task.executed.connect(finish)
        held.append((context, log, task))
        QgsApplication.taskManager().addTask(task)
    QTimer.singleShot(200_000, loop.quit)
    loop.exec()
    assert not both_running.broken
    for name in names:
        assert np.array_equal(
            bands(finished[name]), bands(run(name, **jobs(example)[name])["OUTPUT"])
        )


@pytest.mark.parametrize(
    "name", jobs(dict.fromkeys(["SOIL", "TRAINING_IMAGE", "COLLARS", "ASSAYS", "HORIZON"]))
)
def test_cancel_leaves_nothing(run, example, name):
    log = Log()
    log.progressChanged.connect(lambda percent: percent > 20 and log.cancel())
    assert not run(name, log=log, **jobs(example)[name])
    assert log.progress() < 100 and not list(run.folder.iterdir())
