"""From the matches of the finest scale to a map, in which every cell is one of the image's."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..grid import CELLS_PER_STEP
from ..progress import Progress
from ..runtime.jit import inlined, kernel
from .kernels import UNMATCHED, Image
from .library import Library, roughness

_SMOOTHEST = 0.85  # Of the image's roughness.
_SHARE_TOLERANCE = 0.003  # Too small a difference of proportion to see.
_SHARE_ROUNDS = 5  # Each is a pass over the map.


class PatchCover(NamedTuple):
    """Arrays of three are by axis."""

    shift: np.ndarray
    """``[level, row, column]`` of the lattice of nodes."""
    vote_weights: np.ndarray
    window: np.ndarray
    """``[level, row, column]`` of a patch."""
    step: np.ndarray
    before: np.ndarray
    """How many cells before the grid the first node starts."""
    pitch: np.ndarray


class _Rules(NamedTuple):
    """For the classes of the first variable. An empty array is not in use."""

    allowed: np.ndarray
    """For each cell, a bit for each class."""
    favour: np.ndarray
    """The factor on the votes for each class."""


@inlined
def _covering(cover: PatchCover, axis: int, at: int) -> range:
    step = cover.step[axis]
    first = max(at - cover.window.shape[axis] + step, 0) // step
    return range(first, min(at // step + 1, cover.shift.shape[axis]))


@inlined
def _offers(
    cover: PatchCover, z: int, y: int, x: int, positions: np.ndarray, weights: np.ndarray
) -> int:
    """The cells of the image that the covering matches put here, each once."""
    count, offset = 0, z * cover.pitch[0] + y * cover.pitch[1] + x
    z, y, x = z + cover.before[0], y + cover.before[1], x + cover.before[2]
    for i in _covering(cover, 0, z):
        for j in _covering(cover, 1, y):
            for k in _covering(cover, 2, x):
                if cover.shift[i, j, k] == UNMATCHED:
                    continue
                positions[count], weights[count] = cover.shift[i, j, k] + offset, 0
                slot = 0
                while positions[slot] != positions[count]:
                    slot += 1
                within = z - i * cover.step[0], y - j * cover.step[1], x - k * cover.step[2]
                weights[slot] += cover.vote_weights[i, j, k] * cover.window[within]
                count += slot == count
    return count


@inlined
def _dissent(image: Image, position: int, positions: np.ndarray, weights: np.ndarray) -> float:
    dissent = 0.0
    for variable in range(len(image.classes)):
        values, cap = image.scaled[variable], 1.0 if image.classes[variable] else np.inf
        for other in range(len(positions)):
            dissent += weights[other] * min(abs(values[position] - values[positions[other]]), cap)
    return dissent


@kernel
def _choose(
    cover: PatchCover,
    image: Image,
    rules: _Rules,
    cells: np.ndarray,
    chosen: np.ndarray,
    agreement: np.ndarray,
    positions: np.ndarray,
    weights: np.ndarray,
) -> None:
    """For each cell, the offer that differs least from the others, and the weightiest offer.

    The first is the majority among classes and the median among values. ``chosen`` is
    ``[2, level, row, column]``, and stays as it is where no offer is allowed.
    """
    _, rows, columns = agreement.shape
    for cell in cells:
        z, y, x = cell // (rows * columns), cell // columns % rows, cell % columns
        count = _offers(cover, z, y, x, positions, weights)
        least, most, whole = np.inf, 0.0, 0.0
        for one in range(count):
            if len(rules.favour):
                weights[one] *= rules.favour[int(image.scaled[0, positions[one]])]
            whole += weights[one]
        for one in range(count):
            position = positions[one]
            if len(rules.allowed) and not rules.allowed[cell] >> int(image.scaled[0, position]) & 1:
                continue
            if weights[one] > most:
                most, chosen[1, z, y, x] = weights[one], position
            if least > 0:
                dissent = _dissent(image, position, positions[:count], weights)
                if dissent < least:
                    least, chosen[0, z, y, x] = dissent, position
        agreement[z, y, x] = 1 - least / whole if least < np.inf else 1.0


def chosen_map(
    library: Library,
    cover: PatchCover,
    drawn: np.ndarray,
    free: np.ndarray,
    rim: np.ndarray,
    allowed: np.ndarray,
    shares: np.ndarray | None,
    progress: Progress,
) -> tuple[np.ndarray, np.ndarray]:
    """``drawn`` with the ``free`` and ``rim`` cells replaced, and how far their offers agree.

    Where offers differ, votes are tipped until the first variable's free cells have ``shares``.
    """
    image, room = Image(library.scaled, library.channels.classes), cover.window.size + 1
    chosen, agreement = np.full((2, *free.shape), -1), np.ones(free.shape, np.float32)

    def choose(cells: np.ndarray, favour: np.ndarray) -> None:
        for some in np.array_split(cells, len(cells) // CELLS_PER_STEP + 1):
            _choose(
                cover, image, _Rules(allowed, favour), some, chosen, agreement,
                np.empty(room, np.int64), np.empty(room),
            )  # fmt: skip
            progress.check()

    def made(way: int) -> np.ndarray:
        return np.where(chosen[way] < 0, drawn, library.originals[:, chosen[way]])

    choose(np.flatnonzero(free | rim), np.empty(0))
    # A vote makes clean outlines but wipes out grain, which copying from one patch keeps.
    voted = library.channels.of(library.channels.scaled(made(0)))
    way = int(roughness(voted, free, library.axes) < _SMOOTHEST * library.roughness)
    if shares is not None:
        disputed, favour = np.flatnonzero(free & (agreement < 1)), np.ones(len(shares))
        for _ in range(_SHARE_ROUNDS):
            counts = np.bincount(made(way)[0][free].astype(np.int64), minlength=len(shares))
            if np.abs(shares - counts / counts.sum()).max() < _SHARE_TOLERANCE:
                break
            movable = np.bincount(
                made(way)[0].flat[disputed].astype(np.int64), minlength=len(shares)
            )
            favour *= np.exp(
                np.clip(3 * (shares * counts.sum() - counts) / (movable + 1), -0.4, 0.4)
            )
            choose(disputed, favour)
    return made(way), agreement
