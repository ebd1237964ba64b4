"""Public sample sets, split into the samples that are given and those to predict."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import rasterio
from harness import data
from scipy import spatial

LEVELS = np.arange(1, 100) / 100


class Split(NamedTuple):
    points: np.ndarray
    values: np.ndarray
    targets: np.ndarray
    truth: np.ndarray


def _split(given: pd.DataFrame, held: pd.DataFrame, x: str, y: str, field: str) -> Split:
    return Split(*(t[c].to_numpy(float) for t in (given, held) for c in ([x, y], field)))


def _contest(file: str, x: str, y: str, field: str) -> list[Split]:
    table = pd.read_csv(data(f"samples/{file}.csv"))
    return [_split(table[table.given == 1], table[table.given == 0], x, y, field)]


def folds(count: int, seed: int = 0) -> list[np.ndarray]:
    """Flags for the rows that each of five folds holds out."""
    fold = np.random.default_rng(seed).permutation(count) % 5
    return [fold == each for each in range(5)]


def _five_fold(file: str, x: str, y: str, field: str, seed: int = 0) -> list[Split]:
    table = pd.read_csv(data(f"samples/{file}.csv")).dropna(subset=[field])
    return [_split(table[~held], table[held], x, y, field) for held in folds(len(table), seed)]


def _cells(file: str, band: int) -> tuple[np.ndarray, np.ndarray]:
    with rasterio.open(data(f"{file}.tif")) as raster:
        values = raster.read(band, masked=True)
        rows, columns = np.nonzero(~np.ma.getmaskarray(values))
        centres = np.column_stack(raster.transform * (columns + 0.5, rows + 0.5))
    return centres, values.compressed().astype(float)


def _drawn(file: str, band: int, count: int, draws: int = 3) -> list[Split]:
    points, values = _cells(file, band)
    orders = (np.random.default_rng(seed).permutation(len(values)) for seed in range(draws))
    parts = ((order[:count], order[count : count + 3000]) for order in orders)
    return [Split(points[a], values[a], points[b], values[b]) for a, b in parts]


def main_cases() -> Iterator[tuple[str, list[Split]]]:
    yield "SIC97", _contest("sic97", "X", "Y", "rainfall")
    yield "SIC2004 dayx", _contest("sic2004", "x", "y", "dayx")
    given, held = (pd.read_csv(data(f"samples/jura_{name}.csv")) for name in ("pred", "val"))
    for metal in ("Cd", "Co", "Cr", "Cu", "Ni", "Pb", "Zn"):
        yield f"Jura {metal}", [_split(given, held, "Xloc", "Yloc", metal)]
    for field in ("zinc", "cadmium", "om"):
        yield f"Meuse {field}", _five_fold("meuse", "x", "y", field)
    walker, (cells, truth) = (
        pd.read_csv(data("samples/walker.csv")),
        _cells("rasters/walker_exhaustive", 2),
    )
    points, values = walker[["X", "Y"]].to_numpy(float), walker.V.to_numpy()
    yield "Walker V", [Split(points, values, cells[::7], truth[::7])]


def emergency() -> Iterator[tuple[str, list[Split]]]:
    yield "SIC2004 joker", _contest("sic2004", "x", "y", "joker")


def further_cases() -> Iterator[tuple[str, list[Split]]]:
    for metal in ("Cu", "Ni", "Zn", "Co", "Cr", "Pb", "As"):
        yield f"Kola {metal}", _five_fold("kola_soil", "XCOO", "YCOO", metal)
    yield "Walker U", _drawn("rasters/walker_exhaustive", 1, 300)
    for name in ("vinschgau_dem", "jacksboro", "osborne"):
        yield name, _drawn(f"rasters/{name}", 1, 300)


def crps(truth: np.ndarray, quantiles: np.ndarray) -> float:
    """Twice the mean pinball loss of ``[level, target]`` quantiles at ``LEVELS``."""
    error = truth - quantiles
    return float(2 * np.mean(error * (LEVELS[:, np.newaxis] - (error < 0))))


def inverse_distance(split: Split) -> np.ndarray:
    """With a power of 2, from the nearest 12 samples."""
    distance, nearest = spatial.KDTree(split.points).query(split.targets, 12)
    weights = np.maximum(distance, 1e-50) ** -2
    return (weights * split.values[nearest]).sum(axis=1) / weights.sum(axis=1)


def validation_rocks() -> list[Split]:
    """Jura's 100 validation sites, with the mapped rock types to predict."""
    tables = [pd.read_csv(data(f"samples/jura_{name}.csv")) for name in ("val", "grid")]
    for table in tables:
        table["Rock"] = pd.factorize(table.Rock, sort=True)[0]
    return [_split(*tables, "Xloc", "Yloc", "Rock")]


def image_draws(count: int) -> Iterator[tuple[str, list[Split]]]:
    """Samples drawn from pictures of rivers, with other cells to predict."""
    for name in ("ohau", "bangladesh", "meanders"):
        yield name, _drawn(f"training/{name}", 1, count, 10)


def class_draws(count: int, seeds: range = range(10)) -> Iterator[tuple[str, list[Split]]]:
    """Samples drawn from mapped classes, with the other nodes to predict."""
    for file, x, y, fields in (
        ("jura_grid", "Xloc", "Yloc", ("Rock", "Landuse")),
        ("meuse_grid", "x", "y", ("soil", "ffreq")),
    ):
        table = pd.read_csv(data(f"samples/{file}.csv"))
        orders = [np.random.default_rng(seed).permutation(len(table)) for seed in seeds]
        for field in fields:
            table[field] = pd.factorize(table[field], sort=True)[0]
            parts = ((table.iloc[each[:count]], table.iloc[each[count:]]) for each in orders)
            yield f"{file} {field}", [_split(*pair, x, y, field) for pair in parts]
