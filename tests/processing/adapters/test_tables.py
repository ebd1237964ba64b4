"""Tables as people save them, and input that no algorithm can use."""

import os
import tempfile
from pathlib import Path

import numpy as np
import pytest
from host import columns_of, full_disk, layer, point_layer, raster_file, table_layer, text_of
from qgis.core import QgsProcessingException, QgsVectorLayer
from synthetic import gaussian_samples

from variolith.processing.provider import ALGORITHMS

COLLARS = "Hole,X,Y,Z\nCôte1,100.5,200.25,50\nB2,130,210.5,55.5\n"
ASSAYS = "Hole,From,To,Cu\nCôte1,0,1.5,0.25\nCôte1,1.5,4,\nB2,0,2.5,1.75\n"


def semicolons(text):
    return text.replace(",", ";").replace(".", ",")


def composites(run, change=str, encoding="utf-8", ending=".csv"):
    paths = {}
    for name, text in (("COLLARS", COLLARS), ("INTERVALS", ASSAYS)):
        path = run.folder / f"{name} é {run.runs}.csv"
        path.write_bytes(change(text).encode(encoding))
        paths[name] = str(path)
        if ending != ".csv":
            import processing

            path.with_suffix(".csvt").write_text("String,Real,Real,Real")
            saved = {"INPUT": str(path), "OUTPUT": str(path.with_suffix(ending))}
            paths[name] = processing.run("native:savefeatures", saved)["OUTPUT"]
    made = run("drillholesamples", **paths, COMPOSITE_LENGTH=2, REJECTED=...)
    assert not QgsVectorLayer(made["REJECTED"]).featureCount()
    return {name.lower(): column for name, column in columns_of(made["OUTPUT"]).items()}


@pytest.mark.parametrize(
    "variant",
    [
        {"change": semicolons},
        {"change": lambda text: text.replace(",", "\t").replace("\n", "\r\n")},
        {"encoding": "utf-8-sig"},
        {"change": lambda text: text.replace("\nB2", "\n\n,,,\nB2") + ",,,\n"},
        {"change": lambda text: text.replace("Hole", "HOLE").replace("From,To", "from,TO")},
        {"change": lambda text: text.replace("B2,0", " B2 ,0").replace("Côte1,1.5", "côte 1,1.5")},
        {"ending": ".xlsx"},
        {"encoding": "utf-16"},
        {"encoding": "utf-16-le", "change": lambda text: text.replace(",", "\t")},
        {"encoding": "cp1252"},
        {"change": lambda text: "Campaign 2019,,,\n" + text},
        {"change": lambda text: "Campaign of 2019\nProject:,Alpha,Year:,2019\n\n" + text},
        {"change": lambda text: "sep=;\n" + semicolons(text)},
        {"change": lambda text: text.replace(",", ", ")},
        {"change": lambda text: text.replace("\n", "\n,m,m,%\n", 1)},
        {"change": lambda text: "# a, b, c, d\n" + text.replace("\nB2", "\n# redone\nB2")},
        {"change": lambda text: "#" + text},
    ],
)
def test_the_same_result_as_from_a_clean_table(run, variant):
    clean = composites(run)
    assert clean["cu"] == [0.25, None, 1.75, 1.75] and composites(run, **variant) == clean


POINTS, VALUES = gaussian_samples("1 sph(40)", 80, 0)


def test_labels_that_differ_in_case_or_spacing_draw_a_warning(run):
    labels = np.array(["Red sand", "red  Sand", "clay"])[np.arange(80) % 3]
    run("indicatorinterpolation", POINTS=point_layer(POINTS, c=labels), FIELD="C", CELL_SIZE=10)
    assert "differ only in case or spacing: 'Red sand' and 'red  Sand'" in run.log


def test_markup_in_names_stays_text(run):
    field, rock = "<img src>$x_$", np.array(["<script>a</script>", "$\\oops{"])[(VALUES > 0) * 1]
    gapped = [None if k % 4 == 0 else float(value) for k, value in enumerate(VALUES)]
    source = point_layer(POINTS, v=gapped, rock=rock)
    source.dataProvider().renameAttributes({0: field})
    source.updateFields()
    grid, one = {"CELL_SIZE": 10}, {"POINTS": source, "FIELD": field, "REPORT": ...}
    several = {"INPUT": source, "FIELDS": [field]}
    reports = [
        run(name, **one, **grid)["REPORT"]
        for name in ("kriging", "localdistributions", "gaussiansimulate", "decluster")
    ]
    reports += [run("variogram", **one)["REPORT"], run("missingdata", **several)["OUTPUT"]]
    reports += [run("impute", **several, REALIZATIONS=3, REPORT=...)["REPORT"]]
    reports += [run("indicatorinterpolation", **{**one, "FIELD": "rock"}, **grid)["REPORT"]]
    for html in map(text_of, reports):
        assert "<img src>" not in html and "<script" not in html
        assert "&lt;img src&gt;" in html or "&lt;script&gt;" in html


