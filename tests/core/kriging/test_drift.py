"""Universal kriging and external drift: against plain linear algebra, and from real rasters."""

import numpy as np
import pytest
from host import NORTH, WEST, bands, point_layer, raster_file, text_of
from rasterio import warp
from rasterio.transform import Affine
from synthetic import Notes, csv_columns, gaussian_samples, smooth_field, xy

from variolith import Covariate, Grid, Neighbourhood, VariolithError, krige, parse_model

MODEL = "0.1 nug + 0.9 sph(30, 15, az=40)"
POINTS, NOISE = gaussian_samples(MODEL, 160, 0)
GRID = Grid(50, 50, west=0, north=100, dx=2, dy=2)
HILLS = smooth_field((50, 50), 1.5, 0)
ROCKS = np.digitize(smooth_field((50, 50), 2, 1), [-0.4, 0.4])
CELLS = GRID.locate(POINTS)
CORNER = np.array([WEST, NORTH - 100])


def universal(points, values, terms, target, wanted):
    covariance, count = parse_model(MODEL).covariance, terms.shape[1]
    matrix = np.block(
        [[covariance(points[:, None] - points), terms], [terms.T, np.zeros((count, count))]]
    )
    right = np.append(covariance(points - target), wanted)
    weights = np.linalg.solve(matrix, right)
    return weights[: len(values)] @ values, 1 - weights @ right


@pytest.mark.parametrize("most", [0, 30])
@pytest.mark.parametrize(("trend", "external"), [(1, False), (2, False), (0, True), (2, True)])
def test_equals_a_dense_solve(trend, external, most):
    def terms(points):
        x, y = (points / 50 - 1).T
        powers = [x**0, x, y, x * x, x * y, y * y][: [1, 3, 6][trend]]
        return np.column_stack(powers + [np.sin(9 * x + 5 * y)] * external)

    targets = np.vstack([POINTS[:2], np.random.default_rng(1).random((21, 2)) * 120 - 10])
    values = NOISE + terms(POINTS).sum(axis=1)
    wave = {"wave": Covariate(terms(POINTS)[:, -1], terms(targets)[:, -1])} if external else None
    options = {"trend": trend, "covariates": wave, "neighbourhood": Neighbourhood(most)}
    made = krige(POINTS + 5e5, values, targets + 5e5, MODEL, validate=True, **options)

    def expected(target, rows):
        reduction = parse_model(MODEL).dominant.reduction()[:, :2]
        near = rows[np.argsort(np.square((POINTS[rows] - target) @ reduction.T).sum(axis=1))]
        near = near[: most or None]
        return universal(
            POINTS[near], values[near], terms(POINTS[near]), target, terms(target[None])
        )

    wanted = np.array([expected(target, np.arange(160)) for target in targets])
    assert np.abs([made.estimate, made.variance] - wanted.T).max() < 1e-8
    first = made.validation.estimate[0], made.validation.variance[0]
    assert first == pytest.approx(expected(POINTS[0], np.arange(1, 160)), abs=1e-8)


@pytest.mark.parametrize("count", [160, 900])
@pytest.mark.parametrize("simple", [False, True])
def test_a_covariate_brings_detail_that_the_samples_lack(count, simple):
    truth = 3 * HILLS + 0.5 * smooth_field((50, 50), 6, 2) + 0.2 * smooth_field((50, 50), 0, 3)
    cells = np.random.default_rng(0).permutation(2500)[:count]
    given = GRID.centres(cells), truth.ravel()[cells], GRID
    made = krige(*given, covariates={"hills": HILLS}, simple=simple)
    errors = np.delete(made.estimate[0] - truth, cells)
    assert errors.std() < 0.35  # The white noise alone leaves 0.2.
    assert np.mean(errors**2) / np.delete(made.variance, cells).mean() == pytest.approx(1, abs=0.35)
    assert made.estimate.ravel()[cells] == pytest.approx(given[1])


def test_a_class_that_fills_a_neighbourhood_keeps_its_overall_effect():
    halves = 1.0 * (np.indices((50, 50))[1] >= 25)
    halves[10, 5] = 1
    rock = {"rock": Covariate(halves.ravel()[CELLS], halves, classes=True)}
    values = 10 * halves.ravel()[CELLS] + 0.1 * NOISE
    made = krige(POINTS, values, GRID, covariates=rock, neighbourhood=Neighbourhood(8))
    assert np.abs(made.estimate - 10 * halves).max() < 0.6


def test_a_levelling_effect_takes_the_square_root_and_the_text_repeats_it():
    distance = np.abs(HILLS)
    values = np.exp(2 - 2 * np.sqrt(distance.ravel()[CELLS]) + 0.05 * NOISE)
    covariates = {"rocks": Covariate(ROCKS.ravel()[CELLS], ROCKS, True), "distance": distance}
    made = krige(POINTS, values, GRID, covariates=covariates, transform="logarithm")
    assert "of log(z) on sqrt(x2) keeping(" in str(made.fit.model)
    again = krige(POINTS, values, GRID, str(made.fit.model), covariates=covariates)
    assert np.array_equal(again.estimate, made.estimate)
    with pytest.raises(VariolithError, match="square root of covariate 2"):
        krige(POINTS, values, GRID, made.fit.model)


