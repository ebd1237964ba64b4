"""From collar and log tables to 3D models, through the toolbox."""

import numpy as np
import pytest
from drilled import ORIGIN, Lens, table_file
from host import UTM, bands, columns_of, layer, point_layer, raster_file, text_of
from qgis.core import QgsVectorLayer
from rasterio.transform import Affine
from synthetic import Notes

import variolith as v
from variolith.core.drillholes.desurvey import directions
from variolith.core.drillholes.spreading import LoggedHoles

PLACES = ORIGIN[:2] + np.random.default_rng(3).random((16, 2)) * 300
BEDS = [(0, 4, "sand", 9.0), (4, 6, "peat", 5.0), (6, 40, "clay", 1.0)]
SHARES = {"sand": 0.1, "peat": 0.05, "clay": 0.85}


def logged(run, beds=BEDS, ground=lambda x, y: 100.0, **more):
    collars = [(f"H{n}", x, y, ground(x, y)) for n, (x, y) in enumerate(PLACES)]
    rows = [(name, *bed) for name, *_ in collars for bed in beds]
    return run(
        "drillholesamples",
        COLLARS=table_file(run.folder / "collars.csv", "hole x y z", collars),
        INTERVALS=table_file(run.folder / "log.csv", "hole from to rock k", rows),
        CRS=UTM,
        **more,
    )["OUTPUT"]


def shares(path):
    raster = v.Raster(path)
    codes = raster.read()
    known = np.isfinite(codes).sum()
    return {n: np.sum(codes == c) / known for c, n in zip(raster.legend.codes, raster.legend.names)}


def beds_image(run):
    """Clay 1, peat 2 and sand 3, in the beds' own proportions but not their order."""
    codes = np.repeat([1, 2, 3, 1, 3, 2, 1], [12, 2, 4, 22, 4, 2, 34])[:, None, None]
    grid = v.Grid(20, 20, 0, 400, 20, 20, 80, 0, 1, UTM)
    path = run.folder / "image.tif"
    legend = v.Legend.of([1, 2, 3], ["clay", "peat", "sand"])
    from variolith.core.io.tags import CLASSES, Tags

    v.write_raster(path, grid, {"rock": np.tile(codes, (1, 20, 20))}, Tags(CLASSES, legend))
    return str(path)


def at_holes(path, ground=lambda x, y: 100.0):
    """``[hole, metre]``."""
    raster = v.Raster(path)
    points = [(x, y, ground(x, y) - depth - 0.5) for x, y in PLACES for depth in range(40)]
    return raster.read().ravel()[raster.grid.locate(np.array(points))].reshape(-1, 40)


@pytest.mark.parametrize("name", ["indicatorinterpolation", "indicatorsimulate"])
def test_a_bed_holds_along_its_length(run, name):
    made = run(name, POINTS=logged(run), FIELD="rock", CELL_SIZE=20, REPORT=...)
    assert shares(made["OUTPUT"]) == pytest.approx(SHARES, abs=0.01) and not run.log.warnings
    assert (at_holes(made["OUTPUT"]) == np.repeat([3, 2, 1], [4, 2, 34])).all()
    assert "lies flat" in run.log and "<h2>Sections</h2>" in text_of(made["REPORT"])


@pytest.mark.parametrize("name", ["mpssimulate", "directsampling"])
def test_a_training_image_meets_every_logged_metre(run, name):
    given = {"POINTS": logged(run), "FIELD": "rock", "TRAINING_IMAGE": beds_image(run)}
    made = run(name, **given, REALIZATIONS=1)["OUTPUT"]
    assert (at_holes(made) == np.repeat([3, 2, 1], [4, 2, 34])).all()


@pytest.mark.parametrize("name", ["kriging", "localdistributions", "gaussiansimulate"])
def test_a_value_holds_along_its_interval(run, name):
    made = run(name, POINTS=logged(run), FIELD="k", CELL_SIZE=25, Z_STEP=1, REPORT=...)
    assert np.abs(at_holes(made["OUTPUT"]) - np.repeat([9, 5, 1], [4, 2, 34])).mean() < 0.15
    assert "<h2>Sections</h2>" in text_of(made["REPORT"])


