from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.classes import Legend, class_codes
from ...core.errors import VariolithError
from ...core.grid import Grid
from ..adapters import parameters as p
from ..adapters.class_samples import image_classes_parameter, read_image_samples, recoded
from ..adapters.grids import grid_parameters, read_grid, read_mask
from ..adapters.job import Job
from ..adapters.limits import limited
from ..adapters.reference_surface import read_surface
from ..adapters.samples import Samples, read_samples, sample_parameters
from ..algorithm import Algorithm
from .training import compare_cells, refine_parameter

if TYPE_CHECKING:
    from ...core.io.raster_reader import Raster


class DirectSamplingAlgorithm(Algorithm):
    """Fills a raster's gaps, or draws new maps, by copying from a training image cell by cell.

    It takes classes, continuous values, and several bands at once. Each empty cell gets the value
    of the place in the image whose surroundings match its own best. To fill gaps, give the raster
    as the one to fill; it can be its own training image, and its known cells do not change.

    The output has each realization's bands in turn. Samples condition the first band.
    """

    TITLE = "Direct sampling and gap filling"
    TAGS = "mps,deesse,void fill,inpainting,texture,continuous,multivariate"

    def declare(self) -> list[Any]:
        return [
            p.raster("TRAINING_IMAGE", "Training image", "If empty, the raster to fill.", True),
            p.raster(
                "INPUT",
                "Raster to fill",
                "It sets the grid. With a mask, only the gaps inside the mask are filled.",
                optional=True,
            ),
            *sample_parameters("Each sample's class or value.", optional=True),
            image_classes_parameter(),
            *grid_parameters(),
            p.realizations(1),
            refine_parameter(),
            *map(p.advanced, self._tuning()),
            p.seed(),
            p.threads(),
            p.scheduler(),
            p.raster_output("OUTPUT", "Realizations", "The image's bands, once per realization."),
            p.report(
                "Direct sampling",
                "Whether the simulated cells resemble the image, or the ground around the gaps.",
            ),
        ]

    def _tuning(self) -> list[Any]:
        return [
            p.choice(
                "KIND",
                "Compare the image as",
                "Shapes are values less their local mean, which suits elevation. Detection decides "
                "band by band.",
                ["Classes", "Values", "Detect from the data", "Shapes"],
                2,
            ),
            p.number("NEIGHBORS", "Neighbours", "The cells in a pattern.", 24, 1, 500),
            p.number(
                "DISTANCE",
                "Good enough match",
                "The share of classes that may differ, or the difference in standard deviations.",
                0.02, 0.0, 1.0,
            ),
            p.number("SCANNED", "Most candidates", "More match better, slowly.", 20_000, 1),
            p.number("PASSES", "Passes", "More remove specks. 0 chooses 1 or 2.", 0, 0, 10),
        ]  # fmt: skip

    def execute(self, job: Job) -> None:
        from ...core.mps.direct import AS_VALUES, direct_sampling, kind_of

        if not (job.given("TRAINING_IMAGE") or job.given("INPUT")):
            raise VariolithError(
                "Give a training image (TRAINING_IMAGE) or a raster to fill (INPUT)."
            )
        image = job.raster("TRAINING_IMAGE" if job.given("TRAINING_IMAGE") else "INPUT")
        volumes = [image.read(layer) for layer in range(image.layers)]
        if any(np.isnan(each).all() for each in volumes):
            raise VariolithError(f"The training image '{image.name}' has a band with no data.")
        chosen = ("classes", "values", "", "shapes")[job.choice("KIND")]
        kinds = [chosen or kind_of(each) for each in volumes]
        legend = None
        if kinds[0] == "classes":
            own = Legend.of(class_codes(volumes[0], "The image", AS_VALUES), like=image.legend)
            samples = read_image_samples(job, recoded(job, volumes[0], own)[1])
        else:
            samples = read_samples(job) if job.given("POINTS") else None
        grid, mask, known = _target(job, image, samples)
        compare_cells(job, image.grid, grid)
        if kinds[0] == "classes":
            present = class_codes(np.append(volumes[0], known[:1]), "The image", AS_VALUES)
            own = Legend.of(present, like=image.legend)
            volumes[0], legend = recoded(job, volumes[0], own)
            known[:1] = [recoded(job, each, own)[0] for each in known[:1]]
        elif job.text("CLASSES"):
            job.progress.warn("The image holds values, so CLASSES is unused.")
        samples = samples and samples.in_every_cell(grid, job)
        result = direct_sampling(
            volumes,
            grid,
            known or None,
            points=samples and samples.points,
            values=samples and samples.values,
            realizations=job.integer("REALIZATIONS"),
            kinds=kinds,
            neighbours=job.integer("NEIGHBORS"),
            distance=job.number("DISTANCE"),
            scanned=job.integer("SCANNED"),
            passes=job.integer("PASSES"),
            refine=job.flag("REFINE"),
            mask=mask,
            surface=read_surface(job, None, grid.crs, grid),
            legend=legend,
            names=image.layer_names,
            assess=job.outputs.wanted("REPORT"),
            store=job.outputs.store(OUTPUT="realizations"),
            seed=job.integer("SEED"),
            threads=job.threads(),
            executor=job.executor(),
            progress=job.progress,
        )
        job.outputs.publish(result)
        if result.textures:
            from ...core.reports.direct_sampling import direct_sampling_report

            job.outputs.report("REPORT", lambda: direct_sampling_report(result))


def _target(
    job: Job, image: Raster, samples: Samples | None
) -> tuple[Grid, np.ndarray | None, list[np.ndarray]]:
    """The grid, its mask, and the values already there."""
    if not job.given("INPUT"):
        return *read_grid(job, samples, image.grid), []
    source = job.raster("INPUT")
    known = [source.read(layer) for layer in range(source.layers)]
    gaps = np.isnan(known).any(axis=0).sum()
    (job.progress.info if gaps else job.progress.warn)(
        f"'{source.name}' has {gaps:,} cells with gaps."
    )
    return source.grid, limited(job, source.grid, read_mask(job, source.grid), samples), known
