"""Fitting a linear model of coregionalization to two variables that need not share their sites."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Callable

import numpy as np
from scipy import optimize, special

from ..covariance.model import VariogramModel
from ..errors import VariolithError
from ..progress import Progress
from ..runtime.randomness import stream, subset
from ..solver.engine import solve
from ..solver.packing import Coregionalization, packed, search_stretch
from ..solver.two_variables import stacked
from ..space.search import Neighbourhood, SearchTree
from ..stats.arrays import paired_correlation

FEWEST_COLLOCATED = 20  # Their correlation then has a standard error of about 0.2.

_SCORED = 1500  # Samples that the likelihood is taken over, which bounds the fit's time.
_STRONGEST = 0.99  # A correlation of 1 in every structure would make the systems singular.
_CORRELATION_ERROR = 0.005  # So small that the model is held to the measured correlation.


def collocated_correlation(scores: np.ndarray) -> float:
    """Of ``[site, variable]`` scores; NaN if too few sites have both."""
    return paired_correlation(scores[:, 0], scores[:, 1], FEWEST_COLLOCATED)


class _Likelihood:
    """Vecchia's, of ``[site, variable]`` values with gaps. It needs no pairs at common sites."""

    def __init__(
        self, points: np.ndarray, scores: np.ndarray, primary: VariogramModel, ordinary: bool
    ) -> None:
        points, self._ordinary = primary.unfolded(points), ordinary
        known = [np.flatnonzero(np.isfinite(column)) for column in scores.T]
        rows = np.vstack([stacked(points[sites], k) for k, sites in enumerate(known)])
        values = np.concatenate([scores[sites, k] for k, sites in enumerate(known)])
        order = stream(0).permutation(len(rows))
        rows, values, scored = rows[order], values[order, np.newaxis], subset(len(rows), _SCORED)
        tree = SearchTree(rows, search_stretch(primary, points.shape[1]))
        neighbours = tree.nearest(rows[scored], Neighbourhood(16), before=scored)
        if ordinary:  # A sample's mean can only come from an earlier one of its variable.
            informed = ((rows[neighbours, 3] == rows[scored, 3:]) & (neighbours >= 0)).any(axis=1)
            scored, neighbours = scored[informed], neighbours[informed]
        self._rows, self._values, self.scored, self._neighbours = rows, values, scored, neighbours

    def deviance(self, model: Coregionalization, sills: Sequence[float] = (1.0, 1.0)) -> float:
        """Of a standardized model, for variables with these sills."""
        rows, scored = self._rows, self.scored
        scales = np.sqrt(sills)[rows[:, 3:].astype(np.int64)]
        drift = (rows[:, 3:], rows[scored, 3:]) if self._ordinary else None
        solved = solve(packed(model), rows, rows[scored], self._neighbours, self._ordinary, drift)
        variance = np.maximum(solved.variance, 1e-9) * scales[scored, 0] ** 2
        errors = self._values[scored] - solved.applied(self._values / scales) * scales[scored]
        return float(np.sum(np.log(variance) + errors[:, 0] ** 2 / variance))


def _least(
    loss: Callable[[np.ndarray], float], sills: np.ndarray, correlations: np.ndarray
) -> np.ndarray:
    """From this start: the logarithms of contributions, and then the correlations."""
    start = np.append(np.log(np.maximum(sills, 0.05)), correlations)
    bounds = [(-8.0, 2.0)] * len(sills) + [(-_STRONGEST, _STRONGEST)] * len(correlations)
    options = {"maxiter": 30, "ftol": 1e-6}
    return np.asarray(
        optimize.minimize(loss, start, method="L-BFGS-B", bounds=bounds, options=options).x
    )


