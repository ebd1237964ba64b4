"""Where to sample next."""

import numpy as np
import pytest
from host import NORTH, UTM, WEST, columns_of, layer
from stored import box, stored
from synthetic import smooth_field

from variolith import Grid, Legend, propose_samples
from variolith.core.io.tags import CLASSES, Tags

GRID = Grid(60, 40, WEST, NORTH, 10, 10, crs=UTM)


def ensemble(count, shape=GRID.shape, scale=4):
    wide = tuple(n + 40 * (n > 1) for n in shape)
    return np.array([smooth_field(wide, scale, n)[tuple(map(slice, shape))] for n in range(count)])


def places(made):
    from qgis.core import QgsVectorLayer

    return np.array([
        (point.x(), point.y(), point.z())
        for each in QgsVectorLayer(made["OUTPUT"]).getFeatures()
        for point in each.geometry().vertices()
    ])  # fmt: skip


def test_a_small_ensemble_gives_nearly_the_best_design_for_the_true_covariance():
    centres = GRID.centres(np.arange(GRID.size))
    deviation = 0.3 + (centres[:, 0] - WEST) / 600
    lags = np.square(centres[:, np.newaxis] - centres).sum(axis=2)
    covariance = np.outer(deviation, deviation) * np.exp(-lags / (4 * 40**2))

    def removed(cells):
        rows = covariance[cells]
        return np.trace(np.linalg.solve(rows[:, cells], rows @ rows.T)) / covariance.trace()

    left, best = covariance.copy(), []
    for _ in range(8):
        best.append(np.argmax(np.square(left).sum(axis=1) / (left.diagonal() + 1e-6)))
        left -= np.outer(left[best[-1]], left[best[-1]]) / left[best[-1], best[-1]]
    made = propose_samples(ensemble(25) * deviation.reshape(GRID.shape), GRID, 8)
    assert removed(GRID.locate(made.points)) > 0.9 * removed(best)
    assert made.gain.sum() == pytest.approx(removed(best), rel=0.3)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("classes", [False, True])
def test_each_patch_of_doubt_gets_a_sample_worth_its_share_of_the_variance(seed, classes):
    rng = np.random.default_rng(seed)
    maps, patches = rng.normal(0, 0.05, (30, 40, 60)), (np.s_[4:16, 40:52], np.s_[25:34, 6:15])
    for patch in patches:
        maps[(..., *patch)] += rng.normal(size=(30, 1, 1))
    maps = 1.0 * (maps > 0.3) if classes else maps
    made = propose_samples(maps, GRID, 2, legend=Legend.of([0, 1]) if classes else None)
    found, variance = np.zeros((40, 60)), maps.var(axis=0)
    found.flat[GRID.locate(made.points)] = made.gain
    for patch in patches:
        assert found[patch].max() == pytest.approx(variance[patch].sum() / variance.sum(), rel=0.25)


def test_chance_correlations_earn_nothing():
    noise = np.random.default_rng(0).normal(size=(10, *GRID.shape))
    # Taken as they come, ten realizations would have each sample remove a ninth of the variance.
    assert propose_samples(noise, GRID, 5).gain.max() < 5 / GRID.size


def test_points_are_ranked_spread_out_and_only_where_there_is_doubt(run, tmp_path):
    maps = ensemble(30)
    maps[..., :20], maps[:, :, 30:] = 1.0, np.nan
    path = stored(tmp_path, maps, GRID)
    made = run("proposesamples", INPUT=path, COUNT=6)
    table, points = columns_of(made["OUTPUT"]), places(made)[:, :2]
    assert table["rank"] == [1, 2, 3, 4, 5, 6] and sorted(table["gain"])[::-1] == table["gain"]
    assert table["gain"][-1] > 0 and table["total_gain"][-1] == pytest.approx(sum(table["gain"]))
    assert (points > (WEST + 200, NORTH - 300)).all()
    assert np.sort(np.linalg.norm(points[:, np.newaxis] - points, axis=2))[:, 1].min() > 60
    mask = layer("Polygon", [box(400, -20, 420, 0)])
    inside = places(run("proposesamples", INPUT=path, COUNT=9, MASK=mask))
    assert (
        len(inside) == len(np.unique(inside[:, :2], axis=0)) == 4 and "Only 4 of the 9" in run.log
    )
    assert run.loaded("proposesamples", INPUT=path)["OUTPUT"].labelsEnabled()


def test_classes_count_by_disagreement_and_not_by_their_codes(run, tmp_path):
    index, found = np.digitize(ensemble(30), [-0.5, 0.5]), []
    for codes in ([1, 2, 3], [7, 200, 8]):
        tags = Tags(CLASSES, Legend.of(sorted(codes)))
        path = stored(tmp_path, np.array(codes, float)[index], GRID, tags)
        found.append(places(run("proposesamples", INPUT=path, COUNT=3))[:, :2])
    assert (found[0] == found[1]).all()


def test_holes_go_from_the_ground_through_the_doubt(run, tmp_path):
    grid = Grid(30, 30, WEST, NORTH, 10, 10, 12, 100.0, 5, UTM)
    maps = ensemble(20, grid.shape, 2) * 0.1
    maps[:, :4, 18:26, 4:12] *= 30
    maps[:, 10:] = np.nan
    made = run("proposesamples", INPUT=stored(tmp_path, maps, grid), COUNT=3)
    points = places(made)
    assert (np.abs(points[:, :2] - (WEST + 80, NORTH - 220)) < 45).all()
    assert len(np.unique(points, axis=0)) == 3 and (points[:, 2] == 150).all()
    assert columns_of(made["OUTPUT"])["length"] == [50] * 3


def test_an_ensemble_without_doubt_is_refused(run, tmp_path):
    one = ensemble(1)
    run.refuses("proposesamples", "has 1 realization,", INPUT=stored(tmp_path, one, GRID))
    run.refuses("proposesamples", "all alike", INPUT=stored(tmp_path, one.repeat(5, 0), GRID))
    far = layer("Polygon", [box(5000, 0, 6000, 50)])
    run.refuses("proposesamples", "mask", INPUT=stored(tmp_path, ensemble(5), GRID), MASK=far)
