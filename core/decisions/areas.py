"""The area over a limit, from a map of its risk, and how far off that may be."""

from __future__ import annotations

import numpy as np
from scipy import special

from ..grid import Grid
from ..progress import Progress
from ..runtime.parallel import uninterrupted
from ..runtime.randomness import subset
from ..space.geodesy import Frame
from ..space.layout import Layout
from ..space.reference_surface import ReferenceSurface
from ..space.search import Neighbourhood
from ..space.sites import distinct_places
from ..space.targets import Targets
from ..stats.draws import DEFAULT_QUANTILES
from .ranges import STATISTICS
from .sizes import cell_areas, length_unit

_MOST_CELLS = 100_000  # For the samples' polygons, whose squared shares are then known well.


class AreaRanges:
    """Each sample says how far the risk is off in its own polygon, by its left-out error. Those
    errors are independent, and so give the variance of the whole area."""

    def __init__(
        self,
        points: np.ndarray,
        where: Targets,
        grid: Grid,
        surface: ReferenceSurface | None,
        progress: Progress,
    ) -> None:
        unit = length_unit(grid, None, progress)
        self._sizes = cell_areas(grid, unit, progress)[:, np.newaxis]
        self._sizes, self._kind = self._sizes * (grid.dz * unit if grid.is_3d else 1), grid.is_3d
        points, located = points[:, : where.dimensions], np.isfinite(points).all(axis=1)
        frame = Frame.around(points[located], where.crs, surface)
        self._points = np.full(points.shape, np.nan)
        self._points[located] = frame.place(points[located])
        self._cells = where.placed(where.active_cells()[subset(where.count, _MOST_CELLS)], frame)

    def of(
        self, risk: np.ndarray, exceeded: np.ndarray, left_out: np.ndarray, progress: Progress
    ) -> dict[str, float | str]:
        """The columns of a table's row. The last two arrays are for the samples, with gaps."""
        whole, mean = np.sum(np.isfinite(risk) * self._sizes), np.nansum(risk * self._sizes)
        share, tested = mean / whole, np.isfinite(left_out)
        # A sample whose outcome is not known may err as much as its risk allows.
        errors = np.where(
            np.isnan(exceeded), np.sqrt(left_out * (1 - left_out)), exceeded - left_out
        )
        quantiles = np.full(len(DEFAULT_QUANTILES), np.nan)
        if tested.any():
            count = uninterrupted(
                lambda: self._worth(tested, errors[tested], share), progress.part(0)
            )
            shape = count * share + 0.5, count * (1 - share) + 0.5  # Under Jeffreys's prior.
            quantiles = special.betaincinv(*shape, DEFAULT_QUANTILES)
            quantiles[[0, -1]] = min(quantiles[0], share), max(quantiles[-1], share)
        size = "volume" if self._kind else "area"
        return {
            **{f"{size}_{s}": x for s, x in zip(STATISTICS, (mean, *quantiles * whole))},
            f"{size}_likely": np.sum((risk > 0.5) * self._sizes),
            "share": share,
            "unit": "m3" if self._kind else "m2",
        }

    def _worth(self, rows: np.ndarray, errors: np.ndarray, share: float) -> float:
        """How many independent samples would know this share as well."""
        first, site = distinct_places(self._points[rows])
        layout = Layout(self._points[rows][first])
        nearest = layout.tree.nearest(self._cells, Neighbourhood(1))[:, 0]
        weights = (np.bincount(nearest, minlength=len(first)) / np.bincount(site))[site] / len(
            nearest
        )
        group = site if layout.folds is None else layout.folds[site]
        if variance := np.square(np.bincount(group, weights * errors)).sum():
            return float(share * (1 - share) / variance)
        return float(1 / np.square(np.bincount(site, weights)).sum())
