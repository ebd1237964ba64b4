"""The weights along a path, beside each step's system solved by itself."""

import numpy as np
import pytest

import variolith as v
from variolith.core.solver.sequential import path_weights


@pytest.mark.parametrize("axes", [2, 3])
def test_every_step_is_kriged_from_the_nearest_before_it(axes):
    points, first = np.random.default_rng(axes).uniform(0, 100, (20_000, axes)), 30
    model = v.parse_model("1 exp(30)")
    solved = path_weights(points, first, model, v.Neighbourhood(8), 2, v.Progress())
    for step in range(first, len(points), 97):
        distances = np.linalg.norm(points[:step] - points[step], axis=1)
        near = np.argsort(distances)[:8]
        between = np.linalg.norm(points[near, np.newaxis] - points[near], axis=2)
        weights = np.linalg.solve(np.exp(-between / 10), reach := np.exp(-distances[near] / 10))
        assert solved.neighbours[step - first].tolist() == near.tolist()
        assert solved.weights[step - first] == pytest.approx(weights, abs=1e-5)
        assert solved.variance[step - first] == pytest.approx(1 - weights @ reach, abs=1e-6)
