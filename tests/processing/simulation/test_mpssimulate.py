"""The algorithm mpssimulate in QGIS, and with it what every algorithm does."""

import gc
import json
import re
import shutil
import weakref
from pathlib import Path

import numpy as np
import pytest
import rasterio
from host import (
    NORTH,
    UTM,
    WEST,
    band_names,
    bands,
    layer,
    point_layer,
    raster_file,
    text_of,
    values_at,
)  # fmt: skip
from qgis.core import (
    QgsApplication,
    QgsPalettedRasterRenderer,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsRasterRange,
)
from qgis.PyQt.QtGui import QColor
from rasterio.warp import transform
from runner import Log
from scipy import ndimage
from synthetic import smooth_classes

from variolith.core.io.raster_reader import Raster
from variolith.core.mps import quality

CLASSES = smooth_classes((60, 70))
POINTS = np.array([[WEST + 105, NORTH - 105], [WEST + 405, NORTH - 255], [WEST + 255, NORTH - 505]])


@pytest.fixture
def image(tmp_path):
    return raster_file(tmp_path / "image.tif", CLASSES)


@pytest.fixture
def simulate(run, image):
    return lambda **given: run(
        "mpssimulate", **{"TRAINING_IMAGE": image, "REALIZATIONS": 2, **given}
    )


def samples(values=(1, 3, 2), points=POINTS, crs=UTM):
    return {"POINTS": point_layer(points, crs, rock=values), "FIELD": "rock"}


def test_the_image_alone_gives_realizations_on_its_own_grid(simulate, image):
    made = simulate(VARIANCE=..., ZONES=..., SEED=5)
    with rasterio.open(made["OUTPUT"]) as output, rasterio.open(image) as source:
        assert (output.transform, output.shape) == (source.transform, source.shape)
        assert output.crs.to_epsg() == 32632 and output.nodata == 255
        assert output.profile["tiled"] and output.profile["compress"] == "lzw"
        provenance = json.loads(output.tags()["VARIOLITH_PROVENANCE"])
    assert provenance["algorithm"] == "mpssimulate"
    assert provenance["parameters"].items() >= {"SEED": 5, "TEMPLATE_SIZE": 48}.items()
    assert band_names(made["ZONES"]) == ["realization 1", "realization 2"]
    variance, zones = bands(made["VARIANCE"]), bands(made["ZONES"])
    assert np.array_equal(zones == 1, variance >= 0.2) and 0 < zones.mean() < 0.5
    assert set(made) == {"OUTPUT", "VARIANCE", "ZONES"}


def test_the_default_grid_surrounds_the_samples_with_the_images_cells(simulate, run):
    far = POINTS + 9000
    made = simulate(**samples(points=far))
    assert (values_at(made["OUTPUT"], far) == [1, 3, 2]).all()
    grid = Raster(made["OUTPUT"]).grid
    assert (grid.dx, grid.dy) == (10, 10) and 31 < grid.nx < 45
    assert not run.log.warnings


@pytest.mark.parametrize("grid", ["REFERENCE", "EXTENT", None])
def test_samples_in_degrees_are_reprojected(simulate, image, grid):
    degrees = np.transpose(transform(UTM, "EPSG:4326", *POINTS.T))
    extent = f"{WEST},{WEST + 700},{NORTH - 600},{NORTH} [{UTM}]"
    given = {grid: image if grid == "REFERENCE" else extent} if grid else {}
    expected = bands(simulate(**samples(), **given)["OUTPUT"])
    moved = bands(simulate(**samples(points=degrees, crs="EPSG:4326"), **given)["OUTPUT"])
    assert np.array_equal(moved, expected)


def test_samples_in_degrees_far_from_the_image_keep_its_cells_in_metres(simulate, run):
    made = simulate(
        **samples(points=[[-47, -23], [-47.003, -23.002], [-47, -23.004]], crs="EPSG:4326")
    )
    assert Raster(made["OUTPUT"]).grid.dy == pytest.approx(10 / 110_744, rel=1e-3)
    assert not run.log.warnings


def test_multipoints_nulls_and_empty_geometries(simulate, run, image):
    both = "MultiPoint(({} {}),({} {}))".format(*POINTS[:2].ravel())
    third = "MultiPoint(({} {}))".format(*POINTS[2])
    points = layer("MultiPoint", [both, None, third, third], rock=["3.0", "1", None, "-99"])
    made = simulate(POINTS=points, FIELD="rock", REFERENCE=image, NODATA_VALUES="-99")
    assert (values_at(made["OUTPUT"], POINTS[:2]) == 3).all()
    assert "Skipped 1 features with an empty geometry" in run.log
    assert "Skipped 2 samples with no value" in run.log


