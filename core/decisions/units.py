"""The units of grades, and amounts as a resource statement gives them."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ..errors import VariolithError, listing

_GRAMS_PER_OUNCE = 31.1034768  # The troy ounce.
_PRECIOUS = {"au", "ag", "pt", "pd", "rh", "gold", "silver", "aueq", "ageq"}


@dataclass(frozen=True)
class GradeUnit:
    symbol: str = ""
    """Empty if it is not known. Metal is then tonnes times grade."""
    metal: str = ""
    per_tonne: float = 1.0
    """The metal in a tonne of rock with a grade of 1."""


UNITS = {
    "%": GradeUnit("%", "t", 1e-2),
    "g/t": GradeUnit("g/t", "oz", 1 / _GRAMS_PER_OUNCE),
    "ppm": GradeUnit("ppm", "t", 1e-6),
    "ppb": GradeUnit("ppb", "t", 1e-9),
}
_SPELT = {
    "%": "%|pct|perc|percent|pc",
    "g/t": "g/t|g_t|gpt|gt",
    "ppm": "ppm|mg/kg|mg_kg|mgkg",
    "ppb": "ppb",
}


def grade_unit(given: str, name: str) -> GradeUnit:
    """The one that is ``given``, or else the one in a name such as Zn_pct or "Au (ppm)"."""
    if given and given not in UNITS:
        raise VariolithError(f"GRADE_UNIT must be one of {listing(UNITS)}, but is '{given}'.")
    if given:
        return UNITS[given]
    for symbol, spelt in _SPELT.items():
        if found := re.match(rf"([a-z0-9]+?)[\W_]*({spelt})(?![a-z])", name.casefold()):
            if found[1] in _PRECIOUS and symbol in ("ppm", "ppb"):
                per_tonne = UNITS[symbol].per_tonne * 1e6 / _GRAMS_PER_OUNCE
                return GradeUnit("g/t" if symbol == "ppm" else symbol, "oz", per_tonne)
            return UNITS[symbol]
    return GradeUnit()


def prefixed(amounts: np.ndarray | float, unit: str) -> tuple[float, str]:
    """What to divide by, and the unit that then leaves few digits: Mt, koz, ha."""
    largest = float(np.max(np.nan_to_num(np.abs(amounts)), initial=0))
    if unit == "m²":
        return (1e4, "ha") if largest >= 1e5 else (1.0, unit)
    power = int(np.clip(np.log10(largest + 1) / 3, 0, 2))
    words = ("", "k", "M") if unit else ("", "thousand", "million")
    return 1000.0**power, words[power] + unit


def rounded(value: float) -> str:
    """To three digits, which is more than any resource is known to."""
    short = float(f"{value:.3g}")
    return "–" if np.isnan(value) else f"{short:,.0f}" if abs(short) >= 100 else f"{value:#.3g}"
