"""Weighted least-squares fits of one kind of model to binned pairs."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from .model import SMOOTH_SHAPES, Structure, VariogramModel, correlation
from .pairs import Pairs

# Anisotropy is exp(Σ pᵢ Bᵢ) for these symmetric matrices, which has no angle to wrap around.
_BASIS = np.array(
    [
        [[0.5, 0, 0], [0, -0.5, 0], [0, 0, 0]],
        [[0, 0.5, 0], [0.5, 0, 0], [0, 0, 0]],
        [[0, 0, 0], [0, 0, 0], [0, 0, 1]],
        [[0, 0, 1], [0, 0, 0], [1, 0, 0]],
        [[0, 0, 0], [0, 0, 1], [0, 1, 0]],
    ]
)
_LIMITS = np.array([2.5, 2.5, 6.0, 2.0, 2.0])
HORIZONTAL, VERTICAL, TILT = (0, 1), (2,), (3, 4)

_LEAST_SMOOTH_NUGGET = 1e-4  # Of the sill; with less, such a model's systems are near singular.


@dataclass(frozen=True)
class Candidate:
    shapes: tuple[str, ...]
    free: tuple[int, ...]
    """Which of the five anisotropy parameters were fitted."""
    anisotropy: np.ndarray
    model: VariogramModel

    @property
    def parameters(self) -> int:
        return 1 + 2 * len(self.shapes) + len(self.free)


def fit_candidate(
    pairs: Pairs,
    gamma: np.ndarray,
    error: np.ndarray,
    shapes: Sequence[str],
    free: Sequence[int] = (),
    start: np.ndarray | None = None,
) -> Candidate:
    """A nugget and structures of these shapes, which share one anisotropy.

    Contributions are linear, so they are solved for, without going negative, inside the search
    over ranges and anisotropy.
    """
    free, count, dimensions = list(free), len(shapes), pairs.stand_ins.shape[-1]
    anisotropy = np.zeros(len(_BASIS)) if start is None else start.copy()
    lags = pairs.stand_ins.reshape(-1, dimensions).T

    def stretch(x: np.ndarray) -> np.ndarray:
        anisotropy[free] = x[count:]
        values, vectors = np.linalg.eigh(np.tensordot(anisotropy, _BASIS, 1))
        return ((vectors * np.exp(values)) @ vectors.T)[:dimensions, :dimensions]

    def solve(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        distance = np.sqrt(np.square(stretch(x) @ lags).sum(axis=0)).reshape(len(gamma), -1)
        rises = [1 - correlation(s, distance / np.exp(r)).mean(axis=1) for s, r in zip(shapes, x)]
        design = np.column_stack([np.ones(len(gamma)), *rises]) / error[:, np.newaxis]
        sills = optimize.nnls(design, gamma / error, maxiter=200)[0]
        return sills, design @ sills - gamma / error

    # A range under the shortest lag cannot be told from a nugget.
    shortest, longest = np.log(1.5 * pairs.distance.min()), np.log(2 * pairs.diameter)
    scales = itertools.combinations(np.linspace(shortest, longest, 10)[1:-1], count)
    starts = [np.append(ranges, 0.999 * anisotropy[free]) for ranges in scales]
    best = min(starts, key=lambda x: np.square(solve(x)[1]).sum())
    bounds = (
        np.append([shortest] * count, -_LIMITS[free]),
        np.append([longest] * count, _LIMITS[free]),
    )
    best = optimize.least_squares(
        lambda x: solve(x)[1], best, bounds=bounds, ftol=1e-5, xtol=1e-4, max_nfev=40
    ).x

    nugget, *sills = map(float, solve(best)[0])
    metric = stretch(best) @ stretch(best)
    structures = [
        Structure.from_metric(shape, sill, metric / np.exp(2 * scale))
        for scale, shape, sill in sorted(zip(best, shapes, sills))
        if sill > 1e-4 * (nugget + sum(sills))
    ]
    if any(each.shape in SMOOTH_SHAPES for each in structures):
        nugget = max(nugget, _LEAST_SMOOTH_NUGGET * sum(sills))
    return Candidate(
        tuple(shapes), tuple(free), anisotropy, VariogramModel(nugget, tuple(structures))
    )
