"""The shared *grid* parameters, and the output grid that they describe."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any, Callable

import numpy as np
from qgis.core import QgsCsException, QgsUnitTypes

from ...core.errors import VariolithError
from ...core.grid import COARSER, MOST_BANDS, Bounds, Grid, levels_between
from ...core.runtime.memory import require_memory
from ...core.space.cells import (
    checked_size,
    chosen_cell,
    longer_side,
    on_the_globe,
    polar_widening,
    round_up,
)
from ...core.space.geodesy import bounds_in_degrees, is_geographic
from . import parameters
from .cell_sizes import finer_cells
from .crs import WGS84, crs_of, reproject, transform_between, unit_lengths, wkt_of
from .job import Job
from .limits import limit_parameters, limited, warn_if_far
from .placing import flattened, not_astray, warn_if_apart
from .polygons import cells_in, is_wireframe, polygons_of
from .rasters import read_on_grid
from .reference_surface import surface_parameter
from .samples import Samples

_MARGIN = 0.05  # Of the samples' span, on every side.
_LEVELS_OF_A_VOLUME = 30  # To start from; thin bodies get more.


def grid_parameters() -> list[Any]:
    levels = [
        (
            "Z_MIN",
            "Bottom of the grid [height units]",
            "The elevation of the lowest level's lower face.",
            None,
        ),
        (
            "Z_STEP",
            "Level thickness [height units]",
            "The height of a cell. If empty, one is chosen that shows the thinnest body.",
            0.0,
        ),
        ("Z_COUNT", "Number of levels", "A 3D grid is written as one band per level.", 0),
    ]
    return [
        parameters.raster(
            "REFERENCE",
            "Use the grid of this raster",
            "The output takes this raster's cells and CRS, and is empty where it has no data.",
            optional=True,
        ),
        parameters.extent(
            "EXTENT",
            "Extent",
            "The area to map, if no raster gives the grid. If empty, the mask's or the samples'.",
        ),
        parameters.length(
            "CELL_SIZE",
            "Cell size",
            "In the units of the extent's CRS, or else the samples'. If empty, one is chosen.",
        ),
        parameters.polygons("MASK", "Mask", "Only cells whose centre is in a polygon get a value."),
        *limit_parameters(),
        surface_parameter(),
        *(
            parameters.advanced(parameters.number(name, title, text, minimum=minimum))
            for name, title, text, minimum in levels
        ),
    ]


def read_grid(
    job: Job,
    samples: Samples | None,
    image: Grid | None = None,
    finer: Callable[[Grid, bool, bool], tuple[float, float]] | None = None,
) -> tuple[Grid, np.ndarray | None]:
    """The output grid and its mask. A training ``image`` supplies what the user leaves open.

    ``finer`` may change the width and the height of a 3D grid's cells, as far as each is open.
    """

    def with_levels(plan: Grid, own: bool = False) -> Grid:
        grid = _with_levels(job, plan, samples, image)
        wide = own and not job.optional_number("CELL_SIZE")
        high = not (plan.is_3d or job.optional_number("Z_STEP") or job.optional_number("Z_COUNT"))
        if not (finer and grid.is_3d and (wide or high)):
            return grid
        width, height = finer(grid, wide, high)
        plan = plan if width == grid.dy else _new_map(job, samples, image, width)
        return _with_levels(job, plan, samples, image, height if high else None)

    mask, every = None, samples
    samples = samples and samples.only(~samples.strays)
    if job.given("DOMAINS") and not any(map(job.given, ("REFERENCE", "EXTENT", "CELL_SIZE"))):
        grid = with_levels(job.raster("DOMAINS").grid)
    elif job.given("REFERENCE"):
        if job.given("EXTENT") or job.optional_number("CELL_SIZE"):
            job.progress.warn(
                "The reference raster sets the grid; EXTENT and CELL_SIZE are unused."
            )
        reference = job.raster("REFERENCE")
        grid = with_levels(reference.grid)
        mask = np.isfinite(reference.read())
        if grid.nz != reference.grid.nz:
            mask = mask.any(axis=0)
    else:
        grid = with_levels(_new_map(job, samples, image), own=True)
    if grid.nz > MOST_BANDS:
        raise VariolithError(
            f"The grid would have {grid.nz:,} levels, but a GeoTIFF holds at most {MOST_BANDS:,} "
            "bands. Lower Z_COUNT, or increase Z_STEP."
        )
    require_memory(8.0 * grid.size, f"A grid of {grid.describe()}", COARSER)
    if (inside := read_mask(job, grid)) is not None:
        mask = inside if mask is None else mask & inside
    job.progress.info(f"The grid has {grid.describe()}{_in_units(grid)}.")
    if every:
        every = every.only(not_astray(job, every, grid))
    return grid, limited(job, grid, mask, every)


def with_grid(
    job: Job, samples: Samples, classes: bool = False, layers: int = 1
) -> tuple[Samples, Grid, np.ndarray | None]:
    """For the methods that measure distance: the samples in the grid's CRS, the grid, its mask.

    A default 3D grid can show the thinnest body, and leaves room to write so many ``layers``.
    """
    solid = job.given("DOMAINS") and job.raster("DOMAINS").grid.is_3d
    if not (solid or any(map(job.given, ("Z_MIN", "Z_STEP", "Z_COUNT", "REFERENCE")))):
        samples = flattened(job, samples)
    grid, mask = read_grid(job, samples, finer=partial(finer_cells, job, samples, classes, layers))
    if crs_of(grid.crs).projectionAcronym() == "merc":
        job.progress.warn(
            "The grid is in a Mercator projection, whose distances and ranges are too long away "
            "from the equator. Use a local projected CRS to get true ranges."
        )
    if grid.is_3d and not (job.given("Z_COUNT") or job.given("REFERENCE")):
        job.progress.info(
            "The samples' heights vary, so the grid is 3D. For a map, set Z_COUNT to 1."
        )
    samples = samples.only(not_astray(job, samples, grid)).on_grid(grid, job)
    counted = grid.active(mask)
    if job.given("DOMAINS"):
        counted = counted & np.isfinite(read_on_grid(job, job.raster("DOMAINS"), 0, grid))
    if counted.any():
        warn_if_far(job, grid, counted, samples)
    return samples, grid, mask


def cell_lengths(grid: Grid) -> np.ndarray:
    """A cell's width and length at the grid's centre, in metres if the grid has a CRS."""
    _, south, _, north = grid.bounds
    return np.multiply((grid.dx, grid.dy), unit_lengths(grid.crs, (south + north) / 2))


def _new_map(
    job: Job, samples: Samples | None, image: Grid | None, size: float | None = None
) -> Grid:
    size = job.optional_number("CELL_SIZE") or size
    crs = _natural_crs(job, samples, image)
    margin = 0.0
    if job.given("EXTENT"):
        bounds, crs = _extent(job, crs, size)
    elif job.given("MASK"):
        crs = crs or wkt_of(job.source("MASK").sourceCrs())
        boxes = [shape.boundingBox() for shape in polygons_of(job, "MASK", crs)[1]]
        bounds = _around(np.array([_bounds_of(box) for box in boxes]).reshape(-1, 2))
    elif samples is not None:
        warn_if_apart(job, samples)
        points = reproject(samples.points, samples.crs, crs, job.context)
        bounds = bounds_in_degrees(points) if is_geographic(crs) else _around(points)
        margin = _MARGIN * longer_side(bounds, crs)
    elif image is not None:
        bounds = image.bounds
    else:
        raise VariolithError("Give a grid: a reference raster (REFERENCE) or an EXTENT.")

    west, south, east, north = bounds
    if size:
        dx = dy = checked_size(size, bounds, crs)
    elif image is not None:
        dx, dy = image.dx, image.dy
        if crs != image.crs and (image.crs or is_geographic(crs)):
            dx, dy = map(float, cell_lengths(image) / unit_lengths(crs, (south + north) / 2))
    else:
        dx, dy = chosen_cell(bounds, crs, _is_volume(job, samples, image))
    if job.given("EXTENT") or (samples is None and not job.given("MASK")):
        return Grid.covering(bounds, dx, dy, crs)
    if not job.given("MASK"):
        margin = max(margin, (4 if image else 1) * max(dx, dy))
    # Cells line up with the image's, or else with round coordinates.
    x0, y0 = (image.west, image.north) if image is not None and crs == image.crs else (0.0, 0.0)
    sideways = margin * polar_widening(bounds, crs)
    west = x0 + math.floor((west - sideways - x0) / dx + 1e-9) * dx
    north = y0 + math.ceil((north + margin - y0) / dy - 1e-9) * dy
    grid = Grid.covering((west, south - margin, east + sideways, north), dx, dy, crs)
    return on_the_globe(grid) if is_geographic(crs) else grid


def _natural_crs(job: Job, samples: Samples | None, image: Grid | None) -> str:
    """The image's CRS if the samples lie in its area of use, and otherwise their own."""
    if samples is None or not samples.crs:
        return image.crs if image else ""
    if image is None or not image.crs:
        return samples.crs
    middle = np.median(samples.points[:, :2], axis=0, keepdims=True)
    longitude, latitude = reproject(middle, samples.crs, WGS84, job.context)[0]
    west, south, east, north = _bounds_of(crs_of(image.crs).bounds())
    near = west - 3 <= longitude <= east + 3 and south - 3 <= latitude <= north + 3
    return image.crs if near or crs_of(image.crs) == crs_of(samples.crs) else samples.crs


