from __future__ import annotations

from typing import Any

from ..adapters import parameters as p
from ..adapters.job import Job
from .splitter import Split, Splitter


class LocalVariography(Splitter):
    """Maps how a raster's grain changes from place to place: its azimuth, ranges and sill.

    A variogram is fitted in each of many moving windows, and the results are interpolated between
    their centres. The azimuth is that of the features, clockwise from north. The output can steer
    the rotation of a multiple-point simulation.
    """

    TITLE = "Local variography"
    TAGS = "moving window,anisotropy,azimuth,orientation,texture"
    BANDS = "Local variograms", "Azimuth, major range, minor range, sill and nugget."

    def options(self) -> list[Any]:
        return [
            p.number(
                "WINDOW",
                "Window (cells)",
                "Several times the features' size. If empty, a fifth of the raster, up to 100.",
                minimum=0,
            ),
            p.advanced(p.number("STEP", "Step (cells)", "If empty, half a window.", minimum=0)),
            p.threads(),
        ]

    def split(self, job: Job, **common: Any) -> Split:
        from ...core.reports.bands import local_report
        from ...core.variography.local import local_variography

        window, step = (int(job.optional_number(name) or 0) for name in ("WINDOW", "STEP"))
        result = local_variography(window=window, step=step, threads=job.threads(), **common)
        return result, lambda: local_report(result)
