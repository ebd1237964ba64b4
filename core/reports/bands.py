"""The reports of the decompositions that a user steers, and of local variography."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import ndimage

from ..drawing.figures import ACCENT, SERIES, draw_values, label, panels
from ..drawing.page import Page, Percent
from ..filters.singular import SingularBands
from ..filters.spectral import SpectralBands
from ..grid import picture
from ..surfaces.bands import Bands
from ..variography.local import LocalVariography

_MOST_PICTURES = 23


def band_pictures(page: Page, bands: Bands, details: list[str] | None = None) -> None:
    """The raster and each band, with its share of the variance and any ``details``."""
    shown = min(len(bands.names), _MOST_PICTURES)
    caption = "Each band on its own colour scale, with its variance as a share of the raster's."
    with panels(page, caption, shown + 1, height=2.9) as axes:
        draw_values(axes[0], bands.overviews.sum(axis=0), "Input")
        for k, panel in enumerate(axes[1:]):
            draw_values(panel, bands.overviews[k], "")
            detail = f", {details[k]}" if details and k < len(details) else ""
            panel.set_title(
                f"{k + 1}. {bands.names[k]}\n{bands.shares[k]:.1%}{detail}", fontsize=8.5
            )


def bands_report(page: Page, bands: Bands) -> Page:
    page.heading("Bands")
    band_pictures(page, bands)
    rows = [[str(k + 1), name, Percent(bands.shares[k])] for k, name in enumerate(bands.names)]
    page.table(["Band", "Holds", "Share of the variance"], rows)
    return page


def fourier_report(result: SpectralBands) -> Page:
    page = Page("Fourier decomposition")
    caption = "The spectrum, by the features' azimuth and wavelength. Lines are the bands' borders."
    with panels(page, caption, height=4.2) as (panel,):
        _draw_energy(
            panel, ndimage.gaussian_filter(result.energy, 2, mode=("nearest", "wrap")), result
        )
        panel.hlines(result.wavelengths, 0, 179, "white", linewidth=1)
        if len(result.azimuths) > 1:
            borders = (result.azimuths + 90 / len(result.azimuths)) % 180
            panel.vlines(
                borders, result.energy_wavelengths[0], result.wavelengths[-1], "white", linewidth=1
            )
    return bands_report(page, result.bands)


def gabor_report(result: SpectralBands) -> Page:
    page = Page("Gabor decomposition")
    caption = "Energy by the features' azimuth and wavelength. Numbers mark the bands' windows."
    with panels(page, caption, height=4.2) as (panel,):
        _draw_energy(panel, result.energy, result)
        for number, place in enumerate(zip(result.azimuths, result.wavelengths), 1):
            panel.text(
                *place,
                str(number),
                ha="center",
                va="center",
                bbox={"boxstyle": "circle", "fc": "w"},
            )
    return bands_report(page, result.bands)


def singular_report(result: SingularBands) -> Page:
    page = Page("Singular value decomposition")
    with panels(page, "The cumulative energy of the terms. Dots end the bands.") as (panel,):
        panel.semilogx(np.arange(len(result.cumulative)) + 1, result.cumulative, color=SERIES[0])
        panel.plot(result.ends, result.cumulative[np.array(result.ends) - 1], "o", color=ACCENT)
        label(panel, "", "terms", "share of the energy")
    return bands_report(page, result.bands)


def local_report(result: LocalVariography) -> Page:
    page, maps = Page("Local variography"), result.bands.overviews
    page.text(
        f"{result.windows:,} windows of {result.window} cells. The azimuth means little where the "
        "two ranges are alike, and a range beyond the window's size is only known to be long."
    )
    with panels(page, "Strokes follow the azimuth.", len(maps) + 1, height=2.9) as axes:
        for panel, name, values in zip(axes, result.bands.names, maps):
            draw_values(panel, values, name, "twilight" if name == "azimuth" else "viridis")
        draw_values(axes[-1], maps[1] / maps[2], "major / minor range", "YlOrRd")
        angles = np.radians(picture(maps[0]))
        rows, columns = (np.linspace(0, side - 1, 31).astype(int)[1::2] for side in angles.shape)
        at = angles[np.ix_(rows, columns)]
        axes[-1].quiver(
            columns,
            rows,
            np.sin(at),
            np.cos(at),
            pivot="middle",
            headaxislength=0,
            headlength=0,
            headwidth=1,
        )
    return page


def _draw_energy(axes: Any, energy: np.ndarray, result: SpectralBands) -> None:
    logs = np.log10(np.maximum(energy, max(1e-5 * energy.max(), 1e-300)))
    image = axes.pcolormesh(np.arange(180), result.energy_wavelengths, logs, shading="nearest")
    axes.figure.colorbar(image, ax=axes, label="log₁₀ energy").ax.tick_params(labelsize=8)
    axes.set_yscale("log")
    axes.set_xticks(range(0, 180, 45))
    label(axes, "", "azimuth", "wavelength")
