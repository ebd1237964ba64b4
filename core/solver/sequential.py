"""Sequential simulation along a path whose kriging weights all realizations share."""

from __future__ import annotations

import math

import numpy as np

from ..progress import Progress
from ..runtime.jit import inlined, kernel
from ..runtime.parallel import map_ordered
from ..space.search import Neighbourhood
from .engine import Kriging, Weights
from .packing import Model


def path_weights(
    points: np.ndarray,
    first: int,
    model: Model,
    neighbourhood: Neighbourhood,
    threads: int,
    progress: Progress,
) -> Weights:
    """Simple kriging of each point from number ``first`` on, from the points before it.

    The weights do not depend on one another. So they are solved place by place, and not along the
    path, whose leaps would find nothing in the processor's cache.
    """
    engine = Kriging(points, model, neighbourhood, ordinary=False, sequential=True)
    count, width = len(points) - first, neighbourhood.width(len(points))
    whole = Weights(
        np.empty((count, width), np.int32), np.empty((count, width), np.float32), np.empty(count)
    )

    def solve(steps: np.ndarray, part: Progress) -> None:
        for array, piece in zip(whole, engine.weights(points[steps], before=steps)):
            array[steps - first] = piece
        part.advance(1)

    order = engine.spatial_order[engine.spatial_order >= first]
    blocks = [order[start : start + engine.block] for start in range(0, count, engine.block)]
    list(map_ordered(solve, blocks, threads, progress))
    return whole


@kernel
def propagate(neighbours: np.ndarray, weights: np.ndarray, values: np.ndarray, first: int) -> None:
    """Add to each row of ``[point, realization]`` values, from ``first`` on, its kriged mean.

    Those rows come in holding their own random part.
    """
    for step in range(len(neighbours)):
        mine = values[first + step]
        for k in range(neighbours.shape[1]):
            if neighbours[step, k] >= 0:
                theirs, weight = values[neighbours[step, k]], weights[step, k]
                for realization in range(len(mine)):
                    mine[realization] += weight * theirs[realization]


@inlined
def _upper_tail(x: float) -> float:
    return 0.5 * math.erfc(x / math.sqrt(2.0))


@inlined
def _upper_quantile(share: float) -> float:
    """The x with that share of a standard normal above it: a rational guess, then Halley's step."""
    small = max(min(share, 1 - share), 1e-300)
    t = math.sqrt(-2 * math.log(small))
    x = t - (2.515517 + t * (0.802853 + t * 0.010328)) / (
        1 + t * (1.432788 + t * (0.189269 + t * 0.001308))
    )
    step = (_upper_tail(x) - small) * math.sqrt(2 * math.pi) * math.exp(x * x / 2)
    x += step / (1 - x * step / 2)
    return x if share < 0.5 else -x


@inlined
def truncated(mean: float, deviation: float, low: float, high: float, noise: float) -> float:
    """A normal draw held to one side of a bound; ``noise`` is a standard normal number."""
    if low == -np.inf and high == np.inf:
        return mean + deviation * noise
    sign = 1.0 if high == np.inf else -1.0
    start = sign * ((low if high == np.inf else high) - mean) / deviation
    if start > 30:
        return mean + sign * deviation * (start - math.log(_upper_tail(noise)) / start)
    return mean + sign * deviation * max(
        _upper_quantile(_upper_tail(start) * _upper_tail(noise)), start
    )


@kernel
def propagate_bounded(
    neighbours: np.ndarray,
    weights: np.ndarray,
    values: np.ndarray,
    first: int,
    deviations: np.ndarray,
    bounds: np.ndarray,
    noise: np.ndarray,
) -> None:
    """As ``propagate``, but rows hold a part of their mean, and are drawn within their bounds."""
    for step in range(len(neighbours)):
        propagate(neighbours[step : step + 1], weights[step : step + 1], values, first + step)
        mine, low, high = values[first + step], bounds[step, 0], bounds[step, 1]
        for each in range(len(mine)):
            mine[each] = truncated(mine[each], deviations[step], low, high, noise[step, each])
