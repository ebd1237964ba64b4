"""What each structure of a decomposition stands for, and what its band is called."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from ..covariance.clauses import SCALES
from ..covariance.model import Structure
from ..covariance.orientation import two_digits
from ..errors import listing
from ..surfaces.surface import Surface

STRIPES = ("stripes", "levelling", "gains")
LINES = (*STRIPES, "doubtful")
MOST_STRUCTURES = 8  # Four scales of geology, and as many sets of lines.

_STRIPE_RATIO = 6  # Length over width. Ordinary anisotropy of geology is less.


def is_long_and_thin(structure: Structure, surface: Surface) -> bool:
    """At least 8 cells long, and six times its width."""
    width = min(structure.minor, structure.wave or math.inf)
    cell = math.sqrt(surface.cell[0] * surface.cell[1])
    return structure.major >= max(_STRIPE_RATIO * width, 8 * cell) and width < 30 * cell


def role_of(structure: Structure, surface: Surface) -> str:
    """Its own, or where it has none, that of its shape. Every kind of stripes is stripes."""
    if structure.role in STRIPES:
        return "stripes"
    return structure.role or ("stripes" if is_long_and_thin(structure, surface) else "geology")


def in_band_order(structures: Sequence[Structure], surface: Surface) -> list[int]:
    """Geology from the shortest scale to the longest, then lines by azimuth."""
    keys = [
        (1, s.azimuth) if role_of(s, surface) in LINES else (0, s.major * s.minor)
        for s in structures
    ]
    return sorted(range(len(keys)), key=keys.__getitem__)


def named_scales(geology: Sequence[Structure]) -> list[Structure]:
    """Structures in order of size, each with the role of its scale."""
    roles = {2: SCALES[::2], 3: SCALES[:3], 4: SCALES}.get(len(geology), ["geology"] * len(geology))
    return [replace(each, role=role) for each, role in zip(geology, roles)]


def kind_of(stripes: Structure) -> str:
    if stripes.role == "levelling":
        return f"level errors between lines about {two_digits(stripes.minor)} apart,"
    return "stripes in proportion to the values (gains)" if stripes.role == "gains" else "stripes"


def kinds_of(stripes: Sequence[Structure]) -> str:
    """Each kind and azimuth once, though several structures may share them."""
    kinds = (f"{kind_of(each)} at {round(each.azimuth, 1) % 180:.1f}°" for each in stripes)
    return listing(dict.fromkeys(kinds))


def band_name(number: int, structure: Structure, role: str) -> str:
    """``recompose`` goes by these names, also in files that earlier versions wrote."""
    if role in LINES:
        kind = {"levelling": ", level errors", "gains": ", gains"}.get(structure.role, "")
        return f"structure {number} ({role}, {round(structure.azimuth) % 180}°{kind})"
    return f"structure {number} (geology{f', {role}' if role in SCALES else ''})"
