from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from qgis.core import QgsProcessingOutputNumber

from ...core.classes import Legend, class_codes
from ...core.errors import VariolithError
from ...core.stats.honesty import ENSEMBLE_REMEDY, Honesty
from ..adapters import parameters as p
from ..adapters.job import Job
from ..adapters.rasters import read_on_grid
from ..adapters.realizations import classes_in, realization_parameters
from ..adapters.samples import classes_of, read_samples, sample_parameters
from ..algorithm import Algorithm

if TYPE_CHECKING:
    from ...core.ensembles.validation import Truth
    from ...core.io.raster_reader import Raster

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
        from ...core.ensembles.validation import overlapping, validate_classes, validate_values
        from ...core.reports.validation import classes_report, values_report

        if job.given("TRUTH") == job.given("POINTS"):
            raise VariolithError("Give either a true raster (TRUTH) or held-back samples (POINTS).")
        raster, results = job.raster("INPUT"), job.outputs.results
        truth, legend = _read_truth(job, raster, classes_in(job, raster))
        truth = overlapping(truth, raster.read(), job.progress)

        def realizations() -> Iterator[np.ndarray]:
            for layer in range(raster.layers):
                job.progress.advance(0.6 / raster.layers)
                yield raster.read(layer)

        if legend:
            checked, shares = validate_classes(
                realizations(), truth, legend, job.number("THRESHOLD")
            )
            results["ACCURACY"] = checked.accuracy
            _warn_of(job, Honesty.of_classes(checked))
            job.outputs.report("OUTPUT", lambda: classes_report(checked, shares, legend))
            return
        result = validate_values(realizations(), raster.grid, truth)
        scores = result.scores
        if result.widest < 0.9:
            job.progress.warn(
                f"There are too few realizations to judge a 90 % interval: {raster.layers}, where "
                "it takes 19. The coverage (COVERAGE) is the share of the truth within their "
                f"range, where {100 * result.widest:.0f} % is to be expected."
            )
        _warn_of(job, result.honesty)
        results.update(MEAN_ERROR=scores.mean_error, RMSE=scores.rms_error, COVERAGE=scores.held)
        job.outputs.report("OUTPUT", lambda: values_report(result))


def _warn_of(job: Job, found: Honesty) -> None:
    if found.fault:
        job.progress.warn(f"{found.words}. {ENSEMBLE_REMEDY}")


def _read_truth(job: Job, raster: Raster, legend: Legend | None) -> tuple[Truth, Legend | None]:
    """For classes, their indices in a legend that also has those which only the truth has."""
    from ...core.ensembles.validation import Truth

    grid = raster.grid
    if job.given("TRUTH"):
        values = read_on_grid(job, job.raster("TRUTH"), job.band(), grid).ravel()
        cells = np.flatnonzero(np.isfinite(values))
        truth = Truth(cells, values[cells], exhaustive=True)
    else:
        listed, unlogged = classes_of(raster)
        samples = read_samples(job, legend is not None, unlogged=unlogged, listed=listed)
        truth = Truth(grid.locate(samples.on_grid(grid, job).points), samples.values, False)
    if legend is None or not len(truth.values):
        return truth, legend
    if truth.values.dtype.kind == "f":
        codes = class_codes(truth.values, "The truth", "Set KIND to values.")
        legend = Legend.of(sorted({*codes, *legend.codes}), like=legend)
    return replace(truth, values=legend.match(truth.values, "the realizations")), legend
