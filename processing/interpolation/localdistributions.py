from __future__ import annotations

from typing import Any

from ...core.stats.draws import DEFAULT_QUANTILES
from ..adapters import kriging_parameters as k
from ..adapters import parameters as p
from ..adapters.grids import grid_parameters, with_grid
from ..adapters.job import Job
from ..adapters.reference_surface import read_surface
from ..adapters.samples import read_samples, sample_parameters
from ..adapters.volume_reports import report_with_sections
from ..algorithm import Algorithm

_MOST_CUTOFFS = 100  # As in the core, which cannot be imported before numba's trial.


class LocalDistributions(Algorithm):
    """Maps the whole range of likely grades at each cell, and the risk of exceeding a limit.

    It kriges the chance of being at or below each of several cutoffs, so it assumes no shape for
    the distribution and suits skewed grades and contaminants. No result leaves the range of the
    samples.
    """

    TITLE = "Local distributions and risk"
    TAGS = "multiple indicator kriging,mik,ccdf,exceedance,probability,e-type,contamination"

    def declare(self) -> list[Any]:
        return [
            *sample_parameters("The measured grade.", shapes=True, heights=True),
            *grid_parameters(),
            k.risk_threshold(),
            *map(p.advanced, self._modelling()),
            p.quantile_levels(),
            *k.neighbourhood_parameters(automatic=True),
            p.threads(),
            p.raster_output("OUTPUT", "Mean (E-type)", "The mean of each local distribution."),
            p.raster_output(
                "EXCEEDANCE", "Risk", "The probability of a grade above the limit.", True
            ),
            p.raster_output(
                "CCDF", "Distributions", "Per cutoff, the probability of a grade at or below it."
            ),
            p.raster_output("VARIANCE", "Variance", "The variance of each local distribution."),
            p.raster_output("QUANTILES", "Quantiles", "One band per quantile."),
            p.report("Risk", "The variograms, the order corrections and the accuracy plot."),
            k.fitted_model_output(),
        ]

    def _modelling(self) -> list[Any]:
        return [
            p.string(
                "CUTOFFS", "Cutoffs", "Grades separated by commas. If empty, declustered quantiles."
            ),
            p.number(
                "CUTOFF_COUNT",
                "Number of cutoffs",
                "How many quantiles; 9 gives deciles.",
                9,
                1,
                _MOST_CUTOFFS,
            ),
            k.model_parameter("Give one for all, or one per cutoff separated by semicolons."),
            p.choice(
                "VARIOGRAMS",
                "Variograms to fit",
                "The median's is fastest and needs the least correction. One per cutoff can show "
                "that high grades are less continuous than low ones.",
                ["The median's for all", "One per cutoff"],
            ),
        ]

    def execute(self, job: Job) -> None:
        from ...core.indicator import local_distributions
        from ...core.reports.interpolation import distributions_report

        samples, grid, mask = with_grid(job, read_samples(job, shapes=True), layers=_MOST_CUTOFFS)
        result = local_distributions(
            samples.points,
            samples.values,
            grid,
            job.numbers("CUTOFFS") or job.integer("CUTOFF_COUNT"),
            job.text("MODEL"),
            median_model=job.choice("VARIOGRAMS") == 0,
            quantiles=job.numbers("QUANTILE_LEVELS") or DEFAULT_QUANTILES,
            limit=job.optional_number("RISK_THRESHOLD"),
            neighbourhood=k.read_neighbourhood(job),
            mask=mask,
            surface=read_surface(job, samples.points, grid.crs, grid),
            name=samples.field,
            threads=job.threads(),
            progress=job.progress.part(0.95),
        )
        job.outputs.publish(
            result, OUTPUT="mean", VARIANCE="variance", QUANTILES="quantiles", CCDF="ccdf",
            EXCEEDANCE="exceedance",
        )  # fmt: skip
        report_with_sections(
            job, lambda: distributions_report(samples.field, result), "The mean", result,
            samples, result.fits,
        )  # fmt: skip
