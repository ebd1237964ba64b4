from __future__ import annotations

from typing import Any

from ...core.io.tags import VALUES
from ..adapters import parameters as p
from ..adapters import realizations as r
from ..adapters.job import Job
from ..adapters.polygons import read_regions
from ..algorithm import Algorithm

_FOOT = 0.3048  # In metres.


def tonnage_parameters() -> list[Any]:
    return [
        p.string(
            "CUTOFFS",
            "Cutoffs",
            "Grades, separated by commas. If empty, round numbers across the raster's range.",
        ),
        p.number("DENSITY", "Density (t/m³)", "Of the dry rock in place.", 2.7),
        p.choice(
            "LOCAL_UNIT",
            "Unit of a grid with no CRS",
            "A mine grid may be in feet, which makes 35 times fewer tonnes than metres.",
            ["Metres", "Feet"],
        ),
    ]


class GradeTonnageAlgorithm(Algorithm):
    """Totals the tonnes above each cutoff, with their grade and metal, and the range of each.

    Totals are taken within each realization, and then their mean and percentiles; P10 is the low
    one. A map gives areas in m² instead of tonnes, unless it has a thickness. A raster of classes
    gives each class's volume and tonnes.

    Lengths are converted to metres from the raster's CRS. Metal is tonnes times grade, in the
    grade's own unit.
    """

    TITLE = "Grade and tonnage"
    TAGS = "cutoff,resource,reserve,volume,area,clean-up,p10,p90,curve"

    def declare(self) -> list[Any]:
        return [
            *r.realization_parameters(),
            *tonnage_parameters(),
            p.polygons("REGIONS", "Regions", "Each is totalled by itself, through all levels."),
            p.field(
                "REGION_FIELD",
                "Name of each region",
                "Polygons of one name are totalled together. If empty, each stands alone.",
                "REGIONS",
                optional=True,
            ),
            p.advanced(
                p.number(
                    "THICKNESS",
                    "Thickness of a map (m)",
                    "Turns a map's areas into tonnes, as for a seam or a layer of soil.",
                    minimum=0.0,
                )
            ),
            p.vector_output("OUTPUT", "Grade-tonnage table", "A row for each cutoff.", p.TABLES),
            p.report("Grade-tonnage", "The curves, with the band from P10 to P90."),
        ]

    def execute(self, job: Job) -> None:
        from ...core.decisions.tonnage import grade_tonnage
        from ...core.reports.tonnage import tonnage_report

        cutoffs = job.numbers("CUTOFFS")
        maps = r.read_realizations(job, VALUES if cutoffs else "")
        result = grade_tonnage(
            maps,
            cutoffs=cutoffs,
            density=job.number("DENSITY"),
            thickness=job.optional_number("THICKNESS"),
            local_unit=_FOOT if job.choice("LOCAL_UNIT") else None,
            regions=read_regions(job, maps.grid),
            progress=job.progress.part(0.95),
        )
        job.outputs.publish(result, OUTPUT="table")
        cells = maps.grid.describe()
        if not maps.grid.crs:
            cells += f", taken to be in {('metres', 'feet')[job.choice('LOCAL_UNIT')]}"
        job.outputs.report("REPORT", lambda: tonnage_report(result, cells))
