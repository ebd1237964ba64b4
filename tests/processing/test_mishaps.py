"""Parameters as they were typed, and runs that fail or are killed."""

import os
import subprocess
import sys
import time

import numpy as np
import pytest
from conftest import ROOT
from host import NORTH, WEST, band_names, layer, point_layer, raster_file, table_layer
from synthetic import gaussian_samples

from variolith.core.io.staging import Staging

POINTS, VALUES = gaussian_samples("1 sph(40)", 60, 0)


@pytest.fixture
def given(qgis_app):
    return {"POINTS": point_layer(POINTS, v=VALUES + 1), "FIELD": "v", "CELL_SIZE": 10}


def test_lists_with_decimal_commas_or_from_numpy(run, given):
    found = [
        band_names(run("localdistributions", **given, CUTOFFS=each, CCDF=...)["CCDF"])
        for each in ("0.5, 1.5", "0,5; 1,5", np.array([0.5, 1.5]), [np.float32(0.5), 1.5])
    ]
    assert found == found[:1] * 4 and "0.5" in found[0][0]
    assert "cells of 10 × 10, in metres" in run.log


def test_what_is_ignored_draws_a_warning(run, given):
    run("kriging", **given, MEAN=3)
    assert "(MEAN) is unused" in run.log
    x, y = POINTS.min(axis=0)
    corners = [f"{x} {y} 0", f"{x + 90} {y} 0", f"{x} {y + 90} 0", f"{x + 20} {y + 20} 50"]
    faces = [f"(({a}, {b}, {c}, {a}))" for a, b, c in (np.delete(corners, k) for k in range(4))]
    for chosen, warned in ((faces, True), (faces[:3], False)):
        run("kriging", **given, MASK=layer("MultiPolygonZ", [f"MultiPolygonZ({','.join(chosen)})"]))
        assert ("3D wireframe" in run.log) == warned


def test_absurd_sizes_are_refused_by_name(run, given):
    raster = raster_file(run.folder / "a.tif", np.ones((9, 9)))
    run.refuses("blockmodel", "BLOCK_X", INPUT=raster, BLOCK_X=1e30)
    run.refuses("kriging", r"70,000 levels.*Z_COUNT", **given, Z_FIELD="v", Z_COUNT=70_000)
    tables = {
        "COLLARS": table_layer(hole=["A"], x=[WEST], y=[NORTH], z=[0]),
        "INTERVALS": table_layer(hole=["A"], top=[2], base=[4], cu=[1.0]),
    }
    run.refuses("drillholesamples", "PIECE_LENGTH", **tables, UNSAMPLED=True, PIECE_LENGTH=1e-6)
    run.refuses("drillholesamples", "COMPOSITE_LENGTH", **tables, COMPOSITE_LENGTH=1e-6)


@pytest.mark.skipif(not os.path.isdir("/proc/self/fd"), reason="open files are listed in /proc")
@pytest.mark.parametrize("name", ["decompose", "recompose"])
def test_a_failed_run_lets_go_of_its_input(run, name):
    path = raster_file(run.folder / "a.tif", np.ones((9, 9)))
    run.refuses(name, ".", INPUT=path, OUTPUT=str(run.folder / "a.png"), BANDS=[1])
    assert path not in [os.path.realpath(f"/proc/self/fd/{k}") for k in os.listdir("/proc/self/fd")]


STAGING = """
import sys, conftest
from variolith.core.io.staging import Staging
staging = Staging()
staging.path(sys.argv[1]).write_text("half")
print(flush=True)
input()
"""


def test_a_killed_runs_folder_is_cleared_and_a_live_ones_is_not(tmp_path):
    def folders_after_a_run():
        with Staging() as staging:
            staging.path(tmp_path / "b.txt").write_text("whole")
        return len(list(tmp_path.glob(".variolith-*")))

    command = [sys.executable, "-c", STAGING, tmp_path / "a.txt"]
    pipes = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
    with subprocess.Popen(command, cwd=ROOT / "tests", **pipes) as other:
        other.stdout.readline()
        assert folders_after_a_run() == 1
        other.kill()
    assert folders_after_a_run() == 0
    (unlocked := tmp_path / ".variolith-0123abcd").mkdir()
    assert folders_after_a_run() == 1
    os.utime(unlocked, (0, time.time() - 3 * 24 * 3600))
    assert folders_after_a_run() == 0
