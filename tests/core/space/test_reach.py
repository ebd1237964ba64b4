"""A default volume keeps to the ground between the holes."""

import numpy as np
from drilled import ORIGIN

import variolith as v


def test_the_ground_between_holes_is_kept_and_that_beyond_their_ends_is_not():
    plan = 50.0 * np.array(list(np.ndindex(7, 7))) + np.random.default_rng(0).normal(0, 3, (49, 2))
    points = ORIGIN + np.array([(x, y, -z) for x, y in plan for z in range(0, 101, 2)])
    grid = v.Grid(50, 50, ORIGIN[0] - 100, ORIGIN[1] + 400, 10, 10).with_levels(820, 10, 26)
    reach = v.Reach(points, grid)
    kept, margin = reach.between_holes(np.ones(grid.shape, bool) & reach.within(70), v.Progress())
    beyond = (
        np.abs(grid.centres(np.arange(grid.size)) - ORIGIN - (150, 150, -50)) - (150, 150, 50)
    ).max(axis=1)
    assert 20 <= margin <= 25
    assert kept.ravel()[beyond < 0].all() and not kept.ravel()[beyond > margin + 10].any()
    scattered = v.Reach(ORIGIN + np.random.default_rng(0).random((300, 3)) * (300, 300, -100), grid)
    assert scattered.between_holes(kept, v.Progress())[1] == 0
