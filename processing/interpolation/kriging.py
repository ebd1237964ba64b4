from __future__ import annotations

from typing import Any

from ...core.io import tags
from ..adapters import kriging_parameters as k
from ..adapters import parameters as p
from ..adapters.grids import grid_parameters, with_grid
from ..adapters.job import Job
from ..adapters.samples import read_samples, sample_parameters
from ..algorithm import Algorithm


class KrigingAlgorithm(Algorithm):
    """Maps a measured value, with the variance of each estimate.

    The variogram is fitted unless you give one. Samples at one place are averaged.

    The 95 % interval is the estimate ± 2 standard deviations, which assumes Gaussian errors that
    do not grow with the value. For skewed grades, 'Local distributions and risk' is more honest.
    """

    TITLE = "Kriging"
    TAGS = "interpolate,ordinary,simple,estimate,grade,surface"

    def declare(self) -> list[Any]:
        return [
            *sample_parameters("The measured value."),
            *grid_parameters(),
            k.model_parameter(),
            p.choice(
                "METHOD",
                "Method",
                "Ordinary kriging follows the local mean. Simple kriging returns to one known mean "
                "far from the samples.",
                ["Ordinary kriging", "Simple kriging"],
            ),
            p.advanced(
                p.number("MEAN", "Mean", "For simple kriging. If empty, the declustered mean.")
            ),
            *k.neighbourhood_parameters(),
            p.threads(),
            p.raster_output("OUTPUT", "Estimate", "The kriged value at each cell's centre."),
            p.raster_output("VARIANCE", "Kriging variance", "The expected squared error.", True),
            p.raster_output("INTERVAL", "95 % interval", "Two bands: lower and upper bound."),
            p.report("The variogram, and each sample estimated from the others."),
            k.fitted_model_output(),
        ]

    def execute(self, job: Job) -> None:
        from ...core.kriging.interpolation import krige

        samples, grid, mask = with_grid(job, read_samples(job))
        result = krige(
            samples.points,
            samples.values,
            grid,
            job.text("MODEL"),
            simple=job.choice("METHOD") == 1,
            mean=job.optional_number("MEAN"),
            neighbourhood=k.read_neighbourhood(job),
            mask=mask,
            validate=job.outputs.wanted("REPORT"),
            threads=job.threads(),
            progress=job.progress.part(0.95),
        )
        outputs = job.outputs
        outputs.record_model(str(result.fit.model))
        outputs.raster("OUTPUT", grid, {samples.field: result.estimate}, tags.VALUES)
        outputs.raster("VARIANCE", grid, {"kriging variance": result.variance}, tags.UNCERTAINTY)
        if outputs.wanted("INTERVAL"):
            bounds = dict(zip(("lower bound", "upper bound"), result.interval))
            outputs.raster("INTERVAL", grid, bounds, tags.VALUES)
        if checked := result.validation:
            from ...core.reports.interpolation import kriging_report

            outputs.report("REPORT", lambda: kriging_report(samples.field, result, checked))
