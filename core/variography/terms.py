"""Structures as the likelihood fit sees them: vectors of parameters, with derivatives."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..covariance.model import SHAPES, Structure
from ..runtime.jit import kernel

# Places in ``Term.x``. The first three are logarithms, the azimuth is in radians, and the
# frequency of a wave is in radians per unit of length.
SILL, MAJOR, MINOR, AZIMUTH, FREQUENCY = range(5)
ISOTROPIC, ANISOTROPIC, PERIODIC = 2, 4, 5
"""How many of those parameters a term has."""


@dataclass(frozen=True)
class Term:
    shape: str
    x: np.ndarray

    @classmethod
    def of(cls, shape: str, *ranges: float, azimuth: float = 0.0, frequency: float = 0.0) -> Term:
        """With a sill of 1. One range makes it isotropic."""
        more = [azimuth] * (len(ranges) - 1) + ([frequency] if frequency else [])
        return cls(shape, np.array([0.0, *np.log(ranges), *more]))

    def scaled(self, factor: float) -> Term:
        return replace(self, x=np.append(self.x[SILL] + math.log(factor), self.x[1:]))

    def full(self) -> np.ndarray:
        """All five parameters."""
        x = np.zeros(PERIODIC)
        x[MINOR] = self.x[MAJOR]
        x[: len(self.x)] = self.x
        return x

    def structure(self, unit: float = 1.0, variance: float = 1.0) -> Structure:
        x = self.full()
        sill, major, minor = map(float, np.exp(x[:AZIMUTH]) * (variance, unit, unit))
        azimuth = math.degrees(x[AZIMUTH])
        if minor > major and not x[FREQUENCY]:
            major, minor, azimuth = minor, major, azimuth + 90
        wave = 2 * math.pi * unit / abs(float(x[FREQUENCY])) if x[FREQUENCY] else 0.0
        return Structure(self.shape, sill, major, minor, minor, azimuth % 180, wave=wave)

    def tabulate(self, east: np.ndarray, north: np.ndarray, derivatives: bool) -> np.ndarray:
        """``[k, north, east]``: the covariance, or its derivative by each parameter.

        The first derivative, by the sill's logarithm, is the covariance.
        """
        table = np.zeros((len(self.x) if derivatives else 1, len(north), len(east)))
        _tabulate(SHAPES.index(self.shape), self.full(), east, north, table)
        return table


@kernel
def _tabulate(
    shape: int, x: np.ndarray, east: np.ndarray, north: np.ndarray, table: np.ndarray
) -> None:
    sill, major, minor = math.exp(x[SILL]), math.exp(x[MAJOR]), math.exp(x[MINOR])
    sin, cos, frequency = math.sin(x[AZIMUTH]), math.cos(x[AZIMUTH]), x[FREQUENCY]
    reach = (1.0, 100.0, 10.0)[shape]  # The squared distance from which nothing is left.
    for row in range(len(north)):
        for column in range(len(east)):
            along = east[column] * sin + north[row] * cos
            across = north[row] * sin - east[column] * cos
            p, q = along * (1 / major), across * (1 / minor)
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
            else:
                value = math.exp(-3 * square)
                slope = 6 * value
            ripple = sill * math.cos(frequency * across) if frequency else sill
            table[SILL, row, column] = value * ripple
            if len(table) == ISOTROPIC:
                table[MAJOR, row, column] = slope * ripple * square
            elif len(table) > ISOTROPIC:
                table[MAJOR, row, column] = slope * ripple * p * p
                table[MINOR, row, column] = slope * ripple * q * q
                table[AZIMUTH, row, column] = (
                    slope * ripple * p * q * (minor / major - major / minor)
                )
                if len(table) == PERIODIC:
                    turning = -sill * value * math.sin(frequency * across)
                    table[AZIMUTH, row, column] += turning * frequency * along
                    table[FREQUENCY, row, column] = turning * across
