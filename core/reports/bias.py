"""The part of a report that sets a model beside the nearest-neighbour model."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..declustering.bias import BiasCheck
from ..drawing.figures import ACCENT, INK, MUTED, label, panels
from ..drawing.page import Page, Percent

BIAS_COLUMNS = "Model's mean", "Nearest-neighbour mean", "Difference", "Biased"


def bias_cells(check: BiasCheck | None) -> list[object]:
    """Under ``BIAS_COLUMNS``."""
    if check is None:
        return [np.nan, np.nan, np.nan, ""]
    model, nearest = check.whole.model[0], check.whole.nearest[0]
    apart = Percent(model / nearest - 1) if check.relative and nearest else model - nearest
    biased = "yes" if check.whole.biased[0] else "in a swath" if check.fault else "no"
    return [model, nearest, apart, biased]


def bias_section(page: Page, field: str, check: BiasCheck | None) -> None:
    if check is None:
        return
    page.heading("Beside the nearest-neighbour model")
    page.text(
        "That model gives each cell the value of its nearest sample. It is rough, but has no "
        f"reason to be high or low. {check.words()}"
    )
    swath_plots(page, field, check)
    if check.fault:
        page.verdict = replace(page.verdict, doubtful=True)


def swath_plots(page: Page, field: str, check: BiasCheck) -> None:
    if not check.swaths:
        return
    caption = (
        f"The mean of {field} in swaths: the model in red, and the nearest-neighbour model in "
        "black. Within the grey band they may differ by chance; a ring marks a biased swath."
    )
    with panels(page, caption, len(check.swaths), height=2.6) as axes:
        for panel, each in zip(axes, check.swaths):
            panel.plot(each.middles, each.nearest, ".-", color=INK, linewidth=1)
            panel.plot(each.middles, each.model, ".-", color=ACCENT)
            marked = each.middles[each.biased], each.model[each.biased]
            panel.plot(*marked, "o", color=ACCENT, fillstyle="none", markersize=11)
            low, high = panel.get_ylim()
            low, high = low - (high - low) / 3, high + (high - low) / 3
            reach = np.minimum(np.nan_to_num(each.chance, nan=np.inf), high - low)
            band = each.nearest - reach, each.nearest + reach
            panel.fill_between(each.middles, *band, color=MUTED, alpha=0.25, linewidth=0)
            panel.set_ylim(max(low, 0) if check.relative else low, high)
            panel.ticklabel_format(useOffset=False, style="plain")
            panel.locator_params(axis="x", nbins=3)
            label(panel, "", each.axis, field)
