"""From survey stations to each hole's directions, without the stations that cannot be right."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..progress import Progress
from ..tables.columns import as_column, as_numbers
from .desurvey import directions
from .findings import Check, Finding
from .intervals import by_collar

ANGLE = Check(
    "impossible angle",
    "These holes have surveys with an impossible azimuth, dip or depth",
    "Those stations are left out. Correct them.",
)
SPIKE = Check(
    "wrong survey",
    "These holes have a survey that bends them as no rod could, against their other surveys",
    "Those stations are left out. Check them for a reversed azimuth, a lost digit or blank angles.",
)
BEND = Check(
    "sharp bend",
    "These holes bend more sharply than a rod could",
    "Nothing shows which station is wrong, so all are used. Check them.",
)
BELOW_END = Check(
    "survey too deep",
    "These holes have surveys far below their end",
    "Check the surveys' depths, and their unit.",
)
UPWARD = Check(
    "upward hole",
    "By the sign of their dips, these holes go upward",
    "Unless they were drilled so, from underground, correct the sign or DIP_SIGN.",
)
UNDERGROUND = Check(
    "drilled from underground",
    "These holes go upward, from beneath other collars",
    "They are taken to be drilled from underground.",
    is_usual=True,
)
FLIPPING = Check(
    "dip changes sign",
    "These holes turn between downward and upward",
    "Check the signs of their dips.",
)

_MOST_AZIMUTH = 390  # A declination may have been added to 360.
_READING = 15.0  # Degrees by which two sound readings may differ, as in magnetic ground.
_PER_METRE = 0.5  # Degrees. Steered wells of medium radius turn no faster.
_DETOUR = 30.0  # Degrees out and back that no hole makes between three stations.
_PLACEHOLDER = 15_000  # Metres. No hole is as deep, so such a station only means "to the end".
_COVER, _STEEPEST_GROUND = 10.0, 0.7  # A collar above that cone from another is not on its slope.
_UP, _STEEP = np.sin(np.radians([5, 20]))


@dataclass(frozen=True)
class Surveys:
    """The stations of all holes: a name, a depth, and an azimuth and dip in degrees for each."""

    holes: np.ndarray
    depths: np.ndarray
    azimuths: np.ndarray
    dips: np.ndarray
    from_vertical: bool = False
    """Whether the angles are inclinations, with 0 straight down and 90 level."""

    def __post_init__(self) -> None:
        angles = {name: as_numbers(getattr(self, name)) for name in ("depths", "azimuths", "dips")}
        vars(self).update(angles, holes=as_column(self.holes))


class Stations(NamedTuple):
    """Of one hole, from the top."""

    depths: np.ndarray
    tangents: np.ndarray

    def bends(self, apart: int = 1) -> np.ndarray:
        cosines = np.sum(self.tangents[apart:] * self.tangents[:-apart], axis=1)
        return np.degrees(np.arccos(np.clip(cosines, -1, 1)))

    def too_sharp(self, metres: float, apart: int = 1) -> np.ndarray:
        lengths = metres * (self.depths[apart:] - self.depths[:-apart])
        return np.asarray(self.bends(apart) > _READING + _PER_METRE * lengths)


def stations_of(
    surveys: Surveys, collar: np.ndarray, names: np.ndarray, down: int, progress: Progress
) -> tuple[dict[int, Stations], list[Finding]]:
    """By row of the collar table, which ``collar`` gives for each survey."""
    dips, depths = surveys.dips, surveys.depths
    if surveys.from_vertical:
        dips, down = 90 - dips, 1
    steep = (np.abs(dips) == 90) & ~(np.abs(surveys.azimuths) <= _MOST_AZIMUTH)
    azimuths = np.where(steep, 0, surveys.azimuths)
    impossible = (depths < 0) | (np.abs(azimuths) > _MOST_AZIMUTH) | (np.abs(dips) > 90)
    unusable = (collar < 0) | np.isnan(depths + azimuths + dips)
    findings = [
        Finding(
            str(names[collar[at]]), ANGLE,
            f"azimuth {azimuths[at]:g} and dip {surveys.dips[at]:g} at {depths[at]:g}", depths[at],
        )
        for at in np.flatnonzero(impossible & ~unusable)
    ]  # fmt: skip
    if unusable.any():
        progress.warn(f"Skipped {unusable.sum():,} surveys with no collar, depth, azimuth or dip.")
    rows, paths = np.flatnonzero(~(impossible | unusable)), {}
    if not down:
        down = 1 if np.sign(dips[rows]).sum() >= 0 else -1
        progress.info(f"Most dips are {'positive' if down > 0 else 'negative'}, so that is down.")
    for hole, members in by_collar(collar[rows]):
        own, first = np.unique(depths[rows[members]], return_index=True)
        chosen = rows[members][first]
        paths[hole] = Stations(own, directions(azimuths[chosen], down * dips[chosen]))
    if repeated := len(rows) - sum(len(each.depths) for each in paths.values()):
        progress.warn(f"Skipped {repeated:,} surveys that repeat a depth in their hole.")
    return paths, findings


def from_collar(planned: Stations | None, surveyed: Stations, metres: float) -> Stations:
    """With the collar's direction as the station at 0, if a rod could get from it to the next."""
    if planned is None or surveyed.depths[0] == 0:
        return surveyed
    joined = Stations(*(np.concatenate([a[:1], b]) for a, b in zip(planned, surveyed)))
    return surveyed if joined.too_sharp(metres)[0] else joined


