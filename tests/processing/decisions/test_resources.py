"""Several metals, solids and sections in the toolbox."""

from pathlib import Path

import numpy as np
import pytest
from drilled import Deposit, Lens
from host import NORTH, UTM, WEST, columns_of, layer, point_layer, raster_file, text_of
from matplotlib.backends.backend_agg import FigureCanvasAgg
from qgis.core import QgsVectorLayer
from rasterio.transform import Affine
from synthetic import smooth_field

import variolith as v
from variolith.core.drawing.figures import figure_with
from variolith.core.reports.section import draw_section
from variolith.processing.adapters.styles import solid_faces

GRID = v.Grid(12, 10, WEST, NORTH, 10, 10, crs=UTM).with_levels(0, 5, 6)
CELLS = np.random.default_rng(0).choice(GRID.size, 200, replace=False)
A, B = (smooth_field(GRID.shape, 1, seed).ravel()[CELLS] for seed in (0, 1))


def stored(path, volumes, grid=GRID):
    return str(v.Realizations.of(volumes, grid).write(path))


def test_several_metals_go_from_samples_to_ounces(run, tmp_path):
    fields = {"Zn_pct": np.exp(A), "Ag g/t": 30 * np.exp(A + B / 3), "sg": 2.7 + np.exp(A) / 20}
    samples = point_layer(GRID.centres(CELLS), **fields)
    given = {
        "POINTS": samples,
        "FIELDS": list(fields),
        "REFERENCE": stored(tmp_path / "g.tif", [np.ones(GRID.shape)]),
    }
    made = run("multivariatesimulate", **given, OUTPUT=str(tmp_path / "new"), REPORT=...)
    zinc, silver, density = made["RASTERS"]
    assert [Path(each).name for each in made["RASTERS"]] == ["Zn_pct.tif", "Ag g_t.tif", "sg.tif"]
    assert "Rank correlations" in text_of(made["REPORT"])
    same = v.simulate_multivariate(GRID.centres(CELLS), fields, GRID, realizations=10)
    np.testing.assert_allclose(list(v.Realizations.of(silver)), list(same.output("Ag g/t")), 1e-6)

    zinc, silver = (run("blockmodel", INPUT=each)["OUTPUT"] for each in (zinc, silver))
    more = {"OTHER_GRADES": [silver], "DENSITY_RASTER": density, "CUTOFFS": "0, 1.5"}
    table = columns_of(run("gradetonnage", INPUT=zinc, **more)["OUTPUT"])
    assert table["Ag g/t_contained_unit"] == ["oz"] * 2 and "read at the centre" in run.log
    assert table["Ag g/t_grade_mean"][1] > 1.5 * table["Ag g/t_grade_mean"][0]
    run.refuses("gradetonnage", "is on another grid", INPUT=zinc, OTHER_GRADES=[density])
    run.refuses("exportblocks", "is on another grid", INPUTS=[zinc, density])
    run.refuses("multivariatesimulate", "has 1 top cuts", **given, CAPS="4", OUTPUT=str(tmp_path))


def test_solids_show_in_3d_and_come_back_from_a_dxf_layer(run, tmp_path):
    codes = 1.0 + (smooth_field(GRID.shape, 2, 0) > 0.5)
    made = run("solids", INPUT=(path := stored(tmp_path / "c.tif", [codes])), DXF=...)
    solids = QgsVectorLayer(made["OUTPUT"])
    solid_faces(v.Raster(path).legend)(solids)
    assert solids.crs().authid() == UTM and len(solids.renderer3D().rootRule().children()) == 2
    for source in (made["DXF"], QgsVectorLayer(made["DXF"])):
        back = run("solidstoblocks", INPUT=source, CRS=UTM, CELL_SIZE=10, Z_STEP=5)["OUTPUT"]
        assert v.Raster(back).grid.has_cells_of(GRID)
        np.testing.assert_array_equal(v.Raster(back).read(), codes)


