"""The explorer panel in the real desktop: a step of the slider, and the variogram editor."""

from __future__ import annotations

import os
import subprocess
import tempfile

from harness import HERE, main


def _in_desktop(*options: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(
            [str(HERE.parent / "scripts" / "test-desktop"), *options, folder],
            env={**os.environ, "VARIOLITH_SESSION": "benchmarks/explorer_session.py"},
            check=True,
        )


def desktop() -> None:
    """On the distribution's QGIS."""
    _in_desktop()


def debian13() -> None:
    """On QGIS 3.40."""
    _in_desktop("--debian13")


if __name__ == "__main__":
    main(desktop, debian13)
