"""The parameters that make a simulation differ from its training image."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from qgis.core import QgsProcessingParameterRasterLayer

from ...core.classes import Legend
from ...core.errors import VariolithError
from ...core.grid import Grid
from ..adapters import parameters as p
from ..adapters.inputs import as_number
from ..adapters.job import Job
from ..adapters.rasters import read_on_grid
from .soft_data import read_soft_map, soft_parameters

if TYPE_CHECKING:
    from ...core.mps import Steering


class NumberOrRaster(QgsProcessingParameterRasterLayer):
    """A raster parameter that scripts may also give a number. The dialog has a twin for that."""

    def checkValueIsAcceptable(self, value: Any, context: Any = None) -> bool:
        return as_number(value) is not None or super().checkValueIsAcceptable(value, context)


def steering_parameters() -> list[Any]:
    def either(
        name: str, title: str, text: str, default: float, low: float, high: float
    ) -> list[Any]:
        raster = NumberOrRaster(name, f"{title}, from a raster", optional=True)
        everywhere = f"The same for every cell; {name} takes its place."
        return [
            p.with_help(raster, f"{text} In a script, a number does as well."),
            p.number(f"{name}_VALUE", title, f"{text} {everywhere}", default, low, high),
        ]

    rare = [
        p.number(
            "SERVO",
            "Pull towards the target",
            "From 0 to just under 1. More meets the proportions more closely, at a cost to shapes.",
            0.5, 0.0, 0.99,
        ),
        *either("ROTATION", "Rotation", "Degrees to turn the image clockwise.", 0.0, -360.0, 360.0),
        p.number(
            "IMAGE_AZIMUTH",
            "Azimuth of the image's bodies",
            "If given, the rotation is read as the azimuth that they should have. For a raster "
            "from 'Local variography' it is measured.",
            minimum=0.0, maximum=180.0,
        ),
        *either("SCALE", "Scale", "How much larger bodies are than in the image.", 1.0, 0.2, 5.0),
    ]  # fmt: skip
    return [
        p.string(
            "TARGET_PROPORTIONS",
            "Target proportions",
            "Each class's share in code order, such as 0.65, 0.35. If empty, they are left free.",
        ),
        *soft_parameters(),
        *map(p.advanced, rare),
    ]


def read_steering(job: Job, grid: Grid, legend: Legend, image: np.ndarray) -> Steering:
    from ...core.mps import Steering

    soft, from_samples = read_soft_map(job, grid, legend, image)
    rotation, azimuth = _number_or_map(job, "ROTATION", grid), job.optional_number("IMAGE_AZIMUTH")
    if azimuth is None and np.ndim(rotation) and job.raster("ROTATION").layer_names[0] == "azimuth":
        azimuth = _measured_azimuth(job, image)
    if azimuth is not None:
        rotation = (rotation - azimuth + 90) % 180 - 90
    return Steering(
        proportions=job.numbers("TARGET_PROPORTIONS") or None,
        servo=job.number("SERVO"),
        soft=soft,
        tau=job.number("TAU"),
        rotation=rotation,
        scale=_number_or_map(job, "SCALE", grid),
        soft_from_samples=from_samples,
    )


def _number_or_map(job: Job, name: str, grid: Grid) -> float | np.ndarray:
    if name not in job.layers.rasters:
        number = as_number(job.raw(name))
        return job.number(f"{name}_VALUE") if number is None else number
    values = read_on_grid(job, job.raster(name), 0, grid)
    if np.isnan(values).all():
        raise VariolithError(f"The raster for {name} has no value on the grid. Check its extent.")
    return values


def _measured_azimuth(job: Job, image: np.ndarray) -> float:
    from ...core.variography.local import fit_window

    level = image[len(image) // 2, :256, :256]
    codes, counts = np.unique(level[np.isfinite(level)], return_counts=True)
    commonest = np.where(np.isnan(level), np.nan, level == codes[counts.argmax()])
    model = fit_window(commonest, (1.0, 1.0), job.progress)
    grain = model.dominant if model else None
    if grain is None or grain.major < 1.2 * grain.minor:
        raise VariolithError("The training image has no clear direction. Give IMAGE_AZIMUTH.")
    job.progress.info(
        f"The image's bodies run at {grain.azimuth:.0f}°; they are turned to ROTATION."
    )
    return grain.azimuth
