from __future__ import annotations

import itertools
from typing import Any

import numpy as np
from qgis.core import QgsProcessingOutputNumber

from ...core.tables.names import free_name
from ..adapters import parameters as p
from ..adapters.features import extended_features
from ..adapters.job import Job
from ..algorithm import Algorithm
from .assays import assay_parameters, chosen_secondaries, read_assays
from .gap_parameters import domain_parameter, gap_parameters, read_gap_parameters


class ProposeAssays(Algorithm):
    """Picks unassayed core to send to the laboratory, to learn how rich the gaps really are.

    The picks are random, and spread from the gaps that seem poorest to those that seem richest.
    The log says how far that many should narrow the mean. Assay all of them, whatever they look
    like.

    Then add the results to the assay table with their 'weight', and give that field to 'Impute
    missing values' as the check assays.
    """

    TITLE = "Propose check assays"
    TAGS = "gaps,unsampled,resampling,audit,laboratory,sampling design"

    def declare(self) -> list[Any]:
        return [
            *assay_parameters("The assay whose gaps are to be checked.", several=False),
            p.number("COUNT", "Number of assays", "How many to propose.", 50, 1),
            domain_parameter(),
            *map(p.advanced, gap_parameters()),
            p.seed(),
            p.threads(),
            p.vector_output(
                "OUTPUT", "Check assays", "The rows to assay, with 'weight'.", p.POINTS
            ),
            QgsProcessingOutputNumber("MARGIN", "Half the 95 % range of the mean, now"),
            QgsProcessingOutputNumber("EXPECTED_MARGIN", "The same with these assays"),
        ]

    def execute(self, job: Job) -> None:
        from ...core.imputation import impute
        from ...core.imputation.check_assays import propose_assays

        assays, seed = read_assays(job, [job.field("FIELD")]), job.integer("SEED")
        imputation = impute(
            assays.points,
            assays.fields,
            chosen_secondaries(job, assays, job.field("DOMAIN_FIELD")),
            **read_gap_parameters(job, assays),
            lengths=assays.lengths,
            crs=assays.crs,
            seed=seed,
            threads=job.threads(),
            progress=job.progress.part(0.95).quiet(),
        )
        made = propose_assays(imputation, job.integer("COUNT"), seed=seed, progress=job.progress)
        named, results = assays.named, job.outputs.results
        results["MARGIN"], results["EXPECTED_MARGIN"] = made.margins
        if (name := free_name("weight", named.names)) != "weight":
            job.progress.warn(f"The table already has a field 'weight', so these are in '{name}'.")
        rows = itertools.compress(named.features(), np.isin(range(named.table.rows), made.rows))
        points = None if len(named.table.points) else made.points
        features = extended_features(named.source, rows, {name: made.weights}, points, assays.crs)
        job.outputs.features("OUTPUT", features)
