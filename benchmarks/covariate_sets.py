"""Public samples with covariate rasters, in random folds and in spatial blocks."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import held_out
import numpy as np
import pandas as pd
import rasterio
from harness import data

SETS = {
    "cookfarm": "series ph density",
    "diamantina": "unit",
    "eberg": "soil sand clay",
    "edgeroi": "soil carbon clay ph",
    "meuse": "zinc cadmium om",
    "midwest": "lead copper potassium magnesium",
    "swiss": "rain",
}
MOST_SAMPLES = 800


class Case(NamedTuple):
    name: str
    points: np.ndarray
    values: np.ndarray
    """Classes are numbered from 0."""
    classes: bool
    covariates: dict[str, np.ndarray]
    class_bands: list[str]

    def folds(self, blocks: bool) -> list[np.ndarray]:
        """Five; or the blocks of a 5 × 5 grid, dealt at random to five."""
        if not blocks:
            return held_out.folds(len(self.points))
        share = (self.points - self.points.min(axis=0)) / np.ptp(self.points, axis=0)
        block = np.unique((share * 4.999).astype(int) @ [5, 1], return_inverse=True)[1]
        return [each[block] for each in held_out.folds(block.max() + 1)]

    def given(self, held: np.ndarray, covariates: bool = True) -> dict:
        """The arguments that predict the ``held`` samples from the others."""
        from variolith import Covariate

        known = {
            name: Covariate(own[~held], own[held], name in self.class_bands)
            for name, own in self.covariates.items()
        }
        return {
            "points": self.points[~held],
            "labels" if self.classes else "values": self.values[~held],
            "targets": self.points[held],
            "covariates": known if covariates else None,
        }


def cases() -> Iterator[Case]:
    for site, fields in SETS.items():
        samples = pd.read_csv(data(f"covariates/{site}/samples.csv"))
        with rasterio.open(data(f"covariates/{site}/covariates.tif")) as raster:
            bands = raster.read()[(slice(None), *raster.index(samples.x, samples.y))]
            names, listed = raster.descriptions, raster.tags().get("CLASS_BANDS", "")
        for field in fields.split():
            rows = np.flatnonzero(samples[field].notna())
            rows = np.sort(np.random.default_rng(0).permutation(rows)[:MOST_SAMPLES])
            column, classes = samples[field].iloc[rows], samples[field].dtype == object
            yield Case(
                f"{site} {field}",
                samples[["x", "y"]].to_numpy(float)[rows],
                pd.factorize(column, sort=True)[0] if classes else column.to_numpy(float),
                classes,
                dict(zip(names, bands[:, rows].astype(float))),
                [name for name in names if name in listed.replace(",", " ").split()],
            )
