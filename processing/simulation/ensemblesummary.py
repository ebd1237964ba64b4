from __future__ import annotations

from functools import partial
from typing import Any

from ...core.ensembles.summary import summarize_classes, summarize_values
from ...core.stats.draws import DEFAULT_QUANTILES
from ..adapters import parameters as p
from ..adapters.job import Job
from ..adapters.realizations import read_realizations, realization_parameters
from ..algorithm import Algorithm

_OF_VALUES = {"OUTPUT": "mean", "VARIANCE": "variance", "QUANTILES": "quantiles"}
_OF_CLASSES = {
    "OUTPUT": "mode",
    "PROBABILITY": "probability",
    "ENTROPY": "entropy",
    "ZONES": "zone",
    "VARIANCE": "variance",
}


class EnsembleSummary(Algorithm):
    """Turns many realizations into maps of what they agree on, and of where they do not.

    For classes it gives the most frequent class, each class's probability, the entropy, and the
    uncertainty zone, where no class is frequent enough to trust. For values it gives the mean,
    the variance and quantiles. Each band of the input is one realization; 3D grids keep their
    levels.
    """

    TITLE = "Summarize realizations"
    TAGS = "ensemble,e-type,probability,entropy,quantile,mode"
    REQUIRES = ()

    def declare(self) -> list[Any]:
        return [
            *realization_parameters(),
            p.threshold(),
            p.quantile_levels(),
            p.threads(),
            p.raster_output(
                "OUTPUT", "Most frequent class or mean", "In a tie, the lowest class code wins."
            ),
            p.raster_output("PROBABILITY", "Class probabilities", "One band per class.", True),
            p.raster_output("ENTROPY", "Entropy", "For classes, in bits: 0 where all agree."),
            p.raster_output("ZONES", "Uncertainty zone", "For classes: 1 inside, 0 outside.", True),
            p.raster_output("VARIANCE", "Variance", "For classes, the largest p(1 − p)."),
            p.raster_output("QUANTILES", "Quantiles", "For values, one band per quantile."),
        ]

    def execute(self, job: Job) -> None:
        maps = read_realizations(job)
        outputs = _OF_CLASSES if maps.classes else _OF_VALUES
        for name in {**_OF_CLASSES, **_OF_VALUES}:
            if job.outputs.wanted(name) and name not in outputs:
                job.progress.info(
                    f"{name} does not apply to {'classes' if maps.classes else 'values'}."
                )
        if maps.classes:
            summarize: Any = partial(summarize_classes, threshold=job.number("THRESHOLD"))
        else:
            quantiles = job.numbers("QUANTILE_LEVELS") or DEFAULT_QUANTILES
            summarize = partial(summarize_values, quantiles=quantiles)
        store = job.outputs.store(**outputs)
        job.outputs.publish(
            summarize(maps, store=store, threads=job.threads(), progress=job.progress)
        )
