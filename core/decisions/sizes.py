"""How much ground a cell holds, in metres whatever the grid's units."""

from __future__ import annotations

import math

import numpy as np

from ..grid import Grid
from ..progress import Progress
from ..space.geodesy import earth_centred, ground_per_unit, is_geographic, metres_per_unit

_NOTABLE, _GROSS = 0.03, 0.1  # By how much a projection may misstate areas.


def cell_areas(grid: Grid, unit: float, progress: Progress) -> np.ndarray:
    """In m², for a cell of each row."""
    middles = grid.centres(np.arange(grid.ny) * grid.nx + grid.nx // 2)[:, :2]
    if is_geographic(grid.crs):
        progress.info("The grid is in degrees. Each row's cells have their area on the ellipsoid.")
        step = 1e-4
        origin, east, north = (earth_centred(middles + s) for s in ((0, 0), (step, 0), (0, step)))
        per_degree = np.linalg.norm(np.cross(east - origin, north - origin), axis=1) / step**2
        return np.asarray(per_degree * grid.dx * grid.dy)
    nominal = np.full(grid.ny, grid.dx * grid.dy * unit**2)
    if math.isnan(metres_per_unit(grid.crs)):
        return nominal
    rows = np.unique(np.linspace(0, grid.ny - 1, 33).astype(np.int64))
    ratios = np.array([ground_per_unit(middles[row], grid.crs).prod() for row in rows]) / unit**2
    error = np.abs(ratios - 1).max()
    if error > _NOTABLE:
        progress.warn(
            f"The grid's projection shows areas {1 / np.median(ratios):.3g} times as large as they "
            f"are. The totals {'allow' if error > _GROSS else 'do not allow'} for that. A local "
            "projected CRS is better."
        )
    return nominal * np.interp(np.arange(grid.ny), rows, ratios) if error > _GROSS else nominal


def length_unit(grid: Grid, local: float | None, progress: Progress) -> float:
    """Metres in a unit of the grid: its CRS's, or else ``local``. For degrees, of a height."""
    unit = metres_per_unit(grid.crs)
    if math.isnan(unit):
        if not local:
            progress.info("The grid has no CRS, so its lengths are taken as metres (LOCAL_UNIT).")
        return local or 1.0
    if local and not math.isclose(local, unit, rel_tol=1e-3):
        progress.warn("The grid's CRS gives its unit, so LOCAL_UNIT is unused.")
    if unit != 1:
        progress.info(f"The grid's unit is {unit:.6g} m, for heights too. Totals are metric.")
    return unit
