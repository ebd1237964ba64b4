"""Sequential Gaussian simulation, of one variable or of two together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, Callable

import numpy as np

from ..covariance.text import ModelLike, parse_model
from ..declustering.bias import BiasCheck, noted
from ..grid import Grid
from ..imputation.non_detects import Measured
from ..intake import Column, Points, public
from ..io import tags
from ..kriging.bounds import capped
from ..progress import Progress
from ..results import Outputs, Result, StoreLike
from ..results.drawn import DrawnOutput, Receiver, outputs_of
from ..results.provenance import MODEL
from ..runtime.executors import Executor
from ..runtime.randomness import DEFAULT_SEED, seed_for
from ..solver.packing import Coregionalization
from ..space.reference_surface import ReferenceSurface
from ..space.search import Neighbourhood
from ..variogram.fitting import VariogramFit
from .conditioning import Conditioning
from .layout import GaussianRealization
from .scenarios import scenarios_of
from .simulator import SimulationSettings, Simulator
from .tally import Tally


@dataclass(frozen=True)
class GaussianSimulation(Result):
    """The outcome of ``simulate_values``."""

    realizations: list[GaussianRealization]
    """Empty when they were handed to ``on_realization`` or a ``store`` instead."""
    fit: VariogramFit
    """Of the normal scores."""
    coregionalization: Coregionalization | None
    samples: Conditioning
    means: np.ndarray
    quantiles: np.ndarray
    """``[realization]``: its values at ``QUANTILES``."""
    pictures: Sequence[np.ndarray]
    grid: Grid | None = None
    bias: BiasCheck | None = None
    name: str = ""

    @classmethod
    def of(
        cls,
        made: Simulator,
        tally: Tally,
        kept: list[GaussianRealization],
        name: str,
        progress: Progress,
    ) -> GaussianSimulation:
        seen = tally.closed(progress)
        return cls(
            kept, made.fit, made.joint, seen.samples, seen.means, seen.quantiles, seen.pictures,
            made.grid, seen.bias, name,
        )  # fmt: skip

    def _outputs(self) -> Outputs:
        parts = realization_parts(bool(self.coregionalization), self.name)
        return outputs_of(parts, self.realizations, self.grid)

    def findings(self) -> dict[str, Any]:
        return {MODEL: str(self.fit.model.rounded()), **noted({"": self.bias})}


def realization_parts(joint: bool, name: str) -> dict[str, DrawnOutput]:
    second = {"secondary": DrawnOutput(attrgetter("secondary"), tags.VALUES)} if joint else {}
    return {"realizations": DrawnOutput(attrgetter("values"), tags.VALUES, field=name), **second}


@public("gaussiansimulate", "realizations")
def simulate_values(
    points: Points,
    values: Column,
    grid: Grid,
    model: ModelLike | None = None,
    *,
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
    grid
        The cells to simulate, in 2D or 3D.
    model
        The variogram of the normal scores; it is scaled to a sill of 1. By default it is fitted.
    weights
        Declustering weights, for the histogram. By default, each sample's share of the cells.
    secondary
        A second variable to simulate jointly. Either may be NaN where the other is measured.
    below, above
        For each sample that is censored, the limit that it lies under or over; NaN for the others.
        Realizations take several draws of those in turn.
    realizations
        How many to draw.
    levels
        The number of multiple grids: the path visits every 2^(levels − 1)-th cell first.
    limits
        The least and greatest possible value; by default, the samples'.
    cap
        A top cut on the samples.
    uncertain_histogram
        Whether each realization has a histogram of its own that the samples could have come from.
        Without that, totals vary too little between realizations.
    neighbourhood
        Which samples inform a cell.
    mask
        True for the cells to compute.
    surface
        In 3D, the ground or a horizon that the layers follow.
    name
        Of the variable, which totals take its unit from; by default, its column's.
    on_realization
        Receives the realizations in order as they finish; they are then not kept.
    store
        A GeoTIFF's path, or paths by output. The maps go there as they are made, and not to memory.
    seed
        The same seed gives the same result, on any number of threads. Another variable gets
        other draws.
    threads
        How many to use; 0 means one for each core.
    executor
        Where to draw them, such as a Dask client. By default, on threads.
    progress
        Takes the progress and the log, and can cancel.

    Returns
    -------
    GaussianSimulation
        The realizations, the model of the normal scores, and each realization's histogram.

    Examples
    --------
    >>> made = simulate_values(soil, "zinc", grid, realizations=20, store="zinc.tif")
    >>> summarize_values(made).quantiles.shape
    (3, 1, 25, 25)
    """
    progress, given = progress or Progress(), parse_model(model) if model else None
    measured = Measured.of(values, below, above)
    parts = realization_parts(secondary is not None, name)
    receiver = Receiver(parts, grid, realizations, store, on_realization)
    settings = SimulationSettings(
        realizations, levels, limits, uncertain_histogram, neighbourhood or Neighbourhood(),
        seed_for(seed, measured.values), threads, executor, realizations if receiver.keeps else 4,
        surface,
    )  # fmt: skip
    values = scenarios_of(points, measured, grid, name, settings, progress.part(0))
    simulator = Simulator(
        points,
        capped(values, cap, progress),
        secondary,
        weights,
        grid,
        mask,
        given,
        settings,
        progress.part(0.15),
    )
    tally = simulator.tally()
    for number, made in enumerate(simulator.realizations(progress.part(0.85))):
        receiver(made)
        tally.add(made.values, number)
    return GaussianSimulation.of(simulator, tally, receiver.kept, name, progress)
