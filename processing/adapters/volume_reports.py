"""Reports that open with sections when the grid has levels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Callable

import numpy as np

from ...core.drawing.page import Page
from ...core.results import Realizations, Result
from .job import Job
from .rasters import ground_of
from .samples import Samples


def report_with_sections(
    job: Job,
    make: Callable[[], Page],
    what: str,
    result: Result,
    samples: Samples | None,
    fits: Sequence[Any],
) -> None:
    """``what`` names the result's first map. The commonest model among the ``fits`` orients the
    sections. The ``samples`` have values or codes."""
    from ...core.reports.across import sections_across

    def page() -> Page:
        if maps.grid.nz == 1 or not samples:
            return make()
        models = [each.model for each in fits]
        model = max(models, key=models.count, default=None)
        rows = np.column_stack([samples.points, samples.values])
        shown = maps.grid, maps[0], maps.classes
        return sections_across(
            make(), what, *shown, rows, model, on_surface, samples.hole_names, ground
        )

    if not job.outputs.wanted("REPORT"):
        return
    maps, on_surface = Realizations.of(result), job.given("REFERENCE_SURFACE")
    ground = ground_of(job, maps.grid) if maps.grid.nz > 1 else None
    job.outputs.report("REPORT", page)
