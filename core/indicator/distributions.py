"""Local distributions of a grade by indicator kriging."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..covariance.model import VariogramModel
from ..covariance.text import ModelLike, parse_models
from ..declustering import cell_weights
from ..errors import VariolithError, listing
from ..grid import Grid
from ..intake import Column, Points, TargetsLike, public
from ..io import tags
from ..kriging.columns import ColumnKriging
from ..kriging.modelling import models_text, settle_models
from ..progress import Progress
from ..results import Outputs, Result, maps_at
from ..results.provenance import MODEL
from ..runtime.parallel import uninterrupted
from ..space.checking import checked_numbers
from ..space.reference_surface import ReferenceSurface
from ..space.search import Neighbourhood
from ..space.sites import Sites
from ..space.targets import Targets
from ..stats.distribution import Distribution, coverage
from ..stats.draws import DEFAULT_QUANTILES, check_quantiles, quantile_names
from ..stats.honesty import INDICATOR_REMEDY, Honesty
from ..variogram.fitting import FEWEST_SAMPLES, VariogramFit
from .ccdf import Filling, correct_order

_MOST_CUTOFFS = 100  # Percentiles. Each cutoff is a band and a column of every solve.


@dataclass(frozen=True)
class OrderCorrection:
    """How far the kriged values had to move to become distributions."""

    share: float
    """Of the cells, those that were changed."""
    mean: float
    """The mean over those cells of their largest change in probability."""
    largest: float


@dataclass(frozen=True)
class LocalDistributions(Result):
    """Maps have the grid's shape, or one value per target point; NaN is no-data."""

    cutoffs: np.ndarray
    ccdf: np.ndarray
    """For each cutoff, the probability of a value at or below it."""
    mean: np.ndarray
    variance: np.ndarray
    quantiles: np.ndarray
    limit: float
    exceedance: np.ndarray
    """The probability of a value above ``limit``."""
    correction: OrderCorrection
    fits: list[VariogramFit]
    """For each cutoff. Those that share a model share one object."""
    measured: np.ndarray
    left_out_mean: np.ndarray
    """The E-type of each ``measured`` value, from the other locations."""
    coverage: np.ndarray
    """The share of those values in their central intervals, at each ``NOMINAL`` probability."""
    levels: Sequence[float] = DEFAULT_QUANTILES
    """Of ``quantiles``."""
    targets: Grid | np.ndarray | None = None
    crs: str = ""
    grouped: bool = False
    """Whether whole lines, holes or clusters were left out."""
    name: str = ""
    """Of the variable, for the bands' names."""

    @property
    def honesty(self) -> Honesty | None:
        count = len(self.measured)
        return Honesty.of_intervals(self.coverage, count) if count else None

    def _outputs(self) -> Outputs:
        maps = partial(maps_at, self.targets, self.crs)
        name = self.name * isinstance(self.targets, Grid)
        value = name or "value"
        ccdf = {f"P({value} ≤ {cutoff:.12g})": p for cutoff, p in zip(self.cutoffs, self.ccdf)}
        risk = {f"P({value} > {self.limit:g})": self.exceedance}
        return {
            "mean": lambda: maps({name or "mean": self.mean}),
            "variance": lambda: maps({"variance": self.variance}, content=tags.UNCERTAINTY),
            "quantiles": lambda: maps(dict(zip(quantile_names(self.levels), self.quantiles))),
            "exceedance": lambda: maps(risk, content=tags.PROBABILITY),
            "ccdf": lambda: maps(ccdf, content=tags.PROBABILITY),
        }

    def findings(self) -> dict[str, str]:
        return {MODEL: models_text([fit.model for fit in self.fits])}


