"""Variograms in reports."""

from __future__ import annotations

from collections.abc import Sequence

from ..drawing.figures import panels
from ..drawing.page import Page
from ..variogram.experimental import Curve
from ..variogram.fitting import VariogramFit
from ..variogram.plot import draw_variogram

_CAPTION = "Dots are the samples' semivariance, larger for more pairs. Lines are the model."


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
