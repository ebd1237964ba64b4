"""The paths of drillholes, from their collars and surveys."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..classes import class_label, fold, label_of
from ..errors import VariolithError, listing
from ..intake.arguments import coordinates, crs_of
from ..progress import Progress
from ..space.geodesy import metres_per_unit
from ..tables.columns import as_numbers
from . import surveys as stations
from .checks import check_collars
from .desurvey import offsets_along
from .findings import Finding, note
from .intervals import Intervals, by_collar
from .overlaps import settle_overlaps
from .surveys import Stations
from .surveys import Surveys as Surveys
from .units import map_units_per_length

_TRACE_STEPS = 40  # Enough for a curved hole to look smooth.
_VERTICAL = Stations(np.zeros(1), np.array([[0.0, 0.0, -1.0]]))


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

        ``planned`` is a hole's direction at its collar. Without that or a survey, it is vertical.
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
        self._metres = depth_unit * np.nan_to_num(metres_per_unit(crs), nan=1.0)
        found: list[Finding] = []
        if self.usable.any():
            placed = self._collars[self.usable]
            found += check_collars(self.names[self.usable], placed, crs)
            self._scales[self.usable, :2] *= map_units_per_length(placed, crs, self._progress)
        self._surveys: dict[int, Stations] = {}
        self._as_given: dict[int, Stations] = {}
        for each in filter(None, (planned, surveys)):
            found += self._add(each, down)
        if self.usable.any():
            found += stations.check_directions(
                self._as_given, self.names, self.collars_in_depth_units
            )
        self.findings = note(found, self._progress)
        """What looks wrong in the collars and the surveys."""

    def _add(self, surveys: Surveys, down: int) -> list[Finding]:
        collars = self.collars_of(surveys.holes)
        paths, found = stations.stations_of(surveys, collars, self.names, down, self._progress)
        for collar, path in paths.items():
            self._as_given[collar] = path
            path, wrong = stations.without_spikes(str(self.names[collar]), path, self._metres)
            self._surveys[collar] = stations.from_collar(
                self._surveys.get(collar), path, self._metres
            )
            found += wrong
        return found

    def check_ends(self, ends: np.ndarray) -> Iterator[Finding]:
        """Surveys far below the holes' ``ends``, which are NaN where unknown."""
        for collar, path in self._surveys.items():
            yield from stations.check_ends(
                str(self.names[collar]), path, ends[collar], self._metres
            )

    def collars_of(self, holes: np.ndarray) -> np.ndarray:
        """Each name's row of the collar table: -1 if it has none, -2 if it has several.

        A name that is not found is tried again without its case and spacing.
        """
        names, inverse = np.unique([label_of(each) for each in holes], return_inverse=True)
        rows = [
            self._exact.get(n, self._loose.get(fold(class_label(n)), -1)) if n else -1
            for n in names
        ]
        return np.array(rows, np.int64)[inverse]

    def check(
        self,
        holes: np.ndarray,
        start: np.ndarray,
        end: np.ndarray,
        blank: np.ndarray | None = None,
        trim: bool = False,
    ) -> tuple[Intervals, np.ndarray]:
        """The usable intervals, and for every interval why it is not usable, or "".

        ``settle_overlaps`` says what ``blank`` and ``trim`` do.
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
        settle_overlaps(every, reasons, blank, trim)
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
        for collar, rows in by_collar(intervals.collar):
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
        for collar, rows in by_collar(intervals.collar):
            steps[rows] = self.offsets(collar, middles[rows] + 0.01)
            steps[rows] -= self.offsets(collar, middles[rows])
        east, north, up = steps.round(9).T
        angles = np.degrees([np.arctan2(east, north), np.arctan2(-up, np.hypot(east, north))])
        return np.column_stack([angles[0].round(2) % 360, angles[1].round(2)])

    def traces(self, depths: np.ndarray) -> Iterator[tuple[str, float, np.ndarray]]:
        """Each hole's name, depth and line. Where ``depths`` has 0, it ends at its last survey."""
        for collar in np.flatnonzero(self.usable).tolist():
            marks = self._surveys.get(collar, _VERTICAL).depths
            depth = float(depths[collar] or marks[-1])
            steps = np.linspace(0, depth, _TRACE_STEPS + 1 if len(marks) > 1 else 2)
            along = np.union1d(steps, marks[marks < depth]) if depth else np.zeros(2)
            yield self.names[collar], depth, self._along(collar, along)

    @property
    def collars_in_depth_units(self) -> np.ndarray:
        return np.asarray(self._collars / np.median(self._scales[self.usable], axis=0))

    def first_survey(self, collar: int) -> float:
        """Its depth, or NaN if the hole has none."""
        return float(self._as_given[collar].depths[0]) if collar in self._as_given else np.nan

    def offsets(self, collar: int, depths: np.ndarray) -> np.ndarray:
        """From the collar, in the unit of depth."""
        self._progress.check()
        return offsets_along(*self._surveys.get(collar, _VERTICAL), depths)

    def _along(self, collar: int, depths: np.ndarray) -> np.ndarray:
        return self._collars[collar] + self.offsets(collar, depths) * self._scales[collar]
