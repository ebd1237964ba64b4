"""The global optimisers that Carvalho compares. Each searches the unit cube.

An objective takes rows of parameters and returns a value for each. Every optimiser has about the
same number of evaluations, so that they can be compared.
"""

from __future__ import annotations

from typing import Callable

import numpy as np
from scipy import optimize

Objective = Callable[[np.ndarray], np.ndarray]

# Together they set the 2,000 evaluations that every optimiser gets for a run.
_POPULATION, _SELECTED, _GENERATIONS = 30, 20, 100
_MUTATION = 0.45  # Mutated genes per child.
_EVALUATIONS = _SELECTED * _GENERATIONS


def genetic(objective: Objective, size: int, rng: np.random.Generator) -> np.ndarray:
    """Parents by binary tournament, crossover at mid-genome, and survival of the fittest."""
    genomes = rng.random((_POPULATION, size))
    values = objective(genomes)
    for _ in range(_GENERATIONS):
        rivals = rng.integers(_POPULATION, size=(2, _SELECTED))
        parents = genomes[np.where(values[rivals[0]] < values[rivals[1]], *rivals)]
        children = np.hstack([parents[:, : size // 2], parents[::-1, size // 2 :]])
        mutated = rng.random(children.shape) < _MUTATION / size
        children[mutated] = rng.random(mutated.sum())
        genomes, values = np.vstack([genomes, children]), np.append(values, objective(children))
        fittest = np.argsort(values, kind="stable")[:_POPULATION]
        genomes, values = genomes[fittest], values[fittest]
    return genomes[0]


def annealing(objective: Objective, size: int, rng: np.random.Generator) -> np.ndarray:
    """Simulated annealing, and then descent along the gradient."""
    bounds = [(0.0, 1.0)] * size

    def single(x: np.ndarray) -> float:
        return float(objective(x[np.newaxis])[0])

    seed, budget = int(rng.integers(2**31)), _EVALUATIONS // 2
    rough = optimize.dual_annealing(single, bounds, maxfun=budget, no_local_search=True, seed=seed)
    options = {"maxfun": budget, "eps": 1e-3}
    return optimize.minimize(single, rough.x, method="L-BFGS-B", bounds=bounds, options=options).x


def line_search(objective: Objective, size: int, rng: np.random.Generator) -> np.ndarray:
    """Points step along each axis in turn; each restart cuts the domain by the best one's slope."""
    low, high = np.zeros(size), np.ones(size)
    restarts, count = 3, 8
    best, lowest = low, np.inf
    for _ in range(restarts):
        points = rng.uniform(low, high, (count, size))
        values = objective(points)
        for turn in range(_EVALUATIONS // (restarts * count)):
            axis, moved = turn % size, points.copy()
            reach = (high[axis] - low[axis]) / (1 + turn // size)
            moved[:, axis] += rng.uniform(-reach, reach, count)
            moved = moved.clip(low, high)
            trial = objective(moved)
            points[trial < values], values = moved[trial < values], np.minimum(trial, values)
        if values.min() < lowest:
            best, lowest = points[values.argmin()], values.min()
        rising = objective((best + 1e-3 * np.eye(size)).clip(0, 1)) > lowest
        high, low = (
            np.where(rising, (best + high) / 2, high),
            np.where(rising, low, (best + low) / 2),
        )
    return best


def particle_swarm(objective: Objective, size: int, rng: np.random.Generator) -> np.ndarray:
    """With the constriction coefficients that keep a swarm from scattering."""
    places = rng.random((_POPULATION, size))
    speeds, bests, lowest = np.zeros_like(places), places.copy(), objective(places)
    for _ in range(_EVALUATIONS // _POPULATION):
        own, common = 1.496 * rng.random((2, *places.shape))
        speeds = 0.73 * speeds + own * (bests - places) + common * (bests[lowest.argmin()] - places)
        places = (places + speeds).clip(0, 1)
        values = objective(places)
        bests[values < lowest], lowest = places[values < lowest], np.minimum(values, lowest)
    return bests[lowest.argmin()]


OPTIMISERS = {
    "genetic": genetic,
    "annealing": annealing,
    "line search": line_search,
    "particle swarm": particle_swarm,
}
