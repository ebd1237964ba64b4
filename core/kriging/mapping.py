"""Mapping a variable with those of its covariates that help, and perhaps with a forest."""

from __future__ import annotations

import functools
from dataclasses import replace
from typing import Callable

import numpy as np
from scipy import special, stats

from ..covariates.blending import CovariateForest, blend_weights, fading, near_variance
from ..covariates.screening import Candidates, announce_unused, harms
from ..covariates.terms import Terms
from ..errors import listing
from ..progress import Progress
from ..runtime.parallel import map_ordered, uninterrupted
from ..space.sites import Sites
from ..space.splits import Splits
from ..space.targets import Targets
from ..stats.ccdf import Binned, Filling
from ..stats.distribution import Distribution
from .cokriging import CokrigedVariable
from .mixture import Prediction
from .predictive import Predictive
from .validation import crps
from .variable import KrigedVariable, KrigingSettings

FOREST_CUTOFFS = special.ndtr(np.linspace(-2.6, 2.6, 27))
"""The quantiles at which a forest gives its distribution. They are closest in the tails."""


class DriftMapping:
    """``main`` has the covariates' ``terms``. ``plain`` has only the trend, and serves in their
    gaps, as a part of the blend, and to compare."""

    def __init__(
        self,
        sites: Sites,
        values: np.ndarray,
        trend: Terms,
        candidates: Candidates,
        settings: KrigingSettings,
        blend: bool,
        progress: Progress,
    ) -> None:
        """``values`` are ``[site, scenario]``."""
        self.sites, self._values, self._settings = sites, values, settings
        self._trend, self._candidates, given = trend, candidates, settings.model
        self._screened: dict[bytes, Terms] = {}
        self._plain: KrigedVariable | None = None
        self._screens, self.forest = bool(candidates) and not given, None
        share = progress.part(0.3 if candidates else 1)
        if given:
            self.terms = candidates.stated(trend, given.clauses.kept, given.clauses.roots)
        else:
            self._plain = self._variable(trend, settings, share)
            everywhere = functools.partial(self._useful, np.ones(len(sites), bool))
            self.terms = uninterrupted(everywhere, progress.part(0)) if candidates else trend
        drifting = bool(self.terms.covariates)
        same = None if drifting else self._plain
        self.main = same or self._variable(self.terms, settings, share)
        self._plain = self._plain if drifting else self.main
        if blend and candidates:
            self.forest = uninterrupted(self._forest, progress.part(0))
        self.splits = uninterrupted(lambda: Splits.usual(sites.layout), progress.part(0))
        self._usual: Prediction | None = None
        self._harmed = False
        self.joint: CokrigedVariable | None = None
        """Set to stand in for ``main``."""
        if drifting or self.forest:
            self._try_covariates(progress.part(0.4))

    def _variable(self, terms: Terms, settings: KrigingSettings, part: Progress) -> KrigedVariable:
        """Of the sites that have all the terms."""
        rows, sites = terms.covered, self.sites
        sites = sites if rows.all() else sites.among(rows[sites.of_sample])[0]
        table = terms.table[rows]
        return KrigedVariable(sites, self._values[rows], table, terms.penalized, settings, part)

    def alone(self, terms: Terms, progress: Progress) -> KrigedVariable:
        """With other terms, and a variogram that is fitted for them."""
        refitted = replace(self._settings, model=None, power=self.main.power, free=False)
        return self._variable(terms, refitted, progress.quiet())

    def plain(self, progress: Progress) -> KrigedVariable:
        self._plain = self._plain or self.alone(self._trend, progress)
        return self._plain

    def _useful(self, trained: np.ndarray) -> Terms:
        if (key := np.packbits(trained).tobytes()) not in self._screened:
            whitened = functools.partial(self.plain(Progress()).whitened, trained)
            self._screened[key] = self._candidates.useful(self._trend, whitened)
        return self._screened[key]

    def _forest(self) -> CovariateForest | None:
        values = self._values[:, 0]
        samples = Distribution(values)
        cutoffs = np.unique(np.minimum(samples.quantile(FOREST_CUTOFFS), samples.values[-2]))
        self._filling = Filling(cutoffs, samples)
        forest = CovariateForest(
            self.sites.points, self._candidates, np.arange(len(values)),
            np.searchsorted(cutoffs, values), len(cutoffs) + 1, stats.rankdata(values),
            self._settings.threads,
        )  # fmt: skip
        return forest if forest.covariates else None

    def _try_covariates(self, progress: Progress) -> None:
        """Each passed a test of its own. All are dropped if together they do harm."""
        plain = self.plain(progress.part(0.2))
        without = self.tested(plain, self._trend, self.splits, progress.part(0.1))
        self._near = near_variance(without.known.deviation**2)  # type: ignore[union-attr]
        drifted = self.drifted(self.splits, progress.part(0.3))
        truth, shares = self._values[self.splits.tested, 0], None
        if self.forest:
            shares = self.forest.left_out(self.splits, progress.part(0.4))
            cutoffs = self._filling.cutoffs
            parts = [
                np.column_stack([each.known.cumulative(cutoff) for cutoff in cutoffs])
                for each in (without, drifted)
            ]
            parts.append(shares.cumsum(axis=1)[:, :-1])
            self._weights = blend_weights(parts, truth[:, np.newaxis] <= cutoffs, [1 / 3] * 3)
        gap = ~self.terms.covered[self.splits.tested]
        pooled = self.forest or gap.any()
        self._usual = self._pooled(without, drifted, gap, shares) if pooled else drifted
        errors = uninterrupted(
            lambda: [crps(truth, each.known) for each in (self._usual, without) if each],
            progress.part(0),
        )
        if not harms(*errors):
            return
        if self._settings.model:
            self._harmed = True
        else:
            self.main, self.terms, self.forest, self._usual = plain, self._trend, None, without

    @property
    def used(self) -> list[str]:
        """The covariates in the drift or the forest."""
        in_forest = self.forest.covariates if self.forest else ()
        return list(dict.fromkeys(each.name for each in (*self.terms.covariates, *in_forest)))

    def announce(self, progress: Progress) -> None:
        """Say which covariates are used, in the log and in the fitted model's text."""
        names = self._candidates.names
        if self._settings.model and not self.terms.shrunk:
            if idle := [name for name in names if name not in self.terms.sources]:
                progress.warn(
                    "These covariates are constant at the samples, or repeat others, and are "
                    f"unused: {listing(idle)}."
                )
        else:
            announce_unused(names, self.used, progress)
        if self.forest:
            progress.info(self.forest.words(self._weights[2]))
        if self._harmed:
            progress.warn(
                "Left-out samples are predicted better without the covariates. Leave MODEL empty "
                "to keep only those that help."
            )
        if not self._screens:
            return
        terms, fit = self.terms, self.main.fit
        roots = tuple(t.covariate.number for t in terms.each if t.covariate and t.rooted)
        kept = tuple(each.number for each in terms.covariates)
        clauses = replace(fit.model.clauses, roots=roots, kept=kept)
        self.main.fit = replace(fit, model=replace(fit.model, clauses=clauses))

    def estimator(
        self, where: Targets, progress: Progress
    ) -> Callable[[np.ndarray, np.ndarray], Prediction]:
        """From points and their cells. Any thread may call it."""
        if (outside := len(self.sites) - len(self.main.sites)) > 0:
            progress.warn(
                f"{outside:,} of {len(self.sites):,} locations lie in a covariate's gaps, and "
                "inform only the kriging without the covariates."
            )
        if gaps := self.terms.gaps(where):
            progress.warn(
                f"{gaps:,} of {where.count:,} cells lie in a covariate's gaps, and are kriged "
                "without the covariates."
            )
        plain = self.plain(progress.part(0)) if gaps or self.forest else None
        main = self.joint or self.main
        if self.forest:
            self.forest.grow(progress)

        def at(points: np.ndarray, cells: np.ndarray) -> Prediction:
            terms = self.terms.at(points, cells)
            drifted = main.prediction(main.at(points, np.nan_to_num(terms)))
            if not plain:
                return drifted
            without = drifted
            if plain is not self.main:
                without = plain.prediction(plain.at(points, self._trend.at(points, cells)))
            shares = self.forest.at(points, cells) if self.forest else None
            return self._pooled(without, drifted, np.isnan(terms).any(axis=1), shares)

        return at

    def evaluate(self, where: Targets, progress: Progress) -> Prediction:
        where.require_memory(8 + len(self.used) + 24 * bool(self.forest))
        at, like = self.estimator(where, progress.part(0.1)), list[Prediction]()

        def arrays(points: np.ndarray, cells: np.ndarray) -> list[np.ndarray]:
            like[:] = [found := at(points, cells)]
            return found.arrays()

        threads, rest = self._settings.threads, progress.part(0.9)
        maps = where.evaluate(
            arrays, self.sites.frame, (self.joint or self.main).block, threads, rest
        )
        return like[0].with_maps(maps)

    def _pooled(
        self, plain: Prediction, drifted: Prediction, gap: np.ndarray, shares: np.ndarray | None
    ) -> Prediction:
        if shares is None:
            return Prediction.pooled([plain, drifted], np.array([gap, ~gap], float))
        forest = Binned(self._filling, np.minimum(shares.cumsum(axis=1)[:, :-1], 1).T)
        (first, second, third), variance = self._weights, plain.known.deviation**2  # type: ignore[union-attr]
        own = third * fading(variance, self._near)
        drifting = (1 - own) * ~gap * (second / (first + second) if first + second else 1)
        parts = [plain, drifted, Prediction(forest, *forest.moments())]
        return Prediction.pooled(parts, np.array([(1 - own) - drifting, drifting, own]))

    def left_out(self, splits: Splits, progress: Progress) -> Prediction:
        """At the tested sites, with the screening, the drift and the forest done without them."""
        if splits is self.splits and self._usual:
            progress.advance(1)
            return self._usual
        if self.joint:
            known = self.joint.left_out(
                splits.tested, splits.groups, self._settings.threads, progress
            )
            return self.joint.prediction(known)
        drifted = self.drifted(splits, progress.part(0.4 if self.forest else 0.8))
        gap = ~self.terms.covered[splits.tested]
        if not (self.forest or gap.any()):
            return drifted
        plain = self.plain(progress.part(0))
        without = self.tested(plain, self._trend, splits, progress.part(0.2))
        shares = self.forest.left_out(splits, progress.part(0.4)) if self.forest else None
        return self._pooled(without, drifted, gap, shares)

    def drifted(self, splits: Splits, progress: Progress, barred: str = "") -> Prediction:
        """The same for ``main`` alone, and without the source that is ``barred``."""
        screens = self._screens and bool(self.terms.covariates)

        def terms_for(trained: np.ndarray) -> Terms:
            return (self._useful(trained) if screens else self.terms).without(barred)

        return self.tested(self.main, self.terms, splits, progress, terms_for, bool(barred))

    def tested(
        self,
        variable: KrigedVariable,
        terms: Terms,
        splits: Splits,
        progress: Progress,
        terms_for: Callable[[np.ndarray], Terms] | None = None,
        changed: bool = False,
    ) -> Prediction:
        """A variable that was made with these ``terms``. NaN at the sites in their gaps."""
        covered, threads = terms.covered, self._settings.threads
        number, inside = np.cumsum(covered) - 1, covered[splits.tested]
        groups = None if splits.groups is None else splits.groups[covered]

        def test(split: tuple[np.ndarray, np.ndarray | None], part: Progress) -> Predictive:
            (rows, trained), twin = split, variable
            if trained is not None:
                own = terms_for(trained) if terms_for else terms
                table = np.nan_to_num(own.table[covered])
                twin = variable.refitted(table, own.penalized, trained[covered], part.part(0))
            return twin.left_out(number[splits.tested[rows]], groups, 1 if refit else threads, part)

        refit = variable.sees_all or changed
        every = splits.refits() if refit else [(np.arange(len(inside)), None)]
        parts = [(rows[inside[rows]], trained) for rows, trained in every if inside[rows].any()]
        centre, deviation = np.full((2, len(inside)), np.nan)
        for (rows, _), known in zip(parts, map_ordered(test, parts, threads, progress)):
            centre[rows], deviation[rows] = known.centre, known.deviation
        return variable.prediction(Predictive(centre, deviation, variable.power))
