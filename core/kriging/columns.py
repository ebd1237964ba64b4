"""Kriging several columns of values, each with its model, and checking it by leaving one out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Callable

import numpy as np

from ..covariance.model import VariogramModel
from ..covariance.shapes import SMOOTH_SHAPES
from ..progress import Progress
from ..runtime.parallel import map_ordered, uninterrupted
from ..runtime.randomness import subset
from ..solver.engine import Kriging
from ..solver.packing import Multiquadric
from ..space.search import Neighbourhood, SearchTree

# Shares of the sill. The least that makes the systems sound is added.
_NUGGET_LADDER = (1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 3e-2, 1e-1)
_WILDEST_ERROR = 6.0  # In kriging standard deviations.

Estimates = tuple[np.ndarray, np.ndarray]
"""``[target, column]`` estimates, and their variances in the same shape."""

_Engines = list[tuple[Kriging, list[int], np.ndarray]]
"""Each with the columns that it serves, and their values less their means."""


class ColumnKriging:
    """Columns that share a model share one search and one solve.

    With ``means`` it is simple kriging, and without, ordinary or with a ``drift``.
    """

    def __init__(
        self,
        points: np.ndarray,
        values: np.ndarray,
        models: Sequence[VariogramModel | Multiquadric],
        neighbourhood: Neighbourhood,
        means: np.ndarray | None,
        progress: Progress,
        drift: np.ndarray | None = None,
    ) -> None:
        self._points, self._drift, self._columns = points, drift, values.shape[1]
        self._means = np.zeros(self._columns) if means is None else means

        def among(rows: np.ndarray | slice, fold: int | None = None) -> _Engines:
            engines, own = [], None if drift is None else drift[rows]
            for model in dict.fromkeys(models):
                columns = [at for at, each in enumerate(models) if each == model]
                residuals = np.ascontiguousarray((values[rows] - self._means)[:, columns])
                used = model if fold is None else _without(model, fold)
                engine = Kriging(points[rows], used, neighbourhood, means is None, drift=own)
                engines.append((engine, columns, residuals))
            return engines

        self._among = among
        self._engines = uninterrupted(lambda: among(slice(None)), progress.part(0))
        self.block = max(8, self._engines[0][0].block // (1 + len(self._engines) // 8))

    def estimate(self, targets: np.ndarray, drift: np.ndarray | None = None) -> Estimates:
        return self._gather(self._engines, partial(Kriging.estimate, drift=drift), targets)

    def left_out(
        self,
        sites: np.ndarray,
        folds: np.ndarray | None,
        threads: int,
        progress: Progress,
        refitted: bool = True,
    ) -> Estimates:
        """These sites, each estimated from all the others, or from those of the other ``folds``.

        If ``refitted``, folded layers are bent as they were fitted without those sites.
        """

        def alone(rows: np.ndarray, part: Progress) -> Estimates:
            part.advance(1)
            return self._gather(self._engines, Kriging.leave_out, sites[rows])

        def together(rows: np.ndarray, part: Progress) -> Estimates:
            here = sites[rows]
            fold = np.asarray(folds)[here[0]]
            engines = self._among(folds != fold, fold if refitted else None)
            found = []
            for some in np.array_split(here, -(-len(here) // self.block)):
                part.advance(len(some) / len(here))
                drift = None if self._drift is None else self._drift[some]
                method = partial(Kriging.estimate, drift=drift)
                found.append(self._gather(engines, method, self._points[some]))
            return np.vstack([each[0] for each in found]), np.vstack([each[1] for each in found])

        if folds is None:
            parts = np.array_split(np.arange(len(sites)), -(-len(sites) // self.block))
        else:
            parts = [np.flatnonzero(folds[sites] == each) for each in np.unique(folds[sites])]
        estimates, variances = np.empty((2, len(sites), self._columns))
        work = alone if folds is None else together
        for rows, found in zip(parts, map_ordered(work, parts, threads, progress)):
            estimates[rows], variances[rows] = found
        return estimates, variances

    def _gather(
        self, engines: _Engines, method: Callable[..., Estimates], where: np.ndarray
    ) -> Estimates:
        estimates, variances = np.empty((2, len(where), self._columns))
        for engine, columns, residuals in engines:
            estimates[:, columns], variance = method(engine, where, residuals)
            variances[:, columns] = variance[:, np.newaxis]
        return estimates + self._means, variances


def _without(model: VariogramModel | Multiquadric, fold: int) -> VariogramModel | Multiquadric:
    if isinstance(model, VariogramModel) and model.fold and (trials := model.fold.trials):
        return replace(model, fold=trials[fold % len(trials)])
    return model


def stabilized(
    points: np.ndarray, values: np.ndarray, model: VariogramModel, progress: Progress
) -> VariogramModel:
    """The model, with a nugget added if it is smoother than the ``[site, column]`` values are.

    A Gaussian or cubic model with no nugget must bend through close samples that differ, and
    swings wildly beyond them. The nugget is the least that leaves no sample more than six standard
    deviations from its estimate by the others.
    """
    rough = sum(each.sill for each in model.structures if each.shape not in SMOOTH_SHAPES)
    if model.nugget + rough >= 1e-5 * model.sill:
        return model

    def search() -> VariogramModel:
        sites = np.arange(len(points))
        nearest = SearchTree(points).nearest(points, Neighbourhood(1), skip=sites)[:, 0]
        closest = np.argsort(np.square(points - points[nearest]).sum(axis=1))[:2000]
        sites = np.union1d(closest, subset(len(points), 2000))
        scale = values.var(axis=0).sum() / model.sill
        trial = model
        for share in _NUGGET_LADDER:
            estimates, variance = Kriging(points, trial, Neighbourhood()).leave_out(sites, values)
            errors = np.square(estimates - values[sites]).sum(axis=1)
            if (errors <= _WILDEST_ERROR**2 * scale * (variance + 1e-12 * model.sill)).all():
                break
            trial = replace(model, nugget=max(model.nugget, float(f"{share * model.sill:.4g}")))
        return trial

    safe = uninterrupted(search, progress.part(0))
    if safe != model:
        progress.warn(
            f"The model {model} is smoother than the samples, and would overshoot wildly between "
            f"close ones. A nugget of {safe.nugget:g} is added."
        )
    return safe
