"""GSLIB files."""

import numpy as np
import pytest
from host import NORTH, WEST, band_names, bands, columns_of, point_layer, raster_file, text_of

from variolith.core.errors import VariolithError
from variolith.core.grid import Grid
from variolith.core.io.gslib import grid_rows, read_gslib, write_gslib
from variolith.core.io.raster_reader import Raster

SIX = "3 2 1\n1\ngrade\n1\n2\n3\n4\n5\n6\n"


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "file.dat").write_bytes(text.encode(encoding))
        return str(tmp_path / "file.dat")

    return save


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (SIX, "utf-8"),
        (SIX, "utf-8-sig"),
        (SIX.replace("\n", "\r\n"), "utf-16"),
        ("Teneur é (3x2x1)\n1\ngrade\n1\t2\t3\n\n4 5 6", "cp1252"),
        ("run\n 1 3 2 1\ngrade\n1.0D+00\n0.2d1\n+3.E0\n40.0-001\n5.\n6\n\x1a", "ascii"),
    ],
)
def test_rows_run_northward_however_the_file_is_written(saved, text, encoding):
    file = read_gslib(saved(text, encoding))
    assert file.layers(file.grid)["grade"].tolist() == [[[4, 5, 6], [1, 2, 3]]]


def test_the_headers_origin_is_the_first_cells_centre(run, saved):
    values = "\n".join(f"{n} {n / 3}" for n in range(12))
    source = saved(f"title\n2 3 2 2 105 210 7 10 20 2\na\nb\n{values}")
    made = run("importgslib", INPUT=source, CRS="EPSG:32632", NODATA_VALUES="11")["OUTPUT"]
    raster = Raster(made)
    assert (raster.grid.bounds, raster.grid.bottom, raster.grid.dz) == ((100, 200, 130, 240), 6, 2)
    assert raster.layer_names == ["a", "b"] and "32632" in raster.grid.crs
    assert np.array_equal(bands(made)[1], [[9, 10, np.nan], [6, 7, 8]], equal_nan=True)
    assert bands(made)[2, 1, 1] == 1 / 3


def test_a_grid_without_a_size_in_its_header(run, saved):
    source = saved("simulation\n1\nv\n" + "\n".join(map(str, range(12))))
    run.refuses(
        "importgslib", r"give 'Columns' \(NX\), 'Rows' \(NY\) and 'Levels' \(NZ\)", INPUT=source
    )
    made = run("importgslib", INPUT=source, NX=3, NY=2, X_MIN=50, CELL_SIZE=5)["OUTPUT"]
    assert band_names(made) == ["v 1", "v 2"] and Raster(made).grid.bounds == (50, 0, 65, 10)


@pytest.mark.parametrize("seed", range(10))
def test_any_grid_survives_writing_and_reading(tmp_path, seed):
    random = np.random.default_rng(seed)
    nz, ny, nx = map(int, random.integers(1, 6, 3))
    grid = Grid(nx, ny, -12.5, 4e6, 0.25, 3.0)
    grid = grid.with_levels(-40.0, 2.5, nz) if nz > 1 else grid
    values = random.normal(size=(2, *grid.shape)) * 10.0 ** random.integers(-30, 15)
    values[random.random(values.shape) < 0.2] = np.nan
    write_gslib(tmp_path / "g", ["a b", "c"], [grid_rows(values[:, z]) for z in range(nz)], grid)
    file = read_gslib(tmp_path / "g")
    assert file.grid == grid
    np.testing.assert_allclose(list(file.layers(grid).values()), values, rtol=1e-14)


@pytest.mark.parametrize("seed", range(5))
def test_damaged_text_is_read_or_refused_but_never_crashes(saved, seed):
    random = np.random.default_rng(seed)
    pieces = [*"019 \n\t-.,eDx(²\0", "1e999", "nan", "9" * 30, "inf"]
    refused = 0
    for _ in range(200):
        text = list("t\n1 3 2 1 0 0 0 1 1 1\nv\n1\n2\n3\n4\n5\n6\n" if seed % 2 else SIX)
        for place in random.integers(0, len(text), random.integers(1, 4)):
            text[place] = pieces[random.integers(len(pieces))]
        try:
            file = read_gslib(saved("".join(text)))
            assert not file.grid or file.layers(file.grid)
        except VariolithError:
            refused += 1
    assert 20 < refused < 200


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not a GSLIB file"),
        ("x,y\n1.5,2\n", "not a GSLIB file"),
        (SIX[:-4], "truncated"),
        ("99999 99999 99999\n1\nv\n1\n", "more than a file of"),
        (SIX.replace("5", "five"), "Line 8 has 'five'"),
        ("p\n2\nx\ny\n1,5 2,5\n", "decimal points"),
    ],
)
def test_broken_files_are_refused(run, saved, text, message):
    run.refuses("importgslib", message, INPUT=saved(text))


