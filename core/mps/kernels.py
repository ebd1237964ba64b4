"""The compiled inner loops of SNESIM: counting replicates, and walking the random path."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..runtime.jit import inlined, kernel, lowest_bit, prefetch
from .patterns import WORD, PatternIndex

# States of a cell that has no class. Any smaller value is a class index.
EMPTY = 255
WAITING = 254
"""Visited without a usable neighbour; woken when a cell of its template is drawn."""
OUTSIDE = 253

# Slots of ``Walk.state``.
VISITED, WOKEN, ASLEEP, NEXT_START, MARGINAL_DRAWS = range(5)

_ALL = np.uint64(0xFFFFFFFFFFFFFFFF)
_ONE = np.uint64(1)
_NONE = np.uint64(0)
_SERVO_START = 50.0  # Cells on target that the servo pretends to start with, to be gentle at first.
_STRONGEST_PULL = 12.0
_CACHED_CELLS = 300_000
_BURST = 8  # Conditions applied between two tests for emptiness, which are hard to predict.


class Scratch(NamedTuple):
    """One thread's working arrays for ``count_replicates``."""

    event: np.ndarray
    counts: np.ndarray
    odds: np.ndarray
    group_alive: np.ndarray
    group_depth: np.ndarray
    word_alive: np.ndarray
    word_depth: np.ndarray
    word_number: np.ndarray


def make_scratch(index: PatternIndex) -> Scratch:
    (words, classes), groups = index.word_counts.shape, len(index.summary)
    size = index.bits.shape[1] // classes
    return Scratch(
        event=np.empty(size + 1, np.uint32),
        counts=np.empty(classes, np.int64),
        odds=np.empty(classes),
        group_alive=np.empty((groups, size + 2), np.uint64),
        group_depth=np.empty(groups, np.int64),
        word_alive=np.empty((words, size + 2), np.uint64),
        word_depth=np.empty(words, np.int64),
        word_number=np.empty(words, np.int64),
    )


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


class Guide(NamedTuple):
    """What steers the draws beside the patterns. An empty array is not in use."""

    image: np.ndarray
    """For each cell, which turned and scaled image of the index it learns from."""
    soft: np.ndarray
    """``[cell, class]``: the factor on each class's probability."""
    target: np.ndarray
    drawn: np.ndarray
    """How many cells of each class there are so far."""
    gain: float


@inlined
def _intersect(
    table: np.ndarray, row: int, event: np.ndarray, size: int, alive: np.ndarray, slot: int
) -> int:
    """AND the event's conditions within one row, and return how many leave a bit set.

    ``alive[slot, d]`` receives the bits left by the first d conditions, up to the first zero.
    """
    conditions, history = table[row], alive[slot]
    left = _ALL
    depth = 0
    while depth < size:
        left &= conditions[event[np.uint64(depth)]]
        history[np.uint64(depth + 1)] = left
        if left == 0:
            return depth
        depth += 1
    history[size + 1] = 0
    return size


@inlined
def _tally(index: PatternIndex, word: int, patterns: np.uint64, counts: np.ndarray) -> int:
    """Add some patterns of a word to ``counts``, and return their summed weight."""
    total = 0
    if patterns == _ALL:
        for k in range(len(counts)):
            counts[k] += index.word_counts[word, k]
            total += index.word_counts[word, k]
        return total
    while patterns != 0:
        pattern = np.uint64(word * WORD + lowest_bit(patterns))
        patterns &= patterns - _ONE
        counts[index.centre[pattern]] += index.weight[pattern]
        total += index.weight[pattern]
    return total


@inlined
def _count_whole(index: PatternIndex, image: int, scratch: Scratch, size: int) -> int:
    """Count the replicates of the whole event, which is all that most cells need.

    The far cells go first: within a word that the summary has passed, they differ most.
    """
    event, total = scratch.event, 0
    for group in range(index.groups[image], index.groups[image + 1]):
        words = scratch.group_alive[group, size] if scratch.group_depth[group] == size else _NONE
        while words != 0:
            word = group * WORD + lowest_bit(words)
            words &= words - _ONE
            bits = index.bits[word]
            left, j = _ALL, size
            while j >= _BURST and left != 0:
                j -= _BURST
                for step in range(_BURST):
                    left &= bits[event[np.uint64(j + step)]]
            if left != 0:
                for step in range(j):
                    left &= bits[event[np.uint64(step)]]
                total += _tally(index, word, left, scratch.counts)
    return total


@kernel
def count_replicates(
    index: PatternIndex, image: int, scratch: Scratch, size: int, minimum: int
) -> int:
    """Count by class the replicates of the longest start of the event that has ``minimum``.

    ``image`` is 0 unless the index has several. The event is ``scratch.event[:size]``, nearest cell
    first, and the counts go to ``scratch.counts``. Returns how many of its cells were used, or 0 if
    even the first is too rare. The summary bounds how deep each word can match, so the depths are
    tried from the deepest bound down, and a word is read only when the search comes down to its
    bound.
    """
    event, counts = scratch.event, scratch.counts
    counts[:] = 0
    deepest = 0
    for group in range(index.groups[image], index.groups[image + 1]):
        reached = _intersect(index.summary, group, event, size, scratch.group_alive, group)
        scratch.group_depth[group] = reached
        deepest = max(deepest, reached)

    if deepest == size and _count_whole(index, image, scratch, size) >= minimum:
        return size

    counts[:] = 0
    read = matched = total = 0
    for depth in range(deepest, 0, -1):
        for group in range(index.groups[image], index.groups[image + 1]):
            if scratch.group_depth[group] < depth:
                continue
            words = scratch.group_alive[group, depth] & ~scratch.group_alive[group, depth + 1]
            while words != 0:
                word = group * WORD + lowest_bit(words)
                words &= words - _ONE
                reached = _intersect(index.bits, word, event, depth, scratch.word_alive, read)
                scratch.word_depth[read] = reached
                scratch.word_number[read] = word
                matched = max(matched, reached)
                read += 1
        if matched < depth:
            continue
        for slot in range(read):
            if scratch.word_depth[slot] >= depth:
                patterns = scratch.word_alive[slot, depth] & ~scratch.word_alive[slot, depth + 1]
                total += _tally(index, scratch.word_number[slot], patterns, counts)
        if total >= minimum:
            return depth
    return 0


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
def _weigh(guide: Guide, cell: int, counts: np.ndarray, odds: np.ndarray) -> float:
    """The counts times the soft data's and the servo's factors. Returns their sum.

    Factors leave an impossible class impossible, so they choose among the image's patterns and
    never break them.
    """
    drawn = total = 0.0
    for k in range(len(guide.target)):
        drawn += guide.drawn[k]
    for k in range(len(counts)):
        odds[k] = counts[k]
        if len(guide.soft):
            odds[k] *= guide.soft[cell, k]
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
        total, informed = 0.0, False
        while size and not total:
            # An event that allows only classes which the guide rules out is shortened further.
            used = count_replicates(index, image, scratch, size, minimum)
            informed |= used > 0
            total = _weigh(guide, cell, scratch.counts, scratch.odds) if used else 0.0
            size = max(used - 1, 0)
        if total:
            _draw(walk, guide, cell, scratch.odds, total, uniforms[visit, 0])
        elif starting or informed or not conditional_only:
            total = _weigh(guide, cell, marginal, scratch.odds)
            _draw(walk, guide, cell, scratch.odds, total, uniforms[visit, 0])
            state[MARGINAL_DRAWS] += 1
        else:
            walk.cells[cell] = WAITING
            state[ASLEEP] += 1
    return False
