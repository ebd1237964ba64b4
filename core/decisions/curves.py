"""Drawing grade-tonnage curves."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..drawing.figures import INK, MUTED, label, plain
from .ranges import summary

if TYPE_CHECKING:
    from .tonnage import GradeTonnage


def draw_totals(axes: list[Any], result: GradeTonnage, region: int) -> None:
    """The median and the 10 to 90 % band: on one panel for classes, and on three for grades."""
    amount = "Tonnes" if result.density else "Area, m²"
    if legend := result.legend:
        _, low, middle, high = summary(result.tonnes[:, region])
        spread = np.array([middle - low, high - middle])
        axes[0].barh(range(len(legend)), middle, xerr=spread, color=legend.colours, ecolor=INK)
        axes[0].set_yticks(range(len(legend)))
        axes[0].set_yticklabels([plain(name) for name in legend.names])
        label(axes[0], "", amount)
        return
    titles = amount, "Mean grade", "Metal" if result.density else "Area × grade"
    for panel, title, totals in zip(axes, titles, (result.tonnes, result.grade, result.metal)):
        _, low, middle, high = summary(totals[:, region])
        panel.fill_between(result.cutoffs, low, high, color=MUTED, alpha=0.5, linewidth=0)
        known = np.isfinite(middle)
        panel.vlines(result.cutoffs[known], low[known], high[known], color=MUTED, linewidth=1)
        panel.plot(result.cutoffs, middle, ".-", color=INK)
        label(panel, title, "cutoff")
