"""Drawing experimental variograms beside a model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..covariance.model import VariogramModel
from ..drawing.figures import SERIES, label
from .experimental import Curve


def draw_variogram(axes: Any, curves: Sequence[Curve], model: VariogramModel, title: str) -> None:
    curves = [curve for curve in curves if len(curve.pairs)]
    most = max((curve.pairs.max() for curve in curves), default=1)
    for place, curve in enumerate(curves):
        colour = SERIES[place % len(SERIES)]
        sizes = 4 + 30 * np.sqrt(curve.pairs / most)
        axes.scatter(curve.distance, curve.gamma, sizes, colour, label=curve.label, linewidths=0)
        distance = np.linspace(1e-6, 1.05, 120) * curve.distance.max()
        axes.plot(distance, curve.modelled(model, distance), color=colour, linewidth=1.2)
    axes.set_xlim(left=0)
    axes.set_ylim(bottom=0)
    if len(curves) > 1:
        axes.legend(fontsize=8, frameon=False, loc="lower right")
    label(axes, title, "distance", "semivariance")
