"""The neighbour search against sorting all distances, and distances on the ellipsoid."""

import numpy as np
import pytest
from pyproj import Geod

from variolith.core.kriging import Neighbourhood, SearchTree
from variolith.core.space.geodesy import Frame
from variolith.core.variogram import Structure


def by_sorting(offsets, allowed, rule):
    distance = (offsets**2).sum(axis=1)
    found, in_sector = [], {}
    for sample in np.argsort(distance, kind="stable"):
        sector = tuple(offsets[sample] < 0)
        room = in_sector.get(sector, 0) < (rule.per_sector or np.inf)
        if allowed[sample] and room and distance[sample] <= (rule.radius or np.inf) ** 2:
            found.append(sample)
            in_sector[sector] = in_sector.get(sector, 0) + 1
    return found[: rule.maximum or None] if len(found) >= rule.minimum else []


@pytest.mark.parametrize("seed", range(40))
def test_neighbours_equal_brute_force(seed):
    random = np.random.default_rng(seed)
    count, dimensions = int(random.choice([1, 5, 17, 300, 900])), 2 + seed % 2
    points, targets = (random.random((n, dimensions)) * 20 for n in (count, 60))
    stretch = Structure("sph", 1, 1, 0.5, 0.2, *random.uniform(0, 90, 3)).reduction()
    if seed % 4 < 2:  # A lattice, full of ties and duplicates, and a walk through it.
        points, targets, stretch = points.round(), np.sort(targets.round(), axis=0), np.eye(3)
    rule = Neighbourhood(
        int(random.choice([0, 3, 24])), random.choice([0, 6]), random.integers(1, 4),
        random.choice([0, 0, 2]),
    )  # fmt: skip
    before = np.sort(random.integers(0, count + 1, 60)) if seed % 3 == 0 else np.full(60, count)
    skip = random.integers(-count, count, 60) if seed % 5 == 0 else np.full(60, -1)

    found = SearchTree(points, stretch).nearest(targets, rule, before, skip)

    for row, target, limit, left_out in zip(found, targets, before, skip):
        allowed = (np.arange(count) < limit) & (np.arange(count) != left_out)
        wanted = by_sorting((points - target) @ stretch[:, :dimensions].T, allowed, rule)
        assert row[row >= 0].tolist() == wanted


@pytest.mark.parametrize("centre", [(7, 47), (179.9, -16), (-40, 80)])
def test_degrees_become_true_distances(centre):
    points = centre + np.random.default_rng(0).uniform(-1, 1, (50, 2))
    points[:, 0] = (points[:, 0] + 180) % 360 - 180
    placed = Frame.around(points, "EPSG:4326").place(points)
    true = Geod(ellps="WGS84").inv(*points[:-1].T, *points[1:].T)[2]
    assert np.hypot(*np.diff(placed, axis=0).T) == pytest.approx(true, rel=2e-4)


@pytest.mark.parametrize("seed", range(6))
def test_neighbouring_targets_get_the_nearest_samples_with_ties_to_the_earlier(seed):
    random = np.random.default_rng(seed)
    dimensions, most, radius = 2 + seed % 2, [1, 9, 40][seed % 3], [0, 6][seed // 3]
    points = random.integers(0, 30, (400, dimensions)).astype(float)
    targets = np.indices((3, 9, 67)[-dimensions:]).reshape(dimensions, -1).T[:, ::-1] / 2 - 1
    squared = np.square(targets[:, None] - points).sum(axis=2)
    wanted = np.argsort(squared, axis=1, kind="stable")[:, :most]
    wanted[np.take_along_axis(squared, wanted, 1) > (radius**2 or np.inf)] = -1
    assert np.array_equal(SearchTree(points).nearest(targets, Neighbourhood(most, radius)), wanted)
