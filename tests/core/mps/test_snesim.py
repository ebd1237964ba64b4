"""SNESIM on arrays."""

import os
import subprocess
import sys

import numpy as np
import pytest
from conftest import ROOT
from scipy.spatial.distance import jensenshannon
from synthetic import Notes, smooth_classes

from variolith.core.errors import VariolithError
from variolith.core.grid import Grid
from variolith.core.mps import kernels, quality, simulate_classes

IMAGE = smooth_classes((140, 140), scale=5)


def stack(result):
    return np.array([each.classes for each in result.realizations])


def sampled(truth, count, seed=0):
    grid = Grid.of_shape(truth.shape)
    cells = np.random.default_rng(seed).choice(truth.size, count, replace=False)
    return grid, cells, grid.centres(cells), truth.ravel()[cells]


@pytest.mark.parametrize("conditional_only", [True, False])
@pytest.mark.parametrize("levels", [1, 2, 3, 4, 5])
def test_hard_data_are_honoured_and_shape_their_surroundings(levels, conditional_only):
    grid = Grid.of_shape((90, 90))
    rows, columns = np.meshgrid([13, 42, 75], [11, 45, 78])  # Off the coarse grids' nodes.
    rows, columns, values = rows.ravel(), columns.ravel(), np.array([1, 3] * 4 + [1])
    result = simulate_classes(
        IMAGE, grid, grid.centres(rows * 90 + columns), values,
        realizations=20, levels=levels, conditional_only=conditional_only,
    )  # fmt: skip
    maps = stack(result)[:, 0]
    assert (maps[:, rows, columns] == values).all()
    assert all((each.variance[0, rows, columns] == 0).all() for each in result.realizations)
    around = [maps[:, rows + a, columns + b] == values for a in (-2, 2) for b in (-2, 2)]
    # A third, if the data had no pull. Classic's draws from the marginal compete with them.
    assert np.mean(around) > (0.65 if conditional_only else 0.5)


def test_hard_data_are_honoured_in_three_dimensions():
    image = smooth_classes((20, 30, 30), scale=2)
    grid, cells, points, values = sampled(smooth_classes((9, 17, 23), scale=2, seed=1), 150)
    maps = stack(simulate_classes(image, grid, points, values, realizations=3))
    assert (maps.reshape(3, -1)[:, cells] == values).all()
    assert set(np.unique(maps)) == {1, 2, 3}


def test_a_cell_is_drawn_with_the_frequencies_of_the_image():
    grid = Grid.of_shape((1, 2))
    image = smooth_classes((60, 60), scale=1)
    result = simulate_classes(
        image, grid, [[0.5, 0.5]], [2], realizations=1500, template_size=2, levels=1
    )
    eastern = image[:, 1:][image[:, :-1] == 2]
    expected = np.bincount(eastern)[1:] / len(eastern)
    drawn = np.bincount(stack(result)[:, 0, 0, 1])[1:] / 1500
    assert drawn == pytest.approx(expected, abs=0.04)
    variance = result.realizations[0].variance[0, 0, 1]
    assert variance == pytest.approx((expected * (1 - expected)).max())


@pytest.mark.parametrize("levels", [1, 3])
@pytest.mark.parametrize("size", [4, 12, 48])
def test_conditional_only_draws_from_the_marginal_only_to_start(levels, size):
    grid = Grid.of_shape((70, 200))
    islands = np.zeros((70, 200), bool)
    islands[:, :25] = islands[:, 90:115] = islands[33:35, 180:183] = True
    bent = np.zeros((70, 200), bool)
    bent[:, :20] = bent[:, 180:] = bent[35] = True  # The neck holds no coarse node.

    def draws(**options):
        settings = {"realizations": 3, "levels": levels, "template_size": size, **options}
        result = simulate_classes(IMAGE, grid, **settings)
        wanted = np.broadcast_to(options.get("mask", True), (3, *grid.shape))
        assert ((stack(result) != 255) == wanted).all()
        return result.marginal_draws.tolist()

    datum = {"points": [[3.5, 3.5]], "values": [1]}
    assert draws() == [1] * 3
    assert draws(**datum) == [0] * 3
    assert draws(**datum, min_replicates=500) == [0] * 3
    assert draws(mask=islands) == [3] * 3
    assert draws(**datum, mask=islands) == [2] * 3
    assert draws(**datum, mask=bent) == [0] * 3
    assert min(draws(**datum, conditional_only=False)) > 5


def test_a_neighbour_too_rare_to_use_is_passed_over():
    image = IMAGE.copy()
    image[5, 5] = 9
    points = [[10.5, 10.5], [30.5, 30.5]]
    result = simulate_classes(image, Grid.of_shape((40, 40)), points, [9, 1], min_replicates=5)
    assert result.marginal_draws.tolist() == [0]


def test_waiting_takes_a_bounded_number_of_visits(monkeypatch):
    visits, advance = [], kernels.advance_walk
    monkeypatch.setattr(
        kernels, "advance_walk", lambda *a: (visits.append(len(a[-1])), advance(*a))[1]
    )
    simulate_classes(IMAGE, Grid.of_shape((3, 40_000)), template_size=4, levels=1)
    assert sum(visits) < 2.2 * 120_000


