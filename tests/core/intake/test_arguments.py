"""Tables, geometries and masked arrays, against the plain arrays that they stand for."""

import geopandas
import numpy as np
import pandas as pd
import pytest
from shapely.geometry import LineString
from synthetic import Notes, gaussian_samples, smooth_field

import variolith as v

UTM, MODEL = "EPSG:32632", "0.1 nug + 1 sph(40)"
PLACES, SCORES = gaussian_samples(MODEL, 120, 0)
POINTS, GRID = np.add(PLACES, (5e5, 5e6)), v.Grid(10, 10, 5e5, 5e6 + 100, 10, 10, crs=UTM)
WHOLE = np.round(100 * np.exp(SCORES))
BLANK = np.arange(120) % 17 == 3
PLAIN = np.where(BLANK, np.nan, WHOLE)
SHUFFLED = np.random.default_rng(0).permutation(120)
HOLDERS = {
    "masked": np.ma.array(np.where(BLANK, -9999, WHOLE), mask=BLANK),
    "masked integers": np.ma.array(np.where(BLANK, -9999, WHOLE).astype(int), mask=BLANK),
    "re-sorted": pd.Series(PLAIN, SHUFFLED),
    "nullable": pd.Series(PLAIN, SHUFFLED).astype("Int64"),
    "objects": pd.Series([pd.NA if b else x for b, x in zip(BLANK, WHOLE)], SHUFFLED),
    "list": [None if b else x for b, x in zip(BLANK, WHOLE)],
}
METHODS = {
    "krige": lambda z: v.krige(POINTS, z, GRID, "999 sph(40)").estimate,
    "local_distributions": lambda z: v.local_distributions(POINTS, z, GRID, 3, MODEL).mean,
    "simulate_values": lambda z: v.simulate_values(POINTS, z, GRID, MODEL).realizations[0].values,
    "decluster": lambda z: v.decluster(POINTS, z).weights,
    "experimental_variogram": lambda z: v.experimental_variogram(POINTS, z)[0].gamma,
    "impute": lambda z: (
        v.impute(POINTS, {"z": z}, method="no correction", model=MODEL).fields["z"].mean
    ),
    "composite": lambda z: v.composite(
        v.Intervals(np.zeros(120, int), np.arange(120.0), np.arange(120.0) + 1), {"z": z}, 4
    )[1]["z"],
}


@pytest.mark.parametrize("method", METHODS)
def test_any_holder_is_read_by_position_with_its_gaps(method):
    wanted = METHODS[method](PLAIN)
    for name, held in HOLDERS.items():
        assert np.array_equal(METHODS[method](held), wanted), name


@pytest.mark.parametrize("dtype", ["string", "category", object])
def test_missing_labels_are_no_class(dtype):
    labels = pd.Series(np.where(SCORES > 0, "sand", "clay"), SHUFFLED, dtype).mask(BLANK, pd.NA)
    made = v.interpolate_classes(POINTS, labels.rename("rock"), GRID, MODEL)
    assert made.legend.names == ("clay", "sand") and made.output().names == ["rock"]


def test_integers_are_averaged_unless_they_are_categories():
    core = v.Intervals(np.zeros(4, int), np.arange(4.0), np.arange(4.0) + 1)
    table = pd.DataFrame({"Zn": [10, 10, 20, 4000], "unit": pd.Categorical([3, 3, 3, 9])})
    columns = v.composite(core, table, 4)[1]
    assert (columns["Zn"].item(), columns["unit"].item()) == (1010, 3)


def test_a_masked_raster_has_gaps():
    field, hole = smooth_field((30, 30), 2, 0), np.indices((30, 30)).sum(axis=0) < 9
    masked = np.ma.array(np.where(hole, -9999, field), mask=hole)
    assert np.array_equal(np.isnan(v.fourier_bands(masked).bands.values[0]), hole)
    assert np.array_equal(np.isnan(v.summarize_values([masked, masked + 1]).mean), hole)
    stack = np.ma.array([masked, masked])
    assert v.grade_tonnage(stack, v.Grid.of_shape((30, 30)), [-1e9]).size.max() == np.sum(~hole)


