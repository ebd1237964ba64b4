"""Kriging stripes out of a raster whose geology is rougher in some places than in others.

The stripes s minimise (z − s)ᵀ Q (z − s) + sᵀ C⁻¹ s, where Q is the geology's inverse covariance.
With Q from the innovations, each of those can be weighted by the variance around it, octave by
octave. Calm ground then decides, and one strong anomaly is not smeared along its row.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ...covariance.model import Structure, VariogramModel
from ...progress import Progress
from ..innovations import Innovations
from .directions import apart
from .gains import DARKEST, level_of, logarithm
from .levelling import level_errors
from .prior import Prior
from .texture import surveyed

MOST_ITERATIONS = 200  # A bound on the time, for a solve that stalls.

_ROUNDS = 3  # Of reweighting by the local variance. Each is a solve.
# The squared error left, as a share of the stripes' own kriging variance. Under _LARGE cells,
# precision is cheap and it is less.
_TOLERANCE, _LARGE = 5e-3, 10**6
_ROUGH_TOLERANCE = 0.05  # For those rounds, which only set weights.
_PARALLEL = 10  # Degrees.
_WINDOW = 3  # In cells of an octave's planes.
_LEAST_UNEVENNESS = 0.3  # The variance of the local variance's logarithm, beyond chance.
_CALMEST = 0.3  # Of the median local variance.


def extract(
    raw: np.ndarray,
    values: np.ndarray,
    cell: tuple[float, float],
    geology: VariogramModel,
    stripes: Sequence[Structure],
    threads: int,
    progress: Progress,
) -> tuple[list[np.ndarray], bool]:
    """A map of each structure, and whether the solve converged. ``values`` are detrended."""
    known, maps, converged = surveyed(raw), {}, True
    if not known.any():
        return [np.zeros(values.shape, np.float32) for _ in stripes], True
    for k, each in enumerate(stripes):
        if each.role == "levelling":
            maps[k] = level_errors(
                values, known, cell, each, threads, progress.part(1 / len(stripes))
            )
            values = values - maps[k]
    if others := [k for k in range(len(stripes)) if k not in maps]:
        own, part = [stripes[k] for k in others], progress.part(len(others) / len(stripes))
        kriged, converged = _kriged(raw, values, known, cell, geology, own, threads, part)
        maps.update(zip(others, kriged))
    return [maps[k] for k in range(len(stripes))], converged


def _kriged(
    raw: np.ndarray,
    values: np.ndarray,
    known: np.ndarray,
    cell: tuple[float, float],
    geology: VariogramModel,
    stripes: Sequence[Structure],
    threads: int,
    progress: Progress,
) -> tuple[list[np.ndarray], bool]:
    """Gains are offsets of the logarithm, in which true offsets fall as the values rise."""
    unit, size, level = geology.sill, 1.0, None
    if any(each.role == "gains" for each in stripes):
        level, size = level_of(raw, known)
        values, level = logarithm(raw, known, size), 1 / (level + DARKEST)
    data = np.where(known, values / math.sqrt(unit), 0).astype(np.float32)
    innovations = Innovations(
        known, cell, _rival(geology, stripes, known, cell), np.float32, threads
    )
    plain = [octave.weights.copy() for octave in innovations.octaves]
    priors = [
        Prior(s, unit, known, cell, None if s.role == "gains" else level, threads) for s in stripes
    ]
    system = _System(data, innovations, priors, progress)

    system.solve(_ROUGH_TOLERANCE)
    for _ in range(_ROUNDS):
        innovations.predict(data - system.stripes(system.solution))
        changed = [
            _reweigh(octave.errors, w, octave.weights)
            for octave, w in zip(innovations.octaves, plain)
        ]
        changed += [prior.adapt(part) for prior, part in zip(priors, system.solution)]
        if not any(changed):
            break
        system.solve(_ROUGH_TOLERANCE)
        progress.advance(0.8 / _ROUNDS)
    converged = system.solve(_TOLERANCE * min(data.size / _LARGE, 1))
    maps = []
    for each, prior, part in zip(stripes, priors, system.solution):
        prior.level = None
        own = prior.add(part, np.zeros_like(data)) * known * np.float32(math.sqrt(unit))
        if each.role == "gains":
            own = (np.maximum(np.nan_to_num(raw), 0) + DARKEST * size) * -np.expm1(-own / size)
        maps.append(own)
    return maps, converged


def _rival(
    geology: VariogramModel,
    stripes: Sequence[Structure],
    known: np.ndarray,
    cell: tuple[float, float],
) -> VariogramModel:
    """The geology as the stripes compete with it, with a sill of 1.

    A grain as thin as the stripes and parallel to them is their own trace in the fit, and is made
    round. A vast structure is added, so that an innovation ignores the level of the ground around
    it: on calm ground that level would outweigh everything.
    """
    model, reach = geology.scaled(1 / geology.sill), 40 * max(known.shape) * max(cell)
    structures = [
        replace(each, minor=each.major)
        if any(
            apart(each.azimuth, s.azimuth) < _PARALLEL and each.minor < 2 * s.minor
            for s in stripes
            if not s.wave
        )
        else each
        for each in model.structures
    ]
    return replace(model, structures=(*structures, Structure("mat", 100, reach, reach, reach)))


class _System:
    """(I + Aᵀ Q A) x = Aᵀ Q z, where A makes stripes from independent unit coefficients x."""

    def __init__(
        self, data: np.ndarray, innovations: Innovations, priors: list[Prior], progress: Progress
    ) -> None:
        self._data, self._innovations, self._priors = data, innovations, priors
        self._work, self._progress = np.zeros_like(data), progress
        self.solution = [np.zeros(prior.shape) for prior in priors]

    def stripes(self, parts: list[np.ndarray]) -> np.ndarray:
        self._work[:] = 0
        for prior, part in zip(self._priors, parts):
            prior.add(part, self._work)
        return self._work

    def _pull(self, values: np.ndarray) -> list[np.ndarray]:
        weighted = self._innovations.precision(values, self._work)
        return [prior.project(weighted) for prior in self._priors]

    def _resist(self, parts: list[np.ndarray]) -> list[np.ndarray]:
        return [prior.resist(part) for prior, part in zip(self._priors, parts)]

    def solve(self, tolerance: float) -> bool:
        """By conjugate gradients, from the present solution."""
        enough = tolerance * max(sum(prior.meet(self._innovations) for prior in self._priors), 1)
        pulls = self._pull(self._data - self.stripes(self.solution))
        residual = [pull - own for pull, own in zip(pulls, self._resist(self.solution))]
        direction, previous = [0 * each for each in residual], 1.0
        for _ in range(MOST_ITERATIONS):
            self._progress.check()
            preconditioned = [
                prior.precondition(each) for prior, each in zip(self._priors, residual)
            ]
            size = _dot(residual, preconditioned)
            if size <= enough:
                return True
            direction = [new + size / previous * old for new, old in zip(preconditioned, direction)]
            product = [
                a + b for a, b in zip(self._resist(direction), self._pull(self.stripes(direction)))
            ]
            step, previous = size / _dot(direction, product), size
            for k in range(len(residual)):
                self.solution[k] += step * direction[k]
                residual[k] -= step * product[k]
        return size <= enough / tolerance


def _dot(first: list[np.ndarray], second: list[np.ndarray]) -> float:
    return float(sum((a * b).sum() for a, b in zip(first, second)))


def _reweigh(errors: np.ndarray, plain: np.ndarray, weights: np.ndarray) -> bool:
    """Set one octave's weights by its local variance, as far as that varies beyond chance."""
    squares, counts = (errors**2 * plain).sum(axis=0), (plain > 0).sum(axis=0, dtype=np.float32)
    weights[:] = plain
    if counts.sum() < 40 or not squares.any():
        return False
    mean = squares.sum() / counts.sum()
    for _ in range(2):
        squares, counts = (ndimage.uniform_filter(each, _WINDOW) for each in (squares, counts))
    variance = np.maximum(squares, 0) / np.maximum(counts, 1e-3) / mean
    thin = (slice(None, None, max(1, min(variance.shape) // 64)),) * 2
    sample = np.log(variance[thin][counts[thin] > 0.1] + 1e-9)
    chance = 2 / (_WINDOW**2 * 2 * counts[thin][counts[thin] > 0.1].mean())
    if not len(sample) or sample.var() < chance + _LEAST_UNEVENNESS:
        return False
    typical = np.float32(np.exp(np.median(sample)))
    weights /= (variance + _CALMEST * typical) * mean
    return True
