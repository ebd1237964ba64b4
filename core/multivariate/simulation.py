"""Simulating any number of variables, with their histograms and their relations."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from operator import itemgetter
from typing import Any, Callable

import numpy as np

from ..covariance.model import VariogramModel
from ..covariance.text import ModelLike, parse_models
from ..declustering.bias import noted
from ..domains.partition import Domains, parts_of
from ..domains.pieces import Pieces
from ..errors import VariolithError
from ..gaussian.conditioning import checked_weights
from ..gaussian.simulator import SimulationSettings
from ..gaussian.tally import Tallied
from ..grid import Grid
from ..intake import Column, Points, TableLike, public
from ..io import tags
from ..progress import Progress
from ..results import Outputs, Result, StoreLike
from ..results.drawn import DrawnOutput, Receiver, outputs_of
from ..runtime.executors import Executor
from ..runtime.randomness import DEFAULT_SEED, seed_for, stream
from ..space.reference_surface import ReferenceSurface
from ..space.search import Neighbourhood
from ..variogram.fitting import VariogramFit
from .fields import checked_fields, completed
from .simulator import FactorSimulator

_CELLS_SEEN = 20_000  # Over all realizations, for correlations that are right to 0.01.


@dataclass(frozen=True)
class JointDraws:
    """What one domain's realizations were like. Constant fields are in none of these."""

    domain: str
    fields: dict[str, Tallied]
    fits: list[VariogramFit]
    """Of the factors."""
    cells: np.ndarray
    """``[field, cell]``: some cells of each realization."""


@dataclass(frozen=True)
class MultivariateSimulation(Result):
    """The outcome of ``simulate_multivariate``. It has an output for each field."""

    realizations: list[dict[str, np.ndarray]]
    """Empty when they were handed to a ``store`` instead."""
    names: list[str]
    domains: list[JointDraws]
    grid: Grid

    def _outputs(self) -> Outputs:
        return outputs_of(_parts(self.names), self.realizations, self.grid)

    def findings(self) -> dict[str, Any]:
        """All fields' rasters share a provenance, so it has only the faults."""
        return noted(
            {
                f"{each.domain}: {name}" if each.domain else name: own.bias
                for each in self.domains
                for name, own in each.fields.items()
                if own.bias and own.bias.fault
            }
        )


def _parts(names: Sequence[str]) -> dict[str, DrawnOutput]:
    return {name: DrawnOutput(itemgetter(name), tags.VALUES, field=name) for name in names}


