from __future__ import annotations

from typing import Any

from ..adapters import parameters as p
from ..adapters.job import Job
from .splitter import Split, Splitter


class EmdDecompose(Splitter):
    """Splits a raster into its own modes of oscillation, from the finest to the broadest.

    The scales come from the spacing of the raster's highs and lows, so none has to be chosen. The
    last band is the residue: the trend that no longer oscillates. It does not separate directions.
    """

    TITLE = "Empirical mode decomposition"
    TAGS = "emd,imf,sifting,regional,residual"

    def options(self) -> list[Any]:
        return [
            p.number("MODES", "Most modes", "Fewer come out if the raster has fewer.", 6, 1, 12),
            p.threads(),
        ]

    def split(self, job: Job, **common: Any) -> Split:
        from ...core.filters.modes import mode_bands
        from ...core.reports.bands import bands_report

        bands = mode_bands(modes=job.integer("MODES"), threads=job.threads(), **common)
        return bands, lambda: bands_report(self.TITLE, bands, "the spacing of its extremes")
