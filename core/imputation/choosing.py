"""How closely the choice of core to assay followed its grade.

This is approximate Bayesian computation with a local regression.
Many made-up geologists sample made-up grades down the same holes. Each has an eye of some skill and
width, adds shoulders and closes short gaps, and assays as much core as was really assayed. Those
whose assays and gaps look like the real ones show how much poorer the real gaps are.

Only ranks are compared, so the shape of the histogram plays no part.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special, stats

from ..progress import Progress
from ..runtime.jit import inlined, kernel
from ..runtime.parallel import map_ordered
from ..runtime.randomness import stream
from .runs import LONG_GAP, Stretches

# Simulated choosings, of which the nearest are kept; and how many make one task.
_TRIALS, _PER_TASK = 2500, 50
_MOST_ROWS = 6000  # Each trial simulates them all, so this bounds the time.
_FEWEST_RUNS = 10  # With fewer, the edges of runs show nothing beyond chance.
_LIKE = 0.7  # The share of the trials that take part in the regression.
_RIDGE = 10.0  # The statistics are collinear, and the trials that are kept are few.
_STRONGEST = 0.98  # A correlation of 1 would leave the gaps no scatter.
_CLEAR = 3.0  # Standard errors.
_STATISTICS = 24  # How many the kernel computes.


@dataclass(frozen=True)
class Choosing:
    """Fisher's z of the leaning, which ``Variable.transform`` defines."""

    estimate: float
    error: float

    def leanings(self, probabilities: np.ndarray) -> np.ndarray:
        """Quantiles of its posterior."""
        z = self.estimate + self.error * special.ndtri(probabilities)
        return np.asarray(np.clip(np.tanh(z), 0, _STRONGEST))


def falls_off(scores: np.ndarray, stretches: Stretches) -> bool:
    """Whether the assays beside long gaps are clearly poorer than the rest of their runs.

    ``scores`` have NaN in the gaps, here and below.
    """
    absent = np.isnan(scores)
    run, edge = stretches.runs(absent), stretches.long_gaps(absent)[1][stretches.rows]
    gap, along = absent[stretches.rows], np.nan_to_num(scores[stretches.rows])
    parts = edge, ~gap & ~stretches.beside(gap)
    counts = np.array([np.bincount(run, part) for part in parts])
    both = counts.all(axis=0)
    if both.sum() < _FEWEST_RUNS:
        return False
    outer, inner = np.array([np.bincount(run, along * part) for part in parts])[:, both]
    drops = inner / counts[1, both] - outer / counts[0, both]
    return bool(drops.mean() > _CLEAR * drops.std(ddof=1) / math.sqrt(len(drops)))


