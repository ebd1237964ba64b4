from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from qgis.core import QgsProcessingOutputNumber

from ..adapters import kriging_parameters as k
from ..adapters import parameters as p
from ..adapters.job import Job
from ..adapters.reference_surface import read_surface, surface_parameter
from ..adapters.styles import graded_points
from ..algorithm import Algorithm
from .assays import Assays, assay_parameters, chosen_secondaries, read_assays
from .completed_tables import completed_table, scenario_table
from .gap_parameters import domain_parameter, gap_parameters, read_gap_parameters

if TYPE_CHECKING:
    from ...core.imputation import Imputation


class Impute(Algorithm):
    """Fills gaps in assays that are not missing at random, such as barren core never assayed.

    Filling such gaps from the measured values alone inflates a resource. The automatic method
    measures how far the gaps depend on the value itself, corrects by that much, and carries the
    doubt into the scenarios. The log gives the share of the metal that was imputed.

    The assays cannot show that sampling stopped at a sharp contact. So if you know why core was
    skipped, say so. To make sure, assay the gaps that 'Propose check assays' picks.

    The output keeps every row and attribute. For a field F it adds F_imp (the measured value, else
    the mean of the scenarios), F_sd, F_p05, F_p95 and F_flag (1 where imputed). Values such as
    <0.01, BDL and >10 are imputed within their bound.
    """

    TITLE = "Impute missing values"
    TAGS = "mnar,gaps,assay,censored,detection limit,bayesian updating,multiple imputation"

    def declare(self) -> list[Any]:
        return [
            *assay_parameters("The fields to complete, the main one first. Each helps the rest."),
            *gap_parameters(),
            p.field(
                "CHECK_FIELD",
                "Check assays",
                "A field that is positive in the rows that were drawn at random from the gaps, and "
                "assayed since: the weight from 'Propose check assays', or 1 in all of them.",
                "INPUT", optional=True,
            ),
            p.field(
                "SECONDARY",
                "Fields that help",
                "If empty, the measurements that correlate best are chosen, and the log names "
                "them.",
                "INPUT", optional=True, several=True,
            ),
            domain_parameter(),
            p.choice(
                "METHOD",
                "Method",
                "Automatic finds out what the gaps follow. The first four impute as if gaps were "
                "random, then shift the result. Censored tail is for gaps known to lie beyond "
                "every measured value. The selection model takes gaps to follow the value alone; "
                "the pattern mixture spans from not at all to wholly.",
                ["Maximum error", "Fixed percentage", "No correction", "Half standard deviation",
                 "Censored tail", "Selection model", "Pattern mixture", "Automatic"],
                7,
            ),
            p.choice(
                "MISSING_TAIL",
                "The gaps hide",
                "The automatic method finds this out. For the others, 'Describe missing data' "
                "tells which is more likely.",
                ["Low values", "High values"],
            ),
            p.realizations(30, "Number of scenarios"),
            p.advanced(
                p.number(
                    "TOTAL",
                    "Sum of the fields",
                    "For parts of a whole, such as 100 for oxides. Every imputed row keeps it.",
                    minimum=0.0,
                )
            ),
            p.advanced(
                p.number("PERCENTAGE", "Fixed percentage", "For that method.", 20.0, 0.0, 100.0)
            ),
            p.advanced(
                p.number(
                    "SHIFT",
                    "Pattern mixture: shift",
                    "In standard deviations of the normal scores. If empty, judged from the data.",
                    minimum=0.0, maximum=5.0,
                )
            ),
            p.advanced(surface_parameter()),
            p.advanced(k.model_parameter("It is that of the normal scores, for every field.")),
            *k.neighbourhood_parameters(),
            p.seed(),
            p.threads(),
            p.vector_output("OUTPUT", "Completed samples", "Every row, in order.", p.POINTS),
            p.vector_output(
                "SCENARIOS",
                "Scenarios",
                "Every row once per scenario, with 'scenario', 'row' and the fields completed.",
                p.POINTS,
            ),
            p.report(
                "Imputation",
                "Distributions, correlations, calibration and the methods side by side.",
            ),
            k.fitted_model_output(),
            QgsProcessingOutputNumber("MEAN", "The completed mean of the first field"),
            QgsProcessingOutputNumber("IMPUTED_METAL", "The share of that which lies in its gaps"),
        ]  # fmt: skip

    def execute(self, job: Job) -> None:
        from ...core.reports.imputation import imputation_report

        assays, outputs = read_assays(job, job.fields("FIELDS")), job.outputs
        result = _impute(job, assays)
        outputs.publish(result)
        first = next(iter(result.fields.values()))
        outputs.results["MEAN"] = first.alternatives[result.method].mean
        outputs.results["IMPUTED_METAL"] = first.imputed_metal
        completed = completed_table(job, assays, result)
        first_added = completed.fields.names()[len(assays.named.names)]
        outputs.features("OUTPUT", completed, graded_points(first_added))
        if outputs.wanted("SCENARIOS"):
            outputs.features("SCENARIOS", scenario_table(job, assays, result))
        outputs.report("REPORT", lambda: imputation_report(result))


def _impute(job: Job, assays: Assays) -> Imputation:
    from ...core.imputation import METHODS, impute

    named, checks = assays.named, job.field("CHECK_FIELD")
    return impute(
        assays.points,
        assays.fields,
        _secondaries(job, assays),
        method=METHODS[job.choice("METHOD")],
        missing_tail=("low", "high")[job.choice("MISSING_TAIL")],
        scenarios=job.integer("REALIZATIONS"),
        **read_gap_parameters(job, assays),
        checks=named.numbers(named.resolve(checks)).values if checks else None,
        lengths=assays.lengths,
        total=job.optional_number("TOTAL") or None,
        model=job.text("MODEL"),
        percentage=job.number("PERCENTAGE"),
        shift=job.optional_number("SHIFT"),
        compare=job.outputs.wanted("REPORT"),
        neighbourhood=k.read_neighbourhood(job),
        crs=assays.crs,
        surface=read_surface(job, assays.points, assays.crs),
        seed=job.integer("SEED"),
        threads=job.threads(),
        progress=job.progress.part(0.5 if job.outputs.wanted("SCENARIOS") else 0.9),
    )


def _secondaries(job: Job, assays: Assays) -> dict[str, np.ndarray]:
    given = list(map(assays.named.resolve, job.fields("SECONDARY")))
    if not given:
        return chosen_secondaries(job, assays, job.field("DOMAIN_FIELD"), job.field("CHECK_FIELD"))
    return {n: assays.named.numbers(n).best_guess() for n in given if n not in assays.fields}
