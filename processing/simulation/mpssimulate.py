from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...core.errors import VariolithError
from ..adapters import parameters as p
from ..adapters.class_samples import image_classes_parameter, read_image_samples, recoded
from ..adapters.covariates import read_covariates
from ..adapters.grids import grid_parameters, read_grid
from ..adapters.job import Job
from ..adapters.reference_surface import read_surface
from ..adapters.samples import sample_parameters
from ..adapters.volume_reports import report_with_sections
from ..algorithm import Algorithm
from .soft_data import read_soft_points
from .steering import read_steering, steering_parameters
from .training import compare_cells, read_class_image, refine_parameter


class MpsSimulate(Algorithm):
    """Draws class maps that have the shapes of a training image and honour your samples.

    The training image is a picture of the geology you expect, such as channels in a flood plain,
    with up to 32 classes. Each realization is one equally probable map, and is one band of the
    output. One image cell stands for one output cell. With no grid given, the grid has the
    image's cell size and surrounds the samples, or else is the image's own.

    Where samples disagree within one cell, the most frequent class wins, and in a tie the sample
    nearest the cell's centre.

    Drawing cell by cell breaks long bodies. 'Restore whole shapes' mends them. The report says
    whether the realizations resemble the image, and whether the image suits your samples.

    Give geophysics as it is, as covariates: the samples show how the classes follow it.
    Probabilities that you already have go in as a raster or as points, and are checked against the
    samples. If you have no image, see 'Build a training image'.

    A realization's uncertainty zone shows the cells that were in doubt when it drew them, or with
    restored shapes those that its patches disagreed on. To see where the realizations disagree
    with each other, run 'Summarize realizations' on the output.
    """

    TITLE = "Simulate classes from a training image"
    TAGS = "mps,snesim,multiple-point,facies,lithology,realization"

    def declare(self) -> list[Any]:
        return [
            p.raster("TRAINING_IMAGE", "Training image", "A raster of whole-number classes."),
            *sample_parameters(
                "Each sample's class: a code of the training image, or its name in the image's "
                "legend.",
                optional=True,
            ),
            image_classes_parameter(),
            *grid_parameters(),
            p.realizations(10),
            p.choice(
                "METHOD",
                "Method",
                "Conditional only lets a cell wait until it has an informed neighbour. Classic "
                "SNESIM draws such a cell from the image's overall proportions.",
                ["Conditional only", "Classic SNESIM"],
            ),
            refine_parameter(),
            *steering_parameters(),
            *map(p.advanced, self._tuning()),
            p.threshold(),
            p.seed(),
            p.threads(),
            p.scheduler(),
            p.raster_output("OUTPUT", "Realizations", "The classes, one band per realization."),
            p.raster_output(
                "VARIANCE",
                "Variance",
                "The largest p(1 − p) that each cell was drawn or voted with.",
            ),
            p.raster_output(
                "ZONES", "Uncertainty zones", "1 in each realization's zone, 0 outside.", True
            ),
            p.report(
                "Class simulation",
                "Whether the realizations resemble the image, and the image suits the samples.",
            ),
        ]

    def _tuning(self) -> list[Any]:
        return [
            p.number(
                "TEMPLATE_SIZE",
                "Template size (cells)",
                "How many nearby cells make up a pattern. More keep finer detail.",
                48, 1, 1000,
            ),
            p.number(
                "LEVELS",
                "Multiple grids",
                "Each further grid doubles the reach of the template, which keeps long bodies "
                "connected. 1 uses the finest grid alone; 0 chooses from the image's size.",
                0, 0, 12,
            ),
            p.number(
                "MIN_REPLICATES",
                "Minimum replicates",
                "How often a pattern must occur in the image to be trusted. More gives more "
                "varied but noisier maps.",
                1, 1,
            ),
            p.number(
                "BAND",
                "Band of the training image",
                "For an image with several variables or realizations. If empty, the bands of a "
                "raster from other software are the levels of a 3D image.",
                minimum=1,
            ),
        ]  # fmt: skip

    def execute(self, job: Job) -> None:
        from ...core.mps import image_legend, simulate_classes
        from ...core.mps.calibration import NEEDS_SAMPLES

        image, codes = read_class_image(job)
        codes, legend = recoded(job, codes, image_legend(codes, image.legend))
        samples = read_image_samples(job, legend)
        grid, mask = read_grid(job, samples, image.grid)
        samples = samples and samples.in_every_cell(grid, job)
        compare_cells(job, image.grid, grid)
        if job.layers.several.get("COVARIATES") and not samples:
            raise VariolithError(NEEDS_SAMPLES)
        soft_points, soft_fields = read_soft_points(job, grid)
        result = simulate_classes(
            codes,
            grid,
            samples.points if samples else None,
            samples.values if samples else None,
            realizations=job.integer("REALIZATIONS"),
            conditional_only=job.choice("METHOD") == 0,
            template_size=job.integer("TEMPLATE_SIZE"),
            levels=job.integer("LEVELS"),
            min_replicates=job.integer("MIN_REPLICATES"),
            threshold=job.number("THRESHOLD"),
            steering=read_steering(job, grid, legend, codes),
            covariates=read_covariates(job, samples, grid) if samples else None,
            soft_points=soft_points,
            soft_fields=soft_fields,
            refine=job.flag("REFINE"),
            mask=mask,
            surface=read_surface(job, None, grid.crs, grid),
            legend=legend,
            assess=job.outputs.wanted("REPORT"),
            store=job.outputs.store(OUTPUT="realizations", VARIANCE="variance", ZONES="zones"),
            seed=job.integer("SEED"),
            threads=job.threads(),
            executor=job.executor(),
            progress=job.progress.part(0.97),
        )
        job.outputs.publish(result)
        job.progress.info(
            f"The uncertainty zone covers {result.zone_cells.mean():,.1f} of "
            f"{result.active_cells:,} cells on average."
        )
        if assessment := result.assessment:
            from ...core.reports.simulation import resemblance, simulation_report, soft_gain, suits

            job.progress.info(resemblance(result, assessment)[1])
            if found := assessment.fit:
                (job.progress.warn if found.unsuited else job.progress.info)(suits(found))
            if gain := soft_gain(assessment.suitability):
                job.progress.info(gain)
            if samples:
                index = legend.match(samples.values, "the training image")
                samples = replace(samples, values=np.array(legend.codes)[index])
            report_with_sections(
                job, lambda: simulation_report(result, assessment), "The first realization", result,
                samples, [],
            )  # fmt: skip
