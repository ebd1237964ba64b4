"""The index of a training image's patterns, which takes the place of SNESIM's search tree.

Equal patterns are merged and weighted, then sorted with the nearest template cell most
significant, and dealt 512 to a *block*. For every *condition* (template cell j holds class k) each
block has one bit per pattern that meets it, which makes one vector. Sorting makes a block's
patterns alike, so a summary with one bit per block rules most blocks out before they are read.
"""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from ..progress import Progress
from ..runtime.jit import kernel
from ..runtime.randomness import stream
from ..runtime.vectors import WIDTH, vectors

WORD = 64  # Bits.
BLOCK = WORD * WIDTH

_PATTERNS_PER_CALL = 512 * BLOCK  # Between looks at Cancel.


class PatternIndex(NamedTuple):
    """Condition ``j * classes + k`` is a column of ``summary``."""

    bits: np.ndarray
    """``[block * conditions + condition, word]``: which patterns meet it. Typed as floats."""
    summary: np.ndarray
    """``[group, condition]``: which of the group's 64 blocks have such a pattern."""
    centre: np.ndarray
    """The class at the centre of each pattern."""
    weight: np.ndarray
    """How often each pattern occurs in the image."""
    word_counts: np.ndarray
    """``[word, class]``: the summed weights of a whole word."""
    replicates: np.ndarray
    """``[image, condition]``: how often it is met."""
    groups: np.ndarray
    """Image i has the groups from ``groups[i]`` up to ``groups[i + 1]``."""
    first_block: np.ndarray
    """Of each group."""
    turns: int = 1
    """Further images are ever thinner samples of the first so many."""


def index_bytes(cells: float, template_size: int, classes: int) -> float:
    """The most that one level's index can take, reached when no pattern repeats."""
    return cells * (template_size * classes / 8 + 6)


