"""Keeping numba's cache from going stale.

numba watches only the time and size of a kernel's own file, but compiles into the kernel the
functions and constants that it takes from others. So a cached kernel is named after the contents of
its file and of every file of ours that this imports, however indirectly.
"""

from __future__ import annotations

import ast
import contextlib
import functools
import hashlib
from pathlib import Path


@functools.cache
def fingerprint(source: Path) -> str:
    digests, pending = {}, [source]
    while pending:
        if (file := pending.pop()) not in digests:
            digests[file], imported = _read(file)
            pending += imported
    return hashlib.sha256(b"".join(sorted(digests.values()))).hexdigest()[:10]


@functools.cache
def discard_others(folder: Path, module: str, mark: str) -> None:
    """Delete what other versions of a module left in the cache."""
    with contextlib.suppress(OSError):
        for file in folder.glob(f"{module}.*.nb[ic]"):
            if mark not in file.name:
                file.unlink()


@functools.cache
def _read(file: Path) -> tuple[bytes, list[Path]]:
    """Its digest and the files that it imports relatively, as they were when first seen."""
    text, modules = file.read_bytes(), []
    for node in ast.parse(text).body:
        if isinstance(node, ast.ImportFrom) and node.level:
            base = file.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            modules += [base, *(base / each.name for each in node.names)]
    files = (each for m in modules for each in (m / "__init__.py", m.with_suffix(".py")))
    return hashlib.sha256(text).digest(), [each for each in files if each.is_file()]
