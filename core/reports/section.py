"""The report of a section: its pictures, with the nearby samples on them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap

from ..classes import Legend
from ..decisions.sections import Section
from ..drawing.figures import INK, MUTED, draw_legend, label, panels
from ..drawing.page import Page

_STEEPEST, _FLATTEST = 0.6, 0.2  # A picture's height over its width.


def section_report(
    name: str,
    section: Section,
    pictures: Mapping[str, np.ndarray],
    legend: Legend | None,
    samples: np.ndarray,
    width: float,
) -> Page:
    """``samples`` are rows of distance, elevation and value or code, which may be NaN."""
    page, (_, bottom, length, top) = Page(f"Section through {name}"), section.grid.bounds
    stretch = max(1, round(_FLATTEST * length / (top - bottom)))
    page.text(
        f"The line is {length:,.6g} long, from its start on the left; dashes mark its bends."
        + f" Heights are exaggerated {stretch} times." * (stretch > 1)
        + f" {len(samples):,} samples within {width:,.4g} of it are drawn." * bool(len(samples))
    )
    if legend:
        colours = {"cmap": ListedColormap(legend.colours), "vmin": -0.5, "vmax": len(legend) - 0.5}
    else:
        known = np.concatenate([each[np.isfinite(each)] for each in pictures.values()])
        low, high = np.quantile(known, [0.005, 0.995]) if len(known) else (0, 1)
        colours = {"cmap": "viridis", "vmin": low, "vmax": high}

    def shown(values: np.ndarray) -> np.ndarray:
        if not legend:
            return values
        index = legend.encode(values)
        return np.where(index < len(legend), index, np.nan)

    height = 1 + 5 * min(stretch * (top - bottom) / length, _STEEPEST)
    for title, values in pictures.items():
        with panels(page, title, 1 + bool(legend), 2, height) as axes:
            axes[0].figure.set_figwidth(10)
            image = axes[0].imshow(
                shown(values), extent=(0, length, bottom, top), aspect=stretch,
                interpolation="nearest", **colours,
            )  # fmt: skip
            _overlay(axes[0], section, samples[:, :2], shown(samples[:, 2]), colours)
            label(axes[0], title, "distance", "elevation")
            if legend:
                axes[0].get_gridspec().set_width_ratios([5, 1])
                draw_legend(axes[1], legend)
            else:
                axes[0].figure.colorbar(image, ax=axes[0], shrink=0.75).ax.tick_params(labelsize=8)
    return page


def _overlay(
    axes: Any, section: Section, places: np.ndarray, values: np.ndarray, colours: dict[str, Any]
) -> None:
    axes.set_autoscale_on(False)
    for bend in section.bends[1:-1][:20]:
        axes.axvline(bend, color=MUTED, linestyle="--", linewidth=0.8)
    size, known = 22 if len(places) < 300 else 8, np.isfinite(values)
    # The rims lie under all the dots, or along a hole each would hide its neighbours.
    axes.scatter(*places.T, (size**0.5 + 1.5) ** 2, INK, linewidths=0)
    axes.scatter(*places[~known].T, size, "white", linewidths=0)
    axes.scatter(*places[known].T, size, values[known], linewidths=0, **colours)
