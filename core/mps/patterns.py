"""The index of a training image's patterns, which takes the place of SNESIM's search tree.

Equal patterns are merged and weighted, then sorted with the nearest template cell most
significant, and dealt 64 to a machine word. For every *condition* (template cell j holds class
k) each word has one bit per pattern that meets it. Sorting makes a word's patterns alike, so a
summary with one bit per word rules most words out before they are read.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..progress import Progress

WORD = 64


class PatternIndex(NamedTuple):
    """Condition ``j * classes + k`` is a column of both ``bits`` and ``summary``."""

    bits: np.ndarray
    """``[word, condition]``: which of the word's patterns meet the condition."""
    summary: np.ndarray
    """``[group, condition]``: which of the group's 64 words have such a pattern."""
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


def index_bytes(cells: float, template_size: int, classes: int) -> float:
    """The most that one level's index can take, reached when no pattern repeats."""
    return cells * (template_size * classes / 8 + 6)


def build_index(
    image: np.ndarray, classes: int, offsets: np.ndarray, progress: Progress
) -> PatternIndex:
    """Index every position of ``image`` whose centre has data.

    ``image`` holds class indices, and ``classes`` for no-data. A template cell that falls on
    no-data or outside the image meets no condition, so the position still counts for the events
    that do not use that cell.
    """
    margin = np.abs(offsets).max(axis=0)
    padded = np.pad(image, [(m, m) for m in margin], constant_values=classes)
    steps = offsets @ np.array(padded.strides)
    flat = padded.ravel()
    corners = np.vstack([offsets, [0, 0, 0]]) + margin
    views = [padded[tuple(map(slice, corner, corner + image.shape))] for corner in corners]
    positions, weight = _distinct(views, np.flatnonzero(flat < classes), classes, progress)

    words = -(-len(positions) // WORD)
    bits = np.empty((len(steps) * classes, words), np.uint64)
    replicates = np.empty((len(steps), classes), np.int64)
    for cell, step in enumerate(steps):
        found = flat[positions + step]
        bits[cell * classes : (cell + 1) * classes] = _pack(found == _column(classes))
        replicates[cell] = np.bincount(found, weight, classes + 1)[:classes]
        progress.advance(0.5 / len(steps))
    centre = flat[positions]
    slot = np.arange(len(positions)) // WORD * classes + centre
    return PatternIndex(
        bits=np.ascontiguousarray(bits.T),
        summary=np.ascontiguousarray(_pack(bits != 0).T),
        centre=centre,
        weight=weight,
        word_counts=np.bincount(slot, weight, words * classes).astype(np.int64).reshape(words, -1),
        replicates=replicates.reshape(1, -1),
        groups=np.array([0, -(-words // WORD)]),
    )


def joined(indexes: list[PatternIndex]) -> PatternIndex:
    """One index of several images, such as the turns of one."""
    if len(indexes) == 1:
        return indexes[0]

    def stacked(name: str, rows_per_group: int) -> np.ndarray:
        parts = []
        for index in indexes:
            part = getattr(index, name)
            parts += [part, np.zeros((-len(part) % rows_per_group, *part.shape[1:]), part.dtype)]
        return np.concatenate(parts)

    return PatternIndex(
        bits=stacked("bits", WORD),
        summary=stacked("summary", 1),
        centre=stacked("centre", WORD * WORD),
        weight=stacked("weight", WORD * WORD),
        word_counts=stacked("word_counts", WORD),
        replicates=stacked("replicates", 1),
        groups=np.cumsum([0, *(len(index.summary) for index in indexes)]),
    )


def _distinct(
    views: list[np.ndarray], positions: np.ndarray, classes: int, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """One position of each distinct pattern, in sorted order, and how often it occurs.

    ``views`` are the image as seen from each template cell, and last from the centre. Keys are 16
    bits wide because numpy sorts those in linear time.
    """
    width, known = classes.bit_length(), views[-1] < classes
    per_key = 16 // width
    keys = np.empty((-(-len(views) // per_key), len(positions)), np.uint16)
    for number, out in enumerate(keys):
        key = np.zeros(known.shape, np.uint16)
        for view in views[number * per_key :][:per_key]:
            key <<= np.uint16(width)
            key |= view
        out[:] = key[known]
        progress.advance(0.5 / len(keys))
    order = np.lexsort(keys[::-1])
    keys = keys.take(order, axis=1)
    first = np.flatnonzero(np.append(True, (keys[:, 1:] != keys[:, :-1]).any(axis=0)))
    return positions[order[first]], np.diff(first, append=len(order)).astype(np.int32)


def _column(classes: int) -> np.ndarray:
    return np.arange(classes, dtype=np.uint8)[:, np.newaxis]


def _pack(flags: np.ndarray) -> np.ndarray:
    """Each row of booleans as 64-bit words, the first flag in the lowest bit."""
    packed = np.zeros((len(flags), -(-flags.shape[1] // WORD) * 8), np.uint8)
    packed[:, : -(-flags.shape[1] // 8)] = np.packbits(flags, axis=1, bitorder="little")
    return packed.view("<u8")
