"""The report of destriping."""

from __future__ import annotations

import numpy as np

from ..decomposition.band_work import DestripedBand
from ..decomposition.destriping import Destriped
from ..decomposition.roles import kinds_of
from ..drawing.figures import label, panels
from ..drawing.page import Page, Verdict, shown
from ..grid import Grid, Window


def destriping_report(result: Destriped) -> Page:
    page = Page("Destriping", _verdict(result.bands))
    page.table(
        ["Band", "Removed", "RMS", "At most"],
        [
            [band.name, kinds_of(band.stripes) or "Nothing", band.removed, band.most]
            for band in result.bands
        ],
    )
    for band in result.bands:
        if band.pictures is not None:
            page.heading(band.name)
            before_and_after(
                page,
                band.pictures[0],
                band.pictures[1],
                band.stripes[0].azimuth,
                result.maps.grid,
                result.window,
            )
    return page


def _verdict(bands: list[DestripedBand]) -> Verdict:
    striped = [each for each in bands if each.stripes]
    if not striped:
        return Verdict("The raster is unchanged.", "", "", doubtful=True)
    found = f"Removed {kinds_of(striped[0].stripes)}, of at most {shown(striped[0].most)}."
    if len(bands) > 1:
        found = f"Stripes were removed from {len(striped):,} of {len(bands):,} bands."
    return Verdict(found, "What was removed should show lines, and none of the anomalies.", "")


def before_and_after(
    page: Page, before: np.ndarray, removed: np.ndarray, azimuth: float, grid: Grid, window: Window
) -> None:
    """Lit from across the stripes, which shows them best."""
    rows, columns = window
    west, north = grid.west + columns.start * grid.dx, grid.north - rows.start * grid.dy
    extent = west, grid.west + columns.stop * grid.dx, grid.north - rows.stop * grid.dy, north
    maps = {"Before": before, "After": before - removed, "Removed": removed}
    slopes = {name: _slope(each, azimuth) for name, each in maps.items()}
    rising = np.abs(slopes["Before"])
    usual = 2 * float(np.median(rising[rising > 0])) if (rising > 0).any() else 1.0
    caption = "Shaded relief, all on one scale; and what was removed, in the raster's unit."
    height = float(np.clip(4.4 * len(before) / before.shape[1], 2, 6))
    with panels(page, caption, 4, 2, height) as (*shaded, coloured):
        for panel, (name, slope) in zip(shaded, slopes.items()):
            panel.imshow(np.arctan(slope / usual), cmap="gray", vmin=-1.5, vmax=1.5, extent=extent)
            label(panel, name)
        most = float(np.fmax.reduce(np.abs(removed), None, initial=0)) or 1.0
        image = coloured.imshow(removed, cmap="RdBu_r", vmin=-most, vmax=most, extent=extent)
        coloured.figure.colorbar(image, ax=coloured, shrink=0.75).ax.tick_params(labelsize=8)
        label(coloured, "Removed")
        for panel in (*shaded, coloured):
            panel.locator_params(nbins=4)
            panel.ticklabel_format(style="plain", useOffset=False)


def _slope(values: np.ndarray, azimuth: float) -> np.ndarray:
    """From each cell to the next, as central differences would miss lines that alternate."""
    south, east = (np.diff(values, axis=axis, append=np.nan) for axis in (0, 1))
    light = np.radians(azimuth % 180 + 20)
    return np.asarray(east * np.cos(light) + south * np.sin(light))
