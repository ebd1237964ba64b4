"""Cell declustering: weights that undo preferential sampling."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import spatial

from ..errors import VariolithError
from ..intake import Column, Points, public
from ..progress import Progress
from ..results import Columns, Outputs, Result
from ..runtime.randomness import stream, subset
from ..space.checking import checked_samples
from ..space.search import Neighbourhood, SearchTree
from ..space.sites import diameter, metric_frame

_ORIGINS = 8  # Shifted grids, so that no weight depends on where a cell's edge happens to fall.
_PROBES = 4000  # Random places; 400 of them lie beyond the gap's quantile.
# On a square grid, nine places in ten are within 0.56 spacings of a node.
_GAP_QUANTILE, _GAP_IN_SPACINGS = 0.9, 0.56


@dataclass(frozen=True)
class Declustering(Result):
    """The outcome of ``decluster``."""

    values: np.ndarray
    weights: np.ndarray
    """They average 1."""
    cell_size: float
    scan: np.ndarray
    """Rows of a cell size and the mean that it gives; empty unless asked for."""
    points: np.ndarray | None = None
    crs: str = ""

    @property
    def mean(self) -> float:
        return float(np.average(self.values, weights=self.weights))

    def _outputs(self) -> Outputs:
        columns = {"value": self.values, "weight": self.weights}
        return {"weights": lambda: Columns(columns, self.points, self.crs, ("weight",))}


@public("decluster")
def decluster(
    points: Points,
    values: Column,
    cell_size: float = 0.0,
    cell_height: float = 0.0,
    crs: str = "",
    scan: bool = False,
    progress: Progress | None = None,
    *,
    lengths: Column | None = None,
) -> Declustering:
    """Weigh each sample by one over the number in its cell, averaged over shifted grids.

    Parameters
    ----------
    points
        Rows of x, y and optionally z; or a DataFrame or GeoDataFrame.
    values
        A number for each point, or the name of a column.
    cell_size
        0 takes the spacing of the samples' widest coverage. That depends on the locations alone, so
        unlike a search for the lowest mean it cannot be led by the values.
    cell_height
        0 makes 3D cells cubes.
    crs
        Of the points, unless they have their own. If it is geographic, lengths are in metres.
    scan
        Whether to give the mean for other cell sizes too.
    progress
        Takes the progress and the log, and can cancel.
    lengths
        If given, the samples of a cell share its weight by their length.

    Returns
    -------
    Declustering
        The weights and the declustered mean, of the samples that have a place and a value.

    Examples
    --------
    >>> decluster([(0, 0), (1, 0), (50, 50)], [2, 4, 9], cell_size=20).weights.round(2)
    array([0.75, 0.75, 1.5 ])
    """
    progress = progress or Progress()
    if lengths is not None:
        lengths = np.asarray(lengths, float)[
            np.isfinite(np.column_stack([points, values])).all(axis=1)
        ]
        if not (lengths > 0).all():
            raise VariolithError("Every sample's length must be positive.")
    points, values = checked_samples(points, values, progress)
    given, points = points, metric_frame(points, crs, progress).place(points)
    cell_size = cell_size or coverage_spacing(points)
    flatness = cell_height / cell_size or 1.0
    sizes = cell_size * np.geomspace(0.1, 5, 16 * scan)
    means = []
    for size in sizes:
        means.append(
            np.average(values, weights=cell_weights(points, size, size * flatness, lengths))
        )
        progress.advance(1 / len(sizes))
    weights = cell_weights(points, cell_size, cell_height, lengths)
    return Declustering(values, weights, cell_size, np.column_stack([sizes, means]), given, crs)


def cell_weights(
    points: np.ndarray, size: float = 0.0, height: float = 0.0, lengths: np.ndarray | None = None
) -> np.ndarray:
    """The weights of ``decluster`` for points in a metric frame."""
    size = size or coverage_spacing(points)
    cells = (points - points.min(axis=0)) / [size, size, height or size][: points.shape[1]]
    if size < 0 or height < 0 or np.prod(cells.max(axis=0) + 2) > 2.0**62:
        raise VariolithError("The declustering cell (CELL_SIZE) is too small for these samples.")
    weights, lengths = np.zeros(len(points)), np.ones(len(points)) if lengths is None else lengths
    for shift in (np.arange(_ORIGINS) + 0.5) / _ORIGINS:
        index = (cells + shift).astype(np.int64)
        keys = np.ravel_multi_index(tuple(index.T), tuple(index.max(axis=0) + 1))
        cell = np.unique(keys, return_inverse=True)[1]
        totals = np.bincount(cell, lengths)
        weights += lengths / (totals[cell] * len(totals))
    return weights / weights.mean()


def declustered_mean(points: np.ndarray, values: np.ndarray) -> float:
    """For points in a metric frame; of very many, from a random part."""
    some = subset(len(points), 100_000)
    return float(np.average(values[some], weights=cell_weights(points[some])))


def coverage_spacing(points: np.ndarray) -> float:
    """The spacing of a square grid that would leave gaps as wide as these samples do."""
    plan = points[:, :2] - points[0, :2]
    if not plan.any():
        return diameter(points) / np.sqrt(len(points)) or 1.0
    rng = stream(0)
    try:
        corners = plan[spatial.ConvexHull(plan[subset(len(plan), 100_000)]).vertices]
        triangles = corners[spatial.Delaunay(corners).simplices]
    except RuntimeError:  # Qhull's, which old scipy does not name: the samples lie on a line.
        along = plan[:, np.ptp(plan, axis=0).argmax()]
        start, end = plan[along.argmin()], plan[along.argmax()]
        probes = start + rng.random((_PROBES, 1)) * (end - start)
    else:
        areas = np.abs(np.linalg.det(triangles[:, 1:] - triangles[:, :1]))
        chosen = triangles[rng.choice(len(areas), _PROBES, p=areas / areas.sum())]
        probes = np.einsum("pc,pcx->px", rng.dirichlet(np.ones(3), _PROBES), chosen)
    nearest = SearchTree(plan).nearest(probes, Neighbourhood(1))[:, 0]
    gaps = np.hypot(*(probes - plan[nearest]).T)
    return float(np.quantile(gaps, _GAP_QUANTILE)) / _GAP_IN_SPACINGS
