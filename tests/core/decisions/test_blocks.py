"""Blocks, against plain numpy."""

import numpy as np
import pytest
from host import NORTH, WEST, band_names, columns_of, text_of
from stored import GRID, LEGEND, grades, numbers, stored
from synthetic import weibull

from variolith import Raster
from variolith.core.io.tags import CLASSES, Tags


@pytest.mark.parametrize("size", [(1, 1, 1), (2, 2, 2), (3, 4, 2), (9, 1, 6)])
def test_blocks_are_the_means_of_their_cells_with_data(run, tmp_path, size):
    maps, (x, y, z) = grades(3), size
    maps[:, :2, :2, :2] = np.nan
    made = run("blockmodel", INPUT=stored(tmp_path, maps), BLOCK_X=x, BLOCK_Y=y, BLOCK_Z=z)
    raster = Raster(made["OUTPUT"])
    grid = raster.grid
    assert (grid.dx, grid.dy, grid.dz) == (10 * x, 20 * y, 4 * z)
    assert (grid.west, grid.north, grid.bottom) == (WEST, NORTH, -30)
    assert grid.shape == tuple(np.ceil(np.divide(GRID.shape, (z, y, x))))
    wanted = np.empty((3, *grid.shape))
    for n, k, j, i in np.ndindex(wanted.shape):
        cells = maps[n, k * z :, j * y :, i * x :][:z, :y, :x]
        wanted[n, k, j, i] = np.nanmean(cells) if np.isfinite(cells).any() else np.nan
    assert np.allclose([raster.read(n) for n in range(3)], wanted, rtol=1e-6, equal_nan=True)
    assert band_names(made["OUTPUT"])[-1].startswith("realization 3")


def test_a_block_model_that_was_clipped_says_that_it_lost_its_fill(run, tmp_path):
    from osgeo import gdal

    path = run("blockmodel", INPUT=stored(tmp_path, grades()))["OUTPUT"]
    gdal.Translate(str(tmp_path / "clipped.tif"), path, srcWin=[0, 0, 2, 2])
    run("gradetonnage", INPUT=str(tmp_path / "clipped.tif"))
    assert "They count as full" in run.log


def test_classes_give_volumes_and_their_blocks_the_majority(run, tmp_path):
    maps = np.random.default_rng(0).choice([2.0, 5, 9], (10, *GRID.shape), p=[0.6, 0.3, 0.1])
    path = stored(tmp_path, maps, tags=Tags(CLASSES, LEGEND))
    made = run("gradetonnage", INPUT=path, REPORT=...)
    counts = np.array([(maps == code).sum(axis=(1, 2, 3)) for code in LEGEND.codes])
    assert columns_of(made["OUTPUT"])["name"] == list(LEGEND.names)
    assert numbers(made)["volume_p90"] == pytest.approx(weibull(counts, 0.9, axis=1) * 800)
    assert "&lt;oxide&gt;" in text_of(made["REPORT"])
    blocks = Raster(run("blockmodel", INPUT=path, BLOCK_X=3, BLOCK_Y=1)["OUTPUT"])
    assert blocks.legend == LEGEND
    assert blocks.read(4)[1, 2, 1] == np.bincount(maps[4, 1, 2, 3:6].astype(int)).argmax()
