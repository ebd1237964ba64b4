"""Drawing Gaussian realizations one after another."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..covariance.model import VariogramModel
from ..declustering import cell_weights
from ..errors import VariolithError
from ..grid import COARSER, Grid
from ..progress import Progress
from ..runtime.executors import Executor
from ..runtime.memory import require_memory
from ..runtime.parallel import map_ordered, thread_count, uninterrupted
from ..runtime.randomness import stream
from ..solver.sequential import path_weights, propagate
from ..space.reference_surface import ReferenceSurface
from ..space.search import Neighbourhood
from ..space.sites import Sites
from ..space.targets import Targets
from .bootstrap import Bootstrap
from .conditioning import Conditioning, checked_weights
from .layout import GaussianRealization, NodeLayout
from .models import score_models

_PER_PATH = 64  # Realizations that share one random path, and so one set of kriging weights.
_VALUES_PER_TASK = 4_000_000  # 32 MB of scores on each thread.
_STEPS_PER_CALL = 100_000  # A few hundredths of a second, between which Cancel is heard.


@dataclass(frozen=True)
class SimulationSettings:
    """As for ``simulate_values``."""

    realizations: int
    grids: int
    limits: tuple[float | None, float | None]
    uncertain_histogram: bool
    neighbourhood: Neighbourhood
    seed: int
    threads: int
    executor: Executor | None
    held: int
    """How many realizations the caller keeps at a time."""
    surface: ReferenceSurface | None = None

    def __post_init__(self) -> None:
        if self.realizations < 1 or self.grids < 1:
            raise VariolithError("REALIZATIONS and LEVELS must be at least 1.")

    def searched(self, variables: int) -> Neighbourhood:
        """With two variables, each still has as many neighbours."""
        own = self.neighbourhood
        if variables == 1:
            return own
        return Neighbourhood(2 * own.maximum, own.radius, own.minimum, 2 * own.per_sector)

    def require_memory(self, grid: Grid, cells: int, variables: int) -> None:
        nodes = max(cells, 1) * variables
        in_tasks = 30 * _per_task(nodes) * (thread_count(self.threads) + 1)
        needed = 8.0 * grid.size * variables * self.held
        needed += nodes * (8.0 * self.searched(variables).width(nodes) + 130 + in_tasks)
        require_memory(
            needed,
            f"Simulating a grid of {grid.describe()}",
            COARSER + " Lowering MAX_NEIGHBORS helps too.",
        )


def _per_task(nodes: int) -> int:
    return int(np.clip(_VALUES_PER_TASK // nodes, 1, 8))


class Simulator:
    def __init__(
        self,
        points: np.ndarray,
        values: np.ndarray,
        secondary: np.ndarray | None,
        weights: np.ndarray | None,
        grid: Grid,
        mask: np.ndarray | None,
        model: VariogramModel | None,
        settings: SimulationSettings,
        progress: Progress,
    ) -> None:
        self.grid, self.where, self._settings = grid, Targets(grid, mask, ""), settings
        points, sites, self.variables = _prepared(
            points, values, secondary, weights, settings, self.where, progress
        )
        settings.require_memory(grid, self.where.count, len(self.variables))
        self.fit, self.joint = score_models(
            sites, self.variables, model, settings.threads, progress
        )
        if settings.uncertain_histogram:
            bootstrap = Bootstrap.of(sites.points, self.fit.model, settings.seed)
            self.variables = [replace(each, bootstrap=bootstrap) for each in self.variables]
        self._layout = NodeLayout(self.where, grid, points, sites, self.variables)

    def realizations(self, progress: Progress) -> Generator[GaussianRealization, None, None]:
        firsts = range(0, self._settings.realizations, _PER_PATH)
        for first in firsts:
            for group in self._batch(first, progress.part(1 / len(firsts))):
                yield from group

    def _batch(self, first: int, part: Progress) -> Iterator[list[GaussianRealization]]:
        layout, variables, settings = self._layout, self.variables, self._settings
        seed, threads = settings.seed, settings.threads
        path = uninterrupted(
            lambda: layout.path(settings.grids, stream(seed, first, 1)), part.part(0.02)
        )
        model, neighbourhood = self.joint or self.fit.model, settings.searched(len(variables))
        solved = path_weights(
            path.points, path.known, model, neighbourhood, threads, part.part(0.5)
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

        numbers = range(first, min(first + _PER_PATH, settings.realizations))
        size = _per_task(self.where.count * len(variables))
        tasks = [numbers[at : at + size] for at in range(0, len(numbers), size)]
        return map_ordered(draw, tasks, threads, part.part(0.48), settings.executor)


def _prepared(
    points: np.ndarray,
    values: np.ndarray,
    secondary: np.ndarray | None,
    weights: np.ndarray | None,
    settings: SimulationSettings,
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
    given = checked_weights(weights, points, columns[0])[known]
    points, columns = where.match(points[known], progress), [each[known] for each in columns]
    sites = Sites.of(points, where.crs, progress, surface=settings.surface)
    if np.isnan(given[np.isfinite(columns[0][:, 0])]).any():
        progress.warn(
            "Some samples have no weight. They condition, but do not count in the histogram."
        )
    variables = [
        Conditioning.of("The field", sites, columns[0], np.nan_to_num(given), settings.limits)
    ]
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
