"""Structures as the likelihood fit sees them: vectors of parameters, with derivatives."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..covariance.model import Structure
from ..covariance.shapes import MATERN_RATE, SHAPES
from ..runtime.jit import kernel

# Places in ``Term.x``. The first three are logarithms, and the azimuth is in radians.
SILL, MAJOR, MINOR, AZIMUTH = range(4)
ISOTROPIC, ANISOTROPIC = 2, 4
"""How many of those parameters a term has."""


@dataclass(frozen=True)
class Term:
    shape: str
    x: np.ndarray

    @classmethod
    def of(cls, shape: str, *ranges: float, azimuth: float = 0.0) -> Term:
        """With a sill of 1. One range makes it isotropic."""
        return cls(shape, np.array([0.0, *np.log(ranges), *[azimuth] * (len(ranges) - 1)]))

    def scaled(self, factor: float) -> Term:
        x = self.x.copy()
        x[SILL] += math.log(factor)
        return replace(self, x=x)

    def full(self) -> np.ndarray:
        """All four parameters."""
        return self.x if len(self.x) == ANISOTROPIC else np.array([*self.x, self.x[MAJOR], 0])

    def structure(self, unit: float = 1.0, variance: float = 1.0) -> Structure:
        x = self.full()
        sill, major, minor = map(float, np.exp(x[:AZIMUTH]) * (variance, unit, unit))
        azimuth = math.degrees(x[AZIMUTH])
        if minor > major:
            major, minor, azimuth = minor, major, azimuth + 90
        return Structure(self.shape, sill, major, minor, minor, azimuth % 180)

    def tabulate(self, east: np.ndarray, north: np.ndarray, derivatives: bool) -> np.ndarray:
        """``[k, north, east]``: the covariance, or its derivative by each parameter.

        The first derivative, by the sill's logarithm, is the covariance.
        """
        table = np.zeros((len(self.x) if derivatives else 1, len(north), len(east)))
        _tabulate(SHAPES.index(self.shape), self.full(), east, north, table)
        return table


@dataclass(frozen=True)
class Known(Term):
    """A term of any form, of which only the sill is fitted."""

    spectrum: np.ndarray
    """The expected power at a sill of 1."""


@kernel
def _tabulate(
    shape: int, x: np.ndarray, east: np.ndarray, north: np.ndarray, table: np.ndarray
) -> None:
    sill, major, minor = math.exp(x[SILL]), math.exp(x[MAJOR]), math.exp(x[MINOR])
    sin, cos = math.sin(x[AZIMUTH]), math.cos(x[AZIMUTH])
    reach = (1.0, 64.0, 10.0, 1.0, 36.0)[shape]  # The squared distance from which nothing is left.
    for row in range(len(north)):
        for column in range(len(east)):
            p = (east[column] * sin + north[row] * cos) * (1 / major)
            q = (north[row] * sin - east[column] * cos) * (1 / minor)
            square = p * p + q * q
            if square >= reach:
                continue
            r = math.sqrt(square)
            # The slope is -ρ'(r) / r.
            if shape == 0:
                value, slope = 1 - r * (1.5 - 0.5 * square), 1.5 * (1 - square) / (r + 1e-30)
            elif shape == 1:
                value = math.exp(-3 * r)
                slope = 3 * value / (r + 1e-30)
            elif shape == 2:
                value = math.exp(-3 * square)
                slope = 6 * value
            else:
                fall = math.exp(-MATERN_RATE * r)
                value, slope = (1 + MATERN_RATE * r) * fall, MATERN_RATE**2 * fall
            table[SILL, row, column] = value * sill
            if len(table) == ISOTROPIC:
                table[MAJOR, row, column] = slope * sill * square
            elif len(table) > ISOTROPIC:
                table[MAJOR, row, column] = slope * sill * p * p
                table[MINOR, row, column] = slope * sill * q * q
                table[AZIMUTH, row, column] = slope * sill * p * q * (minor / major - major / minor)
