"""The model that a raster is split by, with each structure's role: fitted, or given."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..covariance.model import Structure, VariogramModel
from ..errors import VariolithError
from ..progress import Progress
from ..surfaces.surface import Surface, Trend
from ..variography.scales import MOST_SCALES, fit_scales
from .ensemble_fit import Cloud
from .roles import LINES, MOST_STRUCTURES, is_long_and_thin, named_scales, role_of
from .stripes.directions import apart
from .stripes.finding import SMALLEST_SIDE, FoundLines, Stripes, find_stripes, is_weave

_SAME_AZIMUTH = 10  # Degrees.
_FEWEST_LINES = 5  # With fewer, their levels cannot be told from the geology.
_SURE_GAIN = 500  # In log-likelihood.


@dataclass(frozen=True)
class Modelled:
    model: VariogramModel
    objections: dict[int, str] = field(default_factory=dict)
    """Why a structure, counted from 0, is doubtful, or stripes only at the user's word."""
    sill_errors: list[float] | None = None
    """Of the geology, from a likelihood fit."""
    cloud: Cloud | None = None


def stated_stripes(
    stripes: bool,
    azimuth: float | None,
    spacing: float | None,
    surface: Surface,
    progress: Progress,
) -> Stripes:
    """What the user says of the stripes, checked."""
    if azimuth is not None and not (stripes and abs(azimuth) <= 360):
        raise VariolithError("STRIPE_AZIMUTH must be an angle in degrees, and needs STRIPES.")
    if spacing is None:
        return Stripes(stripes, azimuth)
    pixel, side = (
        math.sqrt(math.prod(surface.cell)),
        max(np.multiply(surface.shape[::-1], surface.cell)),
    )
    if not (stripes and 0 < spacing <= side / _FEWEST_LINES):
        raise VariolithError(
            f"LINE_SPACING is {spacing:g}, but must be above 0 and at most "
            f"{side / _FEWEST_LINES:g}, so that the raster holds {_FEWEST_LINES} lines. It is in "
            "map units, or in metres for a raster in degrees, and needs STRIPES."
        )
    if spacing < 2 * pixel:
        progress.warn(
            f"LINE_SPACING is {spacing:g}, which is under two cells of {pixel:.4g}, so the grid "
            "cannot show each line. It is unused, and the stripes' width is measured. Check that "
            "it is in map units, or in metres for a raster in degrees."
        )
        return Stripes(stripes, azimuth)
    return Stripes(stripes, azimuth, spacing)


def found_lines(
    surface: Surface, trend: Trend, stripes: Stripes, progress: Progress
) -> list[FoundLines]:
    """Stripes first, and the clearest first."""
    found = find_stripes(surface, trend, stripes, progress)
    if stripes.azimuth is not None and not found:
        raise VariolithError(
            f"The raster is too small or too flat to show stripes at STRIPE_AZIMUTH. It needs "
            f"{SMALLEST_SIDE} cells along each side."
        )
    if stripes.spacing and not found:
        progress.warn("LINE_SPACING is given, but no lines show. Give their STRIPE_AZIMUTH too.")
    return sorted(found, key=lambda each: (each.structure.role == "doubtful", -each.gain))


def by_likelihood(
    surface: Surface,
    trend: Trend,
    count: int,
    stripes: Stripes,
    progress: Progress,
    found: list[FoundLines] | None = None,
    like: Sequence[Structure] = (),
) -> Modelled:
    """``count`` structures in all, of which at least one is geology, or with 0, any number.

    The lines may have been ``found`` already. With ``like``, that geology is only refitted.
    """
    found = found_lines(surface, trend, stripes, progress) if found is None else found
    progress.advance(0.4)
    # Short lines that are no stripes are the grain of the geology, and are fitted as a part of it.
    grains = [
        f for f in found if f.structure.role == "doubtful" and not (f.spanning or f.structure.wave)
    ]
    room = max(count - 1, stripes.azimuth is not None) if count else MOST_STRUCTURES - MOST_SCALES
    found = [each for each in found if each not in grains][:room]
    scales = count - len(found) if count else None
    beside = [_for_the_fit(each.structure) for each in found]
    start = like or [each.structure for each in grains[:1]]
    fitted, errors = fit_scales(surface, trend, beside, scales, progress.part(0.6), start, not like)
    geology, lines = (
        dict(enumerate(fitted.structures)),
        {f.structure: f.objection for f in found},
    )
    for k, each in enumerate(fitted.structures if stripes == Stripes() and not like else ()):
        near = [f for f in found if apart(f.structure.azimuth, each.azimuth) < _SAME_AZIMUTH]
        unexplained = is_long_and_thin(each, surface) and all(f.gain < _SURE_GAIN for f in near)
        if unexplained and is_weave(surface, trend, each, progress):
            lines[geology.pop(k)] = ""  # Stripes by its shape, and kriged with the geology.
            for other in near if not count else ():
                lines.pop(other.structure, "")
    ordered = sorted(lines, key=lambda each: each.azimuth)
    model = VariogramModel(fitted.nugget, (*named_scales(list(geology.values())), *ordered))
    objections = {k: lines[each] for k, each in enumerate(ordered, len(geology)) if lines[each]}
    return Modelled(model.rounded(), objections, [errors[k] for k in geology])


def _for_the_fit(lines: Structure) -> Structure:
    """Level errors are smooth across their lines, as an exponential structure is not."""
    if lines.role != "levelling":
        return lines
    return replace(lines, shape="mat", major=lines.major / 2, minor=2.2 * lines.minor)


def as_given(model: VariogramModel, surface: Surface, stripes: Stripes) -> VariogramModel:
    """A model's lines are taken at its word, unless the user denies them or gives their azimuth."""
    if stripes.any and stripes.azimuth is None:
        return model

    def overruled(each: Structure) -> Structure:
        if role_of(each, surface) not in LINES:
            return each
        if stripes.azimuth is None or apart(each.azimuth, stripes.azimuth) > _SAME_AZIMUTH:
            return replace(each, role="geology")
        return replace(each, role="stripes") if each.role == "doubtful" else each

    structures = tuple(map(overruled, model.structures))
    if stripes.any and not any(role_of(each, surface) == "stripes" for each in structures):
        raise VariolithError(
            f"The model has no long, thin structure within {_SAME_AZIMUTH}° of STRIPE_AZIMUTH: "
            f"{model}. Leave MODEL empty and FIT on the likelihood, which fits one there."
        )
    return replace(model, structures=structures)


def tested(
    model: VariogramModel, surface: Surface, trend: Trend, stripes: Stripes, progress: Progress
) -> Modelled:
    """A model that was fitted by shape alone, with doubt on the lines that fail the test."""
    model = as_given(model, surface, stripes)
    lines = [k for k, each in enumerate(model.structures) if role_of(each, surface) in LINES]
    if not lines or stripes.azimuth is not None:
        return Modelled(model)
    found = find_stripes(surface, trend, stripes, progress)
    structures, objections = list(model.structures), {}
    for k in lines:
        near = [
            f for f in found if apart(f.structure.azimuth, structures[k].azimuth) < _SAME_AZIMUTH
        ]
        passed = not all(each.objection for each in near)
        if not (passed or is_weave(surface, trend, structures[k], progress)):
            objections[k] = near[0].objection if near else "they are not straight enough"
            structures[k] = replace(structures[k], role="doubtful")
    return Modelled(replace(model, structures=tuple(structures)), objections)
