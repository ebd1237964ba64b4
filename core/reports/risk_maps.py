"""Maps of risk, on one fixed scale, with their coordinates and samples."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..drawing.figures import ACCENT, INK, label
from ..grid import Grid, picture
from ..runtime.randomness import subset

CAPTION = "Red dots are the samples that exceed the limit, and grey ones the others."

_MOST_DOTS = 3000  # Of each kind. More would hide the map.


def draw_risk(
    axes: Any, grid: Grid, risk: np.ndarray, points: np.ndarray, exceeded: np.ndarray, title: str
) -> None:
    """``exceeded`` is 1 or 0 for each point, or NaN. In 3D a map shows the middle level."""
    west, south, east, north = grid.bounds
    image = axes.imshow(
        picture(risk), cmap="Blues", vmin=0, vmax=1, extent=(west, east, south, north)
    )
    axes.figure.colorbar(image, ax=axes, shrink=0.75).ax.tick_params(labelsize=8)
    for outcome, size, colour, alpha in ((0, 1.5, INK, 0.3), (1, 7, ACCENT, 1)):
        own = points[(exceeded == outcome) & (grid.nz == 1)]
        x, y = own[subset(len(own), _MOST_DOTS), :2].T
        axes.scatter(x, y, size, colour, alpha=alpha, linewidths=0)
    axes.set(xlim=(west, east), ylim=(south, north))
    axes.locator_params(nbins=3)
    axes.ticklabel_format(style="plain", useOffset=False)
    label(axes, title)
