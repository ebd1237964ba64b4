"""Simulating a stage's spatial residual."""

from __future__ import annotations

from dataclasses import replace
from typing import Callable

import numpy as np
from scipy import stats

from ..covariance.model import Structure, VariogramModel
from ..progress import Progress
from ..runtime.jit import kernel
from ..runtime.randomness import stream, subset
from ..solver.engine import Weights
from ..solver.sequential import propagate, truncated
from ..stats.arrays import paired_correlation
from .space import LEAST_NUGGET, Space

# Of neighbouring rows. Their correlation then has an error of 0.04 to 0.01.
_FEWEST_PAIRS, _MOST_PAIRS = 500, 8000
_SWEEPS = 4  # Of the Gibbs sampler, which starts from a draw that is already correlated.
_ROUGH = 0.25  # The share of its sill that a structure has reached by the next sample.


class Residuals:
    """``[row, scenario]`` values, which are NaN until they are drawn."""

    def __init__(
        self, values: np.ndarray, space: Space, model: VariogramModel, near: float, far: float
    ) -> None:
        """``near`` scales the error of a prediction from data, and ``far`` the plain scatter."""
        self.values, self._space, self._model = values, space, model
        self._known = np.flatnonzero(np.isfinite(values[:, 0]))
        self._near, self._far = near, far

    def match_continuity(
        self,
        gaps: np.ndarray,
        measured: np.ndarray,
        scenario: int,
        values: Callable[[np.ndarray, np.ndarray], np.ndarray],
        progress: Progress,
    ) -> None:
        """Set the roughness so that neighbours within the gaps will be as alike as measured
        ones are.

        Long gaps have no data to keep them smooth, and a fitted nugget is swollen by spikes and by
        rounding. ``values`` gives some rows' values for their residuals in that scenario.
        """
        space, model, known = self._space, self._model, self.values[:, scenario]
        inside, outside = (_pairs_within(rows, space) for rows in (gaps, measured))
        if min(inside.shape[1], outside.shape[1]) < _FEWEST_PAIRS or not model.structures:
            return
        lags, usual = (space.points[a] - space.points[b] for a, b in (inside, outside))
        spacing = np.median(np.linalg.norm(lags, axis=1)) / np.median(np.linalg.norm(usual, axis=1))
        if not 0.5 < spacing < 2:
            return
        wanted = _rank_correlation(*(values(rows, known[rows]) for rows in outside))
        # A structure that fades much by the next sample roughens the gaps as a nugget does.
        *short, long = sorted(model.structures, key=lambda each: -_faded(each, lags))
        rough = [each for each in short if _faded(each, lags) > _ROUGH]
        smooth = [each for each in (*short, long) if each not in rough]
        roughness = model.nugget + sum(each.sill for each in rough)

        def mixed(share: float) -> VariogramModel:
            """With this share of its variance in the smooth structures."""
            factors = [(1 - share) / roughness] * len(rough)
            factors += [share / (model.sill - roughness)] * len(smooth)
            parts = (replace(s, sill=s.sill * f) for s, f in zip([*rough, *smooth], factors))
            nugget = max(model.nugget * (1 - share) / roughness, LEAST_NUGGET / 2)
            return replace(model, nugget=nugget, structures=tuple(parts))

        first, own = stream(0).normal(size=(2, len(lags)))
        start, misses = values(inside[0], self._far * first), []
        shares = np.linspace(max(1 - 2 * roughness, 0.1), 1 - LEAST_NUGGET, 20)
        for share in shares:
            alike = sum(each.covariance(lags) for each in mixed(share).structures)
            second = alike * first + np.sqrt(1 - alike**2) * own
            misses.append(_rank_correlation(start, values(inside[1], self._far * second)) - wanted)
        if not np.isfinite(misses).all():
            return
        self._model = mixed(float(shares[np.abs(misses).argmin()]))
        solved = self._among(outside[0], self._model, progress)
        errors = known[outside[0]] - solved.applied(np.nan_to_num(known[:, np.newaxis]))[:, 0]
        self._near = float(np.sqrt(np.mean(errors**2 / solved.variance)))

    def redraw(
        self,
        rows: np.ndarray,
        bounds: np.ndarray,
        rng: np.random.Generator,
        progress: Progress,
        sweeps: int = _SWEEPS,
    ) -> None:
        """Gibbs steps for censored rows, so that each also feels its censored neighbours.

        ``bounds`` are ``[row, scenario, end]``.
        """
        solved = self._among(rows, self._model, progress)
        spreads = self._spreads(solved, ~np.isin(solved.neighbours, rows))
        for _ in range(sweeps):
            progress.check()
            noise = rng.normal(size=bounds.shape[:2])
            _redraw(rows, solved.neighbours, solved.weights, spreads, bounds, noise, self.values)

    def draw(self, path: np.ndarray, rng: np.random.Generator, progress: Progress) -> None:
        """Sequential simulation of these rows, in this order."""
        order, first = np.append(self._known, path), len(self._known)
        solved = self._space.weights(order, first, self._model, progress)
        values = self.values[order]
        spreads = self._spreads(solved, solved.neighbours < first)
        values[first:] = spreads[:, np.newaxis] * rng.normal(size=values[first:].shape)
        propagate(solved.neighbours, solved.weights, values, first)
        self.values[path] = values[first:]

    def _among(self, rows: np.ndarray, model: VariogramModel, progress: Progress) -> Weights:
        return self._space.weights_among(rows, self._known, model, progress)

    def _spreads(self, solved: Weights, of_data: np.ndarray) -> np.ndarray:
        leaning = np.clip((solved.weights * (of_data & (solved.neighbours >= 0))).sum(axis=1), 0, 1)
        return np.sqrt(solved.variance) * (self._far + leaning * (self._near - self._far))


def _faded(structure: Structure, lags: np.ndarray) -> float:
    """The share of its correlation that is gone at these lags."""
    return 1 - float(structure.covariance(lags).mean()) / structure.sill


def _pairs_within(rows: np.ndarray, space: Space) -> np.ndarray:
    """``[end, pair]``: some of the rows whose nearest neighbour is one of them too, and that."""
    rows = rows[np.isin(space.nearest[rows], rows)]
    rows = rows[subset(len(rows), _MOST_PAIRS)]
    return np.array([rows, space.nearest[rows]])


def _rank_correlation(first: np.ndarray, second: np.ndarray) -> float:
    return paired_correlation(stats.rankdata(first), stats.rankdata(second), _FEWEST_PAIRS)


@kernel
def _redraw(
    rows: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray,
    spreads: np.ndarray,
    bounds: np.ndarray,
    noise: np.ndarray,
    values: np.ndarray,
) -> None:
    for step in range(len(rows)):
        for scenario in range(values.shape[1]):
            mean = 0.0
            for k in range(neighbours.shape[1]):
                if neighbours[step, k] >= 0:
                    mean += weights[step, k] * values[neighbours[step, k], scenario]
            low, high = bounds[step, scenario, 0], bounds[step, scenario, 1]
            values[rows[step], scenario] = truncated(
                mean, spreads[step], low, high, noise[step, scenario]
            )
