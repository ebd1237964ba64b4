"""LAS, AGS4, Geosoft XYZ, certificates, geone's text and netCDF's levels."""

import formats
import numpy as np
import pytest
from host import UTM, bands, columns_of
from synthetic import Notes

from variolith import Raster, read_gslib
from variolith.core.errors import VariolithError
from variolith.core.io.text_tables import text_sheet

RANDOM = np.random.default_rng(0)
ROWS = np.column_stack([10 + np.arange(12) / 4, RANDOM.integers(1, 99, (12, 2)) / 8])
ROWS[[0, 5], 2] = np.nan


def read(text, group=""):
    sheet = text_sheet(text.encode(), "t", "UTF-8", Notes(), group)
    return sheet.names, list(sheet.rows())


def numbers(rows):
    return np.array([[cell or "nan" for cell in row[:3]] for row in rows], float)


def saved(run, name, text):
    (run.folder / name).write_text(text, encoding="utf-8")
    return str(run.folder / name)


@pytest.mark.parametrize("version", ["1.2", "2.0"])
@pytest.mark.parametrize(("wrap", "null"), [(False, -999.25), (True, -9999)])
def test_a_well_log(version, wrap, null):
    names, rows = read(formats.las(ROWS, version, wrap, null=null))
    assert names == ["DEPT", "GR", "RHOB", "WELL"] and {row[3] for row in rows} == {"A"}
    np.testing.assert_array_equal(numbers(rows), ROWS)


def test_a_log_in_feet_goes_down_its_hole_and_is_composited(run):
    tables = {
        "COLLARS": saved(run, "c.csv", "well,x,y,z\nA,0,0,100\n"),
        "INTERVALS": saved(run, "a.las", formats.las(ROWS, unit="F")),
        "CRS": UTM,
    }
    table = columns_of(run("drillholesamples", **tables, UNSAMPLED=True)["OUTPUT"])
    assert table["z"] == pytest.approx(100 - 0.3048 * ROWS[:, 0]) and table["RHOB"][0] is None
    table = columns_of(run("drillholesamples", **tables, COMPOSITE_LENGTH=100)["OUTPUT"])
    assert table["GR"] == pytest.approx([ROWS[:, 1].mean()])


def test_flight_lines():
    names, rows = read(formats.xyz(ROWS))
    assert names == ["X", "Y", "MAG", "line"]
    assert [row[3] for row in rows] == ["Line 10"] * 6 + ["Tie 900"] * 6
    np.testing.assert_array_equal(numbers(rows), ROWS)


def test_each_group_of_an_ags_file_is_a_table(run):
    path = saved(run, "site.ags", formats.SITE)
    assert columns_of(run("importtable", INPUT=path)["OUTPUT"])["LOCA_NATE"] == [10]
    table = columns_of(run("drillholesamples", COLLARS=path, INTERVALS=path)["OUTPUT"])
    assert (table["GEOL_GEOL"], table["z"]) == (["sand", "clay"], [28, 23.5])
    tests = run("importtable", INPUT=path, SHEET="ispt")["OUTPUT"]
    table = columns_of(
        run("drillholesamples", COLLARS=path, INTERVALS=tests, LOGS=[path])["OUTPUT"]
    )
    assert (table["GEOL_GEOL"], table["z"]) == (["sand", "sand"], [28.5, 27])
    run.refuses("importtable", "no rows in a group SAMP. It has LOCA", INPUT=path, SHEET="SAMP")


@pytest.mark.parametrize("kind", formats.CERTIFICATES)
def test_a_certificate(kind):
    names, rows = read(formats.CERTIFICATES[kind] + formats.RESULTS)
    assert [names[0].lower(), *names[1:]] == ["sample", "Au", "Cu (ppm)", "Cu (%)"]
    assert rows == [line.split(",") for line in formats.RESULTS.splitlines()]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (formats.las(ROWS).replace("10.5 ", ""), "Line 17 .* has 2 values, but there are 3"),
        (formats.las(ROWS, "3.0"), "LAS 3"),
        (formats.las(ROWS).split("~A")[0], "lacks its"),
        (formats.xyz(ROWS).replace(" *", ""), "has 3 values, but the first has 2"),
        (formats.SITE.replace('"30",', ""), "do not fit its heading"),
        ('"**PROJ"\n"*PROJ_ID"\n"1"\n', "AGS 3"),
    ],
    ids=range(6),
)
def test_a_broken_file_is_named(text, cause):
    with pytest.raises(VariolithError, match=cause):
        read(text)


