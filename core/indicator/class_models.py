"""The variograms of the classes: what they share, and what each has shown to be its own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..classes import Legend
from ..covariance.model import Structure, VariogramModel
from ..errors import listing
from ..kriging.modelling import settle_models
from ..progress import Progress
from ..runtime.parallel import in_background, map_ordered, uninterrupted
from ..runtime.randomness import subset
from ..solver.engine import Kriging
from ..space.layout import Layout
from ..space.search import Neighbourhood
from ..space.sites import Sites
from ..variogram.fitting import FEWEST_SAMPLES, Fitter, VariogramFit, warn_if_few
from .probabilities import Estimated

_MOST_COMPARED = 5000
_STANDARD_ERRORS = 2.0
_LEAST_RANGE = 32  # In median distances from a sample to the next.


def class_fits(
    sites: Sites,
    indicators: np.ndarray,
    shares: np.ndarray,
    legend: Legend,
    given: Sequence[VariogramModel] | None,
    one_model: bool,
    threads: int,
    progress: Progress,
) -> list[VariogramFit]:
    """For ``[site, class]`` indicators.

    Indicators say little, and a fit to a few mistakes every small body for noise. So classes are
    taken to be bodies with sharp edges, until left-out samples clearly prefer the model that was
    fitted to all classes, and then the one fitted to each.
    """
    every = list(range(len(legend)))
    if given:
        groups = [every] if len(set(given)) == 1 else [[k] for k in every]
        fits = settle_models(sites.layout, indicators, groups, given, threads, progress)
        return fits * (len(legend) // len(groups))

    warn_if_few(len(sites), progress)
    fitter = uninterrupted(lambda: Fitter(sites.points, sites.layout.gap), progress.part(0.1))
    tried = subset(len(sites), _MOST_COMPARED)

    def left_out(model: VariogramModel) -> Estimated:
        found, variance = Kriging(sites.points, model, Neighbourhood()).leave_out(tried, indicators)
        return Estimated(found, shares, variance / model.sill)

    def brier(estimated: Estimated) -> np.ndarray:
        truth = indicators[tried]
        return np.square(estimated.probabilities(estimated.likeliest_doubt(truth)) - truth).sum(1)

    def shared(part: Progress) -> tuple[VariogramFit, Estimated]:
        fit = fitter.fit(indicators, part, smooth=False)
        bodies = _as_bodies(fit.model, sites.layout, tried)
        fitted, simpler = left_out(fit.model), left_out(bodies)
        if _clearly_less(brier(fitted), brier(simpler)):
            return fit, fitted
        return replace(fit, model=bodies), simpler

    joint, together = in_background(shared, progress.part(0.2))

    def own(k: int, part: Progress) -> VariogramFit:
        fit, kriged = fitter.fit(indicators[:, [k]], part, smooth=False), together.kriged.copy()
        kriged[:, k] = left_out(fit.model).kriged[:, k]
        better = _clearly_less(brier(replace(together, kriged=kriged)), brier(together))
        return fit if better else joint

    # The two indicators of two classes have the same variogram.
    counts = np.count_nonzero(indicators, axis=0)
    free = [k for k in every if counts[k] >= FEWEST_SAMPLES and len(legend) > 2 and not one_model]
    found = dict(zip(free, map_ordered(own, free, threads, progress.part(0.7))))
    if free and (rare := [name for name, n in zip(legend.names, counts) if n < FEWEST_SAMPLES]):
        progress.info(
            "These classes have too few samples for a variogram of their own, and take that of "
            f"all classes together: {listing(rare)}."
        )
    return [found.get(k, joint) for k in every]


def _as_bodies(model: VariogramModel, layout: Layout, some: np.ndarray) -> VariogramModel:
    """With no nugget, half the elongation, and reaching well past the nearest samples."""
    points = layout.points
    nearest = layout.tree.nearest(points[some], Neighbourhood(1), skip=some)[:, 0]
    least = _LEAST_RANGE * float(np.median(np.linalg.norm(points[some] - points[nearest], axis=1)))
    main = model.dominant
    if main is None:
        return VariogramModel(0.0, (Structure("exp", model.sill, least, least, least),)).rounded()
    major, minor, vertical = main.ranges * max(1, least / np.sqrt(main.major * main.minor))
    rounder = (minor / major) ** 0.25
    major, minor = major * rounder, minor / rounder
    body = replace(main, shape="exp", sill=model.sill, major=major, minor=minor, vertical=vertical)
    return VariogramModel(0.0, (body,)).rounded()


def _clearly_less(errors: np.ndarray, others: np.ndarray) -> bool:
    gains = others - errors
    return bool(gains.mean() > _STANDARD_ERRORS * gains.std() / np.sqrt(len(gains)))
