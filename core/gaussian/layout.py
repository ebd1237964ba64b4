"""The random path through a grid, and putting its draws back on the grid."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..grid import Grid
from ..solver.two_variables import stacked
from ..space.sites import Sites
from ..space.targets import Targets
from ..stats.arrays import first_of_each
from .conditioning import Conditioning


@dataclass(frozen=True)
class GaussianRealization:
    """Arrays have the grid's shape, with NaN where it is masked."""

    values: np.ndarray
    secondary: np.ndarray | None = None

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.values, dtype) if copy else np.asarray(self.values, dtype)


@dataclass(frozen=True)
class Path:
    points: np.ndarray
    """The ``known`` samples of each variable, and then the nodes in the order of their visits."""
    known: int
    cells: np.ndarray
    variables: np.ndarray


class NodeLayout:
    def __init__(
        self,
        where: Targets,
        grid: Grid,
        places: np.ndarray,
        sites: Sites,
        variables: list[Conditioning],
    ) -> None:
        """``places`` are the sites in the grid's own coordinates."""
        self._where, self._sites, self._variables = where, sites, variables
        self._active = where.active_cells()
        self._sampled = []
        for each in variables:
            cells = grid.locate(places[each.sites])
            nearest = first_of_each(cells, grid.off_centre(places[each.sites]))
            nearest = nearest[np.isin(cells[nearest], self._active)]
            self._sampled.append((cells[nearest], nearest))

    def path(self, grids: int, rng: np.random.Generator) -> Path:
        """Coarse grids first, so that long ranges are drawn before near nodes screen them.

        At each cell the secondary comes before the primary.
        """
        cells = rng.permutation(self._active)
        bits = np.bitwise_or.reduce(np.unravel_index(cells, self._where.shape)) | 1 << (grids - 1)
        cells = cells[np.argsort(-(bits & -bits), kind="stable")]
        count = len(self._variables)
        open_nodes = np.column_stack(
            [~np.isin(cells, sampled) for sampled, _ in self._sampled[::-1]]
        )
        step, column = np.nonzero(open_nodes)
        cells, variables = cells[step], (count - 1 - column).astype(np.int8)

        known = [self._sites.points[each.sites] for each in self._variables]
        points = np.vstack([*known, self._where.placed(cells, self._sites.frame)])
        if count > 1:
            points = stacked(points, np.append(np.repeat([0, 1], list(map(len, known))), variables))
        return Path(points, sum(map(len, known)), cells, variables)

    def realization(self, path: Path, scores: np.ndarray, number: int) -> GaussianRealization:
        """From the scores at all points of the path."""
        own = enumerate(self._variables)
        return GaussianRealization(*(self.on_grid(path, scores, v, number, k) for k, v in own))

    def on_grid(
        self, path: Path, scores: np.ndarray, variable: Conditioning, number: int, k: int = 0
    ) -> np.ndarray:
        """For the path's ``k``-th variable, or for another that is known at the same sites."""
        values, mine = np.full(self._where.size, np.nan), path.variables == k
        values[path.cells[mine]] = variable.in_units(scores[path.known :][mine], number)
        cells, sites = self._sampled[k]
        values[cells] = variable.scenario(number)[sites]
        return values.reshape(self._where.shape)