def infer_choosing(
    scores: np.ndarray, stretches: Stretches, threads: int, progress: Progress
) -> Choosing:
    """For assays that fall off towards the gaps."""
    some = stretches.thinned(_MOST_ROWS)
    scores, starts = scores[some.rows], np.append(np.flatnonzero(some.first), len(some.rows))
    assayed = np.isfinite(scores)

    def trials(task: int, part: Progress) -> list[np.ndarray]:
        rng = stream(0, task)
        part.advance(1)
        return [_trial(starts, float(assayed.mean()), rng) for _ in range(_PER_TASK)]

    tried = np.vstack(list(map_ordered(trials, range(_TRIALS // _PER_TASK), threads, progress)))
    leanings, found = np.arctanh(tried[:, 0].clip(-_STRONGEST, _STRONGEST)), tried[:, 1:]
    real = _statistics(stats.rankdata(scores[assayed]), assayed, starts)
    offsets = (found - real) / (found.std(axis=0) + 1e-9)
    distance = np.square(offsets).sum(axis=1)
    weights = np.maximum(1 - distance / np.quantile(distance, _LIKE), 0)
    design = np.column_stack([np.ones(len(offsets)), offsets])
    normal = np.einsum("ti,t,tj->ij", design, weights, design)
    normal += _RIDGE * np.diag(np.arange(len(normal)) > 0)
    slopes = np.linalg.solve(normal, np.einsum("ti,t->i", design, weights * leanings))
    scatter = np.average(np.square(leanings - design @ slopes), weights=weights)
    # It grows where no trial is like the real holes.
    leverage = np.linalg.inv(normal)[0, 0]
    return Choosing(float(slopes[0]), math.sqrt(scatter * (1 + leverage)))


def _trial(starts: np.ndarray, share: float, rng: np.random.Generator) -> np.ndarray:
    """The true leaning of one made-up campaign, and then its statistics."""

    def series(shortest: float, longest: float, abrupt: bool = False) -> np.ndarray:
        values, reach = rng.standard_normal(starts[-1]), shortest * (longest / shortest) ** draw()
        _persist(values, rng.random(len(values) * abrupt), starts, math.exp(-1 / reach))
        return values

    def averaged(values: np.ndarray, half: float) -> np.ndarray:
        return np.asarray(ndimage.uniform_filter1d(values, 2 * int(half) + 1))

    draw = rng.random
    # A nugget, veins, rock units with or without sharp contacts, and the level of the whole hole.
    parts = series(0.1, 0.1), series(1.5, 12), series(6, 90, draw() < 0.5), series(500, 500)
    variances = 0.02 + 0.5 * draw() ** 2, draw(), draw(), 0.6 * draw()
    grade = np.einsum("p,pr->r", np.sqrt(variances), parts)
    grade = (grade - grade.mean()) / grade.std()

    angle = math.pi / 2 * math.sqrt(draw())
    fleeting = draw() * (draw() < 0.5)
    error = math.sqrt(1 - fleeting) * series(0.2, 30, draw() < 0.5)
    error += math.sqrt(fleeting) * rng.standard_normal(len(grade))
    look = math.sin(angle) * averaged(grade, 5 * draw() ** 2)
    look += math.cos(angle) * averaged(error, 3 * draw())
    if draw() < 0.25:  # A tray or a batch at a time.
        batch = np.arange(len(look)) // int(3 * 5 ** draw())
        look = np.bincount(batch, look)[batch] + 1e-9 * batch
    # Shoulders and closing commute with the threshold, so that can come last and meet the share.
    shoulder, closing = int(5 * draw() ** 2), int(14 * max(2 * draw() - 1, 0))
    look = ndimage.maximum_filter1d(look, 2 * (shoulder + closing) + 1)
    look = ndimage.minimum_filter1d(look, 2 * closing + 1)
    gaps = min(max(round((1 - share) * len(look)), 1), len(look) - 1)
    assayed = np.ones(len(look), bool)
    assayed[np.argpartition(look, gaps)[:gaps]] = False

    leaning = -grade[~assayed].sum() / len(look) / _density(special.ndtri(gaps / len(look)))
    ranks = np.empty(len(look) - gaps)
    ranks[np.argsort(grade[assayed])] = np.arange(len(ranks)) + 1
    return np.append(leaning, _statistics(ranks, assayed, starts))


def _density(x: float) -> float:
    return math.exp(-x * x / 2) / math.sqrt(2 * math.pi)


def _statistics(ranks: np.ndarray, assayed: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """What can be seen of a campaign, given the ranks of its assays."""
    scores, sums = np.zeros(len(assayed)), np.zeros((_STATISTICS, 2))
    scores[assayed] = special.ndtri((ranks - 0.5) / len(ranks))
    _add_up(scores, assayed, starts, sums)
    # The first eight are counts of runs. Means of a few values are drawn towards zero.
    return np.append(np.sqrt(sums[:8, 1] / len(assayed)), sums[8:, 0] / (sums[8:, 1] + 3))


@kernel
def _persist(values: np.ndarray, uniform: np.ndarray, starts: np.ndarray, alike: float) -> None:
    """Give white noise this correlation from row to row: smoothly, or with ``uniform`` in steps."""
    fresh = math.sqrt(1 - alike * alike)
    for stretch in range(len(starts) - 1):
        for row in range(starts[stretch] + 1, starts[stretch + 1]):
            if not len(uniform):
                values[row] = alike * values[row - 1] + fresh * values[row]
            elif uniform[row] < alike:
                values[row] = values[row - 1]


@inlined
def _add(sums: np.ndarray, statistic: int, value: float) -> None:
    sums[statistic, 0] += value
    sums[statistic, 1] += 1


@kernel
def _add_up(scores: np.ndarray, assayed: np.ndarray, starts: np.ndarray, sums: np.ndarray) -> None:
    for stretch in range(len(starts) - 1):
        top, bottom = starts[stretch], starts[stretch + 1]
        start, count, total = top, 0, 0.0
        while start < bottom:
            end = start
            while end < bottom and assayed[end] == assayed[start]:
                end += 1
            size = int(end - start > 2) + int(end - start > 5) + int(end - start > 15)
            _add(sums, size + 4 * int(assayed[start]), 0.0)
            if assayed[start]:
                peak = -np.inf
                for row in range(start, end):
                    inward = min(
                        row - start if start > top else 9, end - 1 - row if end < bottom else 9
                    )
                    _add(sums, 8 + (min(inward, 3) if inward < 6 else 4), scores[row])
                    if not inward:
                        _add(sums, 13, scores[row] ** 2)
                    for place, lag in enumerate((1, 3, 8)):
                        if row + lag < end:
                            _add(sums, 14 + place, (scores[row] - scores[row + lag]) ** 2 / 2)
                    _add(sums, 16 + max(size, 1), scores[row])
                    peak, count, total = max(peak, scores[row]), count + 1, total + scores[row]
                _add(sums, 20, peak)
                _add(sums, 21, peak * peak)
            elif end - start > 2 * LONG_GAP:
                if start > top:
                    _add(sums, 22, scores[start - 1])
                if end < bottom:
                    _add(sums, 22, scores[end])
            start = end
        # Whether the holes that were assayed most are the richer ones.
        sums[23, 0] += total * count / (bottom - top)
        sums[23, 1] += count
