"""Estimates only where they mean something: under the ground, near samples, and by domain."""

from dataclasses import replace

import numpy as np
import pytest
from host import NORTH, UTM, WEST, bands, point_layer, raster_file, text_of
from stored import LEGEND, stored
from synthetic import smooth_classes

from variolith import Domains, Grid, Legend, Raster, Reach, VariolithError, krige
from variolith.core.io.tags import CLASSES, Tags

GRID = Grid(30, 20, WEST, NORTH, 10, 10, crs=UTM)
RNG = np.random.default_rng(0)
POINTS = RNG.random((160, 2)) * (300, -200) + (WEST, NORTH)
EAST = POINTS[:, 0] > WEST + 150
VALUES = np.where(EAST, 50, 1) * (2 + np.sin(POINTS[:, 1] / 25) + 0.3 * RNG.random(160))
ROCK = np.where(EAST, "fresh", "waste")
HALVES = np.where(np.arange(30) < 15, 2.0, 9) * np.ones((1, 20, 1))


def samples(values=VALUES, rock=ROCK):
    return {"POINTS": point_layer(POINTS, v=values, rock=rock), "FIELD": "v"}


def domains(folder, *maps):
    return stored(folder, maps or [HALVES], GRID, Tags(CLASSES, LEGEND))


@pytest.mark.parametrize("field", ["rock", ""])
def test_each_domain_is_kriged_as_if_alone(run, tmp_path, field):
    given = {**samples(), "DOMAINS": domains(tmp_path), "DOMAIN_FIELD": field, "RISK_THRESHOLD": 90}
    made = run(
        "kriging", **given, VARIANCE=..., INTERVAL=..., QUANTILES=..., EXCEEDANCE=..., REPORT=...
    )
    assert Raster(made["OUTPUT"]).grid.shape == GRID.shape
    for own, side in ((~EAST, np.s_[..., :15]), (EAST, np.s_[..., 15:])):
        alone = krige(POINTS[own], VALUES[own], GRID, limit=90)
        parts = {
            "OUTPUT": alone.estimate,
            "VARIANCE": alone.variance,
            "EXCEEDANCE": alone.exceedance,
        }
        for name, wanted in {**parts, "QUANTILES": alone.quantiles[:, 0]}.items():
            assert bands(made[name])[side] == pytest.approx(wanted[side], rel=1e-5, abs=1e-6)
    assert "v in waste" in text_of(made["REPORT"]) and "v in fresh" in text_of(made["REPORT"])
    again = run("kriging", **given, MODEL=made["FITTED_MODEL"])
    assert bands(again["OUTPUT"]) == pytest.approx(bands(made["OUTPUT"]), rel=1e-3)


def test_without_a_raster_cells_take_the_domain_of_their_nearest_sample(run, tmp_path):
    made = run("kriging", **samples(), DOMAIN_FIELD="rock", REFERENCE=domains(tmp_path))
    centres = GRID.centres(np.arange(GRID.size))
    nearest = np.square(centres[:, np.newaxis] - POINTS).sum(axis=2).argmin(axis=1)
    assert ((bands(made["OUTPUT"]).ravel() > 10) == EAST[nearest]).all()


def test_each_grade_realization_has_its_own_geology(run, tmp_path):
    maps = [np.where(np.arange(30) < edge, 2.0, 9) * np.ones((1, 20, 1)) for edge in (12, 15, 19)]
    given = {**samples(), "DOMAIN_FIELD": "rock", "DOMAINS": domains(tmp_path, *maps)}
    made = run("gaussiansimulate", **given, REALIZATIONS=5, REPORT=..., THREADS=1)
    found = bands(made["OUTPUT"])
    assert ((found > 10) == (np.array(maps * 2)[:5, 0] == 9)).all() and (found[0] != found[3]).any()
    assert found[1, :, 15:].mean() == pytest.approx(VALUES[EAST].mean(), rel=0.1)
    cell = GRID.locate(POINTS)
    alone = np.bincount(cell)[cell] == 1
    assert found[1].flat[cell[alone]] == pytest.approx(VALUES[alone], rel=1e-6)
    assert made["FITTED_MODEL"].count(";") == 1 and "v in fresh" in text_of(made["REPORT"])
    assert (
        bands(run("gaussiansimulate", **given, REALIZATIONS=5, THREADS=3)["OUTPUT"]) == found
    ).all()
    assert ((bands(run("kriging", **given)["OUTPUT"]) > 10) == (maps[1] == 9)).all()


@pytest.mark.parametrize("name", ["kriging", "gaussiansimulate"])
def test_domains_with_no_samples_or_one_value_are_said_so(run, tmp_path, name):
    maps = HALVES.copy()
    maps[0, :3, :4], maps[0, -1, -1] = 5, np.nan
    given = {"DOMAIN_FIELD": "rock", "DOMAINS": domains(tmp_path, maps), "REPORT": ...}
    found = bands(run(name, **samples(VALUES * EAST), **given)["OUTPUT"])[0]
    assert (np.isnan(found) == ~np.isin(maps[0], [2, 9])).all() and (found[maps[0] == 2] == 0).all()
    assert "have no samples, and are no-data: '<oxide>' (12 cells)" in run.log
    assert "Domain 'waste' has" in run.log and "It is filled with 0" in run.log
    run.refuses(name, "are not in 'Domains'", **samples(rock=np.where(EAST, "a", "b")), **given)
    run(name, **samples(rock=np.where(EAST, "waste", "fresh")), **given)
    assert "100% of the samples lie in a cell of another domain" in run.log
    grades = raster_file(tmp_path / "grades.tif", RNG.random((20, 30)))
    run.refuses(name, r"DOMAINS\) looks continuous", **samples(), DOMAINS=grades)


