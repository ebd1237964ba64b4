from __future__ import annotations

from typing import Any

from ...core.grid import Grid
from ...core.io.tags import CLASSES, VALUES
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
        p.choice(
            "GRADE_UNIT",
            "Unit of the grade",
            "It gives the metal in tonnes or ounces. Detection reads a field's name, such as "
            "Zn_pct or Au_ppm, and takes gold, silver and the platinum metals in ounces.",
            ["Detected", "Per cent", "g/t, with the metal in ounces", "ppm", "ppb"],
        ),
    ]


def companion_parameters() -> list[Any]:
    paired = "It has one realization, or one for each of the grade's."
    return [
        p.rasters(
            "OTHER_GRADES",
            "Other grades",
            "On the same grid. Each is totalled in the cells that pass the cutoff. Simulate them "
            "together with 'Simulate several grades together'.",
        ),
        p.raster("DENSITY_RASTER", "Density of each cell", f"In t/m³. {paired}", True),
        p.raster("DOMAINS", "Domains", f"Classes, which get rows of their own. {paired}", True),
    ]


def read_local_unit(job: Job) -> float | None:
    return _FOOT if job.choice("LOCAL_UNIT") else None


def read_totalling(job: Job, grid: Grid) -> dict[str, Any]:
    """The parameters above but the cutoffs, as arguments of ``grade_tonnage``."""
    return {
        "density": job.number("DENSITY"),
        "local_unit": read_local_unit(job),
        "grade_unit": ("", "%", "g/t", "ppm", "ppb")[job.choice("GRADE_UNIT")],
        "other_grades": r.several_realizations(job, "OTHER_GRADES", VALUES),
        "densities": r.resampled(job, "DENSITY_RASTER", grid, VALUES),
        "domains": r.resampled(job, "DOMAINS", grid, CLASSES),
    }


class GradeTonnageAlgorithm(Algorithm):
    """Totals the tonnes above each cutoff, with their grade and metal, and the range of each.

    Totals are taken within each realization, and then their mean and percentiles; P10 is the low
    one. A map gives areas in m² instead of tonnes, unless it has a thickness. A raster of classes
    gives each class's volume and tonnes.

    Lengths are converted to metres from the raster's CRS. The table's 'metal' is tonnes times
    grade; where the grade's unit is known, 'contained' has it in tonnes or ounces.
    """

    TITLE = "Grade and tonnage"
    TAGS = "cutoff,resource,reserve,volume,area,clean-up,p10,p90,curve"

    def declare(self) -> list[Any]:
        return [
            *r.realization_parameters(),
            *tonnage_parameters(),
            *companion_parameters(),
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
            thickness=job.optional_number("THICKNESS"),
            **read_totalling(job, maps.grid),
            regions=read_regions(job, maps.grid),
            progress=job.progress.part(0.95),
        )
        job.outputs.publish(result, OUTPUT="table")
        cells = maps.grid.describe()
        if not maps.grid.crs:
            cells += f", taken to be in {('metres', 'feet')[job.choice('LOCAL_UNIT')]}"
        job.outputs.report("REPORT", lambda: tonnage_report(result, cells))
