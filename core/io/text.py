"""Opening text files in the encodings that people's programs save them in."""

from __future__ import annotations

import os
import stat
from typing import TextIO

from ..errors import VariolithError
from ..tables.code_pages import WESTERN, marked_encoding

LONGEST_LINE = 1 << 20  # No table has longer ones, and reading stays bounded.


def first_bytes(path: str | os.PathLike[str]) -> bytes:
    """Of an ordinary file. A device or a pipe may never end, or never begin."""
    if not stat.S_ISREG(os.stat(path).st_mode):
        raise VariolithError(f"{os.fspath(path)} is not an ordinary file. Choose a saved file.")
    with open(path, "rb") as file:
        return file.read(LONGEST_LINE)


def open_text(path: str | os.PathLike[str], encoding: str = "") -> TextIO:
    """Open as Unicode if it plainly is, else in ``encoding``, else as Windows-1252."""
    name = marked_encoding(first_bytes(path)) or encoding or WESTERN
    return open(path, encoding="utf-8-sig" if name == "UTF-8" else name, errors="replace")
