"""Whether a training image suits the samples: cross-validation beside indicator kriging."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..errors import VariolithError
from ..indicator import interpolate_classes
from ..progress import Progress
from ..runtime.parallel import map_ordered
from ..runtime.randomness import stream, subset
from ..space.hard_data import HardData
from ..space.layout import Layout
from .multigrid import Plan, realize

FEWEST_SAMPLES = 30  # Scores from fewer cannot tell two methods apart.
FOLDS, DRAWS = 5, 8  # Each fold takes so many realizations, which is most of a report's time.

_MOST_CELLS = 40_000  # Drawn for each fold.
_REACH = np.array([2, 8, 8])  # Of the cells drawn around a sample that is left out.
# A difference in Brier score worth a word, and a ratio worth a warning.
_CLEARLY, _FAR_WORSE = 0.05, 1.25


@dataclass(frozen=True)
class Suitability:
    """Brier scores, Σ (p − indicator)², of samples that were left out."""

    count: int
    grouped: bool
    """Whether whole holes, lines or clusters were left out."""
    simulation: float
    """Fair: without the part that is due to having few realizations."""
    kriging: float
    shares_alone: float
    error: float
    """The standard error of the difference between simulation and kriging."""

    @property
    def verdict(self) -> int:
        """1 where the image predicts clearly better than kriging, -1 clearly worse, or else 0."""
        gain = self.kriging - self.simulation
        return int(np.sign(gain)) * (abs(gain) > max(2 * self.error, _CLEARLY * self.kriging))

    @property
    def unsuited(self) -> bool:
        """Even the right image can lose a little: kriging is fitted to these very samples."""
        return self.verdict < 0 and self.simulation > _FAR_WORSE * self.kriging


def cross_validate(plan: Plan, seed: int, threads: int, progress: Progress) -> Suitability | None:
    """None if the samples are too few, or cannot be kriged.

    The draws are plain. They leave out soft data, which may have been made from these samples.
    """
    hard, classes = plan.hard, len(plan.marginal)
    if len(hard.values) < FEWEST_SAMPLES:
        return None
    points = hard.cells[:, ::-1][:, : 2 + (plan.active.shape[0] > 1)].astype(float)
    groups = Layout(points).folds
    fold = (stream(0).permutation(len(points)) if groups is None else groups) % FOLDS
    plan = replace(plan, guide=plan.guide._replace(soft=plan.guide.soft[:0]))
    scores, places = [], []
    for number in np.unique(fold):
        kept = HardData(hard.cells[fold != number], hard.values[fold != number])
        left, active = _surroundings(plan, np.flatnonzero(fold == number))
        try:
            kriged = interpolate_classes(
                points[fold != number], kept.values, points[left], one_model=True, threads=threads,
                progress=progress.part(0.3 / FOLDS).quiet(),
            )  # fmt: skip
        except VariolithError:
            return None
        by_kriging = np.zeros((len(left), classes))
        by_kriging[:, list(kriged.legend.codes)] = kriged.probability.T
        trial = replace(plan, hard=kept, active=active, areas=ndimage.label(active)[0])
        drawn = _drawn(trial, hard.cells[left], (seed, number), threads, progress.part(0.7 / FOLDS))
        shares = np.bincount(kept.values, minlength=classes) / len(kept.values)
        truth = np.eye(classes)[hard.values[left]]
        each = [np.square(p - truth).sum(axis=1) for p in (drawn, by_kriging, shares)]
        each[0] -= (drawn * (1 - drawn)).sum(axis=1) / (DRAWS - 1)
        scores.append(each)
        places.append(hard.cells[left, 1] * active.shape[2] + hard.cells[left, 2])
    table = np.concatenate(scores, axis=1)
    gains = table[1] - table[0]
    # The samples of one hole err together.
    by_place = np.bincount(
        np.unique(np.concatenate(places), return_inverse=True)[1], gains - gains.mean()
    )
    simulation, kriging, shares_alone = table.mean(axis=1)
    error = float(np.linalg.norm(by_place)) / len(gains)
    return Suitability(len(gains), groups is not None, simulation, kriging, shares_alone, error)


def _surroundings(plan: Plan, left: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As many of the samples as can be afforded, and the cells to draw for them."""
    while True:
        chosen = np.zeros(plan.active.shape, bool)
        chosen[tuple(plan.hard.cells[left].T)] = True
        active = ndimage.maximum_filter(chosen, 2 * _REACH + 1, mode="constant")
        excess = np.count_nonzero(active) / _MOST_CELLS
        if excess <= 1:
            return left, active
        left = left[subset(len(left), int(len(left) / max(excess, 1.25)))]


def _drawn(
    plan: Plan, cells: np.ndarray, key: tuple[int, int], threads: int, progress: Progress
) -> np.ndarray:
    """``[cell, class]``: each class's share of the draws."""

    def draw(number: int, part: Progress) -> np.ndarray:
        return np.asarray(realize(plan, stream(key[0], key[1], number), part)[0][tuple(cells.T)])

    draws = np.array(list(map_ordered(draw, range(DRAWS), threads, progress)))
    return np.asarray(np.eye(len(plan.marginal))[draws].mean(axis=0))