def test_weights_count_a_length_once(run):
    weighted = run("decluster", POINTS=logged(run), FIELD="k", BY_LENGTH=True, Z_STEP=1000)
    assert weighted["MEAN"] == pytest.approx(2.0)
    assert np.mean(columns_of(weighted["OUTPUT"])["weight"]) == pytest.approx(1)
    given = {"POINTS": weighted["OUTPUT"], "FIELD": "k", "WEIGHT_FIELD": "weight"}
    report = run("gaussiansimulate", **given, CELL_SIZE=50, REALIZATIONS=1, REPORT=...)["REPORT"]
    assert '<tr><td class="number">2</td>' in text_of(report).split("Weighted mean")[1]


def test_assays_of_one_length_stay_one_point_each(run):
    assays = [(top, top + 5, "", float(top % 15)) for top in range(0, 30, 5)]
    run("variogram", POINTS=logged(run, assays), FIELD="k")
    assert "Read 96 samples" in run.log and "holds along its length" not in run.log


def test_thin_beds_keep_their_shares_where_they_wander(run):
    def ground(x, y):
        return 100 + round(1.5 * np.sin(x / 70) * np.cos(y / 90))

    beds = [(0, 21, "till", 0), (21, 24, "gravel", 0), (24, 26, "silt", 0), (26, 30, "shale", 0)]
    points = logged(run, beds, ground, COMPOSITE_LENGTH=1)
    levels = {"CELL_SIZE": 25, "Z_MIN": 70, "Z_STEP": 1, "Z_COUNT": 30}
    found = shares(run("indicatorinterpolation", POINTS=points, FIELD="rock", **levels)["OUTPUT"])
    assert (found["silt"], found["gravel"]) == pytest.approx((2 / 30, 0.1), rel=0.2)


def test_a_dipping_lens_from_its_tables_to_its_tonnes(run):
    lens = Lens(60, 250, size=(300.0, 200.0, 14.0))
    points = run("drillholesamples", **lens.tables(run.folder), CRS=UTM)["OUTPUT"]
    made = v.Raster(run("indicatorinterpolation", POINTS=points, FIELD="rock")["OUTPUT"])
    grid, ore = made.grid, made.read().ravel() == 1
    assert "dips 60° to 250°" in run.log and not run.log.warnings
    assert np.abs(lens.axes[2]) @ [grid.dx, grid.dy, grid.dz] < 14  # So its cells share faces.
    assert ore.sum() * grid.dx * grid.dy * grid.dz == pytest.approx(lens.volume, rel=0.2)
    assert ore[lens.holds(grid.centres(np.arange(grid.size)))].mean() > 0.75

    drawn = run("indicatorsimulate", POINTS=points, FIELD="rock", CELL_SIZE=8, Z_STEP=8)["OUTPUT"]
    totals = columns_of(run("gradetonnage", INPUT=drawn)["OUTPUT"])
    assert totals["volume_p50"][0] == pytest.approx(lens.volume, rel=0.2)
    assert totals["volume_p10"][0] < totals["volume_p90"][0]


def test_cells_that_cannot_show_a_bed_are_blamed(run):
    given = {"POINTS": logged(run), "FIELD": "rock", "CELL_SIZE": 50, "Z_MIN": 60, "Z_STEP": 5}
    report = text_of(run("indicatorinterpolation", **given, REPORT=...)["REPORT"])
    (warning,) = run.log.warnings
    assert "'peat'" in warning and "cells that are larger" in warning
    assert "verdict doubtful" in report


def test_lenses_that_no_two_holes_share_are_warned_of(run):
    random = np.random.default_rng(0)
    points = np.column_stack([PLACES.repeat(60, 0), np.tile(np.arange(60.0), 16)])
    rock = np.where(random.random(16 * 20).repeat(3) < 0.15, "sand", "clay")
    given = {"POINTS": point_layer(points, rock=rock), "FIELD": "rock", "CELL_SIZE": 30}
    run("indicatorinterpolation", **given)
    assert any("'sand'" in w and "from one hole to the next" in w for w in run.log.warnings)


