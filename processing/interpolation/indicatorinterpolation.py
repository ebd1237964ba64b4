from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingOutputNumber

from ...core.classes import MAX_CLASSES
from ..adapters import kriging_parameters as k
from ..adapters import parameters as p
from ..adapters.class_samples import classes_parameter, with_codes
from ..adapters.covariates import blend_parameter, covariate_parameters, read_covariates
from ..adapters.grids import grid_parameters, with_grid
from ..adapters.job import Job
from ..adapters.reference_surface import read_surface
from ..adapters.samples import read_samples, sample_parameters
from ..adapters.scores import verdict_outputs
from ..adapters.styles import hatched
from ..adapters.volume_reports import report_with_sections
from ..algorithm import Algorithm
from .zone_polygons import zone_polygons


class IndicatorInterpolation(Algorithm):
    """Maps classes such as rock types, and the zone where that map cannot be trusted.

    Each class's presence is interpolated into a probability. The uncertainty zone is where no
    class is probable enough; the report shows how much more often the map is wrong there.
    Variograms are fitted unless you give them. Covariates, such as geophysics, shift the
    probabilities between the samples. Mapped polygons and lines serve as samples too.

    From drillholes it finds the dip of the layers, and each logged interval holds along its
    length. A class that is hardly found, or nearly lost, draws a warning.
    """

    TITLE = "Interpolate classes with uncertainty zones"
    TAGS = "indicator kriging,lithology,rock type,facies,categorical,multiquadric,probability"

    def declare(self) -> list[Any]:
        return [
            *sample_parameters(
                "Each sample's class, as text or a whole number; up to 32.", shapes=True
            ),
            classes_parameter(),
            *covariate_parameters("the classes follow"),
            blend_parameter(),
            *grid_parameters(),
            p.choice(
                "METHOD",
                "Method",
                "The multiquadric needs no variogram, which suits few samples. Simple kriging "
                "returns to the overall proportions far from the samples.",
                ["Ordinary kriging", "Multiquadric", "Simple kriging"],
            ),
            p.choice(
                "CLASSIFICATION",
                "Classification",
                "The most probable class is right most often, but rare classes shrink. Keeping "
                "proportions gives each class its share of the cells.",
                ["Most probable", "Keep proportions"],
            ),
            *map(p.advanced, self._modelling()),
            *k.neighbourhood_parameters(automatic=True),
            p.threshold(),
            p.threads(),
            p.raster_output(
                "OUTPUT", "Classes", "Text classes are coded 1, 2, 3… as in 'Classes'."
            ),
            p.raster_output("PROBABILITY", "Probabilities", "One band per class.", True),
            p.raster_output("VARIANCE", "Variance", "The largest p(1 − p) over the classes."),
            p.raster_output("UNALIKEABILITY", "Unalikeability", "The sum of p(1 − p)."),
            p.raster_output("ZONES", "Uncertainty zone (raster)", "1 inside, 0 outside."),
            p.vector_output(
                "ZONE_POLYGONS", "Uncertainty zone", "Hatched over the classes.", p.POLYGONS, True
            ),
            p.report(
                "Class interpolation",
                "The variograms, and how often a left-out sample is classed rightly.",
            ),
            k.fitted_model_output(),
            QgsProcessingOutputNumber("CV_ACCURACY", "Share of left-out samples classed rightly"),
            QgsProcessingOutputNumber("CV_BRIER", "Brier score of left-out samples"),
            *verdict_outputs(),
        ]

    def _modelling(self) -> list[Any]:
        return [
            k.model_parameter("Give one for all, or one per class separated by semicolons."),
            p.choice(
                "VARIOGRAMS",
                "Variograms to fit",
                "A class gets its own only if that predicts clearly better.",
                ["One per class", "One for all classes"],
            ),
            p.string(
                "PROPORTIONS",
                "Proportions",
                "Each class's share in code order, separated by commas, for keeping proportions "
                "and for simple kriging. If empty, the declustered samples'.",
            ),
            p.number(
                "CONSTANT",
                "Multiquadric constant",
                "c in √(c + h²), in squared map units. More gives rounder bodies.",
                0.0, 0.0,
            ),
        ]  # fmt: skip

    def execute(self, job: Job) -> None:
        from ...core.indicator.classes import METHODS, interpolate_classes
        from ...core.reports.classes import class_map_verdict, classes_report

        listed = job.text("CLASSES")
        samples = read_samples(job, classes=True, shapes=True, unlogged=True, listed=listed)
        samples, grid, mask = with_grid(job, samples, classes=True, layers=MAX_CLASSES)
        result = interpolate_classes(
            samples.points,
            samples.values,
            grid,
            job.text("MODEL"),
            classes=listed,
            method=METHODS[job.choice("METHOD")],
            one_model=job.choice("VARIOGRAMS") == 1,
            keep_shares=job.choice("CLASSIFICATION") == 1,
            shares=job.numbers("PROPORTIONS") or None,
            covariates=read_covariates(job, samples, grid),
            blend=job.flag("BLEND"),
            constant=job.number("CONSTANT"),
            threshold=job.number("THRESHOLD"),
            neighbourhood=k.read_neighbourhood(job),
            mask=mask,
            surface=read_surface(job, samples.points, grid.crs, grid),
            name=samples.field,
            threads=job.threads(),
            progress=job.progress.part(0.95),
        )
        job.outputs.publish(
            result, OUTPUT="classes", PROBABILITY="probability", ZONES="zone", VARIANCE="variance",
            UNALIKEABILITY="unalikeability",
        )  # fmt: skip
        job.outputs.results.update(
            CV_ACCURACY=result.validation.accuracy, CV_BRIER=result.validation.brier
        )
        if job.outputs.wanted("ZONE_POLYGONS"):
            polygons = zone_polygons(result.zone, grid, job.progress)
            job.outputs.features("ZONE_POLYGONS", polygons, hatched)
        report_with_sections(
            job, lambda: classes_report(samples.field, result), "The classes", result,
            with_codes(job, samples), result.fits,
        )  # fmt: skip
        job.outputs.conclude(lambda: class_map_verdict(result))
