"""Simple and ordinary kriging of one variable."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..covariance.text import ModelLike, parse_model
from ..declustering import cell_weights
from ..grid import Grid
from ..io import tags
from ..progress import Progress
from ..results import Maps, Outputs, Result
from ..runtime.parallel import uninterrupted
from ..space.checking import checked_numbers
from ..space.search import Neighbourhood
from ..space.sites import Sites
from ..space.targets import Targets
from ..variogram.fitting import VariogramFit
from .columns import ColumnKriging
from .modelling import settle_models


@dataclass(frozen=True)
class CrossValidation:
    """Samples beside their estimates from all the others."""

    measured: np.ndarray
    estimate: np.ndarray
    variance: np.ndarray


@dataclass(frozen=True)
class Kriged(Result):
    """Maps have the grid's shape, or one value per target point; NaN is no-data."""

    estimate: np.ndarray
    variance: np.ndarray
    fit: VariogramFit
    validation: CrossValidation | None
    targets: Grid | np.ndarray | None = None
    crs: str = ""

    @property
    def interval(self) -> tuple[np.ndarray, np.ndarray]:
        """The estimate ∓ 2σ, which holds about 95 % of true values if errors are Gaussian."""
        margin = 2 * np.sqrt(self.variance)
        return self.estimate - margin, self.estimate + margin

    def _outputs(self) -> Outputs:
        maps = partial(Maps, targets=self.targets, crs=self.crs)
        return {
            "estimate": lambda: maps({"estimate": self.estimate}),
            "variance": lambda: maps({"kriging variance": self.variance}, content=tags.UNCERTAINTY),
            "interval": lambda: maps(dict(zip(("lower", "upper"), self.interval))),
        }


def krige(
    points: np.ndarray,
    values: np.ndarray,
    targets: Grid | np.ndarray,
    model: ModelLike | None = None,
    *,
    simple: bool = False,
    mean: float | None = None,
    neighbourhood: Neighbourhood | None = None,
    mask: np.ndarray | None = None,
    crs: str = "",
    validate: bool = False,
    threads: int = 0,
    progress: Progress | None = None,
) -> Kriged:
    """The linear estimate z* = Σ λᵢ zᵢ of least error variance, at points or cell centres.

    Ordinary kriging makes the weights sum to 1. Simple kriging gives the rest of the weight to
    ``mean``, by default the declustered mean. Both return a sample's own value at its place.

    Parameters
    ----------
    points, values
        Rows of x, y and optionally z, and a number for each. Duplicates are averaged.
    targets
        A grid, or rows of coordinates.
    model
        A variogram model or its text. By default one is fitted.
    crs
        Of target points; a grid has its own. If it is geographic, ranges are in metres.
    validate
        Whether to estimate each sample from the others as well.
    """
    progress = progress or Progress()
    given = [parse_model(model)] if model else None
    where = Targets(targets, mask, crs)
    where.require_memory(6)
    points, values = checked_numbers(points, values, progress)
    sites = Sites.of(where.match(points, progress), where.crs, progress)
    column = sites.averaged(values)
    (fit,) = settle_models(sites.points, column, [[0]], given, threads, progress.part(0.15))

    if simple and mean is None:
        weights = uninterrupted(lambda: cell_weights(sites.points), progress.part(0))
        mean = float(np.average(column[:, 0], weights=weights))
        progress.info(f"Simple kriging uses the declustered mean, {mean:.6g}.")
    means = np.array([mean]) if simple else None
    engine = ColumnKriging(
        sites.points, column, [fit.model], neighbourhood or Neighbourhood(), means, progress
    )
    estimate, variance = where.evaluate(
        engine.estimate, sites.frame, engine.block, threads, progress.part(0.8)
    )
    validation = None
    if validate:
        checked, estimates, variances = engine.validate(
            sites.of_sample, threads, progress.part(0.05)
        )
        validation = CrossValidation(values[checked], estimates[:, 0], variances[:, 0])
    return Kriged(estimate[0], variance[0], fit, validation, targets, where.crs)
