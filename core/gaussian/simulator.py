"""Drawing Gaussian realizations one after another."""

from __future__ import annotations

from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..covariance.model import VariogramModel
from ..declustering.polygons import NearestModel
from ..errors import VariolithError
from ..grid import COARSER, Grid
from ..progress import Progress
from ..runtime.executors import Executor
from ..runtime.memory import require_memory
from ..runtime.parallel import map_ordered, thread_count, uninterrupted
from ..runtime.randomness import stream
from ..solver.engine import Weights
from ..solver.sequential import path_weights, propagate
from ..space.reference_surface import ReferenceSurface
from ..space.search import Neighbourhood
from ..space.sites import Sites
from ..space.targets import Targets
from .bootstrap import Bootstrap
from .conditioning import Conditioning, checked_weights
from .layout import GaussianRealization, NodeLayout
from .models import layout_of, score_models
from .tally import Tally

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

    def require_memory(self, grid: Grid, cells: int, variables: int, apart: bool = False) -> None:
        """``apart`` says that the variables are not cokriged."""
        nodes = max(cells, 1) * variables
        in_tasks = 30 * _per_task(nodes) * (thread_count(self.threads) + 1)
        needed = 8.0 * grid.size * variables * self.held
        width = self.searched(1 if apart else variables).width(nodes)
        require_memory(
            needed + nodes * (8.0 * width + 130 + in_tasks),
            f"Simulating a grid of {grid.describe()}",
            COARSER + " Lowering MAX_NEIGHBORS helps too.",
        )

    def batches(self) -> list[range]:
        """The numbers of the realizations that share each path."""
        return _split(range(self.realizations), _PER_PATH)

    def tasks(self, numbers: range, nodes: int) -> list[range]:
        return _split(numbers, _per_task(nodes))


def _split(numbers: range, size: int) -> list[range]:
    return [numbers[at : at + size] for at in range(0, len(numbers), size)]


def _per_task(nodes: int) -> int:
    return int(np.clip(_VALUES_PER_TASK // nodes, 1, 8))


def drawn_scores(
    solved: Weights,
    known: Sequence[np.ndarray],
    seed: int,
    numbers: range,
    progress: Progress,
    *key: int,
) -> np.ndarray:
    """``[point, realization]`` along a path, from each realization's scores at the samples."""
    deviation, first = np.sqrt(solved.variance), len(known[0])
    scores = np.empty((first + len(deviation), len(numbers)))
    for column, own, number in zip(scores.T, known, numbers):
        column[:first] = own
        column[first:] = deviation * stream(seed, number, *key).normal(size=len(deviation))
    for start in range(0, len(deviation), _STEPS_PER_CALL):
        progress.check()
        some = slice(start, start + _STEPS_PER_CALL)
        propagate(solved.neighbours[some], solved.weights[some], scores, first + start)
    return scores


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
        frequency: np.ndarray | None = None,
    ) -> None:
        """``frequency`` is the share of the realizations in which each cell is kept."""
        self.grid, self.where, self._settings = grid, Targets(grid, mask, ""), settings
        points, sites, self.variables, self._weighted = _prepared(
            points, values, secondary, weights, settings, self.where, progress
        )
        settings.require_memory(grid, self.where.count, len(self.variables))
        self.fit, self.joint = score_models(
            sites, self.variables, model, settings.threads, progress
        )
        self._nearest = [
            uninterrupted(
                partial(
                    NearestModel, layout_of(sites, each), self.fit.model, self.where, sites.frame
                ),
                progress.part(0),
            )
            for each in self.variables
        ]
        self.variables = [
            each if given else each.reweighed(nearest.weights(each.weights, frequency))
            for each, nearest, given in zip(self.variables, self._nearest, self._weighted)
        ]
        if settings.uncertain_histogram:
            bootstrap = Bootstrap.of(sites.points, self.fit.model, settings.seed)
            self.variables = [replace(each, bootstrap=bootstrap) for each in self.variables]
        self._layout = NodeLayout(self.where, grid, points, sites, self.variables)

    def tally(self) -> Tally:
        return Tally(self.variables[0], self._nearest[0], self._weighted[0])

    def realizations(self, progress: Progress) -> Generator[GaussianRealization, None, None]:
        for numbers in (batches := self._settings.batches()):
            for group in self._batch(numbers, progress.part(1 / len(batches))):
                yield from group

    def _batch(self, numbers: range, part: Progress) -> Iterator[list[GaussianRealization]]:
        layout, variables, settings = self._layout, self.variables, self._settings
        seed, threads = settings.seed, settings.threads
        path = uninterrupted(
            lambda: layout.path(settings.grids, stream(seed, numbers[0], 1)), part.part(0.02)
        )
        model, neighbourhood = self.joint or self.fit.model, settings.searched(len(variables))
        solved = path_weights(
            path.points, path.known, model, neighbourhood, threads, part.part(0.5)
        )

        def draw(some: range, step: Progress) -> list[GaussianRealization]:
            known = [np.concatenate([each.scores(k) for each in variables]) for k in some]
            scores = drawn_scores(solved, known, seed, some, step)
            step.advance(1)
            return [layout.realization(path, *each) for each in zip(scores.T, some)]

        tasks = settings.tasks(numbers, self.where.count * len(variables))
        return map_ordered(draw, tasks, threads, part.part(0.48), settings.executor)


def _prepared(
    points: np.ndarray,
    values: np.ndarray,
    secondary: np.ndarray | None,
    weights: np.ndarray | None,
    settings: SimulationSettings,
    where: Targets,
    progress: Progress,
) -> tuple[np.ndarray, Sites, list[Conditioning], list[bool]]:
    """Each site's own coordinates, the sites, the variables at them, and whether each has the
    caller's weights. The others have cell weights, until a variogram gives them polygons."""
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
    # Weights made for the primary's samples say nothing of the secondary's further ones.
    weighted = [weights is not None] + [
        weights is not None and bool(np.isfinite(given[np.isfinite(each[:, 0])]).all())
        for each in columns[1:]
    ]
    named = ("The field", settings.limits), ("The secondary field", (None, None))
    variables = [
        Conditioning.of(what, sites, column, np.nan_to_num(given) if own else None, limits)
        for (what, limits), column, own in zip(named, columns, weighted)
    ]
    return sites.averaged(points), sites, variables, weighted
