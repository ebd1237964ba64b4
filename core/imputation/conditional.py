"""One field's scores given an index of the others, without assuming a line or a normal scatter.

Two assays may agree closely in ore and loosely in waste, or tie at their limits together. Drawing
from the scatter that the measured rows show at each level keeps such ratios as tight as they are.
"""

from __future__ import annotations

from typing import Callable

import numpy as np
from scipy import special

from ..runtime.jit import inlined, kernel

# Of the table, in normal scores. Beyond ±2.5 a bin has less than one row.
_STEP, _REACH = 0.125, 2.5
_SCORES = np.arange(-_REACH, _REACH + _STEP / 2, _STEP)
_ROWS_PER_BIN, _MOST_BINS = 120, 24  # A bin then has a row near either end of that table.
_ROWS_PER_KNOT, _MOST_KNOTS = 80, 6  # The curve may bend, but cannot follow noise.
_STIFFNESS = 4.0  # A bend of about 0.3 is usual.


class Conditional:
    """score = curve(index) + scatter(index, z), where z is standard normal at every index."""

    def __init__(self, index: np.ndarray, scores: np.ndarray) -> None:
        knots = min(len(index) // _ROWS_PER_KNOT, _MOST_KNOTS)
        self._knots = np.unique(np.quantile(index, np.arange(1, knots + 1) / (knots + 1)))
        basis = self.basis(index)
        self._curve = np.linalg.solve(
            gram(basis) + stiffness(basis.shape[1]), np.einsum("ij,i->j", basis, scores)
        )
        residuals: np.ndarray = scores - basis @ self._curve

        bins = int(np.clip(len(index) // _ROWS_PER_BIN, 1, _MOST_BINS))
        edges = np.quantile(index, np.arange(1, bins) / bins)
        members = np.unique(np.searchsorted(edges, index), return_inverse=True)[1]
        small = np.bincount(members) < _ROWS_PER_BIN / 2  # What ties leave of a bin.
        members = np.maximum(np.cumsum(~small) - 1, 0)[members]
        groups = [members == each for each in range(members.max() + 1)]
        self._centres = np.array([index[rows].mean() for rows in groups])
        self._spreads = np.array([[max(residuals[rows].std(), 1e-3)] for rows in groups])
        self._quantiles = np.array([_quantiles(residuals[rows]) for rows in groups])

    def basis(self, index: np.ndarray) -> np.ndarray:
        """``[row, term]`` of a line that may bend at the knots."""
        bends = np.maximum(index[:, np.newaxis] - self._knots, 0)
        return np.column_stack([np.ones(len(index)), index, bends])

    def forward(self, index: np.ndarray, scores: np.ndarray, trust: np.ndarray) -> np.ndarray:
        """z for ``[row, scenario]`` arrays. Each row's residual is first scaled by ``trust``."""
        residuals = (scores - self.line(index, self._curve)) * trust[:, np.newaxis]
        return self._mapped(_to_normal, index, residuals)

    def backward(self, index: np.ndarray, z: np.ndarray) -> np.ndarray:
        return self.line(index, self._curve) + self._mapped(_from_normal, index, z)

    def line(self, index: np.ndarray, terms: np.ndarray) -> np.ndarray:
        """``basis(index) @ terms``, for an index of any shape."""
        ends = np.concatenate([[-1e3], self._knots, [1e3]])
        return np.interp(index, ends, self.basis(ends) @ terms)

    def _mapped(
        self, function: Callable[..., None], index: np.ndarray, given: np.ndarray
    ) -> np.ndarray:
        places = np.interp(index, self._centres, np.arange(len(self._centres), dtype=float))
        out = np.array(given, float, order="C")
        function(self._quantiles, self._spreads, places.ravel(), out.reshape(-1))
        return out


def least_squares(design: np.ndarray, target: np.ndarray) -> np.ndarray:
    """With a ridge that only settles twin columns."""
    return np.linalg.solve(gram(design), np.einsum("ij,i->j", design, target))


def stiffness(terms: int) -> np.ndarray:
    """The prior precision of a curve's terms, so that a few rows do not bend it."""
    return np.diag([0.0, 0.0, *[_STIFFNESS] * terms][:terms])


def gram(design: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ik->jk", design, design) + 1e-6 * np.eye(design.shape[1])


def _quantiles(residuals: np.ndarray) -> np.ndarray:
    """At ``_SCORES``. The k-th of n stands at k / (n + 1), and a normal tail goes on from there."""
    ranks = special.ndtri(np.arange(1, len(residuals) + 1) / (len(residuals) + 1))
    beyond = _SCORES - np.clip(_SCORES, ranks[0], ranks[-1])
    return np.interp(_SCORES, ranks, np.sort(residuals)) + residuals.std() * beyond


@inlined
def _blend(table: np.ndarray, place: float, step: int) -> float:
    low = int(place)
    high = min(low + 1, len(table) - 1)
    return table[low, step] + (place - low) * (table[high, step] - table[low, step])


@inlined
def _step_of(table: np.ndarray, place: float, residual: float) -> float:
    """Where the blended quantiles pass a residual that lies between their ends."""
    low, high = 0, table.shape[1] - 1
    while high - low > 1:
        middle = (low + high) // 2
        if _blend(table, place, middle) < residual:
            low = middle
        else:
            high = middle
    under, over = _blend(table, place, low), _blend(table, place, high)
    return low + min(max((residual - under) / max(over - under, 1e-12), 0.0), 1.0)


@kernel
def _to_normal(table: np.ndarray, spreads: np.ndarray, places: np.ndarray, out: np.ndarray) -> None:
    for k in range(len(out)):
        place, residual = places[k], out[k]
        least, most = _blend(table, place, 0), _blend(table, place, table.shape[1] - 1)
        beyond = (residual - min(max(residual, least), most)) / _blend(spreads, place, 0)
        # Ties take the middle of their levels.
        step = _step_of(table, place, residual - 1e-9) + _step_of(table, place, residual + 1e-9)
        out[k] = step * _STEP / 2 - _REACH + min(max(beyond, -_REACH), _REACH)


@kernel
def _from_normal(
    table: np.ndarray, spreads: np.ndarray, places: np.ndarray, out: np.ndarray
) -> None:
    for k in range(len(out)):
        place, within = places[k], min(max(out[k], -_REACH), _REACH)
        step = (within + _REACH) / _STEP
        low = min(int(step), table.shape[1] - 2)
        under, over = _blend(table, place, low), _blend(table, place, low + 1)
        beyond = (out[k] - within) * _blend(spreads, place, 0)
        out[k] = under + (step - low) * (over - under) + beyond
