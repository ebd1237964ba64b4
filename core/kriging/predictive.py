"""What kriging knows of each target: a Gaussian on the scale that it worked in."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np
from scipy import special

from ..stats.power import Power

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(28)
_REACH = 6.0  # In standard deviations.

Move = Callable[[np.ndarray], np.ndarray]
"""Takes one map, or one value for each target, and picks from it or lays it out anew."""


@dataclass(frozen=True)
class Predictive:
    centre: np.ndarray
    deviation: np.ndarray
    power: Power | None = None
    minimum: float = -np.inf
    maximum: float = np.inf

    def moments(self, ceiling: float = np.inf) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the variance in the values' own units, before the bounds.

        Values beyond ``ceiling`` count as that, unless the median is beyond it too.
        """
        if not self.power:
            return self.centre, np.square(self.deviation)
        centre, deviation = self.centre[..., np.newaxis], self.deviation[..., np.newaxis]
        median, scale = self.power.back(centre), np.maximum(deviation, 1e-150)
        top = np.maximum(self.power.forward(np.array(ceiling)) - centre, 0) / scale
        low = np.clip((self.power.floor - centre) / scale, -_REACH, _REACH)
        high = np.minimum(top, _REACH + 2 * deviation * (not self.power.exponent))
        nodes = low + (high - low) * (_NODES + 1) / 2
        weights = (high - low) / 2 * _WEIGHTS * np.exp(-nodes * nodes / 2) / np.sqrt(2 * np.pi)
        nodes = np.concatenate([low, nodes, high], axis=-1)
        weights = np.concatenate([special.ndtr(low), weights, special.ndtr(-high)], axis=-1)
        apart = self.power.back(centre + deviation * nodes) - median
        shift = np.einsum("...i,...i", weights, apart)
        variance = np.einsum("...i,...i,...i", weights, apart, apart) - shift**2
        return median[..., 0] + shift, np.maximum(variance, 0)

    def at_deviations(self, steps: Sequence[float] | np.ndarray) -> np.ndarray:
        """``[step, …]``: the values that many standard deviations from the centre."""
        scores = np.array([self.centre + step * self.deviation for step in steps])
        return np.clip(
            self.power.back(scores) if self.power else scores, self.minimum, self.maximum
        )

    def quantiles(self, probabilities: Sequence[float] | np.ndarray) -> np.ndarray:
        return self.at_deviations(special.ndtri(np.clip(probabilities, 1e-9, 1 - 1e-9)))

    def cumulative(self, limits: np.ndarray | float, strict: bool = False) -> np.ndarray:
        """The probability at or below a limit, or with ``strict``, below it."""
        limits, least = np.asarray(limits, float), self.minimum
        scores = limits
        if self.power:
            scores, least = self.power.forward(np.maximum(limits, 0)), max(least, 0)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            share = special.ndtr((scores - self.centre) / self.deviation)
        share = np.where((self.deviation == 0) & (scores == self.centre), 1.0 - strict, share)
        none = limits <= least if strict else limits < least
        whole = limits > self.maximum if strict else limits >= self.maximum
        return np.where(np.isnan(self.centre), np.nan, np.where(none, 0, np.where(whole, 1, share)))

    def rearranged(self, move: Move) -> Predictive:
        return replace(self, centre=move(self.centre), deviation=move(self.deviation))
