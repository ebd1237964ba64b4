from __future__ import annotations

import re
from typing import Any

from qgis.core import QgsProcessingParameterBand

from ..adapters import parameters as p
from ..adapters.job import Job
from ..algorithm import Algorithm


class Recompose(Algorithm):
    """Adds chosen bands of a decomposition back together.

    With no bands chosen, it adds all but those named as stripes, which destripes the raster. Lines
    named as doubtful are kept. Leave out 'nugget' as well to remove noise. Keep 'mean' to keep the
    original level and trend.
    """

    TITLE = "Recompose bands"
    TAGS = "sum,destripe,filter,denoise"
    REQUIRES = ()

    def declare(self) -> list[Any]:
        bands = QgsProcessingParameterBand("BANDS", "Bands to add", None, "INPUT", True, True)
        return [
            p.raster("INPUT", "Factors", "The output of any decomposition."),
            p.with_help(bands, "If empty, all but the stripes."),
            p.raster_output("OUTPUT", "Recomposed", "The sum of the chosen bands."),
        ]

    def execute(self, job: Job) -> None:
        from ...core.decomposition.recomposition import recompose

        # The dialog gives a list, and a script may give text.
        given = job.raw("BANDS") if job.given("BANDS") else []
        text = ",".join(map(str, given)) if isinstance(given, (list, tuple)) else str(given)
        bands, store = re.findall(r"[^,;\s\[\]]+", text), job.outputs.store(OUTPUT="realizations")
        job.outputs.publish(
            recompose(job.raster("INPUT"), bands, store=store, progress=job.progress)
        )
