"""The compiled loops of refining: matching patches, letting them vote, and choosing each cell.

A *node* is a patch of the map. Its match is kept as a *shift*: added to a cell's flat offset in the
library's pitch, it gives the position of that cell in the image. Nodes that continue each other's
match have equal shifts, at any scale.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..runtime.jit import inlined, kernel
from ..runtime.vectors import WIDTH, load, load_singles, spread, store, store_singles, total
from .kinds import KINDS
from .library import Shelf

UNMATCHED = -(2**50)
JUMPS, NUDGES = 8, 3
SLOTS = 4096


class Nodes(NamedTuple):
    """One entry for each node of a lattice."""

    block: np.ndarray
    """Its first block, as a flat index into one channel of the padded map."""
    offset: np.ndarray
    """Its first cell, in the library's pitch."""
    turn: np.ndarray
    shift: np.ndarray
    misfit: np.ndarray
    """The squared difference from its match."""
    beside: np.ndarray
    """Not by node: the steps to a node's neighbours."""


class Blocks(NamedTuple):
    """The padded map at one scale, flat, channel after channel."""

    wanted: np.ndarray
    weight: np.ndarray
    rows: np.ndarray
    sample: np.ndarray
    """For one channel: each block's sample, or -1. Empty if there are none."""


class Samples(NamedTuple):
    offset: np.ndarray
    variable: np.ndarray
    value: np.ndarray
    weight: np.ndarray
    missed: np.ndarray
    """``[sample, 2]``: the summed errors of the matches that cover it, and their number."""


class Image(NamedTuple):
    scaled: np.ndarray
    """``[variable, position]``."""
    classes: np.ndarray


class Prices(NamedTuple):
    kind: np.ndarray
    shift: np.ndarray
    """By ``shift_slot``, or empty."""
    pitch: np.ndarray


class Scratch(NamedTuple):
    wanted: np.ndarray
    weight: np.ndarray
    samples: np.ndarray


@inlined
def _address(shelf: Shelf, position: int) -> int:
    phase = position & ((1 << shelf.doublings) - 1)
    return phase * (len(shelf.kind) >> shelf.doublings) + (position >> shelf.doublings)


@inlined
def shift_slot(shift: Any, pitch: np.ndarray, doublings: int) -> Any:
    """A hash that shifts within about two blocks of each other share. It takes arrays too."""
    row, column = shift // pitch[1] >> doublings + 1, shift % pitch[0] >> doublings + 1
    return (row * 67 + column) % SLOTS


@inlined
def _error(image: Image, samples: Samples, sample: int, shift: int) -> float:
    variable = samples.variable[sample]
    found = image.scaled[variable, np.uint64(shift + samples.offset[sample])]
    gap = abs(found - samples.value[sample])
    return min(gap, 1.0) if image.classes[variable] else gap * gap


@inlined
def _misfit(shelf: Shelf, scratch: Scratch, position: int, most: float) -> float:
    """It stops early once it passes ``most``."""
    at, sums = _address(shelf, position), spread(0.0)
    for row in range(len(shelf.rows)):
        gap = load_singles(shelf.values, at + shelf.rows[row]) - load(scratch.wanted, row)
        sums += gap * gap * load(scratch.weight, row)
        if row & 7 == 7 and row + 1 < len(shelf.rows) and total(sums) > most:
            break
    return total(sums)


