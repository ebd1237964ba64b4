"""What a geologist expects on a section: hole names, the ground, bearings and a scale."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import patheffects

from ..decisions.sections import Section
from ..drawing.figures import INK, plain

_COMPASS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"
_EARTH = "#8c5a3c"
_HEADROOM = 0.16  # Of the section's height, for the bearings.
_MOST_FOR_NAMES = 0.5  # Of the frame's height. The section keeps the rest.
_NAMES_PER_INCH = 9  # Upright ones, of six points, that do not touch.
_INCHES_PER_LETTER = 0.058  # A capital of six points.
_MOST_LETTERS = 24  # A longer name is a remark, and may be cut.


def annotate(
    axes: Any,
    section: Section,
    samples: np.ndarray,
    holes: np.ndarray | None,
    ground: np.ndarray | None,
    heights: tuple[float, float] | None,
) -> None:
    """``samples`` are rows of distance and elevation. ``heights`` are the ones to show."""
    _, bottom, length, top = section.grid.bounds
    bottom, top = heights or (bottom, top)
    if ground is not None and np.isfinite(ground).any():
        axes.plot((np.arange(len(ground)) + 0.5) * section.grid.dx, ground, color=_EARTH)
        top = float(np.clip(np.nanmax(ground), top, 2 * top - bottom))
    axes.set_ylim(bottom, top + _HEADROOM * (top - bottom))
    if holes is not None and len(holes):
        _make_room(axes, min(samples[:, 1].max(), top), name_inches(holes), length)
        _name_holes(axes, samples, holes, length)
    _bearings(axes, section)
    _scale_bar(axes, length, section.unit)


def _write(axes: Any, text: str, place: tuple[float, float], **style: Any) -> None:
    rim = [patheffects.withStroke(linewidth=2, foreground="white")]
    axes.text(*place, text, color=INK, path_effects=rim, clip_on=True, **{"fontsize": 8, **style})


def name_inches(holes: np.ndarray | None) -> float:
    """How tall the longest name stands, with a little room."""
    if holes is None:
        return 0
    letters = max((len(str(each)) for each in set(holes)), default=0)
    return (min(letters, _MOST_LETTERS) + 2) * _INCHES_PER_LETTER


def _make_room(axes: Any, height: float, inches: float, length: float) -> None:
    """Raise the frame to so far above that height, whether its width or its height limits it."""
    bottom, top = axes.get_ylim()
    wide, tall = axes.get_position(original=True).size * axes.figure.get_size_inches()
    by_width = height + inches * length / (wide * axes.get_aspect())
    by_height = bottom + (height - bottom) / (1 - min(inches / tall, _MOST_FOR_NAMES))
    axes.set_ylim(bottom, max(top, by_width, by_height))


def _name_holes(axes: Any, samples: np.ndarray, holes: np.ndarray, length: float) -> None:
    """Above its highest sample. Where names would touch, the hole with more samples has its."""
    order = np.argsort(-samples[:, 1])
    names, first, counts = np.unique(holes[order], return_index=True, return_counts=True)
    inches = axes.get_position().width * axes.figure.get_figwidth()
    apart, named = length / (inches * _NAMES_PER_INCH), np.empty((0, 2))
    for at in np.argsort(-counts, kind="stable"):
        place = samples[order[first[at]]]
        if names[at] and not (np.abs(named - place) < (apart, 5 * apart)).all(axis=1).any():
            style = {"fontsize": 6, "rotation": 90, "ha": "center", "va": "bottom"}
            _write(axes, f" {plain(names[at])}", tuple(place), **style)
            named = np.vstack([named, place])


def _bearings(axes: Any, section: Section) -> None:
    """At each end, the way that it points; and the bearing of each part between two bends."""
    style = {"transform": axes.transAxes, "va": "top"}
    ends = (section.bearings[0] + 180, 0.01, "left"), (section.bearings[-1], 0.99, "right")
    for bearing, across, side in ends:
        text = f"{_COMPASS.split()[round(bearing / 22.5) % 16]} {round(bearing) % 360:03d}°"
        _write(axes, text, (across, 0.99), ha=side, weight="bold", **style)
    shares = section.bends / section.bends[-1]
    for bearing, start, end in zip(section.bearings[1:-1], shares[1:], shares[2:]):
        if end - start > 0.2:
            _write(
                axes,
                f"→ {round(bearing) % 360:03d}°",
                ((start + end) / 2, 0.99),
                ha="center",
                **style,
            )


def _scale_bar(axes: Any, length: float, unit: str) -> None:
    power = 10 ** np.floor(np.log10(length / 4))
    size = power * max(each for each in (1, 2, 5) if each * power <= length / 4 * (1 + 1e-9))
    ends, rim = (
        (0.03, 0.03 + size / length),
        [patheffects.withStroke(linewidth=4, foreground="white")],
    )
    axes.plot(
        ends,
        (0.03, 0.03),
        color=INK,
        linewidth=2,
        transform=axes.transAxes,
        solid_capstyle="butt",
        path_effects=rim,
    )
    _write(axes, f"{size:g} {unit}", (ends[0], 0.045), transform=axes.transAxes, va="bottom")
