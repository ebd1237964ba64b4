"""The scale on which a variable is kriged, and the variogram that it has there."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Callable

import numpy as np
from scipy import special

from ..covariance.clauses import Clauses
from ..covariance.model import VariogramModel
from ..covariates.screening import coefficients
from ..errors import VariolithError, listing
from ..progress import Progress
from ..space.layout import Layout
from ..stats.power import Power
from ..variogram.fitting import FEWEST_SAMPLES, Fitter
from ..variogram.outliers import Outliers
from ..variogram.prediction import Predictor
from .zeros import beneath_zero

TRANSFORMS = ("none", "automatic", "logarithm")

# From no transform to the logarithm. Finer steps would change the maps too little to see.
_EXPONENTS = (1.0, 0.75, 0.5, 0.35, 0.25, 0.125, 0.0)
_FIRST_TRIED = 0.25  # Near the middle, so that its variogram serves to compare the others.
_PRICE_OF_A_TRANSFORM = 1.0  # In log likelihood.


def wanted_power(
    transform: str, given: VariogramModel | None, values: np.ndarray, progress: Progress
) -> tuple[Power | None, bool]:
    """The transform to start from, and whether likelihood may choose another."""
    if transform not in TRANSFORMS:
        raise VariolithError(f"The transform must be one of {listing(TRANSFORMS)}.")
    stated, lowest = given.clauses.transform if given else None, values.min()
    if stated and stated.exponent and transform == "logarithm":
        raise VariolithError(
            f"MODEL describes {stated}, but TRANSFORM asks for the logarithm. Clear one of them."
        )
    if lowest < 0 and (stated or transform == "logarithm"):
        raise VariolithError(
            f"{np.count_nonzero(values < 0):,} values are negative, down to {lowest:g}, and have "
            f"no {stated or 'logarithm'}. Set TRANSFORM to none, or name such codes in "
            "NODATA_VALUES."
        )
    if stated and not (lowest or stated.exponent or stated.shift):
        raise VariolithError("MODEL describes log(z), but some values are 0. Write log(z + 0.1).")
    if stated or transform == "none":
        return stated, False
    if transform == "logarithm":
        return _power(0.0, values), False
    if lowest < 0:
        progress.info("Some values are negative, so they are kriged as they are.")
        return None, False
    if given:
        progress.info("MODEL names no transform, so it is taken to describe the values themselves.")
    free = not given and len(values) >= FEWEST_SAMPLES
    return _power(_FIRST_TRIED if free else 1.0, values), free


def _power(exponent: float, values: np.ndarray) -> Power:
    """Zeros have a logarithm once something is added. A tiny amount would set them far apart."""
    if exponent or values.all():
        return Power(exponent)
    return Power(0.0, float(f"{np.quantile(values[values > 0], 0.25):.3g}"))


@dataclass(frozen=True)
class Scaled:
    """A variable's values at distinct sites, on one scale."""

    layout: Layout
    values: np.ndarray
    terms: np.ndarray
    penalized: np.ndarray
    """Flags for the terms whose coefficients are shrunk."""
    power: Power | None
    outliers: Outliers

    @classmethod
    def of(
        cls,
        layout: Layout,
        values: np.ndarray,
        terms: np.ndarray,
        penalized: np.ndarray,
        power: Power | None,
    ) -> Scaled:
        scores = power.forward(values) if power else values
        scaled = cls(layout, values, terms, penalized, power, Outliers.among(layout, scores))
        if not (scaled.outliers and terms.size):
            return scaled
        # What the drift explains is no outlier.
        left, found = scores - terms @ scaled.regressed(scaled.trimmed), scaled.outliers
        still = np.isin(found.sites, Outliers.among(layout, left).sites)
        return replace(scaled, outliers=Outliers(found.sites[still], found.stand_ins[still]))

    def on(self, power: Power | None) -> Scaled:
        return Scaled.of(self.layout, self.values, self.terms, self.penalized, power)

    @property
    def scores(self) -> np.ndarray:
        return self.power.forward(self.values) if self.power else self.values

    @property
    def trimmed(self) -> np.ndarray:
        return self.outliers.replaced_in(self.scores)

    def regressed(self, scores: np.ndarray) -> np.ndarray:
        """The terms' coefficients as if the samples were independent."""
        if not self.terms.size:
            return np.empty(0)
        centred = self.terms - self.terms.mean(axis=0), scores - scores.mean()
        return coefficients(*centred, self.penalized)[0]

    def coefficients(
        self,
        predictor: Callable[[], Predictor],
        model: VariogramModel,
        scores: np.ndarray,
        rows: np.ndarray | slice = slice(None),
    ) -> tuple[np.ndarray, np.ndarray]:
        """The terms' coefficients by generalized least squares, and their covariance. The
        ``predictor`` is of these ``rows``."""
        if not self.terms.size:
            return np.empty(0), np.empty((0, 0))
        errors = predictor().innovations(model, np.column_stack([scores, self.terms])[rows])[1]
        return coefficients(errors[:, 1:], errors[:, 0], self.penalized)

    def completed(self, fitter: Fitter, model: VariogramModel) -> tuple[np.ndarray, np.ndarray]:
        """The trimmed scores with each zero's replaced: by its mean beneath the floor, and by one
        draw. A zero says only that it is dry there, and not how dry."""
        scores, zeros = self.trimmed, self.outliers.replaced_in(self.values) == 0
        if not (self.power and zeros.any()):
            return scores, scores
        trend = self.terms @ self.coefficients(lambda: fitter.predictor, model, scores)[0]
        mean, draw = beneath_zero(self.layout.points, scores - trend, np.flatnonzero(zeros), model)
        return mean + trend, draw + trend


