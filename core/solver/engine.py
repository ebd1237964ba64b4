"""The one kriging solver."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..space.search import GapSearch, Neighbourhood, SearchTree, in_space
from . import system_kernels as kernels
from .all_samples import GlobalSystem
from .covariance_kernels import Covariance
from .packing import Model, fold_of, packed, search_stretch


class Weights(NamedTuple):
    neighbours: np.ndarray
    """``[target, k]``: sample numbers, padded with -1."""
    weights: np.ndarray
    variance: np.ndarray

    def applied(self, values: np.ndarray) -> np.ndarray:
        """``[target, column]``: the weighted sums of ``[sample, column]`` values."""
        sums = np.zeros((len(self.neighbours), values.shape[1]))
        values = np.require(values, float, ["C", "W"])
        kernels.apply_weights(self.neighbours, self.weights, values, sums)
        return sums


def solve(
    model: Covariance,
    points: np.ndarray,
    targets: np.ndarray,
    neighbours: np.ndarray,
    ordinary: bool,
    drift: tuple[np.ndarray, np.ndarray] | None = None,
) -> Weights:
    """The weights of given neighbours. Points and targets are rows of x, y, z.

    ``drift`` holds further terms of an ordinary system, at the points and at the targets.
    """
    solved = Weights(neighbours, np.empty(neighbours.shape), np.empty(len(targets)))
    own, there = (np.require(each, float, ["C", "W"]) for each in drift or [np.empty((0, 0))] * 2)
    work = kernels.make_lanes(neighbours.shape[1], ordinary + own.shape[1])
    kernels.solve_systems(model, work, points, targets, neighbours, own, there, *solved[1:])
    return solved


def search_among(
    points: np.ndarray, model: Model, neighbourhood: Neighbourhood
) -> SearchTree | GapSearch:
    """For rows of x, y, z, in the model's ellipsoid."""
    stretch = search_stretch(model, 3 if np.ptp(points[:, 2]) else 2)
    if neighbourhood.gap or neighbourhood.spacing:
        return GapSearch(points, stretch, neighbourhood)
    return SearchTree(points, stretch)


class Kriging:
    """Simple, ordinary or universal kriging from fixed sample locations.

    The weights do not depend on the values, so any number of columns share one solve. Simple
    kriging takes values whose mean is zero. Any thread may use one object.
    """

    def __init__(
        self,
        points: np.ndarray,
        model: Model,
        neighbourhood: Neighbourhood,
        ordinary: bool = True,
        sequential: bool = False,
        drift: np.ndarray | None = None,
    ) -> None:
        """``sequential`` prepares for ``weights``, which never uses one system for all targets.

        ``drift`` is ``[sample, term]``: what ordinary weights must reproduce beside a constant.
        """
        self._fold = fold_of(model)
        self._points, self._model = self._placed(points), packed(model)
        self._neighbourhood, self._ordinary = neighbourhood, bool(ordinary)
        self._drift, self._global = drift, None
        if neighbourhood.is_global(len(points)) and not sequential:
            self._global = GlobalSystem(self._model, self._points, ordinary, drift)
        else:
            self._search = search_among(self._points, model, neighbourhood)

    @property
    def block(self) -> int:
        """How many targets make a task of a fraction of a second."""
        if self._global:
            return int(np.clip(2e9 // len(self._points) ** 2, 16, 4096))
        size = self._neighbourhood.width(len(self._points))
        return int(np.clip(1e9 // size**3, 8, 8192))

    @property
    def spatial_order(self) -> np.ndarray:
        """The samples' numbers, with near ones side by side."""
        return self._search.spatial_order

    def weights(
        self,
        targets: np.ndarray,
        before: np.ndarray | None = None,
        skip: np.ndarray | None = None,
        drift: np.ndarray | None = None,
    ) -> Weights:
        """``before`` and ``skip`` restrict the samples, as in ``SearchTree.nearest``."""
        return self._weights(self._placed(targets), before, skip, drift)

    def _placed(self, points: np.ndarray) -> np.ndarray:
        return self._fold.unfolded(in_space(points)) if self._fold else in_space(points)

    def _weights(
        self,
        targets: np.ndarray,
        before: np.ndarray | None,
        skip: np.ndarray | None,
        drift: np.ndarray | None,
    ) -> Weights:
        only = {} if before is None else {"before": before}
        neighbours = self._search.nearest(targets, self._neighbourhood, skip=skip, **only)
        terms = None if self._drift is None or drift is None else (self._drift, drift)
        return solve(self._model, self._points, targets, neighbours, self._ordinary, terms)

    def estimate(
        self, targets: np.ndarray, values: np.ndarray, drift: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """``[target, column]`` estimates and the variances; NaN with too few neighbours."""
        drift = None if self._drift is None else drift
        if self._global:
            return self._global.estimate(self._placed(targets), values, drift)
        return _estimates(self.weights(targets, drift=drift), values)

    def leave_out(self, samples: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As ``estimate``, at some of the samples, each from the others alone."""
        if self._global:
            return self._global.leave_out(samples, values)
        drift = None if self._drift is None else self._drift[samples]
        return _estimates(self._weights(self._points[samples], None, samples, drift), values)


def _estimates(solved: Weights, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    estimates, unreached = solved.applied(values), solved.neighbours[:, 0] < 0
    estimates[unreached] = solved.variance[unreached] = np.nan
    return estimates, solved.variance
