"""The two usual kinds of output: maps, and rows."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from ..classes import Legend
from ..errors import VariolithError
from ..grid import Grid, picture
from ..io.tags import CLASSES, VALUES, Tags
from ..runtime.randomness import subset
from ..tables.names import free_name

_MOST_PANELS = 6
_MOST_POINTS = 20_000


class Output(Protocol):
    def write(self, path: Path) -> None: ...

    def draw(self) -> Any: ...


@dataclass(frozen=True)
class Maps:
    """Named layers on a grid, or at target points."""

    layers: Mapping[str, np.ndarray]
    targets: Grid | np.ndarray | None
    """None stands for unit cells."""
    content: str = VALUES
    legend: Legend | None = None
    crs: str = ""
    """Of targets that have none of their own."""

    @classmethod
    def numbered(
        cls,
        maps: Iterable[np.ndarray],
        grid: Grid | None,
        content: str,
        legend: Legend | None = None,
    ) -> Maps:
        return cls({f"realization {n}": m for n, m in enumerate(maps, 1)}, grid, content, legend)

    def __post_init__(self) -> None:
        if not self.layers:
            raise VariolithError("The maps were handed on as they were made, and so are not kept.")

    def write(self, path: Path) -> None:
        from ..io.raster_writer import write_raster

        where = self._where()
        if not isinstance(where, Grid):
            return self._rows(where).write(path)
        if path.suffix.lower() not in (".tif", ".tiff"):
            raise VariolithError(f"A grid is written as a GeoTIFF, so {path} must end in .tif.")
        # Single precision would lose the detail of values that are large beside their spread.
        coarse = self.content == VALUES and any(map(_needs_double, self.layers.values()))
        grid, tags = replace(where, crs=where.crs or self.crs), Tags(self.content, self.legend)
        return write_raster(path, grid, dict(self.layers), tags, "float64" if coarse else "float32")

    def draw(self) -> Any:
        from ..drawing.figures import draw_classes, draw_legend, draw_values, figure_with

        where, legend = self._where(), self.legend if self.content == CLASSES else None
        if not isinstance(where, Grid):
            return self._rows(where).draw()
        shown = list(self.layers.items())[: _MOST_PANELS - bool(legend)]
        with figure_with(len(shown) + bool(legend)) as (figure, axes):
            for panel, (name, values) in zip(axes, shown):
                title = name + ", middle level" * (where.nz > 1)
                if legend:
                    draw_classes(panel, legend.encode(picture(values)), legend.colours, title)
                else:
                    draw_values(panel, values, title)
                panel.set_aspect(where.dy / where.dx)
            if legend:
                draw_legend(axes[-1], legend)
        return figure

    def _where(self) -> Grid | np.ndarray:
        if self.targets is None:
            return Grid.of_shape(next(iter(self.layers.values())).shape)
        return self.targets if isinstance(self.targets, Grid) else np.asarray(self.targets, float)

    def _rows(self, points: np.ndarray) -> Columns:
        columns = dict(self.layers)
        if self.legend and self.content == CLASSES:
            names = np.array([*self.legend.names, None], object)
            for name, codes in self.layers.items():
                index = np.minimum(self.legend.encode(codes), len(self.legend))
                columns[f"{name} name"] = names[index]
        return Columns(columns, points, self.crs, tuple(self.layers))


@dataclass(frozen=True)
class Columns:
    columns: Mapping[str, np.ndarray]
    points: np.ndarray | None
    crs: str
    shown: tuple[str, ...]
    """The columns to draw."""

    def write(self, path: Path) -> None:
        from ..io.tables import write_points, write_table

        ending = path.suffix.lower()
        if ending == ".csv":
            axes = () if self.points is None else zip("xyz", self.points.T)
            placed = {free_name(name, list(self.columns)): axis for name, axis in axes}
            write_table(path, {**placed, **self.columns})
        elif self.points is None or ending not in (".gpkg", ".geojson"):
            wanted = ".csv" if self.points is None else ".csv, .gpkg or .geojson"
            raise VariolithError(f"These are rows, so {path} must end in {wanted}.")
        else:
            write_points(path, self.points, self.columns, self.crs)

    def draw(self) -> Any:
        from ..drawing.figures import draw_cumulative, draw_points, figure_with, label

        names, points = self.shown[:_MOST_PANELS], self.points
        with figure_with(len(names)) as (figure, axes):
            for panel, name in zip(axes, names):
                if points is None:
                    draw_cumulative(panel, self.columns[name])
                    label(panel, name, y="share at or below")
                else:
                    some = subset(len(points), _MOST_POINTS)
                    draw_points(panel, points[some], self.columns[name][some], name)
        return figure


def _needs_double(values: np.ndarray) -> bool:
    known = values[np.isfinite(values)]
    return bool(len(known)) and bool(np.abs(known).max() > 1e3 * known.std() > 0)