def _extent(job: Job, natural: str, size: float | None) -> tuple[Bounds, str]:
    box, own = job.layers.extents["EXTENT"]
    if not (0 < box.width() < math.inf and 0 < box.height() < math.inf):
        raise VariolithError("The extent (EXTENT) is empty. Give it as west, east, south, north.")
    crs = wkt_of(own)
    if not crs or own == crs_of(natural):
        return _bounds_of(box), natural
    # An extent drawn on a canvas in degrees, for projected data, comes with a size in metres.
    in_degrees = size and size < max(box.width(), box.height()) / 2
    if own.isGeographic() and natural and not is_geographic(natural) and not in_degrees:
        job.progress.info("The extent is reprojected from degrees to the data's CRS.")
        try:
            box = transform_between(crs, natural, job.context).transformBoundingBox(box)
        except QgsCsException:
            raise VariolithError("The extent (EXTENT) lies outside the data's CRS.") from None
        crs = natural
    return _bounds_of(box), crs


def _is_volume(job: Job, samples: Samples | None, image: Grid | None) -> bool:
    count = job.optional_number("Z_COUNT")
    heights = samples is not None and samples.points.shape[1] == 3
    if count == 1 and (not job.given("Z_MIN") or (samples is not None and not heights)):
        return False
    if count or job.optional_number("Z_STEP"):
        return True
    if image is not None:
        return image.nz > 1
    if samples is None or not heights or not np.ptp(samples.points[:, 2]):
        return False
    return bool(job.field("Z_FIELD")) or not job.given("REFERENCE")


