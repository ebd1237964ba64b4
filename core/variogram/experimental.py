"""Experimental variograms over regular lags and given directions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..covariance.model import VariogramModel
from ..errors import VariolithError
from ..intake import Column, Points, public
from ..progress import Progress
from ..runtime.jit import kernel
from ..runtime.parallel import map_ordered
from ..runtime.randomness import subset
from ..space.checking import checked_numbers
from ..space.holes import Holes
from ..space.reference_surface import ReferenceSurface
from ..space.search import SearchTree, in_space
from ..space.sites import diameter, metric_frame

_MOST_PAIRS = 4e8  # A few seconds. More would not change the curve.
_PAIRS_PER_TASK = 5e6  # Between looks at Cancel.
_ALL, _ALONG, _AROUND, _DOWNHOLE = range(4)


@dataclass(frozen=True)
class Curve:
    """An experimental variogram. Lags that have no pair are left out."""

    label: str
    direction: np.ndarray | None
    """A unit vector of (east, north, up), or rows of those that it pools; None for all."""
    distance: np.ndarray
    """The mean distance of each lag's pairs."""
    gamma: np.ndarray
    pairs: np.ndarray
    azimuth: float = math.nan
    dip: float = math.nan
    """As they were asked for."""

    def modelled(self, model: VariogramModel, distance: np.ndarray) -> np.ndarray:
        """A model along its direction, or the average over several."""
        angles = np.linspace(0, np.pi, 18, endpoint=False)
        around = np.column_stack([np.sin(angles), np.cos(angles), 0 * angles])
        directions = around if self.direction is None else np.atleast_2d(self.direction)
        return model.variogram(distance[:, np.newaxis, np.newaxis] * directions).mean(axis=1)


@dataclass(frozen=True)
class _Wanted:
    label: str
    pairs: int
    """Which ones: ``_ALL``, ``_ALONG``, ``_AROUND`` or ``_DOWNHOLE``."""
    direction: np.ndarray | None
    width: float
    azimuth: float = math.nan
    dip: float = math.nan


@public("variogram")
def experimental_variogram(
    points: Points,
    values: Column,
    lag: float = 0.0,
    lag_count: int = 15,
    azimuths: Sequence[float] = (),
    tolerance: float = 22.5,
    crs: str = "",
    threads: int = 0,
    progress: Progress | None = None,
    *,
    dips: Sequence[float] = (),
    downhole: bool = False,
    surface: ReferenceSurface | None = None,
) -> list[Curve]:
    """γ(h) = Σ (zᵢ − zⱼ)² / 2N, over the N pairs with (k − 1)·lag < h ≤ k·lag.

    3D points also get a vertical curve, with lags of its own. Where there are over 400 million
    pairs to look at, a random subset of samples is used.

    Parameters
    ----------
    points
        Rows of x, y and optionally z; or a DataFrame or GeoDataFrame.
    values
        A number for each point, or the name of a column.
    lag, lag_count
        The width and number of the lags. A width of 0 makes them reach a third of the samples'
        diagonal.
    azimuths, tolerance
        A curve for each, in degrees clockwise from north, from the pairs within so many degrees of
        it. By default, one for all directions.
    crs
        Of the points, unless they have their own. If it is geographic, lengths are in metres.
    threads
        How many to use; 0 means one for each core.
    progress
        Takes the progress and the log, and can cancel.
    dips
        In 3D, degrees below the horizontal at which to take each azimuth. With no azimuths, a dip
        pools them all.
    downhole
        Whether to add a curve from the pairs within one hole.
    surface
        In 3D, the ground or a horizon that the layers follow.

    Returns
    -------
    list of Curve
        Each has the mean distance, γ and the number of pairs of its lags.

    Examples
    --------
    >>> line = [(0, 0), (1, 0), (2, 0)]
    >>> experimental_variogram(line, [1, 2, 5], lag=1, lag_count=2)[0].gamma
    array([2.5, 8. ])
    """
    progress = progress or Progress()
    points, values = checked_numbers(points, values, progress)
    points = metric_frame(points, crs, progress, surface).place(points)
    if lag < 0 or lag_count < 1 or not 0 < tolerance <= 90:
        raise VariolithError("LAG, LAG_COUNT and TOLERANCE (up to 90°) must be positive.")
    lag = lag or diameter(points) / 3 / lag_count
    solid = points.shape[1] == 3 and bool(np.ptp(points[:, 2]))
    if len(dips) and not (solid and np.abs(dips).max() <= 90):
        raise VariolithError(
            "DIPS must lie between -90 and 90, and needs samples at different heights (Z_FIELD)."
        )
    wanted = _directions(azimuths, dips, lag)
    hole = np.zeros(len(points), np.int64)
    if solid:
        height = min(lag, np.ptp(points[:, 2]) / 2 / lag_count)
        wanted.append(_Wanted("vertical", _ALONG, np.array([0.0, 0.0, 1.0]), height, dip=90.0))
    if downhole:
        holes = Holes.among(points, SearchTree(points)) if solid else None
        if holes is None:
            raise VariolithError(
                "DOWNHOLE needs samples that follow each other down holes, in 3D, but these do "
                "not. Use the output of 'Drillhole samples', or give Z_FIELD."
            )
        # A little over the step, so that rounding does not split a lag between two bins.
        hole, step = holes.number, min(lag, 1.01 * holes.step)
        wanted.append(_Wanted("downhole", _DOWNHOLE, holes.tangents, step))

    # The slack keeps a pair that lies exactly on the cone's edge, as on a regular grid.
    cosine = math.cos(math.radians(tolerance)) - 1e-12
    sums = _sums(in_space(points), values, hole, wanted, cosine, lag_count, threads, progress)
    if not sums[:, :, 0].any():
        raise VariolithError(
            f"No two samples lie within {lag * lag_count:g} of each other in these directions. "
            "Increase LAG or LAG_COUNT."
        )
    curves = []
    for each, found in zip(wanted, sums):
        pairs, distance, squares = found[found[:, 0] > 0].T
        lags = distance / pairs, squares / pairs / 2, pairs.astype(np.int64)
        curves.append(Curve(each.label, each.direction, *lags, each.azimuth, each.dip))
    return curves


