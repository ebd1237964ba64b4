"""Columns that are guessed by their names, and names that are made free of one another."""

import numpy as np
import pytest

from variolith.core.tables.names import free_name, free_names, guess_coordinates


@pytest.mark.parametrize(
    ("names", "pair"),
    [
        ("Sample.East West East Easting Northing", "Easting Northing"),
        ("North South Easting Northing", "Easting Northing"),
        ("Easting Northing East North", "East North"),
        ("Long Longitude Latitude", "Longitude Latitude"),
        ("East Northing", "East Northing"),
    ],
)
def test_coordinates_of_one_spelling_go_together(names, pair):
    assert guess_coordinates(names.split())[:2] == pair.split()


def test_repeated_names_are_numbered_within_the_length():
    assert free_names(["Zn", "zn2", "ZN", "oxide", "oxides"], 5) == [
        "Zn",
        "zn2",
        "ZN3",
        "oxide",
        "oxid2",
    ]


@pytest.mark.parametrize("seed", range(5))
def test_names_freed_together_are_those_freed_one_by_one(seed):
    rng = np.random.default_rng(seed)
    wanted = ["".join(rng.choice(list("aAé2"), rng.integers(1, 7))) for _ in range(200)]
    one_by_one = []
    for name in wanted:
        one_by_one.append(free_name(name, one_by_one, 5))
    assert free_names(wanted, 5) == one_by_one
