from __future__ import annotations

from functools import partial
from typing import Any

from ...core.drawing.page import Page, Verdict
from ...core.errors import VariolithError
from ...core.stats.draws import DEFAULT_QUANTILES
from ..adapters import kriging_parameters as k
from ..adapters import parameters as p
from ..adapters.covariates import blend_parameter, covariate_parameters, read_covariates
from ..adapters.domains import domain_parameters, read_domains
from ..adapters.grids import grid_parameters, with_grid
from ..adapters.job import Job
from ..adapters.reference_surface import read_surface
from ..adapters.samples import read_samples, sample_parameters
from ..adapters.scores import publish_value_scores, value_score_outputs
from ..adapters.volume_reports import report_with_sections
from ..algorithm import Algorithm


class KrigingAlgorithm(Algorithm):
    """Maps a measured value, with the uncertainty of each estimate.

    The variogram is fitted unless you give one, and outliers are named. Samples at one place are
    averaged. Lines, such as contours, and polygons serve as samples too.

    A transform suits skewed grades and rain: no result is negative, and intervals grow with the
    value. Covariates, such as elevation, shape the map between the samples; those that do not help
    are left out. With domains, each is kriged from its own samples and variogram. That suits values
    that jump at a contact; where they only drift, a covariate does better.

    A value such as <0.5 is taken as lying somewhere under that limit. A field that is named as a
    percentage stays under 100, and one that is named as a direction wraps at 360.
    """

    TITLE = "Kriging"
    TAGS = (
        "interpolate,ordinary,simple,universal,external drift,cokriging,random forest,lognormal,"
        "estimate,grade,surface"
    )
    MANUAL = "kriging"

    def declare(self) -> list[Any]:
        transform = p.choice(
            "TRANSFORM",
            "Transform",
            "Automatic takes the likeliest power, down to the logarithm, for values that are never "
            "negative. Results are in the values' own units. Scripts default to none.",
            ["None", "Automatic", "Logarithm"],
        )
        secondary = "A related value that is known at more places, for cokriging."
        return [
            *sample_parameters("The measured value.", shapes=True, heights=True),
            p.in_dialog(transform, 1),
            *covariate_parameters("the value follows"),
            blend_parameter(),
            p.field("SECONDARY_FIELD", "Secondary field", secondary, "POINTS", optional=True),
            *domain_parameters("Of several realizations, the most frequent class is used."),
            *grid_parameters(),
            k.model_parameter(
                "With a secondary field, give one, or its own, the cross and the secondary's, "
                "separated by semicolons."
            ),
            p.choice(
                "METHOD",
                "Method",
                "Ordinary kriging follows the local mean. Simple kriging returns to one known mean "
                "far from the samples.",
                ["Ordinary kriging", "Simple kriging"],
            ),
            k.risk_threshold(),
            *map(p.advanced, self._modelling()),
            p.quantile_levels(),
            *k.neighbourhood_parameters(automatic=True),
            p.threads(),
            p.raster_output("OUTPUT", "Estimate", "The kriged value at each cell's centre."),
            p.raster_output("VARIANCE", "Kriging variance", "The expected squared error.", True),
            p.raster_output(
                "INTERVAL", "95 % interval", "Two bands: lower and upper. A transform skews it."
            ),
            p.raster_output("QUANTILES", "Quantiles", "One band per quantile."),
            p.raster_output("EXCEEDANCE", "Risk", "The probability of a value above the limit."),
            p.report("Kriging", "The variogram, and each sample estimated from the others."),
            k.fitted_model_output(),
            *value_score_outputs(),
        ]

    def _modelling(self) -> list[Any]:
        return [
            p.choice(
                "TREND",
                "Trend",
                "A drift in the coordinates, which goes on beyond the samples.",
                ["None", "Linear", "Quadratic"],
            ),
            p.number("MEAN", "Mean", "For simple kriging. If empty, the declustered mean."),
            p.number("MINIMUM", "Least possible value", "The maps are cut there."),
            p.number("MAXIMUM", "Greatest possible value", "The maps are cut there."),
            p.number("CAP", "Top cut", "Samples above it are lowered to it before kriging."),
        ]

    def execute(self, job: Job) -> None:
        from ...core.domains import krige_domains
        from ...core.kriging.interpolation import krige
        from ...core.kriging.scale import TRANSFORMS
        from ...core.reports.domains import domains_report, domains_verdict
        from ...core.reports.interpolation import kriging_report, kriging_verdict

        field, secondary = job.field("FIELD"), job.field("SECONDARY_FIELD")
        if secondary and secondary == field:
            raise VariolithError("The secondary field (SECONDARY_FIELD) must differ from FIELD.")
        samples = read_samples(
            job, shapes=True, extra=[secondary], instead=[secondary],
            raw=[job.field("DOMAIN_FIELD")], censored=[field],
        )  # fmt: skip
        samples, grid, mask = with_grid(job, samples)
        domains = read_domains(job, samples, grid)
        method: Any = partial(krige_domains, domains=domains) if domains else krige
        result = method(
            samples.points,
            samples.values,
            grid,
            job.text("MODEL"),
            simple=job.choice("METHOD") == 1,
            mean=job.optional_number("MEAN"),
            transform=TRANSFORMS[job.choice("TRANSFORM")],
            trend=job.choice("TREND"),
            covariates=read_covariates(job, samples, grid),
            blend=job.flag("BLEND"),
            secondary=samples.extra[secondary] if secondary else None,
            below=samples.numbers().below,
            above=samples.numbers().above,
            minimum=job.optional_number("MINIMUM"),
            maximum=job.optional_number("MAXIMUM"),
            cap=job.optional_number("CAP"),
            quantiles=job.numbers("QUANTILE_LEVELS") or DEFAULT_QUANTILES,
            limit=job.optional_number("RISK_THRESHOLD"),
            neighbourhood=k.read_neighbourhood(job),
            mask=mask,
            surface=read_surface(job, samples.points, grid.crs, grid),
            validate=True,
            compare=job.outputs.wanted("REPORT"),
            ids=samples.ids,
            name=samples.field,
            threads=job.threads(),
            progress=job.progress.part(0.95),
        )
        job.outputs.publish(
            result, OUTPUT="estimate", VARIANCE="variance", INTERVAL="interval",
            QUANTILES="quantiles", EXCEEDANCE="exceedance",
        )  # fmt: skip

        def page(title: str, part: Any) -> Page:
            return kriging_report(title, part, part.validation)

        make = partial(domains_report, page=page) if domains else page
        report_with_sections(
            job, lambda: make(samples.field, result), "The estimate", result, samples,
            [] if domains else [result.fit],
        )  # fmt: skip
        parts = result.results if domains else [result]
        publish_value_scores(job, [each.validation for each in parts if each])

        def verdict() -> Verdict:
            if not domains:
                return kriging_verdict(samples.field, result, result.validation)
            made = ((part, own) for part, own in zip(result.parts, result.results) if own)
            own = {part.name: kriging_verdict("", each, each.validation) for part, each in made}
            return domains_verdict(samples.field, result.parts, own)

        job.outputs.conclude(verdict)