def test_a_seed_gives_one_result_at_any_thread_count():
    grid, _, points, values = sampled(IMAGE[:50, :60], 20)
    runs = [
        simulate_classes(IMAGE, grid, points, values, realizations=5, seed=seed, threads=threads)
        for seed, threads in [(7, 1), (7, 2), (7, 5), (8, 1)]
    ]
    for other in runs[1:3]:
        assert np.array_equal(stack(other), stack(runs[0]))
        assert np.array_equal(other.realizations[4].leading, runs[0].realizations[4].leading)
    assert not np.array_equal(stack(runs[3]), stack(runs[0]))
    assert not np.array_equal(*stack(runs[0])[:2])


def test_the_kernels_give_the_same_result_uncompiled():
    script = (
        "import conftest, synthetic; from variolith.core.mps import simulate_classes as s;"
        "print(s(synthetic.smooth_classes((24, 24)), template_size=12).realizations[0]"
        ".classes.tolist())"
    )
    printed = subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT / "tests", check=True, text=True,
        env={**os.environ, "NUMBA_DISABLE_JIT": "1"}, stdout=subprocess.PIPE,
    ).stdout  # fmt: skip
    compiled = simulate_classes(smooth_classes((24, 24)), template_size=12)
    assert printed.strip() == str(compiled.realizations[0].classes.tolist())


@pytest.mark.parametrize("seed", range(3))
def test_conditional_only_has_the_smaller_zone_in_the_thesis_experiment(seed):
    image = smooth_classes((20, 20), seed=seed)
    grid, _, points, values = sampled(image, 25, seed)
    settings = {"realizations": 12, "template_size": 12, "levels": 1}
    only, classic = (
        simulate_classes(image, grid, points, values, conditional_only=each, **settings).zone_cells
        for each in (True, False)
    )
    assert only.mean() < classic.mean()


def test_no_data_in_the_image_is_never_drawn_and_codes_are_kept():
    image = np.array([np.nan, -4, 300, 70_000])[IMAGE]
    image[40:90, 30:80] = np.nan
    assert np.unique(stack(simulate_classes(image))).tolist() == [-4, 300, 70_000]


def test_thirty_two_classes():
    result = simulate_classes(smooth_classes((80, 80), 32), realizations=2, assess=True)
    assert len(np.unique(stack(result))) == 32


def test_samples_that_disagree_in_a_cell_are_settled_and_counted():
    points = [[1.1, 1.1], [1.9, 1.9], [1.5, 1.5], [7.1, 7.1], [7.5, 7.6], [50, 50]]
    notes = Notes()
    grid = Grid.of_shape((10, 10))
    for order in (slice(None), slice(None, None, -1)):
        values = [1, 1, 3, 1, 2, 1][order]
        classes = stack(simulate_classes(IMAGE, grid, points[order], values, progress=notes))[0, 0]
        assert (classes[8, 1], classes[2, 7]) == (1, 2)
    assert "disagree within 2 of 2 sampled cells, and 2 samples were overruled" in notes
    assert "Skipped 1 of 6 samples that lie outside" in notes


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"image": np.ones((30, 30))}, "only one class"),
        ({"image": np.full((30, 30), np.nan)}, "has no data"),
        ({"image": smooth_classes((80, 80), 33)}, "33 different values"),
        ({"grid": Grid.of_shape((4, 9, 9))}, "training image is two-dimensional"),
        ({"grid": Grid.of_shape((10**6, 10**6))}, r"cell size \(`grid`\)"),
        ({"min_replicates": 10**6}, "`min_replicates`"),
        ({"threshold": 0.3}, "`threshold`"),
        ({"mask": np.zeros(IMAGE.shape, bool)}, "leaves no cell"),
        ({"points": [[1, 1]]}, "Samples need"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(VariolithError, match=message):
        simulate_classes(**{"image": IMAGE, **arguments})


def test_pattern_divergence_equals_scipy():
    maps = [smooth_classes((1, 30, 30), 2, 1, seed) - 1 for seed in (1, 2)]
    windows = [np.lib.stride_tricks.sliding_window_view(m[0], (4, 4)).reshape(-1, 16) for m in maps]
    counts = [np.bincount(w @ (1 << np.arange(16)), minlength=1 << 16) for w in windows]
    ours = quality.pattern_divergence(*(quality.pattern_histogram(m, 2) for m in maps))
    assert ours == pytest.approx(jensenshannon(*counts, base=2) ** 2)


def test_connectivity_of_two_equal_bands():
    bands = np.zeros((1, 5, 8), np.uint8)
    bands[0, [1, 3]] = 1
    found = quality.measure(bands, 2, quality.pattern_histogram(bands, 2), np.array([2]))
    assert found.connectivity == pytest.approx([1 / 3, 1 / 2])
    assert found.connectivity_by_lag[1:, 1, 0].tolist() == [0, 1]
    assert found.divergence == pytest.approx(0)
