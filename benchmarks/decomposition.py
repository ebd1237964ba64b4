"""Structural decomposition: accuracy on known components, time and memory."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator

import numpy as np
from harness import data, header, isolated, main, row

from variolith.core.decomposition.ensemble_fit import EnsembleSettings
from variolith.core.decomposition.structural import decompose
from variolith.core.examples.fields import components
from variolith.core.grid import Grid
from variolith.core.io.gslib import read_gslib
from variolith.core.io.raster_reader import Raster
from variolith.core.io.raster_writer import write_raster
from variolith.core.variogram import parse_model

PARTS = ("Short geology", "Long geology", "Thin stripes", "Wide stripes")


def known_maps(count: int, side: int = 100) -> Iterator[tuple[str, np.ndarray]]:
    """Models with two scales of geology and two sets of stripes at any azimuth, and their parts."""
    for seed in range(count):
        random = np.random.default_rng(seed)
        thin = random.uniform(0, 180)
        wide = (thin + random.uniform(30, 150)) % 180
        stripes = f"0.25 sph(1e6, 1.5, az={thin:.2f}) + 0.25 sph(1e6, 5, az={wide:.2f})"
        text = f"0.02 nug + 0.25 sph(8) + 0.25 sph(50) + {stripes}"
        yield text, components(parse_model(text), (side, side), random)


def best_correlations(bands: np.ndarray, parts: np.ndarray) -> list[float]:
    """For each true component, that of the band which resembles it most."""
    varied = [band.ravel() for band in bands if np.ptp(band)]
    return [max(np.corrcoef(band, part.ravel())[0, 1] for band in varied) for part in parts[:-1]]


def accuracy() -> None:
    """Median correlation with the true components over 12 maps of 100 × 100."""
    thesis = {"ensemble": EnsembleSettings(), "fourier_factors": True}
    scores: dict[str, list[list[float]]] = {}
    for text, parts in known_maps(12):
        values = parts.sum(axis=0)
        made = {
            "True model, kriging": decompose(values, model=text),
            "Default": decompose(values),
            "Ensemble, Fourier integral": decompose(values, **thesis),
        }
        made["Ensemble, kriging"] = decompose(
            values, model=made["Ensemble, Fourier integral"].model
        )
        for name, result in made.items():
            scores.setdefault(name, []).append(best_correlations(result.bands.values[:-2], parts))
    header("Method", *PARTS, "All")
    for name, found in scores.items():
        row(name, *np.median(found, axis=0).round(2), np.median(found).round(2))


def thesis() -> None:
    """The azimuths of the elongated structures in Carvalho's test map, truly 45° and 135°."""
    file = read_gslib(data("rasters/carvalho_four_structures.grid"))
    (values,) = file.layers(file.grid).values()
    header("Fit", "Azimuths")
    for name, ensemble in (("Default", None), ("Ensemble", EnsembleSettings())):
        found = decompose(values, ensemble=ensemble).model.structures
        row(name, sorted(round(each.azimuth, 1) for each in found if each.major > 2.5 * each.minor))


def write_map(path: str, side: int) -> None:
    values = next(known_maps(1, side))[1].sum(axis=0)
    write_raster(path, Grid.of_shape(values.shape), {"value": values})


def write_terrain(path: str, side: int) -> None:
    """The Jacksboro elevation model, mirrored until it is large enough."""
    values = np.pad(Raster(data("rasters/jacksboro.tif")).read()[0], (0, side), "symmetric")
    write_raster(path, Grid.of_shape((side, side)), {"value": values[:side, :side]})


def in_qgis(folder: str, algorithm: str, settings: dict[str, int]) -> float:
    from qgis_session import run

    run(algorithm, INPUT=f"{folder}/warm.tif", OUTPUT=f"{folder}/out.tif", **settings, RUNS=1)
    return run(algorithm, INPUT=f"{folder}/in.tif", OUTPUT=f"{folder}/out.tif", **settings)


def measured(side: int, runs: list[tuple[str, dict[str, int]]]) -> Iterator[float]:
    """Seconds and peak MB for each algorithm and settings, on a known map."""
    with tempfile.TemporaryDirectory() as folder:
        write_map(f"{folder}/warm.tif", 64)
        isolated(write_map, f"{folder}/in.tif", side)
        for algorithm, settings in runs:
            yield from isolated(in_qgis, folder, algorithm, settings)


def timed_file(source: str, folder: str) -> float:
    """After a small run, which loads the compiled code."""
    from qgis_session import run

    run("decompose", INPUT=f"{folder}/warm.tif", OUTPUT=f"{folder}/out.tif")
    return run("decompose", INPUT=source, OUTPUT=f"{folder}/out.tif")


def speed() -> None:
    """From file to file on two threads. Memory is all of QGIS."""
    header("Raster", "Seconds", "Peak MB")
    with tempfile.TemporaryDirectory() as folder:
        write_map(f"{folder}/warm.tif", 100)
        sources = {name: str(data(f"rasters/{name}.tif")) for name in ("penobscot", "marsh")}
        for write, name in ((write_map, "known map"), (write_terrain, "terrain")):
            for side in (1024, 2048):
                sources[f"{name}, {side}²"] = path = f"{folder}/{len(sources)}.tif"
                isolated(write, path, side)
        for source in list(sources.values())[:3]:  # Which compiles.
            isolated(timed_file, source, folder)
        for name, source in sources.items():
            row(name, *isolated(timed_file, source, folder))


def ensemble() -> None:
    """Carvalho's method with Fourier integral factors, from file to file on two threads."""
    header("Cells", "Seconds", "MB")
    for side in (100, 2048):
        row(f"{side}²", *measured(side, [("decompose", {"FIT": 1, "EXTRACTION": 1})]))


def huge() -> None:
    """8000 × 8000 in tiles."""
    header("Seconds", "MB")
    row(*measured(8000, [("decompose", {})]))


if __name__ == "__main__":
    main(accuracy, thesis, speed, ensemble, huge)
