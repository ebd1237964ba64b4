"""Guessing what a column holds from its name."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Sequence

_UNIT = re.compile(r"[(\[].*?[)\]]|[\s_](m|ft|km|metres|meters|feet|deg|degrees)\s*$")
_AXES = (
    ("x", "east", "easting", "long", "lon", "longitude"),
    ("y", "north", "northing", "lat", "latitude"),
    ("z", "elev", "elevation", "rl", "cota", "altitude"),
)
_AFFIXES = ("", "loc", "location", "coord", "coordinate", "collar", "utm", "mid", "pos")

HOLE = (
    "bhid", "holeid", "dhid", "hole", "holename", "holeno", "holenumber", "drillhole", "borehole",
    "boreholeid", "ddh", "well", "wellid", "furo", "sondaje", "sondage", "name", "id",
)  # fmt: skip
FROM = ("from", "depthfrom", "fromdepth", "mfrom", "sampfrom", "top", "start", "de", "desde")
TO = (
    "to",
    "depthto",
    "todepth",
    "mto",
    "sampto",
    "bottom",
    "base",
    "end",
    "até",
    "ate",
    "hasta",
    "a",
)
DEPTH = ("at", "depth", "distance", "md", "dist", "surveydepth", "prof", "profundidade", *FROM)
AZIMUTH = ("az", "azimuth", "azi", "azim", "azm", "bearing", "brg", "azimute", "azimut")
DIP = ("dip", "inclination", "incl", "inc", "plunge", "mergulho")

_BOOKKEEPING = re.compile(
    r"(^|_)(id|fid|objectid|index|row|scenario|number|no|num|code|sample|depth|length|thickness|"
    r"weight\d*|year|date|lith\w*|rock\w*|domain|zone)($|_)|_(imp|sd|p05|p95|flag)$|"
    r"^(sample|samp|hole|lab|object)(id|no|num|number)$"
)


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


def is_bookkeeping(name: str) -> bool:
    """Whether a name is that of an identifier, a depth, a coordinate, a code or our own output."""
    words = re.sub(r"\W+", "_", re.sub(r"(?<=[a-z])(?=[A-Z][a-zD])", "_", name)).casefold()
    usual = (*HOLE, *FROM, *TO, *DEPTH, *AZIMUTH, *DIP)
    return bool(_BOOKKEEPING.search(words) or bare(name) in usual or any(guess_coordinates([name])))


def free_stem(wanted: str, endings: Sequence[str], taken: Sequence[str], longest: int) -> str:
    """``wanted``, shortened and numbered until it is free, and short enough, with any ending."""
    used = {name.casefold() for name in taken} | {_clipped(n, longest).casefold() for n in taken}
    room = longest - max(map(len, endings))
    for number in itertools.count(1):
        tail = str(number) if number > 1 else ""
        stem = _clipped(wanted, room - len(tail)) + tail
        if not any((stem + ending).casefold() in used for ending in endings):
            break
    return stem


def free_name(wanted: str, taken: Sequence[str], longest: int = 63) -> str:
    return free_stem(wanted, [""], taken, longest)


def _clipped(name: str, length: int) -> str:
    return name.encode()[:length].decode(errors="ignore")
