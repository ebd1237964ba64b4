"""Counting the replicates of a data event in a pattern index."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..runtime.jit import inlined, kernel, lowest_bit
from ..runtime.vectors import WIDTH, Vector, any_bit, common_bits, load, store, vectors
from .patterns import BLOCK, WORD, PatternIndex

_ALL = np.uint64(0xFFFFFFFFFFFFFFFF)
_ONE = np.uint64(1)
_PLENTY = 10  # Replicates from which a thinned image serves as well as the whole for a draw.
_BURST = 4  # Conditions applied between two tests for emptiness, which are hard to predict.


class Scratch(NamedTuple):
    """One thread's working arrays for ``count_replicates``."""

    event: np.ndarray
    counts: np.ndarray
    odds: np.ndarray
    group_alive: np.ndarray
    group_depth: np.ndarray
    block_number: np.ndarray
    block_depth: np.ndarray
    block_left: np.ndarray
    """The patterns that reach the block's depth."""
    block_words: np.ndarray
    """The same memory, as integers."""
    reaching: np.ndarray
    """How many of the blocks stop at each depth."""


def make_scratch(index: PatternIndex) -> Scratch:
    classes, blocks = index.word_counts.shape[1], len(index.centre) // BLOCK
    groups, size = len(index.summary), index.summary.shape[1] // classes
    left = vectors(blocks)
    return Scratch(
        event=np.empty(size + 1, np.uint32),
        counts=np.empty(classes, np.int64),
        odds=np.empty(classes),
        group_alive=np.empty((groups, size + 2), np.uint64),
        group_depth=np.empty(groups, np.int64),
        block_number=np.empty(blocks, np.int64),
        block_depth=np.empty(blocks, np.int64),
        block_left=left,
        block_words=left.view(np.uint64),
        reaching=np.empty(size + 1, np.int64),
    )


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
def _meeting(index: PatternIndex, block: int, event: np.ndarray, depth: int) -> Vector:
    """The block's patterns that meet the first ``depth`` conditions, of which there must be one.

    The far cells go first: within a block that the summary has passed, they differ most.
    """
    first, j = block * index.summary.shape[1], depth - 1
    left = load(index.bits, first + event[np.uint64(j)])
    while j >= _BURST:
        j -= _BURST
        for step in range(_BURST):
            left = common_bits(left, load(index.bits, first + event[np.uint64(j + step)]))
        if not any_bit(left):
            return left
    for step in range(j):
        left = common_bits(left, load(index.bits, first + event[np.uint64(step)]))
    return left


@inlined
def _read(
    index: PatternIndex, scratch: Scratch, slot: int, block: int, floor: int, bound: int
) -> bool:
    """Note how deep a block matches, unless that is less than ``floor``."""
    left = _meeting(index, block, scratch.event, floor)
    if not any_bit(left):
        return False
    first, depth = block * index.summary.shape[1], floor
    while depth < bound:
        fewer = common_bits(left, load(index.bits, first + scratch.event[np.uint64(depth)]))
        if not any_bit(fewer):
            break
        left, depth = fewer, depth + 1
    store(scratch.block_left, slot, left)
    scratch.block_number[slot], scratch.block_depth[slot] = block, depth
    return True


@inlined
def _count(index: PatternIndex, scratch: Scratch, read: int, depth: int) -> int:
    scratch.counts[:] = 0
    total = 0
    for slot in range(read):
        if scratch.block_depth[slot] < depth:
            continue
        block = scratch.block_number[slot]
        if scratch.block_depth[slot] > depth:
            store(scratch.block_left, slot, _meeting(index, block, scratch.event, depth))
        for word in range(WIDTH):
            if scratch.block_words[slot, word] != 0:
                patterns = scratch.block_words[slot, word]
                total += _tally(index, block * WIDTH + word, patterns, scratch.counts)
    return total


@inlined
def _narrow(index: PatternIndex, scratch: Scratch, read: int, depth: int, size: int) -> None:
    """Count only those of the deepest matches that also meet further conditions, one by one.

    In a sampled image, that makes up for the longer matches which the whole would have had.
    """
    kept = 0
    for slot in range(read):
        if scratch.block_depth[slot] == depth:
            store(scratch.block_left, kept, load(scratch.block_left, slot))
            scratch.block_number[kept], scratch.block_depth[kept] = (
                scratch.block_number[slot],
                depth,
            )
            kept += 1
    for j in range(depth + 1, size):
        met = 0
        for slot in range(kept):
            block = scratch.block_number[slot]
            condition = load(index.bits, block * index.summary.shape[1] + scratch.event[j])
            left = common_bits(load(scratch.block_left, slot), condition)
            if any_bit(left):
                store(scratch.block_left, met, left)
                scratch.block_number[met] = block
                met += 1
        kept = met or kept
    _count(index, scratch, kept, depth)


@inlined
def count_from(
    index: PatternIndex, image: int, scratch: Scratch, size: int, minimum: int, floor: int
) -> int:
    """``count_replicates``, for which starts shorter than ``floor`` are of no use.

    The summary bounds how deep each block can match, and the deepest bounds are read first. Once
    ``minimum`` blocks match to some depth, that is the floor.
    """
    deepest = 0
    for group in range(index.groups[image], index.groups[image + 1]):
        reached = _intersect(index.summary, group, scratch.event, size, scratch.group_alive, group)
        scratch.group_depth[group] = reached
        deepest = max(deepest, reached)

    scratch.reaching[: size + 1] = 0
    scratch.counts[:] = 0
    read = matched = deeper = 0
    bound = deepest
    while bound >= floor:
        for group in range(index.groups[image], index.groups[image + 1]):
            if scratch.group_depth[group] < bound:
                continue
            blocks = scratch.group_alive[group, bound] & ~scratch.group_alive[group, bound + 1]
            while blocks != 0:
                block = index.first_block[group] + lowest_bit(blocks)
                blocks &= blocks - _ONE
                if not _read(index, scratch, read, block, floor, bound):
                    continue
                depth = scratch.block_depth[read]
                read, matched, deeper = read + 1, max(matched, depth), deeper + (depth > floor)
                scratch.reaching[depth] += 1
                while deeper >= minimum:
                    floor += 1
                    deeper -= scratch.reaching[floor]
        if matched >= bound and _count(index, scratch, read, bound) >= minimum:
            if minimum == 1 and bound + 1 < size and len(index.groups) > index.turns + 1:
                _narrow(index, scratch, read, bound, size)
            return bound
        bound -= 1
    return 0


@inlined
def count_quickly(
    index: PatternIndex, image: int, scratch: Scratch, size: int, minimum: int
) -> int:
    """``count_replicates``, but counts a common event in the thinnest sample that has plenty."""
    plenty = max(_PLENTY, minimum)
    for first in range(len(index.groups) - 1 - index.turns, 0, -index.turns):
        if count_from(index, first + image, scratch, size, plenty, size):
            return size
        found = 0
        for count in scratch.counts:
            found += count
        if found == 0:
            break
    return count_from(index, image, scratch, size, minimum, 1)


@kernel
def count_replicates(
    index: PatternIndex, image: int, scratch: Scratch, size: int, minimum: int
) -> int:
    """Count by class the replicates of the longest start of the event that has ``minimum``.

    ``image`` is 0 unless the index has several. The event is ``scratch.event[:size]``, nearest cell
    first, and the counts go to ``scratch.counts``. Returns how many of its cells were used, or 0 if
    even the first is too rare.
    """
    return count_from(index, image, scratch, size, minimum, 1)
