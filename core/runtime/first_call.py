"""Letting one thread at a time show numba a new type of argument.

numba notes each new type in a table, without a lock. If two threads bring the same one at once, a
numba built with assertions, such as Debian's, aborts the process.
"""

from __future__ import annotations

import threading
from typing import Any

from numba import _dispatcher

_LOCK = threading.Lock()
_FINGERPRINT = getattr(_dispatcher, "compute_fingerprint", len)


class Guarded:
    """A compiled function. To other kernels, and in its attributes, it is that function."""

    def __init__(self, compiled: Any) -> None:
        self._compiled = compiled
        self._seen: set[Any] = set()

    def __call__(self, *arguments: Any) -> Any:
        try:
            types = _FINGERPRINT(arguments)
        except (NotImplementedError, ValueError):
            types = None
        if types not in self._seen:
            with _LOCK:
                if types not in self._seen:
                    result = self._compiled(*arguments)
                    self._seen.add(types)
                    return result
        return self._compiled(*arguments)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._compiled, name)

    def __reduce__(self) -> tuple[Any, ...]:
        return Guarded, (self._compiled,)
