"""Simulating each domain by itself, in a geology that may differ between realizations."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ..covariance.text import ModelLike
from ..gaussian.layout import GaussianRealization
from ..gaussian.simulation import GaussianSimulation, Tally, realization_outputs
from ..gaussian.simulator import Settings, Simulator
from ..grid import Grid
from ..progress import Progress
from ..results import Outputs, Result
from ..runtime.executors import Executor
from ..runtime.randomness import DEFAULT_SEED, stream
from ..space.reference_surface import ReferenceSurface
from ..space.search import Neighbourhood
from .partition import NO_MODEL, Domains, Part, parts_of


@dataclass(frozen=True)
class SimulatedDomains(Result):
    realizations: list[GaussianRealization]
    """Empty when they were handed to ``on_realization`` instead."""
    parts: list[Part]
    results: list[GaussianSimulation | None]
    """Each part's model and statistics; None if it is constant."""
    grid: Grid

    @property
    def model_text(self) -> str:
        models = (str(each.fit.model.rounded()) if each else NO_MODEL for each in self.results)
        return "; ".join(models)

    def _outputs(self) -> Outputs:
        joint = any(each and each.coregionalization for each in self.results)
        return realization_outputs(self.realizations, self.grid, joint)


def simulate_domains(
    points: np.ndarray,
    values: np.ndarray,
    grid: Grid,
    model: ModelLike | Sequence[ModelLike] | None = None,
    *,
    domains: Domains,
    weights: np.ndarray | None = None,
    secondary: np.ndarray | None = None,
    realizations: int = 1,
    levels: int = 4,
    limits: tuple[float | None, float | None] = (None, None),
    uncertain_histogram: bool = False,
    neighbourhood: Neighbourhood | None = None,
    mask: np.ndarray | None = None,
    surface: ReferenceSurface | None = None,
    on_realization: Callable[[GaussianRealization], None] | None = None,
    seed: int = DEFAULT_SEED,
    threads: int = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> SimulatedDomains:
    """``simulate_values`` within each domain, whose boundaries are hard.

    Each domain is simulated wherever any of the maps has it. Realization n then takes from each the
    cells of map n. ``model`` is one for all, or one for each domain that has samples and cells.
    """
    progress = progress or Progress()
    points, values = np.asarray(points, float), np.asarray(values, float)
    held = (4 if on_realization else realizations) + 8 * len(domains.legend)
    settings = Settings(
        realizations, levels, limits, uncertain_histogram, neighbourhood or Neighbourhood(), seed,
        threads, executor, held=held, surface=surface,
    )  # fmt: skip
    if 1 < len(domains.maps) < realizations:
        progress.info(f"The realizations take the {len(domains.maps):,} maps of domains in turn.")
    active = grid.active(mask)
    cells = (domains.counts(grid, realizations, progress) > 0) & active
    parts = parts_of(domains, cells, points, values, model, progress)
    variables = 1 + (secondary is not None)
    settings.require_memory(grid, [np.count_nonzero(each.cells) for each in parts], variables)

    tallies: list[Tally | None] = []
    streams: list[Iterator[GaussianRealization]] = []
    kept: list[GaussianRealization] = []
    with ExitStack() as running:
        for part in parts:
            second, own_weights = (
                None if each is None else np.asarray(each, float)[part.samples]
                for each in (secondary, weights)
            )
            if part.constant:
                tallies.append(None)
                streams.append(iter([_constant(part, second)] * realizations))
                continue
            own = replace(settings, seed=int(stream(seed, part.number).integers(2**62)))
            with part.named(progress.part(1 / len(parts))) as step:
                simulator = Simulator(
                    points[part.samples], values[part.samples], second, own_weights, grid,
                    part.cells, part.model, own, step.part(0.15),
                )  # fmt: skip
            tallies.append(Tally(simulator))
            streams.append(running.enter_context(closing(simulator.realizations(step.part(0.85)))))

        for number, drawn in enumerate(zip(*streams)):
            index, maps = domains.index(number, grid), np.full((variables, *grid.shape), np.nan)
            for part, tally, made in zip(parts, tallies, drawn):
                inside = (index == part.number) & active
                for whole, piece in zip(maps, (made.values, made.secondary)):
                    np.copyto(whole, np.asarray(piece), where=inside)
                if tally:
                    tally.add(np.where(inside, made.values, np.nan))
            (on_realization or kept.append)(GaussianRealization(*maps))
    return SimulatedDomains(
        kept, parts, [each.result([]) if each else None for each in tallies], grid
    )


def _constant(part: Part, secondary: np.ndarray | None) -> GaussianRealization:
    known = np.empty(0) if secondary is None else secondary[np.isfinite(secondary)]
    return GaussianRealization(
        np.array(part.mean), np.array(known.mean() if len(known) else np.nan)
    )