def test_an_open_wireframe_flat_polygons_and_a_missing_file_are_refused(run, tmp_path):
    sheet = layer("PolygonZ", ["PolygonZ((0 0 0, 90 0 10, 90 90 30, 0 90 5, 0 0 0))"])
    run.refuses("solidstoblocks", "'solid' is not closed", INPUT=sheet)
    run.refuses(
        "solidstoblocks",
        "no polygons with Z",
        INPUT=layer("Polygon", ["Polygon((0 0, 9 0, 9 9, 0 0))"]),
    )
    run.refuses("solidstoblocks", "could not be read", INPUT=str(tmp_path / "none.obj"))


def test_a_section_names_its_holes_and_has_the_ground_bearings_and_a_scale(run, tmp_path):
    lens = Lens(40, 90, size=(60.0, 100.0, 12.0))
    samples = run("drillholesamples", **Deposit(lens).tables(tmp_path), CRS=UTM)["OUTPUT"]
    grid = v.Grid(40, 20, WEST - 200, NORTH + 100, 10, 10, crs=UTM).with_levels(800, 10, 20)
    ends = [(WEST - 190, NORTH), (WEST + 190, NORTH)]
    line = layer("LineString", ["LineString({} {}, {} {})".format(*np.ravel(ends))])
    top = raster_file(
        tmp_path / "top.tif",
        np.full((9, 9), 1000.0),
        transform=Affine(90, 0, WEST - 400, 0, -90, NORTH + 400),
    )
    path = stored(tmp_path / "a.tif", [smooth_field(grid.shape, 2, 0)], grid)
    given = {"POINTS": samples, "WIDTH": 40, "TOP_SURFACE": top, "SAMPLES": ..., "REPORT": ...}
    holes = columns_of(run("section", INPUT=path, LINE=line, **given)["SAMPLES"])["hole"]
    assert len(set(holes)) > 2 and not run.log.warnings

    section, dots = v.Section(grid, ends), np.array([[50, 990, 1], [60, 950, 1], [300, 980, 1.0]])
    with figure_with() as (_, (axes,)):
        named = {"holes": np.array(["A", "A", "B"]), "ground": np.full(38, 995.0)}
        draw_section(axes, section, np.ones((20, 38)), (0, 1), dots, "", **named)
        written = {each.get_text().strip(): each.get_position() for each in axes.texts}
        assert set(written) == {"A", "B", "W 270°", "E 090°", "50 m"} and written["A"] == (50, 990)
        assert axes.lines[0].get_ydata().tolist() == [995] * 38
        assert np.ptp(axes.lines[1].get_xdata()) == pytest.approx(50 / 380)

    bent = v.Section(grid, np.add((WEST, NORTH), [(-100, -60), (0, -60), (0, 40), (100, 40)]))
    with figure_with() as (_, (axes,)):
        draw_section(axes, bent, np.ones((20, 30)), (0, 1), dots, "")
        assert {each.get_text() for each in axes.texts} == {"W 270°", "→ 000°", "E 090°", "50 m"}


def test_cells_outside_the_domains_are_not_called_far(run, tmp_path):
    wide = v.Grid(90, 90, WEST, NORTH, 10, 10, crs=UTM)
    codes = np.full(wide.shape, np.nan)
    codes[:, :10, :12] = 1
    samples = point_layer(GRID.centres(CELLS)[:, :2] + A[:, np.newaxis], zn=np.exp(A))
    run(
        "gaussiansimulate",
        POINTS=samples,
        FIELD="zn",
        DOMAINS=stored(tmp_path / "d.tif", [codes], wide),
    )
    assert "from any sample" not in run.log


@pytest.mark.parametrize("levels", [4, 20, 60])
@pytest.mark.parametrize("name", ["A1", "DSV-FD0317", "NORTH-DDH-2024-017A"])
def test_the_names_of_holes_stay_inside_a_section_s_frame(levels, name):
    grid = v.Grid(40, 20, 0, 200, 10, 10).with_levels(0, 10, levels)
    section, dots = v.Section(grid, [(0, 100), (400, 100)]), np.array([[200, 10 * levels, 1.0]])
    with figure_with() as (figure, (axes,)):
        cells = np.ones(section.grid.shape[1:])
        draw_section(axes, section, cells, (0, 1), dots, "A title", holes=np.array([name]))
        FigureCanvasAgg(figure).draw()
        (written,) = (each for each in axes.texts if name in each.get_text())
        assert written.get_window_extent().y1 <= axes.get_window_extent().y1
