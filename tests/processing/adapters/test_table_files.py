"""Encodings, titles, units and workbooks."""

import os

import numpy as np
import pytest
from host import columns_of, point_layer, text_of
from qgis.core import QgsVectorLayer
from synthetic import Notes, gaussian_samples

from variolith.core.errors import VariolithError
from variolith.core.io.text_tables import text_sheet
from variolith.core.tables.code_pages import code_page_of
from variolith.core.tables.numbers import parse_numbers

COLLARS = "hole,x,y,z\nA,500000,5000000,300\nB,500100,5000000,300\n"
ASSAYS = "hole,from,to,rock,cu\nA,40,42,gneiss œillé,0.8\nB,10,12,grès,0.5\n"
RIGHT = {"rock": ["gneiss œillé", "grès"], "z": [259, 289]}


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8", name="table.csv"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return str(tmp_path / name)

    return save


@pytest.fixture
def samples(run, saved):
    def read(intervals, **given):
        collars = saved(COLLARS, name="collars.csv")
        made = run(
            "drillholesamples", COLLARS=collars, INTERVALS=intervals, CRS="EPSG:32632", **given
        )
        found = columns_of(made["OUTPUT"])
        assert list(map(float, found["cu"])) == [0.8, 0.5]
        return {name: found[name] for name in RIGHT}

    return read


def as_workbook(path, separator=",", **sheets):
    from osgeo import ogr

    book = ogr.GetDriverByName("XLSX").CreateDataSource(str(path))
    for title, text in sheets.items():
        rows = [line.split(separator) for line in text.splitlines()]
        sheet = book.CreateLayer(title)
        for column in range(len(rows[-1])):  # Under these names, GDAL writes no header.
            sheet.CreateField(ogr.FieldDefn(f"Field{column + 1}"))
        for row in rows:
            feature = ogr.Feature(sheet.GetLayerDefn())
            for column, cell in enumerate(row):
                feature.SetField(column, cell)
            sheet.CreateFeature(feature)
    return str(path)


@pytest.mark.parametrize("name", ["saved_utf16.txt", "saved_cp1252.csv", "saved_title.csv"])
def test_the_reference_cases(samples, data, name):
    assert samples(data(f"../cases/{name}")) == RIGHT


def test_a_text_file_that_qgis_cannot_open(samples, saved):
    assert samples(saved(ASSAYS.replace(",", "\t"), "utf-16", "unicode.txt")) == RIGHT


@pytest.mark.parametrize("provider", ["ogr", "delimitedtext"])
def test_a_layer_is_read_from_its_file(run, samples, saved, provider):
    path = saved("Assays,,,,\n" + ASSAYS + "Total,,,,1.3\n", "cp1252")
    source = path if provider == "ogr" else f"file://{path}?type=csv&geomType=none"
    assert samples(QgsVectorLayer(source, "assays", provider)) == RIGHT
    assert "read as windows-1252, as in 'œillé'" in run.log and "row 5 is a total" in run.log


def test_the_field_that_the_dialog_lists_under_a_title_is_the_one_meant(samples, saved):
    layer = QgsVectorLayer(saved("Assays,,,,\n" + ASSAYS.replace("from", "upper")))
    assert samples(layer, FROM_FIELD=layer.fields().names()[1]) == RIGHT


def test_a_filter_is_never_lost(run, saved):
    layer = QgsVectorLayer(saved(ASSAYS.replace(",", ", ")))
    layer.setSubsetString("hole = 'B'")
    made = run("drillholesamples", COLLARS=saved(COLLARS, name="c.csv"), INTERVALS=layer)
    assert columns_of(made["OUTPUT"])["z"] == [289]


def test_a_row_of_units_says_feet(samples, saved):
    found = samples(saved(ASSAYS.replace("\n", "\n,ft,ft,,%\n", 1)))
    assert np.allclose(found["z"], 300 - 0.3048 * np.array([41, 11]))


def test_a_workbook_with_a_cover_sheet_titles_and_numbers_as_text(run, samples):
    path = as_workbook(run.folder / "a.xlsx", notes="Read me", assays="Assays of,2024\n" + ASSAYS)
    assert samples(f"{path}|layername=assays") == samples(path) == RIGHT
    assert "'assays' is read" in run.log


def test_an_unclear_code_page_asks_for_the_encoding(run, samples, saved):
    path = saved(ASSAYS.replace("gneiss œillé", "гнейс").replace("grès", "песок"), "cp1251")
    with pytest.raises(Exception, match=r"'(гнейс|песок)' in windows-1251.*\(ENCODING\)"):
        samples(path)
    assert samples(path, ENCODING="windows-1251")["rock"] == ["гнейс", "песок"]
    with pytest.raises(Exception, match="no encoding called 'klingon'"):
        samples(path, ENCODING="klingon")


