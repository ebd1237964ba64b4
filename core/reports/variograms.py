"""Variograms in reports."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..drawing.figures import panels
from ..drawing.page import Page, Verdict, shown
from ..kriging.modelling import WEAK_STRUCTURE
from ..variogram.experimental import Curve
from ..variogram.fitting import VariogramFit
from ..variogram.plot import draw_variogram
from .verdicts import percent

_FEWEST_PAIRS = 30  # The usual least for a lag.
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
    page.table(["For", "Model"], [[title, fit.model.brief] for title, fit in zip(titles, distinct)])


def variogram_report(
    field: str, curves: Sequence[Curve], fit: VariogramFit, attitude: str = ""
) -> Page:
    """``attitude`` words the anisotropy of a 3D model."""
    page = Page(f"Variogram of {field}", _verdict(field, fit, attitude))
    page.text("The fitted model, which can be pasted into any 'Variogram model' (MODEL):")
    page.code(str(fit.model))
    with panels(page, _CAPTION, 2, height=3.6) as (asked, own):
        draw_variogram(asked, curves, fit.model, "Directions of the table")
        draw_variogram(own, fit.curves, fit.model, "Axes of the model")
    return page


def _verdict(field: str, fit: VariogramFit, attitude: str) -> Verdict:
    model, noise = fit.model, fit.model.nugget / fit.model.sill
    if not model.structures or noise > WEAK_STRUCTURE:
        return Verdict(
            f"The samples of {field} show almost no spatial structure: the nugget is "
            f"{percent(noise)} of the sill.",
            "Any map of them is little more than local averages.",
            "Look for outliers, or sample more closely.",
            doubtful=True,
        )
    longest = max(model.structures, key=lambda each: each.major)
    reach = shown(longest.major)
    if longest.minor != longest.major and not attitude:
        reach += f" along {longest.azimuth:.0f}° and {shown(longest.minor)} across"
    seen = max((curve.distance.max(initial=0) for curve in fit.curves), default=0)
    fewest = min((np.median(curve.pairs) for curve in fit.curves if len(curve.pairs)), default=0)
    if fewest < _FEWEST_PAIRS:
        trust = f"A typical lag has only {fewest:.0f} pairs, so the model is a rough guess."
    elif longest.major > seen:
        trust = (
            "The variogram still rises at the longest lag, so the range is only known to be long."
        )
    else:
        trust = f"The model levels off within the lags, which typically have {fewest:,.0f} pairs."
    return Verdict(
        f"Values of {field} are related up to a distance of {reach}, and {percent(noise)} of their "
        "variance is measurement error or detail finer than the sampling."
        + f" {attitude}".rstrip(),
        trust,
        "Paste the model into 'Kriging', or adjust it in the Variolith Explorer.",
        doubtful=bool(fewest < _FEWEST_PAIRS),
    )
