"""The forest: against brute force, a closed form, and scikit-learn."""

import numpy as np
import pytest

from variolith.core.forest import kernels
from variolith.core.forest.forest import Forest

PLAIN = np.zeros(6, bool)


def friedman(count, seed):
    rng = np.random.default_rng(seed)
    x = rng.random((count, 6))
    signal = 10 * np.sin(np.pi * x[:, 0] * x[:, 1]) + 20 * (x[:, 2] - 0.5) ** 2 + 10 * x[:, 3]
    return x, signal + rng.normal(size=count)


def test_values_are_predicted_as_by_scikit_learn():
    ensemble = pytest.importorskip("sklearn.ensemble")
    (x, y), (there, truth) = friedman(600, 0), friedman(3000, 1)
    ours = Forest.grown(x, PLAIN, np.arange(600), 600, y).shares(there) @ y
    peer = ensemble.ExtraTreesRegressor(150, min_samples_leaf=3, random_state=0)
    theirs = peer.fit(x, y).predict(there)
    assert np.std(ours - truth) == pytest.approx(np.std(theirs - truth), rel=0.05)
    assert np.corrcoef(ours, theirs)[0, 1] > 0.99


def test_classes_are_predicted_as_by_scikit_learn():
    ensemble = pytest.importorskip("sklearn.ensemble")
    (x, y), (there, truth) = friedman(600, 0), friedman(3000, 1)
    y, truth = (np.digitize(each, [9, 14]) for each in (y, truth))
    ours = Forest.grown(x, PLAIN, y, 3, None).shares(there)
    peer = ensemble.ExtraTreesClassifier(150, max_features=None, random_state=0)
    theirs = peer.fit(x, y).predict_proba(there)
    scores = [np.square(each - np.eye(3)[truth]).sum() for each in (ours, theirs)]
    assert scores[0] == pytest.approx(scores[1], rel=0.05)
    assert np.abs(ours - theirs).mean() < 0.04


@pytest.mark.parametrize("seed", range(4))
def test_every_row_falls_into_its_own_leaf_and_threads_change_nothing(seed):
    rng = np.random.default_rng(seed)
    x = np.column_stack([rng.integers(0, kernels.MOST_CLASSES, 200), rng.normal(size=(200, 2))])
    x[rng.random(x.shape) < 0.2] = np.nan
    given = x, np.array([True, False, False]), np.arange(200), 200, rng.normal(size=200)
    shares = Forest.grown(*given, trees=1).shares(x)
    assert np.allclose(shares, shares.T) and np.allclose(shares.sum(axis=1), 1)
    assert shares.diagonal().min() > 0 and shares.max() <= 1 / 3
    one, two = (Forest.grown(*given, trees=9, threads=n).shares(x) for n in (1, 2))
    assert np.array_equal(one, two)


def test_codes_have_no_order_and_a_gap_averages_over_the_feature():
    codes = np.tile(np.arange(12.0), 50)[:, np.newaxis]
    odd = (codes[:, 0] % 4 == 1).astype(int)
    forest = Forest.grown(codes, np.array([True]), odd, 2, None, trees=600)
    assert forest.shares(codes[:12])[:, 1] == pytest.approx(odd[:12], abs=0.15)
    assert forest.shares(np.array([[np.nan]]))[0, 1] == pytest.approx(0.25, abs=0.06)
