"""A polygon map as a training image."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...core.classes import classify, label_of
from ...core.errors import VariolithError, quoted
from ...core.grid import Grid
from ...core.space.cells import checked_size, chosen_cell
from ...core.tables.identifiers import warn_of_identifier
from ..adapters.burning import burned
from ..adapters.crs import wkt_of
from ..adapters.features import is_null
from ..adapters.job import Job
from ..adapters.polygons import polygons_of
from ..adapters.tables import field_index

if TYPE_CHECKING:
    from ...core.images.building import TrainingImage


def image_of_polygons(job: Job) -> TrainingImage:
    """Of polygons that overlap, the smaller counts. Ground in none is BACKGROUND, or no-data."""
    from ...core.images.building import TrainingImage

    if not (field := job.field("FIELD")):
        raise VariolithError("Choose the field (FIELD) that holds the polygons' classes.")
    source = job.source("POLYGONS")
    index, crs = field_index(source, field), wkt_of(source.sourceCrs())
    found = sorted(zip(*polygons_of(job, "POLYGONS", crs)), key=lambda each: -each[1].area())
    labels = [
        job.text("BACKGROUND"),
        *("" if is_null(f[index]) else label_of(f[index]) for f, _ in found),
    ]
    named = np.flatnonzero(np.array(labels) != "")
    if len(set(labels) - {""}) < 2:
        raise VariolithError(
            f"'{field}' has fewer than two classes, so the map holds no pattern. Choose another "
            "field (FIELD), or name the ground between the polygons (BACKGROUND)."
        )
    legend, classes = classify(np.array(labels)[named], f"The field '{field}'")
    warn_of_identifier(field, np.array(labels)[named], job.progress, True)

    boxes = np.array([shape.boundingBox().toRectF().getCoords() for _, shape in found])
    bounds = *boxes[:, :2].min(axis=0), *boxes[:, 2:].max(axis=0)
    size = job.optional_number("CELL_SIZE")
    cell = (checked_size(size, bounds, crs),) * 2 if size else chosen_cell(bounds, crs, False)
    grid, codes = Grid.covering(bounds, *cell, crs), np.full(len(labels), np.nan)
    codes[named] = np.array(legend.codes)[classes]
    image = codes[burned([shape for _, shape in found], grid)][np.newaxis]
    job.progress.info(f"The image has {grid.describe()}; {np.isnan(image).mean():.0%} is no-data.")
    if lost := [name for name, code in zip(legend.names, legend.codes) if code not in image]:
        job.progress.warn(
            f"No cell has the class {quoted(lost)}. Lower CELL_SIZE for small bodies."
        )
    return TrainingImage(image, legend, grid)
