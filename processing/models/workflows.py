"""The ready-made models."""

from __future__ import annotations

from typing import Any

from ..adapters import parameters as p
from ..adapters.limits import limit_parameters
from ..decisions.gradetonnage import tonnage_parameters
from ..decomposition.decompose import stripe_parameters
from ..drillholes.drillholesamples import cover_parameters, depth_unit
from ..drillholes.gap_parameters import gap_parameters
from .model import Model, Source


def _samples(what: str) -> list[Any]:
    return [
        p.points("POINTS", "Samples", "Points with known values."),
        p.field("FIELD", "Field", what, "POINTS"),
    ]


class SamplesToFacies(Model):
    """Interpolates the samples' classes into probabilities, and simulates with those as soft data.

    It then summarizes the realizations. Use it when the samples show a trend that the training
    image lacks.
    """

    ID, TITLE = "samplestofacies", "Samples to facies probabilities"
    MANUAL = "simulation"

    def build(self) -> None:
        image = p.raster("TRAINING_IMAGE", "Training image", "A raster of whole-number classes.")
        given = self.ask(image, *_samples("Each sample's class."), p.realizations(20))
        self.step("indicatorinterpolation", {}, POINTS=given["POINTS"], FIELD=given["FIELD"])
        soft = Source.fromChildOutput("indicatorinterpolation", "PROBABILITY")
        self.step("mpssimulate", {"OUTPUT": "Realizations"}, **given, SOFT_PROBABILITIES=soft)
        self.step(
            "ensemblesummary",
            {"OUTPUT": "Most frequent class", "PROBABILITY": "Probabilities", "ZONES": "Zone"},
            INPUT=Source.fromChildOutput("mpssimulate", "OUTPUT"),
        )


class Destripe(Model):
    """Decomposes a raster, and adds all its bands back together but the stripes.

    Look at the report to see what was taken for stripes. Lines that may be geology are kept, with
    a warning; give their azimuth to remove them.
    """

    ID, TITLE = "destripe", "Destripe a raster"
    MANUAL = "decomposition"

    def build(self) -> None:
        raster = p.raster("INPUT", "Raster", "A continuous raster with stripes.")
        given = self.ask(raster, *stripe_parameters())
        self.step("decompose", {"REPORT": "Report"}, **given)
        factors = Source.fromChildOutput("decompose", "OUTPUT")
        self.step("recompose", {"OUTPUT": "Destriped"}, INPUT=factors)


class DrillholesToGrades(Model):
    """Desurveys drillhole tables, imputes the unassayed intervals, simulates, and totals tonnes.

    Core that has no row counts as unassayed, and is taken to have looked barren.
    Each realization takes its own scenario of it, so that uncertainty reaches the 3D grid.

    The grid ends where the holes no longer inform it, and the grade-tonnage report totals what is
    inside. Give the topography, or cells above the ground count too.
    """

    ID, TITLE = "drillholestogrades", "Drillholes to simulated grades"
    MANUAL = "imputation"

    def build(self) -> None:
        tables = self.ask(
            p.source("COLLARS", "Collars", "One row per hole, with its position.", p.TABLES),
            p.source("INTERVALS", "Intervals", "Hole, from, to, and the assays.", p.TABLES),
            p.source("SURVEYS", "Surveys", "Hole, depth, azimuth and dip.", p.TABLES, True),
            p.crs("CRS of the collars", "For a collar table that has none of its own."),
            p.tables("LOGS", "Logs", "Further tables of hole, from and to, such as lithology."),
            p.flag("UNSAMPLED", "Add the unsampled core", "Impute the core that has no row.", True),
            *cover_parameters(),
            depth_unit(),
            p.nodata_values(),
            p.encoding(),
        )
        field, count, size = self.ask(
            p.field("FIELD", "Grade", "The assay that has gaps.", "INTERVALS"),
            p.realizations(10),
            p.number("CELL_SIZE", "Cell size", "If empty, one is chosen.", minimum=0.0),
        ).values()
        gaps = self.ask(*gap_parameters(barren=True))
        limits = self.ask(*limit_parameters(near=True))
        totals = self.ask(*tonnage_parameters())
        self.step("drillholesamples", {"TRACES": "Hole traces"}, **tables)
        self.step(
            "impute",
            {"OUTPUT": "Completed samples", "REPORT": "Imputation report"},
            INPUT=Source.fromChildOutput("drillholesamples", "OUTPUT"),
            FIELDS=field,
            NODATA_VALUES=tables["NODATA_VALUES"],
            REALIZATIONS=count,
            **gaps,
        )
        self.step(
            "decluster",
            {},
            POINTS=Source.fromChildOutput("impute", "SCENARIOS"),
            FIELD=field,
            BY_LENGTH=True,
        )
        self.step(
            "gaussiansimulate",
            {"OUTPUT": "Realizations"},
            POINTS=Source.fromChildOutput("decluster", "OUTPUT"),
            FIELD=field,
            WEIGHT_FIELD=Source.fromChildOutput("decluster", "WEIGHT_FIELD"),
            REALIZATIONS=count,
            CELL_SIZE=size,
            UNCERTAIN_HISTOGRAM=True,
            **limits,
        )
        self.step(
            "gradetonnage",
            {"REPORT": "Grade-tonnage report"},
            OUTPUT="TEMPORARY_OUTPUT",
            INPUT=Source.fromChildOutput("gaussiansimulate", "OUTPUT"),
            **totals,
        )


class SamplesToRisk(Model):
    """Fits a variogram to the samples, and maps the risk that a limit is exceeded.

    The variogram's shape serves for every cutoff.
    """

    ID, TITLE = "samplestorisk", "Samples to a risk map"
    MANUAL = "indicators"

    def build(self) -> None:
        samples = self.ask(*_samples("The measured grade."))
        limit = self.ask(p.number("RISK_THRESHOLD", "Limit", "If empty, the declustered mean."))
        self.step("variogram", {"REPORT": "Variogram report"}, **samples, OUTPUT="TEMPORARY_OUTPUT")
        self.step(
            "localdistributions",
            {"EXCEEDANCE": "Risk", "OUTPUT": "Mean"},
            **samples,
            **limit,
            MODEL=Source.fromChildOutput("variogram", "FITTED_MODEL"),
        )


MODELS = (SamplesToFacies, Destripe, DrillholesToGrades, SamplesToRisk)
