from __future__ import annotations

from typing import Any

from ...core.errors import VariolithError
from ..adapters import parameters as p
from ..adapters.job import Job
from ..algorithm import Algorithm
from .stripes import read_stripes, stripe_parameters

_OUTPUT, _REPORT = "recompose:Destriped", "decompose:Report"  # As released scripts name them.


class Destripe(Algorithm):
    """Takes the stripes out of every band of a raster, with no parameters needed.

    It finds a sensor's offsets and gains, and level errors between flight or ship lines. The report
    shows the raster before and after, and what was removed. Lines that may be geology are kept,
    with a warning; give their azimuth to remove them.
    """

    TITLE = "Destripe a raster"
    MANUAL = "destriping"
    TAGS = "stripes,corrugation,microlevelling,decorrugation,banding,footprint,aeromagnetic"

    def declare(self) -> list[Any]:
        shared = (
            "Where one band has stripes, lines at that azimuth are stripes in the others too, "
            "however faint. Switch it off for a stack of unrelated rasters."
        )
        return [
            p.raster("INPUT", "Raster", "A survey's grid, an image of any bands, or a volume."),
            *stripe_parameters(),
            p.advanced(p.flag("SHARED", "The bands share a sensor or a survey", shared, True)),
            p.threads(),
            p.raster_output(_OUTPUT, "Destriped", "Every band, under its own name.", True),
            p.report("Destriping", "Before, after and removed, in shaded relief.", _REPORT),
        ]

    def execute(self, job: Job) -> None:
        from ...core.decomposition.destriping import destripe
        from ...core.reports.destriping import destriping_report

        if not job.outputs.wanted(_OUTPUT):
            raise VariolithError(f"Give a path for '{_OUTPUT}', or ask for a temporary output.")
        result = destripe(
            job.raster("INPUT"),
            **read_stripes(job),
            shared=job.flag("SHARED"),
            store=job.outputs.store(**{_OUTPUT: "destriped"}),
            threads=job.threads(),
            progress=job.progress,
        )
        job.outputs.publish(result)
        job.outputs.report(_REPORT, lambda: destriping_report(result))
