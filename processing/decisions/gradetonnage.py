from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ...core.io import tags
from ..adapters import parameters as p
from ..adapters import realizations as r
from ..adapters.features import table_features
from ..adapters.job import Job
from ..adapters.polygons import read_regions
from ..adapters.provenance import CHOSEN, FAR, REFINED
from ..algorithm import Algorithm

if TYPE_CHECKING:
    from ...core.io.raster_reader import Raster

_ENOUGH_REALIZATIONS = 10
_FOOT = 0.3048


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
            *r.realization_parameters(r.BY_TYPE),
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

        raster, cutoffs, kind = job.raster("INPUT"), job.numbers("CUTOFFS"), job.choice("KIND")
        if cutoffs and kind == r.DETECT and raster.tags.content != tags.CLASSES:
            kind = r.VALUES
        legend = r.classes_by_type(job, raster, kind)
        if legend and cutoffs:
            job.progress.warn("The raster holds classes, so CUTOFFS is unused.")
        _warn_of_the_source(job, raster)
        result = grade_tonnage(
            r.layers_of(raster, job.progress.part(0.95)),
            raster.grid,
            cutoffs,
            density=job.number("DENSITY"),
            thickness=job.optional_number("THICKNESS"),
            local_unit=_FOOT if job.choice("LOCAL_UNIT") else None,
            regions=read_regions(job, raster.grid),
            legend=legend,
            fill=r.fill_of(job, raster),
            progress=job.progress,
        )
        if not result.density:
            job.progress.info("The raster is a map, so the totals are areas in m², not tonnes.")
        job.outputs.features("OUTPUT", table_features(result.table))
        cells = raster.grid.describe()
        if not raster.grid.crs:
            cells += f", taken to be in {('metres', 'feet')[job.choice('LOCAL_UNIT')]}"
        job.outputs.report("REPORT", lambda: tonnage_report(result, cells))


def _warn_of_the_source(job: Job, raster: Raster) -> None:
    if far := raster.tags.provenance.get(FAR):
        job.progress.warn(
            f"{far:.0%} of this raster's cells lie far from any sample, and the totals include "
            "them. Make it again with 'Greatest distance from a sample' (MAX_DISTANCE), or keep to "
            "REGIONS that were sampled."
        )
    if distance := raster.tags.provenance.get(CHOSEN):
        job.progress.warn(
            f"The totals are for all ground within {distance:g} of a sample, a distance that was "
            "chosen from their spacing. They grow with it, and can be many times those of a narrow "
            "ore body. For a resource, bound the ore with 'Domains' (DOMAINS), 'Top surface' "
            "(TOP_SURFACE) and 'Greatest distance from a sample' (MAX_DISTANCE)."
        )
    if raster.tags.provenance.get(REFINED):
        job.progress.warn(
            "These realizations were refined, which holds each to the same proportions, so the "
            "range of their totals is far too narrow. For that range, simulate without 'Restore "
            "whole shapes' (REFINE)."
        )
    names = raster.layer_names
    if raster.layers == 1:
        job.progress.warn(
            "The raster has one realization only, so the totals have no range. If it is an "
            "estimate, it is also too smooth: it has too little above high cutoffs."
        )
    elif raster.tags.provenance and not all(name.startswith("realization") for name in names):
        job.progress.warn(
            f"The raster's bands, such as '{names[0]}', are not realizations, so the percentiles "
            "of their totals mean nothing."
        )
    elif raster.layers < _ENOUGH_REALIZATIONS:
        job.progress.warn(f"From {raster.layers} realizations, P10 to P90 is too narrow a range.")
