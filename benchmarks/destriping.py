"""Destriping with no parameters: beside three other methods, and on clean rasters."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Callable

import numpy as np
from harness import data, header, main, row
from matplotlib import cbook
from scipy import ndimage

from variolith import Progress, Raster, decompose
from variolith.core.examples.fields import STRIPE_KINDS, survey_stripes
from variolith.core.io.gslib import read_gslib

Method = Callable[[np.ndarray, float], np.ndarray]
"""The stripes of a raster, given their azimuth."""

GROUNDS = ("gobi", "jacksboro", "osborne", "pacific")
KINDS = ("Sine", "Detectors", "Rows", "Oblique", "Varying", "Streaks", "Bad lines")
AZIMUTHS = (110, 90, 90, 110, 90, 90, 90)
CLEAN = ("jacksboro", "marsh", "pacific", "gobi", "vinschgau_dem", "luxembourg_dem")
OTHERS = ("osborne", "penobscot", "walker_exhaustive", *(f"striped_{name}" for name in GROUNDS))
SILENT = Progress().quiet()


def read(name: str, layer: int = 0) -> np.ndarray:
    return Raster(data(f"rasters/{name}.tif")).read(layer)[0]


def automatic(values: np.ndarray, azimuth: float = 0.0) -> np.ndarray:
    made = decompose(values, progress=SILENT)
    return made.bands.values[np.flatnonzero(made.stripes)].sum(axis=0)


def along_rows(work: Callable[[np.ndarray], np.ndarray]) -> Method:
    """A method for stripes along the rows, on a copy that is turned so."""

    def method(values: np.ndarray, azimuth: float) -> np.ndarray:
        if azimuth % 90 == 0:
            return work(values) if azimuth == 90 else work(values.T).T
        margin = max(values.shape) // 4
        turned = ndimage.rotate(
            np.pad(values, margin, "edge"), azimuth - 90, reshape=False, mode="nearest"
        )
        back = ndimage.rotate(work(turned), 90 - azimuth, reshape=False, mode="nearest")
        return back[margin:-margin, margin:-margin]

    return method


def median_levelling(smoothing: float) -> Method:
    """The median difference between neighbouring lines, summed up, without its long wavelengths."""

    def work(values: np.ndarray) -> np.ndarray:
        levels = np.append(0, np.cumsum(np.median(np.diff(values, axis=0), axis=1)))
        offsets = levels - ndimage.gaussian_filter1d(levels, smoothing, mode="nearest")
        return offsets[:, np.newaxis] + 0 * values

    return along_rows(work)


def wavelet_fft(level: int, size: float) -> Method:
    from algotom.prep.removal import remove_stripe_based_wavelet_fft

    return along_rows(
        lambda values: values - remove_stripe_based_wavelet_fft(values.T, level, size).T
    )


def vsnr(noise: float, length: float) -> Method:
    from pyvsnr.vsnr2d import vsnr2d_py

    def method(values: np.ndarray, azimuth: float) -> np.ndarray:
        gabor = {
            "name": "Gabor",
            "noise_level": noise,
            "sigma": [length, 0.5],
            "theta": azimuth - 90,
        }
        low, span = values.min(), np.ptp(values)
        cleaned = vsnr2d_py((values - low) / span, [gabor], maxit=40, xp=np, norm=False)
        return values - low - span * np.squeeze(cleaned)

    return method


def peers() -> dict[str, list[Method]]:
    return {
        "Median levelling": [median_levelling(each) for each in (1.5, 3, 6, 12, 24)],
        "VSNR": [vsnr(*each) for each in itertools.product((0.3, 1, 3, 10, 30), (30, 300))],
        "Wavelet-FFT": [wavelet_fft(*each) for each in itertools.product((2, 3, 4), (1, 2, 5))],
    }


def compare(cases: list[tuple[np.ndarray, np.ndarray, float]], kinds: tuple[str, ...]) -> None:
    """Cases are ground, stripes and azimuth, with every kind in turn on each ground."""

    def left(method: Method) -> np.ndarray:
        errors = [(method(g + s, azimuth) - s).std() / s.std() for g, s, azimuth in cases]
        return np.reshape(errors, (-1, len(kinds)))

    def show(name: str, errors: np.ndarray) -> None:
        logs = np.log(errors)
        figures = [*np.exp(logs.mean(axis=0)), np.exp(logs.mean()), errors.max()]
        row(name, *(f"{each:.2f}" for each in figures))

    header("Method", *kinds, "All", "Worst")
    show("Variolith", left(automatic))
    for name, settings in peers().items():
        errors = np.array([left(each) for each in settings])
        show(name, min(errors, key=lambda each: np.log(each).mean()))
        show(f"{name}, tuned per case", errors.min(axis=0))


def striped() -> None:
    """The share of the stripes' RMS that is left. The peers are told the azimuth."""
    cases = []
    for name in GROUNDS:
        ground, *others = (read(f"striped_{name}", layer) for layer in range(8))
        cases += [(ground, each - ground, azimuth) for each, azimuth in zip(others, AZIMUTHS)]
    compare(cases, KINDS)


def unseen_grounds() -> dict[str, np.ndarray]:
    """Rasters that had no part in the design."""
    return {
        "Walker Lake V": read("walker_exhaustive", 1),
        "Stone wall": Raster(data("training/stone_wall.tif")).read()[0],
        "Salish Sea": np.load(cbook.get_sample_data("topobathy.npz", False))["topo"].astype(float),
    }


