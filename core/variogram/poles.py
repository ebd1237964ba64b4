"""The planes along which one hole looks like the next: a first, coarse search of all attitudes."""

from __future__ import annotations

import functools
import math

import numpy as np

from ..runtime.jit import kernel
from ..runtime.randomness import subset
from ..space.holes import Holes

_BINS = 56  # Across an equal-area net of the upper hemisphere, which makes them about 3° wide.
_MOST_PARTNERS = 10_000  # Samples that each target is compared with, which bounds the time.
_REACH = 4.0  # In hole spacings.
_APART = math.cos(math.radians(15))


def likely_poles(
    holes: Holes,
    values: np.ndarray,
    anchors: np.ndarray,
    weights: np.ndarray,
    count: int,
    within: np.ndarray | None,
) -> list[np.ndarray]:
    """The poles of the planes in which the ``anchors`` covary most with samples of other holes.

    Pairs are binned by direction, and a plane takes the bins along its great circle. So a thin
    body shows even though only a few degrees of attitude would join its intercepts. Given a
    direction ``within`` the planes, no others are tried.
    """
    partners = subset(len(values), _MOST_PARTNERS)
    centred, sums = np.ascontiguousarray(values - values.mean(axis=0)), np.zeros((2, _BINS**2))
    _add_products(
        holes.points - holes.points[0], holes.number, centred, anchors, weights, partners,
        holes.spacing, sums,
    )  # fmt: skip
    inside, directions, circles = _net()
    products, pairs = np.einsum("sb,pb->sp", sums[:, inside].astype(np.float32), circles)
    # A plane with few pairs is drawn towards no covariance.
    score, found = products / (pairs + 0.2 * pairs.mean() + 1e-30), []
    if within is not None:
        score[np.abs(directions @ within) > 2 / _BINS] = -np.inf
    for _ in range(count):
        found.append(directions[score.argmax()])
        score = np.where(np.abs(directions @ found[-1]) > _APART, -np.inf, score)
    return found


@functools.cache
def _net() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Which bins are on the net, their directions, and ``[pole, bin]`` weights of great circles."""
    x, y = ((np.indices((_BINS, _BINS)).reshape(2, -1) + 0.5) / _BINS * 2 - 1)[::-1]
    inside = np.hypot(x, y) < 1 + 1.5 / _BINS
    x, y = x[inside], y[inside]
    up = 1 - x * x - y * y
    directions = np.column_stack([x * np.sqrt(1 + up), y * np.sqrt(1 + up), up])
    single = directions.astype(np.float32)
    circles = np.maximum(1 - np.abs(single @ single.T) * np.float32(_BINS / 4), 0)
    return inside, directions, circles.astype(np.float16)


@kernel
def _add_products(
    points: np.ndarray,
    hole: np.ndarray,
    values: np.ndarray,
    anchors: np.ndarray,
    weights: np.ndarray,
    partners: np.ndarray,
    spacing: float,
    sums: np.ndarray,
) -> None:
    for at, i in enumerate(anchors):
        for j in partners:
            x, y = points[j, 0] - points[i, 0], points[j, 1] - points[i, 1]
            z = points[j, 2] - points[i, 2]
            squared = x * x + y * y + z * z
            if squared > (_REACH * spacing) ** 2 or hole[i] == hole[j]:
                continue
            distance = math.sqrt(squared)
            scale = math.copysign(1.0, z) / math.sqrt(distance * (distance + abs(z)))
            column = min(int((x * scale + 1) * _BINS / 2), _BINS - 1)
            place = min(int((y * scale + 1) * _BINS / 2), _BINS - 1) * _BINS + column
            weight, product = weights[at] / (squared + spacing**2), 0.0
            for k in range(values.shape[1]):
                product += values[i, k] * values[j, k]
            sums[0, place] += weight * product
            sums[1, place] += weight
