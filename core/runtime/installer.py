"""Getting numba into a folder of its own, when the user asks.

Only wheels of numba and llvmlite go there: a second numpy, GDAL or PROJ breaks QGIS.
"""

from __future__ import annotations

import email
import importlib
import re
import secrets
import shutil
import sys
import sysconfig
import time
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..errors import VariolithError
from ..progress import Progress
from .children import find_python, run_child
from .environment import numpy_version, package_named, this_system

_DOOMED = "removed"
_SECONDS_PER_STEP = 3600  # Room for 60 MB on a very slow line.
_ABANDONED_SECONDS = 6 * 3600  # Longer than all steps together can take.
_USUAL_BYTES = 60e6  # Of the two wheels; it only scales the progress bar.


class NumbaFolder:
    """There is one for each Python and numpy, so an upgrade of QGIS never loads a misfit."""

    def __init__(self, home: Path) -> None:
        numpy = ".".join(numpy_version().split(".")[:2])
        self.path = home / f"numba-for-{_python_tag()}-{sysconfig.get_platform()}-numpy{numpy}"

    @property
    def is_filled(self) -> bool:
        return (self.path / "numba").is_dir() and not (self.path / _DOOMED).exists()

    def activate(self) -> None:
        """Put it first on the import path, and clear away what an earlier QGIS could not."""
        if (self.path / _DOOMED).exists() and "numba" not in sys.modules:
            self._delete()
        with suppress(OSError):
            for left in self.path.parent.glob("unfinished-*"):
                if time.time() - left.stat().st_mtime > _ABANDONED_SECONDS:
                    shutil.rmtree(left, ignore_errors=True)
        if self.is_filled and str(self.path) not in sys.path:
            sys.path.insert(0, str(self.path))
            importlib.invalidate_caches()

    def remove(self) -> bool:
        """Whether it is gone. If this process has loaded it, it goes at the next start."""
        with suppress(ValueError):
            sys.path.remove(str(self.path))
        importlib.invalidate_caches()
        if self.path.exists():
            (self.path / _DOOMED).touch()
            if not str(getattr(sys.modules.get("numba"), "__file__", "")).startswith(
                str(self.path)
            ):
                self._delete()
        return not self.path.exists()

    def install(self, progress: Progress, environment: Mapping[str, str] | None = None) -> None:
        """All or nothing. ``environment`` adds to pip's, as for a proxy."""
        if (self.path / _DOOMED).exists():
            raise VariolithError("The numba that was removed is still in use. Restart QGIS first.")
        work = self.path.with_name(f"unfinished-{secrets.token_hex(4)}")
        try:
            work.mkdir(parents=True)
            pip = _Pip(work, progress, environment or {})
            wheels = pip.fetch_wheels()
            progress.info("Unpacking…")
            pip.run("install", "--no-user", "--no-index", "--target", work / "ready", *wheels)
            progress.check()
            shutil.rmtree(self.path, ignore_errors=True)
            (work / "ready").rename(self.path)
        except (OSError, zipfile.BadZipFile, VariolithError) as error:
            raise VariolithError(
                "numba was not installed, and nothing has changed. "
                f"{error}\n\n{self.manual_steps()}"
            ) from error
        finally:
            shutil.rmtree(work, ignore_errors=True)
        self.activate()

    def manual_steps(self) -> str:
        machine = re.split("[-_]", sysconfig.get_platform(), maxsplit=1)[-1].split("-")[-1]
        system = {"Windows": "win", "macOS": "macosx"}.get(this_system(), "manylinux")
        return (
            f"To get it by hand. {package_named('numba').advice(this_system())}\n\n"
            "Without pip, or without a connection on this computer:\n"
            "1. From the Python Package Index (PyPI), download a .whl file of numba and one of "
            f"llvmlite, with {_python_tag()}, {system} and {machine} in their names. Take a numba "
            f"that accepts numpy {numpy_version()}, and the llvmlite that it asks for; numba's "
            "installation guide has a table of them.\n"
            f"2. They are zip files. Unpack both into {self.path}\n"
            "3. Restart QGIS."
        )

    def _delete(self) -> None:
        """The mark goes last, as Windows keeps the files that another QGIS has loaded."""
        for each in self.path.iterdir():
            if each.is_dir():
                shutil.rmtree(each, ignore_errors=True)
        if not any(each.is_dir() for each in self.path.iterdir()):
            shutil.rmtree(self.path, ignore_errors=True)


