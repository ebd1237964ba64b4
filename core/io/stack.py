"""How a raster's bands are laid out, and what they stand for."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..grid import Grid

_REALIZATION = re.compile(r"realization (\d+)(?:: (.*))?")
_LEVEL = re.compile(r", level (\d+) \(z = [^)]*\)$")
_MOST_COMPARED = 5  # Levels that set a volume's colours; each costs QGIS a pass over a band.


def realization_names(count: int, variables: Sequence[str] = ("",)) -> list[str]:
    """Each realization has a layer for each variable. One alone goes without its name."""
    endings = [f": {name}" for name in variables] if len(variables) > 1 else [""]
    return [f"realization {number}{end}" for number in range(1, count + 1) for end in endings]


def band_names(layers: Sequence[str], grid: Grid) -> list[str]:
    if grid.bottom is None:
        return list(layers)
    heights = grid.bottom + (np.arange(grid.nz) + 0.5) * grid.dz
    endings = [f", level {level} (z = {z:.8g})" for level, z in enumerate(heights, 1)]
    return [name + ending for name in layers for ending in endings]


def without_level(band: str) -> str:
    return _LEVEL.sub("", band)


def levels_named(bands: Sequence[str], levels: int) -> range:
    """Which of a volume's ``levels`` each layer still has, by the names of the bands.

    It is empty unless all have the same ones, rising without a gap. One band taken out is a map.
    """
    found = list(map(_LEVEL.search, bands))
    if not all(found):
        return range(0 if len(bands) % levels else levels)
    numbers = [int(each[1]) - 1 for each in found if each]
    kept = range(numbers[0], numbers[-1] + 1)
    if not kept or len(bands) == 1 < levels or numbers != list(kept) * (len(bands) // len(kept)):
        return range(0)
    layers = [name[: each.start()] for name, each in zip(bands, found) if each]
    return kept if layers[:: len(kept)] == layers[len(kept) - 1 :: len(kept)] else range(0)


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
        if not (found and all(found)):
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

    def ends(self, layer: int) -> set[int]:
        """The first and the last of the layers with which this one shares its colours."""
        scale = self.scale_of(layer)
        return {
            scale,
            next(k for k in reversed(range(len(self.names))) if self.scale_of(k) == scale),
        }

    def alike(self, layer: int) -> list[int]:
        """A few of their bands."""
        ends = sorted(self.ends(layer))
        levels = np.linspace(0, self.levels - 1, _MOST_COMPARED + 2)[1:-1].round()
        return list(dict.fromkeys(self.band(k, int(level)) for k in ends for level in levels))
