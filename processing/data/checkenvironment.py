from __future__ import annotations

from typing import Any

from qgis.core import Qgis, QgsProcessingOutputString

from ...core.reports.environment import environment_report
from ...core.runtime.environment import PACKAGES, status_of, this_system
from ..adapters import parameters as p
from ..adapters.job import Job
from ..algorithm import Algorithm


class CheckEnvironment(Algorithm):
    """Checks the Python packages that Variolith needs, and says how to get any that is missing.

    It installs nothing, and runs whichever packages are absent.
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
        statuses = [status_of(package) for package in PACKAGES]
        for status in statuses:
            state = f"{status.problem}. {status.package.advice(this_system())}"
            job.progress.info(f"{status.package.module} {status.version or state}")
        missing = [s.package.module for s in statuses if s.problem and not s.package.optional]
        job.outputs.results["MISSING"] = ",".join(missing)
        job.outputs.report("OUTPUT", lambda: environment_report(statuses, f"QGIS {Qgis.version()}"))
