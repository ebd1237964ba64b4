"""Experimental variograms over regular lags and given directions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import VariolithError
from ..progress import Progress
from ..runtime.jit import kernel
from ..runtime.parallel import map_ordered
from ..runtime.randomness import subset
from ..space.checking import checked_numbers
from ..space.search import in_space
from ..space.sites import diameter, metric_frame

_MOST_PAIRS = 4e8
_PAIRS_PER_TASK = 5e6


@dataclass(frozen=True)
class Curve:
    """An experimental variogram. Lags that have no pair are left out."""

    label: str
    direction: np.ndarray | None
    """A unit vector of (east, north, up); None for all directions together."""
    distance: np.ndarray
    """The mean distance of each lag's pairs."""
    gamma: np.ndarray
    pairs: np.ndarray


def experimental_variogram(
    points: np.ndarray,
    values: np.ndarray,
    lag: float = 0.0,
    lag_count: int = 15,
    azimuths: Sequence[float] = (),
    tolerance: float = 22.5,
    crs: str = "",
    threads: int = 0,
    progress: Progress | None = None,
) -> list[Curve]:
    """γ(h) = Σ (zᵢ − zⱼ)² / 2N, over the N pairs with (k − 1)·lag < h ≤ k·lag.

    There is a curve for each azimuth (degrees clockwise from north), from the pairs within
    ``tolerance`` degrees of it, or else one for all directions. 3D points also get a vertical
    curve, with lags of its own. A ``lag`` of 0 makes the lags reach a third of the samples'
    diagonal. Where there are over 400 million pairs to look at, a random subset of samples is used.
    """
    progress = progress or Progress()
    points, values = checked_numbers(points, values, progress)
    points = metric_frame(points, crs, progress).place(points)
    if lag < 0 or lag_count < 1 or not 0 < tolerance <= 90:
        raise VariolithError("LAG, LAG_COUNT and TOLERANCE (up to 90°) must be positive.")
    lag = lag or diameter(points) / 3 / lag_count
    wanted: list[tuple[str, np.ndarray | None, float]] = [
        (f"{azimuth:g}°", np.array([math.sin(angle), math.cos(angle), 0.0]), lag)
        for azimuth, angle in zip(azimuths, map(math.radians, azimuths))
    ] or [("all directions", None, lag)]
    if points.shape[1] == 3 and np.ptp(points[:, 2]):
        height = np.ptp(points[:, 2]) / 2 / lag_count
        wanted.append(("vertical", np.array([0.0, 0.0, 1.0]), min(lag, height)))

    labels, directions, widths = zip(*wanted)
    vectors = np.array([np.zeros(3) if each is None else each for each in directions])
    # The slack keeps a pair that lies exactly on the cone's edge, as on a regular grid.
    cosine = math.cos(math.radians(tolerance)) - 1e-12
    sums = _sums(in_space(points), values, vectors, np.array(widths), cosine, lag_count, threads,
                 progress)  # fmt: skip
    if not sums[:, :, 0].any():
        raise VariolithError(
            f"No two samples lie within {lag * lag_count:g} of each other in these directions. "
            "Increase LAG or LAG_COUNT."
        )
    curves = []
    for label, direction, found in zip(labels, directions, sums):
        pairs, distance, squares = found[found[:, 0] > 0].T
        curves.append(
            Curve(label, direction, distance / pairs, squares / pairs / 2, pairs.astype(np.int64))
        )
    return curves


def _sums(
    points: np.ndarray,
    values: np.ndarray,
    directions: np.ndarray,
    widths: np.ndarray,
    cosine: float,
    lags: int,
    threads: int,
    progress: Progress,
) -> np.ndarray:
    """``[curve, lag]``: the count, the summed distance and the summed squared difference."""
    axis = np.ptp(points, axis=0).argmax()

    def in_reach(chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        order = chosen[np.argsort(points[chosen, axis], kind="stable")]
        along = points[order, axis]
        ends = np.searchsorted(along, along + widths.max() * lags * (1 + 1e-9), "right")
        return order, ends, float((ends - np.arange(len(ends))).sum())

    order, ends, pairs = in_reach(np.arange(len(points)))
    if pairs > _MOST_PAIRS:
        kept = int(len(points) * math.sqrt(_MOST_PAIRS / pairs))
        progress.info(f"The experimental variogram uses {kept:,} random samples.")
        order, ends, pairs = in_reach(subset(len(points), kept))
    points, values = points[order], values[order]

    def add(rows: np.ndarray, part: Progress) -> np.ndarray:
        sums = np.zeros((len(widths), lags, 3))
        _add_pairs(points, values, rows, ends, directions, widths, cosine, sums)
        part.advance(1)
        return sums

    blocks = np.array_split(np.arange(len(points)), int(pairs / _PAIRS_PER_TASK) + 1)
    return np.asarray(sum(map_ordered(add, blocks, threads, progress)))


@kernel
def _add_pairs(
    points: np.ndarray,
    values: np.ndarray,
    rows: np.ndarray,
    ends: np.ndarray,
    directions: np.ndarray,
    widths: np.ndarray,
    cosine: float,
    sums: np.ndarray,
) -> None:
    reach = 0.0
    for width in widths:
        reach = max(reach, width * sums.shape[1])
    for i in rows:
        for j in range(i + 1, ends[i]):
            x, y = points[j, 0] - points[i, 0], points[j, 1] - points[i, 1]
            z = points[j, 2] - points[i, 2]
            distance = math.sqrt(x * x + y * y + z * z)
            if distance == 0 or distance > reach:
                continue
            for curve in range(len(widths)):
                east, north, up = directions[curve, 0], directions[curve, 1], directions[curve, 2]
                anywhere = east == 0 and north == 0 and up == 0
                if anywhere or abs(east * x + north * y + up * z) >= cosine * distance:
                    lag = math.ceil(distance / widths[curve]) - 1
                    if lag < sums.shape[1]:
                        sums[curve, lag, 0] += 1
                        sums[curve, lag, 1] += distance
                        sums[curve, lag, 2] += (values[j] - values[i]) ** 2
