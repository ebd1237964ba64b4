from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from qgis.core import QgsProcessingOutputNumber

from ...core.errors import VariolithError
from ...core.results import Realizations
from ..adapters import parameters as p
from ..adapters.assay_rows import read_assay_rows
from ..adapters.crs import onto
from ..adapters.inputs import is_given
from ..adapters.job import Job
from ..adapters.rasters import ground_of
from ..algorithm import Algorithm
from .classifyblocks import production_parameter
from .gradetonnage import companion_parameters, read_totalling, tonnage_parameters

if TYPE_CHECKING:
    from ...core.domains.statistics import DomainStatistics

_FIGURES = {
    "CUTOFF": "The stated cutoff",
    "TONNES": "The mean tonnes above it",
    "GRADE": "Their grade",
}


class ResourceReport(Algorithm):
    """Gathers a resource in one report: the statement, what it rests on, sections and checks.

    The statement is at one cutoff, the middle one of those that you give. It has tonnes, grade and
    metal with their ranges, by domain and by confidence. The checks set each domain's mean beside
    the nearest-neighbour model, overall and in swaths.

    Naming resource categories is a competent person's decision.
    """

    TITLE = "Resource report"
    TAGS = "mineral resource,statement,tonnes,swath,validation,competent person"
    MANUAL = "resources"

    def declare(self) -> list[Any]:
        made = "If empty, the one that the realizations were made with."
        rare = [
            p.field("FIELD", "Their grade", made, "POINTS", optional=True),
            p.field("DOMAIN_FIELD", "Their domain", made, "POINTS", optional=True),
            p.field("Z_FIELD", "Height field", "If empty, the points' own Z.", "POINTS", True),
            p.number("SHELL_GRADE", "Grade of the shell", "To state, if the domains are a shell."),
            p.string("NOTES", "Warnings to repeat", "From earlier steps, one to a line."),
        ]
        return [
            p.raster("INPUT", "Realizations", "Of a grade, on a 3D grid."),
            *tonnage_parameters(),
            *companion_parameters(),
            production_parameter(),
            p.points("POINTS", "Samples", "For the sections, and the statistics by domain.", True),
            p.raster("TOP_SURFACE", "Top surface", "Elevations, to draw as the ground.", True),
            *map(p.advanced, rare),
            p.nodata_values(),
            p.negatives(),
            p.vector_output("OUTPUT", "Grade-tonnage table", "By domain and cutoff.", p.TABLES),
            p.raster_output("CONFIDENCE", "Confidence", "As from 'Classify blocks by confidence'."),
            p.report("Resource", "The statement, its basis, sections, curves and checks."),
            *(QgsProcessingOutputNumber(name, title) for name, title in _FIGURES.items()),
        ]

    def execute(self, job: Job) -> None:
        from ...core.decisions.resource import resource_statement
        from ...core.declustering.bias import checks_in
        from ...core.reports.resource import resource_report

        notes = job.raw("NOTES")
        lines = "\n".join(filter(is_given, notes if isinstance(notes, list) else [notes]))
        maps = Realizations.of(job.raster("INPUT"), progress=job.progress)
        # The totals repeat a bias themselves, where it bears on them.
        told = [each.words() for each in checks_in(maps.provenance).values()]
        fresh = (line for line in lines.splitlines() if not any(each in line for each in told))
        job.outputs.warnings += dict.fromkeys(filter(None, fresh))
        result = resource_statement(
            maps,
            job.numbers("CUTOFFS"),
            production=job.optional_number("PRODUCTION") or None,
            progress=job.progress.part(0.8),
            **read_totalling(job, maps.grid),
        )
        classed = {"CONFIDENCE": "confidence"} if result.confidence else {}
        job.outputs.publish(result, None, OUTPUT="table", **classed)
        stated = (
            float(result.totals.table[f"{each}_mean"][result.row]) for each in ("tonnes", "grade")
        )
        job.outputs.results.update(zip(_FIGURES, (result.cutoff, *stated)))
        field, assays, holes = _assays(job, maps)
        ground = ground_of(job, maps.grid)
        job.outputs.report("REPORT", lambda: resource_report(field, result, assays, holes, ground))


def _assays(job: Job, maps: Realizations) -> tuple[str, DomainStatistics | None, np.ndarray | None]:
    """The grade's name, its samples on the grid, and their holes' names."""
    from ...core.domains.statistics import domain_statistics

    field = job.field("FIELD") or maps.variable
    if not (job.given("POINTS") and job.outputs.wanted("REPORT")):
        return field or maps.title, None, None
    fields, used = job.source("POINTS").fields().names(), maps.provenance.get("parameters", {})
    if not field:
        raise VariolithError("Choose the samples' grade (FIELD).")
    domain = job.field("DOMAIN_FIELD") or next(
        (n for n in fields if n == used.get("DOMAIN_FIELD")), ""
    )
    rows = read_assay_rows(job, field, domain)
    if rows.points.shape[1] < 3:
        raise VariolithError("The samples have no height. Choose a height field (Z_FIELD).")
    labels = np.full(len(rows.values), "all") if rows.domains is None else rows.domains
    points = onto(maps.grid, rows.points, rows.crs, job.context)
    assays = domain_statistics(
        points,
        rows.values,
        labels,
        lengths=rows.lengths,
        crs=maps.grid.crs,
        progress=job.progress.part(0.1),
    )
    return field, replace(assays, shell_grade=job.optional_number("SHELL_GRADE")), rows.holes
