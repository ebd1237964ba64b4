"""Checking a model's mean against the nearest-neighbour model's, overall and in swaths."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from ..progress import Progress
from ..results.provenance import BIAS
from .polygons import NearestModel

TOLERANCE = 0.05
"""The share by which the two means may differ, as is usual in resource work."""

_SWATHS = 10  # Along each axis. More would hold too few holes each.
_FALSE_ALARMS = 0.01  # The chance of one, for the whole and again for all swaths together.
_FEWEST_DRAWS = 3  # Fewer realizations cannot tell their own scatter from a bias.
_AXES = ("easting", "northing", "elevation")


@dataclass(frozen=True)
class Comparison:
    """The two means in each of some parts of the grid. NaN where a part has no cell."""

    axis: str
    """Empty for the whole grid."""
    middles: np.ndarray
    model: np.ndarray
    nearest: np.ndarray
    chance: np.ndarray
    """How far apart they may be by chance."""
    biased: np.ndarray


@dataclass(frozen=True)
class BiasCheck:
    whole: Comparison
    swaths: list[Comparison]
    relative: bool
    """Whether the values are never negative, so that a share of their mean means something."""

    @property
    def fault(self) -> bool:
        return any(each.biased.any() for each in (self.whole, *self.swaths))

    def words(self, what: str = "The mean") -> str:
        """One sentence, or two if only a swath is off."""
        whole, off = self.whole, [each for each in self.swaths if each.biased.any()]
        text = f"{what}, {self._against(whole, 0)}"
        if whole.biased[0]:
            return text + ", which is more than chance."
        wide = (
            self.relative and abs(whole.model[0] - whole.nearest[0]) > TOLERANCE * whole.nearest[0]
        )
        text += ", which may be chance." if wide else "."
        for each in off[:1]:
            at = int(np.nanargmax(np.abs(each.model - each.nearest) * each.biased))
            text += (
                f" In the swath at {each.axis} {each.middles[at]:.7g} it is biased: the mean, "
                f"{self._against(each, at)}."
            )
        return text

    def announce(self, remedy: str, progress: Progress) -> None:
        if self.fault:
            progress.warn(f"{self.words()} {remedy}")
        else:
            progress.info(self.words())

    def _against(self, part: Comparison, at: int) -> str:
        model, nearest = part.model[at], part.nearest[at]
        shares = self.relative and nearest > 0
        apart = (
            f"{100 * abs(model / nearest - 1):.1f} %" if shares else f"{abs(model - nearest):.2g}"
        )
        side = "above" if model > nearest else "below"
        return f"{model:.4g}, is {apart} {side} the nearest-neighbour model's {nearest:.4g}"


def noted(checks: Mapping[str, BiasCheck | None]) -> dict[str, Any]:
    """For a provenance, from which totals repeat them. The keys are domains, or one empty one."""

    def short(values: np.ndarray) -> list[float | None]:
        return [float(f"{each:.7g}") if np.isfinite(each) else None for each in values]

    found = {
        domain: {
            "relative": check.relative,
            "parts": {
                each.axis: [
                    *map(short, (each.middles, each.model, each.nearest, each.chance, each.biased))
                ]
                for each in (check.whole, *check.swaths)
            },
        }
        for domain, check in checks.items()
        if check
    }
    return {BIAS: found} if found else {}


def checks_in(provenance: Mapping[str, Any]) -> dict[str, BiasCheck]:
    checks = {}
    for domain, own in provenance.get(BIAS, {}).items():
        tables = {axis: np.array(rows, float) for axis, rows in own["parts"].items()}
        parts = {
            axis: Comparison(axis, t[0], t[1], t[2], t[3], t[4] > 0) for axis, t in tables.items()
        }
        checks[domain] = BiasCheck(
            parts[""], [parts[a] for a in _AXES if a in parts], own["relative"]
        )
    return checks


class BiasTally:
    """Takes an estimate, or realizations one by one."""

    def __init__(self, nearest: NearestModel, simulated: bool) -> None:
        self._nearest, self._simulated = nearest, simulated
        self._sums = np.zeros((3, len(nearest.cells)))
        self._parts = {"": (np.zeros(1), np.zeros(len(nearest.cells), np.int64))}
        for axis, along in zip(_AXES, nearest.centres.T):
            rows, row = np.unique(along, return_inverse=True)
            if (count := min(len(rows), _SWATHS)) > 1:
                part = row * count // len(rows)
                self._parts[axis] = np.bincount(part, along) / np.bincount(part), part
        self._draws: dict[str, list[np.ndarray]] = {axis: [] for axis in self._parts}
        self._samples = np.zeros(0)

    def add(self, values: np.ndarray, at_sites: np.ndarray) -> None:
        """A map, with NaN outside its domain, and the values that it was made from."""
        model, self._samples = values.ravel()[self._nearest.cells], at_sites
        known = np.isfinite(model)
        model, nearest = np.where(known, model, 0), self._nearest.values(at_sites) * known
        self._sums += known, model, nearest
        for axis, (_, part) in self._parts.items():
            self._draws[axis].append(_means(part, model - nearest, known))

    def check(self) -> BiasCheck | None:
        if not self._sums[0].any():
            return None
        layout, relative = self._nearest.layout, bool(self._samples.min() >= 0)
        groups = layout.holes.number if layout.holes else layout.folds
        group = self._nearest.site if groups is None else groups[self._nearest.site]
        scale = self._sums[2].sum() / self._sums[0].sum() if relative else self._samples.std()
        _, (variance,), (witnesses,) = self._testimony(self._parts[""][1], group)
        whole, *swaths = (
            self._compared(axis, group, scale, variance * witnesses) for axis in self._parts
        )
        return BiasCheck(whole, swaths, relative)

    def _testimony(self, part: np.ndarray, group: np.ndarray) -> tuple[np.ndarray, ...]:
        """Each hole or sample says by how much the model is off in its own polygon. For each
        part: their weighted mean, its variance, and how many of them count."""
        (count, model, nearest), parts = self._sums, part.max() + 1
        apart, total = _means(part, model - nearest, count), np.bincount(part, count)
        keys, piece = np.unique(group * parts + part, return_inverse=True)
        own = keys % parts
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = np.bincount(piece, count) / total[own]
            says = np.bincount(piece, model - nearest) / total[own] - shares * apart[own]
            witnesses = 1 / np.bincount(own, shares**2)
            return apart, np.bincount(own, says**2) * witnesses / (witnesses - 1), witnesses

    def _compared(self, axis: str, group: np.ndarray, scale: float, usual: float) -> Comparison:
        """By Student's test. ``usual`` is the variance of what one witness says: a swath whose few
        samples all happen to be poor must not seem surer than that."""
        (middles, part), (count, model, nearest) = self._parts[axis], self._sums
        means = _means(part, model, count), _means(part, nearest, count)
        apart, variance, witnesses = self._testimony(part, group)
        variance = np.maximum(variance, usual / witnesses)
        if self._simulated:
            draws = np.array(self._draws[axis])
            seen = np.isfinite(draws).sum(axis=0)
            seen = np.where(seen >= _FEWEST_DRAWS, seen, np.nan)
            variance += np.nansum(np.square(draws - apart), axis=0) / (seen * (seen - 1))
        level = _FALSE_ALARMS / (len(middles) * (len(self._parts) - 1) if axis else 1)
        with np.errstate(invalid="ignore"):
            chance = stats.t.isf(level / 2, witnesses - 1) * np.sqrt(variance)
        size = np.fmax(means[1], scale) if self._samples.min() >= 0 else scale
        biased = (np.abs(apart) > TOLERANCE * size) & (np.abs(apart) > chance)
        return Comparison(axis, middles, *means, chance, biased)


def _means(part: np.ndarray, sums: np.ndarray, counts: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        return np.asarray(np.bincount(part, sums) / np.bincount(part, counts))
