"""Where a simulation's realizations go as they are drawn: to a list, a function or files."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Callable

import numpy as np

from ..classes import Legend
from ..grid import Grid
from ..io.stack import realization_names
from ..io.tags import CLASSES
from .maps import Arrays, Maps
from .result import Outputs
from .store import Store


@dataclass(frozen=True)
class DrawnOutput:
    """An output that has a map, or one for each of its ``variables``, in every realization."""

    of: Callable[[Any], np.ndarray]
    content: str
    legend: Legend | None = None
    variables: Sequence[str] = ("",)
    dtype: str = ""
    field: str = ""
    """Of the samples."""

    def maps(self, count: int, grid: Grid) -> Maps:
        names = realization_names(count, self.variables)
        return Maps(names, grid, self.content, self.legend, dtype=self.dtype, variable=self.field)

    def layers(self, drawn: Any) -> Sequence[np.ndarray]:
        return list(self.of(drawn)) if len(self.variables) > 1 else [self.of(drawn)]


def outputs_of(parts: Mapping[str, DrawnOutput], kept: Sequence[Any], grid: Grid | None) -> Outputs:
    def maps(part: DrawnOutput) -> Maps:
        layers = [layer for drawn in kept for layer in part.layers(drawn)]
        cells = Arrays(layers, part.legend if part.content == CLASSES else None)
        return replace(part.maps(len(kept), grid or Grid.of_shape(layers[0].shape)), cells=cells)

    return {name: partial(maps, part) for name, part in parts.items()}


class Receiver:
    """Takes the realizations in order. It keeps them only if nothing else does."""

    def __init__(
        self,
        parts: Mapping[str, DrawnOutput],
        grid: Grid,
        count: int,
        store: Store | None,
        on_realization: Callable[[Any], None] | None,
    ) -> None:
        from ..io.raster_writer import require_bands

        self.kept: list[Any] = []
        self.keeps = store is None and on_realization is None
        self._pass_on, self._count = self.kept.append if self.keeps else on_realization, 0
        self._writers = []
        for name, part in parts.items():
            if store and name in store.paths:
                require_bands(count * len(part.variables), grid)
                self._writers.append((part, store.writer(name, part.maps(count, grid))))

    def __call__(self, drawn: Any) -> None:
        for part, writer in self._writers:
            for layer, values in enumerate(part.layers(drawn), self._count * len(part.variables)):
                if writer:
                    writer.write(layer, values)
        self._count += 1
        if self._pass_on:
            self._pass_on(drawn)
