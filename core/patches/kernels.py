"""The compiled loops of refining: matching patches, and letting them vote.

A *node* is a patch of the map. Its match is kept as a *shift*: added to a cell's flat offset in the
library's pitch, it gives the position of that cell in the image. Nodes that continue each other's
match have equal shifts, at any scale.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..runtime.jit import inlined, kernel
from .kinds import KINDS
from .library import Shelf
from .squares import SIDE, add, misfit, take

UNMATCHED = -(2**50)  # No address in any image.
JUMPS = 4  # Random candidates in each round from anywhere, and as many from the best one's kind.
SLOTS = 4096  # Of the hash table, which stays in the cache.

_GOLDEN, _MIXER = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBF58476D1CE4E5B9)  # SplitMix's.
_LOYALTY = 1.15  # The factor on the misfit of a match that continues no neighbour's.


class Nodes(NamedTuple):
    """One entry for each node of a lattice."""

    block: np.ndarray
    """Its first block, as a flat index into one channel of the padded map."""
    offset: np.ndarray
    """Its first cell, in the library's pitch."""
    turn: np.ndarray
    weight: np.ndarray
    """The mean of its blocks'."""
    beside: np.ndarray
    """Not by node: the steps to a node's neighbours."""


class Matches(NamedTuple):
    """For each node."""

    shift: np.ndarray
    misfit: np.ndarray
    """The squared difference from its match, as if all its blocks had a weight of 1."""


class Blocks(NamedTuple):
    """The padded map at one scale, flat, channel after channel, in whole numbers."""

    sought: np.ndarray
    weight: np.ndarray
    squares: np.ndarray
    """From a node's first block to each of its squares."""
    pitch: int
    unit: float
    """What a misfit of 1 in these numbers is worth."""


class Samples(NamedTuple):
    offset: np.ndarray
    variable: np.ndarray
    value: np.ndarray
    weight: np.ndarray
    missed: np.ndarray
    """``[sample, 2]``: the summed errors of the matches that cover it, and their number."""
    listed: np.ndarray
    starts: np.ndarray
    """Node n covers the samples ``listed[starts[n] : starts[n + 1]]``."""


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
    sought: np.ndarray
    """A stack of a node's squares."""
    weights: np.ndarray
    tried: np.ndarray


@inlined
def _address(shelf: Shelf, position: int) -> int:
    phase = position & ((1 << shelf.doublings) - 1)
    return phase * (len(shelf.kind) >> shelf.doublings) + (position >> shelf.doublings)


@inlined
def _shift_slot(shift: int, pitch: np.ndarray, doublings: int) -> int:
    """A hash that shifts within about two blocks of each other share."""
    row, column = shift // pitch[1] >> doublings + 1, shift % pitch[0] >> doublings + 1
    return (row * 67 + column) % SLOTS


@inlined
def _pick(key: np.uint64, choices: int) -> np.int64:
    """A random one, for keys that step by ``_GOLDEN``."""
    key = (key ^ key >> np.uint64(30)) * _MIXER
    key = (key ^ key >> np.uint64(27)) * _MIXER
    return np.int64((key >> np.uint64(32)) * np.uint64(choices) >> np.uint64(32))


@inlined
def _error(image: Image, samples: Samples, sample: int, shift: int) -> float:
    variable = samples.variable[sample]
    found = image.scaled[variable, np.uint64(shift + samples.offset[sample])]
    gap = abs(found - samples.value[sample])
    return min(gap, 1.0) if image.classes[variable] else gap * gap


@inlined
def _misfit(
    shelf: Shelf, position: int, sought: np.ndarray, weights: np.ndarray, most: float
) -> int:
    """It stops early once it passes ``most``."""
    patches, at = shelf.patches, _address(shelf, position)
    found = misfit(patches.values, at, patches.pitch, sought, weights, 0)
    for square in range(1, len(patches.squares)):
        if found > most:
            break
        there = at + patches.squares[square]
        found += misfit(patches.values, there, patches.pitch, sought, weights, square)
    return found


@kernel
def list_samples(
    sample_at: np.ndarray,
    blocks: np.ndarray,
    rows: np.ndarray,
    starts: np.ndarray,
    listed: np.ndarray,
) -> None:
    """Fill ``Samples.starts``, and ``listed`` unless that is empty. ``sample_at`` is by block."""
    count = 0
    for node in range(len(blocks)):
        for row in rows:
            for sample in sample_at[blocks[node] + row : blocks[node] + row + SIDE]:
                if sample >= 0 and len(listed):
                    listed[count] = sample
                count += sample >= 0
        starts[node + 1] = count


@inlined
def _offer(shelf: Shelf, turn: int, position: int, tried: np.ndarray, count: int) -> int:
    """Append a position to the candidates if a patch fits there, and return their number."""
    inside = (shelf.bounds[turn] <= position) & (position < shelf.bounds[turn + 1])
    tried[np.uint64(count)] = position
    return count + (inside & (shelf.kind[np.uint64(position * inside)] >= 0))


@inlined
def _member(shelf: Shelf, first: int, last: int, key: np.uint64) -> int:
    start = shelf.starts[np.uint64(first)]
    return shelf.members[np.uint64(start + _pick(key, shelf.starts[np.uint64(last)] - start))]


