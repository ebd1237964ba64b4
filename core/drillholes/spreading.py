"""Intervals as strings of points, so that each holds along its whole length."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..grid import Grid
from ..progress import Progress
from ..space.geodesy import is_geographic, metres_per_degree
from ..space.search import Neighbourhood, SearchTree
from .intervals import Intervals, numbered

_MOST_PIECES = 200_000  # Bounds the time of the fit and of the search.
_PER_BED, _PER_HOLE = 3, 20  # The fewest points in a thin bed, and in a usual hole.
_FEWEST_BEDS = 3  # With fewer, a class has no typical thickness.
_FEW_INTERVALS = 8  # In a hole. Values on so few, of uneven lengths, are those of beds.
# Map units to a unit of depth: feet in a metric CRS, the reverse, and some room for Mercator.
_LEAST_SCALE, _GREATEST_SCALE = 0.25, 4.0
_SMALL_UNITS = (0.001, 0.01, 0.0254)  # Millimetres, centimetres and inches.


@dataclass(frozen=True)
class LoggedHoles:
    """Intervals whose middles are known places. A hole follows a cubic curve through those."""

    intervals: Intervals
    middles: np.ndarray
    tangents: np.ndarray
    """At each middle: how x, y and z change with depth."""
    metres: np.ndarray
    """The length of a unit of each coordinate, which is 1 but for degrees."""

    @classmethod
    def of(
        cls,
        intervals: Intervals,
        middles: np.ndarray,
        directions: np.ndarray,
        crs: str,
        progress: Progress,
    ) -> LoggedHoles | None:
        """None unless the points really lie at those depths of their holes.

        ``directions`` are unit vectors down the hole, with NaN where they are not known.
        """
        metres = np.ones(3)
        if is_geographic(crs):
            metres[:2] = metres_per_degree(float(np.median(middles[:, 1])))
        first, station = _stations(intervals)
        depths, places = (intervals.start + intervals.end)[first] / 2, middles[first] * metres
        joined = np.flatnonzero(np.diff(intervals.collar[first]) == 0)
        if not len(joined):
            return None
        slopes = np.diff(places, axis=0)[joined] / np.diff(depths)[joined, np.newaxis]
        scale = float(np.median(np.linalg.norm(slopes, axis=1)))
        if not scale:
            progress.warn(
                "The rows have depths, but those of a hole all lie at one point. To place them "
                "down their holes, run 'Drillhole samples' first."
            )
        if not (
            _LEAST_SCALE < scale < _GREATEST_SCALE or np.isclose(scale, _SMALL_UNITS, 0.02).any()
        ):
            return None
        tangents = directions[first] * scale
        if (unknown := np.isnan(tangents).any(axis=1)).any():
            tangents[unknown] = _guessed(places, joined, slopes, unknown, progress)[unknown]
        return cls(intervals, middles, tangents[station] / metres, metres)

    def usual_step(self, rows: np.ndarray, values: np.ndarray, classes: bool) -> float:
        """The spacing of points for these rows, which have these values.

        Assays and composites keep one point each, and only the unusually long ones get more. Logs
        get several in a thin bed, so that their contacts stay in place.
        """
        own = self.intervals.take(rows)
        lengths, hole = own.lengths, np.unique(own.collar, return_inverse=True)[1]
        step = float(np.median(lengths))
        few = np.median(np.bincount(hole[_stations(own)[0]])) < _FEW_INTERVALS
        if classes or (few and np.mean(np.isclose(lengths, step, 0.05)) <= 0.5):
            thin = _thin_bed(own, values) / _PER_BED
            step = min(step, thin, float(np.median(np.bincount(hole, lengths))) / _PER_HOLE)
        return self._affordable(step, rows)

    def step_for_cells(self, rows: np.ndarray, grid: Grid) -> float:
        """A spacing that leaves a point in nearly every cell that a hole passes through."""
        sizes = np.array([grid.dx, grid.dy, grid.dz])
        sizes[:2] *= metres_per_degree(grid.north) if is_geographic(grid.crs) else 1
        crossed = np.abs(self.tangents[rows] * self.metres / sizes).sum(axis=1)
        return self._affordable(0.5 / float(np.quantile(crossed, 0.9)), rows)

    def spread(self, rows: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Points about ``step`` apart; for each, its place in ``rows`` and its share of it."""
        own = self.intervals.take(rows)
        counts = np.maximum(np.round(own.lengths / step), 1).astype(np.int64)
        source, place = numbered(counts)
        points, cut = self.middles[rows[source]], np.flatnonzero(counts[source] > 1)
        depths = own.start[source] + (place + 0.5) * (own.lengths / counts)[source]
        points[cut] = self._at(rows[source[cut]], depths[cut])
        return points, source, 1 / counts[source]

    def _affordable(self, step: float, rows: np.ndarray) -> float:
        total = self.intervals.lengths[rows].sum()
        return float(max(step, total / max(_MOST_PIECES, 2 * len(rows))))

    def _at(self, rows: np.ndarray, depths: np.ndarray) -> np.ndarray:
        """Hermite's curve from a row's middle to the next one that way; beyond the last, a line."""
        first, station = _stations(self.intervals)
        middle = (self.intervals.start + self.intervals.end) / 2
        gone = depths - middle[rows]
        other = first[np.clip(station[rows] + np.where(gone < 0, -1, 1), 0, len(first) - 1)]
        span = middle[other] - middle[rows]
        curved = (self.intervals.collar[other] == self.intervals.collar[rows]) & (span != 0)
        span = np.where(curved, span, 1)[:, np.newaxis]
        t = np.clip(gone[:, np.newaxis] / span, 0, 1) * curved[:, np.newaxis]
        here, there = self.tangents[rows] * span, self.tangents[other] * span
        missed = self.middles[other] - self.middles[rows] - here
        bend = t * t * ((3 - 2 * t) * missed + (t - 1) * (there - here))
        return np.asarray(self.middles[rows] + gone[:, np.newaxis] * self.tangents[rows] + bend)


