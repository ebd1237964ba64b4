"""Runs of assays and of gaps, down the holes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..space.layout import Layout
from ..space.sites import distinct_places

LONG_GAP = 5
"""In rows. A shorter gap may be lost core, and its neighbours tell its grade."""


@dataclass(frozen=True)
class Stretches:
    """The holes of a table, or pieces of them."""

    rows: np.ndarray
    """In order along each. Rows that have no place, or repeat one, are not among them."""
    first: np.ndarray
    """Whether each of those starts a stretch."""
    twin: np.ndarray
    """For every row of the table, the first row at its place."""

    @classmethod
    def among(cls, points: np.ndarray) -> Stretches | None:
        """None unless the points lie along drillholes."""
        rows = np.flatnonzero(np.isfinite(points).all(axis=1))
        if len(rows) < 2 or points.shape[1] < 3:
            return None
        firsts, place = distinct_places(points[rows])
        twin = np.arange(len(points))
        twin[rows], rows = rows[firsts][place], rows[firsts]
        if not (holes := Layout(points[rows]).holes):
            return None
        return cls(
            rows[holes.order], np.append(True, np.diff(holes.number[holes.order]) != 0), twin
        )

    def runs(self, absent: np.ndarray) -> np.ndarray:
        """For each of ``rows``, the number of its run of assays or of gaps."""
        gap = absent[self.rows]
        return np.cumsum(self.first | np.append(True, gap[1:] != gap[:-1])) - 1

    def beside(self, flags: np.ndarray) -> np.ndarray:
        """For each of ``rows``, whether the one above or below it has a flag."""
        joined = ~self.first[1:]
        return np.append(flags[1:] & joined, False) | np.append(False, flags[:-1] & joined)

    def long_gaps(self, absent: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Flags for the rows in long gaps, and for the assays that border those."""
        gap, run = absent[self.rows], self.runs(absent)
        long = gap & (np.bincount(run)[run] >= LONG_GAP)
        inside, edges = np.zeros((2, len(absent)), bool)
        inside[self.rows], edges[self.rows] = long, self.beside(long) & ~gap
        return inside[self.twin] & absent, edges

    def thinned(self, most: int) -> Stretches:
        """About so many rows, in pieces from all over the site."""
        if len(self.rows) <= most:
            return self
        place = np.arange(len(self.rows))
        along = place - np.maximum.accumulate(place * self.first)
        first = along % (most // 20) == 0
        share = most / len(self.rows)
        piece = np.cumsum(first) * share
        kept = np.floor(piece) > np.floor(piece - share)
        return Stretches(self.rows[kept], first[kept], self.twin)
