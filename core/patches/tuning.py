"""The settings that differ between maps and volumes."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    schedule: tuple[tuple[int, int], ...]
    """Rounds, and blocks from node to node: from the finest scale up, the last for all others."""
    widest: float
    """A patch's side over the image's. Larger patches have too few unlike examples."""
    blur: float
    """In blocks."""
    price_step: float
    """In mean misfits. At twice this, prices swing."""
    sharpness: float
    """A match votes with its misfit to the power of minus this."""
    most_informed: float
    """The share of the variance within a patch that soft data may explain. With more, the image
    has no patch that follows them, and that scale is left as drawn."""


FLAT = Tuning(((4, 3), (10, 2), (20, 2), (24, 1)), 0.37, 0.7, 1.3, 0.5, 1.0)

# A volume's patch has no close match. An even vote would be mush, so good matches must spread.
SOLID = Tuning(((8, 3), (10, 2), (16, 2)), 0.5, 0.45, 0.5, 2.0, 0.1)
