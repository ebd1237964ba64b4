"""Several distributions for each target, pooled by weights of its own."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Union

import numpy as np

from ..stats.ccdf import Binned
from .predictive import Move, Predictive

_HALVINGS = 18  # Of the span between the parts' quantiles, which leaves a few millionths of it.
_AT_ONCE = 30_000  # Targets, whose work then stays in the processor's cache.


@dataclass(frozen=True)
class Mixture:
    parts: Sequence[Predictive | Binned]
    weights: np.ndarray
    """``[part, …]``. A part may be NaN where its weight is 0."""
    minimum: float = -np.inf
    maximum: float = np.inf

    def cumulative(self, limits: np.ndarray | float, strict: bool = False) -> np.ndarray:
        """The probability at or below a limit, or with ``strict``, below it."""
        share = np.minimum(
            self.average([each.cumulative(limits, strict) for each in self.parts]), 1
        )
        none = limits <= self.minimum if strict else limits < self.minimum
        whole = limits > self.maximum if strict else limits >= self.maximum
        return np.where(none, 0 * share, np.where(whole, 1 + 0 * share, share))

    def quantiles(self, probabilities: Sequence[float] | np.ndarray) -> np.ndarray:
        """``[level, …]``."""
        levels, shape = np.clip(probabilities, 1e-9, 1 - 1e-9), self.weights.shape[1:]
        found = np.full((len(levels), self.weights[0].size), np.nan)
        cells = np.flatnonzero(np.isfinite(self.weights[0]))
        for start in range(0, len(cells), _AT_ONCE):
            some = cells[start : start + _AT_ONCE]
            own = self.rearranged(lambda whole, some=some: whole.ravel()[some])  # type: ignore[misc]
            found[:, some] = [own._quantile(level) for level in levels]
        return found.reshape(len(levels), *shape).clip(self.minimum, self.maximum)

    def average(self, maps: Sequence[np.ndarray]) -> np.ndarray:
        """Of one map for each part."""
        return np.asarray(sum(np.where(w == 0, 0, w * each) for w, each in zip(self.weights, maps)))

    def rearranged(self, move: Move) -> Mixture:
        parts = [each.rearranged(move) for each in self.parts]
        return replace(self, parts=parts, weights=np.array([move(each) for each in self.weights]))

    def _quantile(self, level: float) -> np.ndarray:
        """It lies between the least and the greatest of the parts' own."""
        own = np.where(
            self.weights > 0, [each.quantiles([level])[0] for each in self.parts], np.nan
        )
        low, high = np.fmin.reduce(own), np.fmax.reduce(own)
        if (high > low).any():
            high = np.where(self.cumulative(low) >= level, low, high)
            for _ in range(_HALVINGS):
                middle = (low + high) / 2
                beyond = self.cumulative(middle) >= level
                low, high = np.where(beyond, low, middle), np.where(beyond, middle, high)
        return np.asarray(high)


Known = Union[Predictive, Binned, Mixture]


@dataclass(frozen=True)
class Prediction:
    """Each target's distribution, and its mean and variance in the values' own units."""

    known: Known
    mean: np.ndarray
    variance: np.ndarray

    @classmethod
    def pooled(cls, parts: Sequence[Prediction], weights: np.ndarray) -> Prediction:
        """Of parts that are no mixtures themselves."""
        known = Mixture([each.known for each in parts], weights)  # type: ignore[misc]
        mean = known.average([each.mean for each in parts])
        variance = known.average([each.variance + (each.mean - mean) ** 2 for each in parts])
        return cls(replace(known, weights=weights + 0 * mean), mean, variance)

    def bounded(self, minimum: float, maximum: float) -> Prediction:
        if isinstance(self.known, Binned):
            return self
        known = replace(self.known, minimum=minimum, maximum=maximum)
        return Prediction(known, self.mean.clip(minimum, maximum), self.variance)

    def rearranged(self, move: Move) -> Prediction:
        return Prediction(self.known.rearranged(move), move(self.mean), move(self.variance))

    def arrays(self) -> list[np.ndarray]:
        """All that it holds, with the targets first, as ``Targets.evaluate`` takes it."""
        return [self.mean, self.variance, *([] if self.is_gaussian else _arrays(self.known))]

    def with_maps(self, maps: Sequence[np.ndarray]) -> Prediction:
        """Its like, from the maps that ``Targets.evaluate`` made of such ``arrays``."""
        mean, variance, *rest = maps
        rest = [mean, np.sqrt(variance)] if self.is_gaussian else rest
        return Prediction(_with_maps(self.known, iter(rest)), mean, variance)

    @property
    def is_gaussian(self) -> bool:
        return isinstance(self.known, Predictive) and not self.known.power


def _arrays(known: Known) -> list[np.ndarray]:
    if isinstance(known, Mixture):
        return [known.weights.T, *(each for part in known.parts for each in _arrays(part))]
    if isinstance(known, Binned):
        return [known.ccdf.T.astype(np.float32)]
    return [known.centre, known.deviation]


def _with_maps(like: Any, maps: Iterator[np.ndarray]) -> Any:
    if isinstance(like, Mixture):
        return replace(like, weights=next(maps), parts=[_with_maps(e, maps) for e in like.parts])
    if isinstance(like, Binned):
        return replace(like, ccdf=next(maps))
    return replace(like, centre=next(maps), deviation=next(maps))