@pytest.mark.parametrize("name", ["kriging", "gaussiansimulate"])
@pytest.mark.parametrize("count", [1, 2, 3, 6])
def test_a_domain_with_very_few_samples_stays_within_them_and_is_warned_of(
    run, tmp_path, name, count
):
    kept = ~EAST | (np.cumsum(EAST) <= count)
    points = point_layer(POINTS[kept], v=VALUES[kept])
    made = run(name, POINTS=points, FIELD="v", DOMAINS=domains(tmp_path), REPORT=...)
    found, own = bands(made["OUTPUT"])[..., 15:], VALUES[kept & EAST]
    assert own.min() * 0.9 < found.min() and found.max() < own.max() * 1.1
    assert any("Domain 'fresh'" in line for line in run.log.warnings)


def holes(run, name, **given):
    collars = POINTS[:12].repeat(10, axis=0)
    points = np.column_stack([collars, np.tile(np.arange(10) * 5.0 + 2, 12)])
    value = {
        "v": VALUES[:120]
        if name in ("kriging", "gaussiansimulate", "localdistributions")
        else np.arange(120) // 3 % 2 + 1
    }
    if name in ("mpssimulate", "directsampling"):
        image = smooth_classes((12, 30, 30), 2, 2)
        given["TRAINING_IMAGE"] = stored(run.folder, [image], replace(GRID, ny=30, nz=12, dz=5))
    extent = f"{WEST},{WEST + 300},{NORTH - 200},{NORTH} [{UTM}]"
    made = run(
        name, POINTS=point_layer(points, **value), FIELD="v", EXTENT=extent, CELL_SIZE=10,
        Z_MIN=0, Z_STEP=5, Z_COUNT=10, **given,
    )  # fmt: skip
    raster = Raster(made["OUTPUT"])
    return (
        points,
        raster.grid.centres(np.arange(raster.grid.size)),
        np.isfinite(raster.read()).ravel(),
    )


@pytest.mark.parametrize(
    "name",
    [
        "kriging",
        "gaussiansimulate",
        "localdistributions",
        "indicatorinterpolation",
        "mpssimulate",
        "directsampling",
    ],
)
def test_every_grid_stops_at_the_ground_and_at_the_greatest_distance(run, tmp_path, name):
    ground = 10 + np.arange(30.0) * np.ones((20, 1))
    top = raster_file(tmp_path / "dem.tif", ground)
    points, centres, found = holes(run, name, TOP_SURFACE=top, MAX_DISTANCE=35)
    near = np.linalg.norm(centres[:, np.newaxis] - points, axis=2).min(axis=1) <= 35
    assert (found == near & (centres[:, 2] <= np.tile(ground.ravel(), 10))).all()


def test_limits_that_cannot_apply_are_named(run, tmp_path):
    low = raster_file(tmp_path / "low.tif", np.full((20, 30), -50.0))
    with pytest.raises(Exception, match=r"\(TOP_SURFACE\) leaves no cell"):
        holes(run, "kriging", TOP_SURFACE=low)
    assert holes(
        run, "kriging", TOP_SURFACE=raster_file(tmp_path / "part.tif", np.full((20, 9), 99.0))
    )[2].all()
    assert "no data over 420 of 600 columns" in run.log
    run("kriging", **samples(), TOP_SURFACE=low)
    assert "(TOP_SURFACE) is unused" in run.log
    run.refuses("kriging", r"MAX_DISTANCE\) leaves no cell", **samples(), MAX_DISTANCE=1e-6)


def test_the_greatest_distance_is_in_metres_for_degrees():
    grid = Grid(101, 1, 9.495, 60.005, 0.01, 0.01, crs="EPSG:4326")
    assert Reach([[10, 60], [10, 60.2]], grid).within(5000).sum() == 2 * (5000 // 558) + 1


def test_a_grid_far_beyond_the_samples_is_warned_of_down_to_its_totals(run):
    wide = {"EXTENT": f"{WEST},{WEST + 1500},{NORTH - 600},{NORTH} [{UTM}]", "CELL_SIZE": 20}
    path = run("gaussiansimulate", **samples(), **wide)["OUTPUT"]
    assert (
        "from any sample" in run.log
        and "Set 'Greatest distance from a sample' (MAX_DISTANCE)" in run.log
    )
    run("gradetonnage", INPUT=run("blockmodel", INPUT=path)["OUTPUT"])
    assert "lie far from any sample" in run.log
    found = bands(run("gaussiansimulate", **samples(), **wide, NEAR_SAMPLES=True)["OUTPUT"])[0]
    assert np.isfinite(found[1:9, 1:14]).mean() > 0.95 and np.isnan(found[:, 20:]).all()
    run("kriging", **samples())
    assert "from any sample" not in run.log


def test_more_domains_than_a_map_can_hold_are_refused():
    with pytest.raises(VariolithError, match="33 domains, and at most 32"):
        Domains.nearest(Legend.of(range(33)), np.arange(160) % 33, POINTS, GRID)


@pytest.mark.parametrize("method", ["krige_domains", "simulate_domains"])
def test_memory_does_not_grow_with_the_domains(method):
    import tracemalloc

    import variolith as v

    grid, rng, peaks = v.Grid.of_shape((300, 300)), np.random.default_rng(0), []
    points, values = rng.uniform(0, 300, (600, 2)), rng.normal(size=600)
    for count in (28, 10, 28):  # The first run compiles.
        stripes = np.indices((300, 300))[1] * count // 300
        domains = v.Domains(v.Legend.of(range(count)), points[:, 0] * count // 300, [stripes])
        tracemalloc.start()
        getattr(v, method)(points, values, grid, "1 sph(30)", domains=domains, threads=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 8 * grid.size
