"""The variograms of the classes: what they share, and what each has shown to be its own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Callable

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
from ..variogram.hole_fitting import HoleFitter
from .probabilities import Estimated

_MOST_COMPARED = 5000  # Left-out samples, which bounds the time of each comparison.
_STANDARD_ERRORS = 2.0  # A gain must be beyond chance, as each class is one more try.
_LEAST_RANGE = 32  # In median distances from a sample to the next.


@dataclass(frozen=True)
class ClassFits:
    fits: list[VariogramFit]
    rival: list[VariogramModel] | None = None
    """The models that lost. A cross-validation must choose again without each fold."""
    prefers_rival: Callable[[np.ndarray], bool] = lambda trained: False
    """Whether the flagged sites alone would choose those."""


_Choice = tuple[ClassFits, Callable[[int, Progress], VariogramFit]]
"""The fit of all classes together, and a function that gives a class its own if that is better."""


def class_fits(
    sites: Sites,
    indicators: np.ndarray,
    shares: np.ndarray,
    legend: Legend,
    given: Sequence[VariogramModel] | None,
    one_model: bool,
    threads: int,
    progress: Progress,
) -> ClassFits:
    """For ``[site, class]`` indicators: one model for all, unless a class's own is clearly
    better."""
    every = list(range(len(legend)))
    if given:
        groups = [every] if len(set(given)) == 1 else [[k] for k in every]
        fits = settle_models(sites.layout, indicators, groups, given, threads, progress)
        return ClassFits(fits * (len(legend) // len(groups)))

    warn_if_few(len(sites), progress)
    fitter = uninterrupted(lambda: Fitter(sites.layout), progress.part(0.1))

    def choose(part: Progress) -> _Choice:
        if fitter.of_holes:
            return _of_holes(fitter, fitter.of_holes, indicators, part)
        return _of_a_map(fitter, sites, shares, indicators, part)

    together, own = in_background(choose, progress.part(0.2))
    # The two indicators of two classes have the same variogram.
    counts = np.count_nonzero(indicators, axis=0)
    several = np.count_nonzero(counts) > 2 and not one_model
    free = [k for k in every if counts[k] >= FEWEST_SAMPLES and several]
    found = dict(zip(free, map_ordered(own, free, threads, progress.part(0.7))))
    if free and (rare := [name for name, n in zip(legend.names, counts) if 0 < n < FEWEST_SAMPLES]):
        progress.info(
            "These classes have too few samples for a variogram of their own, and take that of "
            f"all classes together: {listing(rare)}."
        )
    (joint,), rival = together.fits, together.rival
    fits = [found.get(k, joint) for k in every]
    rivals = rival and [rival[0] if each is joint else each.model for each in fits]
    return replace(together, fits=fits, rival=rivals)


def _of_holes(
    fitter: Fitter, holes: HoleFitter, indicators: np.ndarray, progress: Progress
) -> _Choice:
    joint = fitter.fit(indicators, progress, smooth=False)

    def own(k: int, part: Progress) -> VariogramFit:
        column = indicators[:, [k]]
        if not holes.can_choose(column):
            return joint
        fit = fitter.fit(column, part, smooth=False)
        return fit if holes.clearly_better(fit.model, joint.model, column) else joint

    return ClassFits([joint]), own


def _of_a_map(
    fitter: Fitter, sites: Sites, shares: np.ndarray, indicators: np.ndarray, progress: Progress
) -> _Choice:
    """Indicators say little, and a fit to a few mistakes every small body for noise. So classes
    are taken to be bodies with sharp edges, until left-out samples clearly prefer a fitted
    model."""
    tried = subset(len(sites), _MOST_COMPARED)

    def left_out(model: VariogramModel) -> Estimated:
        found, variance = Kriging(sites.points, model, Neighbourhood()).leave_out(tried, indicators)
        return Estimated(found, shares, variance / model.sill)

    def brier(estimated: Estimated) -> np.ndarray:
        truth = indicators[tried]
        return np.square(estimated.probabilities(estimated.best_shrinkage(truth)) - truth).sum(1)

    joint = fitter.fit(indicators, progress, smooth=False)
    bodies = _as_bodies(joint.model, sites.layout, tried)
    together, simpler = left_out(joint.model), left_out(bodies)
    scores, rival = np.array([brier(together), brier(simpler)]), bodies
    if not (fitted := _clearly_less(*scores)):
        joint, together, rival = replace(joint, model=bodies), simpler, joint.model

    def prefers_rival(trained: np.ndarray) -> bool:
        return bool(trained[tried].any()) and _clearly_less(*scores[:, trained[tried]]) != fitted

    def own(k: int, part: Progress) -> VariogramFit:
        fit, kriged = fitter.fit(indicators[:, [k]], part, smooth=False), together.kriged.copy()
        kriged[:, k] = left_out(fit.model).kriged[:, k]
        better = _clearly_less(brier(replace(together, kriged=kriged)), brier(together))
        return fit if better else joint

    return ClassFits([joint], [rival], prefers_rival), own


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
