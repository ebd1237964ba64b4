from __future__ import annotations

from typing import Any

from ..adapters import kriging_parameters as k
from ..adapters import parameters as p
from ..adapters.class_samples import classes_parameter, with_codes
from ..adapters.covariates import covariate_parameters, read_covariates
from ..adapters.grids import grid_parameters, with_grid
from ..adapters.job import Job
from ..adapters.reference_surface import read_surface
from ..adapters.samples import read_samples, sample_parameters
from ..adapters.volume_reports import report_with_sections
from ..algorithm import Algorithm


class IndicatorSimulate(Algorithm):
    """Draws class maps that honour your samples or drillhole logs, with no training image.

    A map of the most probable class shrinks small bodies. Each realization keeps every class's
    share instead, and their spread is the uncertainty of its area or volume: run 'Grade and
    tonnage' on the output. It also serves as the domains of 'Simulate grades'.

    The probabilities are those of 'Interpolate classes with uncertainty zones', so in 3D the dip
    of the layers is found from the holes. A cell that holds samples takes their commonest class.
    For channels and other winding shapes, 'Simulate classes from a training image' does better.
    """

    TITLE = "Simulate classes from samples"
    TAGS = "indicator simulation,sis,truncated gaussian,lithology,facies,domains,realization,volume"

    def declare(self) -> list[Any]:
        return [
            *sample_parameters(
                "Each sample's class, as text or a whole number; up to 32.", shapes=True
            ),
            classes_parameter(),
            *covariate_parameters("the classes follow"),
            *grid_parameters(),
            p.realizations(20),
            p.advanced(
                k.model_parameter("Give one for all, or one per class separated by semicolons.")
            ),
            p.advanced(
                p.string(
                    "PROPORTIONS",
                    "Proportions",
                    "Each class's share of the grid in code order, separated by commas. If empty, "
                    "they follow from the samples.",
                )
            ),
            *k.neighbourhood_parameters(automatic=True),
            p.seed(),
            p.threads(),
            p.raster_output("OUTPUT", "Realizations", "The classes, one band per realization."),
            p.report(
                "Class realizations",
                "Maps or sections, the proportions, and how often a left-out sample is found.",
            ),
            k.fitted_model_output(),
            p.warnings_output(),
        ]

    def execute(self, job: Job) -> None:
        from ...core.indicator import simulate_indicators
        from ...core.reports.classes import realizations_report

        listed, count = job.text("CLASSES"), job.integer("REALIZATIONS")
        samples = read_samples(job, classes=True, shapes=True, unlogged=True, listed=listed)
        samples, grid, mask = with_grid(job, samples, classes=True, layers=count)
        if samples.intervals:
            samples = samples.in_every_cell(grid, job)
        result = simulate_indicators(
            samples.points,
            samples.values,
            grid,
            job.text("MODEL"),
            realizations=count,
            classes=listed,
            shares=job.numbers("PROPORTIONS") or None,
            covariates=read_covariates(job, samples, grid),
            neighbourhood=k.read_neighbourhood(job),
            mask=mask,
            surface=read_surface(job, samples.points, grid.crs, grid),
            store=job.outputs.store(OUTPUT="realizations"),
            seed=job.integer("SEED"),
            threads=job.threads(),
            progress=job.progress.part(0.97),
        )
        job.outputs.publish(result)
        report_with_sections(
            job, lambda: realizations_report(samples.field, result), "The first realization",
            result, with_codes(job, samples), result.fits,
        )  # fmt: skip
