"""Finding the sets of stripes in a raster, strongest first."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...covariance.model import Structure
from ...progress import Progress
from ...surfaces.surface import Surface, Trend
from .directions import apart, best_near, likely_azimuths
from .evidence import are_lines, weigh
from .frame import LineFrame, along_the_grid, nearest_of_grid
from .gains import with_gains
from .levelling import measured_lines
from .lines import Lines, calm_weights
from .spectra import Fitted, fit_lines
from .texture import SIDE, Texture

_MOST_SETS = 3  # Flight lines, tie lines and one more.
_BEYOND = 1.2  # Times the sample, from which a raster counts as larger.
_STRIP = 4096, 256  # Cells across the lines, and along them.
_SLACK = 1.5  # What a rough azimuth may cost the evidence.
SMALLEST_SIDE = 24  # A narrower raster cannot show that a line is straight.
_SAME_SET, _SAME_SHORT_SET = 4, 15  # Degrees.
_LEAST_BESIDE, _LEAST_DOUBTFUL_BESIDE = 0.002, 0.05  # Of the strongest set's variance.
_LEAST_DOUBTFUL_GAIN = 80.0  # Fainter lines are left to the geology without a word.
_LEAST_DOUBTFUL = 0.001  # Of the raster's.
_GIVEN_WITHIN, _NEAR_THE_GRID, _WEAVE_WITHIN = 2, 1.5, 1  # Degrees.
_WIDEST_WEAVE = 10  # In cells.
_LEAST_SPACING = 3.2  # In cells. Closer lines show no interpolation between them.
_LEAST_DRIFT = 20  # The range along level errors, in spacings. Shorter ones could be anomalies.


@dataclass(frozen=True)
class Stripes:
    """What is known of the stripes beforehand."""

    any: bool = True
    azimuth: float | None = None
    spacing: float | None = None
    """Of a survey's lines, whose level errors they then are."""
    elsewhere: tuple[float, ...] = ()
    """The azimuths of those in other bands of the same survey."""


class FoundLines(NamedTuple):
    structure: Structure
    """With its role: one of the kinds of stripes, or doubtful."""
    gain: float
    spanning: bool
    objection: str = ""


def find_stripes(
    surface: Surface, trend: Trend, stated: Stripes, progress: Progress
) -> list[FoundLines]:
    """With an azimuth, whatever lines run within 2° of it, which are stripes in any case."""
    if not stated.any or min(surface.shape) < SMALLEST_SIDE:
        return []
    texture, azimuth = Texture(surface, trend, progress), stated.azimuth
    if texture.known.sum() < SMALLEST_SIDE or not texture.values.any():
        return []
    variance = surface.variance * (1 - trend.explained)
    if stated.spacing:
        return _of_a_survey(texture, azimuth, stated.spacing)
    if azimuth is not None:
        found = _given(texture, azimuth % 180)
    else:
        found = [each for at in stated.elsewhere for each in _clear(_lines_at(texture, at))]
        found = found or _searched(texture, variance, progress)
    for along, side, strip in zip((90.0, 0.0), surface.shape, (_STRIP, _STRIP[::-1])):
        there = [each for each in found if apart(each.structure.azimuth, along) < _SAME_SET]
        if azimuth is None:
            wanted = all(each.objection for each in there)
        else:
            wanted = any(each.objection for each in there)
        if wanted and side > _BEYOND * SIDE:
            others = [each for each in found if each not in there]
            sample = Texture(surface, trend, progress, strip)
            new = _across_all(sample, along, others, variance, trusted=azimuth is not None)
            found = others + new if new else found
    if max(surface.shape) > _BEYOND * SIDE:
        return [_loosened(each, SIDE * min(surface.cell)) for each in found]
    return found


def _loosened(each: FoundLines, length: float) -> FoundLines:
    """Free to drift as far as a sample of this length leaves its azimuth and period in doubt."""
    if each.structure.role == "levelling":
        return each
    old, gain = each.structure, max(each.gain, _LEAST_DOUBTFUL_GAIN)
    reach = length * (math.sqrt(gain) / 2 if old.wave else gain / 30)
    minor = min(old.minor, reach)
    return each._replace(
        structure=replace(old, major=min(old.major, reach), minor=minor, vertical=minor)
    )


