"""The reports of the decompositions that a user steers, and of local variography."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import ndimage

from ..drawing.figures import ACCENT, SERIES, draw_values, label, panels
from ..drawing.page import Page, Percent, Verdict, shown
from ..filters.singular import SingularBands
from ..filters.spectral import SpectralBands
from ..grid import picture
from ..surfaces.bands import Bands
from ..variography.local import LocalVariography
from .verdicts import percent

_MOST_PICTURES = 23  # With the raster itself, they fill six rows of four.


def band_pictures(page: Page, bands: Bands, details: list[str] | None = None) -> None:
    """The raster and each band, with its share of the variance and any ``details``."""
    count = min(len(bands.names), _MOST_PICTURES)
    caption = "Each band on its own colour scale, with its variance as a share of the raster's."
    with panels(page, caption, count + 1, height=2.9) as axes:
        draw_values(axes[0], bands.overviews.sum(axis=0), "Input")
        for k, panel in enumerate(axes[1:]):
            draw_values(panel, bands.overviews[k], "")
            detail = f", {details[k]}" if details and k < len(details) else ""
            panel.set_title(
                f"{k + 1}. {bands.names[k]}\n{bands.shares[k]:.1%}{detail}", fontsize=8.5
            )


def bands_report(title: str, bands: Bands, by: str) -> Page:
    """For a method that has nothing to show but its bands. ``by`` is what it splits by."""
    return _with_bands(Page(title, _verdict(bands, by)), bands)


def _verdict(bands: Bands, by: str) -> Verdict:
    return Verdict(
        f"The raster is split into {len(bands.names)} bands; apart from the last, "
        f"'{bands.names[bands.leading]}' holds the most, {percent(bands.shares[bands.leading])} of "
        "the variance.",
        f"They sum exactly to the input, but are cut by {by} and not by cause, so one feature may "
        "lie in several.",
        "Tick the bands to keep in the Variolith Explorer, or run 'Recompose bands'.",
    )


def _with_bands(page: Page, bands: Bands) -> Page:
    page.heading("Bands")
    band_pictures(page, bands)
    rows = [[str(k + 1), name, Percent(bands.shares[k])] for k, name in enumerate(bands.names)]
    page.table(["Band", "Holds", "Share of the variance"], rows)
    return page


def fourier_report(result: SpectralBands) -> Page:
    page = Page("Fourier decomposition", _verdict(result.bands, "wavelength and azimuth"))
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
    return _with_bands(page, result.bands)


def gabor_report(result: SpectralBands) -> Page:
    page = Page("Gabor decomposition", _verdict(result.bands, "windows on its spectrum"))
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
    return _with_bands(page, result.bands)


def singular_report(result: SingularBands) -> Page:
    page = Page("Singular value decomposition", _verdict(result.bands, "rows and columns"))
    with panels(page, "The cumulative energy of the terms. Dots end the bands.") as (panel,):
        panel.semilogx(np.arange(len(result.cumulative)) + 1, result.cumulative, color=SERIES[0])
        panel.plot(result.ends, result.cumulative[np.array(result.ends) - 1], "o", color=ACCENT)
        label(panel, "", "terms", "share of the energy")
    return _with_bands(page, result.bands)


def local_report(result: LocalVariography) -> Page:
    maps = result.bands.overviews
    verdict = Verdict(
        f"In {result.windows:,} windows of {result.window} cells, the typical range is "
        f"{shown(np.nanmedian(maps[1]))} along the grain and "
        f"{shown(np.nanmedian(maps[2]))} across.",
        "The azimuth means little where the two ranges are alike, and a range beyond the window's "
        "size is only known to be long.",
        "Raise WINDOW if the maps are patchy, and lower it if they miss bends that you can see.",
    )
    page = Page("Local variography", verdict)
    with panels(page, "Strokes follow the azimuth.", len(maps) + 1, height=2.9) as axes:
        for panel, name, values in zip(axes, result.bands.names, maps):
            draw_values(panel, values, name, "twilight" if name == "azimuth" else "viridis")
        draw_values(axes[-1], maps[1] / maps[2], "major / minor range", "YlOrRd")
        angles = np.radians(picture(maps[0]))
        rows, columns = (
            np.linspace(0, side - 1, 31).astype(np.int64)[1::2] for side in angles.shape
        )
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
