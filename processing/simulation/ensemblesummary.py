from __future__ import annotations

from typing import Any, Callable

import numpy as np

from ...core.classes import Legend
from ...core.ensembles import summary as ensemble
from ...core.io import tags
from ...core.progress import Progress
from ...core.runtime.parallel import map_ordered
from ..adapters import parameters as p
from ..adapters.job import Job
from ..adapters.realizations import Piece, classes_in, pieces_of, realization_parameters
from ..algorithm import Algorithm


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
        raster = job.raster("INPUT")
        if raster.layers == 1:
            job.progress.warn("The raster has one realization only, so it shows no uncertainty.")
        pieces, legend = pieces_of(raster), classes_in(job, raster)
        layout, summarize = _for_classes(job, legend) if legend else _for_values(job)
        for name in ("PROBABILITY", "ENTROPY", "ZONES", "QUANTILES"):
            if job.outputs.wanted(name) and name not in layout:
                job.progress.info(f"{name} does not apply to {'classes' if legend else 'values'}.")
        writers = {
            name: job.outputs.raster_writer(name, raster.grid, names, content, legend)
            for name, (names, content) in layout.items()
        }

        def work(piece: Piece, part: Progress) -> list[np.ndarray]:
            maps = summarize(raster.read_level(*piece))
            part.advance(1)
            return maps

        summaries = map_ordered(work, pieces, job.threads(), job.progress.part(0.7))
        for (level, (rows, columns)), maps in zip(pieces, summaries):
            for writer, layers in zip(writers.values(), maps):
                if writer:
                    for layer, values in enumerate(layers.reshape(-1, *layers.shape[-2:])):
                        writer.write(layer, values, level, rows.start, columns.start)


Plan = tuple[dict[str, tuple[list[str], str]], Callable[[np.ndarray], list[np.ndarray]]]
"""Each output's band names and content, and the function that fills them in that order."""


def _for_classes(job: Job, legend: Legend) -> Plan:
    threshold = job.number("THRESHOLD")

    def summarize(stack: np.ndarray) -> list[np.ndarray]:
        made = ensemble.summarize_classes(stack, legend, threshold)
        return [made.mode, made.probability, made.entropy, made.zone, made.variance]

    return {
        "OUTPUT": (["most frequent class"], tags.CLASSES),
        "PROBABILITY": (list(legend.names), tags.PROBABILITY),
        "ENTROPY": (["entropy"], tags.UNCERTAINTY),
        "ZONES": (["uncertainty zone"], tags.ZONES),
        "VARIANCE": (["variance"], tags.UNCERTAINTY),
    }, summarize


def _for_values(job: Job) -> Plan:
    levels = job.numbers("QUANTILE_LEVELS") or ensemble.DEFAULT_QUANTILES

    def summarize(stack: np.ndarray) -> list[np.ndarray]:
        made = ensemble.summarize_values(stack, levels)
        return [made.mean, made.variance, made.quantiles]

    return {
        "OUTPUT": (["mean"], tags.VALUES),
        "VARIANCE": (["variance"], tags.UNCERTAINTY),
        "QUANTILES": (ensemble.quantile_names(levels), tags.VALUES),
    }, summarize
