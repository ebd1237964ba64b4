"""Naming what is wrong with a table that has to be taken as QGIS reads it."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from ..errors import VariolithError

_UNNAMED = re.compile(r"field_?\d+|sep=.?", re.IGNORECASE)


def header_hint(names: Sequence[str]) -> str:
    """A sentence to add when a column is not found."""
    if 2 * sum(bool(_UNNAMED.fullmatch(name)) for name in names) >= len(names) > 0:
        return (
            " No row was read as its header. If it has title rows, use it without a selection, "
            "filter or edits, or run 'Import table' first."
        )
    return ""


def require_decoded(table: str, texts: Iterable[object]) -> None:
    """Refuse text with undecoded letters, which would make different names look the same."""
    spoilt = next((text for text in texts if isinstance(text, str) and "\ufffd" in text), None)
    if spoilt is not None:
        raise VariolithError(
            f"The table '{table}' has letters that QGIS could not decode, as in '{spoilt}'. Set "
            "its encoding, which may be windows-1252, in Layer Properties > Source, or save it as "
            "UTF-8."
        )
