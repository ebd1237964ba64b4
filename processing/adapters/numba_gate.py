"""Letting numba into QGIS's process only once it has worked in a child process.

On some systems importing it beside QGIS's libraries crashes, which would lose the user's project.
"""

from __future__ import annotations

import hashlib
import re
import sys
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from qgis.core import Qgis, QgsApplication

from ...core.progress import Progress
from ...core.results.provenance import version
from ...core.runtime import environment
from ...core.runtime.environment import Status, origin_of, package_named, status_of
from ...core.runtime.installer import NumbaFolder
from .child_qgis import in_child_qgis

_NUMBA = package_named("numba")
_WORKS, _ENTERING = "works", "entering"
_SECONDS_TO_TRY = 180  # Room for a first import under a virus scanner.
_SECONDS_TO_ENTER = 20  # A mark older than this was left by a QGIS that crashed.
_LOCK = threading.Lock()

WANTED = threading.Event()
"""Set once a run has asked for numba, and so would rather have the processor to itself."""


def home() -> Path:
    return Path(QgsApplication.qgisSettingsDirPath(), "variolith")


def numba_folder() -> NumbaFolder:
    return NumbaFolder(home())


def require(modules: Iterable[str], progress: Progress) -> None:
    """``require_packages``, with numba tried out first."""
    packages = list(map(package_named, modules))
    if _NUMBA in packages and origin_of("numba"):
        WANTED.set()
    environment.refuse_any(
        admit_numba(progress) if each == _NUMBA else status_of(each) for each in packages
    )


def admit_numba(progress: Progress, again: bool = False) -> Status:
    """Import numba if that is safe. ``again`` forgets an earlier failure."""
    while not _LOCK.acquire(timeout=0.1):
        progress.check()
    try:
        if "numba" in sys.modules or not origin_of("numba"):
            return status_of(_NUMBA)
        if problem := numba_problem(progress, again):
            return Status(_NUMBA, problem=problem)
        # The child may be allowed what QGIS itself is not, as on a Mac.
        _remember(_ENTERING)
        try:
            _try_numba()
        except Exception as error:  # A broken binary package can raise anything.
            return Status(_NUMBA, problem=f"does not work in QGIS ({error})")
        finally:
            _remember(_WORKS)
        return status_of(_NUMBA)
    finally:
        _LOCK.release()


def numba_problem(progress: Progress, again: bool = False) -> str:
    """What is wrong with numba here, from memory or from a trial. It is not imported."""
    if not origin_of("numba"):
        return "is not installed"
    known, age = "", 0.0
    with suppress(OSError):
        known, age = _memory().read_text("utf-8"), time.time() - _memory().stat().st_mtime
    if known == _WORKS or (known == _ENTERING and age < _SECONDS_TO_ENTER):
        return ""
    if known and not again:
        problem = "ended QGIS when it was last loaded" if known == _ENTERING else known
        return f"{problem}, so it is kept out. 'Check environment' tries it again"
    progress.info("Trying numba in a separate process. That happens once.")
    ended = in_child_qgis(_try_numba, _SECONDS_TO_TRY, progress.check)
    problem = ""
    if ended is None or _lacks_what_we_have(ended.last_line):
        progress.warn("No separate process could be started, so numba is loaded untried.")
    elif ended.code is None:
        problem = "hangs beside QGIS's libraries"
    elif ended.code == 1 and ended.last_line:
        problem = f"does not work ({ended.last_line})"
    elif ended.code:
        problem = f"crashes beside QGIS's libraries (exit code {ended.code})"
    _remember(problem or _WORKS)
    return problem


def _lacks_what_we_have(error: str) -> bool:
    """Then the fault is the child's, and says nothing of numba."""
    lacking = re.search(r"No module named '(\w+)'", error)
    return bool(lacking and (lacking[1] in sys.modules or origin_of(lacking[1])))


def environment_key() -> str:
    """Changes with Variolith, QGIS, Python, numpy, numba or llvmlite."""
    files = filter(None, map(origin_of, ("numpy", "numba", "llvmlite")))
    stamps = [(str(each), each.stat().st_mtime) for each in files]
    facts = version(), Qgis.version(), sys.version, stamps
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


def _try_numba() -> None:
    if problem := status_of(_NUMBA).problem:
        raise ImportError(f"it {problem}")
    from ...core.runtime.trial_kernel import run_trial

    run_trial()


def _memory() -> Path:
    return home() / f"trial-{environment_key()}.txt"


def _remember(outcome: str) -> None:
    with suppress(OSError):  # In a read-only profile, the trial is repeated at each start.
        home().mkdir(parents=True, exist_ok=True)
        _memory().write_text(outcome, "utf-8")
