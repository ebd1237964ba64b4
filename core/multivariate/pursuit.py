"""The projection pursuit multivariate transform: normal scores to independent factors and back."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import legendre
from scipy import optimize, special

from ..progress import Progress
from ..runtime.jit import kernel
from ..runtime.randomness import stream, subset

_REDUNDANT = 1e-3  # A direction with less variance is a field that repeats the others.
_ORDER = 8  # Of Friedman's index: enough for skew, heavy tails and two or three modes.
_STEPS_PER_FACTOR = 12  # Further steps fit the samples' noise, and roughen the factors.
_STARTS, _SEARCHED = 24, 4000  # Directions that are tried first, and the samples they are tried on.
_KNOTS = 25  # About a quarter of a standard deviation apart.
_KEPT_SLOPE = 0.05  # Every step keeps this much of the identity, so that it can be undone.
_BEYOND = 3  # Samples beyond the outer knots, so that no single one bends a tail.


@dataclass(frozen=True)
class ProjectionPursuit:
    """Scores are ``[point, field]`` and factors ``[point, factor]``."""

    centre: np.ndarray
    sphering: np.ndarray
    directions: np.ndarray
    knots: np.ndarray
    """``[step]``: the projections that become the evenly spaced ``nodes``."""
    nodes: np.ndarray
    rotation: np.ndarray

    @classmethod
    def fit(cls, scores: np.ndarray, weights: np.ndarray, progress: Progress) -> ProjectionPursuit:
        """After sphering, the least Gaussian direction is made Gaussian, again and again."""
        weights = weights / weights.sum()
        centre = weights @ scores
        sphering = _sphering(scores - centre, weights)
        factors, rng = (scores - centre) @ sphering, stream(0)
        count, some = factors.shape[1], subset(len(factors), _SEARCHED)
        reach = -special.ndtri(min(_BEYOND * (weights @ weights), 0.25))
        nodes, directions, knots = np.linspace(-reach, reach, _KNOTS), [], []
        for _ in range(_STEPS_PER_FACTOR * count * (count > 1)):
            progress.check()
            direction, index = _least_gaussian(factors[some], weights[some], rng)
            if index * len(some) < _ORDER + 2 * count:  # As much as a Gaussian sample has.
                break
            along = factors @ direction
            order = np.argsort(along)
            shares = np.cumsum(weights[order]) - weights[order] / 2
            found = np.interp(special.ndtr(nodes), shares, along[order])
            knots.append((1 - _KEPT_SLOPE) * found + _KEPT_SLOPE * nodes)
            directions.append(direction)
            factors += np.outer(_mapped(along, knots[-1], nodes) - along, direction)
        steps = np.reshape(directions, (-1, count)), np.reshape(knots, (-1, _KNOTS))
        return cls(centre, sphering, *steps, nodes, np.eye(count))

    def turned(self, rotation: np.ndarray) -> ProjectionPursuit:
        """Independent Gaussian factors stay so in any rotation."""
        return replace(self, rotation=self.rotation @ rotation)

    def forward(self, scores: np.ndarray) -> np.ndarray:
        factors = (scores - self.centre) @ self.sphering
        for direction, knots in zip(self.directions, self.knots):
            along = factors @ direction
            factors += np.outer(_mapped(along, knots, self.nodes) - along, direction)
        return np.asarray(factors @ self.rotation)

    def backward(self, factors: np.ndarray) -> np.ndarray:
        """From ``[factor, point]`` to ``[field, point]``, which suits many points."""
        turned = np.einsum("ij,jp->ip", self.rotation, factors, order="C")
        _undo(turned, self.directions, self.knots, float(self.nodes[-1]), np.empty(_BLOCK))
        scores = np.einsum("if,ip->fp", np.linalg.pinv(self.sphering), turned)
        return np.asarray(scores + self.centre[:, np.newaxis])


def _sphering(offsets: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The one that turns the axes least, unless some direction has no variance."""
    variances, axes = np.linalg.eigh((offsets.T * weights) @ offsets)
    kept = variances > _REDUNDANT * variances[-1]
    scaled = axes[:, kept] / np.sqrt(variances[kept])
    return np.asarray(scaled @ axes.T if kept.all() else scaled)


def _mapped(along: np.ndarray, knots: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    return np.asarray(along + np.interp(along, knots, nodes - knots))


def _least_gaussian(
    factors: np.ndarray, weights: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, float]:
    """By Friedman's index: how far Φ of the projection is from uniform, in Legendre's terms."""
    weights, sizes = weights / weights.sum(), 2.0 * np.arange(_ORDER + 1) + 1
    sizes[0] = 0

    def loss(way: np.ndarray) -> tuple[float, np.ndarray]:
        length = np.linalg.norm(way)
        along = factors @ way / length
        even = 2 * special.ndtr(along) - 1
        terms = weights @ legendre.legvander(even, _ORDER)
        slopes = legendre.legval(even, legendre.legder(sizes * terms)) * np.exp(-along * along / 2)
        gradient = (weights * slopes) @ factors * 4 / np.sqrt(2 * np.pi)
        across = gradient - way * (gradient @ way) / length**2
        index = sizes @ terms**2 + 1e-12
        return -np.log(index), -across / length / index

    start = min(rng.normal(size=(_STARTS, factors.shape[1])), key=lambda way: loss(way)[0])
    start /= np.linalg.norm(start)
    best = optimize.minimize(loss, start, jac=True, method="BFGS", options={"maxiter": 12})
    return best.x / np.linalg.norm(best.x), float(np.exp(-best.fun))


_BLOCK = 512  # Points. They stay in the processor's first cache through all the steps.


@kernel
def _undo(
    factors: np.ndarray, directions: np.ndarray, knots: np.ndarray, reach: float, moves: np.ndarray
) -> None:
    last = knots.shape[1] - 1
    spacing = 2 * reach / last
    for start in range(0, factors.shape[1], len(moves)):
        count = min(len(moves), factors.shape[1] - start)
        for step in range(len(directions) - 1, -1, -1):
            own = knots[step]
            moves[:count] = 0
            for k in range(len(factors)):
                row, part = factors[k, start : start + count], directions[step, k]
                for point in range(count):
                    moves[point] += part * row[point]
            for point in range(count):
                within = min(max(moves[point], -reach), reach)
                place = (within + reach) / spacing
                below = min(int(place), last - 1)
                moves[point] = own[below] + (place - below) * (own[below + 1] - own[below]) - within
            for k in range(len(factors)):
                row, part = factors[k, start : start + count], directions[step, k]
                for point in range(count):
                    row[point] += part * moves[point]
