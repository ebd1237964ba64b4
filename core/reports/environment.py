"""The report on the installed packages."""

from __future__ import annotations

import platform
from collections.abc import Sequence

from ..drawing.page import Page, Verdict
from ..runtime.environment import BUTTON, SYSTEMS, Status, obstacle, this_system


def environment_report(statuses: Sequence[Status], host: str) -> Page:
    lacking = [s.package.name for s in statuses if s.problem and not s.package.optional]
    verdict = Verdict("Every required package is ready.", "", "Try 'Open Example Project'.")
    if lacking:
        verdict = Verdict(
            "Some required packages do not load.",
            "The algorithms that need them cannot run.",
            f"Install {', '.join(lacking)} as described below.",
            doubtful=True,
        )
    page = Page("Variolith's environment", verdict)
    page.text(f"{host}, Python {platform.python_version()}, {platform.platform()}.")
    page.table(
        ["Package", "Needed for", "State"],
        [
            [
                status.package.name + (" (optional)" if status.package.optional else ""),
                status.package.purpose,
                status.problem or f"version {status.version}",
            ]
            for status in statuses
        ],
    )
    for status in statuses:
        if status.problem:
            page.heading(f"Getting {status.package.name}")
            if status.package.module == "numba":
                page.text(obstacle() or f"{BUTTON} installs it into your profile. By hand:")
            systems = sorted(SYSTEMS, key=lambda system: system != this_system())
            page.table(["System", "How"], [[s, status.package.advice(s)] for s in systems])
    if any(status.problem for status in statuses):
        page.text(
            "Keep the numpy version as shown: a second numpy, GDAL or PROJ breaks QGIS. Restart "
            "QGIS after installing by hand."
        )
    return page
