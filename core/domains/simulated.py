"""Simulating each domain by itself, in a geology that may differ between realizations."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any, Callable

import numpy as np

from ..covariance.text import ModelLike
from ..declustering.bias import noted
from ..gaussian.conditioning import checked_weights
from ..gaussian.layout import GaussianRealization
from ..gaussian.scenarios import scenarios_of
from ..gaussian.simulation import GaussianSimulation, realization_parts
from ..gaussian.simulator import SimulationSettings, Simulator
from ..grid import Grid
from ..imputation.non_detects import Measured
from ..intake import Column, Points, public
from ..kriging.bounds import capped
from ..progress import Progress
from ..results import Outputs, Result, StoreLike
from ..results.drawn import Receiver, outputs_of
from ..results.provenance import MODEL
from ..runtime.executors import Executor
from ..runtime.randomness import DEFAULT_SEED, seed_for, stream
from ..space.reference_surface import ReferenceSurface
from ..space.search import Neighbourhood
from .partition import NO_MODEL, Domains, Part, parts_of
from .pieces import OwnPictures, Pieces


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
    name: str = ""

    @property
    def model_text(self) -> str:
        models = (str(each.fit.model.rounded()) if each else NO_MODEL for each in self.results)
        return "; ".join(models)

    def _outputs(self) -> Outputs:
        return outputs_of(realization_parts(self.joint, self.name), self.realizations, self.grid)

    def findings(self) -> dict[str, Any]:
        checks = {part.name: made.bias for part, made in zip(self.parts, self.results) if made}
        return {MODEL: self.model_text, **noted(checks)}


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
    below: Column | None = None,
    above: Column | None = None,
    realizations: int = 1,
    levels: int = 4,
    limits: tuple[float | None, float | None] = (None, None),
    cap: float | None = None,
    uncertain_histogram: bool = False,
    neighbourhood: Neighbourhood | None = None,
    mask: np.ndarray | None = None,
    surface: ReferenceSurface | None = None,
    name: str = "",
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
    points, values, grid, weights, secondary, below, above, realizations, levels, limits, cap, name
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
    measured = Measured.of(values, below, above)
    points, values = np.asarray(points, float), measured.values
    joint = secondary is not None
    receiver = Receiver(realization_parts(joint, name), grid, realizations, store, on_realization)
    held = 4 + realizations * receiver.keeps
    settings = SimulationSettings(
        realizations, levels, limits, uncertain_histogram, neighbourhood or Neighbourhood(),
        seed_for(seed, values), threads, executor, held=held, surface=surface,
    )  # fmt: skip
    values, ceiling = capped(values, cap, progress), np.inf if cap is None else cap
    if 1 < len(domains.maps) < realizations:
        progress.info(f"The realizations take the {len(domains.maps):,} maps of domains in turn.")
    presence = domains.presence(grid, realizations, progress) * grid.active(mask)
    parts = parts_of(domains, presence, points, values, model, progress)
    settings.require_memory(grid, max(np.count_nonzero(each.cells) for each in parts), 1 + joint)

    def simulate(part: Part, pieces: Pieces) -> GaussianSimulation | None:
        second, own_weights = (
            None if each is None else each[part.samples]
            for each in (secondary, None if weights is None else every_weight)
        )
        if part.constant:
            known = np.empty(0) if second is None else second[np.isfinite(second)]
            means = part.mean, known.mean() if len(known) else np.nan
            pieces.fill(part, means[: 1 + joint], realizations)
            return None
        own = replace(settings, seed=int(stream(settings.seed, part.number).integers(2**62)))
        with part.named(progress.part(1 / len(parts))) as step:
            places, known = points[part.samples], measured.take(part.samples)
            scenarios = scenarios_of(places, known, grid, name, own, step.part(0)).clip(
                None, ceiling
            )
            simulator = Simulator(
                places, scenarios, second, own_weights, grid, part.cells, part.model, own,
                step.part(0.15), domains.frequency(part, grid, realizations),
            )  # fmt: skip
        tally = simulator.tally()
        with closing(simulator.realizations(step.part(0.85))) as drawn:
            maps = ([m for m in (e.values, e.secondary) if m is not None] for e in drawn)
            for number, inside in enumerate(pieces.kept(part, maps)):
                tally.add(inside[0], number)
        made = GaussianSimulation.of(simulator, tally, [], name, step)
        return replace(made, pictures=OwnPictures(made.pictures))

    every_weight = checked_weights(weights, points, values)
    with Pieces.spooled(domains, grid, 1 + joint) as pieces:
        results = [simulate(part, pieces) for part in parts]
        for number in range(realizations):
            progress.check()
            receiver(GaussianRealization(*pieces.realization(parts, number)))
    return SimulatedDomains(receiver.kept, parts, results, grid, joint, name)