def unseen() -> None:
    """The same for other grounds and other stripes, half as strong."""
    rng, cases = np.random.default_rng(5), []
    for ground, kind in itertools.product(unseen_grounds().values(), STRIPE_KINDS):
        azimuth = rng.uniform(0, 180) if kind in ("sine", "smooth") else rng.choice([0.0, 90.0])
        size = np.diff(ground, axis=0).std() / 2
        cases.append((ground, size * survey_stripes(kind, ground.shape, azimuth, rng), azimuth))
    compare(cases, tuple(kind.capitalize() for kind in STRIPE_KINDS))


def with_crops(values: np.ndarray, count: int) -> Iterator[np.ndarray]:
    """The raster, its quarters, and random crops of at least 48 cells a side."""
    rng, (ny, nx) = np.random.default_rng(7), values.shape
    crops = [part for half in np.array_split(values, 2) for part in np.array_split(half, 2, axis=1)]
    for _ in range(count):
        height, width = (rng.integers(48, side) for side in values.shape)
        top, left = rng.integers(ny - height + 1), rng.integers(nx - width + 1)
        crops.append(values[top : top + height, left : left + width])
    yield from (each for each in [values, *crops] if np.isfinite(each).sum() > 400)


def clean() -> None:
    """Rasters and their crops: what the default recompose changes, and how sound the bands are."""
    header(
        "Raster",
        "Runs",
        "Most changed",
        "Over 2 %",
        "Doubtful",
        "Converged",
        "Widest band",
        "Most alike",
    )
    thesis = read_gslib(data("rasters/carvalho_four_structures.grid"))
    rasters = {name: read(name) for name in CLEAN} | unseen_grounds()
    rasters |= {name: read(name, 4 * name.startswith("striped")) for name in OTHERS}
    rasters["carvalho"] = next(iter(thesis.layers(thesis.grid).values()))[0]
    for name, whole in rasters.items():
        runs = []
        for values in with_crops(whole, 20 if name not in (*OTHERS, "carvalho") else 5):
            made, known = decompose(values, progress=SILENT), np.isfinite(values)
            bands = made.bands.values[:, known] / values[known].std()
            removed = bands[np.flatnonzero(made.stripes)].sum(axis=0).std()
            alike = np.triu(np.atleast_2d(np.corrcoef(bands[:-2])), 1).max(initial=0)
            runs.append(
                [removed, "doubtful" in made.roles, made.converged, bands.std(axis=1).max(), alike]
            )
        changed, doubtful, converged, widest, twins = np.array(runs).T
        counts = (int(each.sum()) for each in (changed > 0.02, doubtful, converged))
        row(
            name,
            len(runs),
            f"{changed.max():.1%}",
            *counts,
            widest.max().round(2),
            twins.max().round(2),
        )


def faults() -> None:
    """Straight features 100 m high on Jacksboro: the least share of that height which is kept."""
    ground, rng = read("jacksboro"), np.random.default_rng(3)
    rows, columns = np.indices(ground.shape) - np.array(ground.shape)[:, None, None] // 2
    rough = np.diff(ground, axis=0).std()
    header("Feature", "Alone", "Beside stripes along the rows")
    for name in ("Fault", "Half-length dyke"):
        kept: list[list[float]] = [[], []]
        for azimuth in (0, 90, 45, 135, 10, 65, 100, 160):
            sin, cos = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
            across, along = columns * cos + rows * sin - 0.2, columns * sin - rows * cos
            high, low = (across > 0) & (across < 2), (across > -2) & (across < 0)
            if name == "Fault":
                feature = 100.0 * (across > 0)
            else:
                high, low = high & (along > 0), (np.abs(across - 1) // 2 == 2) & (along > 0)
                feature = 100.0 * high
            for scores, size in zip(kept, (0, rough * (azimuth != 90))):
                stripes = size * survey_stripes("offsets", ground.shape, 90, rng)
                after = feature + stripes - automatic(ground + feature + stripes)
                scores.append((after[high].mean() - after[low].mean()) / 100)
        row(name, *(f"{min(each):.0%}" for each in kept))


def real() -> None:
    """Penobscot's footprint and Osborne's two lines, which have no truth to compare with."""
    header("Measure", "Before", "After")
    seabed, magnetics = ([z, z - automatic(z)] for z in (read("penobscot"), read("osborne")))

    def streaks(surface: np.ndarray) -> float:
        rough = np.nan_to_num(np.diff(surface, 4))
        return float(np.median(np.abs(ndimage.uniform_filter1d(rough, 31, axis=0))))

    row("Penobscot: fourth differences that last along the columns", *map(streaks, seabed))
    row("The same along the rows", *(streaks(each.T) for each in seabed))
    drops = [np.abs(np.nan_to_num(each[:, 8:] - each[:, :-8])) for each in seabed]
    scarps = drops[0] > np.quantile(drops[0], 0.98)
    row("The steepest 2 % of drops over 8 cells", *(each[scarps].mean() for each in drops))
    ridges = [np.median(z[:, 4:-4] - (z[:, 8:] + z[:, :-8]) / 2, axis=0) for z in magnetics]
    for half in np.array_split(np.arange(len(ridges[0])), 2):
        at = half[np.abs(ridges[0][half]).argmax()]
        row(f"Osborne: height of the line at column {at + 4}", *(each[at] for each in ridges))


if __name__ == "__main__":
    main(striped, unseen, clean, faults, real)
