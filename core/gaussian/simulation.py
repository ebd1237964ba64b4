"""Sequential Gaussian simulation, of one variable or of two together."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..covariance.text import ModelLike, parse_model
from ..declustering import cell_weights
from ..errors import VariolithError
from ..grid import COARSER, Grid, picture
from ..io import tags
from ..progress import Progress
from ..results import Maps, Outputs, Result
from ..runtime.executors import Executor
from ..runtime.memory import require_memory
from ..runtime.parallel import map_ordered, thread_count, uninterrupted
from ..runtime.randomness import DEFAULT_SEED, stream, subset
from ..solver.packing import Coregionalization
from ..solver.sequential import path_weights, propagate
from ..space.search import Neighbourhood
from ..space.sites import Sites
from ..space.targets import Targets
from ..variogram.fitting import VariogramFit
from .conditioning import Conditioning, checked_weights
from .layout import GaussianRealization, Layout
from .models import score_models

QUANTILES = np.linspace(0, 1, 101)

_PER_PATH = 64  # Realizations that share one random path, and so one set of kriging weights.
_VALUES_PER_TASK = 4_000_000
_STEPS_PER_CALL = 100_000
_EXAMPLES = 3


@dataclass(frozen=True)
class GaussianSimulation(Result):
    realizations: list[GaussianRealization]
    """Empty when they were handed to ``on_realization`` instead."""
    fit: VariogramFit
    """Of the normal scores."""
    coregionalization: Coregionalization | None
    samples: Conditioning
    means: np.ndarray
    quantiles: np.ndarray
    """``[realization]``: its values at ``QUANTILES``."""
    pictures: list[np.ndarray]
    grid: Grid | None = None

    def _outputs(self) -> Outputs:
        def each(part: str) -> Maps:
            maps = (getattr(made, part) for made in self.realizations)
            return Maps.numbered(maps, self.grid, tags.VALUES)

        joint: Outputs = {"secondary": lambda: each("secondary")} if self.coregionalization else {}
        return {"realizations": lambda: each("values"), **joint}


def simulate_values(
    points: np.ndarray,
    values: np.ndarray,
    grid: Grid,
    model: ModelLike | None = None,
    *,
    weights: np.ndarray | None = None,
    secondary: np.ndarray | None = None,
    realizations: int = 1,
    levels: int = 4,
    limits: tuple[float | None, float | None] = (None, None),
    neighbourhood: Neighbourhood | None = None,
    mask: np.ndarray | None = None,
    on_realization: Callable[[GaussianRealization], None] | None = None,
    seed: int = DEFAULT_SEED,
    threads: int = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> GaussianSimulation:
    """Draw maps that have the samples' histogram and variogram, and honour the samples.

    In normal scores, each cell along a random path is drawn from the simple kriging mean and
    variance given the samples and the cells before it. Samples condition from their true places.
    A cell that holds some takes the value of the one nearest its centre.

    Parameters
    ----------
    points, values
        Rows of x, y and optionally z, and a value for each. ``[sample, scenario]`` values, such as
        an imputation's, give each realization the next scenario.
    model
        The variogram of the normal scores; it is scaled to a sill of 1. By default it is fitted.
    weights
        Declustering weights, for the histogram.
    secondary
        A second variable to simulate jointly. Either may be NaN where the other is measured.
    levels
        The number of multiple grids: the path visits every 2^(levels − 1)-th cell first.
    limits
        The least and greatest possible value; by default, the samples'.
    on_realization
        Receives the realizations in order as they finish; they are then not kept.
    executor
        Where to draw them, such as a Dask client. By default, on threads.
    """
    progress, neighbourhood = progress or Progress(), neighbourhood or Neighbourhood()
    given, where = parse_model(model) if model else None, Targets(grid, mask, "")
    if realizations < 1 or levels < 1:
        raise VariolithError("REALIZATIONS and LEVELS must be at least 1.")
    points, sites, variables = _prepared(
        points, values, secondary, weights, limits, where, progress
    )
    if len(variables) == 2:  # So that each variable still has as many neighbours.
        neighbourhood = Neighbourhood(
            2 * neighbourhood.maximum,
            neighbourhood.radius,
            neighbourhood.minimum,
            2 * neighbourhood.per_sector,
        )
    nodes = where.count * len(variables)
    per_task = int(np.clip(_VALUES_PER_TASK // nodes, 1, 8))
    require_memory(
        nodes
        * (8.0 * neighbourhood.width(nodes) + 130 + 30 * per_task * (thread_count(threads) + 1))
        + 8.0 * grid.size * len(variables) * (4 if on_realization else realizations),
        f"Simulating a grid of {grid.describe()}",
        COARSER + " Fewer MAX_NEIGHBORS also need less.",
    )
    fit, joint = score_models(sites.points, variables, given, threads, progress.part(0.15))
    layout = Layout(where, grid, points, sites, variables)

    def batch(first: int, part: Progress) -> Iterator[list[GaussianRealization]]:
        path = uninterrupted(lambda: layout.path(levels, stream(seed, first, 1)), part.part(0.02))
        solved = path_weights(
            path.points, path.known, joint or fit.model, neighbourhood, threads, part.part(0.5)
        )
        deviation = np.sqrt(solved.variance)

        def draw(numbers: range, step: Progress) -> list[GaussianRealization]:
            scores = np.empty((len(path.points), len(numbers)))
            for column, number in zip(scores.T, numbers):
                column[: path.known] = np.concatenate([each.scores(number) for each in variables])
                column[path.known :] = deviation * stream(seed, number).normal(size=len(deviation))
            for start in range(0, len(deviation), _STEPS_PER_CALL):
                step.check()
                some = slice(start, start + _STEPS_PER_CALL)
                propagate(solved.neighbours[some], solved.weights[some], scores, path.known + start)
            step.advance(1)
            return [layout.realization(path, *each) for each in zip(scores.T, numbers)]

        numbers = range(first, min(first + _PER_PATH, realizations))
        tasks = [numbers[at : at + per_task] for at in range(0, len(numbers), per_task)]
        return map_ordered(draw, tasks, threads, part.part(0.48), executor)

    kept: list[GaussianRealization] = []
    pictures: list[np.ndarray] = []
    means, quantiles, firsts = [], [], range(0, realizations, _PER_PATH)
    looked_at = where.active_cells()[subset(where.count, 20_000)]
    for first in firsts:
        for made in (
            each for group in batch(first, progress.part(0.85 / len(firsts))) for each in group
        ):
            (on_realization or kept.append)(made)
            means.append(np.nanmean(made.values))
            quantiles.append(np.quantile(np.sort(made.values.ravel()[looked_at]), QUANTILES))
            pictures += [picture(made.values)] if len(pictures) < _EXAMPLES else []
    return GaussianSimulation(
        kept, fit, joint, variables[0], np.array(means), np.array(quantiles), pictures, grid
    )


def _prepared(
    points: np.ndarray,
    values: np.ndarray,
    secondary: np.ndarray | None,
    weights: np.ndarray | None,
    limits: tuple[float | None, float | None],
    where: Targets,
    progress: Progress,
) -> tuple[np.ndarray, Sites, list[Conditioning]]:
    """Each site's own coordinates, the sites, and the variables at them."""
    points = np.asarray(points, float)
    columns = [np.asarray(each, float) for each in (values, secondary) if each is not None]
    if points.ndim != 2 or any(each.shape[:1] != (len(points),) for each in columns):
        raise VariolithError("Samples need a row of x, y and optionally z for each value.")
    columns = [each.reshape(len(points), -1) for each in columns]
    known = np.any([np.isfinite(each).all(axis=1) for each in columns], axis=0) & np.isfinite(
        points
    ).all(axis=1)
    if not known.any():
        raise VariolithError("No sample has both a location and a value.")
    given = checked_weights(weights, len(points))[known]
    points, columns = where.match(points[known], progress), [each[known] for each in columns]
    sites = Sites.of(points, where.crs, progress)
    if np.isnan(given[np.isfinite(columns[0][:, 0])]).any():
        progress.warn(
            "Some samples have no weight. They condition, but do not count in the histogram."
        )
    variables = [Conditioning.of("The field", sites, columns[0], np.nan_to_num(given), limits)]
    if len(columns) == 2:
        # Weights made for the primary's samples say nothing of the secondary's further ones.
        complete = np.isfinite(given[np.isfinite(columns[1][:, 0])]).all()
        own = given if complete else cell_weights(sites.points[sites.of_sample])
        variables.append(Conditioning.of("The secondary field", sites, columns[1], own))
    if weights is None:
        _warn_if_clustered(sites.points[variables[0].sites], variables[0].values[:, 0], progress)
    return sites.averaged(points), sites, variables


def _warn_if_clustered(points: np.ndarray, values: np.ndarray, progress: Progress) -> None:
    mean = np.average(values, weights=uninterrupted(lambda: cell_weights(points), progress.part(0)))
    if abs(mean - values.mean()) > max(0.1, 2 / np.sqrt(len(values))) * values.std():
        progress.warn(
            f"The samples are clustered: their mean is {values.mean():.4g}, but {mean:.4g} when "
            "declustered. Run 'Decluster samples' and give its weights as WEIGHT_FIELD."
        )
