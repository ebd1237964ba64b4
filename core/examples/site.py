"""Where the example lies. The plugin reads this at start-up, so it needs nothing but numpy."""

from __future__ import annotations

from ..grid import Bounds, Grid

SITE = Grid(250, 250, west=500_000.0, north=5_002_500.0, dx=10.0, dy=10.0, crs="EPSG:32632")
DRILLED: Bounds = 499_980.0, 4_999_980.0, 500_460.0, 5_000_430.0
"""The corner that the drillholes are in."""
