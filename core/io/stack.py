"""How a raster's bands are laid out, and what they stand for."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

_REALIZATION = re.compile(r"realization (\d+)(?:: (.*))?")
_MOST_COMPARED = 5


@dataclass(frozen=True)
class Stack:
    """Layers and levels count from 0, and bands from 1."""

    names: tuple[str, ...]
    """Of the layers."""
    levels: int = 1
    algorithm: str = ""
    """The one that made it."""

    @cached_property
    def variables(self) -> list[str]:
        """What each realization has a layer for; empty if these are no realizations."""
        found = list(map(_REALIZATION.fullmatch, self.names))
        if not all(found):
            return []
        variables = list(dict.fromkeys(each[2] or "" for each in found if each))
        return variables if len(found) % len(variables) == 0 else []

    @property
    def are_factors(self) -> bool:
        """Whether the layers sum to the raster that they came from."""
        return self.algorithm.endswith("decompose")

    def scale_of(self, layer: int) -> int:
        """A number that is the same for the layers that are best seen on the same colours."""
        if self.are_factors or self.algorithm == "localvariography":
            return layer
        return layer % max(len(self.variables), 1)

    def band(self, layer: int, level: int) -> int:
        return layer * self.levels + level + 1

    def position(self, band: int) -> tuple[int, int]:
        """Its layer and level."""
        return divmod(band - 1, self.levels)

    def alike(self, layer: int) -> list[int]:
        """A few bands that span those with which this layer shares its colours."""
        scale = self.scale_of(layer)
        ends = [
            scale,
            next(k for k in reversed(range(len(self.names))) if self.scale_of(k) == scale),
        ]
        levels = np.linspace(0, self.levels - 1, _MOST_COMPARED + 2)[1:-1].round()
        return list(dict.fromkeys(self.band(k, int(level)) for k in ends for level in levels))
