from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingOutputString

from .. import parameters as p
from ..algorithm import Algorithm
from ..job import Job
from .assays import assay_parameters, read_assays


class MissingData(Algorithm):
    """Shows where a table's values are missing, and whether the gaps hide low or high values.

    Run it before imputing. It compares the other variables where each field is measured and where
    it is missing, and recommends a method. Null, blank, NA and n/a count as missing; <0.01 and >10
    as censored.
    """

    TITLE = "Describe missing data"
    TAGS = "gaps,mnar,pattern,assay,unsampled"

    def declare(self) -> list[Any]:
        return [
            *assay_parameters("The fields to examine."),
            p.report("Patterns, maps and the tail that seems to be missing.", "OUTPUT"),
            QgsProcessingOutputString("TAILS", "For each field: low, high or unclear"),
        ]

    def execute(self, job: Job) -> None:
        from ...core.imputation.missingness import describe_gaps
        from ...core.imputation.secondaries import choose_secondaries
        from ...core.reports.imputation import gaps_report, verdict

        assays = read_assays(job)
        values = {name: each.values for name, each in assays.fields.items()}
        others = {
            n: assays.others[n] for n in choose_secondaries(values, assays.others, assays.points)
        }
        gaps = describe_gaps(
            assays.points, assays.fields, others, assays.crs, job.progress.part(0.9)
        )
        for each in gaps.variables:
            if each.absent.any():
                job.progress.info(verdict(each.name, gaps.evidence[each.name]))
        job.outputs.results["TAILS"] = ",".join(e.tail or "unclear" for e in gaps.evidence.values())
        job.outputs.report("OUTPUT", lambda: gaps_report(gaps))
