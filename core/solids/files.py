"""Solids as Wavefront OBJ and as DXF."""

from __future__ import annotations

import itertools
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from ..errors import VariolithError
from ..progress import Progress
from ..tables.names import free_names
from .meshes import Solid, fanned

ENDINGS = ".obj", ".dxf"

_DIGITS = "%.13g"
_LINES_AT_ONCE = 20_000  # A tenth of a second, between which Cancel is heard.
_POLYFACE, _PLACED = 64, 64  # DXF's flags for a mesh, and for a vertex of it that has a place.


def write_solids(path: Path, solids: Sequence[Solid], progress: Progress | None = None) -> None:
    if path.suffix.lower() not in ENDINGS:
        raise VariolithError(f"Solids are written as OBJ or DXF, so {path.name} must end in those.")
    # DXF allows few characters in a layer's name, and OBJ no spaces.
    names = free_names((re.sub(r"[^\w-]+", "_", each.name) or "solid" for each in solids), 31)
    with open(path, "w", encoding="utf-8", newline="\n") as file:
        lines = (_obj if path.suffix.lower() == ".obj" else _dxf)(names, solids)
        while text := "".join(itertools.islice(lines, _LINES_AT_ONCE)):
            (progress or Progress()).check()
            file.write(text)


def _obj(names: Sequence[str], solids: Sequence[Solid]) -> Iterator[str]:
    first, point = 1, f"v {_DIGITS} {_DIGITS} {_DIGITS}\n"
    for name, solid in zip(names, solids):
        yield f"o {name}\n"
        yield from (point % tuple(each) for each in solid.vertices.tolist())
        yield from (f"f {a} {b} {c}\n" for a, b, c in (solid.triangles + first).tolist())
        first += len(solid.vertices)


def _dxf(names: Sequence[str], solids: Sequence[Solid]) -> Iterator[str]:
    """Release 12's 3DFACE, which every mining package reads. A triangle repeats its last corner."""
    corners = "".join(f"{axis}{k}\n{_DIGITS}\n" for k in range(4) for axis in "123")
    yield "0\nSECTION\n2\nENTITIES\n"
    for number, (name, solid) in enumerate(zip(names, solids)):
        layer = "".join(each if each.isascii() else f"\\U+{ord(each):04X}" for each in name)
        face = f"0\n3DFACE\n8\n{layer}\n62\n{number % 255 + 1}\n{corners}"
        rows = solid.vertices[solid.triangles[:, [0, 1, 2, 2]]].reshape(-1, 12)
        yield from (face % tuple(row) for row in rows.tolist())
    yield "0\nENDSEC\n0\nEOF\n"


def read_solids(path: Path) -> list[Solid]:
    """An OBJ's objects or groups, or the 3DFACEs and polyface meshes of each of a DXF's layers."""
    if path.suffix.lower() not in ENDINGS:
        raise VariolithError(f"'{path.name}' is neither an OBJ nor a DXF file.")
    try:
        with open(path, encoding="utf-8-sig", errors="replace") as file:
            found = _from_obj(file, path.stem) if path.suffix.lower() == ".obj" else _from_dxf(file)
    except (ValueError, IndexError, KeyError) as error:
        raise VariolithError(
            f"'{path.name}' is damaged, or is not text ({error!r:.80}). Export it again, as OBJ or "
            "as ASCII DXF."
        ) from None
    if not found:
        raise VariolithError(f"'{path.name}' has no faces. Export the solids as triangles.")
    if not all(np.isfinite(corners).all() for corners in found.values()):
        raise VariolithError(f"Some coordinates in '{path.name}' are not numbers.")
    return [Solid.of_corners(name, corners) for name, corners in found.items()]


def _from_obj(lines: Iterable[str], name: str) -> dict[str, np.ndarray]:
    points: list[tuple[float, float, float]] = []
    faces: dict[str, list[tuple[int, int, int]]] = defaultdict(list)
    objects = False
    for kind, *words in filter(None, (line.partition("#")[0].split() for line in lines)):
        if kind == "v":
            points.append((float(words[0]), float(words[1]), float(words[2])))
        elif kind == "f":
            numbers = [int(each.partition("/")[0]) for each in words]
            faces[name] += fanned([k - 1 if k > 0 else len(points) + k for k in numbers])
        elif words and (kind == "o" or (kind == "g" and not objects)):
            name, objects = " ".join(words), objects or kind == "o"
    vertices = np.array(points)
    return {name: vertices[np.array(own)] for name, own in faces.items() if own}


def _from_dxf(lines: Iterator[str]) -> dict[str, np.ndarray]:
    faces: dict[str, list[list[list[float]]]] = defaultdict(list)
    mesh: list[list[float]] | None = None
    layer = ""
    for entity in _entities(lines):
        kind, flags = entity[0], int(entity.get(70, 0))
        if kind == "3DFACE":
            ring = [_point(entity, k) for k in range(4) if 10 + k in entity]
            faces[entity.get(8, "0")] += [[ring[k] for k in t] for t in fanned([*range(len(ring))])]
        elif kind == "POLYLINE":
            mesh, layer = [] if flags & _POLYFACE else None, entity.get(8, "0")
        elif kind == "VERTEX" and mesh is not None and flags & _PLACED:
            mesh.append(_point(entity, 0))
        elif kind == "VERTEX" and mesh is not None:
            numbers = [abs(int(entity.get(code, 0))) for code in range(71, 75)]
            faces[layer] += [[mesh[k - 1] for k in t] for t in fanned([k for k in numbers if k])]
    return {
        re.sub(r"\\U\+([0-9A-F]{4})", lambda code: chr(int(code[1], 16)), name): np.array(own)
        for name, own in faces.items()
        if own
    }


def _entities(lines: Iterator[str]) -> Iterator[dict[int, str]]:
    """Those of the ENTITIES section, as values by group code."""
    entity: dict[int, str] = {}
    inside = False
    for code, value in zip(lines, lines):
        if int(code) == 0:
            inside = entity.get(2) == "ENTITIES" if entity.get(0) == "SECTION" else inside
            yield from [entity] * (inside and bool(entity))
            entity = {}
        entity[int(code)] = value.strip()


def _point(entity: dict[int, str], corner: int) -> list[float]:
    return [float(entity.get(code + corner, 0)) for code in (10, 20, 30)]
