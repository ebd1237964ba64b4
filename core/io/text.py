"""Opening text files in the encodings that people's programs save them in."""

from __future__ import annotations

import codecs
import os
from typing import TextIO

_SNIFFED_BYTES = 1 << 20


def open_text(path: str | os.PathLike[str]) -> TextIO:
    """Open as UTF-16 if marked so, else as UTF-8 if it is valid, else as Windows-1252."""
    with open(path, "rb") as file:
        start = file.read(_SNIFFED_BYTES)
    encoding = "utf-8-sig"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    else:
        try:
            codecs.getincrementaldecoder("utf-8")().decode(start)
        except UnicodeDecodeError:
            encoding = "cp1252"
    return open(path, encoding=encoding, errors="replace")
