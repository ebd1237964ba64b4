"""One random body of each shape.

A body is its cells, and how far out each lies: 0 on its axis and 1 on its outline. It goes on to
``SLACK``, so that all bodies can swell or shrink a little to give an exact proportion.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, optimize
from scipy.spatial import cKDTree

from ..grid import Grid

SLACK = 1.1  # Sizes then stay within a tenth of those that were asked for.

Body = tuple[np.ndarray, np.ndarray]

_VARIED = 0.15  # Bodies differ in size by up to this share.
_TURNED = math.radians(4)  # And straight ones in azimuth by up to this.
_STRANDS = 3  # Of a braided belt: the fewest that part and join all along it.
_WAVES = 24  # In a channel's course, which then does not repeat.
_THINNED = 8  # Of a course's points, for the slow drift that is taken out of it.
_BANDWIDTH = 0.25  # Of the bends' wavelengths, in their logarithm.


@dataclass(frozen=True)
class Shapes:
    """Lengths are in the grid's unit and angles in radians. Places count from the grid's middle."""

    grid: Grid
    length: float
    width: float
    thickness: float
    azimuth: float
    dip: float
    """To the right of the azimuth."""
    sinuosity: float
    folding: int
    """The seed of the undulation that layers share."""

    def channels(self, rng: np.random.Generator, strands: int = 1) -> Body:
        """Each has a flat top and a round bed."""
        along, across, _ = self._axes(0.0, 0.0)[:, :2]
        half = self._half[:2]
        aside = rng.uniform(-1, 1) * (half @ np.abs(across) + self.length / 4)
        top = rng.uniform(-self._half[2], self._half[2] + self.thickness)
        found = []
        for strand in np.arange(strands) - (strands - 1) / 2:
            u, v = self._course(rng, half @ np.abs(along) + self.length)
            line = np.outer(u, along) + np.outer(v + aside + 1.5 * strand * self.width, across)
            size = 1 + rng.uniform(-_VARIED, _VARIED)
            cells, far = self._beside(line, size * self.width / 2)
            if self.grid.nz > 1:
                depth = (top - self._centres(2)) / (size * self.thickness)
                levels = np.flatnonzero((depth >= 0) & (depth < SLACK))[:, np.newaxis]
                cells = cells + levels * self.grid.ny * self.grid.nx
                far = np.hypot(far, depth[levels])
            found.append((cells[far < SLACK], far[far < SLACK]))
        return np.concatenate([c for c, _ in found]), np.concatenate([f for _, f in found])

    def braided(self, rng: np.random.Generator) -> Body:
        return self.channels(rng, _STRANDS)

    def lenses(self, rng: np.random.Generator) -> Body:
        cells, (u, v, w) = self._around(rng, self.length, self.width, self.thickness)
        return _within(cells, np.sqrt(u**2 + v**2 + w**2))

    def lobes(self, rng: np.random.Generator) -> Body:
        """Each has a flat base, and spreads from a narrow neck towards the azimuth."""
        cells, (u, v, w) = self._around(rng, self.length, self.width, self.thickness)
        spread = np.clip(0.88 + 0.55 * u, 0.1, None)  # With it, the greatest width is 1.
        height = (w + 1) / 2 * (self.grid.nz > 1)
        far = np.sqrt(u**2 + (v / spread) ** 2 + height**2)
        return _within(cells, np.where(height < 0, np.inf, far))

    def veins(self, rng: np.random.Generator) -> Body:
        """Discs that pinch out."""
        cells, (u, v, w) = self._around(rng, self.length, self.length, self.width)
        return _within(cells, np.sqrt(u**2 + v**2 + w**2))

    def dykes(self, rng: np.random.Generator) -> Body:
        return self._sheet(rng, rng, self.width)

    def layers(self, rng: np.random.Generator) -> Body:
        thickness = self.thickness if self.grid.nz > 1 else self.width
        return self._sheet(rng, np.random.default_rng(self.folding), thickness)

    @property
    def _cell(self) -> np.ndarray:
        return np.array([self.grid.dx, self.grid.dy, self.grid.dz])

    @property
    def _half(self) -> np.ndarray:
        """From the middle to the outermost centres."""
        return np.asarray((np.array(self.grid.shape[::-1]) - 1) * self._cell / 2)

    def _centres(self, axis: int) -> np.ndarray:
        """Rows run south."""
        steps = np.linspace(-1, 1, self.grid.shape[2 - axis]) * self._half[axis]
        return np.asarray(-steps if axis == 1 else steps)

    def _axes(self, turn: float, dip: float) -> np.ndarray:
        """Rows: along the azimuth, down the dip, and across both."""
        azimuth = self.azimuth + turn
        along = np.array([math.sin(azimuth), math.cos(azimuth), 0])
        right, up = np.array([along[1], -along[0], 0]), np.array([0, 0, 1])
        cos, sin = math.cos(dip), math.sin(dip)
        return np.array([along, cos * right - sin * up, sin * right + cos * up])

    def _around(self, rng: np.random.Generator, *sizes: float) -> tuple[np.ndarray, np.ndarray]:
        """The cells of a box at a random place, and their three coordinates in half its sizes."""
        axes = self._axes(_turn(rng), self.dip)
        radii = np.array(sizes)[:, np.newaxis] / 2 * (1 + rng.uniform(-_VARIED, _VARIED))
        reach = SLACK**2 * (radii * np.abs(axes)).sum(axis=0) * (self._half > 0)
        middle = rng.uniform(-1, 1, 3) * (self._half + reach)
        offsets = [self._centres(axis) - middle[axis] for axis in range(3)]
        near = [np.flatnonzero(np.abs(each) <= far) for each, far in zip(offsets, reach)]
        index = [each.ravel() for each in np.meshgrid(*near, indexing="ij")]
        places = np.array([each[own] for each, own in zip(offsets, index)])
        return np.ravel_multi_index(tuple(index[::-1]), self.grid.shape), axes / radii @ places

    def _sheet(self, rng: np.random.Generator, form: np.random.Generator, size: float) -> Body:
        """``form`` draws its undulation. Sheets that share one are parallel."""
        axes = self._axes(_turn(form) * (form is rng), self.dip)
        z, y, x = np.ix_(*(self._centres(axis) for axis in (2, 1, 0)))
        u, v, w = ((a * x + b * y + c * z).astype(np.float32) for a, b, c in axes)
        wavelength = 2 * self._half[:2].max() * form.uniform(0.3, 0.8, 2)
        for coordinate, wave in zip((u, v), wavelength):
            height = min(size / 2, wave / 30)
            w += height * np.sin(coordinate * (2 * np.pi / wave) + form.uniform(0, 2 * np.pi))
        radius = size / 2 * (1 + rng.uniform(-_VARIED, _VARIED))
        far = np.abs(w.ravel() - rng.uniform(w.min() - radius, w.max() + radius)) / radius
        return _within(np.arange(self.grid.size), far)

    def _course(self, rng: np.random.Generator, reach: float) -> tuple[np.ndarray, np.ndarray]:
        """A line whose direction swings from side to side."""
        step = self._cell[:2].min() / 2
        way = np.arange(0, 2 * reach * self.sinuosity, step)
        waves = self.length * self.sinuosity * np.exp(rng.normal(0, _BANDWIDTH, (_WAVES, 1)))
        swing = np.exp(2j * np.pi * (way / waves + rng.random((_WAVES, 1)))).sum(axis=0)
        swing = swing.real / np.abs(swing) ** 0.75  # Evened out, so that no bend becomes a loop.
        swing = (swing - swing.mean()) / swing.std()
        angle = swing * optimize.brentq(
            lambda scale: np.cos(scale * swing).mean() - 1 / self.sinuosity, 0, 1.7
        )
        u, v = step * np.cos(angle).cumsum(), step * np.sin(angle).cumsum()
        valley = ndimage.gaussian_filter1d(v[::_THINNED], self.length / (2 * step * _THINNED))
        return u - reach, v - np.interp(way, way[::_THINNED], valley)

    def _beside(self, line: np.ndarray, radius: float) -> Body:
        """The map's cells near a line."""
        cell, half = self._cell[:2], self._half[:2]
        line = line[(np.abs(line) <= half + SLACK * radius).all(axis=1)]
        steps = [np.arange(-n, n + 1) for n in np.ceil(SLACK * radius / cell) + 1]
        box = (steps[0] + 1j * steps[1][:, np.newaxis]).ravel()
        every = max(1, len(min(steps, key=len)) // 8)
        index = (np.round((line[::every] * (1, -1) + half) / cell) @ (1, 1j))[:, np.newaxis] + box
        column, row = index.real.astype(np.int64), index.imag.astype(np.int64)
        inside = (column >= 0) & (column < self.grid.nx) & (row >= 0) & (row < self.grid.ny)
        near = np.zeros(self.grid.shape[1:], bool)
        near[row[inside], column[inside]] = True
        cells = np.flatnonzero(near)
        row, column = np.divmod(cells, self.grid.nx)
        places = np.column_stack([self._centres(0)[column], self._centres(1)[row]])
        return cells, cKDTree(line).query(places, distance_upper_bound=SLACK * radius)[0] / radius


def _turn(rng: np.random.Generator) -> float:
    return rng.uniform(-_TURNED, _TURNED)


def _within(cells: np.ndarray, far: np.ndarray) -> Body:
    return cells[far < SLACK], far[far < SLACK]
