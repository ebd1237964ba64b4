"""A variable that is estimated from its own samples and from those of a secondary."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..covariance.model import VariogramModel
from ..errors import VariolithError
from ..progress import Progress
from ..runtime.parallel import in_background, map_ordered, uninterrupted
from ..solver.two_variables import Cokriging
from ..space.search import Neighbourhood
from ..space.sites import Sites, distinct_places
from ..variogram.coregionalization import fit_three_models, of_three_models
from ..variogram.fitting import FEWEST_SAMPLES
from .mixture import Prediction
from .predictive import Predictive
from .scale import wanted_power
from .variable import KrigedVariable, KrigingSettings


class CokrigedVariable:
    """It stands in for the ``primary``, whose scale it keeps."""

    def __init__(
        self,
        primary: KrigedVariable,
        points: np.ndarray,
        values: np.ndarray,
        given: Sequence[VariogramModel],
        transform: str,
        settings: KrigingSettings,
        progress: Progress,
    ) -> None:
        """The secondary's ``points`` are in the primary's frame. ``given`` is its model after the
        cross model, or nothing."""
        self._primary, self._settings = primary, settings
        self.sites, self.power = primary.sites, primary.power
        self._other = other = _secondary(
            self.sites, points, values, given, transform, settings, progress.part(0.5)
        )
        both = np.vstack([self.sites.points, other.sites.points])
        first, place = distinct_places(both)
        own, others = np.split(place, [len(self.sites)])
        self._twin = np.full(len(first), -1)
        self._twin[others] = np.arange(len(others))
        self._twin = self._twin[own]  # The secondary's site at each of the primary's.
        self.further = len(first) - len(own)
        """How many places have the secondary alone."""

        own_models = [each.fit.model for each in (primary, other)]
        self.models = [own_models[0], *given]
        if not given:
            scores = np.full((len(first), 2), np.nan)
            scores[own, 0], scores[others, 1] = primary.drawn, other.drawn
            fit = partial(fit_three_models, both[first], scores, own_models, bool(settings.model))
            self.models = in_background(fit, progress.part(0.5))
        elif settings.model:
            self.models[0] = replace(settings.model, clauses=own_models[0].clauses)
        self._primary = primary = primary.with_model(self.models[0], progress.part(0).quiet())
        self._joint = of_three_models(self.models)
        self.correlation = self._joint.correlation
        self._scale, other_scale = np.sqrt([each.sill for each in self.models[::2]])
        self._mean, other_mean = (0.0 if e.means is None else e.means[0] for e in (primary, other))
        self._values = np.zeros((len(both), 1 + primary.spreads.shape[1]))
        self._values[: len(own)] = np.column_stack([primary.scores - self._mean, primary.spreads])
        self._values[len(own) :, 0] = (other.scores - other_mean) * self._scale / other_scale
        self._engine = uninterrupted(
            partial(self._among, np.ones(len(both), bool)), progress.part(0)
        )
        self.block = self._engine.block

    def _among(self, rows: np.ndarray) -> Cokriging:
        points, searches = [], []
        for each, kept in zip((self._primary, self._other), np.split(rows, [len(self.sites)])):
            search = each.sites.layout.settled(self._settings.neighbourhood)
            usual = replace(search, maximum=Neighbourhood.maximum, gap=each.sites.layout.gap)
            searches.append(usual if search.automatic and not search.maximum else search)
            points.append(each.sites.points[kept])
        return Cokriging(points, self._joint, searches, not self._settings.simple)

    def prediction(self, known: Predictive) -> Prediction:
        return self._primary.prediction(known)

    def at(self, points: np.ndarray, _: np.ndarray) -> Predictive:
        return self._predictive(*self._engine.estimate(points, self._values))

    def left_out(
        self,
        sites: np.ndarray,
        groups: np.ndarray | None,
        threads: int,
        progress: Progress,
        beside: bool = False,
    ) -> Predictive:
        """As at a cell, where neither is measured; or with the secondary still ``beside`` it."""
        points, count = self.sites.points, len(self.sites)
        if groups is None:
            parts = np.array_split(np.arange(len(sites)), -(-len(sites) // self.block))
        else:
            parts = [np.flatnonzero(groups[sites] == each) for each in np.unique(groups[sites])]
            nearest = self.sites.layout.tree.nearest(self._other.sites.points, Neighbourhood(1))
            groups = np.append(groups, groups[nearest[:, 0]])

        def test(rows: np.ndarray, part: Progress) -> tuple[np.ndarray, np.ndarray]:
            here = sites[rows]
            part.advance(1)
            if groups is None:
                skips = here, None if beside else self._twin[here]
                return self._engine.estimate(points[here], self._values, skips)
            kept = groups != groups[here[0]]
            kept[count:] |= beside or not kept[count:].any()
            return self._among(kept).estimate(points[here], self._values[kept])

        estimates, variances = np.empty((len(sites), self._values.shape[1])), np.empty(len(sites))
        for rows, found in zip(parts, map_ordered(test, parts, threads, progress)):
            estimates[rows], variances[rows] = found
        return self._predictive(estimates, variances)

    def _predictive(self, estimates: np.ndarray, variances: np.ndarray) -> Predictive:
        between = np.square(estimates[:, 1:]).sum(axis=1) / max(estimates.shape[1] - 1, 1)
        deviation = np.sqrt(variances * self._scale**2 + between)
        return Predictive(estimates[:, 0] + self._mean, deviation, self.power)


def _secondary(
    like: Sites,
    points: np.ndarray,
    values: np.ndarray,
    given: Sequence[VariogramModel],
    transform: str,
    settings: KrigingSettings,
    progress: Progress,
) -> KrigedVariable:
    first, of_sample = distinct_places(points) if len(points) else (np.empty(0, np.int64),) * 2
    if len(first) < (2 if given else FEWEST_SAMPLES) or not np.ptp(values):
        raise VariolithError(
            f"The secondary field (SECONDARY_FIELD) is constant, or is known at only "
            f"{len(first):,} places. Cokriging needs {FEWEST_SAMPLES} or more."
        )
    sites, model = Sites(points[first], of_sample, like.frame), given[1] if given else None
    own = "automatic" if transform == "logarithm" and not given else transform
    power, free = wanted_power("none" if given else own, model, values, progress.quiet())
    return KrigedVariable(
        sites, sites.averaged(values), np.empty((len(sites), 0)), np.empty(0, bool),
        replace(settings, model=model, power=power, free=free, mean=None), progress.quiet(),
    )  # fmt: skip
