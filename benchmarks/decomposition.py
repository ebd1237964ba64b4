"""Structural decomposition: accuracy on known components, destriping, time and memory."""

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


def destriping() -> None:
    """Stripes added to the Vinschgau elevation model; the error left, in metres."""
    clean = Raster(data("rasters/vinschgau_dem.tif")).read()[0]
    rows, columns = np.indices(clean.shape)
    oblique = columns * np.cos(0.5) + rows * np.sin(0.5)
    offsets = np.random.default_rng(0).normal(size=(len(clean), 1)) + 0 * rows
    rim = np.pad(np.zeros(np.subtract(clean.shape, 10), bool), 5, constant_values=True)
    header("Stripes", "RMS before", "RMS after", "In the outer 5 cells", "Less RMS", "Less MSE")
    for name, stripes in {
        "Sine of 6 cells, 30 m, oblique": 30 * np.sin(2 * np.pi * oblique / 6),
        "Sine of 4 cells, 10 m, along rows": 10 * np.sin(2 * np.pi * rows / 4),
        "Sine of 12 cells, 60 m, along columns": 60 * np.sin(2 * np.pi * columns / 12),
        "Square wave of 8 cells, 30 m": 30 * np.sign(np.sin(2 * np.pi * (rows + 0.5) / 8)),
        "Random offset per row, 60 m": 60 * offsets,
        "Random offset per row, 300 m": 300 * offsets,
    }.items():
        made = decompose(clean + stripes)
        error = stripes - made.bands.values[np.flatnonzero(made.stripes)].sum(axis=0)
        before, after, edge = (np.sqrt(np.nanmean(e**2)) for e in (stripes, error, error[rim]))
        row(
            name,
            before,
            after,
            edge,
            f"{1 - after / before:.0%}",
            f"{1 - (after / before) ** 2:.0%}",
        )


def write_map(path: str, side: int) -> None:
    values = next(known_maps(1, side))[1].sum(axis=0)
    write_raster(path, Grid.of_shape(values.shape), {"value": values})


def in_qgis(folder: str, algorithm: str, settings: dict[str, int]) -> float:
    from qgis_session import run

    run(algorithm, INPUT=f"{folder}/warm.tif", OUTPUT=f"{folder}/out.tif", **settings, RUNS=1)
    return run(algorithm, INPUT=f"{folder}/in.tif", OUTPUT=f"{folder}/out.tif", **settings)


def measured(side: int, runs: list[tuple[str, dict[str, int]]]) -> Iterator[float]:
    """Seconds and peak MB for each algorithm and settings, on a known map."""
    with tempfile.TemporaryDirectory() as folder:
        write_map(f"{folder}/warm.tif", 32)
        isolated(write_map, f"{folder}/in.tif", side)
        for algorithm, settings in runs:
            yield from isolated(in_qgis, folder, algorithm, settings)


def speed() -> None:
    """From file to file on two threads; memory is the whole QGIS process."""
    header("Cells", "Default, s", "MB", "Ensemble and Fourier integral, s", "MB")
    for side in (100, 202, 640, 2048):
        row(
            f"{side}²",
            *measured(side, [("decompose", {}), ("decompose", {"FIT": 1, "EXTRACTION": 1})]),
        )


def huge() -> None:
    """8000 × 8000 in tiles."""
    header("Seconds", "MB")
    row(*measured(8000, [("decompose", {})]))


if __name__ == "__main__":
    main(accuracy, thesis, destriping, speed, huge)