def fitted(scaled: Scaled, free: bool, fitter: Fitter, progress: Progress) -> VariogramModel:
    """The model of what the drift leaves, on the likeliest scale if that is ``free``."""

    def fit(scores: np.ndarray, known: VariogramModel | None) -> VariogramModel:
        slopes = (
            scaled.coefficients(lambda: fitter.predictor, known, scores)[0]
            if known
            else scaled.regressed(scores)
        )
        left = (scores - scaled.terms @ slopes)[:, np.newaxis]
        return fitter.fit(left, progress.part(share), has_outliers=bool(scaled.outliers)).model

    rounds = 2 * bool(scaled.power and not scaled.values.all())
    share = 1 / (1 + bool(free or scaled.terms.size) + rounds)
    model = fit(scaled.trimmed, None)
    power = _likeliest(scaled, fitter, model) if free else scaled.power
    if power != scaled.power or scaled.terms.size:
        scaled = scaled.on(power)
        model = fit(scaled.trimmed, model)
    for _ in range(rounds):
        model = fit(scaled.completed(fitter, model)[1], model)
    return replace(model, clauses=Clauses(power))


def _likeliest(scaled: Scaled, fitter: Fitter, model: VariogramModel) -> Power:
    """Box and Cox's choice under the model's correlations. A zero counts as censored."""
    values = scaled.outliers.replaced_in(scaled.values)
    powers = [_power(exponent, scaled.values) for exponent in _EXPONENTS]
    columns = np.column_stack([*(each.forward(values) for each in powers), scaled.terms])
    sites, errors, deviations = fitter.predictor.innovations(model, columns)
    errors, terms = errors[:, : len(powers)], errors[:, len(powers) :]
    if terms.size:
        slopes = [coefficients(terms, each, scaled.penalized)[0] for each in errors.T]
        errors = errors - terms @ np.transpose(slopes)
    wet, likelihoods = values[sites] > 0, []
    for power, error in zip(powers, errors.T):
        spread = np.sqrt(np.mean(np.square(error[wet] if wet.any() else error))) or 1.0
        density = power.log_slope(values[sites][wet]) - np.log(spread * deviations[wet])
        density -= np.square(error[wet] / spread) / 2
        price = _PRICE_OF_A_TRANSFORM * (power.exponent != 1)
        likelihoods.append(density.sum() + special.log_ndtr(error[~wet] / spread).sum() - price)
    return powers[int(np.argmax(likelihoods))]
