"""Other processes of the Python that this one runs on."""

from __future__ import annotations

import os
import platform
import subprocess  # nosec B404
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Callable, NamedTuple

_IDENTIFY = "import sys, platform; print(sys.version.split(), platform.machine())"
_POLL_SECONDS = 0.05  # Cancel feels immediate.
_KEPT_BYTES = 8000  # The end of its output, where the error is.


class Ended(NamedTuple):
    code: int | None
    """None if it was stopped for taking too long."""
    output: str

    @property
    def last_line(self) -> str:
        return (self.output.strip().splitlines() or [""])[-1].strip()


def run_child(
    command: Sequence[str | Path],
    folder: str | Path,
    seconds: float,
    check: Callable[[], None] = lambda: None,
    environment: Mapping[str, str] | None = None,
) -> Ended:
    """Run it in ``folder``, where its temporary files go too. ``check`` stops it by raising."""
    scratch = dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(folder))
    variables = {**os.environ, **scratch, "PYTHONIOENCODING": "utf-8", **(environment or {})}
    deadline, code = time.monotonic() + seconds, None
    with tempfile.TemporaryFile() as log:
        child = subprocess.Popen(  # noqa: S603  # nosec B603
            list(map(str, command)),
            cwd=folder,
            env=variables,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        try:
            while code is None and time.monotonic() < deadline:
                check()
                with suppress(subprocess.TimeoutExpired):
                    code = child.wait(_POLL_SECONDS)
        finally:
            child.kill()
            child.wait()
        log.seek(max(log.seek(0, os.SEEK_END) - _KEPT_BYTES, 0))
        return Ended(code, log.read().decode(errors="replace"))


def find_python() -> Path | None:
    """This very build if it is found, or else one of this version.

    In QGIS, ``sys.executable`` may be QGIS itself, or whichever Python is first on the PATH.
    """
    own, alike = f"{sys.version.split()} {platform.machine()}", None
    with tempfile.TemporaryDirectory() as folder:
        for path in filter(os.path.isfile, dict.fromkeys(_candidates())):
            with suppress(OSError):
                said = run_child([path, "-c", _IDENTIFY], folder, 20).last_line
                if said == own:
                    return path
                if said.split(".")[:2] == own.split(".")[:2] and said.endswith(platform.machine()):
                    alike = alike or path
    return alike


def _candidates() -> Iterator[Path]:
    """Windows has it in its prefix, and macOS beside QGIS or, in older bundles, in bin there."""
    program = Path(sys.executable or "")
    if program.name.lower().startswith("python"):
        yield program
    names = ["python{}.{}".format(*sys.version_info), "python3", "python"]
    for home in (Path(sys.prefix), Path(sys.base_prefix), program.parent):
        for folder in (home, home / "bin") if home.is_absolute() else ():
            yield from (folder / (name + ending) for name in names for ending in ("", ".exe"))
    if program.name.startswith("python"):  # It may be pyenv's, and hide the system's own.
        yield Path("/usr/bin", names[0])
