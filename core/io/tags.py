"""The metadata tags in Variolith's rasters. docs/formats.md describes them."""

from __future__ import annotations

import base64
import json
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..classes import Legend
from ..errors import VariolithError
from ..grid import Grid

FORMAT_VERSION = 1  # See docs/formats.md before changing it.

# What a raster holds, which decides its style.
CLASSES = "classes"
VALUES = "values"
PROBABILITY = "probability"
UNCERTAINTY = "uncertainty"
ZONES = "zones"

Levels = tuple[float, float, int]
"""The bottom face, thickness and number of the levels."""


@dataclass(frozen=True)
class Tags:
    """What a raster says of itself. A raster from other software has the defaults."""

    content: str = ""
    legend: Legend | None = None
    levels: Levels | None = None
    provenance: Mapping[str, Any] = field(default_factory=dict)
    """The algorithm, parameters and seed that made it."""
    fill: str = ""
    """For blocks that are not all full, the text of ``packed_fill``."""

    def encode(self) -> dict[str, str]:
        tags = {"VARIOLITH_FORMAT": str(FORMAT_VERSION), "VARIOLITH_CONTENT": self.content}
        if self.legend:
            entries = zip(self.legend.codes, self.legend.names, self.legend.colours)
            classes = [{"code": c, "name": name, "colour": colour} for c, name, colour in entries]
            tags["VARIOLITH_CLASSES"] = json.dumps(classes)
        if self.levels:
            bottom, step, count = self.levels
            levels = {"z_min": float(bottom), "z_step": float(step), "z_count": int(count)}
            tags["VARIOLITH_LEVELS"] = json.dumps(levels)
        if self.fill:
            tags["VARIOLITH_FILL"] = self.fill
        if self.provenance:
            tags["VARIOLITH_PROVENANCE"] = json.dumps(dict(self.provenance), default=str)
        return tags

    @classmethod
    def decode(cls, tags: Mapping[str, str]) -> Tags:
        try:
            version = int(tags.get("VARIOLITH_FORMAT", FORMAT_VERSION))
            if version <= FORMAT_VERSION:
                return cls(
                    content=tags.get("VARIOLITH_CONTENT", ""),
                    legend=_legend(json.loads(tags.get("VARIOLITH_CLASSES", "[]"))),
                    levels=_levels(json.loads(tags.get("VARIOLITH_LEVELS", "{}"))),
                    provenance=json.loads(tags.get("VARIOLITH_PROVENANCE", "{}")),
                    fill=tags.get("VARIOLITH_FILL", ""),
                )
        except (ValueError, KeyError, TypeError) as error:
            raise VariolithError(
                f"The raster's VARIOLITH_ tags are damaged ({error}). Make the raster again, or "
                "remove those tags."
            ) from error
        raise VariolithError(
            f"The raster was written by a later Variolith (format {version}). Update the plugin."
        )


def packed_fill(fill: np.ndarray, grid: Grid) -> str:
    """The share of each block that holds ground, with the grid that it is true for."""
    data = base64.b64encode(zlib.compress(fill.astype("<f8").tobytes())).decode("ascii")
    return json.dumps({"grid": _outline(grid), "shares": data})


def unpacked_fill(text: str, grid: Grid) -> np.ndarray | None:
    """None if it is damaged, or if the raster has been clipped or resampled since."""
    try:
        stored = json.loads(text)
        if not np.allclose(stored["grid"], _outline(grid), rtol=1e-12):
            return None
        data = zlib.decompressobj().decompress(base64.b64decode(stored["shares"]), 8 * grid.size)
        return np.frombuffer(data, "<f8").reshape(grid.shape)
    except (ValueError, KeyError, TypeError, zlib.error):
        return None


def _outline(grid: Grid) -> list[float]:
    return [*grid.shape, *grid.bounds]


def _legend(classes: list[dict[str, Any]]) -> Legend | None:
    entries = sorted((int(c["code"]), str(c["name"]), str(c["colour"])) for c in classes)
    return Legend(*zip(*entries)) if entries else None


def _levels(levels: dict[str, Any]) -> Levels | None:
    if not levels:
        return None
    return float(levels["z_min"]), float(levels["z_step"]), max(int(levels["z_count"]), 1)
