"""The paths of drillholes, from their collars and surveys."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..classes import class_label, fold, label_of
from ..errors import VariolithError, listing
from ..intake.arguments import coordinates, crs_of
from ..progress import Progress
from ..tables.columns import as_column, as_numbers
from .checks import check_collars, check_directions
from .desurvey import directions, offsets_along
from .intervals import TOUCHING, Intervals
from .units import map_units_per_length

_TRACE_STEPS = 40  # Enough for a curved hole to look smooth.
_VERTICAL = np.zeros(1), np.array([[0.0, 0.0, -1.0]])


@dataclass(frozen=True)
class Surveys:
    """The stations of all holes: a name, a depth, and an azimuth and dip in degrees for each."""

    holes: np.ndarray
    depths: np.ndarray
    azimuths: np.ndarray
    dips: np.ndarray
    from_vertical: bool = False
    """Whether the angles are inclinations, with 0 straight down and 90 level."""

    def __post_init__(self) -> None:
        angles = {name: as_numbers(getattr(self, name)) for name in ("depths", "azimuths", "dips")}
        vars(self).update(angles, holes=as_column(self.holes))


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
        *,
        depths: np.ndarray | None = None,
        depth_unit: float = 1.0,
    ) -> None:
        """``collars`` are rows of x, y, z. ``down`` is a downward dip's sign, or 0 to detect it.

        A hole with no survey follows ``planned``, or else is vertical.
        ``depths`` are the holes' final ones, NaN where unknown. ``depth_unit`` is the length of one
        unit of depth in the collars' unit, which under a geographic ``crs`` is the metre.
        """
        self._progress = progress or Progress()
        crs = crs or crs_of(collars)
        self._collars = coordinates(collars, crs, "collars")
        self.names = np.array([label_of(each) for each in holes])
        self._exact: dict[str, int] = {}
        self._loose: dict[str, int] = {}
        for row, name in enumerate(self.names):
            for known, key in ((self._exact, name), (self._loose, fold(class_label(name)))):
                first = known.setdefault(key, row)
                if first < 0 or not np.array_equal(self._collars[first], self._collars[row], True):
                    known[key] = -2
        self.usable = (self.collars_of(self.names) == np.arange(len(self.names))) & np.isfinite(
            self._collars
        ).all(axis=1)
        """Flags for the collars that have a place, and a name that leads to them."""
        given = np.full(len(self.names), np.nan) if depths is None else as_numbers(depths)
        self.depths = np.where(self.usable & (given > 0), given, np.nan)
        self._scales = np.full(self._collars.shape, depth_unit)
        if self.usable.any():
            placed = self._collars[self.usable]
            check_collars(self.names[self.usable], placed, crs, self._progress)
            self._scales[self.usable, :2] *= map_units_per_length(placed, crs, self._progress)
        self._surveys: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        for each in filter(None, (planned, surveys)):
            self._surveys.update(self._read(each, down))
        paths = {self.names[collar]: path[1] for collar, path in self._surveys.items()}
        check_directions(paths, self._progress)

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
        self,
        holes: np.ndarray,
        start: np.ndarray,
        end: np.ndarray,
        blank: np.ndarray | None = None,
        trim: bool = False,
    ) -> tuple[Intervals, np.ndarray]:
        """The usable intervals, and for every interval why it is not usable, or "".

        Of two that overlap, the one that starts higher stays, or else the earlier in the table. But
        a ``blank`` row gives way to any other. With ``trim``, the lower keeps what it has alone.
        """
        collar, start, end = self.collars_of(holes), as_numbers(start).copy(), as_numbers(end)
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
        every = Intervals(collar, start, end)
        blank = np.zeros(len(collar), bool) if blank is None else blank
        _settle_overlaps(every, reasons, ~blank, trim)
        yielding = np.flatnonzero((reasons == "") & blank)
        others = every.take((reasons == "") & ~blank)
        reasons[yielding[others.overlapping(every.take(yielding))]] = "overlap"
        _settle_overlaps(every, reasons, blank, trim)
        kept = reasons == ""
        if not kept.any():
            raise VariolithError(
                f"No interval is usable ({listing(np.unique(reasons))}). Check the hole and depth "
                f"fields; the collars are named like {listing(self.names, 3)}, and the intervals' "
                f"holes like {listing(dict.fromkeys(map(label_of, holes)), 3)}."
            )
        return every.take(kept), reasons

    def midpoints(self, intervals: Intervals) -> np.ndarray:
        points, unsurveyed = np.empty((len(intervals), 3)), []
        for collar, rows in _by_collar(intervals.collar):
            points[rows] = self._along(collar, (intervals.start[rows] + intervals.end[rows]) / 2)
            unsurveyed += [self.names[collar]] * (collar not in self._surveys)
        if unsurveyed:
            self._progress.warn(
                f"{len(unsurveyed):,} holes have no survey and are taken as vertical: "
                f"{listing(unsurveyed)}."
            )
        return points

    def angles(self, intervals: Intervals) -> np.ndarray:
        """Rows of the azimuth, and the dip below the horizontal, at each interval's middle."""
        steps, middles = np.empty((len(intervals), 3)), (intervals.start + intervals.end) / 2
        for collar, rows in _by_collar(intervals.collar):
            steps[rows] = self.offsets(collar, middles[rows] + 0.01)
            steps[rows] -= self.offsets(collar, middles[rows])
        east, north, up = steps.round(9).T
        angles = np.degrees([np.arctan2(east, north), np.arctan2(-up, np.hypot(east, north))])
        return np.column_stack([angles[0].round(2) % 360, angles[1].round(2)])

    def traces(self, depths: np.ndarray) -> Iterator[tuple[str, float, np.ndarray]]:
        """Each hole's name, depth and line. Where ``depths`` has 0, it ends at its last survey."""
        for collar in np.flatnonzero(self.usable).tolist():
            stations = self._surveys.get(collar, _VERTICAL)[0]
            depth = float(depths[collar] or stations[-1])
            steps = np.linspace(0, depth, _TRACE_STEPS + 1 if len(stations) > 1 else 2)
            along = np.union1d(steps, stations[stations < depth]) if depth else np.zeros(2)
            yield self.names[collar], depth, self._along(collar, along)

    @property
    def collars_in_depth_units(self) -> np.ndarray:
        return np.asarray(self._collars / np.median(self._scales[self.usable], axis=0))

    def first_survey(self, collar: int) -> float:
        """Its depth, or NaN if the hole has none."""
        return float(self._surveys[collar][0][0]) if collar in self._surveys else np.nan

    def offsets(self, collar: int, depths: np.ndarray) -> np.ndarray:
        """From the collar, in the unit of depth."""
        self._progress.check()
        stations, tangents = self._surveys.get(collar, _VERTICAL)
        return offsets_along(stations, tangents, depths)

    def _along(self, collar: int, depths: np.ndarray) -> np.ndarray:
        return self._collars[collar] + self.offsets(collar, depths) * self._scales[collar]

    def _read(self, surveys: Surveys, down: int) -> dict[int, tuple[np.ndarray, np.ndarray]]:
        collar, dips = self.collars_of(surveys.holes), surveys.dips
        if surveys.from_vertical:
            dips, down = 90 - dips, 1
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


def _settle_overlaps(every: Intervals, reasons: np.ndarray, among: np.ndarray, trim: bool) -> None:
    """Mark the rows that overlap a higher one; with ``trim``, move their start if that helps."""
    good = np.flatnonzero((reasons == "") & among)
    hole, reached = -1, 0.0
    for row in good[every.take(good).downhole()].tolist():
        if every.collar[row] == hole and every.start[row] < reached - TOUCHING:
            if not trim or every.end[row] < reached + TOUCHING:
                reasons[row] = "overlap"
                continue
            every.start[row] = reached
        hole, reached = every.collar[row], every.end[row]


def _by_collar(collar: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    order = np.argsort(collar, kind="stable")
    holes, starts = np.unique(collar[order], return_index=True)
    return zip(holes.tolist(), np.split(order, starts[1:]))
