"""Local distributions of a grade by indicator kriging."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..covariance.clauses import Clauses
from ..covariance.model import VariogramModel
from ..covariance.text import ModelLike, parse_models
from ..covariates.covariate import Covariates, covariates_at
from ..covariates.screening import Candidates
from ..declustering import cell_weights
from ..grid import Grid
from ..intake import Column, Points, TargetsLike, public
from ..io import tags
from ..kriging.directions import refuse_directions
from ..kriging.mixture import Prediction
from ..kriging.modelling import models_text, settle_models
from ..kriging.samples import ValueSamples
from ..kriging.validation import CrossValidation
from ..progress import Progress
from ..results import Outputs, Result, maps_at
from ..results.provenance import MODEL
from ..runtime.parallel import uninterrupted
from ..space.reference_surface import ReferenceSurface
from ..space.search import Neighbourhood
from ..space.sites import Sites
from ..space.splits import Splits
from ..space.targets import Targets
from ..stats.ccdf import Binned, Filling
from ..stats.distribution import Distribution
from ..stats.draws import DEFAULT_QUANTILES, check_quantiles, quantile_names
from ..stats.honesty import INDICATOR_REMEDY, Honesty
from ..variogram.fitting import FEWEST_SAMPLES, VariogramFit
from .ccdf_estimator import CcdfEstimator
from .cutoffs import Cutoffs

RISK_REMEDY = "Do not take the risk at face value. Sample more where it is neither near 0 nor 1."


@dataclass(frozen=True)
class OrderCorrection:
    """How far the kriged values had to move to become distributions."""

    share: float
    """Of the cells, those that were changed."""
    mean: float
    """The mean over those cells of their largest change in probability."""
    largest: float

    @classmethod
    def of(cls, change: np.ndarray, progress: Progress) -> OrderCorrection:
        """From each cell's largest change."""
        changed = change[change > 1e-9]
        share, mean = len(changed) / np.isfinite(change).sum(), changed.sum() / max(len(changed), 1)
        made = cls(share, float(mean), float(changed.max(initial=0)))
        progress.info(
            f"Order relations were corrected in {made.share:.1%} of the cells, by "
            f"{made.mean:.3f} on average and {made.largest:.3f} at most."
        )
        return made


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
    validation: CrossValidation | None = None
    model_text: str = ""
    """The models, as ``model`` takes them back."""
    covariates: Sequence[str] = ()
    """The names of those that were used."""

    @property
    def honesty(self) -> Honesty | None:
        return self.validation.honesty if self.validation else None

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
        return {MODEL: self.model_text}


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
    covariates: Covariates | None = None,
    blend: bool = False,
    below: Column | None = None,
    above: Column | None = None,
    neighbourhood: Neighbourhood | None = None,
    mask: np.ndarray | None = None,
    crs: str = "",
    surface: ReferenceSurface | None = None,
    name: str = "",
    threads: int = 0,
    progress: Progress | None = None,
) -> LocalDistributions:
    """Krige the indicators of z ≤ cutoff, correct their order, and fill in between the cutoffs.

    With a fitted model, those probabilities are pooled with those of kriged normal scores.

    Parameters
    ----------
    points, values, targets, covariates, blend, below, above, mask, crs, surface
        As for ``krige``.
    cutoffs
        The values themselves, or how many evenly spaced declustered quantiles to take. A few
        more then follow the upper tail. A given ``limit`` is always one.
    model
        One indicator model for all cutoffs, or one for each that was asked for. By default the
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
    where = Targets(targets, mask, crs)
    given = ValueSamples.of(points, values, below, above, where, surface, progress)
    sites = given.sites
    refuse_directions(name, sites.layout, sites.averaged(given.measured.mean)[:, 0], progress)
    measured = given.drawn(threads, progress.part(0.05))
    samples = uninterrupted(lambda: _declustered(sites, measured.values), progress.part(0.02))
    chosen = Cutoffs.of(cutoffs, limit, samples, len(sites), progress)
    where.require_memory(6 + len(chosen.every) + len(quantiles))
    risk = float(samples.values @ samples.mass) if limit is None else limit
    if limit is not None:
        measured.warn_of_limit(limit, progress)

    median = min(samples.quantile(np.array(0.5)), samples.values[-2])
    indicators = sites.averaged(measured.values[:, :1] <= np.append(chosen.asked, median))
    models = parse_models(model, len(chosen.asked), "cutoff") if model else None
    asked = _fits(sites, indicators, models, median_model, threads, progress.part(0.08))
    candidates = Candidates(
        covariates_at(sites, covariates, given.given, given.kept, where), len(sites), progress
    )
    estimator = CcdfEstimator(
        sites, measured.values, samples, chosen.every, [asked[k].model for k in chosen.like],
        min(models[0].clauses.shrinkage[0], 1) if models else None, candidates, blend,
        neighbourhood, threads, progress.part(0.15),
    )  # fmt: skip
    where.require_memory(6 + len(chosen.every) + len(quantiles) + len(estimator.used))
    filling, at = Filling(chosen.every, samples), estimator.estimator(where, progress.part(0.05))

    def estimate(places: np.ndarray, cells: np.ndarray) -> list[np.ndarray]:
        ccdf, change = at(places, cells)
        found = filling.quantiles(ccdf, np.array(quantiles, float))
        return [ccdf, *filling.moments(ccdf), found, 1 - filling.cumulative(ccdf, risk), change]

    ccdf, mean, variance, quantile_maps, exceedance, change = where.evaluate(
        estimate, sites.frame, estimator.block, threads, progress.part(0.6)
    )
    correction = OrderCorrection.of(change, progress)

    def scored(splits: Splits, held: np.ndarray) -> CrossValidation:
        known = Binned(filling, held.T)
        found = Prediction(known, *known.moments())
        return CrossValidation.of(measured, sites.of_sample, splits, found, limit)

    none = progress.part(0)
    checked = uninterrupted(lambda: scored(estimator.splits, estimator.held), none)
    if far := uninterrupted(lambda: Splits.far(sites.layout, where, sites.frame), none):
        checked = checked.beside_far(scored(far, estimator.left_out(far, progress.part(0.05))), far)
    checked.announce(INDICATOR_REMEDY, RISK_REMEDY, progress)
    clauses = Clauses(shrinkage=(estimator.share, 0.0))
    return LocalDistributions(
        chosen.every, ccdf, mean, variance, quantile_maps, risk, exceedance, correction,
        [asked[k] for k in chosen.like], checked.measured, checked.estimate,
        np.empty(0) if checked.coverage is None else checked.coverage, tuple(quantiles), targets,
        where.crs, checked.grouped, name, checked,
        models_text([replace(fit.model, clauses=clauses) for fit in asked]), estimator.used,
    )  # fmt: skip


def _declustered(sites: Sites, values: np.ndarray) -> Distribution:
    """Of ``[sample, scenario]`` values."""
    weights = (cell_weights(sites.points) / np.bincount(sites.of_sample))[sites.of_sample]
    return Distribution(values.ravel(), weights.repeat(values.shape[1]))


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