@pytest.mark.parametrize(
    "text",
    [
        "grès", "gneiss œillé, Côte à côte", "Größe µg/m³ Tonstein Löß", "peñasco andesítico 45°",
        "formação ferrífera, intrusões", "grå lerskiffer", "grønnstein", "profondità", "GRÈS",
    ],
)  # fmt: skip
def test_western_text_is_recognized(text):
    assert code_page_of(text.encode("cp1252"), "")[0] == "windows-1252"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("čedič", "cp1250"), ("pískovec střední", "cp1250"), ("wapień", "cp1250"),
        ("węgiel", "cp1250"), ("iłowiec", "cp1250"), ("mészkő", "cp1250"), ("argilă", "cp1250"),
        ("kumtaşı", "cp1254"), ("песок", "cp1251"), ("ил", "cp1251"), ("άργιλος", "cp1253"),
        ("砂岩", "gbk"), ("花崗岩", "shift_jis"), ("grès", "cp850"), ("grès", "mac_roman"),
    ],
)  # fmt: skip
def test_other_text_is_never_taken_for_western(text, encoding):
    with pytest.raises(VariolithError, match="code page is not clear"):
        code_page_of(text.encode(encoding), "")


def test_points_in_a_code_page_keep_their_class_names(run, saved):
    points, values = gaussian_samples("1 sph(40)", 60, 0)
    rows = (f"{x},{y},{'grès' if v > 0 else 'marne'}" for (x, y), v in zip(points, values))
    path = saved("\n".join(["x,y,rock", *rows]), "cp1252")
    layer = QgsVectorLayer(f"file://{path}?type=csv&xField=x&yField=y", "soil", "delimitedtext")
    for source in (layer, run("importtable", INPUT=path)["OUTPUT"]):
        made = run.loaded("indicatorinterpolation", POINTS=source, FIELD="rock", CELL_SIZE=10)
        assert [each.label for each in made["OUTPUT"].renderer().classes()] == ["grès", "marne"]


def test_text_that_a_run_does_not_use_need_not_be_decoded(run, saved):
    path = saved("x,y,v,rock\n" + "".join(f"{k},{k * k},{k % 3},ил\n" for k in range(9)), "cp1251")
    layer = QgsVectorLayer(f"file://{path}?type=csv&xField=x&yField=y", "soil", "delimitedtext")
    assert len(columns_of(run("decluster", POINTS=layer, FIELD="v")["OUTPUT"])["v"]) == 9
    run.refuses("indicatorinterpolation", "Set its encoding", POINTS=layer, FIELD="rock")


def test_import_table_makes_points_and_keeps_names_that_look_like_numbers(run, saved):
    text = "Survey\nid;Easting;Northing;depth;zn\n;m;m;ft;ppm\n007;1,5;2;3;<5\n008;3;4,25;6;7\n"
    made = QgsVectorLayer(run("importtable", INPUT=saved(text), CRS="EPSG:32632")["OUTPUT"])
    assert [tuple(f.geometry().asPoint()) for f in made.getFeatures()] == [(1.5, 2), (3, 4.25)]
    found = columns_of(made)
    assert (found["id"], found["depth_ft"], found["zn"]) == (["007", "008"], [3, 6], ["<5", "7"])


@pytest.mark.parametrize("seed", range(40))
def test_any_table_is_found_under_any_titles(seed):
    pick = np.random.default_rng(seed)
    width, separator = int(pick.integers(3, 9)), ",;\t|"[seed % 4]
    names = ["hole", *(f"el {k}" for k in range(1, width))]
    rows = [
        [
            f"#{k}",
            *(f"{pick.normal():.2f}" * (c < 2 or pick.random() > 0.2) for c in range(width - 1)),
        ]
        for k in range(pick.integers(3, 30))
    ]
    rows = [[row[0][seed % 2 :] + "a", *row[1:]] if "" in row else row for row in rows]
    rows = [[row[0].lstrip("#") if "" in row else row[0], *row[1:]] for row in rows]
    titles = [["Results, final"], [], ["Date:", "2024-03-01"], [""] * width, ["Lab", "ALS"]]
    above = [titles[k] for k in pick.integers(0, 4 + (width > 3), pick.integers(0, 5))]
    text = "\r\n".join(separator.join(row) for row in [*above, names, *rows])
    sheet = text_sheet(text.encode(), "t", "UTF-8", Notes())
    assert sheet.names == names and list(sheet.rows()) == rows


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (ASSAYS.replace("0.8", "0,8"), "Row 2 .* has 6 cells, but its header has 5"),
        (ASSAYS.replace("gneiss", '"gneiss'), "quote that is never closed"),
        ("", "no rows under its header"),
    ],
)
def test_what_is_ambiguous_is_named(samples, saved, text, cause):
    with pytest.raises(Exception, match=cause):
        samples(saved(text))


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_among_decimal_commas_a_point_marks_thousands(run, saved, ending):
    text = "hole;from;to;cu\nA;995;1.005;0,8\nB;1.010;1.012;0,5\n"
    path = saved(text) if ending == "csv" else as_workbook(run.folder / "a.xlsx", ";", assays=text)
    made = run("drillholesamples", COLLARS=saved(COLLARS, name="c.csv"), INTERVALS=path)
    assert columns_of(made["OUTPUT"])["z"] == [300 - 1000, 300 - 1011]
    assert any("1.005 is read as 1005" in warning for warning in run.log.warnings)