class _Pip:
    """pip never sees a dependency, so it can neither fetch nor remove a numpy."""

    def __init__(self, work: Path, progress: Progress, environment: Mapping[str, str]) -> None:
        python = find_python()
        if python is None:
            raise VariolithError("QGIS's Python program was not found.")
        self._python, self._work, self._progress = python, work, progress
        self._environment, self._fetched = environment, 0.0

    def fetch_wheels(self) -> list[Path]:
        """The latest numba that accepts this numpy, and its llvmlite."""
        from packaging.version import Version  # It comes with matplotlib.

        wanted, numpy = f"numba>={package_named('numba').minimum}", numpy_version()
        while True:
            self._progress.info("Downloading numba…")
            wheel = self._download(wanted)
            version, needs = _requirements(wheel)
            if needs["numpy"].contains(numpy, prereleases=True):
                self._progress.info(f"Downloading llvmlite for numba {version}…")
                return [wheel, self._download(f"llvmlite{needs['llvmlite']}")]
            limits = [Version(e.version) for e in needs["numpy"] if e.operator.startswith("<")]
            if any(limit <= Version(numpy) for limit in limits):
                raise VariolithError(f"No numba accepts this QGIS's numpy {numpy} yet.")
            wanted += ",<{}.{}".format(*Version(version).release)

    def run(self, *arguments: str | Path) -> None:
        options = "--no-deps --only-binary :all: --no-cache-dir --no-input --retries 2"
        command = [self._python, "-m", "pip", *arguments, *options.split()]
        quiet = {"PIP_DISABLE_PIP_VERSION_CHECK": "1", **self._environment}
        ended = run_child(command, self._work, _SECONDS_PER_STEP, self._watch, quiet)
        if ended.code == 0:
            return
        if "No module named pip" in ended.output:
            raise VariolithError("QGIS's Python has no pip.")
        offline = re.search("Retrying|ConnectionError|ProxyError|SSLError", ended.output)
        cause = "The download failed; check the connection and the proxy. " * bool(offline)
        raise VariolithError(f"{cause}pip said: {ended.last_line or 'nothing, for an hour'}")

    def _download(self, requirement: str) -> Path:
        folder = self._work / secrets.token_hex(4)
        self.run("download", "--dest", folder, requirement)
        return next(folder.glob("*.whl"))

    def _watch(self) -> None:
        """pip draws no bar without a terminal, so the wheels are measured as they grow."""
        with suppress(OSError):
            sizes = {file.name: file.stat().st_size for file in self._work.glob("*/*.whl")}
            share = 0.8 * min(sum(sizes.values()) / _USUAL_BYTES, 1)
            self._progress.advance(max(share - self._fetched, 0))
            self._fetched = max(share, self._fetched)
        self._progress.check()


def _requirements(wheel: Path) -> tuple[str, dict[str, Any]]:
    """A wheel's version, and the versions that it accepts of numpy and llvmlite."""
    from packaging.requirements import Requirement
    from packaging.specifiers import SpecifierSet

    with zipfile.ZipFile(wheel) as archive:
        name = next(each for each in archive.namelist() if each.endswith(".dist-info/METADATA"))
        metadata = email.message_from_bytes(archive.read(name))
    needs = {"numpy": SpecifierSet(), "llvmlite": SpecifierSet()}
    for each in map(Requirement, metadata.get_all("Requires-Dist", [])):
        if each.name in needs and (not each.marker or each.marker.evaluate({"extra": ""})):
            needs[each.name] &= each.specifier
    return metadata["Version"], needs


def _python_tag() -> str:
    return "cp{}{}".format(*sys.version_info)
