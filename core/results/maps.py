"""Named maps on one grid, in memory or in a file."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

import numpy as np

from ..classes import Legend
from ..errors import VariolithError
from ..grid import WHOLE, Grid, Window, as_volume, picture
from ..io.stack import Stack
from ..io.storage import precision_of
from ..io.tags import CLASSES, PROBABILITY, VALUES, ZONES, Tags, packed_fill, unpacked_fill
from ..progress import Progress
from .provenance import VARIABLE, inherited

if TYPE_CHECKING:
    from ..io.raster_reader import Raster

MOST_PANELS = 6  # Two rows of three, which a notebook shows without shrinking.

Self = TypeVar("Self", bound="Maps")


class Cells(Protocol):
    """Where the maps' values are. They come as floats, with NaN for no-data."""

    def read(self, layer: int, window: Window) -> np.ndarray: ...
    def read_level(self, level: int, window: Window) -> np.ndarray: ...
    def stream(self, window: Window) -> Iterator[np.ndarray]: ...
    def kept_open(self) -> AbstractContextManager[Any]: ...


@dataclass(frozen=True)
class Arrays:
    """``Cells`` in memory. With a legend, whatever is none of its codes is no-data."""

    layers: Any = ()
    legend: Legend | None = None
    grid: Grid | None = None
    """If given, each layer is checked against it."""

    def read(self, layer: int, window: Window) -> np.ndarray:
        return self._part(self.layers[layer], (slice(None), *window))

    def read_level(self, level: int, window: Window) -> np.ndarray:
        return np.array([self._part(each, (level, *window)) for each in self.layers], float)

    def stream(self, window: Window) -> Iterator[np.ndarray]:
        return (self._part(each, (slice(None), *window)) for each in self.layers)

    def kept_open(self) -> AbstractContextManager[Any]:
        return nullcontext(self)

    def _part(self, layer: Any, index: tuple[Any, ...]) -> np.ndarray:
        values = (self.grid.volume(layer) if self.grid else as_volume(layer, "A map"))[index]
        if self.legend:
            return np.where(self.legend.encode(values) < len(self.legend), values, np.nan)
        return values if values.dtype in (np.float32, float) else values.astype(float)


@dataclass(frozen=True, eq=False, repr=False)
class Maps:
    """One output. It is a sequence of ``[level, row, column]`` arrays, with NaN for no-data."""

    names: Sequence[str]
    grid: Grid
    content: str = VALUES
    """What the cells hold: ``values``, ``classes``, ``probability``, ``uncertainty``, ``zones``."""
    legend: Legend | None = None
    cells: Cells = field(default_factory=Arrays)
    dtype: str = ""
    """Of values. By default it follows from them."""
    fill: np.ndarray | None = None
    """The share of each block that holds ground, unless all are full."""
    provenance: Mapping[str, Any] = field(default_factory=dict)
    shown: int = 0
    """The layer to open on."""
    title: str = ""
    """For messages: the name of its file or layer."""
    variable: str = ""
    """The field whose values they are, if that is known."""

    @classmethod
    def named(
        cls: type[Self],
        layers: Mapping[str, np.ndarray],
        grid: Grid | None,
        content: str = VALUES,
        legend: Legend | None = None,
        **more: Any,
    ) -> Self:
        """With no grid, on unit cells."""
        arrays = list(layers.values())
        grid = grid or Grid.of_shape(np.shape(arrays[0]) if arrays else (1, 1))
        cells = Arrays(arrays, legend if content == CLASSES else None)
        return cls(list(layers), grid, content, legend, cells, **more)

    @classmethod
    def in_file(cls: type[Self], raster: Raster) -> Self:
        tags, grid = raster.tags, raster.grid
        fill = unpacked_fill(tags.fill, grid) if tags.fill else None
        described = raster.layer_names, grid, tags.content, raster.legend
        named = raster.name, str(tags.provenance.get(VARIABLE, ""))
        return cls(*described, raster, raster.precision, fill, tags.provenance, 0, *named)

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, layer: int | slice) -> Any:
        if isinstance(layer, slice):
            return [self[each] for each in range(len(self))[layer]]
        return self._kept().read(range(len(self))[layer], WHOLE)

    def __iter__(self) -> Iterator[np.ndarray]:
        return self._kept().stream(WHOLE)

    def __repr__(self) -> str:
        held = f"{len(self):,} of {self.content or VALUES}"
        return f"<{type(self).__name__}: {held} on {self.grid.describe()}>"

    def stream(self, progress: Progress, window: Window = WHOLE) -> Iterator[np.ndarray]:
        """One layer at a time, which advances the progress."""
        for values in self._kept().stream(window):
            yield values
            progress.advance(1 / len(self))

    @property
    def classes(self) -> Legend | None:
        """The legend, if the cells are its codes."""
        return self.legend if self.content in (CLASSES, ZONES) else None

    @property
    def stack(self) -> Stack:
        return Stack(tuple(self.names), self.grid.nz, self.provenance.get("algorithm", ""))

    @property
    def precision(self) -> str:
        """The first realization speaks for all, as it must when they are written one by one."""
        telling = len(self.stack.variables) or None
        return self.dtype or precision_of(itertools.islice(self, telling), self.content or VALUES)

    @property
    def tags(self) -> Tags:
        legend = self.legend if self.content in (CLASSES, PROBABILITY) else None
        fill = "" if self.fill is None else packed_fill(self.fill, self.grid)
        provenance = (
            {**self.provenance, VARIABLE: self.variable} if self.variable else self.provenance
        )
        return Tags(self.content or VALUES, legend, None, provenance, fill)

    def derived(self: Self, **changes: Any) -> Self:
        """For maps made from these. They keep the precision, the fill and what bears on totals."""
        kept = {"cells": Arrays(), "provenance": inherited(self.provenance), "title": ""}
        return replace(self, **{**kept, "dtype": self.precision, **changes})

    def figure(self) -> Any:
        from ..drawing.figures import draw_classes, draw_legend, draw_values, figure_with

        grid, legend = self.grid, self.legend if self.content == CLASSES else None
        shown = list(zip(self.names[: MOST_PANELS - bool(legend)], self))
        with figure_with(len(shown) + bool(legend)) as (figure, axes):
            scales = [self.stack.scale_of(layer) for layer in range(len(shown))]
            for panel, (name, values), scale in zip(axes, shown, scales):
                title = name + ", middle level" * (grid.nz > 1)
                if legend:
                    draw_classes(panel, legend.encode(picture(values)), legend.colours, title)
                else:
                    alike = [picture(each) for (_, each), k in zip(shown, scales) if k == scale]
                    draw_values(panel, values, title, scaled_to=np.array(alike))
                panel.set_aspect(grid.dy / grid.dx)
            if legend:
                draw_legend(axes[-1], legend)
        return figure

    def _kept(self) -> Cells:
        if not self.names:
            raise VariolithError("The maps were handed on as they were made, and so are not kept.")
        return self.cells
