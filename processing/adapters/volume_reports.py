"""Reports that open with sections when the grid has levels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Callable

import numpy as np

from ...core.classes import Legend
from ...core.drawing.page import Page
from ...core.grid import Grid
from .job import Job


def report_with_sections(
    job: Job,
    make: Callable[[], Page],
    what: str,
    grid: Grid,
    volume: np.ndarray,
    points: np.ndarray,
    values: np.ndarray,
    fits: Sequence[Any],
    legend: Legend | None = None,
) -> None:
    """``what`` names the ``volume``. The commonest model among the ``fits`` orients the
    sections."""
    from ...core.reports.across import sections_across

    def page() -> Page:
        if grid.nz == 1:
            return make()
        models = [each.model for each in fits]
        model = max(models, key=models.count, default=None)
        shown = np.where(legend.encode(volume) < len(legend), volume, np.nan) if legend else volume
        samples = np.column_stack([points, values])
        return sections_across(make(), what, grid, shown, legend, samples, model, on_surface)

    on_surface = job.given("REFERENCE_SURFACE")
    job.outputs.report("REPORT", page)
