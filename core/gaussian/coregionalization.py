"""Fitting a linear model of coregionalization to two variables that need not share their sites."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import optimize, special

from ..covariance.model import VariogramModel
from ..progress import Progress
from ..runtime.randomness import stream, subset
from ..solver.engine import solve
from ..solver.packing import Coregionalization, packed, search_stretch
from ..space.search import Neighbourhood, SearchTree, in_space
from ..stats.arrays import paired_correlation

FEWEST_COLLOCATED = 20  # Their correlation then has a standard error of about 0.2.

_SCORED = 1500  # Samples that the likelihood is taken over, which bounds the fit's time.
_STRONGEST = 0.99  # A correlation of 1 in every structure would make the systems singular.
_CORRELATION_ERROR = 0.005  # So small that the model is held to the measured correlation.


def stacked(points: np.ndarray, variable: int | np.ndarray) -> np.ndarray:
    """Rows of x, y, z and the variable, as cokriging takes them."""
    return np.column_stack([in_space(points), np.full(len(points), variable)])


def collocated_correlation(scores: np.ndarray) -> float:
    """Of ``[site, variable]`` scores; NaN if too few sites have both."""
    return paired_correlation(scores[:, 0], scores[:, 1], FEWEST_COLLOCATED)


def fit_coregionalization(
    points: np.ndarray,
    scores: np.ndarray,
    primary: VariogramModel,
    secondary: VariogramModel,
    progress: Progress,
) -> Coregionalization:
    """For ``[site, variable]`` normal scores, with NaN where a variable is not measured.

    The primary keeps its own model. The secondary shares those structures, and may add its own
    dominant one. Its contributions and each structure's correlation maximize Vecchia's likelihood,
    which needs no pairs at common sites. Where there are such pairs, their correlation is held.
    """
    own = (replace(secondary.dominant, sill=0.0),) if secondary.dominant else ()
    basis = replace(primary, structures=primary.structures + own)
    count = len(basis.structures) + 1

    def model_at(x: np.ndarray) -> Coregionalization:
        return Coregionalization(basis, tuple(special.softmax(x[:count])), tuple(x[count:]))

    points = primary.unfolded(points)
    known = [np.flatnonzero(np.isfinite(column)) for column in scores.T]
    rows = np.vstack([stacked(points[sites], k) for k, sites in enumerate(known)])
    values = np.concatenate([scores[sites, k] for k, sites in enumerate(known)])
    order = stream(0).permutation(len(rows))
    rows, values, scored = rows[order], values[order, np.newaxis], subset(len(rows), _SCORED)
    tree = SearchTree(rows, search_stretch(primary, points.shape[1]))
    neighbours = tree.nearest(rows[scored], Neighbourhood(16), before=scored)
    observed = collocated_correlation(scores)

    def loss(x: np.ndarray) -> float:
        progress.check()
        model = model_at(x)
        solved = solve(packed(model), rows, rows[scored], neighbours, False)
        variance = np.maximum(solved.variance, 1e-9)
        errors = (values[scored] - solved.applied(values))[:, 0]
        held = np.nan_to_num((model.correlation - observed) / _CORRELATION_ERROR) ** 2
        return float(np.sum(np.log(variance) + errors**2 / variance) + held) / len(scored)

    shares = [primary.nugget, *(each.sill for each in basis.structures)]
    start = np.append(
        np.log(np.maximum(shares, 0.05)), np.full(count, 0.95 * np.nan_to_num(observed))
    )
    bounds = [(-8.0, 2.0)] * count + [(-_STRONGEST, _STRONGEST)] * count
    best = optimize.minimize(
        loss, start, method="L-BFGS-B", bounds=bounds, options={"maxiter": 30, "ftol": 1e-6}
    )
    progress.advance(1)
    return model_at(best.x)
