"""Running MPSlib's programs, which the package scikit-mps ships."""

from __future__ import annotations

import importlib.metadata
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from harness import timed

Shape = tuple[int, int, int]


def snesim_tree(
    image: np.ndarray, shape: Shape, realizations: int, grids: int, template: Shape
) -> tuple[float, list[np.ndarray]]:
    """Seconds and realizations. Shapes are (levels, rows, columns)."""
    cells = int(np.prod(template)) - 1
    method = [grids - 1, 0, cells, *(f"{side} {side}" for side in template[::-1])]
    return _run("mps_snesim_tree", method, image, shape, realizations)


def genesim(
    image: np.ndarray, shape: Shape, realizations: int, neighbours: int, scanned: int
) -> tuple[float, list[np.ndarray]]:
    """As direct sampling: the first exact match, or else the best of those scanned."""
    method = [1, f"{neighbours} 1", scanned, "1 0 1", 0, "10000000 10000000"]
    return _run("mps_genesim", method, image, shape, realizations)


def _run(
    program: str, method: list[object], image: np.ndarray, shape: Shape, realizations: int
) -> tuple[float, list[np.ndarray]]:
    # MPSlib reads its settings by position, each after a "#".
    settings = [realizations, 1, *method, *shape[::-1], 0, 0, 0, 1, 1, 1, "ti.dat", "."]
    settings += ["1 4", 1, "no_hard.dat", 1, "0;1", "no_soft.dat", 1, -1, "no_mask.dat", 0, 0]
    shipped = importlib.metadata.distribution("scikit-mps").locate_file(f"mpslib/bin/{program}")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        Path(shutil.copy(str(shipped), folder)).chmod(0o755)
        heading = "{} {} {}\n1\nclass".format(*image.shape[::-1])
        np.savetxt(folder / "ti.dat", image[:, ::-1].ravel(), "%g", header=heading, comments="")
        (folder / "settings.txt").write_text("".join(f"setting # {s}\n" for s in settings))
        command = [str(folder / program), "settings.txt"]
        seconds, _ = timed(
            lambda: subprocess.run(command, cwd=folder, check=True, capture_output=True)
        )
        files = [folder / f"ti.dat_sg_{number}.gslib" for number in range(realizations)]
        return seconds, [np.loadtxt(f, skiprows=3).reshape(shape)[:, ::-1] for f in files]
