from __future__ import annotations

from typing import Any

from ...core.errors import VariolithError
from ..adapters import parameters as p
from ..adapters.job import Job
from .splitter import Split, Splitter


class GaborDecompose(Splitter):
    """Picks out features of chosen wavelengths and azimuths, by default the strongest.

    Each band is one window of the spectrum, and the last band is the remainder. Run it once on
    defaults, read the report's energy plot, then name the windows that you want. Wavelengths are
    in map units, or metres for a raster in degrees. An azimuth is that of the features, clockwise
    from north.
    """

    TITLE = "Gabor decomposition"
    TAGS = "filter bank,dunes,lineaments,periodic,texture"

    def options(self) -> list[Any]:
        return [
            p.string(
                "WAVELENGTHS", "Wavelengths [map units]", "One per window, separated by commas."
            ),
            p.string("AZIMUTHS", "Azimuths", "One per window. If empty, the peaks are found."),
            p.number("PEAKS", "Number of peaks", "At most, when no window is named.", 4, 1, 20),
            p.advanced(
                p.number("OCTAVES", "Width in wavelength", "In doublings.", 1.5, 0.05, 10.0)
            ),
            p.advanced(p.number("ANGLE", "Width in azimuth", "In degrees.", 30.0, 1.0, 180.0)),
            p.threads(),
        ]

    def split(self, job: Job, **common: Any) -> Split:
        from ...core.filters.spectral import gabor_bands
        from ...core.reports.bands import gabor_report

        wavelengths, azimuths = job.numbers("WAVELENGTHS"), job.numbers("AZIMUTHS")
        if len(wavelengths) != len(azimuths):
            raise VariolithError("Give as many AZIMUTHS as WAVELENGTHS: one of each per window.")
        result = gabor_bands(
            windows=list(zip(wavelengths, azimuths)),
            peaks=job.integer("PEAKS"),
            octaves=job.number("OCTAVES"),
            angle=job.number("ANGLE"),
            threads=job.threads(),
            **common,
        )
        return result, lambda: gabor_report(result)
