"""Reports that open with sections when the grid has levels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Callable

import numpy as np

from ...core.drawing.page import Page
from ...core.results import Realizations, Result
from .job import Job


def report_with_sections(
    job: Job,
    make: Callable[[], Page],
    what: str,
    result: Result,
    points: np.ndarray,
    values: np.ndarray,
    fits: Sequence[Any],
) -> None:
    """``what`` names the result's first map. The commonest model among the ``fits`` orients the
    sections."""
    from ...core.reports.across import sections_across

    def page() -> Page:
        maps = Realizations.of(result)
        if maps.grid.nz == 1:
            return make()
        models = [each.model for each in fits]
        model, samples = (
            max(models, key=models.count, default=None),
            np.column_stack([points, values]),
        )
        shown = maps.grid, maps[0], maps.classes
        return sections_across(make(), what, *shown, samples, model, on_surface)

    on_surface = job.given("REFERENCE_SURFACE")
    job.outputs.report("REPORT", page)