def test_raster_round_trip(run, tmp_path):
    values = np.random.default_rng(0).normal(size=(2, 5, 4)).astype("float32")
    values[0, 1, 2] = np.nan
    text = run("exportgslib", INPUT=raster_file(tmp_path / "in.tif", values))["OUTPUT"]
    assert np.allclose(np.loadtxt(text, skiprows=4)[0], values[:, -1, 0])
    made = run("importgslib", INPUT=text)["OUTPUT"]
    assert np.array_equal(bands(made).astype("float32"), values, equal_nan=True)
    assert Raster(made).grid.bounds == (WEST, NORTH - 50, WEST + 40, NORTH)


@pytest.mark.parametrize("ending", [".gpkg", ".shp", None])
def test_point_round_trip(run, tmp_path, ending):
    from qgis.core import QgsVectorLayer

    points = [[500000.125, 5000000.5, -3], [500010, 5000020, 4]]
    source = point_layer(points, grade=[1.5, None], rock=["sand", "clay"])
    text = run("exportgslib", INPUT=source)["OUTPUT"]
    assert "1 = clay, 2 = sand" in run.log
    assert text_of(text).splitlines()[1:7] == ["5", "X", "Y", "Z", "grade", "rock"]
    output = str(tmp_path / f"points{ending}") if ending else "TEMPORARY_OUTPUT"
    made = QgsVectorLayer(run("importgslib", INPUT=text, OUTPUT=output)["OUTPUT"])
    assert columns_of(made).items() >= {"grade": [1.5, None], "rock": [2, 1]}.items()
    first = next(made.getFeatures()).geometry().vertexAt(0)
    assert [first.x(), first.y(), first.z()] == points[0]


def test_a_value_equal_to_the_missing_code_is_not_lost_silently(run):
    run.refuses("exportgslib", "NODATA", INPUT=point_layer([[1, 1]], v=[-999.0]))


def test_an_imported_grid_is_loaded_with_its_style(run, saved):
    assert run.loaded("importgslib", INPUT=saved(SIX))["OUTPUT"].renderer().type() == "paletted"


@pytest.mark.parametrize(
    ("geometry", "bounds", "doubted"),
    [
        ("10 10 1 500000 4000000 0", (500_000, 4e6, 500_030, 4_000_020), False),
        ("10 20 1 500000 4000000 50", (500_000, 4e6, 500_030, 4_000_040), False),
        ("1 1 1 0 0 0", (0, 0, 3, 2), False),
        ("500005 4000005 0.5 10 10 1", (500_000, 4e6, 500_030, 4_000_020), False),
        ("0.5 0.5 0.5 1 1 1", (0, 0, 3, 2), False),
        ("0 0 0 2 2 2", (-1, -1, 5, 3), False),
        ("10 10 1 50 50 1", (50, 50, 80, 70), True),
    ],
)
def test_a_title_gives_sizes_and_origin_in_either_order(run, saved, geometry, bounds, doubted):
    made = run("importgslib", INPUT=saved(SIX.replace("\n", f" {geometry}\n", 1)))["OUTPUT"]
    assert Raster(made).grid.bounds == bounds and bool(run.log.warnings) == doubted


@pytest.mark.parametrize("extra", [" 7", " 7 8 9"])
def test_an_undeclared_column_is_left_out_with_a_warning(run, saved, extra):
    rows = "".join(f"{k} {k + 5} 0.{k}{extra}\n" for k in range(1, 7))
    made = run(
        "importgslib", INPUT=saved("s\n3\nx\ny\nv\n" + rows), OUTPUT=str(run.folder / "a.gpkg")
    )
    assert columns_of(made["OUTPUT"])["v"] == [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]
    assert "further values" in run.log.warnings[0]


def test_rows_may_run_over_lines_but_not_fall_short(saved):
    assert read_gslib(saved("s\n3\nx\ny\nv\n1 2\n3\n4 5\n6\n")).rows.tolist() == [
        [1, 2, 3],
        [4, 5, 6],
    ]
    with pytest.raises(VariolithError, match="Line 7 has 2 values"):
        read_gslib(saved("s\n3\nx\ny\nv\n1 2 3\n4 5\n6 7 8 9\n"))


def test_the_reference_cases(data):
    assert read_gslib(data("../cases/size_then_origin.gslib")).grid.bounds[:3] == (
        5e5,
        4e6,
        500_040,
    )
    assert read_gslib(data("../cases/extra_column.gslib")).rows[:, 0].tolist() == [
        *range(10, 70, 10)
    ]


def test_repeated_names_are_numbered_however_many_they_are(saved):
    names = ["Zn", "zn2", "", *["ZN"] * 30_000]
    text = "\n".join(["Assays", str(len(names)), *names, " ".join("1" * len(names))])
    assert read_gslib(saved(text)).names == [
        "Zn",
        "zn2",
        "variable",
        *(f"ZN{number}" for number in range(3, 30_003)),
    ]