@public("localdistributions")
def local_distributions(
    points: Points,
    values: Column,
    targets: TargetsLike,
    cutoffs: Sequence[float] | int = 9,
    model: ModelLike | Sequence[ModelLike] | None = None,
    *,
    median_model: bool = True,
    quantiles: Sequence[float] = DEFAULT_QUANTILES,
    limit: float | None = None,
    neighbourhood: Neighbourhood | None = None,
    mask: np.ndarray | None = None,
    crs: str = "",
    surface: ReferenceSurface | None = None,
    name: str = "",
    threads: int = 0,
    progress: Progress | None = None,
) -> LocalDistributions:
    """Krige the indicators of z ≤ cutoff, correct their order, and fill in between the cutoffs.

    Parameters
    ----------
    points, values, targets, mask, crs, surface
        As for ``krige``.
    cutoffs
        The values themselves, or how many evenly spaced declustered quantiles to take.
    model
        One indicator model for all cutoffs, or one for each in rising order. By default the
        median's is fitted and serves for all; without ``median_model``, each cutoff's own.
    median_model
        Whether the median's fitted model serves for every cutoff.
    quantiles
        The probabilities of the quantiles to map.
    limit
        Whose probability of being exceeded is wanted; by default, the declustered mean.
    neighbourhood
        Which samples inform a cell.
    name
        Of the variable, for the bands' names; by default, its column's.
    threads
        How many to use; 0 means one for each core.
    progress
        Takes the progress and the log, and can cancel.

    Returns
    -------
    LocalDistributions
        Each cell's distribution, with its mean, variance, quantiles and risk.

    Examples
    --------
    >>> risk = local_distributions(soil, "zinc", grid, limit=100)
    >>> risk.output("exceedance").names
    ['P(zinc > 100)']
    """
    progress = progress or Progress()
    check_quantiles(quantiles)
    points, values = checked_numbers(points, values, progress)
    where = Targets(targets, mask, crs)
    sites = Sites.of(where.match(points, progress), where.crs, progress, surface=surface)
    site_weights = uninterrupted(lambda: cell_weights(sites.points), progress.part(0.02))
    samples = Distribution(values, (site_weights / np.bincount(sites.of_sample))[sites.of_sample])
    chosen = _cutoffs(cutoffs, samples, progress)
    where.require_memory(6 + len(chosen) + len(quantiles))
    risk = float(samples.values @ samples.mass) if limit is None else limit

    median = min(samples.quantile(np.array(0.5)), samples.values[-2])
    indicators = sites.averaged(values[:, np.newaxis] <= np.append(chosen, median))
    given = parse_models(model, len(chosen), "cutoff") if model else None
    fits = _fits(sites, indicators, given, median_model, threads, progress.part(0.18))
    engine = ColumnKriging(
        sites.points,
        indicators[:, :-1],
        [fit.model for fit in fits],
        sites.layout.settled(neighbourhood),
        None,
        progress,
    )
    filling = Filling(chosen, samples)

    def estimate(at: np.ndarray, _: np.ndarray) -> list[np.ndarray]:
        raw = engine.estimate(at)[0]
        ccdf = correct_order(raw)
        return [
            ccdf,
            *filling.moments(ccdf),
            filling.quantiles(ccdf, np.array(quantiles, float)),
            1 - filling.cumulative(ccdf, risk),
            np.abs(ccdf - raw).max(axis=1),
        ]

    ccdf, mean, variance, quantile_maps, exceedance, change = where.evaluate(
        estimate, sites.frame, engine.block, threads, progress.part(0.75)
    )
    changed = change[change > 1e-9]
    correction = OrderCorrection(
        share=len(changed) / np.isfinite(change).sum(),
        mean=float(changed.sum() / max(len(changed), 1)),
        largest=float(changed.max(initial=0)),
    )
    progress.info(
        f"Order relations were corrected in {correction.share:.1%} of the cells, by "
        f"{correction.mean:.3f} on average and {correction.largest:.3f} at most."
    )

    rows, raw, _ = engine.validate(sites, threads, progress.part(0.05))
    measured, left_out = values[rows], correct_order(raw)
    bounds = (filling.cumulative(left_out, measured, strict) for strict in (True, False))
    result = LocalDistributions(
        name=name,
        targets=targets,
        crs=where.crs,
        grouped=sites.layout.folds is not None,
        levels=tuple(quantiles),
        cutoffs=chosen,
        ccdf=ccdf,
        mean=mean,
        variance=variance,
        quantiles=quantile_maps,
        limit=risk,
        exceedance=exceedance,
        correction=correction,
        fits=fits,
        measured=measured,
        left_out_mean=filling.moments(left_out)[0],
        coverage=coverage(*bounds) if len(rows) else np.empty(0),
    )
    if (found := result.honesty) and found.fault:
        progress.warn(found.warning(INDICATOR_REMEDY))
    return result


def _cutoffs(
    wanted: Sequence[float] | int, samples: Distribution, progress: Progress
) -> np.ndarray:
    lowest, highest = samples.values[[0, -1]]
    if not 1 <= (wanted if isinstance(wanted, int) else len(wanted)) <= _MOST_CUTOFFS:
        raise VariolithError(f"There must be between 1 and {_MOST_CUTOFFS} cutoffs (CUTOFFS).")
    if isinstance(wanted, int):
        found = samples.quantile(np.arange(1, wanted + 1) / (wanted + 1))
        cutoffs = np.unique(np.minimum(found, samples.values[-2]))
        progress.info(f"Cutoffs: {listing((f'{each:g}' for each in cutoffs), _MOST_CUTOFFS)}.")
        return cutoffs
    cutoffs = np.unique(np.array(wanted, float))
    idle = [f"{each:g}" for each in cutoffs if not lowest <= each < highest]
    if len(idle) == len(cutoffs) or not np.isfinite(cutoffs).all():
        raise VariolithError(
            f"The cutoffs (CUTOFFS) must be numbers that divide the samples, which run from "
            f"{lowest:g} to {highest:g}."
        )
    if idle:
        progress.warn(f"All samples lie on one side of the cutoffs {listing(idle)}.")
    return cutoffs


def _fits(
    sites: Sites,
    indicators: np.ndarray,
    given: list[VariogramModel] | None,
    median_model: bool,
    threads: int,
    progress: Progress,
) -> list[VariogramFit]:
    """The last column of ``indicators`` is the median's."""
    count = indicators.shape[1] - 1
    if given and len(set(given)) == 1:
        return settle_models(sites.layout, indicators, [[count]], given, threads, progress) * count
    below = indicators.sum(axis=0)
    shared = (np.minimum(below, len(sites) - below) < FEWEST_SAMPLES) | median_model
    groups = [[count if shared[k] and not given else k] for k in range(count)]
    return settle_models(sites.layout, indicators, groups, given, threads, progress, smooth=False)
