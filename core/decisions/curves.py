"""Drawing grade-tonnage curves."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..drawing.figures import INK, MUTED, label, plain
from .ranges import summary
from .totals import GradeTonnage, Metal
from .units import prefixed

_MOSTLY_WASTE = 5  # The first cutoff's tonnes over the second's. They would flatten the curve.


def draw_totals(axes: list[Any], result: GradeTonnage, group: int) -> None:
    """The median and the 10 to 90 % band: on one panel for classes, and on three for grades."""
    amount, tonnes = scaled_amounts(result, result.tonnes[:, group])
    if legend := result.legend:
        _, low, middle, high = summary(tonnes)
        spread = np.array([middle - low, high - middle])
        axes[0].barh(range(len(legend)), middle, xerr=spread, color=legend.colours, ecolor=INK)
        axes[0].set_yticks(range(len(legend)))
        axes[0].set_yticklabels([plain(name) for name in legend.names])
        label(axes[0], "", amount)
        return
    main, unit = result.main, result.grade_unit.symbol
    curves = [
        (amount, tonnes),
        (with_unit("Mean grade", unit), main.grade[:, group]),
        scaled_metal(result, "", main, main.contained[:, group]),
    ]
    for panel, (title, totals) in zip(axes, curves):
        _, low, middle, high = summary(totals)
        panel.fill_between(result.cutoffs, low, high, color=MUTED, alpha=0.5, linewidth=0)
        known = np.isfinite(middle)
        panel.vlines(result.cutoffs[known], low[known], high[known], color=MUTED, linewidth=1)
        panel.plot(result.cutoffs, middle, ".-", color=INK)
        label(panel, title, with_unit("cutoff", unit))
    if len(tonnes[0]) > 2 and tonnes[:, 0].mean() > _MOSTLY_WASTE * tonnes[:, 1].mean() > 0:
        axes[0].set_yscale("log")


def with_unit(title: str, unit: str) -> str:
    return f"{title}, {unit}" if unit else title


def scaled_amounts(result: GradeTonnage, tonnes: np.ndarray) -> tuple[str, np.ndarray]:
    """A heading, and the tonnes or areas in its unit."""
    divisor, unit = prefixed(tonnes, result.unit)
    return with_unit("Tonnes" if result.density else "Area", unit), tonnes / divisor


def scaled_metal(
    result: GradeTonnage, name: str, metal: Metal, contained: np.ndarray
) -> tuple[str, np.ndarray]:
    """The same for metal. Without a unit of grade, or without tonnes, it is only a product."""
    if not result.density:
        contained = contained / metal.unit.per_tonne
    own = metal.unit.metal if result.density else ""
    divisor, unit = prefixed(contained, own)
    title = "Metal" if own else "Tonnes × grade" if result.density else "Area × grade"
    return with_unit(f"{name} {title.lower()}" if name else title, unit), contained / divisor