def without_spikes(name: str, path: Stations, metres: float) -> tuple[Stations, list[Finding]]:
    """``metres`` are in one unit of depth. A station goes only if the others agree without it."""
    findings = []
    while len(path.depths) > 2:
        bends, across, sharp = path.bends(), path.bends(2), path.too_sharp(metres)
        lesser = np.minimum(bends[:-1], bends[1:])
        detours = np.where(2 * across < lesser, bends[:-1] + bends[1:] - across, 0)
        if detours.max() > _DETOUR:
            at, bend = 1 + int(detours.argmax()), lesser[detours.argmax()]
        elif sharp[0] and not sharp[1]:
            at, bend = 0, bends[0]
        elif sharp[-1] and not sharp[-2]:
            at, bend = len(bends), bends[-1]
        else:
            break
        depth = float(path.depths[at])
        findings.append(Finding(name, SPIKE, f"a bend of {bend:.0f}° at {depth:g}", depth))
        path = Stations(*(np.delete(each, at, axis=0) for each in path))
    for at in np.flatnonzero(path.too_sharp(metres)):
        top, bottom = path.depths[at : at + 2].tolist()
        detail = f"{path.bends()[at]:.0f}° between {top:g} and {bottom:g}"
        findings.append(Finding(name, BEND, detail, top, bottom))
    return path, findings


def check_directions(
    paths: Mapping[int, Stations], names: np.ndarray, collars: np.ndarray
) -> Iterator[Finding]:
    """Holes that rise, or whose dip changes its sign. ``collars`` are in units of depth."""
    for hole, path in paths.items():
        rises = path.tangents[:, 2]
        if rises.max() > _STEEP and rises.min() < -_STEEP:
            yield Finding(str(names[hole]), FLIPPING)
        elif np.median(rises) > _UP:
            east, north, up = np.nan_to_num(collars - collars[hole]).T
            beneath = up > _COVER + _STEEPEST_GROUND * np.hypot(east, north)
            yield Finding(str(names[hole]), UNDERGROUND if beneath.any() else UPWARD)


def check_ends(name: str, path: Stations, end: float, metres: float) -> Iterator[Finding]:
    """A station a little below the ``end`` is usual, and so is one at a depth such as 9999."""
    for depth in path.depths[path.depths > 1.5 * end + 30 / metres][:1].tolist():
        if depth * metres < _PLACEHOLDER and set(f"{depth:.0f}") != {"9"}:
            yield Finding(name, BELOW_END, f"at {depth:g}, in a hole of {end:g}", depth)
