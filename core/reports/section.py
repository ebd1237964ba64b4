"""The report of a section: its pictures, with the nearby samples on them."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap

from ..classes import Legend
from ..decisions.sections import Section
from ..drawing.figures import INK, MUTED, label, legend_beside, panels
from ..drawing.page import Page, Verdict
from ..grid import EXAMPLES
from ..io.tags import CLASSES, VALUES
from ..results import Maps
from .section_marks import annotate, name_inches
from .verdicts import percent

_STEEPEST, _FLATTEST = 0.6, 0.2  # A picture's height over its width.


def section_report(
    name: str,
    section: Section,
    made: Maps,
    samples: np.ndarray,
    width: float,
    holes: np.ndarray | None = None,
    ground: np.ndarray | None = None,
) -> Page:
    """``samples`` are rows of distance, elevation and value or code, which may be NaN.

    ``holes`` has the name of each one's hole, and ``ground`` an elevation for each column.
    """
    pictures, legend = _pictures(made), made.legend if made.content == CLASSES else None
    _, bottom, length, top = section.grid.bounds
    filled = np.isfinite(next(iter(pictures.values()))).mean()
    verdict = Verdict(
        f"The section is {length:,.6g} long and {top - bottom:,.6g} high, and has data in "
        f"{percent(filled)} of its cells.",
        f"{len(samples):,} samples within {width:,.4g} of it are drawn; away from them, the "
        "picture is least certain."
        if len(samples)
        else "No samples are drawn, so it does not show which parts they support.",
        "Check that the samples match the cells around them."
        if len(samples)
        else "Give POINTS, with a WIDTH that reaches them.",
    )
    page = Page(f"Section through {name}", verdict)
    stretch = exaggeration(section)
    x, y = section.places[0]
    page.text(
        f"The line starts on the left, at {x:.8g}, {y:.8g}; dashes mark its bends."
        + f" Heights are exaggerated {stretch} times." * (stretch > 1)
    )
    known = np.concatenate([each[np.isfinite(each)] for each in pictures.values()])
    low, high = np.quantile(known, [0.005, 0.995]) if len(known) else (0, 1)
    height = 1.3 + 8 * min(stretch * (top - bottom) / length, _STEEPEST) + name_inches(holes)
    for title, values in pictures.items():
        with panels(page, title, height=height) as (panel,):
            panel.figure.set_figwidth(10)
            scale = legend or (low, high)
            draw_section(panel, section, values, scale, samples, title, holes=holes, ground=ground)
            if legend:
                legend_beside(panel, legend)
    return page


def _pictures(made: Maps) -> dict[str, np.ndarray]:
    """The first layers, and the mean of realizations of values."""
    pictures = {name: values[0] for name, values in zip(made.names[:EXAMPLES], made)}
    if made.content == VALUES and made.stack.variables == [""] and len(made) > 1:
        total, count = np.zeros((2, *made.grid.shape))
        for values in made:
            total, count = total + np.nan_to_num(values), count + np.isfinite(values)
        pictures[f"mean of {len(made):,}"] = (total / np.where(count, count, np.nan))[0]
    return pictures


def exaggeration(section: Section, narrow: bool = False) -> int:
    _, bottom, length, top = section.grid.bounds
    return max(1, round((_STEEPEST if narrow else _FLATTEST) * length / (top - bottom)))


def draw_section(
    axes: Any,
    section: Section,
    values: np.ndarray,
    scale: Legend | tuple[float, ...],
    samples: np.ndarray,
    title: str,
    narrow: bool = False,
    holes: np.ndarray | None = None,
    ground: np.ndarray | None = None,
    heights: tuple[float, float] | None = None,
    bar: bool = True,
) -> None:
    """``scale`` is the classes, or the values at the ends of the colours. A dock is ``narrow``."""
    _, bottom, length, top = section.grid.bounds
    sampled = samples[:, 2]
    if isinstance(scale, Legend):
        colours = {"cmap": ListedColormap(scale.colours), "vmin": -0.5, "vmax": len(scale) - 0.5}
        values, sampled = (
            np.where(index < len(scale), index, np.nan)
            for index in map(scale.encode, (values, sampled))
        )
    else:
        colours = {"cmap": "viridis", "vmin": scale[0], "vmax": scale[1]}
    image = axes.imshow(
        values, extent=(0, length, bottom, top), aspect=exaggeration(section, narrow),
        interpolation="nearest", **colours,
    )  # fmt: skip
    _overlay(axes, section, samples[:, :2], sampled, colours, narrow)
    unit = f", {section.unit}" * bool(section.unit)
    label(axes, title, f"distance{unit}", f"elevation{unit}")
    annotate(axes, section, samples[:, :2], holes, ground, heights)
    if bar and not isinstance(scale, Legend):
        way = "horizontal" if narrow else "vertical"
        axes.figure.colorbar(image, ax=axes, shrink=0.75, orientation=way).ax.tick_params(
            labelsize=8
        )


def _overlay(
    axes: Any,
    section: Section,
    places: np.ndarray,
    values: np.ndarray,
    colours: dict[str, Any],
    narrow: bool,
) -> None:
    axes.set_autoscale_on(False)
    for bend in section.bends[1:-1][:20]:
        axes.axvline(bend, color=MUTED, linestyle="--", linewidth=0.8)
    size, known = 22 if len(places) < 300 and not narrow else 8, np.isfinite(values)
    # The rims lie under all the dots, or along a hole each would hide its neighbours.
    axes.scatter(*places.T, (size**0.5 + 1.5) ** 2, INK, linewidths=0)
    axes.scatter(*places[~known].T, size, "white", linewidths=0)
    axes.scatter(*places[known].T, size, values[known], linewidths=0, **colours)
