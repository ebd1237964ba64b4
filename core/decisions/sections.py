"""Vertical sections through a 3D grid, along any line."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..errors import VariolithError
from ..grid import Grid, Window, as_volume
from ..intake import public
from ..intake.arguments import line_of
from ..progress import Progress
from ..results import Realizations, RealizationsLike, Store, StoreLike
from ..runtime.memory import require_memory
from ..space.geodesy import Frame, cell_size, metres_per_unit


class Section:
    """The curtain under ``line``, rows of x and y in the CRS of ``volume``, or a geometry.

    ``grid`` is its picture: x is the distance along the line and y the elevation. Distances are in
    the CRS's unit, or in metres for degrees. A column is at most a cell wide, and shows the cell
    that its middle lies in.
    """

    def __init__(self, volume: Grid, line: Any) -> None:
        if volume.bottom is None:
            raise VariolithError(
                "The raster is a 2D map, and a section needs a 3D grid with levels. Make one with "
                "'Height field' (Z_FIELD) or 'Number of levels' (Z_COUNT), or import one with "
                "'Import GSLIB file'."
            )
        line = line_of(line, volume.crs)
        if not np.isfinite(line).all():
            raise VariolithError("The line (LINE) cannot be placed on the grid. Check its CRS.")
        self._volume, self._frame = volume, Frame.around(line, volume.crs)
        line = line[np.append(True, np.diff(line, axis=0).any(axis=1))]
        if len(line) < 2:
            raise VariolithError("The line (LINE) has no length.")
        self._vertices = self._frame.place(line)
        lengths = np.linalg.norm(np.diff(self._vertices, axis=0), axis=1)
        self.bends = np.append(0, lengths.cumsum())
        """The distance of each vertex."""
        self.bearings = np.degrees(np.arctan2(*np.diff(self._vertices, axis=0).T)) % 360
        """Of each straight part, clockwise from north."""
        self.unit = {1.0: "m", 0.3048: "ft"}.get(round(metres_per_unit(volume.crs), 4), "")
        count = max(math.ceil(self.bends[-1] / min(cell_size(volume)) - 1e-6), 1)
        require_memory(60.0 * count * volume.nz, "A section this long", "Shorten the line (LINE).")
        top = volume.bottom + volume.nz * volume.dz
        self.grid = Grid(count, volume.nz, 0.0, top, self.bends[-1] / count, volume.dz)
        middles = (np.arange(count) + 0.5) * self.grid.dx
        self.places = np.column_stack([np.interp(middles, self.bends, axis) for axis in line.T])
        """The x and y of each column."""
        cells = volume.as_map().locate(self.places)
        self.inside = cells >= 0
        """Which columns lie in the grid."""
        if not self.inside.any():
            raise VariolithError(
                "The line (LINE) misses the grid, which spans x {0:.8g} to {2:.8g} and y {1:.8g} "
                "to {3:.8g}. Check the line's CRS, or draw it across the grid.".format(
                    *volume.bounds
                )
            )
        self._rows, self._columns = np.divmod(cells[self.inside], volume.nx)

    @property
    def window(self) -> Window:
        """The part of the map that the line crosses."""
        rows, columns = self._rows, self._columns
        return slice(rows.min(), rows.max() + 1), slice(columns.min(), columns.max() + 1)

    def cut(self, values: np.ndarray) -> np.ndarray:
        """``[row, column]``, top first, from values on the whole volume or on its ``window``."""
        values = as_volume(values, "The volume")
        if values.shape == self._volume.shape:
            values = values[(slice(None), *self.window)]
        rows, columns = self._rows - self._rows.min(), self._columns - self._columns.min()
        if values.shape != (self._volume.nz, rows.max() + 1, columns.max() + 1):
            raise VariolithError(
                f"The values have shape {values.shape}, the grid {self._volume.shape}."
            )
        picture = np.full(self.grid.shape[1:], np.nan)
        picture[:, self.inside] = values[::-1, rows, columns]
        return picture

    def project(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each point's distance along the line, and from it: positive to the line's left.

        A point beyond either end lies at a distance under 0 or over the length.
        """
        placed, last = self._frame.place(points[:, :2]), len(self._vertices) - 2
        along, aside, nearest = np.full((3, len(points)), np.inf)
        for k, (start, end) in enumerate(zip(self._vertices, self._vertices[1:])):
            length = self.bends[k + 1] - self.bends[k]
            east, north = (end - start) / length
            ahead, left = ((placed - start) @ [[east, -north], [north, east]]).T
            foot = ahead.clip(0, length)
            distance = np.hypot(ahead - foot, left)
            closer = distance < nearest
            ahead = ahead.clip(-np.inf if k == 0 else 0, np.inf if k == last else length)
            nearest[closer], along[closer] = distance[closer], self.bends[k] + ahead[closer]
            aside[closer] = np.copysign(distance, left)[closer]
        return along, aside


@public("section", "realizations")
def vertical_section(
    realizations: RealizationsLike,
    line: Any,
    *,
    store: StoreLike = None,
    progress: Progress | None = None,
) -> Realizations:
    """Cut every realization of a 3D grid along a line, which may bend.

    Parameters
    ----------
    realizations
        Whatever ``Realizations.of`` takes, on a grid with levels.
    line
        Rows of x and y in the grid's CRS, a shapely line, or a GeoDataFrame of one line.
    store
        A GeoTIFF's path, or paths by output. The maps go there as they are made, and not to memory.
    progress
        Takes the progress and the log, and can cancel.

    Returns
    -------
    Realizations
        Maps with no CRS, in which x is the distance along the line and y the elevation.

    Examples
    --------
    >>> volume = Realizations.of([np.arange(8).reshape(2, 2, 2) + 0.5])
    >>> vertical_section(volume, [(0, 1.5), (2, 1.5)])[0]
    array([[[4.5, 5.5],
            [0.5, 1.5]]])
    """
    progress, maps = progress or Progress(), Realizations.of(realizations, progress=progress)
    section, filled = Section(maps.grid, line), []
    if not section.inside.all():
        progress.info(f"{1 - section.inside.mean():.0%} of the line is outside the grid.")

    def pictures() -> Iterator[np.ndarray]:
        for values in maps.stream(progress, section.window):
            yield (picture := section.cut(values))[np.newaxis]
            filled.append(np.isfinite(picture).any())

    fill = None if maps.fill is None else np.nan_to_num(section.cut(maps.fill), nan=1)[np.newaxis]
    like = maps.derived(grid=section.grid, fill=fill)
    made = (store or Store({})).keep("realizations", like, pictures())
    if not any(filled):
        raise VariolithError("The line (LINE) crosses only cells that have no data.")
    return made
