"""The plugin's own files: its version and icons."""

from __future__ import annotations

import configparser
from pathlib import Path

ROOT = Path(__file__).parent.parent

_METADATA = configparser.ConfigParser(interpolation=None)
_METADATA.read(ROOT / "metadata.txt", encoding="utf-8")
VERSION = _METADATA["general"]["version"]


def icon_path(name: str) -> str:
    return str(ROOT / "icons" / f"{name}.svg")
