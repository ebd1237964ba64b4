"""One type for realizations, which keeps its classes, its levels and the fill of its blocks."""

import numpy as np
import pytest
from host import NORTH, UTM, WEST, bands, columns_of, point_layer, raster_file
from stored import GRID, LEGEND, grades, numbers, stored
from synthetic import Notes, gaussian_samples, smooth_classes, smooth_field

import variolith as v
from variolith.core.io.tags import CLASSES, Tags

MAP = v.Grid(24, 20, 0, 100, 5, 5, crs=UTM)
POINTS, SCORES = gaussian_samples("0.1 nug + 1 sph(40)", 60, 0)
WEST_HALF = np.indices(MAP.shape)[2] < 12
SIMULATIONS = {
    "gaussian": lambda **k: v.simulate_values(POINTS, SCORES, MAP, "1 sph(30)", **k),
    "snesim": lambda **k: v.simulate_classes(smooth_classes((40, 40)), MAP, template_size=12, **k),
    "direct": lambda **k: v.direct_sampling([smooth_field((30, 30), 1, 0)], MAP, scanned=99, **k),
    "indicator": lambda **k: v.simulate_indicators(POINTS, SCORES > 0, MAP, "1 sph(30)", **k),
}


@pytest.mark.parametrize("name", SIMULATIONS)
def test_every_simulation_serves_every_function_from_memory_and_from_a_file(name, tmp_path):
    made = SIMULATIONS[name](realizations=10, mask=WEST_HALF)
    streamed = SIMULATIONS[name](realizations=10, mask=WEST_HALF, store=tmp_path / "a.tif")
    maps = v.Realizations.of(made)
    cells = np.array(maps)
    assert np.array_equal(np.isfinite(cells), np.broadcast_to(WEST_HALF, cells.shape))
    summarize = v.summarize_classes if maps.classes else v.summarize_values
    first = "mode" if maps.classes else "mean"
    for given in (made, maps, made.realizations, tmp_path / "a.tif", v.Raster(tmp_path / "a.tif")):
        given = v.Realizations.of(given, MAP) if isinstance(given, list) else given
        assert np.allclose(v.Realizations.of(given)[:], cells, atol=1e-6, equal_nan=True)
        area = v.grade_tonnage(given, cutoffs=None if maps.classes else [-99]).tonnes
        assert np.allclose(area.sum(axis=2), 12 * 20 * 25)
        assert np.allclose(
            getattr(summarize(given), first), getattr(summarize(maps), first), 0, 1e-6, True
        )
        assert v.block_model(given, (5, 5)).fill[0, 0].tolist() == [1, 1, 0.4, 1, 1]
        assert len(v.propose_samples(given, count=2).points) == 2
        assert v.validate(given, cells[0]).scores
    if name == "direct":
        streamed = streamed.output("realizations")
    assert np.allclose(v.Realizations.of(streamed)[:], cells, atol=1e-6, equal_nan=True)


def test_masked_cells_are_no_class():
    made = SIMULATIONS["snesim"](realizations=3, mask=WEST_HALF)
    codes = [each.classes for each in made.realizations]
    wanted = [[25 * np.sum(each == code) for code in (1, 2, 3)] for each in codes]
    for given in (codes, iter(codes)):
        assert np.array_equal(v.grade_tonnage(given, MAP, legend=made.legend).size[:, 0], wanted)
    assert np.array_equal(v.grade_tonnage(made.realizations, MAP).size[:, 0], wanted)


def test_ten_realizations_hold_an_eleventh_in_eight_cells_of_ten():
    draws = np.random.default_rng(0).uniform(size=(11, 200, 200))
    low, _, high = v.summarize_values(draws[:10]).quantiles
    assert np.mean((low <= draws[10]) & (draws[10] <= high)) == pytest.approx(0.8, abs=0.01)
    v.summarize_values(draws[:5], progress=(notes := Notes()))
    assert "take 9 realizations" in notes


def test_the_fill_reaches_every_summary_and_export(run, tmp_path):
    vtk = pytest.importorskip("vtk")
    from vtk.util.numpy_support import vtk_to_numpy

    maps = grades()
    volume = np.isfinite(maps[0]).sum() * 10 * 20 * 4
    blocks = run("blockmodel", INPUT=stored(tmp_path, maps), BLOCK_X=3, BLOCK_Z=2)["OUTPUT"]
    summary = run("ensemblesummary", INPUT=blocks, QUANTILES=...)
    text = run("exportgslib", INPUT=blocks)["OUTPUT"]
    others = run("importgslib", INPUT=text), run("recompose", INPUT=blocks, BANDS=[1])
    for path in (blocks, *summary.values(), *(each["OUTPUT"] for each in others)):
        totals = numbers(run("gradetonnage", INPUT=path, CUTOFFS="0"))
        assert totals["volume_mean"] == pytest.approx([volume])

    reader = vtk.vtkXMLImageDataReader()
    reader.SetFileName(run("exportvtk", INPUT=summary["OUTPUT"])["OUTPUT"])
    reader.Update()
    cells = reader.GetOutput().GetCellData()
    mean, fill = (vtk_to_numpy(cells.GetArray(name)) for name in ("mean", "fill"))
    made, block = v.Realizations.of(summary["OUTPUT"]), 30 * 40 * 8
    labelled = made.to_xarray()
    shares = fill[np.isfinite(mean)], made.to_frame()["fill"], labelled.fill.where(labelled > 0)
    assert [block * float(each.sum()) for each in shares] == pytest.approx([volume] * 3)


