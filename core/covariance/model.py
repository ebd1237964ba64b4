"""The variogram model: a nugget and nested anisotropic structures, in GSLIB's conventions."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any

import numpy as np

from .clauses import Clauses
from .fold import Fold, axes_of
from .shapes import correlation, recurring_lines

LEAST_SMOOTH_NUGGET = 1e-4
"""Of the sill. With less, the systems of a smooth model are near singular."""


@dataclass(frozen=True)
class Structure:
    """One term of a model. Ranges are practical ranges, and angles are in degrees.

    ``azimuth`` is that of the major axis, clockwise from north. A positive ``dip`` tilts that axis
    upward. ``rake`` then turns the other two about it, lifting the minor axis on its left.
    A ``wave`` above 0 is the wavelength of stripes that repeat across the major axis: the
    covariance is multiplied by a cosine of the lag along the minor axis. If the structure
    ``repeats``, the stripes have any profile, as from a scanner's detectors: lines of the minor
    range's width recur at that period, and the pattern fades over the major range.
    """

    shape: str
    sill: float
    major: float
    minor: float
    vertical: float
    azimuth: float = 0.0
    dip: float = 0.0
    rake: float = 0.0
    wave: float = 0.0
    repeats: bool = False
    role: str = ""
    """One of ``clauses.ROLES``, or none. No covariance depends on it."""

    @classmethod
    def from_metric(cls, shape: str, sill: float, metric: np.ndarray) -> Structure:
        """The structure whose squared distance in ranges is ``h @ metric @ h``, in 2D or 3D."""
        if len(metric) == 2 or np.abs(metric[2, :2]).max() < 1e-12 * np.abs(metric).max():
            values, vectors = np.linalg.eigh(metric[:2, :2])
            major, minor = map(float, values**-0.5)
            vertical = minor if len(metric) == 2 else float(metric[2, 2] ** -0.5)
            azimuth = math.degrees(math.atan2(*vectors[:, 0])) % 180
            if math.isclose(major, minor, rel_tol=1e-9):
                minor, azimuth = major, 0.0
            return cls(shape, sill, major, minor, vertical, azimuth)
        values, vectors = np.linalg.eigh(metric)
        if math.isclose(values[0], values[1], rel_tol=1e-6):  # A disc: lay its major axis level.
            vectors = axes_of(vectors[:, 2]).T
        east, north, up = vectors[:, 0] * (1 if vectors[0, 0] >= 0 else -1)
        major, minor, vertical = map(float, values**-0.5)
        azimuth, dip = math.degrees(math.atan2(east, north)), math.degrees(math.asin(up))
        level = cls(shape, sill, major, minor, vertical, azimuth, dip)
        across, above = level.axes()[1:] @ vectors[:, 1]
        return replace(level, rake=(math.degrees(math.atan2(above, across)) + 90) % 180 - 90)

    @property
    def ranges(self) -> np.ndarray:
        return np.array([self.major, self.minor, self.vertical])

    def axes(self) -> np.ndarray:
        """Rows: the major, minor and third axes as unit vectors of (east, north, up)."""
        azimuth, dip, rake = map(math.radians, (self.azimuth, self.dip, self.rake))
        forward = np.array([math.sin(azimuth), math.cos(azimuth), 0])
        left, up = np.array([-forward[1], forward[0], 0]), np.array([0.0, 0.0, 1.0])
        major = forward * math.cos(dip) + up * math.sin(dip)
        third = up * math.cos(dip) - forward * math.sin(dip)
        cos, sin = math.cos(rake), math.sin(rake)
        return np.array([major, left * cos + third * sin, third * cos - left * sin])

    def reduction(self) -> np.ndarray:
        """The matrix that turns a lag into one measured in ranges."""
        return self.axes() / self.ranges[:, np.newaxis]

    def covariance(self, lags: np.ndarray) -> np.ndarray:
        """At lag vectors along the last axis, of two or three components."""
        reduced = lags @ self.reduction()[:, : lags.shape[-1]].T
        distance = np.sqrt(np.einsum("...i,...i", reduced, reduced))
        if not self.wave:
            return self.sill * correlation(self.shape, distance)
        along, across = reduced[..., 0] * self.major, reduced[..., 1] * self.minor
        if self.repeats:
            fading = correlation(self.shape, np.hypot(along, across) / self.major)
            return self.sill * fading * recurring_lines(self.shape, across, self.minor, self.wave)
        return (
            self.sill * correlation(self.shape, distance) * np.cos(2 * np.pi * across / self.wave)
        )

    def __str__(self) -> str:
        ranges = [self.major, self.minor, self.vertical]
        while len(ranges) > 1 and ranges[-1] == ranges[-2]:
            ranges.pop()
        named = {"az": self.azimuth, "dip": self.dip, "rake": self.rake}
        named["period" if self.repeats else "wave"] = self.wave
        parts = [*map(_text, ranges), *(f"{k}={_text(v)}" for k, v in named.items() if v)]
        role = f" as {self.role}" * bool(self.role)
        return f"{_text(self.sill)} {self.shape}({', '.join(parts)}){role}"


@dataclass(frozen=True, init=False)
class VariogramModel:
    """A nugget and nested structures. ``str`` gives the text form, which ``parse_model`` reads."""

    nugget: float
    structures: tuple[Structure, ...]
    fold: Fold | None
    """How the bodies are bent. The structures then hold between the ``unfolded`` places."""
    clauses: Clauses
    """What one method or another adds to the text. No covariance depends on it."""

    def __init__(
        self,
        nugget: float = 0.0,
        structures: tuple[Structure, ...] = (),
        of: Any = ...,
        roots: Any = ...,
        doubt: Any = ...,
        fold: Fold | None = None,
        clauses: Clauses | None = None,
    ) -> None:
        """``of``, ``roots`` and ``doubt`` are the clauses by their words in the text."""
        worded = {"transform": of, "roots": roots, "shrinkage": doubt}
        clauses = replace(clauses or Clauses(), **{k: v for k, v in worded.items() if v is not ...})
        vars(self).update(nugget=nugget, structures=structures, fold=fold, clauses=clauses)

    of = property(attrgetter("clauses.transform"))
    roots = property(attrgetter("clauses.roots"))
    doubt = property(attrgetter("clauses.shrinkage"))

    def unfolded(self, points: np.ndarray) -> np.ndarray:
        return self.fold.unfolded(points) if self.fold and points.shape[1] > 2 else points

    @property
    def sill(self) -> float:
        return self.nugget + sum(each.sill for each in self.structures)

    @property
    def dominant(self) -> Structure | None:
        """The structure with the largest contribution."""
        return max(self.structures, key=lambda each: each.sill, default=None)

    def covariance(self, lags: np.ndarray) -> np.ndarray:
        """At lag vectors along the last axis. The nugget counts only at a lag of exactly zero."""
        lags = np.asarray(lags, float)
        at_zero = self.nugget * ~lags.any(axis=-1)
        return sum((each.covariance(lags) for each in self.structures), at_zero)

    def variogram(self, lags: np.ndarray) -> np.ndarray:
        return self.sill - self.covariance(lags)

    def scaled(self, factor: float) -> VariogramModel:
        structures = tuple(replace(each, sill=each.sill * factor) for each in self.structures)
        return VariogramModel(self.nugget * factor, structures, fold=self.fold)

    def for_scores(self, span: float) -> VariogramModel:
        """A model fitted to normal scores, given their variance of 1.

        Variance that the fitted lags did not reach lies at longer ones, up to the data's ``span``.
        Scaling it in would overstate the differences between near neighbours.
        """
        if self.sill > 0.95 or not self.dominant:
            return self.scaled(1 / self.sill)
        major = max(span / 2, 2 * self.dominant.major)
        minor, vertical = self.dominant.ranges[1:] * major / self.dominant.major
        rest = replace(
            self.dominant,
            shape="sph",
            sill=1 - self.sill,
            major=major,
            minor=minor,
            vertical=vertical,
        )
        return VariogramModel(self.nugget, (*self.structures, rest), fold=self.fold)

    def rounded(self) -> VariogramModel:
        """To four digits. A fit is rounded before use, so that its text gives the same map."""
        structures = []
        for each in self.structures:
            sizes = {n: _round(getattr(each, n)) for n in ("sill", "major", "minor", "vertical")}
            angles = {n: round(float(getattr(each, n)), 3) for n in ("azimuth", "dip", "rake")}
            changes: dict[str, Any] = {**sizes, **angles, "wave": _round(each.wave, 6)}
            structures.append(replace(each, **changes))
        return replace(self, nugget=_round(self.nugget), structures=tuple(structures))

    @property
    def brief(self) -> str:
        """The text for a reader, without the numbers of a fold."""
        return str(replace(self, fold=None)) + " folded(…)" * bool(self.fold)

    def __str__(self) -> str:
        nugget = [f"{_text(self.nugget)} nug"] if self.nugget or not self.structures else []
        terms = " + ".join([*nugget, *map(str, self.structures)]) + str(self.clauses)
        return f"{terms} {self.fold}" if self.fold else terms


def _round(value: float, digits: int = 4) -> float:
    return float(f"{value:.{digits}g}")


def _text(value: float) -> str:
    return f"{value:.12g}"
