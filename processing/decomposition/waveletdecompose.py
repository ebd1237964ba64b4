from __future__ import annotations

from typing import Any

from ..adapters import parameters as p
from ..adapters.job import Job
from .splitter import Split, Splitter


class WaveletDecompose(Splitter):
    """Splits a raster into wavelet levels, each with twice the wavelength of the one before.

    It keeps sharp, local features such as faults better than a Fourier split. It needs the
    optional Python package PyWavelets; 'Check environment' says how to get it.
    """

    TITLE = "Wavelet decomposition"
    TAGS = "dwt,multiresolution,detail,approximation"

    def options(self) -> list[Any]:
        return [
            p.number("LEVELS", "Levels", "0 takes up to five, as the size allows.", 0, 0, 12),
            p.flag(
                "DIRECTIONS",
                "Split by direction",
                "Features along rows, along columns and diagonal.",
                False,
            ),
            p.advanced(p.string("WAVELET", "Wavelet", "A PyWavelets name: haar, db4…", "sym6")),
        ]

    def split(self, job: Job, **common: Any) -> Split:
        from ...core.filters.wavelets import wavelet_bands
        from ...core.reports.bands import bands_report

        bands = wavelet_bands(
            levels=job.integer("LEVELS"),
            wavelet=job.text("WAVELET") or "sym6",
            by_direction=job.flag("DIRECTIONS"),
            **common,
        )
        return bands, lambda: bands_report(self.TITLE, bands, "scale")