def _thin_bed(intervals: Intervals, values: np.ndarray) -> float:
    """The lower quartile of the beds' lengths, or the median of a class that is thinner still."""
    run = intervals.runs(values)
    lengths, labels = (
        np.bincount(run, intervals.lengths),
        values[np.unique(run, return_index=True)[1]],
    )
    kinds, counts = np.unique(labels, return_counts=True)
    common = kinds[counts >= max(_FEWEST_BEDS, len(labels) / 100)]
    medians = (np.median(lengths[labels == kind]) for kind in common)
    return float(np.min([np.quantile(lengths, 0.25), *medians]))


def _stations(intervals: Intervals) -> tuple[np.ndarray, np.ndarray]:
    """One row for each middle, by hole and depth, and each row's place among those. Scenarios
    repeat the same middles."""
    keys = intervals.collar + 1j * (intervals.start + intervals.end)
    return np.unique(keys, return_index=True, return_inverse=True)[1:]


def _guessed(
    places: np.ndarray,
    joined: np.ndarray,
    slopes: np.ndarray,
    wanted: np.ndarray,
    progress: Progress,
) -> np.ndarray:
    """Tangents from the middles on either side, or else those of the nearest other hole."""
    sums, counts = np.zeros(places.shape), np.zeros(len(places))
    for side in (joined, joined + 1):
        sums[side] += slopes
        counts[side] += 1
    known, alone = np.flatnonzero(counts), np.flatnonzero(counts == 0)
    tangents = sums / np.maximum(counts, 1)[:, np.newaxis]
    if wanted[alone].any():
        nearest = SearchTree(places[known]).nearest(places[alone], Neighbourhood(1))[:, 0]
        tangents[alone] = tangents[known[nearest]]
        progress.warn(
            f"{wanted[alone].sum():,} holes have one interval and no direction, and are taken to "
            "be parallel to their nearest neighbours. 'Drillhole samples' records the direction."
        )
    return tangents
