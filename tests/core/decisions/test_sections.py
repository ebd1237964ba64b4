"""Sections through a volume, and its export to VTK."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from host import NORTH, UTM, WEST, bands, columns_of, layer, point_layer, text_of
from stored import LEGEND, stored

from variolith import Grid, Raster, Section
from variolith.core.io.tags import CLASSES, Tags

GRID = Grid(12, 9, WEST, NORTH, 10, 10, 4, -30.0, 5, UTM)
MAPS = np.arange(2.0 * GRID.size).reshape(2, *GRID.shape)


def line(*points, crs=UTM, origin=(WEST, NORTH)):
    text = ",".join(f"{x + origin[0]} {y + origin[1]}" for x, y in points)
    return layer("LineString", [f"LineString({text})"], crs)


def test_a_section_shows_the_cells_under_a_bent_line_top_first(run, tmp_path):
    trace = line((-20, -25), (50, -25), (55, -25), (55, -30), (55, -90))
    made = run("section", INPUT=stored(tmp_path, MAPS, GRID), LINE=trace)
    grid, found = Raster(made["OUTPUT"]).grid, bands(made["OUTPUT"])
    assert grid == Grid(14, 4, 0, -10, 10, 5) and np.isnan(found[..., :2]).all()
    wanted = np.concatenate([MAPS[:, ::-1, 2, :6], MAPS[:, ::-1, 3:, 5]], axis=2)
    assert (found[..., 2:] == wanted).all() and "14% of the line is outside" in run.log


@pytest.mark.parametrize("seed", range(4))
def test_any_line_equals_a_lookup_and_projects_its_own_points(seed):
    ends = np.random.default_rng(seed).random((2, 2)) * (120, -90) + (WEST, NORTH)
    section = Section(GRID, ends)
    shares = (np.arange(section.grid.nx) + 0.5) / section.grid.nx
    points = ends[0] + shares[:, np.newaxis] * (ends[1] - ends[0])
    rows, columns = ((points - (WEST, NORTH)) // (10, -10)).astype(int).T[::-1]
    assert (section.cut(MAPS[1]) == MAPS[1, ::-1, rows, columns].T).all()
    east, north = (ends[1] - ends[0]) / section.bends[-1]
    along, aside = section.project(points + 3 * np.array([-north, east]))
    assert along == pytest.approx(shares * section.bends[-1]) and aside == pytest.approx(3)


def test_degrees_give_metres_and_a_line_in_another_crs_is_reprojected(run, tmp_path):
    path = stored(
        tmp_path, MAPS, replace(GRID, west=9, north=45.01, dx=0.001, dy=0.001, crs="EPSG:4326")
    )
    made = run(
        "section", INPUT=path, LINE=line((100, 4_983_300), (700, 4_983_300), origin=(500_000, 0))
    )
    assert Raster(made["OUTPUT"]).grid.bounds[2] == pytest.approx(600 / 0.9996, rel=1e-4)
    assert np.isfinite(bands(made["OUTPUT"])).all()


def test_nearby_samples_are_drawn_and_classes_keep_their_legend(run, tmp_path):
    from qgis.core import QgsVectorLayer

    path = stored(
        tmp_path, np.array(LEGEND.codes)[MAPS.astype(int) % 3], GRID, Tags(CLASSES, LEGEND)
    )
    points = np.array([[30, -20, -12], [70, -44, -25], [50, -80, -20], [-15, -25, -20]])
    points += WEST, NORTH, 0
    samples = point_layer(points, rock=["fresh", "waste", "waste", "waste"])
    trace = line((0, -25), (120, -25))
    made = run(
        "section", INPUT=path, LINE=trace, POINTS=samples, FIELD="rock", SAMPLES=..., REPORT=...
    )
    assert Raster(made["OUTPUT"]).legend == LEGEND and "2 samples within 20" in text_of(
        made["REPORT"]
    )
    table = columns_of(made["SAMPLES"])
    assert table["value"] == [9, 2] and table["offset"] == [5, -19]
    shown = [each.geometry().asPoint() for each in QgsVectorLayer(made["SAMPLES"]).getFeatures()]
    assert [(each.x(), each.y()) for each in shown] == [(30, -12), (70, -25)]
    run.refuses(
        "section", "have no height", INPUT=path, LINE=trace, POINTS=point_layer(points[:, :2])
    )


def test_what_has_no_section_is_refused_by_name(run, tmp_path):
    path, across = stored(tmp_path, MAPS, GRID), line((0, -5), (100, -5))
    run.refuses("section", "2D map", INPUT=stored(tmp_path, MAPS[:, 0], GRID.as_map()), LINE=across)
    run.refuses("section", "misses the grid", INPUT=path, LINE=line((0, 50), (100, 50)))
    run.refuses("section", "no length", INPUT=path, LINE=line((5, -5), (5, -5)))
    run.refuses("section", "no data", INPUT=stored(tmp_path, MAPS * np.nan, GRID), LINE=across)


READER = """
import json, sys
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLImageDataReader
reader = vtkXMLImageDataReader()
reader.SetFileName(sys.argv[1])
reader.Update()
image = reader.GetOutput()
cells, bounds = image.GetCellData(), [0.0] * 6
image.GetCellBounds(int(sys.argv[2]), bounds)
arrays = {
    cells.GetArrayName(k): vtk_to_numpy(cells.GetArray(k)).tolist()
    for k in range(cells.GetNumberOfArrays())
}
print(json.dumps([image.GetOrigin(), image.GetSpacing(), image.GetDimensions(), bounds, arrays]))
"""


@pytest.mark.parametrize("grid", [GRID, GRID.as_map(), replace(GRID, nx=512, ny=256, dy=0.1)])
def test_vtk_reads_the_export(run, tmp_path, grid):
    pytest.importorskip("vtkmodules", reason="VTK, a test dependency, is not installed.")
    maps = np.random.default_rng(0).normal(size=(2, *grid.shape)).astype(np.float32)
    maps[1, 0, 3, 2] = np.nan
    path = run("exportvtk", INPUT=stored(tmp_path, maps, grid))["OUTPUT"]
    # In a process of its own, as VTK brings other copies of QGIS's libraries.
    done = subprocess.run(
        [sys.executable, "-c", READER, path, "50"], capture_output=True, check=True
    )
    origin, spacing, corners, bounds, arrays = json.loads(done.stdout)
    assert origin == [WEST, grid.bounds[1], grid.bottom or 0] and spacing[:2] == [10, grid.dy]
    assert corners == [grid.nx + 1, grid.ny + 1, grid.nz + 1 if grid.is_3d else 1]
    assert list(arrays) == ["realization 1", "realization 2"] and not done.stderr
    assert np.array_equal(list(arrays.values()), maps[:, :, ::-1].reshape(2, -1), equal_nan=True)
    middle = np.reshape(bounds, (3, 2)).mean(axis=1)
    assert arrays["realization 1"][50] == maps[0].flat[grid.locate(middle[np.newaxis])[0]]
