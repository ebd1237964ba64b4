"""The compiled inner loop of SNESIM: walking the random path."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..runtime.jit import inlined, kernel, prefetch
from .counting import Scratch, count_quickly, count_replicates, make_scratch
from .patterns import PatternIndex
from .soft_kernels import Foresight, Soft, apply_soft, foresee, has_soft

__all__ = ["Guide", "Walk", "advance_walk", "count_replicates", "make_scratch"]

# States of a cell that has no class. Any smaller value is a class index.
EMPTY = 255
WAITING = 254
"""Visited without a usable neighbour; woken when a cell of its template is drawn."""
OUTSIDE = 253  # A byte that is no class.

# Slots of ``Walk.state``.
VISITED, WOKEN, ASLEEP, NEXT_START, MARGINAL_DRAWS = range(5)

_SERVO_START = 50.0  # Cells on target that the servo pretends to start with, to be gentle at first.
_STRONGEST_PULL = 12.0  # The logarithm of the odds. It overrules any count, and cannot overflow.
_CACHED_CELLS = 300_000  # A larger grid leaves the cache, and then fetching ahead pays.


class Walk(NamedTuple):
    """One realization on one multiple grid. Cells are flat indices into the padded grid."""

    cells: np.ndarray
    """The class index or state of every cell."""
    leading: np.ndarray
    """The largest probability that each cell was drawn with."""
    steps: np.ndarray
    """The template, as differences of flat indices."""
    rows: np.ndarray
    """The same for one cell in each of the template's rows."""
    path: np.ndarray
    woken: np.ndarray
    area: np.ndarray
    """Each cell's connected area of the mask. Empty when any cell may take a starting draw."""
    started: np.ndarray
    """Whether each area has a cell with a class."""
    state: np.ndarray
    foresight: Foresight


class Guide(NamedTuple):
    """What steers the draws beside the patterns. An empty array is not in use."""

    image: np.ndarray
    """For each cell, which turned and scaled image of the index it learns from."""
    soft: Soft
    target: np.ndarray
    drawn: np.ndarray
    """How many cells of each class there are so far."""
    gain: float


@inlined
def _gather(walk: Walk, cell: int, classes: int, event: np.ndarray) -> int:
    """Write the conditions that the cell's informed neighbours set, and return their number."""
    size = 0
    for j in range(len(walk.steps)):
        value = walk.cells[np.uint64(cell + walk.steps[j])]
        event[np.uint64(size)] = j * classes + value
        size += value < classes
    return size


@inlined
def _fetch_around(walk: Walk, cell: int) -> None:
    """Start loading the next cell's surroundings, which on a large grid are in no cache."""
    prefetch(walk.leading, cell)
    for j in range(len(walk.rows)):
        prefetch(walk.cells, cell + walk.rows[j])


@inlined
def _drop_unusable(replicates: np.ndarray, event: np.ndarray, size: int, minimum: int) -> int:
    """Remove the nearest neighbours that are too rare in the image to start an event."""
    first = 0
    while first < size and replicates[event[first]] < minimum:
        first += 1
    if first:
        for j in range(first, size):
            event[j - first] = event[j]
    return size - first


@inlined
def _weigh(
    walk: Walk, guide: Guide, cell: int, is_open: bool, counts: np.ndarray, odds: np.ndarray
) -> float:
    """The counts under the soft data, times the servo's factors. Returns their sum.

    Factors leave an impossible class impossible, so they choose among the image's patterns and
    never break them.
    """
    for k in range(len(counts)):
        odds[k] = counts[k]
    if has_soft(guide.soft, cell):
        apply_soft(guide.soft.probability[cell], walk.foresight.foreseen, is_open, odds)
    drawn = total = 0.0
    for k in range(len(guide.target)):
        drawn += guide.drawn[k]
    for k in range(len(counts)):
        if len(guide.target) and odds[k]:
            target = guide.target[k]
            lack = (target * drawn - guide.drawn[k]) / (drawn + _SERVO_START)
            odds[k] *= np.exp(min(max(guide.gain * lack, -_STRONGEST_PULL), _STRONGEST_PULL)) * (
                target > 0
            )
        total += odds[k]
    return total