@kernel
def match(
    shelf: Shelf,
    image: Image,
    blocks: Blocks,
    nodes: Nodes,
    matches: Matches,
    samples: Samples,
    prices: Prices,
    nudges: np.ndarray,
    order: np.ndarray,
    key: np.uint64,
    scratch: Scratch,
) -> None:
    """One sweep of PatchMatch over the nodes in ``order``.

    Each tries its own match, its neighbours' and random patches; and then patches of the best one's
    kind, and small moves of it. Candidates are listed first, so that the processor need not guess.
    """
    sought, weights, tried = scratch
    per_unit = 1 / blocks.unit
    for node in order:
        for square in range(len(blocks.squares)):
            at = nodes.block[node] + blocks.squares[square]
            take(blocks.sought, at, blocks.pitch, sought, square)
            take(blocks.weight, at, blocks.pitch, weights, square)
        turn, offset = np.int64(nodes.turn[node]), nodes.offset[node]
        covered = samples.listed[samples.starts[node] : samples.starts[node + 1]]
        dearer = len(covered) + len(prices.shift) > 0
        count = _offer(shelf, turn, matches.shift[node] + offset, tried, 0)
        for step in nodes.beside:
            if 0 <= node + step < len(matches.shift):
                other = matches.shift[np.uint64(node + step)]
                more = _offer(shelf, turn, other + offset, tried, count) - count
                count += more * (other != matches.shift[node])
        near, best, least, own = count, -1, np.inf, 0.0
        for second in range(2):
            first, last = turn * KINDS, (turn + 1) * KINDS
            if second:
                first, count, near = first + shelf.kind[np.uint64(best)], 0, 0
                last = first + 1
                for moves in nudges:
                    key += _GOLDEN
                    count = _offer(shelf, turn, best + moves[_pick(key, len(moves))], tried, count)
            for _ in range(JUMPS):
                key += _GOLDEN
                tried[np.uint64(count)] = _member(shelf, first, last, key)
                count += 1
            for attempt in range(count):
                position = tried[attempt]
                cost = prices.kind[np.uint64(shelf.kind[np.uint64(position)])]
                most = (least - cost) * per_unit
                found = _misfit(shelf, position, sought, weights, most) * blocks.unit
                cost += found * (1.0 + (attempt >= near) * (_LOYALTY - 1))
                if dearer and cost < least:
                    if len(prices.shift):
                        slot = _shift_slot(position - offset, prices.pitch, shelf.doublings)
                        cost += prices.shift[slot]
                    for sample in covered:
                        error = _error(image, samples, sample, position - offset)
                        cost += samples.weight[sample] * error
                better = cost < least
                best += better * (position - best)
                least, own = min(least, cost), found if better else own
        matches.shift[node], matches.misfit[node] = best - offset, own / nodes.weight[node]
        for sample in covered:
            samples.missed[sample, 0] += _error(image, samples, sample, best - offset)
            samples.missed[sample, 1] += 1


@kernel
def reprice(
    shelf: Shelf,
    nodes: Nodes,
    matches: Matches,
    order: np.ndarray,
    prices: Prices,
    shares: np.ndarray,
    in_step: float,
    step: float,
    counts: np.ndarray,
) -> None:
    """Move each kind's price by the log of its use over its share, within ±1, in mean misfits.

    A shift's rises likewise where more than ``in_step`` nodes follow it. ``counts`` has zeros.
    """
    unit = 0.0
    for node in order:
        unit += matches.misfit[node] * (step / len(order))
        counts[shelf.kind[matches.shift[node] + nodes.offset[node]]] += 1
        if len(prices.shift):
            counts[KINDS + _shift_slot(matches.shift[node], prices.pitch, shelf.doublings)] += 1
    for kind in range(KINDS):
        overuse = np.log((counts[kind] + 1) / (shares[kind] * len(order) + 1))
        prices.kind[kind] += unit * min(max(overuse, -1), 1)
    for slot in range(len(prices.shift)):
        if counts[KINDS + slot] > in_step:
            prices.shift[slot] += unit * np.log(counts[KINDS + slot] / in_step)


@kernel
def vote(
    shelf: Shelf,
    blocks: Blocks,
    nodes: Nodes,
    shifts: np.ndarray,
    order: np.ndarray,
    votes: np.ndarray,
    ones: np.ndarray,
    sums: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Add each node's match to the map's ``sums``, and its vote to one channel's ``weights``."""
    patches, levels = shelf.patches, len(blocks.squares) * len(weights) // len(sums)
    for node in order:
        position = shifts[node] + nodes.offset[node]
        if not 0 <= position < len(shelf.kind) or shelf.kind[position] < 0:
            continue
        for square in range(len(blocks.squares)):
            at = _address(shelf, position) + patches.squares[square]
            to = nodes.block[node] + blocks.squares[square]
            add(patches.values, at, patches.pitch, votes[node], sums, to, blocks.pitch)
            if square < levels:
                add(ones, 0, 0, votes[node], weights, to, blocks.pitch)
