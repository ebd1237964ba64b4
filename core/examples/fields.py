"""Rasters built from known components: for the examples, the tests and the benchmarks."""

from __future__ import annotations

import numpy as np
from scipy import fft, ndimage

from ..covariance.model import Structure, VariogramModel
from ..covariance.shapes import correlation
from ..covariance.text import parse_model

STRIPE_KINDS = ("sine", "detectors", "offsets", "smooth", "varying", "streaks", "bad lines")


def smooth_noise(
    shape: tuple[int, ...], scale: float | tuple[float, ...], rng: np.random.Generator
) -> np.ndarray:
    """A field of mean 0 and variance 1 that changes over about ``scale`` cells."""
    field = ndimage.gaussian_filter(rng.normal(size=shape), scale, mode="wrap")
    return (field - field.mean()) / field.std()


def horizon(shape: tuple[int, int], rng: np.random.Generator) -> np.ndarray:
    """A dipping surface with relief at two scales, a survey's stripes, and noise."""
    model = parse_model("1 nug + 9 gau(9) + 90 gau(70, 35, az=60) + 7 sph(1e6, 3, az=110)")
    return components(model, shape, rng).sum(axis=0) - 900 + np.linspace(0, 40, shape[1])


def survey_stripes(
    kind: str, shape: tuple[int, int], azimuth: float, rng: np.random.Generator
) -> np.ndarray:
    """One of ``STRIPE_KINDS``, with a mean of 0 and a variance of 1."""
    rows, columns = np.indices(shape)
    sin, cos = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
    across, along = (a - a.min() for a in (columns * cos + rows * sin, columns * sin - rows * cos))
    line = np.round(across).astype(np.int64)
    offsets = rng.normal(size=line.max() + 2)
    if kind == "sine":
        stripes = np.sin(2 * np.pi * (across / rng.uniform(3, 12) + rng.uniform()))
    elif kind == "detectors":
        stripes = offsets[line % rng.choice([4, 6, 10, 16])]
    elif kind == "smooth":
        stripes = np.interp(across, np.arange(len(offsets)), ndimage.gaussian_filter1d(offsets, 1))
    elif kind == "varying":
        stripes = offsets[line] * (1 + 0.6 * smooth_noise(shape, max(shape) / 5, rng))
    elif kind == "streaks":
        stripes = np.zeros(shape)
        for _ in range(stripes.size // 350):
            near = np.abs(along - rng.uniform(0, along.max())) < rng.uniform(10, 45)
            stripes[near & (line == rng.integers(len(offsets)))] += rng.normal()
    elif kind == "bad lines":
        bad = rng.choice(line.max(), max(4, line.max() // 25), replace=False)
        stripes = (np.sign(offsets) + 0.2 * offsets)[line] * np.isin(line, bad)
    else:
        stripes = offsets[line]
    return (stripes - stripes.mean()) / stripes.std()


def arcs(shape: tuple[int, int], rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Features that curve around a point off the south-west corner, and their azimuth."""
    rows, columns = np.indices(shape)
    east, north = columns + shape[1] / 5, 1.2 * shape[0] - rows
    radius, bearing = np.hypot(east, north), np.arctan2(east, north)
    side = int(radius.max()) + 2
    straight = smooth_noise((side, 2 * side), (1.5, 7), rng)
    values = ndimage.map_coordinates(straight, [radius, bearing * radius.mean()])
    return values + 0.1 * rng.normal(size=shape), np.degrees(bearing) + 90


def components(
    model: VariogramModel, shape: tuple[int, int], rng: np.random.Generator
) -> np.ndarray:
    """A draw of each structure, and then of the nugget, on unit cells."""
    fields = [_draw(structure, shape, rng) for structure in model.structures]
    return np.stack([*fields, rng.normal(size=shape) * np.sqrt(model.nugget)])


def _draw(structure: Structure, shape: tuple[int, int], rng: np.random.Generator) -> np.ndarray:
    """By circulant embedding. A structure far longer than the map is drawn as endless stripes."""
    if structure.major < 4 * max(shape):
        padded = [fft.next_fast_len(side + 2 * int(structure.major)) for side in shape]
        south, east = (fft.fftfreq(side, 1 / side) for side in padded)
        covariance = structure.covariance(np.dstack(np.meshgrid(east, -south)))
        return _coloured(covariance, rng)[: shape[0], : shape[1]]
    rows, columns = np.indices(shape)
    east, north = structure.axes()[1, :2]
    spacing = structure.minor / 20
    place = (columns * east - rows * north) / spacing
    place = np.round(place - place.min()).astype(np.int64)
    count = place.max() + 200
    lags = np.abs(fft.fftfreq(count, 1 / count)) / 20
    return _coloured(structure.sill * correlation(structure.shape, lags), rng)[place]


def _coloured(covariance: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    amplitude = np.sqrt(np.maximum(fft.rfftn(covariance).real, 0))
    return fft.irfftn(amplitude * fft.rfftn(rng.normal(size=covariance.shape)), covariance.shape)
