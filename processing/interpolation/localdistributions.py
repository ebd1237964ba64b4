from __future__ import annotations

from functools import partial
from typing import Any

from ...core.stats.draws import DEFAULT_QUANTILES
from ..adapters import kriging_parameters as k
from ..adapters import parameters as p
from ..adapters.covariates import blend_parameter, covariate_parameters, read_covariates
from ..adapters.grids import grid_parameters, with_grid
from ..adapters.job import Job
from ..adapters.reference_surface import read_surface
from ..adapters.samples import read_samples, sample_parameters
from ..adapters.scores import publish_value_scores, value_score_outputs
from ..adapters.volume_reports import report_with_sections
from ..algorithm import Algorithm

_MOST_CUTOFFS = 100  # As in the core, which cannot be imported before numba's trial.


class LocalDistributions(Algorithm):
    """Maps the whole range of likely grades at each cell, and the risk of exceeding a limit.

    It kriges the chance of being at or below each of several cutoffs, so it suits skewed grades
    and contaminants. The limit is always one of those cutoffs, and the log says how well its risk
    foretells the samples that exceed it. No result passes the greatest sample.

    A value such as <0.5 is taken as lying somewhere under that limit. Covariates, such as the
    distance to a source, shape the map between the samples; those that do not help are left out.
    """

    TITLE = "Local distributions and risk"
    TAGS = "multiple indicator kriging,mik,ccdf,exceedance,probability,e-type,contamination"
    MANUAL = "risk"

    def declare(self) -> list[Any]:
        return [
            *sample_parameters("The measured grade.", shapes=True, heights=True),
            k.risk_threshold(),
            *covariate_parameters("the grade follows"),
            blend_parameter(),
            *grid_parameters(),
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
            p.report("Risk", "The risk beside the samples, its tests, and the variograms."),
            k.fitted_model_output(),
            *value_score_outputs(),
        ]

    def _modelling(self) -> list[Any]:
        return [
            p.string(
                "CUTOFFS", "Cutoffs", "Grades separated by commas. If empty, declustered quantiles."
            ),
            p.number(
                "CUTOFF_COUNT",
                "Number of cutoffs",
                "How many quantiles; 9 gives deciles. A few more follow the upper tail.",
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
        from ...core.reports.interpolation import distributions_report, distributions_verdict

        samples = read_samples(job, shapes=True, censored=[job.field("FIELD")])
        samples, grid, mask = with_grid(job, samples, layers=_MOST_CUTOFFS)
        result = local_distributions(
            samples.points,
            samples.values,
            grid,
            job.numbers("CUTOFFS") or job.integer("CUTOFF_COUNT"),
            job.text("MODEL"),
            median_model=job.choice("VARIOGRAMS") == 0,
            quantiles=job.numbers("QUANTILE_LEVELS") or DEFAULT_QUANTILES,
            limit=job.optional_number("RISK_THRESHOLD"),
            covariates=read_covariates(job, samples, grid),
            blend=job.flag("BLEND"),
            below=samples.numbers().below,
            above=samples.numbers().above,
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
        page = partial(distributions_report, samples.field, result, samples.points, samples.values)
        report_with_sections(job, page, "The mean", result, samples, result.fits)
        publish_value_scores(job, [result.validation])
        job.outputs.conclude(lambda: distributions_verdict(samples.field, result))
