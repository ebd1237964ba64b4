from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingOutputString

from ..adapters import parameters as p
from ..adapters.job import Job
from ..algorithm import Algorithm
from .assays import assay_parameters, chosen_secondaries, read_assays


class MissingData(Algorithm):
    """Shows where a table's values are missing, and what seems to have made the gaps.

    Run it before imputing. It says whether the gaps look random, follow another field, or depend on
    the value itself, as the automatic imputation will find, and recommends a method. Null, blank,
    NA and NS count as missing; <0.01, BDL and >10 as censored.
    """

    TITLE = "Describe missing data"
    TAGS = "gaps,mnar,pattern,assay,unsampled"

    def declare(self) -> list[Any]:
        return [
            *assay_parameters("The fields to examine."),
            p.report("Missing data", "Patterns, maps and the verdict on each field.", "OUTPUT"),
            QgsProcessingOutputString("TAILS", "For each field: low, high or unclear"),
            QgsProcessingOutputString("VERDICT", "What made the gaps, in a line for each field"),
        ]

    def execute(self, job: Job) -> None:
        from ...core.imputation.missingness import describe_gaps
        from ...core.reports.gaps import gaps_report

        assays = read_assays(job, job.fields("FIELDS"))
        gaps = describe_gaps(
            assays.points,
            assays.fields,
            chosen_secondaries(job, assays),
            assays.crs,
            job.progress.part(0.9),
            lengths=assays.lengths,
        )
        verdicts = [gaps.verdicts[name].text for name in assays.fields if name in gaps.verdicts]
        for text in verdicts:
            job.progress.info(text)
        job.outputs.results["VERDICT"] = "\n".join(verdicts)
        job.outputs.results["TAILS"] = ",".join(gaps.tail(n) or "unclear" for n in assays.fields)
        job.outputs.report("OUTPUT", lambda: gaps_report(gaps))
