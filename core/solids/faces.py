"""The outer faces of a set of cells, as a surface in which every edge has two triangles.

Two cells that touch only along an edge or at a corner would pinch the surface there, and mining
software refuses such a solid. So each gets a vertex of its own, drawn in by a hair.
"""

from __future__ import annotations

import functools
import itertools

import numpy as np

_HAIR = 2e-3  # Of a cell: far above a file's rounding, and too little to change a volume.
_STEPS = np.eye(3, dtype=np.int64)
_CORNERS = np.array([(bit & 1, bit >> 1 & 1, bit >> 2) for bit in range(8)])


def surface_of(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Vertices in cells from the first corner of ``[x, y, z]`` flags, and triangles."""
    filled = np.pad(cells, 1)
    places, tags, moves = map(np.concatenate, zip(*(
        _triangles(filled, axis, sign) for axis in range(3) for sign in (-1, 1)
    )))  # fmt: skip
    keys = np.ravel_multi_index((*places.T, tags), (*(2 * np.array(filled.shape)), 8))
    _, first, vertex = np.unique(keys, return_index=True, return_inverse=True)
    return places[first] / 2 - 1 + _HAIR * moves[first], vertex.reshape(-1, 3)


def _triangles(filled: np.ndarray, axis: int, sign: int) -> tuple[np.ndarray, ...]:
    """Of the faces that look one way. For each corner: its place in half cells, a tag that tells
    apart the vertices at one place, and the way that it is drawn in."""
    owner = np.argwhere(filled & ~np.roll(filled, -sign, axis))
    out, u, v = sign * _STEPS[axis], _STEPS[(axis + 1) % 3], sign * _STEPS[(axis + 2) % 3]
    centre, (sheets, drawn_in) = 2 * owner + 1 + out, _sheets()

    def at(cells: np.ndarray) -> np.ndarray:
        return np.asarray(filled[tuple(cells.T)])

    def corner(way: np.ndarray) -> np.ndarray:
        first = (centre + way) // 2 - 1
        around = sum(at(first + step).astype(np.int64) << k for k, step in enumerate(_CORNERS))
        sheet = sheets[around, (out + way < 0) @ (1, 2, 4), axis]
        return np.column_stack([centre + way, sheet, drawn_in[around, sheet]])

    def fixed(places: np.ndarray, move: np.ndarray) -> np.ndarray:
        more = np.append((move > 0) @ (1, 2, 4), move / 2)
        return np.column_stack([places, np.broadcast_to(more, (len(places), 4))])

    ring, sides = [corner(way) for way in (-u - v, u - v, u + v, v - u)], (-v, u, v, -u)
    pinched = [~at(owner + side) & at(owner + side + out) for side in sides]
    plain = ~np.any(pinched, axis=0)
    found = [(plain, ring[0], ring[1], ring[2]), (plain, ring[0], ring[2], ring[3])]
    middle = fixed(centre, 0 * out)
    for side, split, start, end in zip(sides, pinched, ring, ring[1:] + ring[:1]):
        half = fixed(centre + side, -out - side)
        found += [(~plain & ~split, middle, start, end)]
        found += [(split, middle, start, half), (split, middle, half, end)]
    rows = np.concatenate([np.stack([c[some] for c in three], 1) for some, *three in found])
    rows = rows.reshape(-1, 7)
    return rows[:, :3].astype(np.int64), rows[:, 3].astype(np.int64), rows[:, 4:]


@functools.cache
def _sheets() -> tuple[np.ndarray, np.ndarray]:
    """For each way to fill the eight cells at a vertex: the sheet of the surface that a cell's
    face along an axis belongs to, and the way to draw each sheet in."""
    sheets, moves = np.zeros((256, 8, 3), np.int64), np.zeros((256, 4, 3))
    for around in range(256):
        faces = [
            (cell, axis)
            for cell, axis in itertools.product(range(8), range(3))
            if around >> cell & 1 and not around >> (cell ^ 1 << axis) & 1
        ]
        sheet = {face: k for k, face in enumerate(faces)}
        for along, side in itertools.product(range(3), range(2)):
            meeting = [f for f in faces if f[1] != along and f[0] >> along & 1 == side]
            for first, second in itertools.combinations(meeting, 2):
                if len(meeting) == 2 or first[0] == second[0]:
                    old, new = sheet[second], sheet[first]
                    sheet = {face: new if k == old else k for face, k in sheet.items()}
        numbers = sorted(set(sheet.values()))
        for (cell, axis), k in sheet.items():
            sheets[around, cell, axis] = numbers.index(k)
            towards = (_CORNERS[cell] - 0.5) * (1 - _STEPS[axis])
            moves[around, numbers.index(k)] += towards / 2 * (len(numbers) > 1)
    return sheets, moves
