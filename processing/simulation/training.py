"""Reading a training image, and the grid and samples that go with it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.errors import VariolithError
from ...core.grid import Grid
from ..adapters import parameters as p
from ..adapters.grids import cell_lengths
from ..adapters.job import Job

if TYPE_CHECKING:
    from ...core.io.raster_reader import Raster


def refine_parameter() -> Any:
    flag = p.flag(
        "REFINE",
        "Restore whole shapes",
        "After drawing, makes each patch of the map like one of the image, so that channels and "
        "cracks run on and the proportions are the image's. Samples and steering still hold.",
        False,
    )
    return p.in_dialog(flag, True)


def read_class_image(job: Job) -> tuple[Raster, np.ndarray]:
    """The training image. Several bands that no tag explains are the levels of a 3D image."""
    image = job.raster("TRAINING_IMAGE")
    image = image.as_stored() if job.given("BAND") else image
    if image.layers > 1 and not (image.tags.content or image.grid.is_3d or job.given("BAND")):
        bands = image.layers
        image.stack_as_levels()
        if image.is_picture and np.nanmax(image.read()) > 127:
            raise VariolithError(
                f"The training image '{image.name}' is a colour picture. Turn its colours into "
                "classes first, with Raster > Conversion > RGB to PCT."
            )
        job.progress.warn(
            f"The training image's {bands} bands are taken as the levels of a 3D image, bottom "
            "first. To use one of them as a map, set BAND."
        )
    return image, image.read(job.band())


def compare_cells(job: Job, image: Grid, grid: Grid) -> None:
    """Warn if the patterns will come out at another size than they have in the image."""
    sizes = [np.array([each.dx, each.dy]) for each in (image, grid)]
    if image.crs and grid.crs:
        sizes = [cell_lengths(image), cell_lengths(grid)]
    if image.nz > 1 and grid.nz > 1:
        sizes = [np.append(sizes[0], image.dz), np.append(sizes[1], grid.dz)]
    if not np.allclose(sizes[0], sizes[1], rtol=0.01, atol=0):
        theirs, ours = (" × ".join(f"{length:.4g}" for length in size) for size in sizes)
        job.progress.warn(
            f"The training image's cell size ({theirs}) differs from the grid's ({ours}). One "
            "image cell stands for one grid cell, so the patterns are scaled accordingly."
        )