def build_index(
    image: np.ndarray,
    classes: int,
    offsets: np.ndarray,
    progress: Progress,
    most: float = np.inf,
) -> PatternIndex:
    """Index every position of ``image`` whose centre has data, or a fixed random ``most`` or so.

    ``image`` holds class indices, and ``classes`` for no-data. A template cell that falls on
    no-data or outside the image meets no condition, so the position still counts for the events
    that do not use that cell.
    """
    margin = np.abs(offsets).max(axis=0)
    padded = np.pad(image, [(m, m) for m in margin], constant_values=classes)
    steps = offsets @ np.array(padded.strides)
    flat = padded.ravel()
    positions = np.flatnonzero(flat < classes)
    if len(positions) > most:
        positions = positions[stream(0).random(len(positions), np.float32) < most / len(positions)]
    keys, weight = _distinct(flat, positions, np.append(steps, 0), classes, progress)
    digits = _digits(classes + 1)

    blocks, conditions = -(-len(weight) // BLOCK), len(steps) * classes
    bits = vectors(blocks * conditions)
    words = bits.view(np.uint64).reshape(blocks, len(steps), classes, WIDTH)
    replicates = np.zeros((len(steps), classes), np.int64)
    scratch = np.empty((len(keys) * digits.shape[1], WORD), np.uint8)
    for start in range(0, len(weight), _PATTERNS_PER_CALL):
        stop = min(start + _PATTERNS_PER_CALL, len(weight))
        _set_bits(keys, digits, weight, start, stop, words, replicates, scratch)
        progress.advance(0.5 * (stop - start) / len(weight))
    centre = digits[keys[-1], -1]
    slot = np.arange(len(weight)) // WORD * classes + centre
    counts = np.bincount(slot, weight, blocks * WIDTH * classes)
    summary = _pack(words.any(axis=3).reshape(blocks, conditions).T).T
    return PatternIndex(
        bits=bits,
        summary=np.ascontiguousarray(summary),
        centre=np.pad(centre, (0, -len(centre) % BLOCK)),
        weight=np.pad(weight, (0, -len(weight) % BLOCK)),
        word_counts=counts.astype(np.int64).reshape(-1, classes),
        replicates=replicates.reshape(1, -1),
        groups=np.array([0, len(summary)]),
        first_block=np.arange(len(summary)) * WORD,
    )


def joined(indexes: list[PatternIndex], turns: int) -> PatternIndex:
    """One index of the turns of an image, and of any samples of them."""
    if len(indexes) == 1:
        return indexes[0]
    parts = PatternIndex(*zip(*indexes))
    before = np.cumsum([0, *(len(each) // BLOCK for each in parts.centre)])
    return PatternIndex(
        bits=np.concatenate(parts.bits, out=vectors(sum(map(len, parts.bits)))),
        summary=np.concatenate(parts.summary),
        centre=np.concatenate(parts.centre),
        weight=np.concatenate(parts.weight),
        word_counts=np.concatenate(parts.word_counts),
        replicates=np.concatenate(parts.replicates),
        groups=np.cumsum([0, *map(len, parts.summary)]),
        first_block=np.concatenate([a + b for a, b in zip(parts.first_block, before)]),
        turns=turns,
    )


@functools.cache
def _digits(base: int) -> np.ndarray:
    """``[key, cell]``. Keys are 16 bits wide because numpy sorts those in linear time."""
    per_key = int(16 / np.log2(base) + 1e-9)
    return np.ascontiguousarray(np.indices((base,) * per_key, np.uint8).reshape(per_key, -1).T)


@kernel
def _set_bits(
    keys: np.ndarray,
    digits: np.ndarray,
    weight: np.ndarray,
    start: int,
    stop: int,
    words: np.ndarray,
    replicates: np.ndarray,
    found: np.ndarray,
) -> None:
    """From the sorted keys, since the image's cells would be read in no order at all."""
    (cells, classes), per_key = replicates.shape, digits.shape[1]
    unused = len(found) - cells - 1
    for first in range(start, stop, WORD):
        weights = weight[first : min(first + WORD, stop)]
        for number in range(len(keys)):
            for lane in range(len(weights)):
                own = digits[keys[number, first + lane]]
                for digit in range(per_key):
                    found[number * per_key + digit, lane] = own[digit]
        for cell in range(cells):
            # The last key is short, so its first digits are none of the pattern's.
            row = found[cell + unused * (cell >= len(found) - per_key)]
            for k in range(classes):
                word, count = np.uint64(0), 0
                for lane in range(len(weights)):
                    word |= np.uint64(row[lane] == k) << np.uint64(lane)
                    count += weights[lane] * (row[lane] == k)
                words[first // BLOCK, cell, k, first // WORD % WIDTH] = word
                replicates[cell, k] += count


@kernel
def _set_keys(
    image: np.ndarray, positions: np.ndarray, steps: np.ndarray, base: int, keys: np.ndarray
) -> None:
    for pattern in range(len(positions)):
        key = 0
        for step in steps:
            key = key * base + int(image[np.uint64(positions[pattern] + step)])
        keys[pattern] = key


def _distinct(
    image: np.ndarray, positions: np.ndarray, steps: np.ndarray, classes: int, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """``[part, pattern]``: the keys of the distinct patterns, sorted; and how often each occurs."""
    per_key = _digits(classes + 1).shape[1]
    keys = np.empty((-(-len(steps) // per_key), len(positions)), np.uint16)
    for number, key in enumerate(keys):
        _set_keys(image, positions, steps[number * per_key :][:per_key], classes + 1, key)
        progress.advance(0.5 / len(keys))
    order = np.lexsort(keys[::-1])
    keys = keys.take(order, axis=1)
    first = np.flatnonzero(np.append(True, (keys[:, 1:] != keys[:, :-1]).any(axis=0)))
    return keys.take(first, axis=1), np.diff(first, append=len(order)).astype(np.int32)


def _pack(flags: np.ndarray) -> np.ndarray:
    """Each row of booleans as 64-bit words, the first flag in the lowest bit."""
    packed = np.zeros((len(flags), -(-flags.shape[1] // WORD) * 8), np.uint8)
    packed[:, : -(-flags.shape[1] // 8)] = np.packbits(flags, axis=1, bitorder="little")
    return packed.view("<u8")
