"""Simulating each domain by itself, in a geology that may differ between realizations."""

from __future__ import annotations

import functools
import tempfile
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import IO, Callable

import numpy as np

from ..covariance.text import ModelLike
from ..gaussian.conditioning import checked_weights
from ..gaussian.layout import GaussianRealization
from ..gaussian.simulation import GaussianSimulation, Tally, realization_parts
from ..gaussian.simulator import SimulationSettings, Simulator
from ..grid import Grid
from ..intake import Column, Points, public
from ..progress import Progress
from ..results import Outputs, Result, StoreLike
from ..results.drawn import Receiver, outputs_of
from ..results.provenance import MODEL
from ..runtime.executors import Executor
from ..runtime.randomness import DEFAULT_SEED, stream
from ..space.reference_surface import ReferenceSurface
from ..space.search import Neighbourhood
from .partition import NO_MODEL, Domains, Part, parts_of

_BYTES_IN_MEMORY = 32 << 20  # Small jobs never touch the disk.


@dataclass(frozen=True)
class SimulatedDomains(Result):
    """The outcome of ``simulate_domains``."""

    realizations: list[GaussianRealization]
    """Empty when they were handed to ``on_realization`` or a ``store`` instead."""
    parts: list[Part]
    results: list[GaussianSimulation | None]
    """Each part's model and statistics; None if it is constant."""
    grid: Grid
    joint: bool = False
    """Whether there is a secondary variable."""

    @property
    def model_text(self) -> str:
        models = (str(each.fit.model.rounded()) if each else NO_MODEL for each in self.results)
        return "; ".join(models)

    def _outputs(self) -> Outputs:
        return outputs_of(realization_parts(self.joint), self.realizations, self.grid)

    def findings(self) -> dict[str, str]:
        return {MODEL: self.model_text}


@public("gaussiansimulate", "realizations")
def simulate_domains(
    points: Points,
    values: Column,
    grid: Grid,
    model: ModelLike | Sequence[ModelLike] | None = None,
    *,
    domains: Domains,
    weights: Column | None = None,
    secondary: Column | None = None,
    realizations: int = 1,
    levels: int = 4,
    limits: tuple[float | None, float | None] = (None, None),
    uncertain_histogram: bool = False,
    neighbourhood: Neighbourhood | None = None,
    mask: np.ndarray | None = None,
    surface: ReferenceSurface | None = None,
    on_realization: Callable[[GaussianRealization], None] | None = None,
    store: StoreLike = None,
    seed: int = DEFAULT_SEED,
    threads: int = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> SimulatedDomains:
    """``simulate_values`` within each domain, whose boundaries are hard.

    Each domain is simulated wherever any of the maps has it. Realization n then takes from each the
    cells of map n.

    Parameters
    ----------
    points, values, grid, weights, secondary, realizations, levels, limits
        As for ``simulate_values``.
    model
        One for all, or one for each domain that has samples and cells, in code order.
    domains
        Each sample's and each cell's domain.
    uncertain_histogram, neighbourhood, mask, surface, on_realization, executor
        Likewise.
    store
        A GeoTIFF's path, or paths by output. The maps go there as they are made, and not to memory.
    seed
        The same seed gives the same result, on any number of threads.
    threads
        How many to use; 0 means one for each core.
    progress
        Takes the progress and the log, and can cancel.

    Returns
    -------
    SimulatedDomains
        The realizations, and each domain's model and statistics.

    Examples
    --------
    >>> east = soil.geometry.x > 501_250
    >>> halves = Domains.nearest(Legend.of([0, 1]), east, soil, grid)
    >>> len(simulate_domains(soil, "zinc", grid, domains=halves, realizations=2).realizations)
    2
    """
    progress = progress or Progress()
    points, values = np.asarray(points, float), np.asarray(values, float)
    joint = secondary is not None
    receiver = Receiver(realization_parts(joint), grid, realizations, store, on_realization)
    held = 4 + realizations * receiver.keeps
    settings = SimulationSettings(
        realizations, levels, limits, uncertain_histogram, neighbourhood or Neighbourhood(), seed,
        threads, executor, held=held, surface=surface,
    )  # fmt: skip
    if 1 < len(domains.maps) < realizations:
        progress.info(f"The realizations take the {len(domains.maps):,} maps of domains in turn.")
    presence = domains.presence(grid, realizations, progress) * grid.active(mask)
    parts = parts_of(domains, presence, points, values, model, progress)
    settings.require_memory(grid, max(np.count_nonzero(each.cells) for each in parts), 1 + joint)

    def simulate(part: Part, pieces: _Pieces) -> GaussianSimulation | None:
        second, own_weights = (
            None if each is None else each[part.samples]
            for each in (secondary, None if weights is None else every_weight)
        )
        if part.constant:
            pieces.add(part, [_constant(part, second, grid)] * realizations, None)
            return None
        own = replace(settings, seed=int(stream(seed, part.number).integers(2**62)))
        with part.named(progress.part(1 / len(parts))) as step:
            simulator = Simulator(
                points[part.samples], values[part.samples], second, own_weights, grid, part.cells,
                part.model, own, step.part(0.15),
            )  # fmt: skip
        with closing(simulator.realizations(step.part(0.85))) as drawn:
            pieces.add(part, drawn, tally := Tally(simulator))
        return tally.result([])

    every_weight = checked_weights(weights, points, values)
    with tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY) as file:
        pieces = _Pieces(file, domains, grid, 1 + joint)
        results = [simulate(part, pieces) for part in parts]
        for number in range(realizations):
            progress.check()
            receiver(pieces.realization(parts, number))
    return SimulatedDomains(receiver.kept, parts, results, grid, joint)


class _Pieces:
    """What each realization takes from each domain, set aside until all domains are drawn.

    Only one domain's path and weights are then in memory at a time.
    """

    def __init__(self, file: IO[bytes], domains: Domains, grid: Grid, variables: int) -> None:
        self._file, self._grid, self._variables = file, grid, variables
        self._index = functools.lru_cache(1)(lambda number: domains.index(number, grid))
        self._maps, self._starts = len(domains.maps), dict[tuple[int, int], int]()

    def add(self, part: Part, drawn: Iterable[GaussianRealization], tally: Tally | None) -> None:
        for number, made in enumerate(drawn):
            inside = self._inside(part, number)
            self._starts[part.number, number] = self._file.tell()
            for values in (made.values, made.secondary)[: self._variables]:
                self._file.write(np.asarray(values, float)[inside].tobytes())
            if tally:
                tally.add(np.where(inside, made.values, np.nan))

    def realization(self, parts: Sequence[Part], number: int) -> GaussianRealization:
        maps = np.full((self._variables, *self._grid.shape), np.nan)
        for part in parts:
            inside = self._inside(part, number)
            self._file.seek(self._starts[part.number, number])
            for whole in maps:
                whole[inside] = np.frombuffer(self._file.read(8 * np.count_nonzero(inside)))
        return GaussianRealization(*maps)

    def _inside(self, part: Part, number: int) -> np.ndarray:
        return np.asarray((self._index(number % self._maps) == part.number) & part.cells)


def _constant(part: Part, secondary: np.ndarray | None, grid: Grid) -> GaussianRealization:
    known = np.empty(0) if secondary is None else secondary[np.isfinite(secondary)]
    means = part.mean, known.mean() if len(known) else np.nan
    return GaussianRealization(*(np.broadcast_to(mean, grid.shape) for mean in means))