@pytest.mark.parametrize("sorting", ["+X+Y+Z", "+X-Y+Z", "-Z+X+Y", "+Y-Z-X"])
def test_geones_text_in_any_order(tmp_path, sorting):
    volume = np.arange(24).reshape(2, 3, 4)
    (tmp_path / "a.txt").write_text(formats.geone(volume, sorting))
    file = read_gslib(tmp_path / "a.txt")
    assert np.array_equal(file.layers(file.grid)["rock"], volume[:, ::-1])
    assert (file.grid.bounds, file.grid.bottom, file.grid.dz) == ((500, 4000, 540, 4030), 100, 2)


@pytest.mark.parametrize("title", ["null value = -777", "Missing: -777.0", "nodata=-777"])
def test_a_title_may_declare_the_code_for_gaps(tmp_path, title):
    (tmp_path / "a.dat").write_text(f"rock; {title}\n1\nv\n1\n-777\n2\n")
    assert np.isnan(read_gslib(tmp_path / "a.dat").rows[:, 0]).tolist() == [False, True, False]


@pytest.mark.parametrize("shape", [(1, 4, 5), (3, 4, 5)])
def test_points_on_nodes_are_in_their_own_cells(run, shape):
    values = RANDOM.integers(0, 3, shape).ravel()
    nodes = np.indices(shape).reshape(3, -1)[::-1]
    grid = "{2} {1} {0}\n1\nv\n".format(*shape) + "\n".join(map(str, values))
    points = "p\n4\nX\nY\nZ\nv\n" + "\n".join(map("{} {} {} {}".format, *nodes, values))
    grid, points = (
        run("importgslib", INPUT=saved(run, name, text), OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"]
        for name, text in (("grid.sgems", grid), ("points.sgems", points))
    )
    assert run("validate", INPUT=grid, POINTS=points, FIELD="v")["ACCURACY"] == 1


def netcdf(path, axis, marks, volume, **attributes):
    from scipy.io import netcdf_file

    with netcdf_file(path, "w") as file:
        own = {axis: marks, "y": 5 + 10.0 * np.arange(20), "x": 5 + 10.0 * np.arange(20)}
        for name, values in own.items():
            file.createDimension(name, len(values))
            variable = file.createVariable(name, "d", (name,))
            variable[:] = values
            for key, text in (attributes if name == axis else {"axis": name.upper()}).items():
                setattr(variable, key, text)
        file.createVariable("rock", "h", tuple(own))[:] = volume
    return str(path)


@pytest.mark.parametrize(
    ("axis", "marks", "attributes", "bottom", "order"),
    [
        ("z", [105.0, 103, 101], {}, 100, [2, 1, 0]),
        ("k", [1.0, 3, 5], {"positive": "up"}, 0, [0, 1, 2]),
        ("depth", [1.0, 3, 5], {}, -6, [2, 1, 0]),
    ],
)
def test_a_netcdf_volume_has_its_own_levels(tmp_path, axis, marks, attributes, bottom, order):
    volume = np.arange(3).reshape(3, 1, 1) * np.ones((20, 20))
    raster = Raster(netcdf(tmp_path / "a.nc", axis, marks, volume, **attributes))
    assert (raster.grid.bottom, raster.grid.dz, raster.layers) == (bottom, 2, 1)
    assert raster.read()[:, 0, 0].tolist() == order and not raster.as_stored().read(0).any()


def test_a_netcdf_training_image(run):
    volume = (np.arange(6) < 2).reshape(6, 1, 1) * np.ones((20, 20))
    path = netcdf(run.folder / "a.nc", "z", 111.0 - 2 * np.arange(6), volume)
    made = run("mpssimulate", TRAINING_IMAGE=path, REALIZATIONS=1)["OUTPUT"]
    assert Raster(made).grid.bottom == 100 and len(bands(made)) == 6
    uneven = netcdf(run.folder / "b.nc", "z", np.arange(6.0) ** 2, volume)
    run.refuses("mpssimulate", "not evenly spaced", TRAINING_IMAGE=uneven)
    assert Raster(netcdf(run.folder / "c.nc", "time", np.arange(6.0), volume)).layers == 6
