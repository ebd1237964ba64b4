"""Class probabilities from few samples, and with covariates."""

import numpy as np
import pytest
from host import NORTH, WEST, bands, point_layer, raster_file, text_of
from scipy import spatial
from synthetic import csv_columns, smooth_classes, smooth_field, xy

from variolith import Grid, Neighbourhood, interpolate_classes
from variolith.core.indicator.local_shares import LocalShares

GRID = Grid(60, 60, west=WEST, north=NORTH, dx=10, dy=10)


def brier(probability, truth):
    flat = probability.reshape(len(probability), -1)
    return np.square(flat - (np.unique(truth)[:, None] == truth.ravel())).sum(axis=0).mean()


@pytest.mark.parametrize("seed", range(4))
def test_only_a_sample_makes_a_class_impossible(seed):
    truth = smooth_classes((60, 60), 5, 4, seed).ravel()
    cells = np.random.default_rng(seed).permutation(3600)[:50]
    made = interpolate_classes(GRID.centres(cells), truth[cells], GRID)
    probability = made.probability.reshape(5, -1)
    of_truth = probability[truth - 1, np.arange(3600)]
    assert np.mean(of_truth < 0.001) < 0.005 and of_truth[cells] == pytest.approx(1, abs=1e-6)
    assert probability.sum(axis=0) == pytest.approx(1)
    text = "; ".join(str(fit.model) for fit in made.fits)
    again = interpolate_classes(GRID.centres(cells), truth[cells], GRID, text)
    assert np.array_equal(again.probability, made.probability)


def test_a_model_without_doubt_gives_plain_indicator_kriging(data):
    jura = csv_columns(data("samples/jura_pred.csv"))
    gstat = csv_columns(data("reference/jura_gstat_kriging.csv"))
    given = xy(jura), jura["Rock"], xy(gstat), "0.02 nug + 0.18 sph(1)"
    made = interpolate_classes(*given, neighbourhood=Neighbourhood(0))
    clipped = np.clip([gstat[rock] for rock in np.unique(jura["Rock"])], 0, 1)
    assert np.abs(made.probability - clipped / clipped.sum(axis=0)).max() < 1e-8


def test_the_multiquadric_does_not_read_the_model_that_it_leaves_unused():
    given = GRID.centres(np.arange(0, 3600, 97)), np.arange(38) % 2, GRID
    made = interpolate_classes(*given, "not a model", method="multiquadric")
    assert np.array_equal(made.classes, interpolate_classes(*given, method="multiquadric").classes)


def test_mislabelled_samples_get_a_nugget():
    truth, random = smooth_classes((60, 60), 3, 8).ravel(), np.random.default_rng(0)
    cells = random.permutation(3600)[:600]
    labels = np.where(random.random(600) < 0.4, random.integers(1, 4, 600), truth[cells])
    model = interpolate_classes(GRID.centres(cells), labels, GRID, one_model=True).fits[0].model
    assert model.nugget > 0.25 * model.sill


def test_a_hundred_jura_samples_beat_their_nearest_neighbour(data):
    given, nodes = (csv_columns(data(f"samples/jura_{name}.csv")) for name in ("val", "grid"))
    made = interpolate_classes(xy(given), given["Rock"], xy(nodes))
    nearest = given["Rock"][spatial.KDTree(xy(given)).query(xy(nodes))[1]]
    mapped = np.array(made.legend.names)[made.probability.argmax(axis=0)]
    assert np.mean(mapped == nodes["Rock"]) >= np.mean(nearest == nodes["Rock"])


def test_local_shares_recover_a_logistic_law():
    random = np.random.default_rng(0)
    terms = random.normal(size=(5000, 2))
    odds = np.exp(terms @ [[1.5, 0, -1], [0, 0.5, 0]])
    truth = odds / odds.sum(axis=1, keepdims=True)
    drawn = (random.random((5000, 1)) > np.cumsum(truth, axis=1)).sum(axis=1)
    assert np.abs(LocalShares.fit(terms, np.eye(3)[drawn]).at(terms) - truth).mean() < 0.015


@pytest.mark.parametrize("method", [0, 1, 2])
def test_a_covariate_lowers_the_brier_score_and_a_useless_one_costs_little(run, tmp_path, method):
    signal = smooth_field((60, 60), 2, 0)
    truth = np.digitize(signal + 0.4 * smooth_field((60, 60), 6, 1), [-0.5, 0.5])
    cells = np.random.default_rng(0).permutation(3600)[:150]
    signal[:5] = np.nan
    useful = raster_file(tmp_path / "signal.tif", signal)
    useless = raster_file(tmp_path / "noise.tif", smooth_field((60, 60), 2, 5))
    given = {"POINTS": point_layer(GRID.centres(cells), v=truth.ravel()[cells]), "FIELD": "v"}
    given.update(METHOD=method, REFERENCE=useless, PROBABILITY=...)
    plain, idle, made = (
        run(
            "indicatorinterpolation",
            **given,
            COVARIATES=each,
            REPORT=... if each == [useful] else None,
        )
        for each in (None, [useless], [useful])
    )
    assert "300 of 3,600 cells lie in a covariate's gaps" in run.log
    assert "What the covariates add" in text_of(made["REPORT"])
    plain, idle, made = (bands(each["PROBABILITY"]) for each in (plain, idle, made))
    assert brier(made, truth) < 0.7 * brier(plain, truth)
    assert brier(idle, truth) < 1.03 * brier(plain, truth)
    assert np.abs(made - plain)[:, :5].mean() < 0.05
