"""Files of realizations, for the tests of whatever takes them."""

import numpy as np
from host import NORTH, UTM, WEST, columns_of

from variolith import Grid, Legend, write_raster

GRID = Grid(7, 5, WEST, NORTH, 10, 20, 5, -30.0, 4, UTM)
LEGEND = Legend.of([2, 5, 9], ["waste", "<oxide>", "fresh"])


def stored(folder, maps, grid=GRID, tags=None):
    path = str(folder / f"maps{len(list(folder.iterdir()))}.tif")
    write_raster(path, grid, {f"realization {n}": m for n, m in enumerate(maps, 1)}, tags)
    return path


def grades(count=12, shape=GRID.shape, seed=0):
    rng = np.random.default_rng(seed)
    maps = rng.lognormal(size=(count, *shape)).astype(np.float32).astype(float)
    maps[:, rng.random(shape) < 0.2] = np.nan
    return maps


def numbers(made):
    return {k: np.array(v, float) for k, v in columns_of(made["OUTPUT"]).items() if k not in TEXT}


TEXT = "unit", "region", "name"


def box(west, south, east, north):
    west, east, south, north = WEST + west, WEST + east, NORTH + south, NORTH + north
    return f"Polygon(({west} {south},{east} {south},{east} {north},{west} {north},{west} {south}))"
