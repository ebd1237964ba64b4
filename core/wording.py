"""Messages in a Python caller's words. The core names a parameter as the toolbox does."""

from __future__ import annotations

import re
from collections.abc import Collection

_NAME = r"[A-Z][A-Z_]+"
MENTION = re.compile(
    rf"(?<!\w)'[^']*'(?!\w)|(?P<space> ?)\((?P<aside>{_NAME}(?:, {_NAME})*)\)"
    rf"|(?<![\w/\\:-])(?P<bare>{_NAME})(?![\w/\\]|\.\w)"
)
"""A parameter, alone or in brackets. What the user named is in quotes or a path, and is passed."""

ARGUMENTS = {
    "BAND": "layer band values",
    "CAP": "cap",
    "CAPS": "caps",
    "CELL_SIZE": "cell_size dx grid targets",
    "CHECK_FIELD": "checks",
    "COMPOSITE_LENGTH": "length",
    "DENSITY_RASTER": "densities",
    "DEPTH_UNIT": "depth_unit",
    "DIP_SIGN": "down",
    "DOMAIN_FIELD": "domains",
    "ENERGY": "shares",
    "EXTENT": "bounds grid targets",
    "FIELD": "values labels",
    "FIT": "ensemble",
    "GAP_LIMIT": "limit",
    "GAP_REASON": "reason",
    "INPUT": "known",
    "KIND": "kind kinds",
    "LENGTH_FIELD": "lengths",
    "MAXIMUM": "maximum limits",
    "MAX_DISTANCE": "mask",
    "MINIMUM": "minimum limits",
    "MODEL": "model models",
    "NEIGHBORS": "neighbours",
    "NODATA": "missing",
    "NODATA_VALUES": "missing",
    "PROPORTIONS": "shares",
    "QUANTILE_LEVELS": "quantiles",
    "REALIZATIONS": "realizations scenarios",
    "REFERENCE": "grid targets",
    "REFERENCE_SURFACE": "surface elevations",
    "RISK_THRESHOLD": "limit",
    "SECONDARY_FIELD": "secondary",
    "TOP_SURFACE": "mask",
    "WAVELENGTHS": "wavelengths windows",
    "WEIGHT_FIELD": "weights",
    "Z_FIELD": "points",
    "Z_STEP": "cell_height dz grid targets",
    **dict.fromkeys(("BLOCK_X", "BLOCK_Y", "BLOCK_Z"), "size"),
    **dict.fromkeys(("X_MIN", "Y_MIN", "Z_MIN", "Z_COUNT"), "grid targets"),
}
"""The arguments that may stand for a parameter, where none has its name in small letters."""

SETTINGS = {
    "COVER_DEPTH": "Cover.depth",
    "DIP_FROM": "Surveys.from_vertical",
    "EXCLUDED_UNITS": "Cover.units",
    "FIRST_UNITS": "Cover.first_units",
    "MAX_NEIGHBORS": "Neighbourhood.maximum",
    "MIN_NEIGHBORS": "Neighbourhood.minimum",
    "ROTATION": "Steering.rotation",
    "SCALE": "Steering.scale",
    "SCALE_VALUE": "Steering.scale",
    "SEARCH_RADIUS": "Neighbourhood.radius",
    "SERVO": "Steering.servo",
    "SOFT_PROBABILITIES": "Steering.soft",
    "TARGET_PROPORTIONS": "Steering.proportions",
    "TAU": "Steering.tau",
}
"""The parameters that Python gives as part of an object."""


def in_python(message: str, arguments: Collection[str]) -> str:
    """With each parameter as the one of these ``arguments`` that stands for it."""

    def argument(name: str) -> str:
        found = (each for each in ARGUMENTS.get(name, name.lower()).split() if each in arguments)
        return "" if name == "CRS" else SETTINGS.get(name) or next(found, "")

    def reworded(found: re.Match[str]) -> str:
        if name := found["bare"]:
            own = argument(name) or ARGUMENTS.get(name, "").partition(" ")[0]
            return f"`{own}`" if own else name
        names = (found["aside"] or "").split(", ")
        if not any(argument(name) or name in ARGUMENTS or name == "MASK" for name in names):
            return found[0]
        listed = ", ".join(f"`{each}`" for each in dict.fromkeys(map(argument, names)) if each)
        return f"{found['space']}({listed})" if listed else ""

    return MENTION.sub(reworded, message)
