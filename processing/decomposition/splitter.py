"""The shape that the steered decompositions share: a raster in, named bands out."""

from __future__ import annotations

from typing import Any, Callable

from ...core.drawing.page import Page
from ...core.results import Result
from ..adapters import parameters as p
from ..adapters.job import Job
from ..algorithm import Algorithm

Split = tuple[Result, Callable[[], Page]]
"""With what makes its report."""


class Splitter(Algorithm):
    MANUAL = "filters"
    BANDS = "Bands", "They sum to the input; 'Recompose bands' adds up those you choose."

    def options(self) -> list[Any]:
        raise NotImplementedError

    def split(self, job: Job, **common: Any) -> Split:
        """Call the core with ``common``."""
        raise NotImplementedError

    def declare(self) -> list[Any]:
        return [
            *p.raster_band("Any continuous raster. It may have no-data."),
            *self.options(),
            p.raster_output("OUTPUT", *self.BANDS),
            p.report(self.TITLE, "Every band as a picture."),
        ]

    def execute(self, job: Job) -> None:
        plane, grid = job.plane()
        store = job.outputs.store(OUTPUT="bands")
        made, report = self.split(job, values=plane, grid=grid, store=store, progress=job.progress)
        job.outputs.publish(made)
        job.outputs.report("REPORT", report)