def _directions(azimuths: Sequence[float], dips: Sequence[float], lag: float) -> list[_Wanted]:
    def unit(azimuth: np.ndarray | float, dip: float) -> np.ndarray:
        turn, down = np.radians(azimuth), math.radians(dip)
        level = math.cos(down)
        return np.array([level * np.sin(turn), level * np.cos(turn), 0 * turn - math.sin(down)]).T

    if not len(dips):
        level = [_Wanted(f"{each:g}°", _ALONG, unit(each, 0), lag, each) for each in azimuths]
        return level or [_Wanted("all directions", _ALL, None, lag)]
    around = np.arange(0, 360, 10.0)
    return [
        _Wanted(f"{dip:g}° to {azimuth:g}°", _ALONG, unit(azimuth, dip), lag, azimuth, dip)
        for azimuth in azimuths
        for dip in dips
    ] or [_Wanted(f"dip {dip:g}°", _AROUND, unit(around, dip), lag, dip=dip) for dip in dips]


def _sums(
    points: np.ndarray,
    values: np.ndarray,
    hole: np.ndarray,
    wanted: list[_Wanted],
    cosine: float,
    lags: int,
    threads: int,
    progress: Progress,
) -> np.ndarray:
    """``[curve, lag]``: the count, the summed distance and the summed squared difference."""
    widths, kinds = np.array([each.width for each in wanted]), np.array([e.pairs for e in wanted])
    directions = np.array(
        [np.zeros(3) if e.direction is None else np.atleast_2d(e.direction)[0] for e in wanted]
    )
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
    points, values, hole = points[order], values[order], hole[order]

    def add(rows: np.ndarray, part: Progress) -> np.ndarray:
        sums = np.zeros((len(widths), lags, 3))
        _add_pairs(points, values, hole, rows, ends, kinds, directions, widths, cosine, sums)
        part.advance(1)
        return sums

    blocks = np.array_split(np.arange(len(points)), int(pairs / _PAIRS_PER_TASK) + 1)
    return np.asarray(sum(map_ordered(add, blocks, threads, progress)))


@kernel
def _add_pairs(
    points: np.ndarray,
    values: np.ndarray,
    hole: np.ndarray,
    rows: np.ndarray,
    ends: np.ndarray,
    kinds: np.ndarray,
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
                if kinds[curve] == _ALONG:
                    taken = abs(east * x + north * y + up * z) >= cosine * distance
                elif kinds[curve] == _AROUND:
                    taken = north * math.sqrt(x * x + y * y) + abs(up * z) >= cosine * distance
                else:
                    taken = kinds[curve] == _ALL or hole[i] == hole[j]
                if taken:
                    lag = math.ceil(distance / widths[curve]) - 1
                    if lag < sums.shape[1]:
                        sums[curve, lag, 0] += 1
                        sums[curve, lag, 1] += distance
                        sums[curve, lag, 2] += (values[j] - values[i]) ** 2
