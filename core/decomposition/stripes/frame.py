"""A grid of bins laid along stripes, and the way between it and a raster's cells."""

from __future__ import annotations

import math

import numpy as np

from ...runtime.jit import inlined, kernel
from ...runtime.parallel import in_rows

_ONE = 1 << 32  # Positions are in fixed point, so that they round alike on every machine.
_NUDGE = 4  # Which keeps rounding from taking a place below zero.


def along_the_grid(azimuth: float) -> bool:
    return azimuth % 90 == 0


def nearest_of_grid(azimuth: float) -> float:
    """That of the rows or of the columns, whichever is nearer."""
    return float(round(azimuth / 90) * 90 % 180)


class LineFrame:
    """Bins ``[knot, line]``: knots follow each other along the stripes, and lines lie side by side.

    Stripes along the grid have a line per row or column, and others ``finer`` per cell. Knots are
    at most ``spacing`` apart, or there is one if that is infinite.
    """

    def __init__(
        self,
        shape: tuple[int, ...],
        cell: tuple[float, float],
        azimuth: float,
        spacing: float,
        finer: int = 1,
        threads: int = 1,
    ) -> None:
        self.azimuth, self._threads = azimuth, threads
        sin, cos = (round(f(math.radians(azimuth)), 15) for f in (math.sin, math.cos))
        along = np.array([-cos * cell[1], sin * cell[0]])
        self.across = np.array([-sin * cell[1], -cos * cell[0]])
        """How far one row and one column move across the stripes."""
        self.pitch, self.stride = float(np.abs(self.across).max()), float(np.abs(along).max())
        """The size of a cell, across and along."""
        self.gap = self.pitch / (1 if along_the_grid(azimuth) else finer)
        """Between lines."""
        last = np.subtract(shape, 1)
        self.length, self.breadth = (float(np.abs(each) @ last) for each in (along, self.across))
        knots = math.ceil(self.length / spacing) + 1
        self.spacing = self.length / max(knots - 1, 1)
        self.shape = knots, math.ceil(self.breadth / self.gap - 1e-9) + 1
        slope = self.across / self.gap
        self.on_lines = bool(np.abs(slope - slope.round()) @ last < 0.2)
        """Whether every cell lies on a line, as along the grid or its diagonals."""
        steps = np.array([along / self.spacing * (knots > 1), self.across / self.gap])
        self._steps = np.column_stack([-np.minimum(steps, 0) @ last, steps])

    def project(self, values: np.ndarray) -> np.ndarray:
        """Each bin's sum of the cells around it, shared out linearly."""

        def part(first: int, last: int) -> np.ndarray:
            bins = np.zeros((self.shape[0] + 1, self.shape[1] + 1))
            _project(values, first, last, self._steps, bins)
            return bins[:-1, :-1]

        total, *rest = in_rows(part, values.shape, self._threads)
        return np.asarray(sum(rest, total))

    def add(self, bins: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The transpose of ``project``: add the bins, interpolated, to the cells."""
        padded = np.pad(bins.astype(values.dtype), (0, 1))
        in_rows(lambda *rows: _add(padded, self._steps, *rows, values), values.shape, self._threads)
        return values

    def response(self, frequencies: np.ndarray) -> np.ndarray:
        """The share of the power at these frequencies across that ``project`` lets through."""
        return np.sinc(frequencies * self.gap * (not self.on_lines)) ** 4


@inlined
def _course(steps: np.ndarray, row: int) -> tuple[float, float, float, float]:
    """A row's first knot and line, and how far each column moves them."""
    v0, u0 = steps[0, 0] + row * steps[0, 1], steps[1, 0] + row * steps[1, 1]
    return v0, u0, steps[0, 2], steps[1, 2]


@inlined
def _fixed(first: float, step: float) -> tuple[np.int64, np.int64]:
    """In fixed point, whose two halves are the line and the share of the next one."""
    return np.int64(max(first, 0) * _ONE) + _NUDGE, np.int64(step * _ONE)


@kernel
def _project(
    values: np.ndarray, first: int, last: int, steps: np.ndarray, bins: np.ndarray
) -> None:
    for row in range(first, last):
        line, single = values[row], bins[0]
        v0, u0, dv, du = _course(steps, row)
        if len(bins) == 2:
            place, step = _fixed(u0, du)
            for column in range(len(line)):
                at, upper = np.uint64(place >> 32), line[column] * (place & _ONE - 1) * (1 / _ONE)
                single[at] += line[column] - upper
                single[at + np.uint64(1)] += upper
                place += step
            continue
        for column in range(len(line)):
            v, u = v0 + column * dv, u0 + column * du
            j, i = int(v), int(u)
            far = line[column] * (v - j)
            near, share = line[column] - far, u - i
            bins[np.uint64(j), np.uint64(i)] += near - near * share
            bins[np.uint64(j), np.uint64(i + 1)] += near * share
            bins[np.uint64(j + 1), np.uint64(i)] += far - far * share
            bins[np.uint64(j + 1), np.uint64(i + 1)] += far * share


@kernel
def _add(bins: np.ndarray, steps: np.ndarray, first: int, last: int, values: np.ndarray) -> None:
    for row in range(first, last):
        line, single = values[row], bins[0]
        v0, u0, dv, du = _course(steps, row)
        if len(bins) == 2:
            place, step = _fixed(u0, du)
            for column in range(len(line)):
                at, share = np.uint64(place >> 32), np.float32((place & _ONE - 1) * (1 / _ONE))
                line[column] += single[at] + share * (single[at + np.uint64(1)] - single[at])
                place += step
            continue
        for column in range(len(line)):
            v, u = v0 + column * dv, u0 + column * du
            j, i = int(v), int(u)
            near, far = bins[np.uint64(j), np.uint64(i)], bins[np.uint64(j + 1), np.uint64(i)]
            near += (u - i) * (bins[np.uint64(j), np.uint64(i + 1)] - near)
            far += (u - i) * (bins[np.uint64(j + 1), np.uint64(i + 1)] - far)
            line[column] += near + (v - j) * (far - near)