def fit_coregionalization(
    points: np.ndarray,
    scores: np.ndarray,
    primary: VariogramModel,
    secondary: VariogramModel,
    progress: Progress,
) -> Coregionalization:
    """For ``[site, variable]`` normal scores, with NaN where a variable is not measured.

    The primary keeps its own model. The secondary shares those structures, and may add its own
    dominant one. Its contributions and each structure's correlation are the likeliest. Where there
    are pairs at common sites, their correlation is held.
    """
    own = (replace(secondary.dominant, sill=0.0),) if secondary.dominant else ()
    basis = replace(primary, structures=primary.structures + own)
    count, observed = len(basis.structures) + 1, collocated_correlation(scores)
    likelihood = _Likelihood(points, scores, primary, False)

    def model_at(x: np.ndarray) -> Coregionalization:
        return Coregionalization(basis, tuple(special.softmax(x[:count])), tuple(x[count:]))

    def loss(x: np.ndarray) -> float:
        progress.check()
        model = model_at(x)
        held = np.nan_to_num((model.correlation - observed) / _CORRELATION_ERROR) ** 2
        return float(likelihood.deviance(model) + held) / len(likelihood.scored)

    shares = np.array([primary.nugget, *(each.sill for each in basis.structures)])
    best = _least(loss, shares, np.full(count, 0.95 * np.nan_to_num(observed)))
    progress.advance(1)
    return model_at(best)


def fit_three_models(
    points: np.ndarray,
    values: np.ndarray,
    own: Sequence[VariogramModel],
    fixed: bool,
    progress: Progress,
) -> list[VariogramModel]:
    """The likeliest primary, cross and secondary models for ``[site, variable]`` values with gaps.

    They are made of the structures of each variable's ``own`` model. The secondary has more
    samples, and so may show the primary's structure better, unless that one's model is ``fixed``.
    """
    scales, split = np.sqrt([each.sill for each in own]), len(own[0].structures)
    first, second = (each.scaled(1 / each.sill) for each in own)
    shapes = first.structures + second.structures
    count, sills = len(shapes) + 1, np.array([each.sill for each in shapes])
    held = np.concatenate([[first.nugget], sills[:split], 0 * sills[split:]])
    likelihood = _Likelihood(points, values / scales, first, True)

    def model_at(x: np.ndarray) -> Coregionalization:
        nugget, *rest = held if fixed else np.exp(x[:count])
        structures = tuple(replace(each, sill=float(sill)) for each, sill in zip(shapes, rest))
        primary = replace(first, nugget=float(nugget), structures=structures)
        return Coregionalization(primary, tuple(np.exp(x[-2 * count : -count])), tuple(x[-count:]))

    def loss(x: np.ndarray) -> float:
        progress.check()
        model = model_at(x)
        totals = model.primary.sill, sum(model.secondary_sills)
        return likelihood.deviance(model.standardized(), totals) / len(likelihood.scored)

    start = np.tile(np.append(first.nugget + second.nugget, sills) / 2, 2 - fixed)
    correlation = 0.9 * np.nan_to_num(collocated_correlation(values))
    joint = model_at(_least(loss, start, np.full(count, correlation)))
    progress.advance(1)
    models = []
    for (nugget, *rest), factor in zip(
        joint.matrices.T, np.outer(scales, scales).ravel()[[0, 1, 3]]
    ):
        structures = (replace(each, sill=c * factor) for each, c in zip(shapes, rest) if c)
        models.append(VariogramModel(nugget * factor, tuple(structures)).rounded())
    primary = own[0] if fixed else replace(models[0], fold=own[0].fold, clauses=own[0].clauses)
    return [primary, models[1], replace(models[2], clauses=own[1].clauses)]


def of_three_models(models: Sequence[VariogramModel]) -> Coregionalization:
    """Standardized. The three need not have the same structures."""
    shapes = list(dict.fromkeys(replace(s, sill=1.0) for each in models for s in each.structures))
    first, cross, second = (
        np.array(
            [each.nugget]
            + [sum(s.sill for s in each.structures if replace(s, sill=1.0) == k) for k in shapes]
        )
        for each in models
    )
    greatest = np.sqrt(first * second)
    if len(beyond := np.flatnonzero(np.abs(cross) > greatest * (1 + 1e-12))):
        k = beyond[0]
        raise VariolithError(
            f"In MODEL, the cross variogram has {cross[k]:g} of "
            f"{str(shapes[k - 1])[2:] if k else 'nugget'}, but the other two allow at most "
            f"{greatest[k]:.4g}: the root of the product of their own contributions."
        )
    structures = tuple(replace(s, sill=float(c)) for s, c in zip(shapes, first[1:]))
    primary = VariogramModel(float(first[0]), structures, fold=models[0].fold)
    correlations = np.clip(cross / np.where(greatest, greatest, 1), -1, 1)
    return Coregionalization(primary, tuple(second), tuple(correlations)).standardized()
