"""The cells of a default grid."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import VariolithError
from ..grid import MOST_BANDS, Bounds, Grid
from ..runtime.memory import usable_memory
from .geodesy import cell_size, is_geographic, metres_per_degree

_CELLS_ALONG_A_MAP = 300  # Smooth on a screen, and done in seconds.
_CELLS_ALONG_A_VOLUME = 80  # With its levels, about as many cells as such a map, twice over.
# A default volume stays within these, so that it is made in under a minute and is quick to show.
_MOST_CELLS, _MOST_VALUES, _MOST_LEVELS = 2e6, 12e6, 250
# A cell's greatest height in widths; and the most body thicknesses that it may span along one axis.
_TALLEST, _LOPSIDED = 2.0, 1.5
_POLAR = 80.0  # A latitude. Beyond it a degree of longitude is under a sixth of one of latitude.
# A size in degrees that is as large as this, and leaves so few cells, was meant in metres.
_SIZE_IN_METRES, _FEWEST_CELLS = 0.1, 3


class LargestCell(NamedTuple):
    """A width and a height that each span half of a body, and a height that gives its volume."""

    width: float
    height: float
    good_height: float


def on_the_globe(grid: Grid) -> Grid:
    """Without what lies beyond a pole, or more than once around."""
    if grid.nx * grid.dx >= 360:
        grid = replace(grid, west=-180.0, nx=max(1, int(360 / grid.dx + 1e-9)))
    north = min(grid.north, 90.0)
    rows = min(grid.ny - int((grid.north - north) / grid.dy), int((north + 90) / grid.dy + 1e-9))
    return replace(grid, north=north, ny=max(1, rows))


def polar_widening(bounds: Bounds, crs: str) -> float:
    """Near a pole, the degrees of longitude that are as long as one of latitude; elsewhere 1."""
    latitude = min(abs(bounds[1]), abs(bounds[3])) * (bounds[1] * bounds[3] > 0)
    polar = is_geographic(crs) and max(abs(bounds[1]), abs(bounds[3])) > _POLAR and latitude > 50
    return 1 / math.cos(math.radians(min(latitude, 89.99))) if polar else 1.0


def longer_side(bounds: Bounds, crs: str) -> float:
    """The longer side, in the units of the north-south one."""
    west, south, east, north = bounds
    return max((east - west) / polar_widening(bounds, crs), north - south)


def checked_size(size: float, bounds: Bounds, crs: str) -> float:
    longest = max(bounds[2] - bounds[0], bounds[3] - bounds[1])
    if is_geographic(crs) and 0 < longest < _FEWEST_CELLS * size and size >= _SIZE_IN_METRES:
        degrees = size / metres_per_degree((bounds[1] + bounds[3]) / 2)[1]
        raise VariolithError(
            f"The cell size (CELL_SIZE) is in degrees, as the CRS is, and {size:g}° is too much "
            f"for an area {longest:.3g}° across. For cells of {size:g} m, give {degrees:.2g}, or "
            "reproject the samples."
        )
    return size


def chosen_cell(bounds: Bounds, crs: str, volume: bool) -> tuple[float, float]:
    longest = longer_side(bounds, crs)
    if not longest:
        raise VariolithError(
            "All samples are at one place on the map, so no grid fits around them. Check their "
            "coordinates, or give EXTENT and CELL_SIZE."
        )
    size = round_up(longest / (_CELLS_ALONG_A_VOLUME if volume else _CELLS_ALONG_A_MAP))
    widening = polar_widening(bounds, crs)
    return size if widening == 1 else round_up(size * widening), size


def cells_showing(
    grid: Grid, largest: LargestCell, maps: int, layers: int
) -> tuple[float, float, bool]:
    """A round width and height for the cells of this volume, and whether they are within
    ``largest``. They stop short where the grid would be too big to hold so many ``maps``, or to
    write so many ``layers``."""
    most = min(_MOST_CELLS, _MOST_VALUES / maps, usable_memory() / (64 * (8 + maps)))
    most_levels = min(_MOST_LEVELS, 0.95 * MOST_BANDS / layers)
    per_length = grid.dy / cell_size(grid)[1]
    sizes, wanted = [grid.dy, grid.dz], [largest.width * per_length, largest.height]
    while True:
        spans = np.divide(sizes, wanted)  # In halves of the body.
        enough = bool(spans.sum() <= 2 and spans.max() <= _LOPSIDED)
        coarse = [] if enough else [axis for axis in np.argsort(-spans) if spans[axis] > 1]
        # Cells that are much higher than wide make a steep body look broken.
        good = min(largest.good_height, _TALLEST * sizes[0] / per_length)
        for axis in coarse + [1] * bool(wanted[1] < math.inf and sizes[1] > 1.01 * good):
            tried = [_round_below(size) if at == axis else size for at, size in enumerate(sizes)]
            levels = grid.nz * grid.dz / tried[1]
            cells = grid.nx * grid.ny * (grid.dy / tried[0]) ** 2 * levels
            if cells <= most and levels <= max(most_levels, grid.nz):
                sizes = tried
                break
        else:
            return sizes[0], sizes[1], enough


def _round_below(length: float) -> float:
    return max(
        each for part in (0.8, 0.5, 0.4) if (each := round_up(part * length)) < 0.99 * length
    )


def round_up(length: float) -> float:
    """The next of 1, 2, 2.5, 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(length))
    return next(step * power for step in (1, 2, 2.5, 5, 10) if step * power >= length * (1 - 1e-9))
