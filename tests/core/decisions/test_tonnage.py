"""Tonnes above cutoffs, against plain numpy."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from host import bands, columns_of, layer, raster_file, text_of
from pyproj import Geod
from rasterio.transform import Affine
from stored import GRID, box, grades, numbers, stored
from synthetic import smooth_classes, weibull

from variolith import Blocks, Grid, grade_tonnage, write_raster


def test_totals_are_taken_within_each_realization(run, tmp_path):
    maps, cutoffs = grades(), [0.5, 1, 2]
    made = run(
        "gradetonnage", INPUT=stored(tmp_path, maps), CUTOFFS="2, 0.5, 1", DENSITY=3, REPORT=...
    )
    table, above = numbers(made), maps[:, np.newaxis] >= np.reshape(cutoffs, (3, 1, 1, 1))
    tonnes = above.sum(axis=(2, 3, 4)) * 800 * 3
    metal = np.nansum(above * maps[:, np.newaxis], axis=(2, 3, 4)) * 800 * 3
    assert table["cutoff"].tolist() == cutoffs
    for name, each in {"tonnes": tonnes, "metal": metal, "grade": metal / tonnes}.items():
        assert table[f"{name}_mean"] == pytest.approx(each.mean(axis=0))
        for level in (10, 50, 90):
            assert table[f"{name}_p{level}"] == pytest.approx(weibull(each, level / 100))
    assert "data:image/png" in text_of(made["REPORT"]) and not run.log.warnings


def test_partial_blocks_add_no_tonnes_and_no_metal(run, tmp_path):
    path = stored(tmp_path, grades())
    cells = numbers(run("gradetonnage", INPUT=path, CUTOFFS="0"))
    for _ in range(2):
        path = run("blockmodel", INPUT=path, BLOCK_X=3, BLOCK_Y=2, BLOCK_Z=2)["OUTPUT"]
        blocks = numbers(run("gradetonnage", INPUT=path, CUTOFFS="0"))
        for name in ("tonnes_mean", "metal_p10", "grade_p90"):
            assert blocks[name] == pytest.approx(cells[name], rel=1e-6)


def test_a_stored_grade_reaches_its_own_cutoff(run, tmp_path):
    path = raster_file(tmp_path / "a.tif", np.array([[0.7, 0.3, 0.1]], np.float32))
    table = numbers(run("gradetonnage", INPUT=path, CUTOFFS="0.1,0.3,0.7"))
    assert table["area_mean"].tolist() == table["tonnes_mean"].tolist() == [300, 200, 100]
    assert "areas in m²" in run.log and "one realization only" in run.log
    table = numbers(run("gradetonnage", INPUT=path, CUTOFFS="0.3", THICKNESS=0.5, DENSITY=1.6))
    assert table["tonnes_p50"] == pytest.approx(160) and table["volume_p50"] == 100


def test_feet_degrees_and_mercator_give_metric_totals(run, tmp_path):
    def total(grid, **given):
        path = stored(tmp_path, np.ones((1, *grid.shape)), grid)
        return numbers(run("gradetonnage", INPUT=path, CUTOFFS="0", DENSITY=2, **given))[
            "tonnes_mean"
        ][0]

    feet = Grid(4, 3, 6.5e6, 2e6, 100, 100, 2, 0.0, 50, "EPSG:2227")
    assert total(feet) == pytest.approx(24 * 500_000 * (1200 / 3937) ** 3 * 2)
    assert total(replace(feet, crs=""), LOCAL_UNIT=1) == pytest.approx(total(feet), rel=1e-5)
    assert total(replace(feet, crs="")) == 24e6 and "taken as metres" in run.log

    def area(south, north):
        """Of one degree of longitude."""
        east = np.linspace(0, 1, 200)
        outline = np.append(east, east[::-1]), np.repeat([south, north], 200)
        return abs(Geod(ellps="WGS84").polygon_area_perimeter(*outline)[0])

    assert total(Grid(4, 80, 0, 70, 0.25, 0.25, crs="EPSG:4326")) == pytest.approx(
        area(50, 70), 1e-5
    )
    south, north = 6378137 * np.arcsinh(np.tan(np.radians([59, 61])))
    mercator = Grid(1, 50, 0, north, 6378137 * np.radians(1), (north - south) / 50, crs="EPSG:3857")
    assert total(mercator) == pytest.approx(area(59, 61), 1e-3) and "times as large" in run.log


def test_regions_may_overlap_share_a_name_or_miss_the_grid(run, tmp_path):
    maps = grades()
    shapes = [
        box(0, -100, 30, 0),
        box(20, -40, 500, 50),
        box(900, 0, 990, 50),
        box(60, -100, 70, -80),
    ]
    regions = layer("Polygon", shapes, pit=["west", "north", "far", "west"])
    path = stored(tmp_path, maps)
    made = run(
        "gradetonnage", INPUT=path, CUTOFFS="1", REGIONS=regions, REGION_FIELD="pit", REPORT=...
    )
    rich = (maps >= 1).sum(axis=1).mean(axis=0) * 800 * 2.7
    assert columns_of(made["OUTPUT"])["region"] == ["west", "north", "far"]
    assert numbers(made)["tonnes_mean"] == pytest.approx(
        [rich[:, :3].sum() + rich[4, 6], rich[:2, 2:].sum(), 0]
    )
    assert "hold no cell's centre, and total 0: 'far'" in run.log
    assert (
        len(numbers(run("gradetonnage", INPUT=path, CUTOFFS="1", REGIONS=regions))["cutoff"]) == 4
    )
    run.refuses("gradetonnage", "No region", INPUT=path, REGIONS=layer("Polygon", shapes[2:3]))


@pytest.mark.parametrize("refine", [True, False])
def test_the_range_of_refined_realizations_is_doubted(run, tmp_path, refine):
    image = raster_file(tmp_path / "image.tif", smooth_classes((50, 50)))
    path = run("mpssimulate", TRAINING_IMAGE=image, REFINE=refine, REALIZATIONS=2)["OUTPUT"]
    run("gradetonnage", INPUT=run("blockmodel", INPUT=path)["OUTPUT"])
    assert ("were refined" in run.log) == refine


def test_whole_grades_are_values_by_their_tags_their_kind_or_a_cutoff(run, tmp_path):
    path = str(tmp_path / "a.tif")
    write_raster(path, Grid.of_shape((2, 2)), {"grade": np.array([[1, 1], [1, 9]])})
    assert bands(run("blockmodel", INPUT=path)["OUTPUT"]).item() == 3
    path = raster_file(
        tmp_path / "b.tif",
        np.array([[1, 1], [1, 9]], np.int16),
        transform=Affine(1, 0, 5, 0, -1, 5),
    )
    assert bands(run("blockmodel", INPUT=path)["OUTPUT"]).item() == 1
    assert bands(run("blockmodel", INPUT=path, KIND=1)["OUTPUT"]).item() == 3
    assert numbers(run("gradetonnage", INPUT=path, CUTOFFS="2"))["grade_mean"] == [9]


def test_bad_settings_get_a_message_or_a_sound_result(run, tmp_path):
    path = stored(tmp_path, grades())
    for density in (0, -1):
        run.refuses(
            "gradetonnage", r"\(DENSITY\) is -?\d, but must be above 0", INPUT=path, DENSITY=density
        )
    run.refuses("gradetonnage", r"\(CUTOFFS\) must be numbers", INPUT=path, CUTOFFS="high")
    made = run("gradetonnage", INPUT=path, CUTOFFS="1e6", DENSITY=2700, REPORT=...)
    table = columns_of(made["OUTPUT"])
    assert (table["tonnes_p90"], table["metal_mean"], table["grade_mean"]) == ([0], [0], [None])
    assert "No grade reaches the cutoffs 1e+06" in run.log and "kg/m³" in run.log
    empty = stored(tmp_path, np.full((2, *GRID.shape), np.nan))
    for name in ("gradetonnage", "blockmodel"):
        run.refuses(name, "very cell is no-data", INPUT=empty)
    quantiles = run("ensemblesummary", INPUT=path, QUANTILES=...)["QUANTILES"]
    run("gradetonnage", INPUT=quantiles)
    assert "are not realizations" in run.log


@pytest.mark.parametrize("seed", range(5))
def test_curves_fall_and_blocks_keep_the_metal(seed):
    rng = np.random.default_rng(seed)
    grid = Grid.of_shape(tuple(rng.integers(2, 12, 3)))
    maps, blocks = (
        grades(5, grid.shape, seed) * 10.0 ** rng.integers(-4, 4),
        Blocks(grid, rng.integers(1, 5, 3)),
    )
    cells = grade_tonnage(maps, grid)
    assert 5 <= len(cells.cutoffs) <= 14 and cells.cutoffs[0] <= np.nanmin(maps[0])
    assert (np.diff(cells.tonnes) <= 0).all() and not (cells.grade < cells.cutoffs).any()
    larger = grade_tonnage(map(blocks.average, maps), blocks.grid, [0], fill=blocks.fill(maps[0]))
    assert larger.metal.ravel() == pytest.approx(2.7 * np.nansum(maps, axis=(1, 2, 3)))


@pytest.mark.parametrize("name", ["blockmodel", "gradetonnage"])
def test_memory_does_not_grow_with_the_realizations(run, tmp_path, name):
    grid, peaks = Grid.of_shape((200, 200)), []
    for count in (4, 4, 40):
        path = stored(tmp_path, grades(count, grid.shape), grid)
        tracemalloc.start()
        run(name, INPUT=path)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 8 * grid.size
