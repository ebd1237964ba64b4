"""Guessing what a column holds from its name."""

from __future__ import annotations

import functools
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence

_UNITS = {
    "m": "m|metres?|meters?|mbgl",
    "ft": "ft|feet|foot",
    "cm": "cm|centimet(?:re|er)s?",
    "mm": "mm|millimet(?:re|er)s?",
    "in": "inch|inches",
}
_UNIT = re.compile(
    rf"[(\[].*?[)\]]|[\s_]({'|'.join(_UNITS.values())}|km|deg|degrees)\s*$", re.IGNORECASE
)
# An easting's name pairs only with a northing's of its own family, and best with its own word.
_FAMILIES = (
    (("x", "y"),),
    (
        ("east", "north"), ("easting", "northing"), ("este", "norte"), ("leste", "norte"),
        ("nate", "natn"), ("locx", "locy"),
    ),
    (("long", "lat"), ("lon", "lat"), ("lng", "lat"), ("longitude", "latitude")),
    (("e", "n"),),
)  # fmt: skip
_HEIGHTS = (
    "z", "elev", "elevation", "rl", "cota", "altitude", "refelev", "gl", "locz", "groundlevel",
    "groundelevation", "surfaceelevation",
)  # fmt: skip
_AFFIXES = ("", "loc", "location", "coord", "coordinate", "collar", "utm", "mid", "pos", "coo")

HOLE = (
    "bhid", "holeid", "dhid", "drillholeid", "hole", "holename", "holeno", "holenumber", "holecode",
    "drillhole", "drillholename", "dhname", "borehole", "boreholeid", "boreholename", "boreid",
    "bore", "ddh", "well", "wellid", "wellname", "furo", "sondaje", "sondage", "locationid",
    "locaid", "locid", "sysloccode", "obsid", "pointid", "siteid", "name", "id",
)  # fmt: skip
HOLE_DEPTH = (
    "maxdepth", "totaldepth", "finaldepth", "holedepth", "enddepth", "eoh", "eohdepth", "td",
    "depthmax", "depthtotal", "holelength", "totallength", "depth", "length", "profundidade",
    "profundidad", "profondeur", "prof", "fdep",
)  # fmt: skip
FROM = (
    "from", "depthfrom", "fromdepth", "mfrom", "sampfrom", "depthtop", "topdepth", "startdepth",
    "top", "start", "de", "desde",
)  # fmt: skip
TO = (
    "to", "depthto", "todepth", "mto", "sampto", "depthbase", "depthbottom", "basedepth",
    "bottomdepth", "enddepth", "bottom", "base", "end", "até", "ate", "hasta", "a",
)  # fmt: skip
SPOT_DEPTH = ("at", "depth", "dept", "dpth", "distance", "md", "dist", "prof", "profundidade")
DEPTH = (*SPOT_DEPTH, "surveydepth", *FROM)
AZIMUTH = ("az", "azimuth", "azi", "azim", "azm", "bearing", "brg", "azimute", "azimut", "ornt")
INCLINATION = ("inclination", "incl", "inc")
DIP = ("dip", *INCLINATION, "plunge", "mergulho")
HOLE_DIRECTION = ("hole_az", "hole_dip")
"""The fields in which ``drillholesamples`` records it at each sample."""

# AGS puts its group before each name, as in GEOL_TOP.
_IN_AGS = re.compile(r"[A-Z]{4}_(TOP|BASE|DPTH|FDEP|ORNT|INCL)")
_IDENTIFIER = re.compile(
    r"(^|_)(id|fid|gid|oid|objectid|uuid|guid)\d*(_\d+)?$|^(id|fid)_|^(index|row|no|nr|number)$|"
    r"^(sample|samp|hole|lab|object|site|station|point|bh|dh|row)_?(id|no|nr|num|number)$"
)
_BOOKKEEPING = re.compile(
    r"(^|_)(id|fid|objectid|index|row|scenario|number|no|num|code|sample|depth|length|thickness|"
    r"weight\d*|year|date|lith\w*|rock\w*|domain|zone|unit|formation|geol\w*)"
    r"($|_)|_(imp|sd|p05|p95|flag)$|"
    r"^(sample|samp|hole|lab|object)(id|no|num|number)$|^(length|fid|unsampled|hole_az|hole_dip)\d*$"
)


@functools.lru_cache(1 << 15)
def bare(name: str) -> str:
    """A name without its case, unit, spaces and punctuation."""
    own = found[1] if (found := _IN_AGS.fullmatch(name)) else name
    spaced = re.sub(r"(?<=[a-z])(?=(Ft|M|Cm)$)", "_", own)
    return re.sub(r"[\W_]+", "", _UNIT.sub("", spaced.casefold()))


def guess_column(names: Iterable[str], usual: Sequence[str]) -> str:
    """The name that matches the earliest of the ``usual`` ones, or "" if none does."""
    known = {bare(name): name for name in reversed(list(names))}
    return next((known[each] for each in usual if each in known), "")


def length_unit(name: str) -> str:
    """Such as ``ft`` where a name ends in one, as in from_ft, DepthFt or "To (feet)"; else ""."""
    words = _words(re.sub(r"[(\[]in[)\]]", " inches", name))
    last = words[-1] if len(words) > 1 else ""
    return next((unit for unit, spelt in _UNITS.items() if re.fullmatch(spelt, last)), "")


