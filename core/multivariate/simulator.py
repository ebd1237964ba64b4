"""Drawing several variables in one domain."""

from __future__ import annotations

from collections.abc import Generator, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Callable

import numpy as np
from scipy import special

from ..covariance.model import VariogramModel
from ..declustering.polygons import NearestModel
from ..gaussian.bootstrap import Bootstrap
from ..gaussian.conditioning import Conditioning
from ..gaussian.layout import NodeLayout
from ..gaussian.models import of_unit_sill
from ..gaussian.simulator import SimulationSettings, drawn_scores
from ..gaussian.tally import Tally
from ..grid import Grid
from ..kriging.modelling import settle_models
from ..progress import Progress
from ..runtime.parallel import in_background, map_ordered, uninterrupted
from ..runtime.randomness import stream
from ..solver.sequential import path_weights
from ..space.search import Neighbourhood
from ..space.sites import Sites
from ..space.targets import Targets
from ..variogram.fitting import Fitter, VariogramFit, tell_model, warn_if_few
from .autocorrelation import unrelating_rotation
from .pursuit import ProjectionPursuit

Fit = Callable[[np.ndarray, Progress], VariogramFit]

_AROUND = 8  # Samples whose grades say how low a value under a detection limit is likely to be.
_LEAST_WEIGHT = 1e-3  # Of the mean. A sample with none still needs a rank.


