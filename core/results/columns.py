"""An output of rows: a table, or points with their values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..classes import Legend
from ..errors import VariolithError
from ..grid import Grid
from ..io.tags import CLASSES, VALUES
from ..runtime.randomness import subset
from ..tables.names import free_name
from .maps import MOST_PANELS, Maps

_MOST_POINTS = 20_000  # More would only cover each other in a figure.


@dataclass(frozen=True)
class Columns:
    columns: Mapping[str, np.ndarray]
    points: np.ndarray | None = None
    crs: str = ""
    shown: tuple[str, ...] = ()
    """The columns to draw."""

    @property
    def with_coordinates(self) -> dict[str, np.ndarray]:
        axes = () if self.points is None else zip("xyz", self.points.T)
        placed = {free_name(name, list(self.columns)): axis for name, axis in axes}
        return {**placed, **self.columns}

    def save(self, path: Path) -> None:
        from ..io.tables import write_points, write_table

        ending = path.suffix.lower()
        if ending == ".csv":
            write_table(path, self.with_coordinates)
        elif self.points is None or ending not in (".gpkg", ".geojson"):
            wanted = ".csv" if self.points is None else ".csv, .gpkg or .geojson"
            raise VariolithError(f"These are rows, so {path.name} must end in {wanted}.")
        else:
            write_points(path, self.points, self.columns, self.crs)

    def figure(self) -> Any:
        from ..drawing.figures import draw_cumulative, draw_points, figure_with, label

        names, points = self.shown[:MOST_PANELS], self.points
        if not names:
            raise VariolithError("This table has no picture. Use to_frame to look at it.")
        with figure_with(len(names)) as (figure, axes):
            for panel, name in zip(axes, names):
                if points is None:
                    draw_cumulative(panel, self.columns[name])
                    label(panel, name, y="share at or below")
                else:
                    some = subset(len(points), _MOST_POINTS)
                    draw_points(panel, points[some], self.columns[name][some], name)
        return figure


def maps_at(
    targets: Grid | np.ndarray | None,
    crs: str,
    layers: Mapping[str, np.ndarray],
    content: str = VALUES,
    legend: Legend | None = None,
) -> Maps | Columns:
    """Maps on a grid; at target points, a column for each, and for classes one of their names."""
    if targets is None or isinstance(targets, Grid):
        grid = targets and replace(targets, crs=targets.crs or crs)
        return Maps.named(layers, grid, content, legend)
    columns = dict(layers)
    if legend and content == CLASSES:
        names = np.array([*legend.names, None], object)
        columns.update({f"{name} name": names[legend.encode(v)] for name, v in layers.items()})
    return Columns(columns, np.asarray(targets, float), crs, tuple(layers))