def test_a_class_that_no_hole_closes_is_warned_of(run):
    points = logged(run, [(0, 37, "waste", 0), (37, 40, "ore", 0)])
    given = {"POINTS": points, "FIELD": "rock", "CELL_SIZE": 40, "Z_STEP": 10}
    run("indicatorinterpolation", **given, Z_MIN=-300, MODEL="1 exp(9000, 9000, 900)")
    assert any("'ore'" in w and "16 of 16 holes end in it" in w for w in run.log.warnings)


def hills(x, y):
    return 100 + 12 * np.sin((x - ORIGIN[0]) / 35) * np.cos((y - ORIGIN[1]) / 45)


def surface_file(run, west=ORIGIN[0] - 200):
    x, y = np.meshgrid(west + 5 * np.arange(140) + 2.5, ORIGIN[1] + 500 - 5 * np.arange(140) - 2.5)
    placed = Affine(5, 0, west, 0, -5, ORIGIN[1] + 500)
    return raster_file(run.folder / "ground.tif", hills(x, y), transform=placed)


VALUE_METHODS = ["kriging", "localdistributions", "gaussiansimulate"]
IMAGE_METHODS = ["mpssimulate", "directsampling"]


@pytest.mark.parametrize(
    "name", ["indicatorinterpolation", "indicatorsimulate", *VALUE_METHODS, *IMAGE_METHODS]
)
def test_layers_follow_a_reference_surface(run, name):
    values, ground = name in VALUE_METHODS, surface_file(run)
    given = {"POINTS": logged(run, ground=hills), "FIELD": "k" if values else "rock"}
    given.update({"TRAINING_IMAGE": beds_image(run)} if name in IMAGE_METHODS else {})
    given.update({"REALIZATIONS": 1} if "simulate" in name or name in IMAGE_METHODS else {})

    def topsoil_missed(**surface):
        made = run(name, **given, CELL_SIZE=20, Z_STEP=1, TOP_SURFACE=ground, **surface)
        raster = v.Raster(made["OUTPUT"])
        x, y, z = raster.grid.centres(np.arange(raster.grid.size)).T
        depth, found = hills(x, y) - z, raster.read().ravel()
        assert np.isnan(found[depth < -2]).all()
        return np.mean(np.abs(found[(depth > 1) & (depth < 3)] - (9 if values else 3)) > 0.9)

    # Patterns of a few cells carry a bed less far than a variogram does.
    most = topsoil_missed() / 2 if name in IMAGE_METHODS else 0.15
    assert topsoil_missed(REFERENCE_SURFACE=ground) < most


def test_a_variogram_and_an_imputation_take_the_surface(run):
    assays = [(top, top + 1, "", round(2 + np.sin(top / 2), 2)) for top in range(30)]
    assays[7] = (7, 8, "", "")
    points, ground = logged(run, assays, hills), surface_file(run)
    run("variogram", POINTS=points, FIELD="k", REFERENCE_SURFACE=ground)
    assert "follows the reference surface" in run.log
    run("impute", INPUT=points, FIELDS=["k"], REFERENCE_SURFACE=ground, METHOD=2, REALIZATIONS=2)
    assert "follows the reference surface" in run.log


def test_a_surface_that_misses_the_grid_is_refused_and_one_that_ends_is_named(run):
    given = {"POINTS": logged(run, ground=hills), "FIELD": "rock", "CELL_SIZE": 50}
    far = surface_file(run, ORIGIN[0] + 5000)
    run.refuses("indicatorinterpolation", "misses the grid", **given, REFERENCE_SURFACE=far)
    half = surface_file(run, ORIGIN[0] + 150)
    run("indicatorinterpolation", **given, REFERENCE_SURFACE=half)
    assert any("nearest elevation holds" in each for each in run.log.warnings)
    run("indicatorinterpolation", **given, REFERENCE_SURFACE=half, Z_COUNT=1)
    assert any("is unused" in each for each in run.log.warnings)


