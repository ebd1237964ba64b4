"""A simulation's values, with a scenario of the non-detects for each realization."""

from __future__ import annotations

import numpy as np

from ..grid import Grid
from ..imputation.non_detects import Measured
from ..kriging.directions import refuse_directions
from ..progress import Progress
from ..space.geodesy import Frame
from ..space.layout import Layout
from .simulator import SimulationSettings

MOST_SCENARIOS = 20
"""Realizations then take them in turn."""


def scenarios_of(
    points: np.ndarray,
    measured: Measured,
    grid: Grid,
    name: str,
    settings: SimulationSettings,
    progress: Progress,
) -> np.ndarray:
    """``[sample, scenario]``. Samples that make no sense are left to the simulator to refuse."""
    points = np.asarray(points, float)
    if points.shape[:1] != measured.below.shape or points.ndim != 2:
        return measured.values
    if not (known := np.isfinite(np.column_stack([points, measured.values])).all(axis=1)).any():
        return measured.values
    points = points[:, : 3 if grid.is_3d else 2]
    placed = np.full(points.shape, np.nan)
    placed[known] = Frame.around(points[known], grid.crs, settings.surface).place(points[known])
    refuse_directions(name, Layout(placed[known]), measured.values[known, 0], progress)
    count = min(settings.realizations, MOST_SCENARIOS)
    drawn = measured.drawn(placed, settings.threads, progress, count, settings.seed)
    bounds = (np.nan if each is None else each for each in settings.limits)
    low, high = (np.where(measured.censored, each, np.nan)[:, np.newaxis] for each in bounds)
    return np.asarray(
        np.where(drawn.values < low, low, np.where(drawn.values > high, high, drawn.values))
    )
