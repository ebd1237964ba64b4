"""The shapes that a training image can be built from, and their defaults."""

from __future__ import annotations

from typing import NamedTuple

from ..grid import Grid

WIDTH_IN_CELLS = 8
"""Of a channel. Its bends then show, and the simulation's coarsest grid still sees it."""
LEVELS_THICK = 4
"""The fewest in which a round bed shows."""
MOST_SINUOSITY = 2.0
"""Beyond it, bends cut themselves off."""
MOST_PROPORTION = 0.9
"""Random bodies would take very long to fill the last gaps."""


class Kind(NamedTuple):
    title: str
    body: str
    on_a_map: str
    in_3d: str
    """The parameters that it takes."""
    wide: float = 1.0
    """In channels' widths."""
    long: float = 1.0
    """In its own widths."""
    dip: float = 0.0
    dip_on_a_map: float = 0.0
    sinuosity: float = 1.0

    @property
    def meanders(self) -> bool:
        return self.sinuosity > 1

    def takes(self, grid: Grid) -> list[str]:
        return (self.in_3d if grid.nz > 1 else self.on_a_map).split()


_CHANNEL = "WIDTH LENGTH SINUOSITY", "WIDTH LENGTH SINUOSITY THICKNESS"
_LENS = "WIDTH LENGTH", "WIDTH LENGTH THICKNESS DIP"

KINDS = {
    "channels": Kind("Sinuous channels", "channel", *_CHANNEL, 1, 12, sinuosity=1.2),
    "braided": Kind("Braided channels", "channel", *_CHANNEL, 0.5, 16, sinuosity=1.15),
    "lenses": Kind("Lenses", "lens", *_LENS, 1.5, 3),
    "lobes": Kind("Lobes", "lobe", *_LENS, 2.5, 2),
    "dykes": Kind("Dykes", "dyke", "WIDTH", "WIDTH DIP", 0.75, 1, 90, 90),
    "veins": Kind("Veins", "vein", "WIDTH LENGTH", "WIDTH LENGTH DIP", 0.5, 15, 90, 90),
    "layers": Kind("Layers", "layer", "WIDTH", "THICKNESS DIP", 1, 1, 0, 90),
}
"""In the order of ``SHAPE``."""
