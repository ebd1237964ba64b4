"""Where the rows are, and the variograms of their scores."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..kriging import Neighbourhood
from ..kriging.engine import Weights
from ..kriging.sequential import path_weights
from ..parallel import map_ordered
from ..progress import Progress
from ..randomness import stream
from ..sites import diameter, distinct_places
from ..variogram.fitting import FEWEST_SAMPLES, Fitter
from ..variogram.model import VariogramModel

NO_STRUCTURE = VariogramModel(1.0)

_LEAST_NUGGET = 0.01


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
        self._neighbourhood, self._threads = neighbourhood, threads
        span = diameter(points[self.located]) if self.located.any() else 0.0
        # Moved apart by a hair, twins differ by the nugget instead of being one sample.
        self.points = points + 1e-8 * (span or 1) * stream(0).random(points.shape)

    def variogram(self, scores: np.ndarray, progress: Progress) -> VariogramModel:
        """The given model, or one fitted to the finite scores; with a sill of 1."""
        rows = np.flatnonzero(np.isfinite(scores) & self.located)
        rows = rows[distinct_places(self._exact[rows])[0]] if len(rows) else rows
        model = self._given
        if model is None and len(rows) >= FEWEST_SAMPLES and np.ptp(scores[rows]):
            (model,) = map_ordered(
                lambda each, part: Fitter(self._exact[rows]).fit(each, part).model,
                [scores[rows, np.newaxis]],
                1,
                progress,
            )
            model = model.scaled(1 / scores[rows].var()).for_scores(diameter(self._exact[rows]))
        model = model or NO_STRUCTURE
        model = replace(model, nugget=max(model.nugget, _LEAST_NUGGET * model.sill))
        return model.scaled(1 / model.sill).rounded()

    def weights(
        self, order: np.ndarray, first: int, model: VariogramModel, progress: Progress
    ) -> Weights:
        """For the rows ``order[first:]``, each from those before it, as places in ``order``."""
        places = np.flatnonzero(self.located[order])
        start = int(np.searchsorted(places, first))
        count = len(order) - first
        if start == len(places):
            return Weights(np.full((count, 1), -1, np.int32), np.zeros((count, 1)), np.ones(count))
        found = path_weights(
            self.points[order[places]], start, model, self._neighbourhood, self._threads, progress
        )
        width = found.neighbours.shape[1]
        whole = Weights(
            np.full((count, width), -1, np.int32), np.zeros((count, width)), np.ones(count)
        )
        steps = places[start:] - first
        whole.neighbours[steps] = np.where(found.neighbours < 0, -1, places[found.neighbours])
        whole.weights[steps], whole.variance[steps] = (
            found.weights,
            np.clip(found.variance, 1e-6, 1),
        )
        return whole