@inlined
def _gather(blocks: Blocks, block: int, channels: int, scratch: Scratch) -> int:
    """Copy a node's patch and list its samples, whose number comes back."""
    for row in range(len(blocks.rows)):
        store(scratch.wanted, row, load_singles(blocks.wanted, block + blocks.rows[row]))
        store(scratch.weight, row, load_singles(blocks.weight, block + blocks.rows[row]))
    count = 0
    if len(blocks.sample):
        for row in range(len(blocks.rows) // channels):
            for lane in range(WIDTH):
                sample = blocks.sample[np.uint64(block + blocks.rows[row] + lane)]
                scratch.samples[count] = sample
                count += sample >= 0
    return count


@kernel
def match(
    shelf: Shelf,
    image: Image,
    blocks: Blocks,
    nodes: Nodes,
    samples: Samples,
    prices: Prices,
    nudges: np.ndarray,
    order: np.ndarray,
    uniforms: np.ndarray,
    scratch: Scratch,
) -> None:
    """One sweep of PatchMatch (Barnes et al. 2009) over the nodes in ``order``.

    Each tries its own match, its neighbours', random patches of any kind and of the best one's
    kind, and small moves of the best.
    """
    channels = shelf.values.size // len(shelf.kind)
    near = 1 + len(nodes.beside)
    for visit in range(len(order)):
        node = order[visit]
        count = _gather(blocks, nodes.block[node], channels, scratch)
        turn, offset = np.int64(nodes.turn[node]), nodes.offset[node]
        best, least = -1, np.inf
        for attempt in range(near + JUMPS + NUDGES):
            if attempt < near:
                other = node + (nodes.beside[attempt - 1] if attempt else 0)
                if not 0 <= other < len(nodes.shift):
                    continue
                position = nodes.shift[other] + offset
            elif attempt < near + JUMPS:
                first, last = turn * KINDS, (turn + 1) * KINDS
                if attempt >= near + JUMPS // 2:
                    first += shelf.kind[best]
                    last = first + 1
                choices = shelf.starts[last] - shelf.starts[first]
                pick = int(uniforms[visit, attempt - near] * np.float64(choices))
                position = shelf.members[shelf.starts[first] + pick]
            else:
                pick = int(uniforms[visit, attempt - near] * np.float64(nudges.shape[1]))
                position = best + nudges[attempt - near - JUMPS, pick]
            if position == best or not shelf.bounds[turn] <= position < shelf.bounds[turn + 1]:
                continue
            kind = shelf.kind[position]
            if kind < 0:
                continue
            cost = prices.kind[kind]
            if len(prices.shift):
                cost += prices.shift[shift_slot(position - offset, prices.pitch, shelf.doublings)]
            misfit = _misfit(shelf, scratch, position, least - cost)
            cost += misfit
            for k in range(count):
                if cost >= least:
                    break
                sample = scratch.samples[k]
                cost += samples.weight[sample] * _error(image, samples, sample, position - offset)
            if cost < least or best < 0:
                best, least = position, cost
                nodes.misfit[node] = misfit
        nodes.shift[node] = best - offset
        for k in range(count):
            sample = scratch.samples[k]
            samples.missed[sample, 0] += _error(image, samples, sample, best - offset)
            samples.missed[sample, 1] += 1


@kernel
def vote(
    shelf: Shelf,
    rows: np.ndarray,
    nodes: Nodes,
    order: np.ndarray,
    say: np.ndarray,
    sums: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Add each node's match to the map's ``sums``, and its ``say`` to one channel's ``weights``."""
    per_channel = len(rows) * len(weights) // len(sums)
    for visit in range(len(order)):
        node = order[visit]
        position = nodes.shift[node] + nodes.offset[node]
        if not 0 <= position < len(shelf.kind) or shelf.kind[position] < 0:
            continue
        at, block = _address(shelf, position), nodes.block[node]
        for row in range(len(rows)):
            found, there = load_singles(shelf.values, at + shelf.rows[row]), block + rows[row]
            store_singles(sums, there, load_singles(sums, there) + found * say[visit])
            if row < per_channel:
                store_singles(weights, there, load_singles(weights, there) + say[visit])


class Cover(NamedTuple):
    """The matches at the finest scale. Arrays of three are by axis."""

    shift: np.ndarray
    """``[level, row, column]`` of the lattice."""
    say: np.ndarray
    window: np.ndarray
    """``[level, row, column]`` of a patch."""
    step: np.ndarray
    before: np.ndarray
    """How many cells before the grid the first node starts."""
    pitch: np.ndarray


@inlined
def _covering(cover: Cover, axis: int, cell: int) -> range:
    at, step = cell + cover.before[axis], cover.step[axis]
    first = max(at - cover.window.shape[axis] + step, 0) // step
    return range(first, min(at // step + 1, cover.shift.shape[axis]))


@inlined
def _offers(
    cover: Cover, z: int, y: int, x: int, positions: np.ndarray, weights: np.ndarray
) -> int:
    """The cells of the image that the covering matches put here."""
    count, offset = 0, z * cover.pitch[0] + y * cover.pitch[1] + x
    for i in _covering(cover, 0, z):
        for j in _covering(cover, 1, y):
            for k in _covering(cover, 2, x):
                if cover.shift[i, j, k] == UNMATCHED:
                    continue
                positions[count] = cover.shift[i, j, k] + offset
                weights[count] = (
                    cover.say[i, j, k]
                    * cover.window[
                        z + cover.before[0] - i * cover.step[0],
                        y + cover.before[1] - j * cover.step[1],
                        x + cover.before[2] - k * cover.step[2],
                    ]
                )
                count += 1
    return count


@kernel
def choose(
    cover: Cover,
    image: Image,
    allowed: np.ndarray,
    shape: np.ndarray,
    cells: np.ndarray,
    chosen: np.ndarray,
    agreement: np.ndarray,
    positions: np.ndarray,
    weights: np.ndarray,
) -> None:
    """For each cell, the offer that differs least from the others, and the weightiest offer.

    The first is the majority among classes and the median among values. ``chosen`` is ``[2, cell]``
    and stays as it is where no offer has a class that ``allowed``, if not empty, has a bit for.
    """
    for visit in range(len(cells)):
        cell = cells[visit]
        z, rest = divmod(cell, shape[1] * shape[2])
        count = _offers(cover, z, rest // shape[2], rest % shape[2], positions, weights)
        least, most, whole = np.inf, 0.0, 0.0
        for one in range(count):
            whole += weights[one]
            if len(allowed) and not allowed[cell] >> int(image.scaled[0, positions[one]]) & 1:
                continue
            if weights[one] > most:
                most, chosen[1, cell] = weights[one], positions[one]
            if least == 0:
                continue
            dissent = 0.0
            for variable in range(len(image.classes)):
                values = image.scaled[variable]
                cap = 1.0 if image.classes[variable] else np.inf
                for other in range(count):
                    gap = abs(
                        values[np.uint64(positions[one])] - values[np.uint64(positions[other])]
                    )
                    dissent += weights[other] * min(gap, cap)
            if dissent < least:
                least, chosen[0, cell] = dissent, positions[one]
        agreement[cell] = 1 - least / whole if least < np.inf else 1.0
