"""Kriging of one variable: simple, ordinary, universal, or with an external drift."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..covariance.model import VariogramModel
from ..covariance.text import ModelLike, parse_joint_models, parse_model
from ..covariates.covariate import Covariates, covariates_at
from ..covariates.screening import Candidates
from ..covariates.terms import trend_terms
from ..declustering import declustered_mean
from ..declustering.bias import BiasCheck, BiasTally
from ..declustering.polygons import NearestModel
from ..errors import VariolithError, listing
from ..intake import Column, Points, TargetsLike, public
from ..progress import Progress
from ..runtime.parallel import uninterrupted
from ..space.reference_surface import ReferenceSurface
from ..space.search import Neighbourhood
from ..space.sites import Sites
from ..space.targets import Targets
from ..stats.draws import DEFAULT_QUANTILES, check_quantiles
from ..variogram.fitting import warn_if_few
from .bounds import capped, checked_bounds, warn_of_extremes
from .checking import Checker
from .cokriging import CokrigedVariable
from .directions import krige_directions, wrapping_period
from .mapping import DriftMapping
from .modelling import announce
from .result import Kriged
from .samples import ValueSamples
from .scale import wanted_power
from .validation import CrossValidation
from .variable import KrigingSettings

__all__ = ["CrossValidation", "Kriged", "krige"]

_BIAS_REMEDY = (
    "Before you total it, separate rich ground from poor with domains, lower extreme samples with "
    "CAP, or try another TRANSFORM or fewer MAX_NEIGHBORS."
)
KRIGED_RISK_REMEDY = "Take the risk from 'Local distributions and risk', which assumes no shape."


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
    blend: bool = False,
    secondary: Column | None = None,
    below: Column | None = None,
    above: Column | None = None,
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
        the name of a column. Duplicates are averaged. Text such as ``<0.5`` is censored.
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
        ``Covariate``. A target in a covariate's gap is kriged without the covariates. Unless a
        ``model`` is given, those that do not help are left out.
    blend
        Whether to pool that with the kriging without covariates, and with a forest on them.
    secondary
        A second variable to cokrige with. Either may be NaN where the other is measured. ``model``
        may then be three: the values' own, the cross variogram, and the secondary's.
    below, above
        For each sample that is censored, the limit that it lies under or over; NaN for the others.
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
        Of the variable; by default, its column's. It names the bands, and tells a percentage or a
        direction.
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
    models = (
        []
        if not model
        else [parse_model(model)]
        if secondary is None
        else parse_joint_models(model)
    )
    given = models[0] if models else None
    check_quantiles(quantiles)
    where = Targets(targets, mask, crs)
    where.require_memory(8)
    samples = ValueSamples.of(
        points, values, below, above, where, surface, progress, ids, secondary is not None
    )
    sites, plain = samples.sites, samples.measured.mean
    settings = KrigingSettings(given, None, False, simple, mean, neighbourhood, threads)
    about = {"targets": targets, "crs": where.crs, "levels": tuple(quantiles), "name": name}
    asked = {
        "TREND": trend or None, "COVARIATES": covariates or None, "SECONDARY_FIELD": secondary,
        "MEAN": mean, "MINIMUM": minimum, "MAXIMUM": maximum, "CAP": cap, "RISK_THRESHOLD": limit,
    }  # fmt: skip
    asked = {key: each for key, each in asked.items() if each is not None}
    if period := wrapping_period(name, sites.layout, sites.averaged(plain)[:, 0], progress):
        told = (
            f"'{name}' is a direction that wraps at {period:g}°, so its sine and cosine are kriged"
        )
        if asked:
            raise VariolithError(f"{told}. That cannot go with {listing(asked)}.")
        progress.info(f"{told}, with no transform.")
        found, fit, checked = krige_directions(sites, plain, period, where, settings, progress)
        return Kriged(
            found.mean, found.variance, fit, checked if validate else None,
            predictive=found.known, model_text=str(fit.model), **about,
        )  # fmt: skip
    if secondary is not None and (trend or covariates):
        raise VariolithError("SECONDARY_FIELD cannot go with TREND or COVARIATES. Clear one side.")

    bounds = checked_bounds(minimum, maximum, plain, name, progress)
    measured = samples.drawn(threads, progress.part(0.05))
    measured = replace(measured, values=capped(measured.values, cap, progress))
    candidates = Candidates(
        covariates_at(sites, covariates, samples.given, samples.kept, where), len(sites), progress
    )
    power, free = wanted_power(transform, given, measured.values.min(axis=1), progress)
    if mean is not None and not simple:
        progress.warn(
            "Ordinary kriging finds the mean locally, so MEAN is unused. Set METHOD to use it."
        )
    if simple and mean is not None and (trend or candidates or (power and mean <= 0)):
        raise VariolithError(
            "MEAN cannot go with a drift, and under a transform it must be positive. Clear it."
        )
    if not given:
        warn_if_few(len(sites), progress)
    settings = replace(settings, power=power, free=free)
    mapping = DriftMapping(
        sites, sites.averaged(measured.values), trend_terms(sites.points, trend), candidates,
        settings, blend, progress.part(0.2),
    )  # fmt: skip
    mapping.announce(progress)
    main, covered = mapping.main, mapping.terms.covered[sites.of_sample]
    if not given:
        announce([main.fit], main.sites.layout, progress, drifting=bool(mapping.terms.each))
    main.outliers.announce(
        samples.points[covered], measured.mean[covered], main.sites.of_sample, progress,
        None if samples.ids is None else samples.ids[covered],
    )  # fmt: skip
    checker, text = Checker(mapping, measured, bounds, limit), str(main.fit.model)
    if secondary is not None:
        joint = CokrigedVariable(
            main, *samples.others(secondary), models[1:], transform, settings, progress.part(0.05)
        )
        mapping.joint, text = joint, "; ".join(map(str, joint.models))
        progress.info(
            f"The model of coregionalization has a correlation of {joint.correlation:.3f}."
        )

    found = mapping.evaluate(where, progress.part(0.65))
    gaussian = found.is_gaussian and not np.isfinite(bounds).any()
    found, led = found.bounded(*bounds), bool(mapping.terms.each or mapping.forest)
    warn_of_extremes(found.mean, measured.values, led, bounds[0] == -np.inf, progress)
    if limit is not None:
        measured.warn_of_limit(limit, progress)
    column, validation, bias = sites.averaged(measured.mean)[:, 0], None, None
    if validate:
        validation = replace(
            checker.validate(where, compare, progress.part(0.05)), given=bool(given)
        )
        validation.announce(validation.remedy, KRIGED_RISK_REMEDY, progress)
    # A drift, a secondary or a known mean is meant to take the map away from the nearest samples.
    if validate and where.grid and not (led or mapping.joint or (simple and mean is not None)):
        bias = uninterrupted(
            lambda: _bias(sites, column, main.fit.model, where, found.mean), progress.part(0)
        )
    if bias:
        bias.announce(_BIAS_REMEDY, progress)
    limit = declustered_mean(sites.points, column) if limit is None else limit
    return Kriged(
        found.mean, found.variance, main.fit, validation, limit=limit, bias=bias, model_text=text,
        predictive=None if gaussian else found.known, covariates=mapping.used, **about,
    )  # fmt: skip


def _bias(
    sites: Sites, values: np.ndarray, model: VariogramModel, where: Targets, estimate: np.ndarray
) -> BiasCheck | None:
    tally = BiasTally(NearestModel(sites.layout, model, where, sites.frame), simulated=False)
    tally.add(estimate, values)
    return tally.check()
