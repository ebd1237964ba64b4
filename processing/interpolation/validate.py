from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingOutputNumber

from ..adapters import parameters as p
from ..adapters.job import Job
from ..adapters.rasters import read_on_grid
from ..adapters.realizations import read_realizations, realization_parameters
from ..adapters.samples import classes_of, read_samples, sample_parameters
from ..algorithm import Algorithm

_RESULTS = {
    "MEAN_ERROR": "For values: the realizations' mean minus the truth's",
    "RMSE": "For values: root mean squared error of the realizations' mean",
    "COVERAGE": "For values: share of the truth inside the 90 % intervals",
    "ACCURACY": "For classes: share of the truth that the most frequent class matches",
}


class Validate(Algorithm):
    """Checks realizations against a true raster, or against samples that were held back.

    For values it compares histograms, variograms and swath plots, and shows whether the
    realizations' intervals hold the truth as often as they claim. For classes it compares
    proportions and gives a confusion matrix. Samples that conditioned the realizations prove
    nothing, so hold some back.
    """

    TITLE = "Validate realizations"
    TAGS = "accuracy plot,swath,histogram,confusion matrix,check"
    MANUAL = "gaussian"

    def declare(self) -> list[Any]:
        return [
            *realization_parameters(),
            p.raster("TRUTH", "True raster", "It may have other cells and another CRS.", True),
            p.advanced(p.number("BAND", "Band of the true raster", "Counted from 1.", 1, 1)),
            *sample_parameters("Without a true raster: the held-back values.", optional=True),
            p.threshold(),
            p.report("Validation", "The comparisons.", "OUTPUT"),
            *(QgsProcessingOutputNumber(name, text) for name, text in _RESULTS.items()),
        ]

    def execute(self, job: Job) -> None:
        from ...core.ensembles.validation import validate
        from ...core.reports.validation import validation_report

        maps, truth, samples = read_realizations(job), None, None
        if job.given("TRUTH"):
            truth = read_on_grid(job, job.raster("TRUTH"), job.band(), maps.grid)
        if job.given("POINTS"):
            listed, unlogged = classes_of(job.raster("INPUT"))
            samples = read_samples(job, bool(maps.classes), unlogged=unlogged, listed=listed)
            samples = samples.on_grid(maps.grid, job)
        result = validate(
            maps,
            truth,
            points=samples and samples.points,
            values=samples and samples.values,
            threshold=job.number("THRESHOLD"),
            progress=job.progress.part(0.9),
        )
        job.outputs.results.update({name.upper(): each for name, each in result.scores.items()})
        job.outputs.report("OUTPUT", lambda: validation_report(result))