def _with_levels(
    job: Job, grid: Grid, samples: Samples | None, image: Grid | None, dz: float | None = None
) -> Grid:
    """Add levels from the Z parameters; what they leave open comes from the samples or image."""
    bottom, dz = job.optional_number("Z_MIN"), job.optional_number("Z_STEP") or dz
    count = int(job.optional_number("Z_COUNT") or 0)
    if grid.is_3d and not (count or dz):
        return grid if bottom is None else replace(grid, bottom=bottom)
    if not _is_volume(job, samples, image):
        return grid.as_map()
    dz = dz or (image.dz if image is not None and image.is_3d else None)
    if samples is not None and samples.points.shape[1] == 3:
        low, high = samples.points[:, 2].min(), samples.points[:, 2].max()
        span = high - (low if bottom is None else bottom)
        dz = dz or (round_up(span / (count or _LEVELS_OF_A_VOLUME)) if span > 0 else grid.dx)
        if bottom is None:
            origin = (image.bottom or 0.0) if image else 0.0
            bottom = low if count else origin + math.floor((low - origin) / dz) * dz
        return grid.with_levels(float(bottom), dz, count or levels_between(bottom, high, dz))
    if bottom is None:
        bottom = (image.bottom or 0.0) if image else 0.0
    return grid.with_levels(bottom, dz or grid.dx, count or (image.nz if image else 1))


def read_mask(job: Job, grid: Grid) -> np.ndarray | None:
    """The cells whose centre is in a polygon of MASK."""
    if not job.given("MASK"):
        return None
    shapes = polygons_of(job, "MASK", grid.crs)[1]
    if is_wireframe(shapes):
        job.progress.warn(
            "The mask is a 3D wireframe, but only its outline in plan counts, at every level. For "
            "its volume, run 'Solids to blocks' and give the result as REFERENCE or DOMAINS."
        )
    return cells_in(shapes, grid)


def _in_units(grid: Grid) -> str:
    unit = QgsUnitTypes.encodeUnit(crs_of(grid.crs).mapUnits()).replace("meter", "metre")
    return f", in {unit}" if grid.crs and unit != "<unknown>" else ""


def _around(points: np.ndarray) -> Bounds:
    (west, south), (east, north) = np.nanmin(points[:, :2], 0), np.nanmax(points[:, :2], 0)
    return float(west), float(south), float(east), float(north)


def _bounds_of(box: Any) -> Bounds:
    return box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()