@pytest.mark.parametrize("ending", ["gpkg", "shp", "csv", "geojson", "html", "gslib"])
def test_a_full_disk_leaves_an_existing_output_intact(run, ending):
    def write(count):
        points = np.random.default_rng(0).random((count, 2))
        source, path = point_layer(points, v=points[:, 0]), str(run.folder / f"out.{ending}")
        if ending == "gslib":
            return run("exportgslib", INPUT=source, OUTPUT=path)
        outputs = (
            {"REPORT": path, "OUTPUT": "TEMPORARY_OUTPUT"} if ending == "html" else {"OUTPUT": path}
        )
        return run("decluster", POINTS=source, FIELD="v", **outputs)

    write(20)
    before = {file: file.read_bytes() for file in run.folder.iterdir()}
    with (
        full_disk(20_000 if ending == "html" else 150_000),
        pytest.raises(QgsProcessingException, match="disk"),
    ):
        write(6000)
    assert {file: file.read_bytes() for file in run.folder.iterdir()} == before


def test_a_read_only_folder_is_refused_before_any_work(run):
    with tempfile.TemporaryDirectory() as folder:
        earlier = Path(folder, "map.tif")
        earlier.write_text("earlier")
        samples = {"POINTS": point_layer(POINTS, v=VALUES), "FIELD": "v", "CELL_SIZE": 10}
        run("kriging", **samples)
        os.chmod(folder, 0o555)
        user = os.geteuid()
        os.seteuid(user or 65534)  # Root may write anywhere, so it acts as "nobody".
        try:
            with pytest.raises(QgsProcessingException, match=r"Cannot write.*denied"):
                run("kriging", **samples, OUTPUT=str(earlier))
        finally:
            os.seteuid(user)
            os.chmod(folder, 0o755)
        assert text_of(earlier) == "earlier" and not run.log.progress()


def unusable(kind, folder):
    """A vector layer with the fields that any algorithm looks for, and a raster."""
    names = ["v", "hole", "from", "to", "azimuth", "dip", "x", "y"]
    rasters = {
        "empty": np.full((1, 1), np.nan),
        "one row": np.arange(12.0)[None],
        "all null": np.full((20, 20), np.nan),
    }
    vector = {
        "empty": lambda: layer("Point", [], **dict.fromkeys(names, ())),
        "one row": lambda: point_layer([[1, 2]], **dict.fromkeys(names, (1.0,))),
        "all null": lambda: layer("Point", [None] * 40, **dict.fromkeys(names, (None,) * 40)),
        "null values": lambda: point_layer(POINTS, **dict.fromkeys(names, (None,) * 80)),
        "text": lambda: point_layer(
            POINTS, **{name: [f"a{k}" for k in range(80)] for name in names}
        ),
        "lines": lambda: layer(
            "LineString", ["LineString(0 0, 1 1)"] * 3, **dict.fromkeys(names, (1.0, 2.0, 3.0))
        ),
        "no geometry": lambda: table_layer(v=VALUES),
    }[kind]()
    values = rasters.get(kind, np.ones((20, 20), "complex64" if kind == "text" else "uint8"))
    return vector, raster_file(folder / "input.tif", values)


@pytest.mark.parametrize(
    "kind", ["empty", "one row", "all null", "null values", "text", "lines", "no geometry"]
)
def test_no_algorithm_gives_a_traceback(run, kind):
    vector, raster = unusable(kind, run.folder)
    values = {"source": vector, "layer": vector, "raster": raster, "file": raster, "field": "v"}
    refused = 0
    for algorithm in (each().create() for each in ALGORITHMS):
        wanted = {
            "POINTS",
            "FIELD",
            "INPUT",
            "TRAINING_IMAGE",
            "COLLARS",
            "INTERVALS",
            "SURVEYS",
            "FIELDS",
        }
        inputs = {
            p.name(): values[p.type()]
            for p in algorithm.parameterDefinitions()
            if p.name() in wanted
        }
        outputs = {p.name(): ... for p in algorithm.destinationParameterDefinitions()}
        swapped = {
            name: raster if value is vector else vector if value is raster else value
            for name, value in inputs.items()
        }
        for given in filter(None, (inputs, kind == "text" and swapped)):
            try:
                run(algorithm.name(), **given, **outputs)
            except QgsProcessingException as error:
                assert "Traceback" not in str(error), (algorithm.name(), str(error))
                refused += 1
    # The variogram, three ways of interpolating, and a table of readings at single depths.
    taking_lines = 5 * (kind == "lines")
    taking_any_raster = 4  # Blocks, totals, the export to VTK, and drawing bodies over it.
    assert refused >= len(ALGORITHMS) - 8 - taking_lines - taking_any_raster
