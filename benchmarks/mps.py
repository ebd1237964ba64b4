"""Multiple-point simulation: speed beside MPSlib, scaling and memory."""

from __future__ import annotations

import tempfile
from pathlib import Path

import mpslib_peer
import numpy as np
from harness import data, header, isolated, main, row, timed
from scipy import ndimage

from variolith.core.grid import Grid
from variolith.core.io.gslib import read_gslib
from variolith.core.mps import direct_sampling, quality, simulate_classes

AVX2_ONLY = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}


def training_image(name: str = "strebelle") -> np.ndarray:
    file = read_gslib(data(f"training/{name}.sgems"))
    return file.layers(file.grid)[file.names[0]].astype(np.uint8)


def likeness(maps: list[np.ndarray], image: np.ndarray) -> list[float]:
    """The mean pattern divergence, and the mean share of class 1."""
    patterns = quality.pattern_histogram(image, 2)
    found = [quality.pattern_histogram(each.astype(np.uint8), 2) for each in maps]
    divergence = np.mean([quality.pattern_divergence(each, patterns) for each in found])
    return [float(divergence), float(np.mean(maps))]


def compile_time() -> float:
    image = training_image()[:, :40, :40]
    return timed(lambda: simulate_classes(image))[0]


def strebelle(threads: int, conditional_only: bool) -> list[float]:
    compile_time()
    image = training_image()
    seconds, result = timed(
        lambda: simulate_classes(
            image, realizations=10, levels=4, conditional_only=conditional_only, threads=threads
        ),
        repeats=3,
    )
    return [seconds, *likeness([each.classes for each in result.realizations], image)]


def speed() -> None:
    """Strebelle, 250 × 250, 48 cells, 4 grids, 10 realizations, index building included."""
    image = training_image()
    peer, maps = mpslib_peer.snesim_tree(image, image.shape, 10, 4, (1, 7, 7))
    header("Run", "Seconds", "Times MPSlib's speed", "Divergence", "Sand share")
    row("MPSlib mps_snesim_tree", peer, 1, *likeness(maps, image))
    for label, threads, conditional_only, environment in [
        ("1 thread", 1, True, {}),
        ("2 threads", 2, True, {}),
        ("1 thread, classic", 1, False, {}),
        ("1 thread, AVX2 only", 1, True, AVX2_ONLY),
        ("2 threads, AVX2 only", 2, True, AVX2_ONLY),
    ]:
        (seconds, *rest), _ = isolated(strebelle, threads, conditional_only, **environment)
        row(label, seconds, peer / seconds, *rest)
    with tempfile.TemporaryDirectory() as empty:
        print(f"\nFirst run: {isolated(compile_time, NUMBA_CACHE_DIR=empty)[0]:.1f} s to compile.")


def scaling() -> None:
    """Four realizations on one thread; each grid has ten times the cells of the one before."""
    compile_time()
    image = training_image()
    header("Grid", "Seconds", "Times the previous")
    previous = None
    for side in (200, 632, 2000):
        grid = Grid.of_shape((side, side))
        seconds, _ = timed(
            lambda grid=grid: simulate_classes(image, grid, realizations=4, levels=4, threads=1),
            repeats=2,
        )
        row(f"{side}²", seconds, seconds / previous if previous else "")
        previous = seconds


def in_qgis(realizations: int) -> float:
    from qgis_session import run

    with tempfile.TemporaryDirectory() as folder:
        rasters = {name: f"{folder}/{name}.tif" for name in ("OUTPUT", "VARIANCE", "ZONES")}
        return run(
            "mpssimulate",
            TRAINING_IMAGE=str(data("training/strebelle.tif")),
            EXTENT="0,20000,0,20000 [EPSG:32632]",
            REALIZATIONS=realizations,
            THREADS=2,
            REPORT=str(Path(folder, "report.html")),
            **rasters,
        )


def memory() -> None:
    """2000 × 2000 on two threads with every output; the whole process, QGIS included."""
    header("Realizations", "Seconds", "Peak MB")
    for realizations in (4, 12, 36):
        row(realizations, *isolated(in_qgis, realizations))


def jha(cells: int) -> list[float]:
    compile_time()
    image, grid = training_image("jha_3d"), Grid.of_shape((50, 100, 100))
    seconds, result = timed(
        lambda: simulate_classes(image, grid, template_size=cells, levels=3, threads=1), repeats=3
    )
    return [seconds, *likeness([result.realizations[0].classes], image)]


def volume() -> None:
    """jha_3d onto 100 × 100 × 50, 3 grids, one realization on one thread."""
    image = training_image("jha_3d")
    header("Cells", "MPSlib, s", "Divergence", "Variolith, s", "Divergence", "Speed", "Peak MB")
    for box in ((3, 5, 5), (5, 5, 5), (5, 7, 7)):
        cells = int(np.prod(box)) - 1
        peer, maps = mpslib_peer.snesim_tree(image, (50, 100, 100), 1, 3, box)
        (seconds, divergence, _), peak = isolated(jha, cells)
        row(cells, peer, likeness(maps, image)[0], seconds, divergence, peer / seconds, peak)


def direct() -> None:
    """Strebelle onto 150 × 150, 25 neighbours, exact match or the best of 10,000; twice."""
    image, shape = training_image(), (1, 150, 150)
    peer, maps = mpslib_peer.genesim(image, shape, 2, 25, 10_000)
    settings = {"neighbours": 25, "scanned": 10_000, "distance": 0.0, "passes": 1, "threads": 1}
    seconds, made = timed(
        lambda: direct_sampling([image], Grid.of_shape(shape), realizations=2, **settings), 2
    )
    header("Run", "Seconds", "Times MPSlib's speed", "Divergence", "Sand share")
    row("MPSlib mps_genesim", peer, 1, *likeness(maps, image))
    row(
        "Variolith",
        seconds,
        peer / seconds,
        *likeness([each[0] for each in made.realizations], image),
    )


def thesis() -> None:
    """20 × 20 cells, 25 samples, 12-cell template, 12 realizations; 20 smooth images."""
    grid, zones = Grid.of_shape((20, 20)), []
    for seed in range(20):
        random = np.random.default_rng(seed)
        field = ndimage.gaussian_filter(random.normal(size=(20, 20)), 4)
        image = np.digitize(field, np.quantile(field, [1 / 3, 2 / 3]))
        cells = random.choice(grid.size, 25, replace=False)
        case = image, grid, grid.centres(cells), image.ravel()[cells]
        runs = [
            simulate_classes(*case, realizations=12, template_size=12, conditional_only=only)
            for only in (True, False)
        ]
        zones.append([each.zone_cells.mean() for each in runs])
    header("Conditional only", "Classic", "Images where conditional only is smaller")
    row(*np.mean(zones, axis=0), sum(only < classic for only, classic in zones))


if __name__ == "__main__":
    main(speed, scaling, memory, volume, direct, thesis)
