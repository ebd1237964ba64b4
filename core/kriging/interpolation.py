"""Kriging of one variable: simple, ordinary, universal, or with an external drift."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..covariance.model import VariogramModel
from ..covariance.text import ModelLike, parse_model
from ..declustering import declustered_mean
from ..declustering.bias import BiasCheck, BiasTally
from ..declustering.polygons import NearestModel
from ..errors import VariolithError
from ..intake import Column, Points, TargetsLike, public
from ..progress import Progress
from ..runtime.parallel import uninterrupted
from ..space.checking import checked_numbers, usable
from ..space.reference_surface import ReferenceSurface
from ..space.search import Neighbourhood
from ..space.sites import Sites
from ..space.targets import Targets
from ..stats.draws import DEFAULT_QUANTILES, check_quantiles
from ..variogram.fitting import warn_if_few
from .bounds import capped, checked_bounds, warn_of_extremes
from .drift import Covariates, Drift, checked_covariates
from .mapping import DriftMapping
from .modelling import announce
from .predictive import Predictive
from .result import CrossValidation, Kriged
from .scale import wanted_power
from .variable import KrigingSettings

__all__ = ["CrossValidation", "Kriged", "krige"]

_BIAS_REMEDY = (
    "Before you total it, separate rich ground from poor with domains, lower extreme samples with "
    "CAP, or try another TRANSFORM or fewer MAX_NEIGHBORS."
)


@public("kriging")
def krige(
    points: Points,
    values: Column,
    targets: TargetsLike,
    model: ModelLike | None = None,
    *,
    simple: bool = False,
    mean: float | None = None,
    transform: str = "none",
    trend: int = 0,
    covariates: Covariates | None = None,
    minimum: float | None = None,
    maximum: float | None = None,
    cap: float | None = None,
    quantiles: Sequence[float] = DEFAULT_QUANTILES,
    limit: float | None = None,
    neighbourhood: Neighbourhood | None = None,
    mask: np.ndarray | None = None,
    crs: str = "",
    validate: bool = False,
    compare: bool = True,
    ids: Column | None = None,
    surface: ReferenceSurface | None = None,
    name: str = "",
    threads: int = 0,
    progress: Progress | None = None,
) -> Kriged:
    """The linear estimate z* = Σ λᵢ zᵢ of least error variance, at points or cell centres.

    Ordinary kriging makes the weights sum to 1. Simple kriging gives the rest of the weight to
    ``mean``, by default the declustered mean. Both return a sample's own value at its place.

    Parameters
    ----------
    points, values
        Rows of x, y and optionally z, and a number for each; or a DataFrame or GeoDataFrame, and
        the name of a column. Duplicates are averaged.
    targets
        A grid, or rows of coordinates.
    model
        A variogram model or its text, which may name a transform. By default one is fitted.
    simple, mean
        Whether to use simple kriging, and its mean.
    transform
        ``"none"``, ``"logarithm"``, or ``"automatic"`` for the likeliest power. The estimate is
        the mean of the back-transformed distribution.
    trend, covariates
        The drift: 1 or 2 for that degree in the coordinates, and by name, a map on the grid or a
        ``Covariate``. A target in a covariate's gap is kriged without the covariates.
    minimum, maximum, cap
        Bounds on the maps, and a top cut on the samples.
    quantiles, limit
        The probabilities of its ``quantiles``, and the value whose ``exceedance`` it gives;
        by default, the declustered mean.
    neighbourhood
        Which samples inform a cell.
    mask
        True for the cells to compute.
    crs
        Of target points; a grid has its own. If it is geographic, ranges are in metres.
    validate, compare
        Whether to estimate each sample from the others as well, which warns of intervals that are
        too wide or narrow, and to check a grid's mean; and whether then
        to try without each part of the drift.
    ids
        A number for each sample, by which warnings name it. If most share theirs with others, as
        the points of a contour do, validation leaves those out together.
    surface
        In 3D, the ground or a horizon that the layers follow.
    name
        Of the variable, for the bands' names; by default, its column's.
    threads
        How many to use; 0 means one for each core.
    progress
        Takes the progress and the log, and can cancel.

    Returns
    -------
    Kriged
        The estimate and its variance, and from them an interval, quantiles and the risk.

    Examples
    --------
    >>> two = [(0, 0), (10, 0)]
    >>> krige(two, [1, 3], [(5, 0)], "1 sph(20)").estimate
    array([2.])
    >>> krige(soil, "zinc", grid, transform="automatic").write("zinc.tif").name
    'zinc.tif'
    """
    progress = progress or Progress()
    given = parse_model(model) if model else None
    check_quantiles(quantiles)
    where = Targets(targets, mask, crs)
    where.require_memory(8 + len(covariates or ()))
    every, known = np.asarray(points, float), usable(points, values)
    points, values = checked_numbers(points, values, progress)
    ids = None if ids is None else np.asarray(ids)[known]
    bounds = checked_bounds(minimum, maximum, values, progress)
    values = capped(values, cap, progress)
    sites = Sites.of(where.match(points, progress), where.crs, progress, ids, surface)
    column = sites.averaged(values)[:, 0]
    drift = Drift(sites, trend, checked_covariates(covariates, every, known, where), progress)
    if given and (lacking := set(given.clauses.roots) - set(drift.terms(slice(0), ()).roots)):
        raise VariolithError(
            f"MODEL takes the square root of covariate {min(lacking)}, but there is no such "
            "continuous covariate without negative values. Give the COVARIATES of its run."
        )
    power, free = wanted_power(transform, given, values, progress)
    if simple and mean is not None and (drift.sources or (power and mean <= 0)):
        raise VariolithError(
            "MEAN cannot go with a drift, and under a transform it must be positive. Clear it."
        )
    if not given:
        warn_if_few(int(drift.covered.sum()), progress)

    settings = KrigingSettings(given, power, free, simple, mean, neighbourhood, threads)
    mapping = DriftMapping(sites, column, drift, settings, progress.part(0.15))
    main, covered = mapping.main, drift.covered[sites.of_sample]
    if not given:
        announce([main.fit], mapping.sites.layout, progress, drifting=bool(drift.sources))
    names = None if ids is None else ids[covered]
    main.outliers.announce(
        points[covered], values[covered], mapping.sites.of_sample, progress, names
    )
    estimate, variance, *scaled = mapping.evaluate(where, progress.part(0.8))

    predictive = None
    if scaled or np.isfinite(bounds).any():
        centre, deviation = scaled or (estimate, np.sqrt(variance))
        predictive, estimate = (
            Predictive(centre, deviation, main.power, *bounds),
            estimate.clip(*bounds),
        )
    warn_of_extremes(estimate, values, bool(drift.sources), minimum is None, progress)
    checked = bias = None
    if validate:
        checked = mapping.validate(values[covered], bounds, compare, progress.part(0.05))
    # A drift or a known mean is meant to take the map away from the nearest samples.
    if validate and where.grid and not drift.sources and not (simple and mean is not None):
        bias = uninterrupted(
            lambda: _bias(sites, column, main.fit.model, where, estimate), progress.part(0)
        )
    if bias:
        bias.announce(_BIAS_REMEDY, progress)
    limit = declustered_mean(sites.points, column) if limit is None else limit
    return Kriged(
        estimate,
        variance,
        main.fit,
        checked,
        targets,
        where.crs,
        predictive,
        tuple(quantiles),
        limit,
        name,
        bias,
    )


def _bias(
    sites: Sites, values: np.ndarray, model: VariogramModel, where: Targets, estimate: np.ndarray
) -> BiasCheck | None:
    tally = BiasTally(NearestModel(sites.layout, model, where, sites.frame), simulated=False)
    tally.add(estimate, values)
    return tally.check()
