"""Variograms in reports."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..covariance.model import VariogramModel
from ..drawing.figures import SERIES, label, panels
from ..drawing.page import Page
from ..variogram.experimental import Curve
from ..variogram.fitting import VariogramFit

_CAPTION = "Dots are the samples' semivariance, larger for more pairs. Lines are the model."


def draw_variogram(axes: Any, curves: Sequence[Curve], model: VariogramModel, title: str) -> None:
    curves = [curve for curve in curves if len(curve.pairs)]
    most = max((curve.pairs.max() for curve in curves), default=1)
    for place, curve in enumerate(curves):
        colour = SERIES[place % len(SERIES)]
        sizes = 4 + 30 * np.sqrt(curve.pairs / most)
        axes.scatter(curve.distance, curve.gamma, sizes, colour, label=curve.label, linewidths=0)
        distance = np.linspace(1e-6, 1.05, 120) * curve.distance.max()
        axes.plot(distance, modelled(curve, model, distance), color=colour, linewidth=1.2)
    axes.set_xlim(left=0)
    axes.set_ylim(bottom=0)
    if len(curves) > 1:
        axes.legend(fontsize=8, frameon=False, loc="lower right")
    label(axes, title, "distance", "semivariance")


def modelled(curve: Curve, model: VariogramModel, distance: np.ndarray) -> np.ndarray:
    """The model along a curve's direction, or its average around the compass."""
    angles = np.linspace(0, np.pi, 18, endpoint=False)
    around = np.column_stack([np.sin(angles), np.cos(angles), 0 * angles])
    directions = around if curve.direction is None else curve.direction[np.newaxis]
    return model.variogram(distance[:, np.newaxis, np.newaxis] * directions).mean(axis=1)


def variogram_section(page: Page, fits: Sequence[VariogramFit], names: Sequence[str]) -> None:
    """A panel and a line of text for each distinct fit; ``names`` says what each one serves."""
    if not fits:
        return
    page.heading("Variograms")
    users: dict[int, list[str]] = {}
    for fit, name in zip(fits, names):
        users.setdefault(id(fit), []).append(name)
    distinct = list({id(fit): fit for fit in fits}.values())
    titles = ["All" if 1 < len(fits) == len(each) else ", ".join(each) for each in users.values()]
    with panels(page, _CAPTION, len(distinct), height=3.4 if len(distinct) == 1 else 2.6) as axes:
        for panel, fit, title in zip(axes, distinct, titles):
            draw_variogram(panel, fit.curves, fit.model, title)
    page.table(["For", "Model"], [[title, str(fit.model)] for title, fit in zip(titles, distinct)])


def variogram_report(field: str, curves: Sequence[Curve], fit: VariogramFit) -> Page:
    page = Page(f"Variogram of {field}")
    page.text("The fitted model, which any algorithm's MODEL parameter accepts:")
    page.code(str(fit.model))
    with panels(page, _CAPTION, 2, height=3.6) as (asked, own):
        draw_variogram(asked, curves, fit.model, "Directions of the table")
        draw_variogram(own, fit.curves, fit.model, "Axes of the model")
    page.text(
        f"The nugget is {fit.model.nugget / fit.model.sill:.0%} of the sill: that much of the "
        "variance is measurement error, or detail finer than the sampling."
    )
    return page
