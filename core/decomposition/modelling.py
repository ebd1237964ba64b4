"""The model that a raster is split by, with each structure's role: fitted, or given."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from ..covariance.model import Structure, VariogramModel
from ..errors import VariolithError
from ..progress import Progress
from ..surfaces.surface import Surface, Trend
from ..variography.scales import MOST_SCALES, fit_scales
from .ensemble_fit import Cloud
from .roles import LINES, MOST_STRUCTURES, is_long_and_thin, named_scales, role_of
from .stripes.directions import apart
from .stripes.finding import SMALLEST_SIDE, FoundLines, find_stripes, is_weave

_SAME_AZIMUTH = 10  # Degrees.
_SURE_GAIN = 500  # In log-likelihood.


@dataclass(frozen=True)
class Stripes:
    """What the user says of the stripes."""

    any: bool = True
    azimuth: float | None = None

    def found_in(self, surface: Surface, trend: Trend, progress: Progress) -> list[FoundLines]:
        return find_stripes(surface, trend, self.azimuth, progress) if self.any else []


@dataclass(frozen=True)
class Modelled:
    model: VariogramModel
    objections: dict[int, str] = field(default_factory=dict)
    """Why a structure, counted from 0, is doubtful, or stripes only at the user's word."""
    sill_errors: list[float] | None = None
    """Of the geology, from a likelihood fit."""
    cloud: Cloud | None = None


def by_likelihood(
    surface: Surface, trend: Trend, count: int, stripes: Stripes, progress: Progress
) -> Modelled:
    """``count`` structures in all, of which at least one is geology, or with 0, any number."""
    found = stripes.found_in(surface, trend, progress)
    progress.advance(0.4)
    if stripes.azimuth is not None and not found:
        raise VariolithError(
            f"The raster is too small or too flat to show stripes at STRIPE_AZIMUTH. It needs "
            f"{SMALLEST_SIDE} cells along each side."
        )
    found.sort(key=lambda each: (each.structure.role != "stripes", -each.gain))
    room = max(count - 1, stripes.azimuth is not None) if count else MOST_STRUCTURES - MOST_SCALES
    found = found[:room]
    scales = count - len(found) if count else None
    beside = [each.structure for each in found]
    fitted, errors = fit_scales(surface, trend, beside, scales, progress.part(0.6))
    geology, lines = (
        dict(enumerate(fitted.structures)),
        {f.structure: f.evidence.objection for f in found},
    )
    for k, each in enumerate(fitted.structures if stripes == Stripes() else ()):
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


def as_given(model: VariogramModel, surface: Surface, stripes: Stripes) -> VariogramModel:
    """A model's lines are taken at its word, unless the user denies them or gives their azimuth."""
    if stripes.any and stripes.azimuth is None:
        return model

    def overruled(each: Structure) -> Structure:
        if role_of(each, surface) not in LINES:
            return each
        if stripes.azimuth is None or apart(each.azimuth, stripes.azimuth) > _SAME_AZIMUTH:
            return replace(each, role="geology")
        return replace(each, role=each.role and "stripes")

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
    found = stripes.found_in(surface, trend, progress)
    structures, objections = list(model.structures), {}
    for k in lines:
        near = [
            f for f in found if apart(f.structure.azimuth, structures[k].azimuth) < _SAME_AZIMUTH
        ]
        passed = not all(each.evidence.objection for each in near)
        if not (passed or is_weave(surface, trend, structures[k], progress)):
            objections[k] = near[0].evidence.objection if near else "they are not straight enough"
            structures[k] = replace(structures[k], role="doubtful")
    return Modelled(replace(model, structures=tuple(structures)), objections)