def test_composites_stop_at_contacts_and_a_blank_is_a_label(run):
    beds = [(0, 7, "", 1.0), (7, 9, "ore", 10.0), (9, 10, "ore", 4.0), (10, 20, "", 2.0)]

    def rows(**more):
        table = columns_of(logged(run, beds, COMPOSITE_LENGTH=5, **more))
        named = zip(*(table[name] for name in ("hole", "from", "to", "rock", "k")))
        return [(a, b, rock or "", k) for hole, a, b, rock, k in named if hole == "H0"]

    assert rows(BREAK_FIELD="rock") == [
        (0, 5, "", 1), (5, 7, "", 1), (7, 10, "ore", 8), (10, 15, "", 2), (15, 20, "", 2),
    ]  # fmt: skip
    beds[:2] = [(0, 8, "", 1.0), (8, 9, "ore", 10.0)]
    assert [row[2] for row in rows()] == [""] * 4
    with pytest.raises(Exception, match="column 'lith'"):
        rows(BREAK_FIELD="lith")


@pytest.mark.parametrize("seed", range(5))
def test_broken_composites_keep_the_metal_of_each_label(seed):
    random = np.random.default_rng(seed)
    edges = np.append(0, random.uniform(0.2, 6, 40).cumsum())
    intervals = v.Intervals(np.zeros(40, int), edges[:-1], edges[1:])
    columns = {"zn": random.random(40), "rock": random.choice(np.array(["a", "b", None]), 40)}
    pieces, made = v.composite(intervals, columns, 2.5, breaks=columns["rock"])
    assert pieces.lengths.max() <= 2.5 + 1e-9
    for rock in ("a", "b", None):
        metal = (pieces.lengths * made["zn"])[made["rock"] == rock].sum()
        assert metal == pytest.approx(
            (intervals.lengths * columns["zn"])[columns["rock"] == rock].sum()
        )


def test_unlogged_core_is_a_class_and_a_domain(run):
    points = logged(
        run, [(0, 15, "", 0.1), (15, 21, "MS", 8.0), (21, 24, "SM", 6.0), (24, 40, "", 0.2)]
    )
    given = {"POINTS": points, "FIELD": "rock", "CELL_SIZE": 50, "Z_STEP": 1}
    found = shares(run("indicatorinterpolation", **given)["OUTPUT"])
    assert found == pytest.approx({"MS": 0.15, "SM": 0.075, "unlogged": 0.775})
    rocks = run("indicatorsimulate", **given, CLASSES="waste = unlogged, ore = *", REALIZATIONS=3)
    assert shares(rocks["OUTPUT"]) == pytest.approx({"waste": 0.775, "ore": 0.225}, abs=0.02)
    domains = {"DOMAINS": rocks["OUTPUT"], "DOMAIN_FIELD": "rock"}
    grades = run("gaussiansimulate", POINTS=points, FIELD="k", **domains, REALIZATIONS=3)["OUTPUT"]
    assert np.array_equal(bands(grades) >= 6, bands(rocks["OUTPUT"]) == 2)
    assert run("validate", INPUT=rocks["OUTPUT"], POINTS=points, FIELD="rock")["ACCURACY"] > 0.97