def test_selection_and_filter_are_honoured(simulate, run):
    points = point_layer(POINTS, rock=[1, 77, 2])
    QgsProject.instance().addMapLayer(points)
    points.selectByExpression("rock = 2")
    simulate(POINTS=QgsProcessingFeatureSourceDefinition(points.id(), True), FIELD="rock")
    assert "Read 1 samples" in run.log
    points.setSubsetString("rock < 5")
    simulate(POINTS=points, FIELD="rock")
    assert "Read 2 samples" in run.log


def test_names_and_colours_pass_from_the_images_style_to_every_output(run, image):
    styled = QgsRasterLayer(image, "styled")
    names, colours = ["clay", "<b>sand</b>", "$grés_"], ["#112233", "#445566", "#778899"]
    entries = [
        QgsPalettedRasterRenderer.Class(code, QColor(colour), name)
        for code, colour, name in zip([1, 2, 3], colours, names)
    ]
    styled.setRenderer(QgsPalettedRasterRenderer(styled.dataProvider(), 1, entries))
    report = run.folder / "report.html"
    layers = run.loaded(
        "mpssimulate", TRAINING_IMAGE=styled, **samples(["Clay", names[2], names[1]]),
        ZONES=..., VARIANCE=..., REPORT=str(report),
    )  # fmt: skip
    path = layers["OUTPUT"].source()
    assert (values_at(path, POINTS) == [1, 3, 2]).all()
    summary = run.loaded("ensemblesummary", INPUT=path, PROBABILITY=..., QUANTILES=...)
    for output in (layers["OUTPUT"], summary["OUTPUT"]):
        shown = [(each.label, each.color.name()) for each in output.renderer().classes()]
        assert shown == list(zip(names, colours))
    assert layers["ZONES"].renderer().classes()[0].color.alpha() == 0
    assert layers["VARIANCE"].renderer().type() == "singlebandpseudocolor"
    assert set(summary) == {"OUTPUT", "PROBABILITY"}
    html = text_of(report)
    assert "&lt;b&gt;sand" in html and "<b>" not in html
    assert html.count('src="data:image/png') == html.count("src=") == 2
    assert all(word in html for word in ("Proportions", "Connectivity", "Pattern divergence"))


def test_mask_and_reference_no_data(simulate, tmp_path):
    cover = np.ones((30, 40), "float32")
    cover[:5] = -1
    reference = raster_file(tmp_path / "reference.tif", cover, nodata=-1)
    xs, ys = transform(
        UTM,
        "EPSG:4326",
        WEST + np.array([0, 200, 200, 0, 0]),
        NORTH - np.array([0, 0, 300, 300, 0]),
    )
    ring = ",".join(f"{x} {y}" for x, y in zip(xs, ys))
    mask = layer("Polygon", [f"Polygon(({ring}))"], "EPSG:4326")
    made = simulate(REFERENCE=reference, MASK=mask, ZONES=..., VARIANCE=...)
    wanted = cover > 0
    wanted[:, 20:] = False
    for path in made.values():
        assert (np.isfinite(bands(path)) == wanted).all()


def test_no_data_set_in_qgis_is_honoured(simulate, image):
    hidden = QgsRasterLayer(image, "image")
    hidden.dataProvider().setUserNoDataValue(1, [QgsRasterRange(2, 2)])
    assert np.unique(bands(simulate(TRAINING_IMAGE=hidden)["OUTPUT"])).tolist() == [1, 3]


def test_a_different_cell_size_is_warned_of(simulate, run):
    made = simulate(EXTENT=f"{WEST},{WEST + 500},{NORTH - 250},{NORTH}", CELL_SIZE=25)
    assert bands(made["OUTPUT"]).shape == (2, 10, 20)
    assert "cell size (10 × 10) differs from the grid's (25 × 25)" in run.log.warnings[0]


def test_three_dimensions(simulate, run, tmp_path):
    volume = raster_file(tmp_path / "volume.tif", smooth_classes((12, 30, 30), scale=2))
    points = np.column_stack([POINTS, [101, 109, 105]])
    levels = {"TRAINING_IMAGE": volume, "Z_MIN": 100, "Z_STEP": 2, "Z_COUNT": 5}
    made = simulate(**samples(points=points), **levels, REPORT=...)
    found = values_at(made["OUTPUT"], POINTS).reshape(2, 5, 3)
    assert (found[:, [0, 4, 2], [0, 1, 2]] == [1, 3, 2]).all()
    assert band_names(made["OUTPUT"])[6] == "realization 2, level 2 (z = 103)"
    by_field = point_layer(POINTS, rock=[1, 3, 2], z=["101,0", "109", "105"])
    again = simulate(POINTS=by_field, FIELD="rock", Z_FIELD="z", **levels)
    assert np.array_equal(bands(again["OUTPUT"]), bands(made["OUTPUT"]))
    mode = Raster(run("ensemblesummary", INPUT=made["OUTPUT"])["OUTPUT"])
    assert (mode.layers, mode.grid.nz, mode.grid.bottom, mode.grid.dz) == (1, 5, 100, 2)
    run.refuses("mpssimulate", "samples have no height", **samples(), **levels)


