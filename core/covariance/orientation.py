"""A 3D model's anisotropy in a geologist's words."""

from __future__ import annotations

import numpy as np

from .fold import dip_of
from .model import VariogramModel

_DISTINCT = 1.3  # Ranges that differ by less do not give a direction.
_LEVEL, _GENTLE = 0.5, 30.0  # Degrees.


def principal_axes(model: VariogramModel) -> tuple[np.ndarray, np.ndarray]:
    """The dominant structure's ranges from longest to shortest, and rows of their directions."""
    main = model.dominant
    if main is None:
        return np.ones(3), np.eye(3)
    order = np.argsort(-main.ranges, kind="stable")
    return main.ranges[order], main.axes()[order]


def dip_direction(model: VariogramModel) -> float | None:
    """The azimuth of the sections that best show the structure; None if it lies flat."""
    ranges, axes = principal_axes(model)
    dip, direction = dip_of(axes[2])
    return direction if dip > 3 and ranges[1] > _DISTINCT * ranges[2] else None


def lies_gently(model: VariogramModel) -> bool:
    """Whether there are layers, and they are nearer to flat than to steep."""
    ranges, axes = principal_axes(model)
    return bool(ranges[1] > _DISTINCT * ranges[2] and dip_of(axes[2])[0] < _GENTLE)


def attitude_words(model: VariogramModel, on_surface: bool = False) -> str:
    """A sentence, such as "The layering dips 60° to 250°, and reaches 40 times as far…"."""
    (longest, middle, shortest), axes = principal_axes(model)
    plunge, trend = dip_of(axes[0])
    line = f"plunge {90 - plunge:.0f}° to {round(trend + 180) % 360:03d}°"
    if plunge < _LEVEL:
        line = "stand upright"
    if middle > _DISTINCT * shortest:
        dip, direction = dip_of(axes[2])
        lie = f"dips {dip:.{int(dip < 3)}f}° to {round(direction) % 360:03d}°"
        if dip < _LEVEL / 10:
            lie = "follows the reference surface" if on_surface else "lies flat"
        elif on_surface:
            lie += " against the reference surface"
        words = f"The layering {lie}, and is flattened {two_digits(middle / shortest)} to 1."
        words += f" Within it, bodies {line}." * bool(longest > _DISTINCT * middle)
    elif longest > _DISTINCT * middle:
        words = f"The bodies {line}, and are {two_digits(longest / middle)} times as long as wide."
    else:
        words = "The samples show no layering: bodies reach about equally far in all directions."
    bent = " The layers are folded about that attitude, which predicts left-out holes better."
    return words + bent * bool(model.fold)


def two_digits(number: float) -> str:
    return f"{float(f'{number:.2g}'):,g}"
