from __future__ import annotations

from typing import Any

from ..adapters import parameters as p
from ..adapters.job import Job
from ..algorithm import Algorithm


class VariogramMap(Algorithm):
    """Maps a raster's variogram at every lag and direction, which reveals anisotropy and stripes.

    The output's coordinates are lags, with zero at its centre, so it has no CRS. They are in map
    units, or in metres for a raster in degrees. Only pairs of cells that both have data count.
    """

    TITLE = "Variogram map"
    TAGS = "varmap,anisotropy,autocorrelation,fft"

    def declare(self) -> list[Any]:
        return [
            *p.raster_band("Any continuous raster."),
            p.number(
                "MAX_LAG",
                "Longest lag (cells)",
                "If empty, half the raster, and at most 256.",
                minimum=0,
            ),
            p.threads(),
            p.raster_output("OUTPUT", "Variogram map", "The semivariance at each lag."),
            p.raster_output("PAIRS", "Pairs", "How many pairs each lag has."),
        ]

    def execute(self, job: Job) -> None:
        from ...core.variography.variogram_map import variogram_map

        most = int(job.optional_number("MAX_LAG") or 0)
        made = variogram_map(*job.plane(), most, job.threads(), job.progress)
        job.outputs.publish(made, OUTPUT="gamma", PAIRS="pairs")