def with_unit(name: str, unit: str) -> str:
    """Such as from_ft, where a length's unit stands apart from its name."""
    known = "" if length_unit(name) else length_unit(f"in ({unit})")
    return f"{name}_{known.replace('in', 'inches')}" if known else name


def guess_coordinates(names: Sequence[str], x: str = "") -> list[str]:
    """The names of the x, y and z columns, each "" if it is not found.

    They are taken as a set: X_MGA goes with Y_MGA, and Easting with Northing but never with Y,
    which is yttrium. Given ``x``, only its set is looked for.
    """
    sets = []
    for rank, family in enumerate(_FAMILIES):
        # Words of one spelling come first: beside Easting and Northing, East is something else.
        for pairs in (*([pair] for pair in family), family):
            eastings, northings = (_by_affix(names, words) for words in zip(*pairs))
            sets += [
                ((affix not in _AFFIXES, rank, (*_AFFIXES, affix).index(affix)), affix, name, north)
                for affix, name in eastings.items()
                if (north := northings.get(affix)) and x in ("", name)
            ]
    best = min(sets, key=lambda each: each[0], default=None)
    affix, *pair = best[1:] if best else ("", *_unlike_pair(names))
    heights = _by_affix(names, _HEIGHTS)
    return [*pair, next((heights[a] for a in (affix, *_AFFIXES) if a in heights), "")]


def _unlike_pair(names: Sequence[str]) -> list[str]:
    """Such as X and Northing."""
    found = []
    for axis in range(2):
        words = [pair[axis] for family in _FAMILIES[:3] for pair in family]
        known = _by_affix([name for name in names if bare(name) != "y"], words)
        found.append(next((known[affix] for affix in _AFFIXES if affix in known), ""))
    if found[0] and bare(found[0]).strip("x") in _AFFIXES and not found[1]:
        found[1] = guess_column(names, ["y"])
    return found if all(found) else ["", ""]


def _by_affix(names: Sequence[str], axis: Sequence[str]) -> dict[str, str]:
    """The names that have one of an axis's words, by the rest of the name."""
    found: dict[str, str] = {}
    holding = ((word, name) for word in axis for name in names if word in name.casefold())
    for word, name in holding:
        words, whole = _words(_UNIT.sub("", name)), bare(name)
        rest = "".join(each for each in words if each != word)
        glued = [affix for affix in _AFFIXES if whole in (word + affix, affix + word)]
        if glued or word in words:
            found.setdefault(glued[0] if glued else rest, name)
    return found


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).casefold())


def is_bookkeeping(name: str, beside: Sequence[str] = ()) -> bool:
    """Whether a name is that of an identifier, a depth, a coordinate, a code or our own output.

    ``beside`` are the table's names, which tell a northing called Y from yttrium.
    """
    words = re.sub(r"\W+", "_", re.sub(r"(?<=[a-z])(?=[A-Z][a-zD])", "_", name)).casefold()
    usual = (*HOLE, *FROM, *TO, *DEPTH, *AZIMUTH, *DIP)
    axes = [word for family in _FAMILIES[:3] for pair in family for word in pair]
    alone = bare(name) != "y" and any(a in _AFFIXES for a in _by_affix([name], [*axes, *_HEIGHTS]))
    return bool(
        _BOOKKEEPING.search(words)
        or bare(name) in usual
        or alone
        or name in _coordinates_among(tuple(beside))
    )


@functools.lru_cache(8)
def _coordinates_among(names: tuple[str, ...]) -> list[str]:
    return guess_coordinates(names)


def is_identifier(name: str) -> bool:
    """Such as fid, OBJECTID, SampleID or sample_no."""
    return bool(_IDENTIFIER.search("_".join(_words(name))))


def free_stem(wanted: str, endings: Sequence[str], taken: Sequence[str], longest: int) -> str:
    """``wanted``, shortened and numbered until it is free, and short enough, with any ending."""
    used = {name.casefold() for name in taken} | {_clipped(n, longest).casefold() for n in taken}
    stems = _numbered(wanted, itertools.count(1), longest - max(map(len, endings)))
    return next(s for s in stems if not any((s + end).casefold() in used for end in endings))


def free_name(wanted: str, taken: Sequence[str], longest: int = 63) -> str:
    return free_stem(wanted, [""], taken, longest)


def free_names(wanted: Iterable[str], longest: int = 63) -> list[str]:
    """``free_name`` of each beside those before it, in time that grows only as their number."""
    found: dict[str, str] = {}
    untried: dict[str, Iterator[int]] = {}
    for name in wanted:
        numbers = untried.setdefault(_clipped(name, longest).casefold(), itertools.count(1))
        free = next(n for n in _numbered(name, numbers, longest) if n.casefold() not in found)
        found[free.casefold()] = free
    return list(found.values())


def _numbered(name: str, numbers: Iterator[int], length: int) -> Iterator[str]:
    for number in numbers:
        tail = str(number) if number > 1 else ""
        yield _clipped(name, length - len(tail)) + tail


def _clipped(name: str, length: int) -> str:
    return name.encode()[:length].decode(errors="ignore")
