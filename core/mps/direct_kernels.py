"""The compiled loops of direct sampling.

Candidates are compared a stretch of one image row at a time, which fills the processor's vector
units. Maps are flat, padded and ``[variable, cell]``, with NaN where there is no value.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..runtime.jit import inlined, kernel

STRETCH = 32  # Candidates side by side in a row, which the processor compares together.
CLASSES, VALUES, SHAPES = range(3)
"""How a variable is compared: as classes, as values, or as values less their local mean."""

# Neighbours between tests for a hopeless stretch; a test costs about as much as one.
_BETWEEN_CHECKS = 4


class Image(NamedTuple):
    values: np.ndarray
    kinds: np.ndarray
    starts: np.ndarray
    """Where each stretch begins, in random order."""
    unusable: np.ndarray
    """For each cell, 0 if it has every variable, and otherwise infinity."""


class Search(NamedTuple):
    """The neighbours to look for, nearest first; the first is the cell itself."""

    grid_steps: np.ndarray
    image_steps: np.ndarray
    weights: np.ndarray
    neighbours: int
    stretches: int
    threshold: float


class Event(NamedTuple):
    """One thread's working arrays; the first four have a row per variable."""

    steps: np.ndarray
    values: np.ndarray
    weights: np.ndarray
    sizes: np.ndarray
    sums: np.ndarray
    """Rows for each candidate: its distance so far, and Σw, Σwe and Σwe² of one variable."""


@inlined
def _gather(grid: np.ndarray, cell: int, search: Search, event: Event) -> None:
    """Each variable's nearest informed cells, with weights that sum to 1 over all variables."""
    for variable in range(len(grid)):
        size, total, values = 0, 0.0, grid[variable]
        for j in range(len(search.grid_steps)):
            value = values[np.uint64(cell + search.grid_steps[j])]
            if value == value:
                event.steps[variable, size], event.values[variable, size] = (
                    search.image_steps[j],
                    value,
                )
                event.weights[variable, size] = search.weights[j]
                size, total = size + 1, total + search.weights[j]
                if size == search.neighbours:
                    break
        event.sizes[variable] = size
        for j in range(size):
            event.weights[variable, j] /= total * len(grid)


@inlined
def _add(
    kind: int, there: np.ndarray, value: np.float32, weight: np.float32, sums: np.ndarray
) -> None:
    """One neighbour's part. No-data in the image counts as a full mismatch."""
    distance, mass, first, second = sums[0], sums[1], sums[2], sums[3]
    nothing = np.float32(0)
    if kind == CLASSES:
        for lane in range(len(distance)):
            distance[lane] += weight if there[lane] != value else nothing
    elif kind == VALUES:
        for lane in range(len(distance)):
            error = there[lane] - value
            distance[lane] += weight * error * error if error == error else weight
    else:
        for lane in range(len(distance)):
            known = there[lane] == there[lane]
            error = there[lane] - value if known else nothing
            distance[lane] += nothing if known else weight
            mass[lane] += weight if known else nothing
            first[lane] += weight * error
            second[lane] += weight * error * error


@inlined
def _compare(image: Image, event: Event, start: int, best: np.float32) -> bool:
    """Put a stretch's distances in ``sums[0]``; False as soon as none can be under ``best``."""
    distance, mass, first, second = event.sums[0], event.sums[1], event.sums[2], event.sums[3]
    unusable, tiny = image.unusable[start:], np.float32(1e-20)
    for lane in range(len(distance)):
        distance[lane] = unusable[lane]
    for variable in range(len(image.kinds)):
        kind, size = image.kinds[variable], event.sizes[variable]
        if kind == SHAPES:
            for lane in range(len(distance)):
                mass[lane], first[lane], second[lane] = tiny, 0, 0
        for j in range(size):
            there = image.values[variable, start + event.steps[variable, j] :]
            _add(kind, there, event.values[variable, j], event.weights[variable, j], event.sums)
            if j % _BETWEEN_CHECKS == _BETWEEN_CHECKS - 1:
                hopeful = np.int32(0)
                if kind == SHAPES:
                    for lane in range(len(distance)):
                        spread = second[lane] - first[lane] * first[lane] / mass[lane]
                        hopeful |= np.int32(distance[lane] + spread < best)
                else:
                    for lane in range(len(distance)):
                        hopeful |= np.int32(distance[lane] < best)
                if not hopeful:
                    return False
        if kind == SHAPES:
            for lane in range(len(distance)):
                distance[lane] += second[lane] - first[lane] * first[lane] / mass[lane]
    return True


@inlined
def _level_difference(image: Image, event: Event, variable: int, match: int) -> float:
    """How much higher the event lies than its match."""
    total, mass = 0.0, 1e-20
    for j in range(event.sizes[variable]):
        error = event.values[variable, j] - image.values[variable, match + event.steps[variable, j]]
        if error == error:
            total, mass = (
                total + event.weights[variable, j] * error,
                mass + event.weights[variable, j],
            )
    return total / mass


@kernel
def sample_cells(
    grid: np.ndarray,
    fixed: np.ndarray,
    sources: np.ndarray,
    path: np.ndarray,
    image: Image,
    search: Search,
    event: Event,
    uniforms: np.ndarray,
) -> None:
    """Give each cell of the path what its best match has, for the variables that are not ``fixed``.

    The scan stops at the first candidate within the threshold. ``sources`` receives the matches.
    """
    for visit in range(len(path)):
        cell = path[visit]
        for variable in range(len(grid)):
            if not fixed[variable, cell]:
                grid[variable, cell] = np.nan
        _gather(grid, cell, search, event)
        best, match = np.float32(np.inf), -1
        at, first_lane = (
            int(uniforms[visit, 0] * len(image.starts)),
            int(uniforms[visit, 1] * STRETCH),
        )
        for _ in range(search.stretches):
            at = at + 1 if at + 1 < len(image.starts) else 0
            if _compare(image, event, image.starts[at], best):
                for turn in range(STRETCH):
                    lane = (first_lane + turn) % STRETCH
                    if event.sums[0, lane] < best and best > search.threshold:
                        best, match = event.sums[0, lane], image.starts[at] + lane
                if best <= search.threshold:
                    break
        sources[cell] = match
        for variable in range(len(grid)):
            if not fixed[variable, cell]:
                grid[variable, cell] = image.values[variable, match]
                if image.kinds[variable] == SHAPES:
                    grid[variable, cell] += _level_difference(image, event, variable, match)
