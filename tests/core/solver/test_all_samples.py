"""Kriging from all samples at once, against a plain solve."""

import numpy as np
from synthetic import gaussian_samples

import variolith as v


def test_several_blocks_of_rows_give_the_plain_solution():
    model = v.parse_model("0.1 nug + 1 sph(40)")
    points, values = gaussian_samples(str(model), 300, 0)
    targets = points[:7] + 0.3
    engine = v.Kriging(points, model, v.Neighbourhood(0), ordinary=False)
    estimate, variance = engine.estimate(targets, values[:, None])
    right = model.covariance(points[:, None] - targets)
    weights = np.linalg.solve(model.covariance(points[:, None] - points), right)
    assert np.allclose(estimate[:, 0], values @ weights, atol=1e-9)
    assert np.allclose(variance, 1.1 - (weights * right).sum(axis=0), atol=1e-9)
