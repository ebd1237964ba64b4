"""Kriging several columns of values, each with its model, and checking it by leaving one out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Callable

import numpy as np

from ..covariance.model import SMOOTH_SHAPES, VariogramModel
from ..progress import Progress
from ..runtime.parallel import map_ordered, uninterrupted
from ..runtime.randomness import subset
from ..solver.engine import Kriging
from ..solver.packing import Multiquadric
from ..space.search import Neighbourhood, SearchTree

_MOST_VALIDATED = 20_000
_NUGGET_LADDER = (1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 3e-2, 1e-1)
_WILDEST_ERROR = 6.0  # In kriging standard deviations.

Estimates = tuple[np.ndarray, np.ndarray]
"""``[target, column]`` estimates, and their variances in the same shape."""


class ColumnKriging:
    """Columns that share a model share one search and one solve.

    With ``means`` it is simple kriging, and without, ordinary.
    """

    def __init__(
        self,
        points: np.ndarray,
        values: np.ndarray,
        models: Sequence[VariogramModel | Multiquadric],
        neighbourhood: Neighbourhood,
        means: np.ndarray | None,
        progress: Progress,
    ) -> None:
        self._count, self._columns = values.shape
        self._means = np.zeros(self._columns) if means is None else means
        self._groups = []
        for model in dict.fromkeys(models):
            columns = [at for at, each in enumerate(models) if each == model]
            residuals = np.ascontiguousarray((values - self._means)[:, columns])
            prepare = partial(Kriging, points, model, neighbourhood, ordinary=means is None)
            self._groups.append((uninterrupted(prepare, progress.part(0)), columns, residuals))
        self.block = max(4, self._groups[0][0].block // (1 + len(self._groups) // 8))

    def estimate(self, targets: np.ndarray) -> Estimates:
        return self._gather(Kriging.estimate, targets)

    def validate(
        self, site_of: np.ndarray, threads: int, progress: Progress
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Samples, and their estimates and variances from the other sites alone.

        ``site_of`` gives each sample's site. Up to 20,000 sites are tried, and those with too few
        neighbours are left out.
        """

        def work(sites: np.ndarray, part: Progress) -> Estimates:
            part.advance(1)
            return self._gather(Kriging.leave_out, sites)

        sites = subset(self._count, _MOST_VALIDATED)
        blocks = np.array_split(sites, -(-len(sites) // self.block))
        estimates, variances = map(np.vstack, zip(*map_ordered(work, blocks, threads, progress)))
        samples = np.flatnonzero(np.isin(site_of, sites[np.isfinite(estimates).all(axis=1)]))
        rows = np.searchsorted(sites, site_of[samples])
        return samples, estimates[rows], variances[rows]

    def _gather(self, method: Callable[..., Estimates], where: np.ndarray) -> Estimates:
        estimates, variances = np.empty((2, len(where), self._columns))
        for engine, columns, residuals in self._groups:
            estimates[:, columns], variance = method(engine, where, residuals)
            variances[:, columns] = variance[:, np.newaxis]
        return estimates + self._means, variances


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
