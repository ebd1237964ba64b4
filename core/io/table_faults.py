"""Naming what is wrong with a table that a spreadsheet saved in a way that QGIS misreads."""

from __future__ import annotations

import codecs
import os
import re
from collections.abc import Iterable, Sequence

from ..errors import VariolithError

_RESAVE = "Save it as 'CSV UTF-8'"
_UNNAMED = re.compile(r"field_?\d+|sep=.?", re.IGNORECASE)


def unreadable_because(path: str) -> str:
    """Why QGIS could not open this file, if it is for its encoding; else nothing."""
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        return ""
    with open(path, "rb") as file:
        if not file.read(2).startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            return ""
    return f"The table {path} is saved as UTF-16, which QGIS does not open. {_RESAVE}."


def header_hint(names: Sequence[str]) -> str:
    """A sentence to add when a column is not found."""
    if any(map(_UNNAMED.fullmatch, names)):
        return (
            " Its first row was not read as the header. Delete any title rows above the header; in "
            "a workbook, also store the numbers as numbers."
        )
    return ""


def require_decoded(table: str, texts: Iterable[object]) -> None:
    """Refuse text with undecoded letters, which would make different names look the same."""
    spoilt = next((text for text in texts if isinstance(text, str) and "\ufffd" in text), None)
    if spoilt is not None:
        raise VariolithError(
            f"The table '{table}' has letters that QGIS could not decode, as in '{spoilt}'. It is "
            f"probably in Windows-1252. {_RESAVE}, or set its encoding in Layer Properties > "
            "Source."
        )
