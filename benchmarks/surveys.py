"""Destriping real kinds of survey: level errors, gains and whole images; and oriented geology."""

from __future__ import annotations

import tempfile

import numpy as np
from decomposition import best_correlations, write_map, write_terrain
from destriping import SILENT, automatic, read
from harness import header, isolated, main, row
from scipy import ndimage

import variolith as v
from variolith.core.examples.fields import components, smooth_noise, survey_stripes

GROUNDS = ("aeromag", "osborne", "pacific", "radiom_k")


def _across(values: np.ndarray, spacing: int) -> np.ndarray:
    return values - ndimage.gaussian_filter1d(values, spacing, axis=1)


def microlevelling(values: np.ndarray, spacing: int) -> np.ndarray:
    rough = _across(values, spacing)
    most = 2 * np.median(np.abs(rough))
    return ndimage.gaussian_filter1d(rough.clip(-most, most), 25, axis=0)


def _turned_and_back(values: np.ndarray, degrees: float) -> np.ndarray:
    """What is removed from a copy whose lines run at that azimuth."""
    if not degrees:
        return automatic(values)
    removed = np.nan_to_num(automatic(ndimage.rotate(values, -degrees, order=1, cval=np.nan)))
    back = ndimage.rotate(removed + 0 * ndimage.rotate(values, -degrees, order=0), degrees, order=1)
    corner = (np.array(back.shape) - values.shape) / 2
    return ndimage.shift(back, -corner, order=1)[: len(values), : values.shape[1]]


def flown() -> None:
    """The level error left after a high-pass across the lines, over that before."""
    header("Method", "Error left", "Least and most", "Most removed, over the largest error")
    methods = {
        f"Variolith, lines at {a}°": lambda z, _, a=a: _turned_and_back(z, a)
        for a in (0, 20, 45, 110)
    }
    for label, method in {**methods, "Microlevelling": microlevelling}.items():
        left, most = [], []
        for name, spacing in ((name, spacing) for name in GROUNDS for spacing in (4, 5)):
            clean, values = (read(f"flown_{name}_{spacing}", band) for band in (0, 1))
            removed, error = method(values, spacing), values - clean
            left.append(_across(error - removed, spacing).std() / _across(error, spacing).std())
            most.append(np.abs(removed).max() / np.abs(error).max())
        row(
            label,
            f"{np.exp(np.log(left).mean()):.2f}",
            f"{min(left):.2f}, {max(left):.2f}",
            f"{max(most):.2f}",
        )


def gains() -> None:
    """The share of the stripes left on dark water and on land ten times as bright; five draws."""
    header("Gains", "Kind", "Water", "Land")
    for size, kind in (0.02, "offsets"), (0.06, "offsets"), (0.02, "detectors"):
        left = []
        for seed in range(5):
            rng, shape = np.random.default_rng(seed), (200, 200)
            water = smooth_noise(shape, 20, rng) < -0.3
            rough = components(v.parse_model("0.02 nug + 1 exp(40)"), shape, rng).sum(axis=0)
            ground = np.where(water, 500 * np.exp(0.05 * rough), 5000 * np.exp(0.15 * rough))
            added = ground * size * survey_stripes(kind, shape, 90 * (seed % 2), rng)
            error = added - automatic(ground + added)
            left.append(
                [np.sqrt(np.mean(error[k] ** 2) / np.mean(added[k] ** 2)) for k in (water, ~water)]
            )
        row(
            f"{size:.0%}",
            kind,
            *(f"{a:.2f}, at worst {b:.2f}" for a, b in zip(np.mean(left, 0), np.max(left, 0))),
        )


def grains() -> None:
    """Round geology and two oriented ones, in 20 maps: correlations, less the true model's."""
    lost, counts = [], []
    for seed in range(100, 120):
        rng = np.random.default_rng(seed)
        first = rng.uniform(0, 180)
        second = (first + rng.uniform(50, 130)) % 180
        text = f"0.4 sph(40) + 0.3 sph(80, 3, az={first:.1f}) + 0.3 exp(100, 10, az={second:.1f})"
        parts = components(v.parse_model(f"0.001 nug + {text}"), (160, 200), rng)
        made, true = (
            v.decompose(parts.sum(axis=0), model=m, progress=SILENT)
            for m in (None, f"0.001 nug + {text}")
        )
        lost.append(
            np.subtract(
                *(best_correlations(each.bands.values[:-2], parts) for each in (made, true))
            )
        )
        counts.append(len(made.model.structures))
    header("Median", "Maps within 0.05 in all three", "Maps with three structures")
    row(
        np.median(lost, axis=0).round(2), int(np.sum(np.min(lost, axis=1) > -0.05)), counts.count(3)
    )


def timed_destriping(source: str, folder: str) -> float:
    from qgis_session import run

    output = {"recompose:Destriped": f"{folder}/out.tif"}
    run("destripe", INPUT=f"{folder}/warm.tif", **output)
    return min(run("destripe", INPUT=source, **output) for _ in range(2))


def write_bands(path: str, count: int) -> None:
    """Terrain with offsets of whole rows, mirrored differently in each band."""
    write_terrain(path, 2048)
    ground, rng = v.Raster(path).read()[0], np.random.default_rng(0)
    bands = {f"band {k}": np.rot90(ground, k) + rng.normal(0, 10, (2048, 1)) for k in range(count)}
    v.write_raster(path, v.Grid.of_shape(ground.shape), bands)


def speed() -> None:
    """`destripe` on 2048², from file to file on two threads. Memory is all of QGIS."""
    header("Raster", "Seconds", "Peak MB")
    with tempfile.TemporaryDirectory() as folder:
        write_map(f"{folder}/warm.tif", 100)
        for name, write, argument in [
            ("Two oblique sets of stripes", write_map, 2048),
            ("Terrain without stripes", write_terrain, 2048),
            ("Terrain with offsets of rows", write_bands, 1),
            ("Seven such bands", write_bands, 7),
        ]:
            isolated(write, f"{folder}/in.tif", argument)
            row(name, *isolated(timed_destriping, f"{folder}/in.tif", folder))


if __name__ == "__main__":
    main(flown, gains, grains, speed)
