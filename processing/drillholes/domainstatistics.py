from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingOutputNumber, QgsProcessingOutputString

from ...core.tables.names import free_name
from ..adapters import parameters as p
from ..adapters.assay_rows import read_assay_rows
from ..adapters.class_samples import classes_parameter
from ..adapters.features import extended_features
from ..adapters.job import Job
from ..adapters.samples import sample_parameters
from ..adapters.tables import features_of
from ..algorithm import Algorithm


def shell_parameter() -> Any:
    text = (
        "With no domain field, samples from this grade on are mineralized. If empty, the grade "
        "that best parts the assays into two populations."
    )
    return p.number("SHELL_GRADE", "Grade of the shell", text)


class DomainStatisticsAlgorithm(Algorithm):
    """Describes a grade in each domain, with probability and contact plots and a top cut.

    The table has each domain's declustered mean and spread. Where the upper tail is longer than
    the rest of the samples foretell, it suggests a top cut, and gives the metal that it removes.

    With no domain field, a grade shell parts the samples into 'mineralized' and 'waste'. Up to two
    poor samples within an intercept stay inside it. The output samples have their domain, ready for
    'Simulate classes from samples'.
    """

    TITLE = "Statistics by domain"
    TAGS = "eda,top cut,capping,probability plot,contact plot,grade shell,boundary analysis"
    MANUAL = "resources"

    def declare(self) -> list[Any]:
        domain = "Such as the rock type. A blank is the domain 'unlogged'. If empty, a grade shell."
        skipped = "Otherwise it takes the domain of the nearest assay."
        return [
            *sample_parameters("The grade."),
            p.field("DOMAIN_FIELD", "Domain of each sample", domain, "POINTS", optional=True),
            classes_parameter(),
            shell_parameter(),
            p.flag("BARREN", "Core with no assay is outside the shell", skipped, True),
            p.vector_output("OUTPUT", "Statistics", "A row for each domain.", p.TABLES),
            p.vector_output("SAMPLES", "Samples in domains", "With the field 'domain'.", p.POINTS),
            p.report("Domain statistics", "The table, a probability plot and contact plots."),
            QgsProcessingOutputString("DOMAIN_NAME", "The name that the domains' field was given"),
            QgsProcessingOutputNumber("SHELL", "The grade of the shell, if there is one"),
            p.warnings_output(),
        ]

    def execute(self, job: Job) -> None:
        from ...core.domains.statistics import domain_statistics
        from ...core.reports.domain_statistics import statistics_report

        source, field = job.source("POINTS"), job.field("FIELD")
        rows = read_assay_rows(job, field, job.field("DOMAIN_FIELD"))
        result = domain_statistics(
            rows.points,
            rows.values,
            rows.domains,
            classes=job.text("CLASSES"),
            shell_grade=job.optional_number("SHELL_GRADE"),
            barren=job.flag("BARREN"),
            lengths=rows.lengths,
            crs=rows.crs,
            progress=job.progress.part(0.7),
        )
        job.outputs.publish(result, OUTPUT="table")
        name = free_name("domain", source.fields().names())
        labelled = extended_features(source, features_of(source), {name: result.labels})
        job.outputs.features("SAMPLES", labelled)
        job.outputs.results.update(DOMAIN_NAME=name, SHELL=result.shell_grade)
        job.outputs.report("REPORT", lambda: statistics_report(field, result))
