"""Judging a model by how well it predicts each drillhole from the others."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np
from scipy import optimize, special

from ..covariance.fold import Fold
from ..covariance.model import VariogramModel
from ..runtime.randomness import stream
from ..solver.engine import solve
from ..solver.packing import packed, search_stretch
from ..space.holes import Holes
from ..space.search import Neighbourhood, SearchTree, cells_of

THINNING = 0.3
"""In hole spacings. Without it, the nearest samples would all be in one hole."""

_TARGETS = 2000  # Left-out samples, which are kriged for every attitude that is tried.
_NEIGHBOURS = Neighbourhood(20)
# The weight of honest variances beside small errors: ones that are four times too small cost as
# much as 8 % more squared error.
_HONESTY = 0.05
# A richer model has been fitted to the same holes, so chance must be less likely than usual.
_CHANCE = 0.005
_NEGLIGIBLE = 1e-3  # Of the variance. An error that is smaller still decides nothing.
_WORTHWHILE = 0.97  # The share of the error that may remain.


@dataclass(frozen=True)
class HoleTrial:
    """Where the targets lie, and the neighbours from which each is estimated."""

    points: np.ndarray
    sample: np.ndarray
    """Of each row of ``points``."""
    targets: np.ndarray
    neighbours: np.ndarray
    """``[target, k]``: rows of ``points``."""


@dataclass(frozen=True)
class Score:
    errors: np.ndarray
    """Each hole's share of the mean squared error."""
    overconfidence: float
    """The mean squared error over the mean kriging variance."""

    @property
    def loss(self) -> float:
        """Prediction comes first, but of models that predict alike, the honest one is better."""
        ratio = self.overconfidence
        return math.log(self.errors.sum()) + _HONESTY * (ratio - 1 - math.log(ratio))

    def clearly_beats(self, other: Score, remaining: float = _WORTHWHILE) -> bool:
        """By Student's test on each hole's root error, so that a few bad holes do not drown the
        rest."""
        gains = (np.sqrt(other.errors) - np.sqrt(self.errors))[self.errors > 0]
        if len(gains) < 3 or not gains.std() or self.errors.sum() > remaining * other.errors.sum():
            return False
        ratio = gains.mean() / gains.std(ddof=1) * math.sqrt(len(gains))
        return bool(special.stdtr(len(gains) - 2, -ratio) < _CHANCE)


class LeftOutHoles:
    """For ``[sample, column]`` values. Samples near rare values are tried more often, and weigh
    less, so that a thin body is not judged by a handful."""

    def __init__(self, holes: Holes, values: np.ndarray) -> None:
        self.holes, self.values = holes, values - values.mean(axis=0)
        squares = np.square(self.values).sum(axis=1)[holes.order]
        self._negligible = _NEGLIGIBLE * squares.mean()
        window = max(1, min(round(holes.spacing / holes.step / 2), len(squares)))
        nearby = np.convolve(squares, np.ones(window), "same")
        chance = 1 + squares / squares.mean() + nearby / nearby.mean()
        chance = np.minimum(chance * _TARGETS / chance.sum(), 1)
        # Evenly along the holes, which varies less than a random draw.
        drawn = np.diff(np.floor(np.cumsum(chance) + stream(0).random()), prepend=0) > 0
        self.targets = holes.order[drawn]
        self.weights = 1 / chance[drawn] / np.sum(1 / chance[drawn])
        # A sample stands for the stretch of hole around it. If it were tried only at its middle,
        # samples that happen to lie at one level would reward a boundless flattening.
        first, second = holes.pairs(1)
        steps = np.zeros(holes.points.shape)
        steps[second] = steps[first] = holes.points[second] - holes.points[first]
        steps *= np.minimum(holes.step / (np.linalg.norm(steps, axis=1) + 1e-300), 1)[:, np.newaxis]
        along = stream(0, 1).uniform(-0.5, 0.5, (len(self.targets), 1))
        self._places = np.vstack(
            [holes.points, holes.points[self.targets] + along * steps[self.targets]]
        )
        self._unfolded = functools.lru_cache(8)(lambda fold: fold.unfolded(self._places))

    def trial(self, model: VariogramModel) -> HoleTrial:
        """In a folded model, each hole meets the fold that was fitted without it."""
        stretch, number = search_stretch(model, 3), self.holes.number
        stretch = np.eye(3) if stretch is None else stretch
        folds: Sequence[Fold | None] = model.fold.trials if model.fold else [None]
        places: list[np.ndarray] = []
        samples: list[np.ndarray] = []
        targets = np.empty((len(self.targets), 3))
        neighbours = np.full((len(targets), _NEIGHBOURS.maximum), -1, np.int32)
        for part, fold in enumerate(folds):
            points, tried = np.split(self._unfolded(fold) if fold else self._places, [len(number)])
            kept = cells_of((points - points[0]) @ stretch.T, THINNING * self.holes.spacing)[0]
            rows = self.holes.fold[self.targets] % len(folds) == part
            tree, own = SearchTree(points[kept], stretch, number[kept]), self.targets[rows]
            found = tree.nearest(tried[rows], _NEIGHBOURS, skip=number[own])
            found[found >= 0] += sum(map(len, samples))
            targets[rows], neighbours[rows, : found.shape[1]] = tried[rows], found
            places.append(points[kept])
            samples.append(kept)
        return HoleTrial(np.vstack(places), np.concatenate(samples), targets, neighbours)

    def score(self, model: VariogramModel, trial: HoleTrial | None = None) -> Score:
        """The ``trial`` of a like model saves the search.

        Estimates are first drawn towards the mean as far as that helps. Otherwise a model could
        win merely by averaging over more samples.
        """
        trial = trial or self.trial(model)
        solved = solve(packed(model), trial.points, trial.targets, trial.neighbours, True)
        found, true = solved.applied(self.values[trial.sample]), self.values[self.targets]
        spread, shared = (self.weights @ (found * each).sum(axis=1) for each in (found, true))
        kept, least = np.clip(shared / (spread or 1), 0, 1), self._negligible
        errors = self.weights * (np.square(kept * found - true).sum(axis=1) + least)
        plain = self.weights @ np.square(found - true).sum(axis=1)
        return Score(
            np.bincount(self.holes.number[self.targets], errors, len(self.holes)),
            float((plain + least) / (self.weights @ solved.variance + least)),
        )


def minimized(loss: Callable[[np.ndarray], float], steps: Sequence[float]) -> np.ndarray:
    """Within three ``steps`` of zero, by Nelder and Mead's simplex."""
    count = len(steps)
    found = optimize.minimize(
        lambda x: loss(np.clip(x, -3, 3) * steps),
        np.zeros(count),
        method="Nelder-Mead",
        options={
            "initial_simplex": np.vstack([np.zeros(count), np.eye(count)]),
            "xatol": 0.15,
            "fatol": np.inf,
            "maxfev": 12 * count,
        },
    )
    return np.asarray(np.clip(found.x, -3, 3) * steps)