def test_bad_input_gets_a_clear_message(run, image, tmp_path):
    def refuses(message, **given):
        run.refuses("mpssimulate", message, **{"TRAINING_IMAGE": image, "ZONES": ..., **given})

    noise = raster_file(tmp_path / "noise.tif", np.random.default_rng(0).random((40, 40)))
    tiny = raster_file(tmp_path / "tiny.tif", np.eye(5, dtype="uint8"))
    refuses("absent from the training image: '7'. Its classes are 1, 2, 3", **samples([1, 7, 2]))
    refuses("absent from the training image: 'clay'", **samples(["clay"] * 3))
    refuses("looks continuous", TRAINING_IMAGE=noise)
    refuses("smaller than the template", TRAINING_IMAGE=tiny)
    refuses("No sample lies inside the grid", **samples(points=POINTS + 9000), REFERENCE=image)
    refuses("GB of memory.*CELL_SIZE", CELL_SIZE=1e-5)
    refuses("GB of memory.*CELL_SIZE", CELL_SIZE=1e-300, **samples())
    refuses(r"Choose the field \(FIELD\)", POINTS=samples()["POINTS"])
    refuses("has no field 'lith'", POINTS=samples()["POINTS"], FIELD="lith")
    refuses("would overwrite an input", OUTPUT=image)
    refuses("same path", OUTPUT=str(tmp_path / "a.tif"), ZONES=str(tmp_path / "a.tif"))
    refuses("must end in .tif", OUTPUT=str(tmp_path / "a.asc"))
    refuses("65,535", REALIZATIONS=70_000)
    assert np.array_equal(bands(image)[0], CLASSES)


def test_cancel_leaves_an_existing_output_as_it_was(simulate, tmp_path):
    earlier = Path(simulate()["OUTPUT"])
    content = earlier.read_bytes()
    log, shown = Log(), []
    log.progressChanged.connect(
        lambda percent: (shown.append(percent), percent > 12 and log.cancel())
    )
    assert not simulate(log=log, OUTPUT=str(earlier), ZONES=..., REALIZATIONS=2000)
    assert shown == sorted(shown) and 12 < shown[-1] < 50
    assert earlier.read_bytes() == content
    assert {file.name.split(".")[0] for file in tmp_path.iterdir()} == {"image", earlier.stem}


@pytest.mark.parametrize("template", [12, 1000])
def test_a_run_does_not_leave_its_context_to_the_garbage_collector(run, tmp_path, template):
    image = raster_file(tmp_path / "small.tif", CLASSES[:20, :20])
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("variolith:mpssimulate")
    parameters = run.parameters("mpssimulate", {"TRAINING_IMAGE": image, "TEMPLATE_SIZE": template})
    context = QgsProcessingContext()
    alive = weakref.ref(context)
    gc.disable()
    try:
        assert algorithm.run(parameters, context, Log())[1] == (template == 12)
        del context
        assert alive() is None
    finally:
        gc.enable()


def test_strebelle_gives_channels(run, data):
    image = str(shutil.copy(data("training/strebelle.tif"), run.folder))  # QGIS writes beside it.
    source = Raster(image)
    truth = source.read().astype(np.uint8)
    cells = np.random.default_rng(0).choice(truth.size, 50, replace=False)
    points, values = source.grid.centres(cells), truth.ravel()[cells].tolist()
    made = run("mpssimulate", TRAINING_IMAGE=image, REFERENCE=image, **samples(values, points))
    assert (values_at(made["OUTPUT"], points) == values).all()
    patterns = quality.pattern_histogram(truth, 2)
    for each in bands(made["OUTPUT"]).astype(np.uint8):
        assert (
            quality.pattern_divergence(quality.pattern_histogram(each[None], 2), patterns) < 0.012
        )
        widths = [
            box[1].stop - box[1].start for box in ndimage.find_objects(ndimage.label(each)[0])
        ]
        assert max(widths) == 250


@pytest.mark.parametrize(("name", "shape"), [("dunes", (1, 114, 114)), ("jha_3d", (30, 60, 50))])
def test_other_public_images(run, data, name, shape):
    image = run("importgslib", INPUT=data(f"training/{name}.sgems"))["OUTPUT"]
    made = run("mpssimulate", TRAINING_IMAGE=image, REALIZATIONS=4, REPORT=...)
    maps, source = bands(made["OUTPUT"]).reshape(4, *shape), bands(image)
    for code in np.unique(source):
        assert (maps == code).mean() == pytest.approx((source == code).mean(), abs=0.08)
    assert not run.log.warnings and not re.search(
        r"\bnan\b", text_of(made["REPORT"]).split("<h2>")[1]
    )
