"""Each Gaussian realization with a histogram of its own."""

import numpy as np
import pytest

from variolith import Grid, simulate_values

GRID = Grid.of_shape((70, 70))


def test_means_of_pure_noise_vary_by_the_samples_standard_error():
    rng = np.random.default_rng(0)
    cells, values = rng.choice(GRID.size, 50, replace=False), rng.lognormal(0, 0.5, 50)
    plain, doubted = (
        simulate_values(
            GRID.centres(cells), values, GRID, "1 nug", realizations=200, uncertain_histogram=each
        )
        for each in (False, True)
    )
    error = values.std() / np.sqrt(50)
    assert doubted.means.std() == pytest.approx(error, rel=0.2) and plain.means.std() < error / 5
    assert doubted.means.mean() == pytest.approx(values.mean(), abs=error / 3)
    for each in doubted.realizations[:3]:
        assert (each.values.flat[cells] == values).all()


def test_samples_down_one_hole_count_as_one():
    rng, grid = np.random.default_rng(1), Grid.of_shape((10, 40, 40))
    columns, grades = rng.choice(1600, 30, replace=False), rng.normal(10, 1, 30)
    cells = (columns + 1600 * np.arange(10)[:, np.newaxis]).ravel()
    made = simulate_values(
        grid.centres(cells), np.tile(grades, 10) + rng.normal(0, 0.01, 300), grid,
        "1 sph(1, 1, 200)", realizations=100, uncertain_histogram=True,
    )  # fmt: skip
    assert made.means.std() == pytest.approx(grades.std() / np.sqrt(30), rel=0.3)
