"""The parameters for what the user knows of the stripes."""

from __future__ import annotations

from typing import Any

from ...core.errors import VariolithError
from ..adapters import parameters as p
from ..adapters.job import Job


def stripe_parameters() -> list[Any]:
    return [
        p.choice(
            "STRIPES",
            "Stripes",
            "Let the raster be searched and its lines tested, say that it has no stripes, or give "
            "their azimuth. Lines at a given azimuth are stripes without a test.",
            ["Find them", "None", "At the azimuth below"],
        ),
        p.number(
            "STRIPE_AZIMUTH",
            "Azimuth of the stripes",
            "In degrees clockwise from the raster's north, to within 2°: 90 is along the rows.",
            None,
            -360.0,
            360.0,
        ),
        p.length(
            "LINE_SPACING",
            "Spacing of the survey's lines",
            "In map units, or in metres for a raster in degrees. The stripes are then level errors "
            "between flight or ship lines. If empty, it is measured.",
        ),
        p.number(
            "STRIPE_LIMIT",
            "Most to remove",
            "At any cell, in the raster's own unit. If empty, the stripes' own size sets it.",
            minimum=0.0,
        ),
    ]


def read_stripes(job: Job) -> dict[str, Any]:
    """As the core's arguments."""
    return {
        "stripes": job.choice("STRIPES") != 1,
        "stripe_azimuth": _azimuth(job),
        "line_spacing": job.optional_number("LINE_SPACING"),
        "stripe_limit": job.optional_number("STRIPE_LIMIT"),
    }


def _azimuth(job: Job) -> float | None:
    given = job.given("STRIPE_AZIMUTH")
    if job.choice("STRIPES") == 2:
        if not given:
            raise VariolithError("STRIPES is 'At the azimuth below', but STRIPE_AZIMUTH is empty.")
        return job.number("STRIPE_AZIMUTH")
    if given:
        job.progress.warn("STRIPE_AZIMUTH is not used unless STRIPES is 'At the azimuth below'.")
    return None
