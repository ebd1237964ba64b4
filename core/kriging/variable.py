"""One variable with its scale, drift and variogram, ready to be estimated anywhere."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import optimize

from ..covariance.model import VariogramModel
from ..declustering import cell_weights
from ..progress import Progress
from ..runtime.parallel import in_background, uninterrupted
from ..space.search import Neighbourhood
from ..space.sites import Sites
from ..stats.power import Power
from ..variogram.fitting import Fitter
from .columns import ColumnKriging, stabilized
from .drift import Terms
from .predictive import Predictive
from .scale import Scaled, fitted
from .unbiasing import Shift, probes_around

_CEILING = 2.0  # Times the greatest sample.


@dataclass(frozen=True)
class KrigingSettings:
    model: VariogramModel | None
    power: Power | None
    free: bool
    """Whether likelihood may choose another power."""
    simple: bool
    mean: float | None
    neighbourhood: Neighbourhood | None
    threads: int


class KrigedVariable:
    """Of the values at distinct sites, and the terms of their drift.

    The solver meets the drift within each neighbourhood. The nearest few samples say too little
    of it, so an automatic neighbourhood, like simple kriging, takes its coefficients from all the
    samples instead and adds their error to the variance.
    """

    def __init__(
        self,
        sites: Sites,
        values: np.ndarray,
        terms: Terms,
        settings: KrigingSettings,
        progress: Progress,
    ) -> None:
        self._sites, self._threads, points = sites, settings.threads, sites.points

        def scale(table: np.ndarray, power: Power | None) -> Scaled:
            return uninterrupted(
                lambda: Scaled.of(sites.layout, values, table, power), progress.part(0)
            )

        fitter = uninterrupted(lambda: Fitter(sites.layout), progress.part(0.05))
        model, fitting = settings.model, progress.part(0.85)
        if model is None:
            scaled = scale(terms.table, settings.power)
            model = in_background(partial(fitted, scaled, terms, settings.free, fitter), fitting)
            if (stated := model.clauses).transform != scaled.power or stated.roots:
                scaled = scale(terms.with_roots(stated.roots).table, stated.transform)
        else:
            scaled = scale(terms.with_roots(model.clauses.roots).table, settings.power)
            model = replace(model, clauses=replace(model.clauses, transform=settings.power))
            model = stabilized(points, scaled.trimmed[:, np.newaxis], model, fitting)
            fitting.advance(1)
        self._used = terms.with_roots(model.clauses.roots).used
        self.outliers, self.power = scaled.outliers, scaled.power
        self._prepare(scaled, fitter, model, settings, progress.part(0.1))

    def _prepare(
        self,
        scaled: Scaled,
        fitter: Fitter,
        model: VariogramModel,
        settings: KrigingSettings,
        progress: Progress,
    ) -> None:
        points, terms = scaled.layout.points, scaled.terms
        trimmed, drawn = uninterrupted(lambda: scaled.completed(fitter, model), progress.part(0))
        self._slopes, self._slope_covariance = scaled.coefficients(fitter, model, trimmed)
        trend = terms @ self._slopes
        self.fit = fitter.describe((drawn - trend)[:, np.newaxis], model)
        scores = trimmed.copy()
        scores[self.outliers.sites] = scaled.scores[self.outliers.sites]

        search = self._sites.layout.settled(settings.neighbourhood, bool(terms.size))
        self._in_solver = not settings.simple and (not search.automatic or search.maximum == 0)
        columns = [scores - trend]
        if self.power:
            plain = self.outliers.replaced_in(scaled.values)
            plain_trend = terms @ scaled.coefficients(fitter, model, plain)[0]
            columns += [trimmed - trend, plain - plain_trend]
        if not self._in_solver:
            columns += list(terms.T)
        table, means = np.column_stack(columns), None
        if settings.simple:
            means = self._means(table, model.sill, settings.mean, progress)
        drift = terms if self._in_solver and terms.size else None
        self._engine = ColumnKriging(
            points, table, [model] * len(columns), search, means, progress, drift
        )
        self.block, self._terms = self._engine.block, terms
        self._ceiling, self._shift = _CEILING * scaled.values.max(), None
        if self.power and (self.power.exponent < 1 or not scaled.values.all()):
            self._shift = uninterrupted(lambda: self._unbiasing(plain_trend), progress)

    def at(self, points: np.ndarray, terms: np.ndarray) -> Predictive:
        """``terms`` has every column of the ``Terms``."""
        terms = terms[:, self._used]
        return self._predictive(*self._engine.estimate(points, terms), terms)

    def moments(self, known: Predictive) -> tuple[np.ndarray, np.ndarray]:
        """The estimates and their variances, in the values' own units."""
        return (self._shift.applied(known) if self._shift else known).moments(self._ceiling)

    def validate(self, progress: Progress) -> tuple[np.ndarray, Predictive]:
        """Samples, and what the other sites, lines or holes say of them."""
        samples, estimates, variances = self._engine.validate(self._sites, self._threads, progress)
        terms = self._terms[self._sites.of_sample[samples]]
        return samples, self._predictive(estimates, variances, terms)

    def _predictive(
        self, estimates: np.ndarray, variances: np.ndarray, terms: np.ndarray
    ) -> Predictive:
        centre, variance = estimates[:, 0], variances[:, 0]
        if terms.size:
            centre = centre + np.einsum("ti,i", terms, self._slopes)
        if terms.size and not self._in_solver:
            unmet = terms - estimates[:, -terms.shape[1] :]
            variance = variance + np.einsum("ti,ij,tj->t", unmet, self._slope_covariance, unmet)
        return Predictive(centre, np.sqrt(np.maximum(variance, 0)), self.power)

    def _means(
        self, table: np.ndarray, sill: float, given: float | None, progress: Progress
    ) -> np.ndarray:
        """Simple kriging's, for each column."""
        weights = uninterrupted(lambda: cell_weights(self._sites.points), progress.part(0))
        means = np.average(table, axis=0, weights=weights)
        if given is None:
            scale = f" of {self.power}" if self.power else ""
            progress.info(f"Simple kriging uses the declustered mean{scale}, {means[0]:.6g}.")
        elif self.power:
            means[:2] = _centre_for(given, sill, self.power)
            means[2] = given
        else:
            means[0] = given
        return np.asarray(means)

    def _unbiasing(self, trend: np.ndarray) -> Shift | None:
        """``trend`` is the drift of the untransformed values."""
        places, source = probes_around(self._sites.layout)
        terms = self._terms[source]
        estimates, variances = self._engine.estimate(places, terms)
        known = self._predictive(estimates[:, 1:], variances, terms)
        return Shift.matching(known, estimates[:, 2] + trend[source], self._ceiling)


def _centre_for(mean: float, variance: float, power: Power) -> float:
    """That of the Gaussian which has this mean once it is transformed back."""
    spread, median = np.sqrt([variance]), float(power.forward(np.array(mean)))

    def excess(centre: float) -> float:
        return float(Predictive(np.array([centre]), spread, power).moments()[0][0] - mean)

    return float(optimize.brentq(excess, median - 7 * spread[0] - variance, median + spread[0]))
