"""Hidden folders for unfinished outputs, and clearing those that a killed run has left.

A run holds a lock in its folder, which the system lets go of when the process ends in any way.
"""

from __future__ import annotations

import secrets
import shutil
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import IO

_PREFIX, _LOCK = ".variolith-", "lock"
_ABANDONED_SECONDS = 24 * 3600  # Without a lock to go by. No run pauses so long between writes.


class Scratch:
    def __init__(self, beside: Path) -> None:
        # Not mkdtemp, whose files only their owner may read on Windows.
        self._home = beside.with_name(_PREFIX + secrets.token_hex(4))
        self.folder = self._home / "new"
        self._lock: IO[bytes] | None = None
        try:
            self.folder.mkdir(parents=True)
            self._lock = (self._home / _LOCK).open("wb", buffering=0)
            if _take(self._lock):
                self._lock.write(b"held")
        except OSError:
            self.remove()
            raise

    def remove(self) -> None:
        self._unlock()
        shutil.rmtree(self._home, ignore_errors=True)

    def leave(self) -> None:
        """It holds finished work, and is never cleared."""
        self._unlock()
        with suppress(OSError):
            (self._home / _LOCK).rename(self._home / "kept")

    def _unlock(self) -> None:
        if self._lock is not None:
            self._lock.close()


def sweep(parent: Path) -> None:
    """Remove the folders of runs that have died."""
    with suppress(OSError):
        for home in parent.glob(_PREFIX + "[0-9a-f]" * 8):
            with suppress(OSError):
                if home.is_dir() and not (home / "kept").exists() and _is_abandoned(home):
                    shutil.rmtree(home, ignore_errors=True)


def _is_abandoned(home: Path) -> bool:
    if (lock := home / _LOCK).exists() and lock.stat().st_size:
        with lock.open("r+b") as file:
            return _take(file)
    touched = max(each.stat().st_mtime for each in (home, *home.rglob("*")))
    return time.time() - touched > _ABANDONED_SECONDS


def _take(file: IO[bytes]) -> bool:
    """False if another has it, or if this disk has no locks."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True
