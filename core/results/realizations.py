"""The one type for realizations, and the one rule for classes against values."""

from __future__ import annotations

import itertools
import os
from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from ..classes import MAX_CLASSES, Legend, class_codes, is_categorical
from ..errors import VariolithError
from ..grid import Grid, Window, as_volume
from ..io.gslib import GslibFile
from ..io.raster_reader import Raster
from ..io.stack import realization_names
from ..io.tags import CLASSES, VALUES, ZONES
from ..progress import Progress
from .exports import imported_gslib
from .maps import Arrays, Maps
from .provenance import PARTIAL
from .result import Outputs, Result

RealizationsLike = Any
"""Whatever ``Realizations.of`` takes."""

_FIRST_LOOK = 10_000  # Cells. Grades show among so few that they are no classes.


class Realizations(Maps, Result):
    """Maps on one grid, with their classes and the fill of their blocks, in memory or in a file.

    Every summary, block model, total, section and export takes them. ``len`` counts them, and
    indexing or looping gives ``[level, row, column]`` arrays with NaN for no-data. Those in a
    file are read one at a time. Make them with ``Realizations.of``.
    """

    @classmethod
    def of(
        cls,
        realizations: RealizationsLike,
        grid: Grid | None = None,
        *,
        kind: str = "",
        legend: Legend | None = None,
        fill: np.ndarray | None = None,
        output: str = "",
        progress: Progress | None = None,
    ) -> Realizations:
        """Take realizations from wherever they are.

        Parameters
        ----------
        realizations
            A result, a raster's path, a ``Raster``, what ``read_gslib`` returns, or a sequence of
            arrays.
        grid
            Of arrays; by default, unit cells. Results and files have their own.
        kind
            ``"classes"`` or ``"values"``. By default a result or a raster's tags say which. Failing
            that, at most 32 different whole numbers are classes.
        legend
            The classes. Cells with any other code are no-data.
        fill
            The share of each cell that holds ground.
        output
            Which of a result's outputs; by default, the first.
        progress
            Takes the log, and can cancel.

        Returns
        -------
        Realizations
            They share their cells with what was given.

        Examples
        --------
        >>> made = Realizations.of(simulate_values(soil, "zinc", grid, realizations=3))
        >>> len(made), made[0].shape == grid.shape
        (3, True)
        >>> Realizations.of(made.write("zinc.tif")).names[0]
        'realization 1'
        """
        progress = progress or Progress()
        if kind not in ("", CLASSES, VALUES):
            raise VariolithError(f"KIND must be '{CLASSES}' or '{VALUES}', but is '{kind}'.")
        maps = _as_maps(realizations, grid, output, progress)
        if grid and grid != maps.grid:
            if grid.shape != maps.grid.shape:
                raise VariolithError(
                    f"The realizations have shape {maps.grid.shape}, but `grid` {grid.shape}."
                )
            maps = replace(maps, grid=grid)
        if fill is not None:
            maps = replace(maps, fill=maps.grid.volume(fill, "The fill"))
        if legend:
            cells = maps.cells
            cells = replace(cells, legend=legend) if isinstance(cells, Arrays) else cells
            maps = replace(maps, content=CLASSES, legend=legend, cells=cells)
        elif not (isinstance(realizations, cls) and kind in ("", maps.content)):
            maps = _classes_or_values(maps, kind, progress)
        return cls(*(getattr(maps, each.name) for each in fields(maps)))

    def of_first_variable(self, progress: Progress) -> Realizations:
        """Direct sampling may draw several together, which must not be pooled."""
        variables = self.stack.variables
        if len(variables) < 2:
            return self
        progress.warn(
            f"Each realization has {len(variables)} variables. Only '{variables[0]}' is used."
        )
        names, cells = realization_names(len(self) // len(variables)), _Every(self.cells, variables)
        first = Maps(names, self.grid, "", None, cells, self.dtype, self.fill, self.provenance)
        return Realizations.of(first, progress=progress)

    def _outputs(self) -> Outputs:
        return {"realizations": lambda: self}


def are_plain_arrays(realizations: RealizationsLike) -> bool:
    """Whether they say nothing of themselves: no grid, no tags and no legend."""
    if isinstance(realizations, (Maps, Result, Raster, GslibFile, str, os.PathLike)):
        return False
    first = realizations[0] if isinstance(realizations, Sequence) and realizations else None
    return not hasattr(first, "legend")


def one_by_one(
    realizations: RealizationsLike,
    grid: Grid | None,
    kind: str,
    legend: Legend | None,
    fill: np.ndarray | None,
    progress: Progress,
) -> Realizations:
    """For one pass, in which a generator is not kept.

    ``kind`` is for maps that do not say what they are. Plain arrays are classes only by a legend.
    """
    if grid and isinstance(realizations, Iterator):
        cells, content = Arrays(realizations, legend, grid), CLASSES if legend else VALUES
        return Realizations(realization_names(1), grid, content, legend, cells, fill=fill)
    if are_plain_arrays(realizations):
        kind = VALUES
    elif not isinstance(realizations, Maps):
        realizations = _as_maps(realizations, grid, "", progress)
    kind = "" if getattr(realizations, "content", "") == CLASSES else kind
    made = Realizations.of(
        realizations, grid, kind=kind, legend=legend, fill=fill, progress=progress
    )
    return made.of_first_variable(progress)


def _as_maps(given: Any, grid: Grid | None, output: str, progress: Progress) -> Maps:
    if isinstance(given, (str, os.PathLike)):
        given = Raster(given, progress=progress)
    if isinstance(given, Raster):
        return _in_file(given, progress)
    if isinstance(given, GslibFile):
        return imported_gslib(given, grid)
    if isinstance(given, Result):
        given = given.output(output)
        if not isinstance(given, Maps):
            raise VariolithError("`realizations` must be on a grid, but this result is rows.")
    if isinstance(given, Maps):
        return given
    layers = list(given)
    if not layers:
        raise VariolithError("There is no realization.")
    legend = getattr(layers[0], "legend", None)
    if np.ndim(layers[0]) == 4:
        if len(layers[0]) > 1:
            raise VariolithError(
                "Each realization has several variables. Pass the result itself, and choose one "
                "with `Realizations.of(result, output='variable 2')`."
            )
        layers = [each[0] for each in layers]
    grid = grid or Grid.of_shape(as_volume(layers[0], "A realization").shape)
    names, cells = realization_names(len(layers)), Arrays(layers, legend, grid)
    return Maps(names, grid, CLASSES if legend else "", legend, cells)


def _in_file(raster: Raster, progress: Progress) -> Maps:
    if raster.stray_levels:
        raise VariolithError(
            f"The bands of '{raster.name}' are levels of a volume, but not the same ones of each "
            "realization, or not in order. Take out levels that adjoin, for every realization."
        )
    maps = Maps.in_file(raster)
    if maps.fill is None and maps.provenance.get(PARTIAL):
        progress.warn(
            f"The block model '{raster.name}' was changed after it was made, and no longer says "
            "which blocks are partly empty. They count as full. Clip the realizations first, and "
            "make the blocks from those."
        )
    return maps


def _classes_or_values(maps: Maps, kind: str, progress: Progress) -> Maps:
    """What the user says comes first, then what the maps say, and then their cells."""
    coded = maps.content in (CLASSES, ZONES)
    if kind == VALUES:
        return replace(maps, content=VALUES, legend=None) if coded or not maps.content else maps
    if maps.content and not (coded or kind):
        return maps
    own = maps.cells.tags.legend if isinstance(maps.cells, Raster) else maps.legend
    listed = (0, 1) if maps.content == ZONES else own.codes if own and coded else ()
    # A class that no realization drew keeps its place, so that bands match between runs.
    found = np.array(listed, float)
    for values in itertools.islice(maps, 1 if listed else None):
        progress.check()
        found = _with_values_of(values.ravel(), found)
        if len(found) and not is_categorical(found):
            if not kind:
                return replace(maps, content=VALUES, legend=None)
            break
    what = f"The raster '{maps.title}'" if maps.title else "The ensemble"
    codes = class_codes(found, what, "Set KIND to values.")
    if not (kind or coded):
        progress.info(f"{what} has {len(codes)} whole numbers, and is taken for classes (KIND).")
    legend = Legend.of(codes, like=maps.legend)
    return replace(maps, content=maps.content if coded else CLASSES, legend=legend)


def _with_values_of(values: np.ndarray, found: np.ndarray) -> np.ndarray:
    """``found`` and the other finite values, until they are too many for classes."""
    new = np.isfinite(values)
    fresh = found
    while len(found) <= MAX_CLASSES:
        for code in fresh.tolist():
            new &= values != code
        if not new.any():
            break
        fresh = np.unique(values[new][:_FIRST_LOOK])[: MAX_CLASSES + 1]
        found = np.union1d(found, fresh)
    return found


class _Every:
    """``Cells`` of the first of some variables that take turns."""

    def __init__(self, cells: Any, variables: Sequence[str]) -> None:
        self._cells, self._step = cells, len(variables)

    def read(self, layer: int, window: Window) -> np.ndarray:
        return np.asarray(self._cells.read(layer * self._step, window))

    def read_level(self, level: int, window: Window) -> np.ndarray:
        return np.asarray(self._cells.read_level(level, window)[:: self._step])

    def stream(self, window: Window) -> Iterator[np.ndarray]:
        return itertools.islice(self._cells.stream(window), 0, None, self._step)

    kept_open = Arrays.kept_open