def test_cells_in_a_gap_are_kriged_without_the_covariates():
    holed, notes = np.where(np.indices((50, 50))[0] < 10, np.nan, HILLS), Notes()
    values = HILLS.ravel()[CELLS] + 0.3 * NOISE
    made = krige(POINTS, values, GRID, covariates={"hills": holed}, progress=notes)
    assert np.allclose(made.estimate[0, :10], krige(POINTS, values, GRID).estimate[0, :10])
    assert np.corrcoef(made.estimate[0, 10:].ravel(), HILLS[10:].ravel())[0, 1] > 0.9
    assert "500 of 2,500 cells lie in a covariate's gaps" in notes
    assert f"{(CELLS < 500).sum()} of 160 locations" in notes


def test_useless_covariates_are_named():
    notes, covariates = Notes(), {"a": HILLS, "twice": 2 * HILLS + 1, "flat": 0 * HILLS}
    made = krige(POINTS, NOISE, GRID, MODEL, covariates=covariates, progress=notes)
    assert "are unused: twice, flat" in notes
    assert np.allclose(
        made.estimate, krige(POINTS, NOISE, GRID, MODEL, covariates={"a": HILLS}).estimate
    )
    with pytest.raises(VariolithError, match="'a' has no value at any sample"):
        krige(POINTS, NOISE, GRID, covariates={"a": HILLS * np.nan})
    with pytest.raises(VariolithError, match="5 terms needs 24 locations"):
        krige(POINTS[:20], NOISE[:20], GRID, trend=2)


def test_a_trend_that_runs_away_is_warned_of():
    notes = Notes()
    krige(POINTS, POINTS[:, 0] ** 2 + NOISE, [[900, 50]], trend=2, progress=notes)
    assert "far beyond the samples'" in notes and "simpler `trend`" in notes


def test_rasters_of_another_crs_and_of_classes_serve_and_are_reported(run, tmp_path):
    here = Affine(2, 0, WEST, 0, -2, NORTH)
    (west,), (north,) = warp.transform("EPSG:32632", "EPSG:4326", [WEST - 20], [NORTH + 20])
    there, rows, columns = Affine(6e-5, 0, west, 0, -5e-5, north), *np.indices((30, 30)) + 0.5

    def hills(x, y):
        return np.sin((np.array(x) - WEST) / 4) + np.cos((np.array(y) - NORTH) / 5)

    placed = warp.transform("EPSG:4326", "EPSG:32632", *(there * (columns.ravel(), rows.ravel())))
    covariates = [
        raster_file(tmp_path / "hills.tif", hills(*placed).reshape(30, 30), "EPSG:4326", there),
        raster_file(tmp_path / "rocks.tif", ROCKS.astype("uint8"), transform=here),
        raster_file(tmp_path / "idle.tif", HILLS, transform=here),
    ]
    effect = np.array([0, 5, -2])[ROCKS]
    values = 3 * hills(*(POINTS + CORNER).T) + effect.ravel()[CELLS] + 0.1 * NOISE
    made = run(
        "kriging", POINTS=point_layer(POINTS + CORNER, v=values), FIELD="v", COVARIATES=covariates,
        REFERENCE=covariates[1], REPORT=...,
    )  # fmt: skip
    truth = 3 * hills(*(GRID.centres(np.arange(2500)) + CORNER).T).reshape(50, 50) + effect
    assert (bands(made["OUTPUT"]) - truth).std() < 0.1 * truth.std()
    assert "'rocks' holds classes" in run.log and "'hills' holds values" in run.log
    report = text_of(made["REPORT"]).split("What the drift adds")[1]
    gains = {
        name: float(report.split(f"<td>{name}</td>")[1].split(" %")[0].split(">")[-1])
        for name in ("hills", "rocks")
    }
    assert min(gains.values()) > 50 and "do not help, and are left out: 'idle'." in run.log
    samples = {"POINTS": point_layer(POINTS, v=values), "FIELD": "v"}
    run.refuses("kriging", "'idle' has no value at any", **samples, COVARIATES=covariates[2:])


def test_the_distance_to_the_river_lowers_the_error_of_meuse_cadmium(data):
    meuse = csv_columns(data("samples/meuse.csv"))
    points, cadmium, fold = xy(meuse, "x", "y"), meuse["cadmium"], np.arange(155) % 5

    def error(drifting):
        squares = 0
        for held in (fold == each for each in range(5)):
            river = {"river": Covariate(meuse["dist"][~held], meuse["dist"][held])}
            given = points[~held], cadmium[~held], points[held]
            made = krige(*given, transform="automatic", covariates=river if drifting else None)
            squares += np.square(made.estimate - cadmium[held]).sum()
        return np.sqrt(squares)

    assert error(True) < 0.9 * error(False)
