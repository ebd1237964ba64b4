"""The forest: against brute force, a closed form, and scikit-learn."""

import itertools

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


def test_places_that_descend_together_reach_the_leaves_that_each_does_alone():
    rng = np.random.default_rng(5)
    x = np.column_stack([rng.normal(size=(900, 2)), rng.integers(0, 40, 900)]).astype("f4")
    x[rng.random(x.shape) < 0.1] = np.nan
    of_classes, y = np.array([False, False, True]), rng.normal(size=300)
    forest = Forest.grown(x[:300], of_classes, rng.integers(0, 5, 300), 5, y, trees=4)
    nodes, thresholds, bins = forest.trees
    expected = np.zeros((len(x), 5))
    for place, at in itertools.product(range(len(x)), forest.roots):
        while nodes[at, 0] >= 0:
            feature, left, gaps = nodes[at, :3]
            if np.isnan(value := x[place, feature]):
                at = left + gaps
            elif of_classes[feature]:
                at = left + (int(thresholds[at]) >> int(value)) % 2
            else:
                at = left + (value > thresholds[at])
        leaf = bins[nodes[at, 3] : nodes[at, 4]]
        expected[place] += np.bincount(leaf, minlength=5) / len(leaf) / 4
    assert np.allclose(forest.shares(x), expected, atol=1e-6)
    assert np.array_equal(forest.shares(x, rng.random((len(x), 2))), forest.shares(x))
