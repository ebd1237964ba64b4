"""Finding the sets of stripes in a raster, strongest first."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...covariance.model import Structure
from ...progress import Progress
from ...surfaces.surface import Surface, Trend
from .directions import apart, best_near, likely_azimuths
from .evidence import StripeEvidence, are_lines, weigh
from .frame import LineFrame, along_the_grid, nearest_of_grid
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


class FoundLines(NamedTuple):
    structure: Structure
    """With its role: stripes or doubtful."""
    gain: float
    evidence: StripeEvidence


def find_stripes(
    surface: Surface, trend: Trend, azimuth: float | None, progress: Progress
) -> list[FoundLines]:
    """With an ``azimuth``, whatever lines run within 2° of it, which are stripes in any case."""
    if min(surface.shape) < SMALLEST_SIDE:
        return []
    texture = Texture(surface, trend, progress)
    if texture.known.sum() < SMALLEST_SIDE or not texture.values.any():
        return []
    variance = surface.variance * (1 - trend.explained)
    found = (
        _searched(texture, variance, progress)
        if azimuth is None
        else _given(texture, azimuth % 180)
    )
    for along, side, strip in zip((90.0, 0.0), surface.shape, (_STRIP, _STRIP[::-1])):
        there = [each for each in found if apart(each.structure.azimuth, along) < _SAME_SET]
        if azimuth is None:
            wanted = all(each.evidence.objection for each in there)
        else:
            wanted = any(each.evidence.objection for each in there)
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
            lines = Lines(texture, calm_weights(texture, guess), guess)
            fits = fit_lines(lines)
            if not any(are_lines(lines, fit, prominence, _SLACK) for fit in fits):
                continue
            lines, fits = _sharpened(lines, fits)
            new = _judged(lines, fits, prominence, found, variance)
            if new:
                found += new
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
    lines = Lines(strip, calm_weights(strip, azimuth), azimuth)
    new = _judged(lines, fit_lines(lines), 1.0, earlier, variance)
    return [each for each in new if each.evidence.spanning and not each.evidence.objection]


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
    lines = Lines(texture, calm_weights(texture, azimuth), azimuth)
    fit = fit_lines(lines)[-1]
    return are_lines(lines, fit, np.inf) and not weigh(lines, fit, np.inf, True).objection


def _judged(
    lines: Lines, fits: list[Fitted], prominence: float, earlier: list[FoundLines], variance: float
) -> list[FoundLines]:
    """Those of the fits at one azimuth that get a band. Its prominence is the strongest one's."""
    new: list[FoundLines] = []
    for fit in sorted(fits, key=lambda each: -each.gain):
        if are_lines(lines, fit, prominence):
            evidence = weigh(lines, fit, prominence, along_the_grid(lines.frame.azimuth))
            role = "doubtful" if evidence.objection else "stripes"
            each = FoundLines(replace(fit.structure, role=role), fit.gain, evidence)
            if _matters(each, earlier, new, variance):
                new.append(each)
            if evidence.objection:  # A few strong lines ripple the spectrum, as if they repeated.
                break
        prominence = 1.0
    return new


def _matters(
    each: FoundLines, earlier: list[FoundLines], beside: list[FoundLines], variance: float
) -> bool:
    """Whether a set deserves a band, after ``earlier`` ones and those ``beside`` it."""
    sill, spanning = each.structure.sill, each.evidence.spanning
    strongest = max((other.structure.sill for other in earlier + beside), default=0.0)
    turns = apart(np.array([other.structure.azimuth for other in earlier]), each.structure.azimuth)
    if (turns < (_SAME_SET if spanning else _SAME_SHORT_SET)).any():
        return False
    if each.structure.role == "doubtful":
        least = 0 if spanning and each.evidence.along_the_grid else _LEAST_DOUBTFUL * variance
        clear = each.gain >= _LEAST_DOUBTFUL_GAIN
        return clear and sill >= max(least, _LEAST_DOUBTFUL_BESIDE * strongest)
    return sill >= _LEAST_BESIDE * strongest


def _given(texture: Texture, azimuth: float) -> list[FoundLines]:
    """The clear lines near the azimuth, or else the best that can be fitted at it."""
    guess = best_near(texture, azimuth, _GIVEN_WITHIN)
    lines = Lines(texture, calm_weights(texture, guess), guess)
    lines, fits = _sharpened(lines, fit_lines(lines))
    clear = [fit for fit in fits if are_lines(lines, fit, np.inf)]
    objection = (
        "" if clear and apart(lines.frame.azimuth, azimuth) < _SAME_SET else "they hardly show"
    )
    if objection:
        lines = Lines(texture, lines.weights, azimuth)
        clear = fit_lines(lines)[:1]
    evidence = StripeEvidence(True, along_the_grid(lines.frame.azimuth), objection)
    return [FoundLines(replace(fit.structure, role="stripes"), fit.gain, evidence) for fit in clear]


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
