"""What a result records of its making. docs/formats.md lists the keys."""

from __future__ import annotations

import configparser
import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

MODEL = "model"
VARIABLE = "variable"
FAR = "far_from_samples"
CHOSEN = "chosen_distance"
MARGIN = "margin_of_holes"
REFINED = "refined"
VARIED = "totals_vary"
PARTIAL = "partial_blocks"
BIAS = "nearest_neighbour"

_INHERITED = FAR, CHOSEN, REFINED, VARIED, PARTIAL, BIAS


@functools.cache
def version() -> str:
    metadata = configparser.ConfigParser(interpolation=None)
    metadata.read(Path(__file__).parents[2] / "metadata.txt", encoding="utf-8")
    return metadata["general"]["version"]


def made_by(algorithm: str, parameters: Mapping[str, Any]) -> dict[str, Any]:
    return {"algorithm": algorithm, "version": version(), "parameters": dict(parameters)}


def inherited(provenance: Mapping[str, Any]) -> dict[str, Any]:
    """What bears on a raster's totals, and so on those of whatever is made from it."""
    return {key: provenance[key] for key in _INHERITED if key in provenance}
