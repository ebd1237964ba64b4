"""Text that a spreadsheet would run as a formula. In a CSV file, an apostrophe goes before it."""

from __future__ import annotations

import re

from .numerals import numeral

_FORMULA = re.compile(r"'*[-=+@\t\r]")


def guarded(text: str) -> str:
    """A signed number stays as it is, for other programs to read."""
    if not _FORMULA.match(text):
        return text
    number = numeral(text)
    return text if number and text.lower() == number.digits else "'" + text


def is_guarded(text: str) -> bool:
    return text.startswith("'") and bool(_FORMULA.match(text))


def unguarded(text: str) -> str:
    return text[1:] if is_guarded(text) else text
