"""Soft data in a sequential draw, counted once.

A cell's neighbours were drawn under much the same soft data as the cell itself, so its data event
already carries most of that evidence. Only the rest is new: the cell's soft probabilities over
those that simple kriging foresees from its neighbours'.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..runtime.jit import inlined
from ..runtime.randomness import stream

NEAREST = 8  # Informed neighbours. Farther ones are screened by these.

_POSITIONS = 4000  # Of the image, which give a correlation to about 0.02.
_NUGGET = 0.02  # Keeps the weights sound where neighbours are almost always alike.
# The kriging variance, over the sill, from which a cell's soft data may break a pattern. Lower
# follows them more closely, and leaves more specks.
_OPEN = 0.35
_DECISIVE = 0.2  # Of what was foreseen. Soft data that fall so steeply have found a contact.
_RAREST = 0.02  # Of a class's prior: the least that kriging, which can go negative, may foresee.


class Soft(NamedTuple):
    """Not in use if ``probability`` is empty."""

    probability: np.ndarray
    """``[cell, class]`` on the padded grid. A cell without soft data has a negative first one."""
    prior: np.ndarray

    @classmethod
    def none(cls, prior: np.ndarray) -> Soft:
        return cls(np.empty((0, len(prior)), np.float32), prior)


class Foresight(NamedTuple):
    """One multiple grid's correlations, and one thread's working arrays."""

    correlation: np.ndarray
    """``[image, template cell, template cell]``, with the centre last."""
    system: np.ndarray
    near: np.ndarray
    foreseen: np.ndarray


def correlations(images: list[np.ndarray], classes: int, offsets: np.ndarray) -> np.ndarray:
    """Of the indicators, summed over the classes, between a template's cells and its centre."""
    found, offsets = [], np.vstack([offsets, np.zeros(3, np.int64)])
    for image in images:
        cells = np.flatnonzero(image < classes)
        centres = np.unravel_index(stream(0).choice(cells, _POSITIONS), image.shape)
        places = np.transpose(centres)[:, np.newaxis] + offsets
        inside = ((places >= 0) & (places < image.shape)).all(axis=2)
        index = image.flat[
            np.ravel_multi_index(tuple(np.moveaxis(places, 2, 0)), image.shape, "clip")
        ]
        index, sums = np.where(inside, index, classes), np.zeros((len(offsets), len(offsets)))
        for k in range(classes):
            centred = ((index == k) - np.mean(index[:, -1] == k)) * (index < classes)
            sums += centred.T @ centred
        size = np.sqrt(np.maximum(sums.diagonal(), 1e-9))
        found.append(sums / np.outer(size, size))
    return np.reshape(found, (-1, len(offsets), len(offsets)))


def make_foresight(correlation: np.ndarray, classes: int) -> Foresight:
    room = np.empty((NEAREST, NEAREST + 1)), np.empty(NEAREST, np.int64), np.empty(classes)
    return Foresight(correlation, *room)


@inlined
def has_soft(soft: Soft, cell: int) -> bool:
    return len(soft.probability) > 0 and soft.probability[cell, 0] >= 0


@inlined
def foresee(
    soft: Soft,
    own: Foresight,
    image: int,
    cell: int,
    steps: np.ndarray,
    event: np.ndarray,
    size: int,
) -> bool:
    """Krige the soft data at the cell from the cells of its event, into ``own.foreseen``.

    Returns whether the cell is open: whether those leave it in doubt, or are plainly overruled.
    """
    correlation, system, near = own.correlation[image], own.system, own.near
    count, classes = min(size, NEAREST), len(soft.prior)
    for i in range(count):
        near[i] = event[i] // classes
        for j in range(i):
            system[j, i] = correlation[near[i], near[j]]
        system[i, i], system[i, NEAREST] = 1 + _NUGGET, correlation[near[i], len(steps)]
    for i in range(count):
        for j in range(i + 1, count):
            part = system[i, j] / system[i, i]
            for k in range(j, count):
                system[j, k] -= part * system[i, k]
            system[j, NEAREST] -= part * system[i, NEAREST]
    variance = 1.0
    for k in range(classes):
        own.foreseen[k] = soft.prior[k]
    for i in range(count - 1, -1, -1):
        for j in range(i + 1, count):
            system[i, NEAREST] -= system[i, j] * system[j, NEAREST]
        system[i, NEAREST] /= system[i, i]
        variance -= system[i, NEAREST] * correlation[near[i], len(steps)]
        there = soft.probability[cell + steps[near[i]]]
        for k in range(classes * (there[0] >= 0)):
            own.foreseen[k] += system[i, NEAREST] * (there[k] - soft.prior[k])
    is_open = variance >= _OPEN
    for k in range(classes):
        own.foreseen[k] = max(own.foreseen[k], _RAREST * soft.prior[k] + 1e-9)
        is_open |= soft.probability[cell, k] < _DECISIVE * own.foreseen[k]
    return is_open


@inlined
def apply_soft(wanted: np.ndarray, foreseen: np.ndarray, is_open: bool, odds: np.ndarray) -> None:
    """Change the patterns' odds by what is new in a cell's soft data.

    As a factor, that chooses among the image's patterns and breaks none. But most events have
    replicates of one class only, which no factor moves. So in an open cell, the classes that were
    foreseen too often hand that part of their odds to the others, which gives each class its soft
    probability on average.
    """
    moved = lacking = 0.0
    for k in range(len(odds)):
        kept = min(wanted[k] / foreseen[k], 1.0 if is_open else np.inf)
        moved += odds[k] * (1 - kept)
        odds[k] *= kept
        lacking += max(wanted[k] - foreseen[k], 0)
    if is_open and lacking:
        for k in range(len(odds)):
            odds[k] += moved * max(wanted[k] - foreseen[k], 0) / lacking
