"""The parameters shared by the algorithms that use a variogram and a neighbourhood."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingOutputString

from . import parameters as p
from .job import Job

if TYPE_CHECKING:
    from ...core.space.search import Neighbourhood


def model_parameter(more: str = "") -> Any:
    text = (
        "Such as 0.2 nug + 0.8 sph(300, 150, az=45): each term is a contribution and a shape (nug, "
        "sph, exp, gau, cub, mat) with its major, minor and vertical ranges. Ranges are in map "
        "units, or metres for a CRS in degrees. If empty, a model is fitted. "
    )
    return p.string("MODEL", "Variogram model", (text + more).strip())


def risk_threshold() -> Any:
    text = (
        "The value whose probability of being exceeded is mapped. If empty, the declustered mean."
    )
    return p.number("RISK_THRESHOLD", "Limit", text)


def fitted_model_output() -> Any:
    return QgsProcessingOutputString(
        "FITTED_MODEL", "The model used, as text that 'Variogram model' accepts"
    )


def neighbourhood_parameters(automatic: bool = False) -> list[Any]:
    most = "How many of the nearest samples inform a cell. 0 means all."
    if automatic:
        most += " If empty, 24, or for lines, clusters and drillholes, samples from all sides."
    declared = [
        p.number("MAX_NEIGHBORS", "Most neighbours", most, None if automatic else 24, 0),
        p.length(
            "SEARCH_RADIUS",
            "Search radius",
            "Along the variogram's longest axis, and less across it. 0 means no limit.",
            0.0,
        ),
        p.number("MIN_NEIGHBORS", "Fewest neighbours", "A cell with fewer is no-data.", 1, 1),
        p.number(
            "MAX_PER_SECTOR",
            "Most neighbours per sector",
            "A limit for each quadrant, or octant in 3D, so that one cluster or drillhole cannot "
            "supply them all. 0 means no limit.",
            0, 0,
        ),
    ]  # fmt: skip
    return list(map(p.advanced, declared))


def read_neighbourhood(job: Job) -> Neighbourhood:
    from ...core.space.search import Neighbourhood

    automatic = job.is_empty("MAX_NEIGHBORS")
    return Neighbourhood(
        maximum=Neighbourhood.maximum if automatic else job.integer("MAX_NEIGHBORS"),
        automatic=automatic,
        radius=job.number("SEARCH_RADIUS"),
        minimum=job.integer("MIN_NEIGHBORS"),
        per_sector=job.integer("MAX_PER_SECTOR"),
    )