@pytest.mark.parametrize("unit, known", [(1.0, True), (0.3048, True), (1.0, False)])
def test_points_follow_a_bending_hole(unit, known):
    surveys = v.Surveys(["A"] * 3, [0, 200, 400], [40, 50, 62], [70, 62, 52])
    holes = v.Drillholes(["A"], ORIGIN[np.newaxis], surveys, depth_unit=unit)
    edges = np.array([0, 150, 160, 290, 300, 400.0])
    own = v.Intervals(np.zeros(5, int), edges[:-1], edges[1:])
    down = directions(*holes.angles(own).T) * (1 if known else np.nan)
    spread = LoggedHoles.of(own, holes.midpoints(own), down, "", Notes()).spread(np.arange(5), 2.0)
    missed = np.linalg.norm(
        spread[0] - holes.midpoints(own.split(np.diff(edges).astype(int) // 2)), axis=1
    )
    assert missed[38:175].max() < (0.2 if known else 1.5)  # Between the first middle and the last.
    assert missed.max() < (3 if known else 7) and spread[2].sum() == pytest.approx(5)


def test_samples_stored_without_directions_or_in_degrees_still_spread(run):
    import processing

    stored = QgsVectorLayer(logged(run))
    stored.dataProvider().deleteAttributes(
        [stored.fields().indexOf(n) for n in ("hole_az", "hole_dip")]
    )
    stored.updateFields()
    asked = {"INPUT": stored, "TARGET_CRS": "EPSG:4326", "OUTPUT": "memory:"}
    for points in (stored, processing.run("native:reprojectlayer", asked)["OUTPUT"]):
        made = run("indicatorinterpolation", POINTS=points, FIELD="rock")["OUTPUT"]
        assert shares(made) == pytest.approx(SHARES, abs=0.01)


def test_depths_on_points_that_are_not_down_holes_change_nothing(run):
    shapes = [f"PointZ({x} {y} 100)" for x, y in PLACES]
    depths = {"from": [0.0] * 16, "to": [0.3] * 16, "k": np.arange(16.0) % 5}
    made = run(
        "kriging", POINTS=layer("PointZ", shapes, id=range(16), **depths), FIELD="k", CELL_SIZE=30
    )
    assert not v.Raster(made["OUTPUT"]).grid.is_3d
    depths.update({"from": [0.0, 5.0] * 16, "to": [5.0, 9.0] * 16, "k": np.arange(32.0) % 5})
    collars = layer("PointZ", np.repeat(shapes, 2).tolist(), hole=np.arange(32) // 2, **depths)
    run("kriging", POINTS=collars, FIELD="k", CELL_SIZE=30)
    assert any("run 'Drillhole samples' first" in each for each in run.log.warnings)


def test_variograms_along_dips_and_down_holes_match_brute_force(run):
    lens = Lens(60, 250, size=(100.0, 100.0, 20.0))
    collars, down, depths = lens.holes()
    along = [np.arange(2.0, depth, 4) for depth in depths]
    hole = np.arange(len(depths)).repeat(list(map(len, along)))
    points = collars[hole] + np.outer(np.concatenate(along), down)
    values = lens.holds(points) + np.random.default_rng(0).normal(0, 0.1, len(points))
    given = {"POINTS": point_layer(points, k=values), "FIELD": "k", "LAG": 30, "LAG_COUNT": 4}
    table = columns_of(
        run("variogram", **given, AZIMUTHS="250", DIPS="60, -30", DOWNHOLE=True, REPORT=...)[
            "OUTPUT"
        ]
    )
    pooled = columns_of(run("variogram", **given, DIPS="45")["OUTPUT"])
    first, second = np.triu_indices(len(points), 1)
    lags, squares = points[second] - points[first], (values[second] - values[first]) ** 2 / 2
    distance = np.linalg.norm(lags, axis=1)
    steep = np.degrees(np.arcsin(np.abs(lags[:, 2]) / distance))
    for found, label, taken in (
        (table, "60° to 250°", np.abs(lags @ lens.axes[1]) >= np.cos(np.pi / 8) * distance),
        (table, "-30° to 250°", np.abs(lags @ lens.axes[2]) >= np.cos(np.pi / 8) * distance),
        (table, "downhole", (hole[first] == hole[second]) & (distance < 17)),
        (pooled, "dip 45°", np.abs(steep - 45) <= 22.5),
    ):
        rows, taken = np.array(found["direction"]) == label, taken & (distance <= 120)
        pairs, gamma = (np.array(found[name])[rows] for name in ("pairs", "gamma"))
        assert pairs.sum() == pytest.approx(taken.sum(), rel=0.002)
        assert pairs @ gamma == pytest.approx(squares[taken].sum(), rel=0.01)
    flat = point_layer(points[::7, :2], k=values[::7])
    run.refuses(
        "variogram", "needs samples at different heights", POINTS=flat, FIELD="k", DIPS="30"
    )
    run.refuses("variogram", "down holes", POINTS=flat, FIELD="k", DOWNHOLE=True)
