"""Guessing what a column holds from its name."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

_UNIT = re.compile(r"[(\[].*?[)\]]|[\s_](m|ft|km|metres|meters|feet|deg|degrees)\s*$")
_AXES = (
    ("x", "east", "easting", "long", "lon", "longitude"),
    ("y", "north", "northing", "lat", "latitude"),
    ("z", "elev", "elevation", "rl", "cota", "altitude"),
)
_AFFIXES = ("", "loc", "location", "coord", "coordinate", "collar", "utm", "mid", "pos")


def bare(name: str) -> str:
    """A name without its case, unit, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", _UNIT.sub("", name.casefold()))


def guess_column(names: Iterable[str], usual: Sequence[str]) -> str:
    """The name that matches the earliest of the ``usual`` ones, or "" if none does."""
    known = {bare(name): name for name in reversed(list(names))}
    return next((known[each] for each in usual if each in known), "")


def guess_coordinates(names: Sequence[str]) -> list[str]:
    """The names of the x, y and z columns, each "" if it is not found."""
    return [
        guess_column(names, [n for w in words for a in _AFFIXES for n in (w + a, a + w)])
        for words in _AXES
    ]


def free_name(wanted: str, taken: Sequence[str], longest: int = 63, ending: str = "") -> str:
    """``wanted + ending``, shortened to ``longest`` bytes and numbered until no one has it."""
    used = {name.casefold() for name in taken} | {_clipped(n, longest).casefold() for n in taken}
    number = 1
    while True:
        tail = (str(number) if number > 1 else "") + ending
        name = _clipped(wanted, longest - len(tail)) + tail
        if name.casefold() not in used:
            return name
        number += 1


def _clipped(name: str, length: int) -> str:
    return name.encode()[:length].decode(errors="ignore")
