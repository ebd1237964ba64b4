from __future__ import annotations

from typing import Any

from ..adapters import parameters as p
from ..adapters.job import Job
from .splitter import Split, Splitter


class FourierDecompose(Splitter):
    """Splits a raster into bands by wavelength and by azimuth.

    Use it when you know the scale or the direction that you are after. Wavelengths are in map
    units, or metres for a raster in degrees. An azimuth is that of the features, clockwise from
    north. The longest wavelengths are not split by azimuth, and the last band is the trend.
    """

    TITLE = "Fourier decomposition"
    TAGS = "fft,band-pass,directional filter,spectrum"

    def options(self) -> list[Any]:
        return [
            p.string(
                "WAVELENGTHS",
                "Wavelengths to split at [map units]",
                "Separated by commas. If empty, 6, 24 and 96 cells.",
            ),
            p.number("SECTORS", "Azimuth sectors", "1 splits by wavelength alone.", 4, 1, 18),
            p.number(
                "AZIMUTH",
                "Azimuth of the first sector",
                "Its centre, in degrees.",
                0.0,
                -360.0,
                360.0,
            ),
            p.threads(),
        ]

    def split(self, job: Job, **common: Any) -> Split:
        from ...core.filters.spectral import fourier_bands
        from ...core.reports.bands import fourier_report

        result = fourier_bands(
            wavelengths=job.numbers("WAVELENGTHS"),
            sectors=job.integer("SECTORS"),
            first_azimuth=job.number("AZIMUTH"),
            threads=job.threads(),
            **common,
        )
        return result, lambda: fourier_report(result)