def _searched(texture: Texture, variance: float, progress: Progress) -> list[FoundLines]:
    found: list[FoundLines] = []
    tried: list[float] = []
    for _ in range(_MOST_SETS):
        for guess, prominence in likely_azimuths(texture, tried):
            progress.check()
            tried.append(guess)
            lines = _lines_at(texture, guess)
            fits = fit_lines(lines)
            if not any(are_lines(lines, fit, prominence, _SLACK) for fit in fits):
                continue
            lines, fits = _sharpened(lines, fits)
            new = _judged(lines, fits, prominence, found, variance)
            if new:
                found += new
                tried.append(lines.frame.azimuth)
                _take_out(lines, min(each.structure.major for each in new))
                break
        else:
            break
    return found


def _across_all(
    strip: Texture, azimuth: float, earlier: list[FoundLines], variance: float, trusted: bool
) -> list[FoundLines]:
    """Bad rows or columns in a strip across a large raster, of which a square holds too few."""
    if min(strip.shape) < SMALLEST_SIDE or not strip.values.any():
        return []
    if trusted:
        return _given(strip, azimuth)
    lines = _lines_at(strip, azimuth)
    new = _judged(lines, fit_lines(lines), 1.0, earlier, variance)
    return [each for each in new if each.spanning and not each.objection]


def is_weave(surface: Surface, trend: Trend, structure: Structure, progress: Progress) -> bool:
    """Whether a narrow structure of the geology is really a grain of thin lines that follow the
    rows, columns or diagonals exactly. Such lines may be too short for ``find_stripes``."""
    diagonal = math.degrees(math.atan2(*surface.cell))
    azimuth = min(
        (0.0, diagonal, 90.0, 180 - diagonal), key=lambda at: apart(at, structure.azimuth)
    )
    narrow = structure.minor <= _WIDEST_WEAVE * max(surface.cell)
    if not narrow or apart(azimuth, structure.azimuth) > _WEAVE_WITHIN:
        return False
    texture = Texture(surface, trend, progress)
    if min(texture.shape) < SMALLEST_SIDE or not texture.values.any():
        return False
    lines = _lines_at(texture, azimuth)
    fit = fit_lines(lines)[-1]
    return are_lines(lines, fit, np.inf) and not weigh(lines, fit, np.inf, True).objection


def _lines_at(texture: Texture, azimuth: float) -> Lines:
    return Lines(texture, calm_weights(texture, azimuth), azimuth)


def _judged(
    lines: Lines, fits: list[Fitted], prominence: float, earlier: list[FoundLines], variance: float
) -> list[FoundLines]:
    """Those of the fits at one azimuth that get a band. Its prominence is the strongest one's."""
    new: list[FoundLines] = []
    for fit in sorted(fits, key=lambda each: -each.gain):
        if levels := _as_level_errors(lines, fit, prominence):
            each = FoundLines(levels.structure, fit.gain, True)
        elif are_lines(lines, fit, prominence):
            evidence = weigh(lines, fit, prominence)
            structure = replace(fit.structure, role="doubtful" if evidence.objection else "stripes")
            each = FoundLines(structure, fit.gain, evidence.spanning, evidence.objection)
        else:
            continue
        if _matters(each, earlier, new, variance):
            new.append(each)
        if each.objection:  # A few strong lines ripple the spectrum, as if they repeated.
            break
        prominence = 1.0
    return _scaled(lines, new)


def _as_level_errors(lines: Lines, fit: Fitted, prominence: float = np.inf) -> Fitted | None:
    """Random offsets, if they are joined smoothly between lines that lie several cells apart."""
    pitch, texture = lines.frame.pitch, lines.texture
    if fit.structure.wave or fit.structure.minor < _LEAST_SPACING / 2 * pitch:
        return None
    evidence = replace(weigh(lines, fit, prominence), on_the_grid=False, levelling=True)
    if fit.gain < _LEAST_DOUBTFUL_GAIN or evidence.objection:
        return None
    levels, shared = measured_lines(texture.detrended, texture.cell, lines.frame.azimuth)
    wide = levels.minor >= _LEAST_SPACING * math.sqrt(math.prod(texture.cell))
    own = fit._replace(structure=levels)
    long = levels.major >= _LEAST_DRIFT * levels.minor
    return own if shared and wide and long and are_lines(lines, own, np.inf) else None


def _scaled(lines: Lines, found: list[FoundLines]) -> list[FoundLines]:
    """With each set of plain stripes as offsets, as gains, or as both."""
    plain = [each for each in found if each.structure.role == "stripes"]
    kinds = with_gains(lines, [each.structure for each in plain])
    scaled = [each._replace(structure=kind) for each, own in zip(plain, kinds) for kind in own]
    return [each for each in found if each not in plain] + scaled


