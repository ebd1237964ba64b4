"""Telling the user why a first run stands still. This imports no numba; ``jit`` calls it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Callable

MESSAGE = (
    "Compiling this method for your processor, which can take half a minute. That happens once "
    "after each install or update."
)

_WAITING: dict[object, Callable[[str], None]] = {}


@contextmanager
def compiling_told_to(tell: Callable[[str], None]) -> Iterator[None]:
    """``tell`` gets ``MESSAGE`` once, on any thread, if a kernel is compiled within the block."""
    key = object()
    _WAITING[key] = tell
    try:
        yield
    finally:
        _WAITING.pop(key, None)


def announce() -> None:
    for key in list(_WAITING):
        if tell := _WAITING.pop(key, None):
            tell(MESSAGE)
