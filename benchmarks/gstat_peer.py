"""Running R's gstat, from Debian's r-cran-gstat."""

from __future__ import annotations

import subprocess
import tempfile
from pathlib import Path

import numpy as np


def gstat(
    samples: np.ndarray, targets: np.ndarray, arguments: str, drift: str = "1"
) -> tuple[float, np.ndarray]:
    """The seconds that ``krige`` took for rows of x, y, z at rows of x, y, and its columns.

    A further column of both is the covariate w.
    """
    more = ', "w"' * (targets.shape[1] > 2)
    script = f"""
        suppressMessages(library(gstat))
        samples <- read.table("samples", col.names = c("x", "y", "z"{more}))
        targets <- read.table("targets", col.names = c("x", "y"{more}))
        time <- system.time(
            made <- krige(z ~ {drift}, ~ x + y, samples, targets, debug.level = 0, {arguments}))
        writeBin(unlist(made[-(1:2)], use.names = FALSE), "result")
        cat(time[["elapsed"]])
    """
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        np.savetxt(folder / "samples", samples)
        np.savetxt(folder / "targets", targets)
        (folder / "run.R").write_text(script)
        seconds = float(subprocess.check_output(["Rscript", "run.R"], cwd=folder))
        return seconds, np.fromfile(folder / "result").reshape(-1, len(targets))
