"""Zeros, as in rain: a Gaussian field that lies somewhere beneath its floor there."""

from __future__ import annotations

import numpy as np
from scipy import special

from ..covariance.model import VariogramModel
from ..runtime.randomness import stream
from ..solver.engine import Kriging, Weights
from ..space.search import Neighbourhood

_SETS = 8  # Few near sites are in one set, so each set is drawn at once.
# Of the Gibbs sampler. The draws bound the time; where zeros are many, their errors average out.
_MOST_DRAWS, _FEWEST_SWEEPS, _MOST_SWEEPS = 5e6, 10, 200


def beneath_zero(
    points: np.ndarray, scores: np.ndarray, zeros: np.ndarray, model: VariogramModel
) -> tuple[np.ndarray, np.ndarray]:
    """The scores, with those of the ``zeros`` at their mean beneath what they are now, and at one
    draw from there. It is a Gibbs sampler with a fixed seed."""
    rng, state = stream(0), (scores - scores.mean())[:, np.newaxis]
    floors, total = state[:, 0].copy(), np.zeros(len(scores))
    engine = Kriging(points, model, Neighbourhood(16), sequential=True)
    parts = [np.sort(each) for each in np.array_split(rng.permutation(zeros), _SETS) if len(each)]
    sets: list[tuple[np.ndarray, Weights]] = [
        (sites, engine.weights(points[sites], skip=sites)) for sites in parts
    ]
    sweeps = int(np.clip(_MOST_DRAWS / len(zeros), _FEWEST_SWEEPS, _MOST_SWEEPS))
    for sweep in range(sweeps):
        for sites, solved in sets:
            centre = solved.applied(state)[:, 0]
            deviation = np.sqrt(np.maximum(solved.variance, 1e-12 * model.sill))
            share = special.ndtr((floors[sites] - centre) / deviation) * rng.random(len(sites))
            drawn = centre + deviation * special.ndtri(share)
            state[sites, 0] = np.where(
                share > 1e-300, np.minimum(drawn, floors[sites]), floors[sites]
            )
        total += (state[:, 0] - floors) * (sweep >= sweeps // 4)
    return scores + total / (sweeps - sweeps // 4), scores + (state[:, 0] - floors)