@pytest.mark.parametrize(
    "others", [("0,8", "0.5"), ("8", "5"), ("1,234", "5"), ("grey,2", "red"), ("0.125", "0,5")]
)
def test_without_that_evidence_a_point_marks_decimals(others):
    text = "hole;density;other\nA;2.650;{}\nB;2.715;{}\n".format(*others)
    sheet = text_sheet(text.encode(), "t", "UTF-8", Notes())
    assert [row[1] for row in sheet.rows()] == ["2.650", "2.715"]


def test_import_table_drops_blank_rows_and_reads_grouped_numbers(run, saved):
    text = "x;y;n\n500.269,79;2,5;1\n;;\n  \n500.100,5;3;2\n;;\n"
    found = columns_of(run("importtable", INPUT=saved(text))["OUTPUT"])
    assert (found["x"], found["n"]) == ([500269.79, 500100.5], [1, 2]) and not run.log.warnings


def test_a_hole_is_found_however_its_accent_is_encoded(run, saved):
    collars = saved(COLLARS.replace("A,", "\u00c9,"), name="c.csv")
    made = run(
        "drillholesamples", COLLARS=collars, INTERVALS=saved(ASSAYS.replace("A,", "E\u0301,"))
    )
    assert columns_of(made["OUTPUT"])["z"] == RIGHT["z"]


def test_grouped_and_wide_digits():
    column = np.array(["500.100,5", "500.130", "５００,２"], object)
    assert parse_numbers(column, "x").values.tolist() == [500100.5, 500130, 500.2]


@pytest.mark.parametrize("kind", ["one line", "columns", "pipe"])
def test_a_huge_or_endless_header_is_refused(run, saved, kind):
    path = saved({"one line": "a" * 3_000_000, "columns": "a," * 50_000 + "\n1", "pipe": ""}[kind])
    if kind == "pipe":
        os.remove(path)
        os.mkfifo(path)
    cause = "too long|over 10,000 characters|not an ordinary file"
    run.refuses("importgslib", cause, INPUT=path)
    run.refuses("importtable", cause, INPUT=path)
    run.refuses("drillholesamples", cause, COLLARS=path, INTERVALS=path)


def test_a_model_takes_a_file_that_qgis_cannot_open(run, saved):
    files = run("exampledata", OUTPUT=str(run.folder / "example"))
    text = "Assays\n" + text_of(files["ASSAYS"]).replace(",", "\t")
    outputs = dict.fromkeys(("impute:Completed samples", "gaussiansimulate:Realizations"), ...)
    made = run(
        "drillholestogrades", COLLARS=files["COLLARS"], INTERVALS=saved(text, "utf-16", "a.txt"),
        FIELD="cu", REALIZATIONS=2, CELL_SIZE=100, UNSAMPLED=False, **outputs,
    )  # fmt: skip
    assert len(columns_of(made["impute:Completed samples"])["cu"]) == text.count("\n") - 2


@pytest.mark.parametrize("ending", ["gpkg", "shp", "csv", "geojson", "fgb", "xlsx", "sqlite"])
def test_outputs_survive_a_repeated_fid_and_names_that_differ_in_case(run, ending):
    points, values = gaussian_samples("1 sph(40)", 30, 0)
    source = point_layer(points, fid=[1] * 30, Co=values, co2=values + 100)
    source.dataProvider().renameAttributes({2: "CO"})
    source.updateFields()
    assert source.fields().names() == ["fid", "Co", "CO"]
    made = run("decluster", POINTS=source, FIELD="Co", OUTPUT=str(run.folder / f"a.{ending}"))
    found = [np.sort(np.array(each, float)) for each in columns_of(made["OUTPUT"]).values()]
    for column in (np.ones(30), values, values + 100):
        assert any(np.allclose(each, np.sort(column), atol=1e-5) for each in found)


@pytest.mark.parametrize(("separator", "mark"), [(",", ";"), (",", "|"), (";", "|"), (";", ",")])
def test_a_mark_in_every_remark_is_not_the_separator(run, tmp_path, separator, mark):
    rows = [["hole", "from", "to", "rock", "remark"]]
    rows += [["A", str(k), str(k + 1), "MS", f"main zone{mark} laminated"] for k in range(9)]
    (path := tmp_path / "log.csv").write_text("\n".join(map(separator.join, rows)))
    assert list(columns_of(run("importtable", INPUT=str(path))["OUTPUT"]))[-5:] == rows[0]