@inlined
def _draw(
    walk: Walk, guide: Guide, cell: int, odds: np.ndarray, total: float, uniform: float
) -> None:
    """Give the cell a class in proportion to ``odds``, and wake the cells that waited for it."""
    chosen, below, most = 0, 0.0, 0.0
    for k in range(len(odds)):
        below += odds[k]
        chosen += below <= uniform * total
        most = max(most, odds[k])
    walk.cells[cell] = chosen
    walk.leading[cell] = most / total
    guide.drawn[chosen] += 1
    if len(walk.area):
        walk.started[walk.area[cell]] = True
    if walk.state[ASLEEP]:
        for j in range(len(walk.steps)):
            other = cell - walk.steps[j]
            if walk.cells[other] == WAITING:
                walk.cells[other] = EMPTY
                walk.woken[walk.state[WOKEN]] = other
                walk.state[WOKEN] += 1
                walk.state[ASLEEP] -= 1


@inlined
def _next_start(walk: Walk) -> int:
    """A waiting cell that needs a starting draw, or -1.

    Cells of an area that already has a class somewhere are passed over: a finer grid reaches them.
    """
    while walk.state[ASLEEP] and walk.state[NEXT_START] < len(walk.path):
        cell = walk.path[walk.state[NEXT_START]]
        walk.state[NEXT_START] += 1
        if walk.cells[cell] == WAITING and not (len(walk.area) and walk.started[walk.area[cell]]):
            walk.state[ASLEEP] -= 1
            return cell
    return -1


@kernel
def advance_walk(
    walk: Walk,
    guide: Guide,
    index: PatternIndex,
    scratch: Scratch,
    marginal: np.ndarray,
    minimum: int,
    conditional_only: bool,
    uniforms: np.ndarray,
) -> bool:
    """Make one visit per row of ``uniforms``, and return whether the grid is finished.

    The path comes first, then woken cells in random order, then starting draws. A cell is woken
    at most once per template cell, so waiting costs linear time in all.
    """
    state = walk.state
    for visit in range(len(uniforms)):
        size = 0
        starting = False
        if state[VISITED] < len(walk.path):
            cell = np.int64(walk.path[state[VISITED]])
            state[VISITED] += 1
            if len(walk.cells) > _CACHED_CELLS and state[VISITED] < len(walk.path):
                _fetch_around(walk, walk.path[state[VISITED]])
        elif state[WOKEN]:
            pick = int(uniforms[visit, 1] * state[WOKEN])
            cell = np.int64(walk.woken[pick])
            state[WOKEN] -= 1
            walk.woken[pick] = walk.woken[state[WOKEN]]
        else:
            cell = _next_start(walk)
            starting = True
            if cell < 0:
                return True
        if not starting:
            size = _gather(walk, cell, len(marginal), scratch.event)
        image = np.int64(guide.image[cell]) if len(guide.image) else 0
        if conditional_only:
            size = _drop_unusable(index.replicates[image], scratch.event, size, minimum)
        is_open = has_soft(guide.soft, cell) and foresee(
            guide.soft, walk.foresight, image, cell, walk.steps, scratch.event, size
        )
        total, informed = 0.0, False
        while size and not total:
            # An event that allows only classes which the guide rules out is shortened further.
            used = count_quickly(index, image, scratch, size, minimum)
            informed |= used > 0
            total = (
                _weigh(walk, guide, cell, is_open, scratch.counts, scratch.odds) if used else 0.0
            )
            size = max(used - 1, 0)
        if total:
            _draw(walk, guide, cell, scratch.odds, total, uniforms[visit, 0])
        elif starting or informed or not conditional_only:
            total = _weigh(walk, guide, cell, is_open, marginal, scratch.odds)
            _draw(walk, guide, cell, scratch.odds, total, uniforms[visit, 0])
            state[MARGINAL_DRAWS] += 1
        else:
            walk.cells[cell] = WAITING
            state[ASLEEP] += 1
    return False