@dataclass(frozen=True)
class _Fields:
    variables: list[Conditioning]
    neighbours: np.ndarray

    def scores(self, realization: int) -> np.ndarray:
        """``[site, field]``. Equal values are spread over their ranks, or no transform could make
        them Gaussian: by the other fields, by the neighbours, and a little at random."""
        tied = np.column_stack([each.scores(realization) for each in self.variables])
        hints = tied @ np.atleast_2d(np.corrcoef(tied.T))
        hints += hints[self.neighbours].mean(axis=1) + stream(0).normal(size=(len(tied), 1))
        weights = self.variables[0].weights_of(realization)
        weights = np.maximum(weights, _LEAST_WEIGHT * weights.mean())
        for column, hint, each in zip(tied.T, hints.T, self.variables):
            order = np.lexsort((hint, each.scenario(realization)))
            shares = (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum()
            column[order] = special.ndtri(shares)
        return tied


class FactorSimulator:
    """For complete ``[sample, scenario]`` fields, none of which is constant."""

    def __init__(
        self,
        points: np.ndarray,
        fields: Mapping[str, np.ndarray],
        weights: np.ndarray | None,
        grid: Grid,
        mask: np.ndarray | None,
        model: VariogramModel | None,
        settings: SimulationSettings,
        progress: Progress,
        frequency: np.ndarray | None = None,
    ) -> None:
        self._settings, self._weighted = settings, weights is not None
        self._where = where = Targets(grid, mask, "")
        settings.require_memory(grid, where.count, len(fields), apart=True)
        points = where.match(points, progress)
        sites = Sites.of(points, where.crs, progress, surface=settings.surface)
        weights = None if weights is None else np.nan_to_num(weights)
        variables = [Conditioning.of(f"'{n}'", sites, each, weights) for n, each in fields.items()]
        first_scores = np.column_stack([each.scores(0) for each in variables])
        fit = self._fitting(sites, first_scores, model, progress.part(0.3))
        common = fit(first_scores, progress.part(0.15)).model
        if not model:
            tell_model(common.rounded(), sites.layout, progress, "the fields together")
        nearest = partial(NearestModel, sites.layout, common, where, sites.frame)
        self._nearest = uninterrupted(nearest, progress.part(0))
        if weights is None:
            polygons = self._nearest.weights(variables[0].weights, frequency)
            variables = [each.reweighed(polygons) for each in variables]

        wanted, own = Neighbourhood(min(_AROUND, len(sites) - 1)), np.arange(len(sites))
        self._fields = _Fields(variables, sites.layout.tree.nearest(sites.points, wanted, skip=own))
        self._pursuit, factors = in_background(partial(self._factors, sites), progress.part(0.1))
        columns = [each[:, np.newaxis] for each in factors.T]
        self.fits = list(map_ordered(fit, columns, settings.threads, progress.part(0.45)))
        if settings.uncertain_histogram:
            bootstrap = Bootstrap.of(sites.points, common, settings.seed)
            variables = [replace(each, bootstrap=bootstrap) for each in variables]
            self._fields = replace(self._fields, variables=variables)
        self._layout = NodeLayout(where, grid, sites.averaged(points), sites, variables[:1])

    def _fitting(
        self, sites: Sites, scores: np.ndarray, given: VariogramModel | None, progress: Progress
    ) -> Fit:
        """How to get a variogram. In drillholes all share the layering of the fields together."""
        if given:
            unit = [given.scaled(1 / given.sill)]
            (known,) = settle_models(sites.layout, scores[:, :1], [[0]], unit, 1, progress)
            return lambda values, _: Fitter(sites.layout).describe(values, known.model)
        warn_if_few(len(sites), progress)
        holes = uninterrupted(lambda: Fitter(sites.layout), progress.part(0)).of_holes
        layering = in_background(partial(holes.layering, scores), progress) if holes else None
        fitter = Fitter(sites.layout, layering=layering)

        def fit(values: np.ndarray, part: Progress) -> VariogramFit:
            scaled = values / np.sqrt(values.shape[1])
            return of_unit_sill(in_background(partial(fitter.fit, scaled), part), sites.points)

        return fit

    def _factors(self, sites: Sites, progress: Progress) -> tuple[ProjectionPursuit, np.ndarray]:
        """Fitted to the first scenario."""
        scores, weights = self._fields.scores(0), self._fields.variables[0].weights
        pursuit = ProjectionPursuit.fit(scores, weights, progress)
        pursuit = pursuit.turned(unrelating_rotation(sites.points, pursuit.forward(scores)))
        progress.advance(1)
        return pursuit, pursuit.forward(scores)

    def tallies(self) -> list[Tally]:
        return [Tally(each, self._nearest, self._weighted) for each in self._fields.variables]

    def realizations(self, progress: Progress) -> Generator[list[np.ndarray], None, None]:
        """A map for each field."""
        settings = self._settings
        for numbers in settings.batches():
            part = progress.part(len(numbers) / settings.realizations)
            for group in self._batch(numbers, part):
                yield from group

    def _batch(self, numbers: range, part: Progress) -> Iterator[list[list[np.ndarray]]]:
        layout, fields, pursuit, settings = (
            self._layout,
            self._fields,
            self._pursuit,
            self._settings,
        )
        seed, threads, share = settings.seed, settings.threads, 0.5 / len(self.fits)
        walk = partial(layout.path, settings.grids, stream(seed, numbers[0], 1))
        path = uninterrupted(walk, part.part(0.02))
        search = partial(path_weights, path.points, path.known)
        by_model = {
            model: search(model, settings.neighbourhood, threads, part.part(share))
            for model in dict.fromkeys(fit.model for fit in self.fits)
        }
        solved = [by_model[fit.model] for fit in self.fits]

        def draw(some: range, step: Progress) -> list[list[np.ndarray]]:
            known = [pursuit.forward(fields.scores(number)).T for number in some]
            factors = [
                drawn_scores(weights, [each[k] for each in known], seed, some, step, 4, k)
                for k, weights in enumerate(solved)
            ]
            made = []
            for at, number in enumerate(some):
                scores = pursuit.backward(np.array([each[:, at] for each in factors]))
                made.append(
                    [layout.on_grid(path, *each, number) for each in zip(scores, fields.variables)]
                )
            step.advance(1)
            return made

        tasks = settings.tasks(numbers, self._where.count * len(solved))
        return map_ordered(draw, tasks, threads, part.part(0.48), settings.executor)
