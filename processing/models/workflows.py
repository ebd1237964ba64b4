"""The ready-made models."""

from __future__ import annotations

from typing import Any, ClassVar

from ..adapters import parameters as p
from ..adapters.covariates import covariate_parameters
from .model import Model, Source
from .resource import DrillholesToGrades


def _samples(what: str) -> list[Any]:
    return [
        p.points("POINTS", "Samples", "Points with known values."),
        p.field("FIELD", "Field", what, "POINTS"),
    ]


class SamplesToFacies(Model):
    """Interpolates the samples' classes into probabilities, and simulates with those as soft data.

    It restores whole shapes, and then summarizes the realizations. Use it when the samples or a
    covariate show a trend that the training image lacks.
    """

    ID, TITLE = "samplestofacies", "Samples to facies probabilities"
    MANUAL = "simulation"

    def build(self) -> None:
        image = p.raster("TRAINING_IMAGE", "Training image", "A raster of whole-number classes.")
        given = self.ask(image, *_samples("Each sample's class."), p.realizations(20))
        samples = {name: given[name] for name in ("POINTS", "FIELD")}
        self.step(
            "indicatorinterpolation",
            {},
            **samples,
            **self.ask(*covariate_parameters("the classes follow")),
        )
        soft = Source.fromChildOutput("indicatorinterpolation", "PROBABILITY")
        self.step(
            "mpssimulate", {"OUTPUT": "Realizations"}, **given, SOFT_PROBABILITIES=soft, REFINE=True
        )
        self.step(
            "ensemblesummary",
            {"OUTPUT": "Most frequent class", "PROBABILITY": "Probabilities", "ZONES": "Zone"},
            INPUT=Source.fromChildOutput("mpssimulate", "OUTPUT"),
        )


class SamplesToRisk(Model):
    """Maps the risk that a limit is exceeded, and tests it on left-out samples.

    The limit is one of the cutoffs, so the risk can be high around the few samples that exceed it.
    Covariates are blended in where they help. The variogram report is of the values themselves,
    and shows how far a sample's influence reaches.
    """

    ID, TITLE = "samplestorisk", "Samples to a risk map"
    MANUAL = "risk"
    OPTIONAL: ClassVar[dict[str, bool]] = {
        "variogram:Variogram report": False,
        "localdistributions:Risk report": True,
    }

    def build(self) -> None:
        samples = self.ask(*_samples("The measured grade."))
        limit = p.number("RISK_THRESHOLD", "Limit", "If empty, the declustered mean.")
        more = self.ask(limit, *covariate_parameters("the grade follows"))
        self.step("variogram", {"REPORT": "Variogram report"}, **samples, OUTPUT="TEMPORARY_OUTPUT")
        outputs = {"EXCEEDANCE": "Risk", "OUTPUT": "Mean", "REPORT": "Risk report"}
        self.step("localdistributions", outputs, **samples, **more, BLEND=True)


MODELS = (SamplesToFacies, DrillholesToGrades, SamplesToRisk)
