from __future__ import annotations

import re
from typing import Any

from qgis.core import QgsProcessingParameterBand

from ...core.errors import VariolithError, listing
from ...core.grid import tile_windows
from ...core.io import tags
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
        raster = job.raster("INPUT")
        names, grid = raster.layer_names, raster.grid
        chosen = _chosen(job.raw("BANDS") if job.given("BANDS") else [], len(names))
        if not chosen:
            chosen = [k for k, name in enumerate(names) if "(stripes" not in name]
            doubtful = [name for name in names if "(doubtful" in name]
            if doubtful:
                job.progress.warn(
                    f"Kept {listing(doubtful)}: such lines may be geology. If they are stripes, "
                    "choose the other bands (BANDS)."
                )
            elif len(chosen) == len(names):
                job.progress.warn("No band is named as stripes, so the sum of all is the original.")
            if not chosen:
                raise VariolithError("Every band is stripes. Choose the bands to add (BANDS).")
        job.progress.info(f"Adding {listing((names[k] for k in chosen), 20)}.")
        dtype = "float64" if raster.dtype == "float64" else "float32"
        writer = job.outputs.raster_writer("OUTPUT", grid, ["sum"], tags.VALUES, dtype=dtype)
        windows = tile_windows(grid.shape, 2_000_000 // grid.nz)
        for window in windows:
            total = raster.read(chosen[0], window)
            for layer in chosen[1:]:
                total += raster.read(layer, window)
            if writer:
                writer.write(0, total, 0, window[0].start, window[1].start)
            job.progress.advance(1 / len(windows))


def _chosen(value: Any, count: int) -> list[int]:
    """Bands counted from 0, from a list or from text, as the dialog and scripts give them."""
    text = ",".join(map(str, value)) if isinstance(value, (list, tuple)) else str(value)
    words = [word.removesuffix(".0") for word in re.split(r"[,;\s\[\]]+", text) if word]
    wrong = [word for word in words if not (word.isdecimal() and 1 <= int(word) <= count)]
    if wrong:
        raise VariolithError(
            f"BANDS has {listing(wrong)}, but the raster's bands are 1 to {count}."
        )
    return sorted({int(word) - 1 for word in words})
