"""Stretches of hole: cutting them, splitting them, and finding what they leave uncovered.

A place in a hole is written as the complex number collar + i·depth, which numpy sorts and searches
by hole and then by depth.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

TOUCHING = 1e-6
"""Depths this close are equal."""


@dataclass(frozen=True)
class Intervals:
    """Stretches of hole, with the collar that each belongs to. They do not overlap."""

    collar: np.ndarray
    """A row of the collar table."""
    start: np.ndarray
    end: np.ndarray

    def __post_init__(self) -> None:
        vars(self).update({name: np.asarray(each) for name, each in vars(self).items()})

    def __len__(self) -> int:
        return len(self.collar)

    @property
    def lengths(self) -> np.ndarray:
        return self.end - self.start

    def take(self, rows: np.ndarray) -> Intervals:
        return Intervals(self.collar[rows], self.start[rows], self.end[rows])

    def joined(self, other: Intervals) -> Intervals:
        pairs = (self.collar, other.collar), (self.start, other.start), (self.end, other.end)
        return Intervals(*map(np.concatenate, pairs))

    def downhole(self) -> np.ndarray:
        """The order by hole, and then by depth."""
        return np.lexsort((self.start, self.collar))

    def runs(self, labels: np.ndarray) -> np.ndarray:
        """A number for each stretch of a hole over which the label does not change."""
        order = self.downhole()
        hole, label = self.collar[order], labels[order]
        number = np.empty(len(self), np.int64)
        number[order] = np.append(0, np.cumsum((hole[1:] != hole[:-1]) | (label[1:] != label[:-1])))
        return number

    def deepest(self, holes: int) -> np.ndarray:
        """Where each hole's last interval ends, or 0."""
        depths = np.zeros(holes)
        np.maximum.at(depths, self.collar, self.end)
        return depths

    def holding(self, others: Intervals) -> np.ndarray:
        """For each of ``others``, the interval that holds its middle, or -1."""
        order, middles = self.downhole(), (others.start + others.end) / 2
        tops = (self.collar + 1j * self.start)[order]
        rows = order[np.searchsorted(tops, others.collar + 1j * middles, "right") - 1]
        inside = (self.start[rows] <= middles) & (middles < self.end[rows])
        return np.where(inside & (self.collar[rows] == others.collar), rows, -1)

    def overlapping(self, others: Intervals) -> np.ndarray:
        """Flags for those of ``others`` that share any length with these."""
        tops, bottoms = (np.sort(self.collar + 1j * each) for each in (self.start, self.end))
        begun = np.searchsorted(tops, others.collar + 1j * (others.end - TOUCHING))
        return begun > np.searchsorted(bottoms, others.collar + 1j * (others.start + TOUCHING))

    def cut(self, collar: np.ndarray, depths: np.ndarray) -> Intervals:
        """Cut at these depths of these holes."""
        marks = np.unique(collar + 1j * depths)
        marks = marks[np.append(True, np.abs(np.diff(marks)) > TOUCHING)]
        first = np.searchsorted(marks, self.collar + 1j * (self.start + TOUCHING), "right")
        last = np.searchsorted(marks, self.collar + 1j * (self.end - TOUCHING))
        cuts = np.maximum(last - first, 0)
        source, place = numbered(cuts + 1)
        edges, at = np.append(marks.imag, 0), first[source] + place
        return Intervals(
            self.collar[source],
            np.where(place == 0, self.start[source], edges[at - 1]),
            np.where(place == cuts[source], self.end[source], edges[at]),
        )

    def split(self, counts: np.ndarray) -> Intervals:
        """Each into that many equal pieces."""
        source, place = numbered(counts)
        start, step = self.start[source], (self.lengths / counts)[source]
        return Intervals(
            self.collar[source],
            np.where(place == 0, start, (start + place * step).round(6)),
            np.where(
                place + 1 == counts[source], self.end[source], (start + (place + 1) * step).round(6)
            ),
        )

    def uncovered(self, depths: np.ndarray) -> Intervals:
        """What they leave of each hole, from its collar to its depth."""
        bottoms = Intervals(np.arange(len(depths)), depths, depths)
        every = self.joined(bottoms)
        every = every.take(every.downhole())
        above = np.where(np.roll(every.collar, 1) == every.collar, np.roll(every.end, 1), 0.0)
        above[0] = 0
        gaps = Intervals(every.collar, above, every.start)
        return gaps.take(gaps.lengths > TOUCHING)


def numbered(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For that many pieces of each source: every piece's source, and its place within it."""
    source = np.repeat(np.arange(len(counts)), counts)
    return source, np.arange(len(source)) - (np.cumsum(counts) - counts)[source]


def by_collar(collar: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Each hole, with its rows."""
    order = np.argsort(collar, kind="stable")
    holes, starts = np.unique(collar[order], return_index=True)
    return zip(holes.tolist(), np.split(order, starts[1:]))
