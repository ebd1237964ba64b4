"""Runs inside the QGIS desktop; see explorer.py."""

from __future__ import annotations

import os
import sys
import time
from functools import partial
from typing import Any, Callable

import numpy as np
from qgis.core import (
    QgsFeature,
    QgsGeometry,
    QgsPalettedRasterRenderer,
    QgsPointXY,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QEventLoop
from scipy import ndimage

sys.path.append(os.environ["VARIOLITH_CHECKOUT"] + "/tests/desktop")
sys.dont_write_bytecode = True

import driver as d

SIDE, COUNT, STEPS, SAMPLES = 1000, 100, 40, 5000
RNG = np.random.default_rng(1)


def field() -> np.ndarray:
    smooth = ndimage.gaussian_filter(RNG.normal(size=(SIDE, SIDE)), 8)
    return smooth / smooth.std() + 0.2 * RNG.normal(size=smooth.shape)


def realizations(classes: bool) -> Any:
    from variolith.core.classes import Legend
    from variolith.core.grid import Grid
    from variolith.core.io import tags
    from variolith.core.io.raster_writer import RasterWriter

    content, legend = (tags.CLASSES, Legend.of([0, 1, 2])) if classes else (tags.VALUES, None)
    path, grid = str(d.WORK / f"{content}.tif"), Grid(SIDE, SIDE, 5e5, 5e6, crs="EPSG:32632")
    names = [f"realization {number + 1}" for number in range(COUNT)]
    writer = RasterWriter(path, grid, names, tags.Tags(content, legend, None, {"algorithm": "x"}))
    for layer in range(COUNT):
        writer.write(layer, np.digitize(field(), [-0.5, 0.7]) if classes else np.exp(field()))
    writer.close()
    made = d.PROJECT.addMapLayer(QgsRasterLayer(path, content))
    return made


def until_drawn(change: Callable[[], None]) -> float:
    loop, start = QEventLoop(), time.perf_counter()
    d.CANVAS.mapCanvasRefreshed.connect(loop.quit)
    change()
    loop.exec()
    seconds = time.perf_counter() - start
    d.CANVAS.mapCanvasRefreshed.disconnect(loop.quit)
    d.wait(0.15)
    return seconds


def plain_draw(layer: Any, band: int) -> float:
    """QGIS alone, with a renderer that is made before the clock starts."""
    before = layer.renderer()
    if isinstance(before, QgsPalettedRasterRenderer):
        layer.setRenderer(QgsPalettedRasterRenderer(layer.dataProvider(), band, before.classes()))
    else:
        before.setBand(band)
    return until_drawn(layer.triggerRepaint)


def steps(classes: bool) -> None:
    """Each step is to a band that was never read. So is each plain draw, which is then repeated."""
    layer = realizations(classes)
    d.select(layer)
    d.IFACE.zoomToActiveLayer()
    d.settle()
    slider, times = d.panel().steps.layers.slider, []
    for band in range(2, 2 * STEPS + 2, 2):
        stepped = until_drawn(partial(slider.setValue, band))
        times.append((stepped, plain_draw(layer, band + 1), until_drawn(layer.triggerRepaint)))
    step, plain, again = 1000 * np.median(times, axis=0)
    d.say(
        f"| {layer.name()} | step {step:.0f} ms | plain draw {plain:.0f} ms, {step / plain:.2f} | "
        f"the same band again {again:.0f} ms, {step / again:.2f} |"
    )
    d.PROJECT.removeMapLayer(layer.id())


def editor() -> None:
    layer = QgsVectorLayer("Point?crs=EPSG:32632&field=zinc:double", "samples", "memory")
    values, features = np.exp(field()), []
    for row, column in RNG.uniform(0, SIDE, (SAMPLES, 2)):
        features.append(QgsFeature(layer.fields()))
        features[-1].setGeometry(QgsGeometry.fromPointXY(QgsPointXY(5e5 + column, 5e6 - row)))
        features[-1].setAttributes([float(values[int(row), int(column)])])
    layer.dataProvider().addFeatures(features)
    d.select(d.PROJECT.addMapLayer(layer))
    d.panel().tabs.setCurrentIndex(1)
    tab = d.panel().editor

    def timed(name: str, changes: list[Callable[[], None]]) -> None:
        freeze = 0.0
        for change in changes:
            start = time.perf_counter()
            change()
            freeze = max(freeze, time.perf_counter() - start, d.wait(0.03))
        freeze = max(freeze, d.wait(200, lambda: not d.panel().busy))
        done = time.perf_counter() - start
        d.say(f"| {name} | longest freeze {1000 * freeze:.0f} ms | done after {done:.2f} s |")

    timed("First fit, with compiling", [lambda: tab.field.setField("zinc")])
    timed("Fit", [tab.fit.click])
    slider = tab.controls.structures[0].dials["major"].slider
    timed("A drag of 100 notches", [lambda: slider.setValue(slider.value() + 1)] * 100)


def session() -> None:
    d.install()
    d.panel().show()
    steps(classes=True)
    steps(classes=False)
    editor()


d.start(session)
