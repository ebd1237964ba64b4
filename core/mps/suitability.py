"""Whether a training image suits the samples: cross-validation beside indicator kriging."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..covariates.covariate import Covariate
from ..errors import VariolithError
from ..indicator import interpolate_classes
from ..progress import Progress
from ..runtime.parallel import map_ordered
from ..runtime.randomness import stream, subset
from ..space.hard_data import HardData
from ..space.layout import Layout
from .multigrid import Plan, margin_of, realize
from .soft_data import SoftData
from .soft_kernels import Soft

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
    without_soft: float | None = None
    """The simulation's without the soft data, if the others had any."""

    @property
    def verdict(self) -> int:
        """1 where the image predicts clearly better than kriging, -1 clearly worse, or else 0."""
        gain = self.kriging - self.simulation
        return int(np.sign(gain)) * (abs(gain) > max(2 * self.error, _CLEARLY * self.kriging))

    @property
    def unsuited(self) -> bool:
        """Even the right image can lose a little: kriging is fitted to these very samples."""
        return self.verdict < 0 and self.simulation > _FAR_WORSE * self.kriging


def cross_validate(
    plan: Plan, soft: SoftData, seed: int, threads: int, progress: Progress
) -> Suitability | None:
    """None if the samples are too few, or cannot be kriged. The draws are plain."""
    hard = plan.hard
    if len(hard.values) < FEWEST_SAMPLES:
        return None
    groups = Layout(_places(plan)).folds
    fold = (stream(0).permutation(len(hard.values)) if groups is None else groups) % FOLDS
    plan = replace(plan, guide=plan.guide._replace(soft=Soft.none(soft.prior)))
    try:
        parts = [
            _scores(plan, soft, fold == each, (seed, each), threads, progress.part(1 / FOLDS))
            for each in np.unique(fold)
        ]
    except VariolithError:
        return None
    left, table = (np.concatenate(each, axis=-1) for each in zip(*parts))
    gains = table[1] - table[0]
    # The samples of one hole err together.
    holes = np.unique(hard.cells[left, 1:], return_inverse=True, axis=0)[1].ravel()
    error = float(np.linalg.norm(np.bincount(holes, gains - gains.mean()))) / len(gains)
    simulation, kriging, shares_alone, *without = table.mean(axis=1)
    return Suitability(
        len(gains), groups is not None, simulation, kriging, shares_alone, error, *without
    )


def _places(plan: Plan) -> np.ndarray:
    return plan.hard.cells[:, ::-1][:, : 2 + (plan.active.shape[0] > 1)].astype(float)


def _scores(
    plan: Plan,
    soft: SoftData,
    out: np.ndarray,
    key: tuple[int, int],
    threads: int,
    progress: Progress,
) -> tuple[np.ndarray, np.ndarray]:
    """The samples of one fold that are tested, and their scores in the order of ``Suitability``."""
    hard, classes = plan.hard, len(plan.marginal)
    kept, (left, active) = (
        HardData(hard.cells[~out], hard.values[~out]),
        _surroundings(plan, np.flatnonzero(out)),
    )
    plain = replace(plan, hard=kept, active=active, areas=ndimage.label(active)[0])
    maps = soft.without(out, hard, active, progress.part(0.2).quiet())
    trials, there = [plain], np.empty((0, len(out)))
    if maps is not None:
        steered = soft.for_kernels(maps, margin_of(plan.offsets, plan.strides))
        trials.insert(0, replace(plain, guide=plain.guide._replace(soft=steered)))
        there = maps[(slice(None), *hard.cells.T)]
    kriged = np.zeros((len(left), classes))
    if soft.calibration and maps is not None:
        kriged[:] = np.nan_to_num(there[:, left].T)
    else:
        points = _places(plan)
        made = interpolate_classes(
            points[~out], kept.values, points[left], one_model=True, threads=threads,
            covariates={str(k): Covariate(p[~out], p[left]) for k, p in enumerate(there[1:])},
            progress=progress.part(0.2).quiet(),
        )  # fmt: skip
        kriged[:, list(made.legend.codes)] = made.probability.T
    truth, shares = np.eye(classes)[hard.values[left]], np.bincount(kept.values, None, classes)

    def brier(p: np.ndarray, draws: float = np.inf) -> np.ndarray:
        return np.asarray((np.square(p - truth) - p * (1 - p) / (draws - 1)).sum(axis=1))

    part = progress.part(0.6 / len(trials))
    own, *without = (
        brier(_drawn(each, hard.cells[left], key, threads, part), DRAWS) for each in trials
    )
    return left, np.array([own, brier(kriged), brier(shares / shares.sum()), *without])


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
