from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsProcessingOutputNumber, QgsProcessingOutputString

from ...core.tables.names import free_name
from ..adapters import parameters as p
from ..adapters.features import extended_features
from ..adapters.job import Job
from ..adapters.samples import read_samples, sample_parameters
from ..adapters.styles import graded_points
from ..adapters.tables import features_of
from ..algorithm import Algorithm
from .lengths import depth_fields, row_lengths


class Decluster(Algorithm):
    """Weighs samples so that densely drilled areas do not dominate the mean.

    Each sample's weight is one over the number of samples in its cell, averaged over shifted grids
    and scaled to average 1. The output is the input with the field 'weight', which is null where a
    sample has no value.
    """

    TITLE = "Decluster samples"
    TAGS = "weights,cell declustering,preferential sampling,mean"
    MANUAL = "variograms"

    def declare(self) -> list[Any]:
        return [
            *sample_parameters("The measured value."),
            p.length(
                "CELL_SIZE",
                "Cell size",
                "In map units, or metres for a CRS in degrees. If empty, the spacing of the "
                "sparsely sampled areas.",
            ),
            p.in_dialog(
                p.flag(
                    "BY_LENGTH",
                    "Weigh by length",
                    "Where the samples have From and To, a long one counts for more in its cell.",
                    False,
                ),
                True,
            ),
            p.advanced(
                p.length(
                    "Z_STEP",
                    "Cell height",
                    "In 3D. If empty, cells are cubes.",
                    unit="height units",
                )
            ),
            p.vector_output("OUTPUT", "Weighted samples", "Every input row, in order.", p.POINTS),
            p.report("Declustering", "How the mean changes with the cell size."),
            QgsProcessingOutputNumber("MEAN", "Declustered mean"),
            QgsProcessingOutputString("WEIGHT_FIELD", "The name that the weights were given"),
        ]

    def execute(self, job: Job) -> None:
        from ...core.declustering import decluster
        from ...core.reports.interpolation import declustering_report

        source = job.source("POINTS")
        depths = depth_fields(source.fields().names()) if job.flag("BY_LENGTH") else []
        samples = read_samples(job, raw=depths, lengthwise=bool(depths))
        lengths = row_lengths(job, samples.extra)
        result = decluster(
            samples.points,
            samples.values,
            job.optional_number("CELL_SIZE") or 0.0,
            job.optional_number("Z_STEP") or 0.0,
            samples.crs,
            scan=job.outputs.wanted("REPORT"),
            progress=job.progress.part(0.7),
            lengths=None if lengths is None else lengths * samples.shares,
        )
        job.progress.info(
            f"With cells of {result.cell_size:.4g}, the mean goes from "
            f"{samples.values.mean():.6g} to {result.mean:.6g}."
        )
        # The points of an interval pool their weights, and rows still average 1.
        weights = np.bincount(
            samples.rows, result.weights * samples.shares.mean(), samples.features
        )
        name = free_name("weight", source.fields().names())
        if name != "weight":
            job.progress.warn(
                f"The layer already has a field 'weight', so the new one is '{name}'."
            )
        columns = {name: np.where(weights > 0, weights, np.nan)}
        job.outputs.features(
            "OUTPUT", extended_features(source, features_of(source), columns), graded_points(name)
        )
        job.outputs.results.update(MEAN=result.mean, WEIGHT_FIELD=name)
        job.outputs.report("REPORT", lambda: declustering_report(samples.field, result))
