"""Cokriging's systems: each variable has its own neighbours, and its own unknown mean."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..space.search import Neighbourhood, in_space
from .all_samples import GlobalSystem
from .engine import search_among, solve
from .packing import Coregionalization, packed

_INSTEAD_OF_ALL = 48  # Neighbours of each variable, for left-out samples. More change no score.


def stacked(points: np.ndarray, variable: int | np.ndarray) -> np.ndarray:
    """Rows of x, y, z and the variable, as cokriging takes them."""
    return np.column_stack([in_space(points), np.full(len(points), variable)])


class Cokriging:
    """Of the first of two variables, each scaled to a sill of 1. Any thread may use one object.

    In ordinary cokriging the first one's weights sum to 1, and the second one's to 0.
    """

    def __init__(
        self,
        points: Sequence[np.ndarray],
        model: Coregionalization,
        neighbourhoods: Sequence[Neighbourhood],
        ordinary: bool,
    ) -> None:
        self._unfolded, self._model, self._ordinary = (
            model.primary.unfolded,
            packed(model),
            ordinary,
        )
        own = [in_space(self._unfolded(each)) for each in points]
        self._rows = np.vstack([stacked(each, k) for k, each in enumerate(own)])
        self._drift = np.ascontiguousarray(self._rows[:, 3:]) if ordinary else None
        self._global, self._first = None, len(own[0])
        if all(each.is_global(len(p)) for each, p in zip(neighbourhoods, own)):
            self._global = GlobalSystem(self._model, self._rows, ordinary, self._drift)
            neighbourhoods = [Neighbourhood(_INSTEAD_OF_ALL)] * 2
        self._wanted = neighbourhoods[0], replace(neighbourhoods[1], minimum=1)
        self._searches = [search_among(p, model, each) for p, each in zip(own, self._wanted)]
        width = (
            len(self._rows)
            if self._global
            else sum(map(Neighbourhood.width, self._wanted, map(len, own)))
        )
        self.block = int(np.clip(1e9 // width ** (2 if self._global else 3), 8, 4096))

    def estimate(
        self,
        targets: np.ndarray,
        values: np.ndarray,
        skips: Sequence[np.ndarray | None] = (None, None),
    ) -> tuple[np.ndarray, np.ndarray]:
        """``[target, column]`` estimates from both variables' ``[sample, column]`` values, and the
        variances. ``skips`` has, for each variable, the sample that each target must not use."""
        places = in_space(self._unfolded(targets))
        rows, there = stacked(places, 0), np.zeros((len(places), 1))
        if self._global and skips[0] is None:
            return self._global.estimate(rows, values, there if self._ordinary else None)
        first, second = (
            search.nearest(places, wanted, skip=skip)
            for search, wanted, skip in zip(self._searches, self._wanted, skips)
        )
        neighbours = np.hstack([first, np.where(second < 0, -1, second + self._first)])
        drift = None if self._drift is None else (self._drift, there)
        solved = solve(
            self._model, self._rows, rows, neighbours.astype(np.int32), self._ordinary, drift
        )
        unreached = np.where(first[:, 0] < 0, np.nan, 0)
        return solved.applied(values) + unreached[:, np.newaxis], solved.variance + unreached
