"""How the plugin presents itself: its version, icons and help."""

from __future__ import annotations

import inspect
from pathlib import Path

from ..core.results.provenance import version

ROOT = Path(__file__).parent.parent
VERSION = version()


def icon_path(name: str) -> str:
    return str(ROOT / "icons" / f"{name}.svg")


def manual_url(page: str = "index") -> str:
    """The zip has the manual as HTML. A checkout has only the Markdown that it is made from."""
    built = ROOT / "manual" / f"{page}.html"
    source = ROOT / "README.md" if page == "index" else ROOT / "docs" / f"{page}.md"
    return (built if built.exists() else source).absolute().as_uri()


def help_paragraphs(algorithm: object) -> list[str]:
    """The paragraphs of an algorithm's docstring."""
    return [" ".join(part.split()) for part in (inspect.getdoc(algorithm) or "").split("\n\n")]
