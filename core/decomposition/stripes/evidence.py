"""The test that tells a survey's stripes from linear geology."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable, NamedTuple

import numpy as np

from .frame import along_the_grid
from .lines import Lines
from .spectra import Fitted
from .spread import spread_of

_LEAST_GAIN = 25.0  # In log-likelihood. Real ground has heavier tails than the likelihood assumes.
_SURE_GAIN = 250.0  # So much is no chance, however many azimuths were tried.
_PROMINENT = 3.0  # Times the score of the fourth-best azimuth.
_LEAST_VISIBLE = 0.1  # The stripes' change from cell to cell, over the raster's.
_LINEAR = 9  # The length, in widths, from which a feature is a line.
_SPANNING = 0.8  # Of the sample's length.
_THIN = 2.5  # In cells.


@dataclass(frozen=True)
class StripeEvidence:
    count: float
    cover: float
    """The share of the strips across the sample that hold lines."""
    spanning: bool
    on_the_grid: bool
    """Whether they are thin, and run exactly along rows or columns, which nature does not."""
    periodic: bool
    gain: float
    prominence: float
    levelling: bool = False

    @property
    def bad_lines(self) -> bool:
        return self.on_the_grid and self.spanning

    @property
    def objection(self) -> str:
        """Why the lines may be geology, or nothing if they are stripes."""
        return next((rule.objection for rule in RULES if not rule.holds(self)), "")


class Rule(NamedTuple):
    holds: Callable[[StripeEvidence], bool]
    objection: str


RULES = (
    # A fault is one line, and a graben two. A period shows only from five repeats on.
    Rule(
        lambda e: e.periodic or e.count >= (3 if e.bad_lines else 8),
        "they are too few to tell from faults, dykes or ditches",
    ),
    # A survey covers the raster, but for a sea or a corner. A field of furrows does not.
    Rule(
        lambda e: e.bad_lines or e.cover >= (0.5 if e.on_the_grid else 0.7),
        "they lie in only a part of the raster",
    ),
    # Flight lines drift, and a sensor's streaks end. Other stripes run right across.
    Rule(
        lambda e: e.spanning or e.on_the_grid or e.levelling,
        "they bend or end within the raster, as dunes and ridges do",
    ),
    # Fractured ground has lines at many azimuths, one of which is always the strongest.
    Rule(
        lambda e: e.prominence >= _PROMINENT
        or ((e.on_the_grid or e.periodic) and e.gain >= _SURE_GAIN),
        "lines in other directions are nearly as strong",
    ),
)


def are_lines(lines: Lines, fitted: Fitted, prominence: float, slack: float = 1.0) -> bool:
    """Whether there are clear lines at all, of whatever origin.

    With ``slack``, whether there may be once their azimuth and their kind are known.
    """
    structure, width = fitted.structure, lines.width_of(fitted.excess)
    if slack == 1 and not structure.wave:
        width = max(width, structure.minor)
    step = structure.axes()[1, :2] * lines.frame.pitch
    change = np.sqrt(2 * max(structure.sill - float(structure.covariance(step)), 0))
    likely = structure.wave or prominence * slack >= _PROMINENT
    return bool(
        fitted.gain * slack >= (_LEAST_GAIN if likely else _SURE_GAIN)
        and change * slack >= _LEAST_VISIBLE * lines.texture.roughness
        and min(structure.major, lines.length) * slack >= _LINEAR * width
    )


def weigh(lines: Lines, fitted: Fitted, prominence: float, aligned: bool = False) -> StripeEvidence:
    """``aligned`` says that the azimuth is the grid's own in some other way, as a diagonal is."""
    structure, width = fitted.structure, lines.width_of(fitted.excess)
    return StripeEvidence(
        *spread_of(lines, fitted),
        spanning=structure.major >= _SPANNING * lines.length,
        on_the_grid=(aligned or along_the_grid(lines.frame.azimuth))
        and width <= _THIN * lines.frame.pitch,
        periodic=bool(structure.wave),
        gain=fitted.gain,
        prominence=prominence,
    )
