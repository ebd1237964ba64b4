"""Collar, survey and interval tables as points in space."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ..classes import class_label, fold, label_of
from ..errors import VariolithError, listing
from ..geodesy import is_geographic, metres_per_degree
from ..memory import require_memory
from ..progress import Progress
from ..samples import first_of_each
from .desurvey import directions, offsets_along

_TOUCHING = 1e-6  # Depths this close are equal.


@dataclass(frozen=True)
class Surveys:
    holes: np.ndarray
    depths: np.ndarray
    azimuths: np.ndarray
    dips: np.ndarray


@dataclass(frozen=True)
class Intervals:
    """Stretches of hole, with the collar that each belongs to."""

    collar: np.ndarray
    """A row of the collar table."""
    start: np.ndarray
    end: np.ndarray


class Drillholes:
    """The paths of a set of holes."""

    def __init__(
        self,
        holes: np.ndarray,
        collars: np.ndarray,
        surveys: Surveys | None = None,
        planned: Surveys | None = None,
        down: int = 0,
        crs: str = "",
        progress: Progress | None = None,
    ) -> None:
        """``collars`` are rows of x, y, z. ``down`` is a downward dip's sign, or 0 to detect it.

        A hole with no survey follows ``planned``, or else is vertical.
        Under a geographic ``crs``, depths are in metres.
        """
        self._progress = progress or Progress()
        self._collars, self._in_degrees = np.asarray(collars, float), is_geographic(crs)
        self.names = np.array([label_of(each) for each in holes])
        self._exact: dict[str, int] = {}
        self._loose: dict[str, int] = {}
        for row, name in enumerate(self.names):
            for known, key in ((self._exact, name), (self._loose, fold(class_label(name)))):
                first = known.setdefault(key, row)
                if first < 0 or not np.array_equal(self._collars[first], self._collars[row], True):
                    known[key] = -2
        self._surveys: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        for each in filter(None, (planned, surveys)):
            self._surveys.update(self._read(each, down))

    def collars_of(self, holes: np.ndarray) -> np.ndarray:
        """Each name's row of the collar table: -1 if it has none, -2 if it has several.

        A name that is not found is tried again without its case and spacing.
        """
        names, inverse = np.unique([label_of(each) for each in holes], return_inverse=True)
        rows = [
            self._exact.get(n, self._loose.get(fold(class_label(n)), -1)) if n else -1
            for n in names
        ]
        return np.array(rows, int)[inverse]

    def check(
        self, holes: np.ndarray, start: np.ndarray, end: np.ndarray
    ) -> tuple[Intervals, np.ndarray]:
        """The usable intervals, and for every interval why it is not usable, or "".

        Of two that overlap, the one that starts higher stays, or else the earlier in the table.
        """
        collar = self.collars_of(holes)
        unplaced = ~np.isfinite(self._collars[np.maximum(collar, 0)]).all(axis=1)
        faults = {
            "no collar": collar == -1,
            "several collars": collar == -2,
            "collar without coordinates": unplaced,
            "missing depth": np.isnan(start + end),
            "reversed depths": end < start,
            "zero length": end == start,
            "negative depth": start < 0,
        }
        reasons = np.select(list(faults.values()), list(faults), "").astype(object)
        good = np.flatnonzero(reasons == "")
        hole, reached = -1, 0.0
        for row in good[np.lexsort((start[good], collar[good]))].tolist():
            if collar[row] == hole and start[row] < reached - _TOUCHING:
                reasons[row] = "overlap"
            else:
                hole, reached = collar[row], end[row]
        kept = reasons == ""
        if not kept.any():
            raise VariolithError(
                f"No interval is usable ({listing(np.unique(reasons))}). Check the hole and depth "
                f"fields; the collars are named like {listing(self.names, 3)}, and the intervals' "
                f"holes like {listing(dict.fromkeys(map(label_of, holes)), 3)}."
            )
        return Intervals(collar[kept], start[kept], end[kept]), reasons

    def midpoints(self, intervals: Intervals) -> np.ndarray:
        points, depths = self._collars[intervals.collar], (intervals.start + intervals.end) / 2
        vertical, unsurveyed = (np.zeros(1), np.array([[0.0, 0.0, -1.0]])), []
        for collar, rows in _by_collar(intervals.collar):
            self._progress.check()
            stations, tangents = self._surveys.get(collar, vertical)
            offsets = offsets_along(stations, tangents, depths[rows])
            if self._in_degrees:
                offsets[:, :2] /= metres_per_degree(self._collars[collar, 1])
            points[rows] += offsets
            unsurveyed += [self.names[collar]] * (collar not in self._surveys)
        if unsurveyed:
            self._progress.warn(
                f"{len(unsurveyed):,} holes have no survey and are taken as vertical: "
                f"{listing(unsurveyed)}."
            )
        return points

    def _read(self, surveys: Surveys, down: int) -> dict[int, tuple[np.ndarray, np.ndarray]]:
        collar, dips = self.collars_of(surveys.holes), surveys.dips
        azimuths = np.where(np.isnan(surveys.azimuths) & (np.abs(dips) == 90), 0, surveys.azimuths)
        good = (collar >= 0) & (surveys.depths >= 0) & np.isfinite(azimuths) & (np.abs(dips) <= 90)
        if not good.all():
            self._progress.warn(
                f"Skipped {(~good).sum():,} surveys with no collar, a missing or negative depth, "
                "no azimuth, or a dip beyond ±90°."
            )
        if not down:
            down = 1 if np.sign(dips[good]).sum() >= 0 else -1
            self._progress.info(
                f"Most dips are {'positive' if down > 0 else 'negative'}, so that is down."
            )
        rows, paths = np.flatnonzero(good), {}
        for hole, members in _by_collar(collar[rows]):
            depths, first = np.unique(surveys.depths[rows[members]], return_index=True)
            chosen = rows[members][first]
            paths[hole] = depths, directions(azimuths[chosen], down * dips[chosen])
        repeated = len(rows) - sum(len(depths) for depths, _ in paths.values())
        if repeated:
            self._progress.warn(f"Skipped {repeated:,} surveys that repeat a depth in their hole.")
        return paths


def composite(
    intervals: Intervals, columns: Mapping[str, np.ndarray], length: float, coverage: float = 0.5
) -> tuple[Intervals, dict[str, np.ndarray]]:
    """Cut each hole at multiples of ``length``, and combine the intervals within each piece.

    A column of numbers takes the length-weighted mean of what was measured. It stays NaN if that
    is less than ``coverage`` of the logged length, so a gap never counts as zero. Any other column
    takes the label that covers most. A composite spans only what was logged.
    """
    first = np.floor(intervals.start / length + 1e-9)
    pieces = np.maximum(np.ceil(intervals.end / length - 1e-9) - first, 1)
    require_memory(
        pieces.sum() * (100 + 16 * len(columns)), "Compositing", "Increase COMPOSITE_LENGTH."
    )
    counts = pieces.astype(np.int64)
    source = np.repeat(np.arange(len(counts)), counts)
    number = first[source] + np.arange(len(source)) - np.repeat(np.cumsum(counts) - counts, counts)
    top = np.maximum(number * length, intervals.start[source])
    bottom = np.minimum((number + 1) * length, intervals.end[source])
    keys = intervals.collar[source] * (number.max() + 1) + number
    _, leader, group = np.unique(keys, return_index=True, return_inverse=True)
    start, end = np.full(len(leader), np.inf), np.zeros(len(leader))
    np.minimum.at(start, group, top)
    np.maximum.at(end, group, bottom)

    thickness, combined = bottom - top, {}
    for name, column in columns.items():
        values = column[source]
        if column.dtype.kind == "f":
            measured = np.bincount(group, thickness * np.isfinite(values))
            enough = (measured > 0) & (
                measured >= (coverage - 1e-9) * np.bincount(group, thickness)
            )
            sums = np.bincount(group, thickness * np.nan_to_num(values))
            combined[name] = sums / np.where(enough, measured, np.nan)
        else:
            combined[name] = _longest(values, group, thickness)
    return Intervals(intervals.collar[source][leader], start, end), combined


def _longest(labels: np.ndarray, group: np.ndarray, thickness: np.ndarray) -> np.ndarray:
    texts, codes = np.unique([label_of(each) for each in labels], return_inverse=True)
    _, example, pair = np.unique(group * len(texts) + codes, return_index=True, return_inverse=True)
    covered = np.bincount(pair, thickness) * (texts[codes[example]] != "")
    return labels[example[first_of_each(group[example], -covered)]]


def _by_collar(collar: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    order = np.argsort(collar, kind="stable")
    holes, starts = np.unique(collar[order], return_index=True)
    return zip(holes.tolist(), np.split(order, starts[1:]))
