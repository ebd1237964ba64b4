from __future__ import annotations

from functools import partial
from typing import Any

from ...core.errors import VariolithError
from ..adapters import kriging_parameters as k
from ..adapters import parameters as p
from ..adapters import simulation_parameters as s
from ..adapters.domains import domain_parameters, read_domains
from ..adapters.grids import grid_parameters, with_grid
from ..adapters.job import Job
from ..adapters.reference_surface import read_surface
from ..adapters.samples import read_samples, sample_parameters
from ..adapters.volume_reports import report_with_sections
from ..algorithm import Algorithm


class GaussianSimulate(Algorithm):
    """Draws grade maps that have the samples' histogram and variogram, and honour the samples.

    Unlike a kriged map, each realization is as variable as the ground. Their spread is the
    uncertainty; run 'Summarize realizations' for the mean and quantiles.

    Give it the scenarios of 'Impute missing values', and each realization takes the next scenario,
    so that the imputation's uncertainty reaches the map. With a secondary field, both are simulated
    together, and samples that have only the secondary count too.

    With domains, each is simulated from its own samples and variogram. Give it the realizations of
    either 'Simulate classes' algorithm, and each grade realization has its own geology.
    """

    TITLE = "Simulate grades (sequential Gaussian)"
    TAGS = "sgs,sgsim,cosimulation,coregionalization,realization,conditional simulation"
    MANUAL = "gaussian"

    def declare(self) -> list[Any]:
        return [
            *sample_parameters("The grade to simulate."),
            s.weights_parameter(),
            p.field(
                "SECONDARY_FIELD",
                "Secondary field",
                "A correlated variable.",
                "POINTS",
                optional=True,
            ),
            *domain_parameters("Grade realizations take its realizations in turn."),
            *grid_parameters(),
            p.realizations(10),
            p.in_dialog(s.histogram_parameter(False), True),
            *map(p.advanced, self._modelling()),
            *k.neighbourhood_parameters(),
            p.seed(),
            p.threads(),
            p.scheduler(),
            p.raster_output("OUTPUT", "Realizations", "One band per realization."),
            p.raster_output("SECONDARY_OUTPUT", "Secondary realizations", "From co-simulation."),
            p.report(
                "Grade simulation", "The first realizations, their histograms, and the model."
            ),
            k.fitted_model_output(),
            p.warnings_output(),
        ]

    def _modelling(self) -> list[Any]:
        return [
            k.model_parameter("It is that of the normal scores, and is scaled to a sill of 1."),
            s.grids_parameter(),
            p.number("MINIMUM", "Least possible value", "If empty, the smallest sample."),
            p.number("MAXIMUM", "Greatest possible value", "If empty, the largest sample."),
            p.number("CAP", "Top cut", "Samples above it are lowered to it before simulating."),
            s.scenario_parameter(),
        ]

    def execute(self, job: Job) -> None:
        from ...core.domains import simulate_domains
        from ...core.gaussian import simulate_values
        from ...core.reports.domains import domains_report
        from ...core.reports.gaussian import gaussian_report

        weight, secondary = job.field("WEIGHT_FIELD"), job.field("SECONDARY_FIELD")
        scenario = s.scenario_field(job)
        if secondary and secondary == job.field("FIELD"):
            raise VariolithError("The secondary field (SECONDARY_FIELD) must differ from FIELD.")
        samples = read_samples(
            job,
            extra=[weight, secondary, scenario],
            instead=[secondary],
            raw=[job.field("DOMAIN_FIELD")],
            censored=[job.field("FIELD")],
        )
        samples, grid, mask = with_grid(job, samples, layers=job.integer("REALIZATIONS"))
        table = s.by_scenario(job, samples, scenario)
        domains = read_domains(job, samples, grid, table[:, 0])
        method: Any = partial(simulate_domains, domains=domains) if domains else simulate_values
        second = {"SECONDARY_OUTPUT": "secondary"} if secondary else {}
        result = method(
            samples.points[table[:, 0]],
            samples.values[table],
            grid,
            job.text("MODEL"),
            weights=(samples.extra[weight] * samples.shares)[table[:, 0]] if weight else None,
            secondary=samples.extra[secondary][table] if secondary else None,
            below=samples.numbers().below[table[:, 0]],
            above=samples.numbers().above[table[:, 0]],
            realizations=job.integer("REALIZATIONS"),
            levels=job.integer("LEVELS"),
            limits=(job.optional_number("MINIMUM"), job.optional_number("MAXIMUM")),
            cap=job.optional_number("CAP"),
            name=samples.field,
            uncertain_histogram=job.flag("UNCERTAIN_HISTOGRAM"),
            neighbourhood=k.read_neighbourhood(job),
            mask=mask,
            surface=read_surface(job, samples.points, grid.crs, grid),
            store=job.outputs.store(OUTPUT="realizations", **second),
            seed=job.integer("SEED"),
            threads=job.threads(),
            executor=job.executor(),
            progress=job.progress.part(0.97),
        )
        job.outputs.publish(result)
        report: Any = partial(domains_report, page=gaussian_report) if domains else gaussian_report
        report_with_sections(
            job, lambda: report(samples.field, result), "The first realization", result,
            samples.take(table[:, 0]), [] if domains else [result.fit],
        )  # fmt: skip