@pytest.mark.parametrize("levels", [[1], [2, 3]])
def test_levels_that_were_taken_out_are_read_by_their_names(run, tmp_path, levels):
    from osgeo import gdal

    maps, grid = grades(12, (4, 5, 7)), GRID.with_levels(-30, 4, 4)
    whole, part = stored(tmp_path, maps, grid), str(tmp_path / "part.tif")
    gdal.Translate(part, whole, bandList=[4 * n + k + 1 for n in range(12) for k in levels])
    found = v.Realizations.of(part)
    assert np.array_equal(found[:], maps[:, levels], equal_nan=True)
    assert (found.grid.bottom, found.grid.nz) == (-30 + 4 * levels[0], len(levels))
    totals = numbers(run("gradetonnage", INPUT=part, CUTOFFS="0"))
    assert totals["volume_mean"] == pytest.approx([800 * np.isfinite(maps[0, levels]).sum()])

    for mixed in ([1, 3, 5, 7], [4, 3, 2, 1], [1, 6, 11, 16]):
        gdal.Translate(odd := str(tmp_path / f"odd{mixed[1]}{mixed[2]}.tif"), whole, bandList=mixed)
        run.refuses("gradetonnage", "levels of a volume, but not the same", INPUT=odd)
    gdal.Translate(one := str(tmp_path / "one.tif"), whole, bandList=[2])
    assert not v.Raster(one).grid.is_3d


@pytest.mark.parametrize("dtype", ["float32", "float64", "uint8"])
def test_untagged_facies_are_classes_to_every_algorithm(run, tmp_path, dtype):
    path = raster_file(tmp_path / "a.tif", np.array([[[1, 1], [1, 2]]] * 3, dtype))
    assert bands(run("blockmodel", INPUT=path)["OUTPUT"]).ravel().tolist() == [1, 1, 1]
    assert "is taken for classes" in run.log
    assert v.Raster(run("ensemblesummary", INPUT=path)["OUTPUT"]).tags.content == CLASSES
    assert columns_of(run("gradetonnage", INPUT=path)["OUTPUT"])["class"] == [1, 2]
    assert "ACCURACY" in run("validate", INPUT=path, TRUTH=path)
    assert v.Realizations.of(path).legend.codes == (1, 2)
    assert v.block_model(v.Realizations.of(path, kind="values"))[0].item() == 1.25


def test_a_fraction_in_the_last_realization_makes_them_values(tmp_path):
    cells = np.ones((5, 120, 120))
    cells[-1, -1, -1] = 1.5
    assert v.Realizations.of(raster_file(tmp_path / "a.tif", cells)).classes is None


def test_small_anomalies_on_a_large_value_survive_every_step(run):
    places = np.add(POINTS, (WEST, NORTH))
    samples = {"POINTS": point_layer(places, mgal=979_000 + 0.03 * SCORES), "FIELD": "mgal"}
    drawn = run("gaussiansimulate", **samples, CELL_SIZE=5)["OUTPUT"]
    made = [run(name, **samples, CELL_SIZE=5) for name in ("kriging", "localdistributions")]
    made += [run(name, INPUT=drawn) for name in ("blockmodel", "ensemblesummary")]
    for each in made:
        cells = bands(each["OUTPUT"])[0]
        assert len(np.unique(cells)) > 0.8 * cells.size


def test_variables_that_were_drawn_together_are_not_pooled(run, tmp_path):
    image = [smooth_field((30, 30), 1, 0), 1000 + smooth_field((30, 30), 1, 1)]
    made = v.direct_sampling(image, MAP, realizations=3, scanned=99, names=["a", "b"])
    path = str(made.write(tmp_path / "a.tif", "realizations"))
    mean = bands(run("ensemblesummary", INPUT=path)["OUTPUT"])
    assert np.allclose(mean, np.mean(made.realizations, axis=0)[0], atol=1e-6)
    assert "Only 'a' is used" in run.log
    assert v.Realizations.of(made, output="variable 2")[0].min() > 990
    with pytest.raises(v.VariolithError, match="several variables"):
        v.Realizations.of(made.realizations)


def test_a_store_that_fails_leaves_nothing(tmp_path):
    with pytest.raises(v.VariolithError, match="no output 'varience'"):
        SIMULATIONS["snesim"](store={"zones": tmp_path / "a.tif", "varience": tmp_path / "b.tif"})
    with pytest.raises(v.VariolithError, match=r"must end in \.tif"):
        SIMULATIONS["gaussian"](store=tmp_path / "a.csv")
    assert not list(tmp_path.iterdir())


def test_maps_as_xarray_and_as_a_table(tmp_path):
    codes = np.where(
        np.isnan(grades(2)), np.nan, np.random.default_rng(0).choice([2, 5], GRID.shape)
    )
    made = v.Realizations.of(stored(tmp_path, codes, tags=Tags(CLASSES, LEGEND)))
    array, frame = made.to_xarray(), made.to_frame()
    assert array.dims == ("realization", "z", "y", "x") and "32632" in array.spatial_ref.crs_wkt
    assert len(frame) == np.isfinite(codes[0]).sum()
    cells = GRID.locate(frame[["x", "y", "z"]].to_numpy())
    assert np.array_equal(frame["realization 2"], codes[1].ravel()[cells])
    for row in frame.iloc[::9].to_dict("records"):
        assert array.sel(realization=2, x=row["x"], y=row["y"], z=row["z"]) == row["realization 2"]
    kriged = v.krige(POINTS, SCORES, MAP)
    assert kriged.to_xarray().dims == ("y", "x")
    assert np.array_equal(kriged.to_xarray("quantiles").sel(band="P90"), kriged.quantiles[2, 0])
    assert list(v.krige(POINTS, SCORES, POINTS[:3]).to_frame()) == ["x", "y", "estimate"]
    assert v.grade_tonnage(made).to_xarray()["name"].values.tolist() == list(LEGEND.names)
