"""Classifying cells so that each class gets its share."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ..runtime.jit import kernel


def keep_proportions(
    probability: np.ndarray,
    shares: np.ndarray,
    distance: Callable[[np.ndarray, int], np.ndarray],
) -> np.ndarray:
    """A class index for each cell of ``[class, cell]`` probabilities, meeting each share to a cell.

    Pairs of a cell and a class are granted from the most probable down, while the cell is free and
    the class has room. A class that runs out of cells where it is possible at all takes those
    nearest to its samples: ``distance(cells, k)`` measures that.
    """
    cells = probability.shape[1]
    exact = shares * cells
    room = np.floor(exact).astype(np.int64)
    room[np.argsort(room - exact, kind="stable")[: cells - room.sum()]] += 1
    chosen = np.full(cells, -1, np.int8)

    flat = probability.ravel()
    possible = np.flatnonzero(flat > 1e-9)
    _grant(possible[np.argsort(-flat[possible], kind="stable")], room, chosen)
    free, wanting = np.flatnonzero(chosen < 0), np.flatnonzero(room)
    if len(free):
        pairs = (wanting[:, np.newaxis] * cells + free).ravel()
        nearness = np.concatenate([distance(free, k) for k in wanting])
        _grant(pairs[np.argsort(nearness, kind="stable")], room, chosen)
    return chosen


@kernel
def _grant(pairs: np.ndarray, room: np.ndarray, chosen: np.ndarray) -> None:
    for pair in pairs:
        k, cell = divmod(pair, len(chosen))
        if chosen[cell] < 0 and room[k]:
            chosen[cell] = k
            room[k] -= 1
