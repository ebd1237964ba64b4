"""Where the rows are, and the variograms of their scores."""

from __future__ import annotations

import functools
from dataclasses import replace

import numpy as np

from ..covariance.model import VariogramModel
from ..progress import Progress
from ..runtime.parallel import in_background, map_ordered
from ..runtime.randomness import stream
from ..solver.engine import Kriging, Weights
from ..solver.sequential import path_weights
from ..space.layout import Layout
from ..space.search import Neighbourhood, SearchTree
from ..space.sites import diameter, distinct_places
from ..variogram.fitting import FEWEST_SAMPLES, Fitter
from ..variogram.hole_fitting import Layering
from .runs import Stretches

NO_STRUCTURE = VariogramModel(1.0)

# Of the sill. Rows that nearly coincide would otherwise make a system singular.
LEAST_NUGGET = 0.01


class Space:
    """Rows at one place stay separate rows, and rows with no place are nobody's neighbours."""

    def __init__(
        self,
        points: np.ndarray,
        given: VariogramModel | None,
        neighbourhood: Neighbourhood,
        threads: int,
    ) -> None:
        self.located = np.isfinite(points).all(axis=1)
        self._exact, self._given = points, given
        self._neighbourhood, self.threads = neighbourhood, threads
        self._layering: Layering | None = None
        span = diameter(points[self.located]) if self.located.any() else 0.0
        # Moved apart by a hair, twins differ by the nugget instead of being one sample.
        self.points = points + 1e-8 * (span or 1) * stream(0).random(points.shape)

    @functools.cached_property
    def nearest(self) -> np.ndarray:
        """Each row's nearest other row, or -1."""
        nearest, rows = np.full(len(self.points), -1), np.flatnonzero(self.located)
        if len(rows) > 1:
            points, own = self.points[rows], np.arange(len(rows))
            nearest[rows] = rows[
                SearchTree(points).nearest(points, Neighbourhood(1), skip=own)[:, 0]
            ]
        return nearest

    @functools.cached_property
    def stretches(self) -> Stretches | None:
        return Stretches.among(self._exact)

    def long_gaps(self, absent: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As ``Stretches.long_gaps``. Samples that are not along holes have none."""
        none = np.zeros(len(absent), bool)
        return self.stretches.long_gaps(absent) if self.stretches else (none, none)

    def kriged(
        self, known: np.ndarray, values: np.ndarray, rows: np.ndarray, model: VariogramModel
    ) -> np.ndarray:
        """At ``rows``, from the ``[known row, column]`` values and a mean of zero."""
        found, here, there = (
            np.zeros((len(rows), values.shape[1])),
            *(self.located[each] for each in (known, rows)),
        )
        if here.any() and there.any():
            engine = Kriging(self.points[known[here]], model, Neighbourhood(4), ordinary=False)
            found[there] = engine.estimate(self.points[rows[there]], values[here])[0]
        return found

    def variogram(self, scores: np.ndarray, progress: Progress) -> VariogramModel:
        """The given model, or one fitted to the finite scores; with a sill of 1."""
        rows = np.flatnonzero(np.isfinite(scores) & self.located)
        rows = rows[distinct_places(self._exact[rows])[0]] if len(rows) else rows
        model = self._given
        if model is None and len(rows) >= FEWEST_SAMPLES and np.ptp(scores[rows]):
            model = in_background(functools.partial(self._fitted, rows, scores[rows]), progress)
            model = model.scaled(1 / scores[rows].var()).for_scores(diameter(self._exact[rows]))
        model = model or NO_STRUCTURE
        model = replace(model, nugget=max(model.nugget, LEAST_NUGGET * model.sill))
        return model.scaled(1 / model.sill).rounded()

    def _fitted(self, rows: np.ndarray, scores: np.ndarray, progress: Progress) -> VariogramModel:
        """All fields lie in the same layers, so the first one's attitude serves the others."""
        fitter, column = Fitter(Layout(self._exact[rows]), False, self._layering), scores[:, None]
        model = fitter.fit(column, progress).model
        if not self._layering and (holes := fitter.of_holes) and holes.can_fit(column):
            self._layering = holes.layering(column, progress.part(0))
        return model

    def weights_among(
        self,
        rows: np.ndarray,
        known: np.ndarray,
        model: VariogramModel,
        progress: Progress,
        neighbourhood: Neighbourhood | None = None,
    ) -> Weights:
        """For some of the sorted ``known`` rows, each from all the others, as row numbers."""
        known, placed = known[self.located[known]], self.located[rows]
        if len(known) < 2 or not placed.any():
            return _uninformed(len(rows), 1, model)
        search = neighbourhood or self._neighbourhood
        engine = Kriging(self.points[known], model, search, ordinary=False, sequential=True)
        own = np.searchsorted(known, rows[placed])

        def solve(start: int, part: Progress) -> Weights:
            some = own[start : start + engine.block]
            part.advance(1)
            return engine.weights(self.points[known[some]], skip=some)

        blocks = map_ordered(solve, range(0, len(own), engine.block), self.threads, progress)
        return _spread(Weights(*map(np.concatenate, zip(*blocks))), known, placed, model)

    def weights(
        self, order: np.ndarray, first: int, model: VariogramModel, progress: Progress
    ) -> Weights:
        """For the rows ``order[first:]``, each from those before it, as places in ``order``."""
        places = np.flatnonzero(self.located[order])
        start = int(np.searchsorted(places, first))
        if start == len(places):
            return _uninformed(len(order) - first, 1, model)
        found = path_weights(
            self.points[order[places]], start, model, self._neighbourhood, self.threads, progress
        )
        return _spread(found, places, self.located[order[first:]], model)


def _uninformed(count: int, width: int, model: VariogramModel) -> Weights:
    neighbours = np.full((count, width), -1, np.int32)
    return Weights(neighbours, np.zeros((count, width)), np.full(count, model.sill))


def _spread(
    found: Weights, numbers: np.ndarray, placed: np.ndarray, model: VariogramModel
) -> Weights:
    """The weights of the ``placed`` rows among all, with their neighbours renumbered."""
    whole = _uninformed(len(placed), found.neighbours.shape[1], model)
    whole.neighbours[placed] = np.where(found.neighbours < 0, -1, numbers[found.neighbours])
    whole.weights[placed] = found.weights
    whole.variance[placed] = np.clip(found.variance, 1e-6, model.sill)
    return whole
