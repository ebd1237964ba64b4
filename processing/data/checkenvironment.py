from __future__ import annotations

from typing import Any

from qgis.core import Qgis, QgsProcessingOutputString

from ...core.reports.environment import environment_report
from ...core.runtime.environment import PACKAGES, status_of
from ..adapters import parameters as p
from ..adapters.job import Job
from ..adapters.numba_gate import admit_numba
from ..algorithm import Algorithm


class CheckEnvironment(Algorithm):
    """Checks the Python packages that Variolith needs, and says how to get any that is missing.

    It installs nothing, and runs whichever packages are absent. numba is tried in a separate
    process first, also if it failed before.
    """

    TITLE = "Check environment"
    TAGS = "dependencies,install,numba,packages"
    MANUAL = "install"
    REQUIRES = ()

    def declare(self) -> list[Any]:
        return [
            p.report(
                "Environment",
                "Each package's state, with steps for Windows, macOS and Linux.",
                "OUTPUT",
            ),
            QgsProcessingOutputString("MISSING", "Required packages that do not load"),
        ]

    def execute(self, job: Job) -> None:
        statuses = [
            admit_numba(job.progress, again=True) if each.module == "numba" else status_of(each)
            for each in PACKAGES
        ]
        for status in statuses:
            found = f"{status.package.module} {status.version or status.problem}"
            needed = status.problem and not status.package.optional
            job.progress.info(status.complaint() if needed else found)
        missing = [s.package.module for s in statuses if s.problem and not s.package.optional]
        job.outputs.results["MISSING"] = ",".join(missing)
        job.outputs.report("OUTPUT", lambda: environment_report(statuses, f"QGIS {Qgis.version()}"))