def _matters(
    each: FoundLines, earlier: list[FoundLines], beside: list[FoundLines], variance: float
) -> bool:
    """Whether a set deserves a band, after ``earlier`` ones and those ``beside`` it."""
    sill, spanning = each.structure.sill, each.spanning
    strongest = max((other.structure.sill for other in earlier + beside), default=0.0)
    turns = apart(np.array([other.structure.azimuth for other in earlier]), each.structure.azimuth)
    if (turns < (_SAME_SET if spanning else _SAME_SHORT_SET)).any():
        return False
    if each.structure.role == "doubtful":
        least = (
            0 if spanning and along_the_grid(each.structure.azimuth) else _LEAST_DOUBTFUL * variance
        )
        clear = each.gain >= _LEAST_DOUBTFUL_GAIN
        return clear and sill >= max(least, _LEAST_DOUBTFUL_BESIDE * strongest)
    return sill >= _LEAST_BESIDE * strongest


def _given(texture: Texture, azimuth: float) -> list[FoundLines]:
    """The clear lines near the azimuth, or else the best that can be fitted at it."""
    guess = best_near(texture, azimuth, _GIVEN_WITHIN)
    lines = _lines_at(texture, guess)
    lines, fits = _sharpened(lines, fit_lines(lines))
    if apart(lines.frame.azimuth, azimuth) < _SAME_SET and (clear := _clear(lines, fits)):
        return clear
    best = fit_lines(Lines(texture, lines.weights, azimuth))[0]
    return [
        FoundLines(replace(best.structure, role="stripes"), best.gain, True, "they hardly show")
    ]


def _clear(lines: Lines, fits: list[Fitted] | None = None) -> list[FoundLines]:
    """Whatever lines show, as stripes without a test."""
    found = []
    for fit in fits or fit_lines(lines):
        if levels := _as_level_errors(lines, fit):
            found.append(FoundLines(levels.structure, fit.gain, True))
        elif are_lines(lines, fit, np.inf):
            found.append(FoundLines(replace(fit.structure, role="stripes"), fit.gain, True))
    return _scaled(lines, found)


def _of_a_survey(texture: Texture, azimuth: float | None, spacing: float) -> list[FoundLines]:
    """Level errors at the azimuth, or else at the one that has the clearest lines."""
    if azimuth is not None:
        guess = best_near(texture, azimuth % 180, _GIVEN_WITHIN)
    elif likely := likely_azimuths(texture, []):
        guess = likely[0].azimuth
    else:
        return []
    lines = _lines_at(texture, guess)
    lines, fits = _sharpened(lines, fit_lines(lines))
    clear = are_lines(lines, fits[-1], np.inf, _SLACK)
    levels, _ = measured_lines(
        texture.detrended, texture.cell, lines.frame.azimuth if clear else guess
    )
    levels = replace(levels, major=max(levels.major, spacing), minor=spacing, vertical=spacing)
    return [FoundLines(levels, fits[-1].gain, True, "" if clear else "they hardly show")]


def _sharpened(lines: Lines, fits: list[Fitted]) -> tuple[Lines, list[Fitted]]:
    """At the best azimuth nearby, which is the grid's own where that is nearly as good."""
    texture = lines.texture
    for _ in range(2):
        best = max(fits, key=lambda each: each.gain)
        azimuth = lines.sharpest(best.structure.major, lines.width_of(best.excess))
        if azimuth == lines.frame.azimuth:
            break
        turn, lines = apart(azimuth, lines.frame.azimuth), Lines(texture, lines.weights, azimuth)
        fits = fit_lines(lines)
        if np.radians(turn) * min(best.structure.major, lines.length) < 0.3 * lines.frame.pitch:
            break
    grid = nearest_of_grid(lines.frame.azimuth)
    if 0 < apart(lines.frame.azimuth, grid) < _NEAR_THE_GRID:
        square = Lines(texture, lines.weights, grid)
        other = fit_lines(square)
        if sum(each.gain for each in other) >= sum(each.gain for each in fits):
            return square, other
    return lines, fits


def _take_out(lines: Lines, major: float) -> None:
    """From the texture, or their aliases would pass for further sets."""
    texture = lines.texture
    spacing = major / 3 if major < 10 * lines.length else np.inf
    frame = LineFrame(texture.shape, texture.cell, lines.frame.azimuth, spacing, 4)
    weights = lines.weights.astype(np.float32)
    totals = frame.project(weights)
    for _ in range(3):
        frame.add(
            -frame.project(weights * texture.values) / (totals + 1e-3 * totals.mean()),
            texture.values,
        )
    texture.values *= texture.known
