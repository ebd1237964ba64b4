"""One variable with its scale, drift and variogram, ready to be estimated anywhere."""

from __future__ import annotations

import copy
from dataclasses import dataclass, replace
from functools import partial
from typing import Callable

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
from ..variogram.prediction import Predictor
from .columns import ColumnKriging, stabilized
from .mixture import Prediction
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
    """Of the ``[site, scenario]`` values at distinct sites, and the ``[site, term]`` drift.

    The solver meets the drift within each neighbourhood. The nearest few samples say too little
    of it, so an automatic neighbourhood, like simple kriging, takes its coefficients from all the
    samples instead and adds their error to the variance. So does a drift that is shrunk.

    Scenarios differ where a value is censored. The model is fitted to the first, their mean is
    kriged, and their spread adds to the variance.
    """

    def __init__(
        self,
        sites: Sites,
        values: np.ndarray,
        terms: np.ndarray,
        penalized: np.ndarray,
        settings: KrigingSettings,
        progress: Progress,
    ) -> None:
        self.sites, self._settings, self._values = sites, settings, values
        fitter = uninterrupted(lambda: Fitter(sites.layout), progress.part(0.05))
        scaled = uninterrupted(
            lambda: Scaled.of(sites.layout, values[:, 0], terms, penalized, settings.power),
            progress.part(0),
        )
        model, fitting = settings.model, progress.part(0.85)
        if model is None:
            model = in_background(partial(fitted, scaled, settings.free, fitter), fitting)
            if (power := model.clauses.transform) != scaled.power:
                scaled = uninterrupted(partial(scaled.on, power), progress.part(0))
        else:
            model = replace(model, clauses=replace(model.clauses, transform=settings.power))
            model = stabilized(sites.points, scaled.trimmed[:, np.newaxis], model, fitting)
            fitting.advance(1)
        self.outliers, self.power, self._model = scaled.outliers, scaled.power, model
        self._scaled, self._fitter = scaled, fitter
        self._prepare(progress.part(0.1))

    def _prepare(self, progress: Progress) -> None:
        scaled, fitter, model, power = self._scaled, self._fitter, self._model, self.power
        # The drawn scores are as rough as the true ones, and so serve for fits.
        trimmed, self.drawn = uninterrupted(
            lambda: scaled.completed(fitter, model), progress.part(0)
        )
        offsets = power.forward(self._values) if power else self._values
        offsets = np.nan_to_num(offsets - offsets[:, :1])
        self._trimmed = trimmed + offsets.mean(axis=1)
        self.scores = self._trimmed.copy()
        self.scores[self.outliers.sites] = scaled.scores[self.outliers.sites]
        self.spreads = (offsets - offsets.mean(axis=1, keepdims=True))[:, 1:]
        """``[site, scenario]``: how the later scenarios differ from the ``scores``."""

        plain, plain_trend = self.outliers.replaced_in(self._values.mean(axis=1)), 0 * trimmed
        if power:
            slopes = scaled.coefficients(lambda: fitter.predictor, model, plain)[0]
            plain_trend = scaled.terms @ slopes
        trend = self._solve(lambda: fitter.predictor, slice(None), plain - plain_trend, progress)
        self.fit = fitter.describe((self.drawn - trend)[:, np.newaxis], model)
        self._ceiling, self._shift = _CEILING * self._values.max(), None
        if power and (power.exponent < 1 or not scaled.values.all()):
            self._shift = uninterrupted(lambda: self._unbiasing(plain_trend), progress)

    def _solve(
        self,
        predictor: Callable[[], Predictor],
        rows: np.ndarray | slice,
        plain: np.ndarray,
        progress: Progress,
    ) -> np.ndarray:
        """Fit the drift to these ``rows``, and set up the kriging of what it leaves. Returns the
        drift. ``plain`` is what the untransformed values' own drift leaves."""
        scaled, settings, model, terms = (
            self._scaled,
            self._settings,
            self._model,
            self._scaled.terms,
        )
        self._slopes, self._slope_covariance = scaled.coefficients(
            predictor, model, self._trimmed, rows
        )
        trend, search = (
            terms @ self._slopes,
            scaled.layout.settled(settings.neighbourhood, bool(terms.size)),
        )
        local = not search.automatic or search.maximum == 0
        self._in_solver = local and not (settings.simple or scaled.penalized.any())
        columns = [self.scores - trend, *[self._trimmed - trend, plain] * bool(self.power)]
        self._scenarios = slice(len(columns), len(columns) + self.spreads.shape[1])
        table = np.column_stack([*columns, self.spreads, *[terms] * (not self._in_solver)])
        self.means = (
            self._means(table, model.sill, settings.mean, progress) if settings.simple else None
        )
        drift = terms if self._in_solver and terms.size else None
        self._engine = ColumnKriging(
            self.sites.points, table, [model] * table.shape[1], search, self.means, progress, drift
        )
        self.block = self._engine.block
        return np.asarray(trend)

    @property
    def sees_all(self) -> bool:
        """Whether a drift was fitted to all the sites, and so must be refitted to test one."""
        return bool(self._scaled.terms.size) and not self._in_solver

    def with_model(self, model: VariogramModel, progress: Progress) -> KrigedVariable:
        twin = copy.copy(self)
        twin._model = model
        twin._prepare(progress)
        return twin

    def refitted(
        self, terms: np.ndarray, penalized: np.ndarray, trained: np.ndarray, progress: Progress
    ) -> KrigedVariable:
        """With the same variogram, and a drift that is fitted to the ``trained`` sites alone."""
        twin = copy.copy(self)
        twin._scaled = replace(self._scaled, terms=terms, penalized=penalized)
        twin._solve(partial(self._predictor, trained), trained, self.scores, progress.quiet())
        return twin

    def whitened(self, trained: np.ndarray, table: np.ndarray) -> np.ndarray:
        """Independent kriging errors among the ``trained`` sites: of the scores, and then of each
        of the ``[site, column]`` values."""
        columns = np.column_stack([self.drawn, table])[trained]
        return self._predictor(trained).innovations(self._model, columns)[1]

    def _predictor(self, trained: np.ndarray) -> Predictor:
        return Predictor(self.sites.points[trained], self.sites.layout.gap)

    def at(self, points: np.ndarray, terms: np.ndarray) -> Predictive:
        return self._predictive(*self._engine.estimate(points, terms), terms)

    def left_out(
        self, sites: np.ndarray, groups: np.ndarray | None, threads: int, progress: Progress
    ) -> Predictive:
        """What the other sites, or those of the other ``groups``, say of these."""
        found = self._engine.left_out(sites, groups, threads, progress)
        return self._predictive(*found, self._scaled.terms[sites])

    def prediction(self, known: Predictive) -> Prediction:
        shifted = self._shift.applied(known) if self._shift else known
        return Prediction(known, *shifted.moments(self._ceiling))

    def _predictive(
        self, estimates: np.ndarray, variances: np.ndarray, terms: np.ndarray, column: int = 0
    ) -> Predictive:
        centre, variance = estimates[:, column], variances[:, 0]
        if self.spreads.size:
            variance = variance + np.square(estimates[:, self._scenarios]).mean(axis=1)
        if terms.size:
            centre = centre + np.einsum("ti,i", terms, self._slopes)
        if terms.size and not self._in_solver:
            unmet = terms - estimates[:, -terms.shape[1] :]
            variance = variance + np.einsum("ti,ti->t", unmet @ self._slope_covariance, unmet)
        return Predictive(centre, np.sqrt(np.maximum(variance, 0)), self.power)

    def _means(
        self, table: np.ndarray, sill: float, given: float | None, progress: Progress
    ) -> np.ndarray:
        """Simple kriging's, for each column."""
        weights = uninterrupted(lambda: cell_weights(self.sites.points), progress.part(0))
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
        places, source = probes_around(self.sites.layout)
        terms = self._scaled.terms[source]
        estimates, variances = self._engine.estimate(places, terms)
        known = self._predictive(estimates, variances, terms, 1)
        return Shift.matching(known, estimates[:, 2] + trend[source], self._ceiling)


def _centre_for(mean: float, variance: float, power: Power) -> float:
    """That of the Gaussian which has this mean once it is transformed back."""
    spread, median = np.sqrt([variance]), float(power.forward(np.array(mean)))

    def excess(centre: float) -> float:
        return float(Predictive(np.array([centre]), spread, power).moments()[0][0] - mean)

    return float(optimize.brentq(excess, median - 7 * spread[0] - variance, median + spread[0]))
