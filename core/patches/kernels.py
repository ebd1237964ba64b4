"""The compiled loops of refining: matching patches, and letting them vote.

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

UNMATCHED = -(2**50)  # No address in any image.
# Random candidates in each round: from anywhere or from its kind; and from beside the best.
JUMPS, NUDGES = 8, 3
SLOTS = 4096  # Of the hash table, which stays in the cache.

_LOYALTY = 1.15  # The factor on the misfit of a match that continues no neighbour's.


class Nodes(NamedTuple):
    """One entry for each node of a lattice."""

    block: np.ndarray
    """Its first block, as a flat index into one channel of the padded map."""
    offset: np.ndarray
    """Its first cell, in the library's pitch."""
    turn: np.ndarray
    shift: np.ndarray
    misfit: np.ndarray
    """The squared difference from its match, as if all its blocks had a weight of 1."""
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
    """One sweep of PatchMatch over the nodes in ``order``.

    Each tries its own match, its neighbours', random patches of any kind and of the best one's
    kind, and small moves of the best.
    """
    channels = shelf.values.size // len(shelf.kind)
    near = 1 + len(nodes.beside)
    for visit in range(len(order)):
        node = order[visit]
        count = _gather(blocks, nodes.block[node], channels, scratch)
        turn, offset = np.int64(nodes.turn[node]), nodes.offset[node]
        best, least, weights = -1, np.inf, spread(0.0)
        for row in range(len(blocks.rows)):
            weights += load(scratch.weight, row)
        whole = WIDTH * len(blocks.rows) / total(weights)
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
            cost += misfit * (1.0 if attempt < near else _LOYALTY)
            for k in range(count):
                if cost >= least:
                    break
                sample = scratch.samples[k]
                cost += samples.weight[sample] * _error(image, samples, sample, position - offset)
            if cost < least or best < 0:
                best, least = position, cost
                nodes.misfit[node] = misfit * whole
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
    vote_weights: np.ndarray,
    sums: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Add each node's match to the map's ``sums``, and its vote to one channel's ``weights``."""
    per_channel = len(rows) * len(weights) // len(sums)
    for visit in range(len(order)):
        node = order[visit]
        position = nodes.shift[node] + nodes.offset[node]
        if not 0 <= position < len(shelf.kind) or shelf.kind[position] < 0:
            continue
        at, block = _address(shelf, position), nodes.block[node]
        for row in range(len(rows)):
            found, there = load_singles(shelf.values, at + shelf.rows[row]), block + rows[row]
            store_singles(sums, there, load_singles(sums, there) + found * vote_weights[visit])
            if row < per_channel:
                store_singles(weights, there, load_singles(weights, there) + vote_weights[visit])
