"""Refusing a job that cannot fit in memory, before it starts."""

from __future__ import annotations

import ctypes
import os
import sys
from pathlib import Path

from ..errors import VariolithError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_USABLE_SHARE = 0.8  # QGIS and the system need the rest.


def usable_memory() -> float:
    """Bytes that one job may plan on: most of the machine's, or of its container's."""
    if sys.platform == "win32":
        kilobytes = ctypes.c_ulonglong(8 << 20)
        ctypes.windll.kernel32.GetPhysicallyInstalledSystemMemory(ctypes.byref(kilobytes))
        return _USABLE_SHARE * 1024 * (kilobytes.value or 8 << 20)
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for path in map(Path, _CONTAINER_LIMITS):
        text = path.read_text().strip() if os.access(path, os.R_OK) else ""
        if text.isdigit():
            limits.append(int(text))
    return _USABLE_SHARE * min(limits)


def require_memory(needed: float, job: str, remedy: str) -> None:
    """Raise unless ``needed`` bytes fit. ``remedy`` names the parameter to change."""
    usable = usable_memory()
    if needed > usable:
        raise VariolithError(
            f"{job} needs about {needed / 1e9:,.1f} GB of memory, but only "
            f"{usable / 1e9:,.1f} GB can be used on this computer. {remedy}"
        )
