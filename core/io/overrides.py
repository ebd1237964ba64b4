"""Layer settings that outrank a raster's file."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..classes import Legend


@dataclass(frozen=True)
class Overrides:
    """What a user has set on a layer, over what its file says."""

    name: str = ""
    crs: str | None = None
    nodata_ranges: dict[int, list[tuple[float, float]]] = field(default_factory=dict)
    """Further no-data, as closed ranges for each band (counted from 1)."""
    ignore_nodata: frozenset[int] = frozenset()
    """The bands whose own no-data value is switched off."""
    legend: Legend | None = None
