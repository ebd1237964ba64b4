"""The attitude and the flattening under which holes best predict each other."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ..covariance.fold import axes_of
from ..covariance.model import Structure, VariogramModel
from ..progress import Progress
from .left_out import LeftOutHoles, Score, minimized
from .poles import likely_poles

UP = np.array([0.0, 0.0, 1.0])

# Flattenings to start from, a factor of three apart; the search refines them.
_FLAT_TRIED = (1.0, 3.0, 10.0, 30.0, 100.0, 300.0)
_TILTED_TRIED = (3.0, 10.0, 30.0, 100.0)  # Likewise. A round body has no attitude to find.
_POLES_TRIED = 2  # Each is kriged at every one of those flattenings.
_REMAINING = 0.94  # Of the error. The best of many attitudes gains a few percent by chance.
_PIPE = 0.4  # The flattening from which steep pipes are looked for.
# From a pipe, to a bed a metre thick that runs for kilometres.
_LEAST_FLATTENING, _GREATEST_FLATTENING = 0.1, 3000.0


@dataclass(frozen=True, eq=False)
class Attitude:
    pole: np.ndarray
    flattening: float
    """The range along the layers over that across them; under 1 for a pipe along the pole."""
    elongation: tuple[float, float] = (0.0, 0.0)
    """Within the layers: logarithmic stretches along the strike, and at 45° to it."""

    def flatter(self, logarithm: float) -> Attitude:
        wanted = self.flattening * math.exp(logarithm)
        return replace(self, flattening=min(max(wanted, _LEAST_FLATTENING), _GREATEST_FLATTENING))

    def shaped(self, downhole: Structure, tangents: np.ndarray) -> Structure:
        """With this anisotropy, and the range that it has along holes of these directions."""
        (a, b), axes = self.elongation, axes_of(self.pole)
        sizes, turn = np.linalg.eigh([[a, b], [b, -a]])
        within = (turn * np.exp(-sizes)) @ turn.T @ axes[:2] / self.flattening
        stretch = np.vstack([within, axes[2]])
        stretch /= downhole.major * np.median(np.linalg.norm(tangents @ stretch.T, axis=1))
        return Structure.from_metric(downhole.shape, downhole.sill, stretch.T @ stretch)

    def applied(self, downhole: VariogramModel, tangents: np.ndarray) -> VariogramModel:
        filled = (each for each in downhole.structures if each.sill)
        return replace(downhole, structures=tuple(self.shaped(each, tangents) for each in filled))


class AttitudeSearch:
    """``downhole`` is the isotropic model of the pairs down the holes."""

    def __init__(self, judge: LeftOutHoles, downhole: VariogramModel, progress: Progress) -> None:
        self._judge, self._downhole, self._progress = judge, downhole, progress
        self._blind = judge.holes.blind_direction
        self._scores: dict[Attitude, Score] = {}

    def model(self, attitude: Attitude) -> VariogramModel:
        return attitude.applied(self._downhole, self._judge.holes.tangents)

    @functools.cached_property
    def rivals(self) -> tuple[Attitude, Attitude]:
        """The best flat attitude, and the best of any dip."""
        flat = self._flattened([UP], _FLAT_TRIED)
        starts = [flat, self._flattened(self._poles(), _TILTED_TRIED), Attitude(UP, _PIPE)]
        tilted = self._tilted(min(map(self._tilted, starts), key=self._loss))
        flat = self._refined(flat, lambda x: flat.flatter(x[0]), [0.5])
        return replace(flat, flattening=max(flat.flattening, 1.0)), tilted

    def best(self) -> Attitude:
        """Flat, unless a dip is clearly better; and round, unless elongation is."""
        flat, tilted = self.rivals
        best = self._if_clearly_better(tilted, flat)
        if self._blind is not None:
            return best

        def stretched(x: np.ndarray) -> Attitude:
            return replace(best.flatter(x[0]), elongation=(x[1], x[2]))

        return self._if_clearly_better(self._refined(best, stretched, [0.3, 0.3, 0.3]), best)

    def _poles(self) -> list[np.ndarray]:
        judge = self._judge
        found = likely_poles(
            judge.holes, judge.values, judge.targets, judge.weights, _POLES_TRIED, self._blind
        )
        return list(map(self._seen, found))

    def _seen(self, pole: np.ndarray) -> np.ndarray:
        """Holes on one section show only an apparent dip. The strike is taken square to it."""
        if self._blind is not None:
            pole = pole - self._blind * (pole @ self._blind)
        return np.asarray(pole / np.linalg.norm(pole))

    def score(self, attitude: Attitude) -> Score:
        self._progress.check()
        if attitude not in self._scores:
            self._scores[attitude] = self._judge.score(self.model(attitude))
        return self._scores[attitude]

    def _loss(self, attitude: Attitude) -> float:
        return self.score(attitude).loss

    def _flattened(self, poles: Sequence[np.ndarray], tried: Sequence[float]) -> Attitude:
        return min((Attitude(pole, each) for pole in poles for each in tried), key=self._loss)

    def _tilted(self, start: Attitude) -> Attitude:
        def tilted(x: np.ndarray) -> Attitude:
            pole = self._seen(start.pole + x[1:] @ axes_of(start.pole)[:2])
            return replace(start.flatter(x[0]), pole=pole)

        step = min(0.5 / start.flattening**0.75, 0.3)  # A thinner body is lost by a slighter tilt.
        return self._refined(start, tilted, [0.5, step, step])

    def _if_clearly_better(self, richer: Attitude, simpler: Attitude) -> Attitude:
        return (
            richer if self.score(richer).clearly_beats(self.score(simpler), _REMAINING) else simpler
        )

    def _refined(
        self, start: Attitude, moved: Callable[[np.ndarray], Attitude], steps: Sequence[float]
    ) -> Attitude:
        self._progress.check()
        trial = self._judge.trial(self.model(start))
        x = minimized(lambda x: self._judge.score(self.model(moved(x)), trial).loss, steps)
        return moved(x)
