from __future__ import annotations

from typing import Any

from ..adapters import parameters as p
from ..adapters.job import Job
from .splitter import Split, Splitter


class SvdDecompose(Splitter):
    """Splits a raster into groups of singular-value terms, the strongest first.

    Each term is a row profile times a column profile. The first hold the broad shapes and any
    stripes along the grid, and the last mostly noise. It does not follow oblique features.
    """

    TITLE = "Singular value decomposition"
    TAGS = "svd,eigenimage,low rank,pca"

    def options(self) -> list[Any]:
        return [
            p.string(
                "ENERGY",
                "Shares of the energy",
                "The cumulative shares at which bands end. If empty, 0.5, 0.9, 0.99.",
            ),
        ]

    def split(self, job: Job, **common: Any) -> Split:
        from ...core.filters.singular import DEFAULT_SHARES, singular_bands
        from ...core.reports.bands import singular_report

        result = singular_bands(shares=job.numbers("ENERGY") or DEFAULT_SHARES, **common)
        return result, lambda: singular_report(result)