@public("multivariatesimulate")
def simulate_multivariate(
    points: Points,
    fields: TableLike,
    grid: Grid,
    model: ModelLike | Sequence[ModelLike] | None = None,
    *,
    domains: Domains | None = None,
    weights: Column | None = None,
    caps: Mapping[str, float] | None = None,
    realizations: int = 1,
    levels: int = 4,
    uncertain_histogram: bool = True,
    neighbourhood: Neighbourhood | None = None,
    mask: np.ndarray | None = None,
    surface: ReferenceSurface | None = None,
    store: StoreLike = None,
    seed: int = DEFAULT_SEED,
    threads: int = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> MultivariateSimulation:
    """Draw maps of several variables that keep their histograms and the shape of their relations.

    Projection pursuit turns the normal scores into independent Gaussian factors. Each factor is
    simulated by itself, with its own variogram, and the cells are transformed back together.

    Parameters
    ----------
    points, fields
        Rows of x, y and optionally z, and the variables by name: numbers, or ``[sample, scenario]``
        values. Or a table, and a list of its columns. Gaps are imputed as if they were random, and
        text such as ``<0.5`` is censored.
    grid, weights, realizations, levels, uncertain_histogram, neighbourhood, mask, surface
        As for ``simulate_values``.
    model
        One variogram for all the factors, or one for each domain. By default each is fitted.
    domains
        Each sample's and each cell's domain, as for ``simulate_domains``.
    caps
        Top cuts on the samples, by field.
    store
        A GeoTIFF's path for each field, by its name. The maps go there, and not to memory.
    seed, threads, executor
        As for ``simulate_values``.
    progress
        Takes the progress and the log, and can cancel.

    Returns
    -------
    MultivariateSimulation
        An output of realizations for each field, under its name.

    Examples
    --------
    >>> both = soil.assign(lead=np.sqrt(soil["zinc"]) + soil.index % 3)
    >>> made = simulate_multivariate(both, ["zinc", "lead"], grid, realizations=2)
    >>> made.outputs, len(made.output("lead"))
    (['zinc', 'lead'], 2)
    """
    progress, points = progress or Progress(), np.asarray(points, float)
    checked = checked_fields(fields, len(points), caps or {}, progress)
    names, first = list(checked), next(iter(checked.values())).values
    if store and (unknown := set(store.paths) - set(names)):
        raise VariolithError(f"`store` needs a path for each field by name, but has {unknown}.")
    receiver = Receiver(_parts(names), grid, realizations, store, None)
    settings = SimulationSettings(
        realizations, levels, (None, None), uncertain_histogram, neighbourhood or Neighbourhood(),
        seed_for(seed, first), threads, executor, 4 + realizations * receiver.keeps, surface,
    )  # fmt: skip
    measured = np.any([np.isfinite(each.mean) for each in checked.values()], axis=0)
    if not (kept := measured & np.isfinite(points).all(axis=1)).any():
        raise VariolithError("No sample has both a location and a value.")
    given = None if weights is None else checked_weights(weights, points, first)[kept]
    if domains and len(domains.samples) != len(points):
        raise VariolithError("Each sample needs a place, a value and a domain.")
    domains = domains and replace(domains, samples=domains.samples[kept])
    points, checked = points[kept], {name: each.take(kept) for name, each in checked.items()}
    labels = domains.samples if domains else None
    columns = completed(points, checked, labels, grid.crs, realizations, seed, progress.part(0.05))
    drawing = _Drawing(points, columns, given, grid)

    def deliver(maps: Sequence[np.ndarray] | np.ndarray) -> None:
        receiver(dict(zip(names, maps)))

    if not domains:
        everything = np.ones(len(points), bool)
        own = parse_models(model, 1, "domain")[0] if model else None
        drawing.run(
            "", everything, mask, None, own, settings, _passing(deliver), progress.part(0.95)
        )
        return MultivariateSimulation(receiver.kept, names, drawing.found, grid)

    presence = domains.presence(grid, realizations, progress) * grid.active(mask)
    parts = parts_of(domains, presence, points, np.arange(len(points)), model, progress, False)
    with Pieces.spooled(domains, grid, len(names)) as pieces:
        for part in parts:
            seeded = replace(settings, seed=int(stream(settings.seed, part.number).integers(2**62)))
            frequency = domains.frequency(part, grid, realizations)
            with part.named(progress.part(0.95 / len(parts))) as step:
                keep = partial(pieces.kept, part)
                drawing.run(
                    part.name, part.samples, part.cells, frequency, part.model, seeded, keep, step
                )
        for number in range(realizations):
            progress.check()
            deliver(pieces.realization(parts, number))
    return MultivariateSimulation(receiver.kept, names, drawing.found, grid)


Keep = Callable[[Iterator[list[np.ndarray]]], Iterator[list[np.ndarray]]]
"""Takes each realization's maps, and passes on the cells of them that count."""


def _passing(deliver: Callable[[list[np.ndarray]], None]) -> Keep:
    def keep(drawn: Iterator[list[np.ndarray]]) -> Iterator[list[np.ndarray]]:
        for maps in drawn:
            deliver(maps)
            yield maps

    return keep


class _Drawing:
    def __init__(
        self,
        points: np.ndarray,
        columns: dict[str, np.ndarray],
        weights: np.ndarray | None,
        grid: Grid,
    ) -> None:
        self._points, self._columns, self._weights, self._grid = points, columns, weights, grid
        self.found: list[JointDraws] = []

    def run(
        self,
        domain: str,
        samples: np.ndarray,
        mask: np.ndarray | None,
        frequency: np.ndarray | None,
        model: VariogramModel | None,
        settings: SimulationSettings,
        keep: Keep,
        progress: Progress,
    ) -> None:
        grid, points, count = self._grid, self._points[samples], settings.realizations
        varied, constant = {}, {}
        for name, every in self._columns.items():
            if np.ptp(own := every[samples], axis=0).all() and np.ptp(points, axis=0).any():
                varied[name] = own
                continue
            constant[name] = np.where(grid.active(mask), own.mean(), np.nan)
            progress.warn(
                f"'{name}' is constant, or known at one place only. It is {own.mean():.4g} in "
                "every cell, and shows no uncertainty."
            )
        if not varied:
            for _ in keep(iter([list(constant.values())] * count)):
                progress.advance(1 / count)
            return
        weights = None if self._weights is None else self._weights[samples]
        simulator = FactorSimulator(
            points, varied, weights, grid, mask, model, settings, progress.part(0.2), frequency
        )
        tallies, seen = dict(zip(varied, simulator.tallies())), []
        cells = stream(0).permutation(next(iter(tallies.values())).cells)[
            : _CELLS_SEEN // count + 1
        ]
        with closing(simulator.realizations(progress.part(0.8))) as drawn:
            named = ({**constant, **dict(zip(varied, maps))} for maps in drawn)
            for number, maps in enumerate(keep([each[n] for n in self._columns] for each in named)):
                inside = dict(zip(self._columns, maps))
                seen.append([inside[name].ravel()[cells] for name in varied])
                for name, tally in tallies.items():
                    tally.add(inside[name], number)
        closed = {name: each.closed(progress.about(name)) for name, each in tallies.items()}
        every = np.concatenate(seen, axis=1)
        self.found.append(
            JointDraws(domain, closed, simulator.fits, every[:, np.isfinite(every[0])])
        )