def test_geometries_bring_their_crs():
    shapes = geopandas.points_from_xy(*POINTS.T)
    table = geopandas.GeoDataFrame({"z": PLAIN}, SHUFFLED, geometry=shapes, crs=UTM)
    wanted, degrees = METHODS["krige"](PLAIN), table.to_crs(4326)
    assert np.allclose(v.krige(degrees, "z", GRID, "999 sph(40)").estimate, wanted)
    local = v.Grid(10, 10, 5e5, 5e6 + 100, 10, 10)
    assert "32632" in v.krige(table, table["z"], local, MODEL).output().grid.crs
    at_samples = v.krige(degrees, "z", table[~BLANK].geometry, "999 sph(40)")
    assert np.allclose(at_samples.estimate, WHOLE[~BLANK]) and "32632" in at_samples.crs
    # In degrees, distances are still metres.
    lags = [v.experimental_variogram(each, "z", 10, 3)[0].distance for each in (table, degrees)]
    assert np.allclose(*lags, rtol=0.01)

    volume = v.Realizations.of([smooth_field((3, 10, 10), 1, 0)], GRID.with_levels(0, 1, 3))
    line = geopandas.GeoSeries([LineString(POINTS[:2])], crs=UTM).to_crs(4326)
    assert np.array_equal(*(v.vertical_section(volume, each)[0] for each in (line, POINTS[:2])))


def test_a_plain_table_gives_its_coordinates_by_name():
    table = pd.DataFrame({"Zn": PLAIN, "Northing": POINTS[:, 1], "Easting": POINTS[:, 0]})
    wanted = METHODS["krige"](PLAIN)
    assert np.array_equal(v.krige(table, "Zn", GRID, "999 sph(40)").estimate, wanted)
    assert np.array_equal(v.krige(table, table["Zn"], GRID, "999 sph(40)").estimate, wanted)


def test_declustering_weights_serve_despite_a_blank_assay():
    weights = v.decluster(POINTS, PLAIN).weights
    made = v.simulate_values(POINTS, PLAIN, GRID, MODEL, weights=weights)
    wanted = v.simulate_values(POINTS[~BLANK], WHOLE[~BLANK], GRID, MODEL, weights=weights)
    assert np.array_equal(made.realizations[0].values, wanted.realizations[0].values)
    halves = v.Domains.nearest(v.Legend.of([0, 1]), PLACES[:, 0] > 50, POINTS, GRID)
    assert v.simulate_domains(POINTS, PLAIN, GRID, MODEL, domains=halves, weights=weights).results


TABLE = pd.DataFrame({"x": POINTS[:, 0], "y": POINTS[:, 1], "Zn": WHOLE})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: v.krige(TABLE, "zn", GRID), "`values` names 'zn'.* x, y, Zn"),
        (lambda: v.krige(POINTS, "Zn", GRID), "`points` must be a table"),
        (lambda: v.krige(TABLE[["Zn"]], "Zn", GRID), "`points` has no columns named like x and y"),
        (lambda: v.krige(TABLE, "Zn", GRID, quantiles=[10]), "^`quantiles` must lie"),
        (lambda: v.krige(POINTS, 0 * WHOLE, GRID), r"another field \(`values`\)"),
        (lambda: v.interpolate_classes(POINTS, SCORES, GRID), r"classes \(`labels`\)"),
        (lambda: v.simulate_values(TABLE, "Zn", GRID, realizations=0), "^`realizations` and `lev"),
        (lambda: v.simulate_values(TABLE, "Zn", GRID, weights=-WHOLE), r"\(`weights`\)"),
        (lambda: v.singular_bands(np.eye(9), shares=[2]), "^`shares` must"),
        (lambda: v.block_model([np.eye(3) / 2], (1e30, 1)), r"sides \(`size`\) are"),
        (lambda: v.Blocks(GRID, (0, 1)), r"sides \(`size`\) are"),
        (lambda: v.Neighbourhood(2, minimum=5), "`Neighbourhood.minimum`"),
    ],
)
def test_errors_name_the_callers_argument(call, message):
    with pytest.raises(v.VariolithError, match=message):
        call()


def test_warnings_do_too_and_spare_the_users_names():
    gaps, notes = {"TOTAL": PLAIN}, Notes()
    v.impute(POINTS, gaps, method="no correction", limit=5, model=MODEL, progress=notes)
    assert "automatic method uses `limit`" in notes and "'TOTAL'" in notes
