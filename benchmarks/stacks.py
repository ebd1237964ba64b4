"""Stacks of realizations from file to file, beside GDAL's plain read of the same file."""

from __future__ import annotations

import os
import tempfile
import threading
import time

import numpy as np
from harness import header, isolated, main, row, timed

import variolith as v
from variolith.core.io.raster_writer import RasterWriter
from variolith.core.io.stack import realization_names
from variolith.core.io.tags import CLASSES, VALUES, Tags

SIDE, LEVELS = 100, 100
OUTPUTS = {"gradetonnage": "csv", "section": "tif", "exportvtk": "vti", "blockmodel": "tif"}
KINDS = ("grades", "grades in a body", "classes")


def write_stack(path: str, count: int, kind: str) -> None:
    """A body fills a fifth of the grid. It and the classes are stored compressed."""
    from scipy import ndimage

    grid = v.Grid(SIDE, SIDE, 0.0, SIDE, nz=LEVELS, crs="EPSG:32632")
    rng = np.random.default_rng(0)
    field = ndimage.gaussian_filter(rng.normal(size=grid.shape), 2, mode="wrap")
    field = field / field.std() + 0.3 * rng.normal(size=grid.shape)
    level, _, column = np.indices(grid.shape)
    body = np.abs(level - column) < 11 if kind == "grades in a body" else True
    tags = Tags(CLASSES, v.Legend.of([0, 1, 2])) if kind == "classes" else Tags(VALUES)
    cells = np.digitize(field, [-0.5, 0.7]) if kind == "classes" else np.exp(field)
    writer = RasterWriter(path, grid, realization_names(count), tags)
    for layer in range(count):
        drawn = np.roll(cells, rng.integers(SIDE, size=3), (0, 1, 2))
        writer.write(layer, np.where(body, drawn, np.nan))
    writer.close()


def plain_read(path: str, cached: bool) -> float:
    """Every band in turn, in its own type. Unless ``cached``, its tiles are dropped at once."""
    from osgeo import gdal

    def read() -> None:
        file = gdal.Open(path)
        for band in range(1, file.RasterCount + 1):
            file.GetRasterBand(band).ReadRaster()
            if not cached:
                file.GetRasterBand(band).FlushCache()

    return timed(read, 3)[0]


def in_qgis(name: str, folder: str) -> float:
    """Given the file's path, so QGIS's own opening of it counts. The section is a diagonal."""
    from qgis.core import QgsFeature, QgsGeometry, QgsVectorLayer
    from qgis_session import run

    line, feature = QgsVectorLayer("LineString?crs=EPSG:32632", "line", "memory"), QgsFeature()
    feature.setGeometry(QgsGeometry.fromWkt(f"LineString(0 0, {SIDE} {SIDE})"))
    line.dataProvider().addFeatures([feature])
    output = f"{folder}/out.{OUTPUTS.get(name, 'tif')}"
    given = {"INPUT": f"{folder}/in.tif", "OUTPUT": output, "LINE": line}

    def once() -> float:
        seconds = run(name, **given)
        os.remove(output)
        return seconds

    return min(once() for _ in range(3))


def reading() -> None:
    """200 realizations of 100³ cells, or 20,000 bands. Times are in plain reads."""
    header("Stack", "MB", "Plain read, s", "Without cache, s", *OUTPUTS)
    for kind in KINDS:
        with tempfile.TemporaryDirectory() as folder:
            write_stack(path := f"{folder}/in.tif", 200, kind)
            plain, bare = (isolated(plain_read, path, cached)[0] for cached in (True, False))
            ratios = [isolated(in_qgis, name, folder)[0] / plain for name in OUTPUTS]
            row(kind, round(os.path.getsize(path) / 1e6), plain, bare, *np.round(ratios, 1))


def scaling() -> None:
    """20 and 200 realizations of grades. Memory is the whole QGIS process."""
    names, found = [*OUTPUTS, "ensemblesummary"], []
    for count in (20, 200):
        with tempfile.TemporaryDirectory() as folder:
            write_stack(f"{folder}/in.tif", count, "grades")
            found.append([isolated(in_qgis, name, folder) for name in names])
    header("Algorithm", "20: s", "MB", "200: s", "MB", "Time ratio")
    for name, few, many in zip(names, *found):
        row(name, *few, *many, many[0] / few[0])


def in_domains(simulated: bool, count: int) -> float:
    """A million cells, in stripes that are the domains."""
    grid, rng = v.Grid.of_shape((1000, 1000)), np.random.default_rng(0)
    points, model = rng.uniform(0, 1000, (4000, 2)), "0.2 nug + 0.8 sph(100)"
    stripes = np.broadcast_to(np.arange(1000) * count // 1000, (1000, 1000))
    domains = v.Domains(v.Legend.of(range(count)), points[:, 0] * count // 1000, [stripes])
    given = points, rng.normal(size=len(points)), grid, model
    with tempfile.TemporaryDirectory() as folder:
        if simulated:
            more = {"realizations": 8, "store": f"{folder}/out.tif"}
            return timed(lambda: v.simulate_domains(*given, domains=domains, **more))[0]
        return timed(lambda: v.krige_domains(*given, domains=domains).write(f"{folder}/out.tif"))[0]


def domains() -> None:
    """Peak MB of the process, for a million cells."""
    header("Method", "2 domains", "8", "32")
    for simulated in (False, True):
        peaks = [round(isolated(in_domains, simulated, count)[1]) for count in (2, 8, 32)]
        row("simulate_domains" if simulated else "krige_domains", *peaks)


def lock() -> None:
    """Kriging from all of 8,000 samples, while another thread asks for Python every millisecond."""
    rng, stop, waits = np.random.default_rng(0), threading.Event(), [0.0]
    points, every = rng.uniform(0, 1000, (8000, 2)), v.Neighbourhood(0)
    model, values = v.parse_model("0.2 nug + 0.8 sph(100)"), rng.normal(size=(len(points), 1))
    v.Kriging(points[:50], model, every).estimate(points[:9], values[:50])

    def tick() -> None:
        while not stop.is_set():
            waits.append(timed(lambda: time.sleep(0.001))[0])

    (thread := threading.Thread(target=tick)).start()
    seconds, _ = timed(lambda: v.Kriging(points, model, every).estimate(points[:999] + 1, values))
    stop.set()
    thread.join()
    header("Solve, s", "Longest wait, s")
    row(seconds, max(waits))


if __name__ == "__main__":
    main(reading, scaling, domains, lock)
