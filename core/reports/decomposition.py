"""The report of a structural decomposition."""

from __future__ import annotations

import numpy as np

from ..covariance.model import Structure, VariogramModel
from ..decomposition.diagnosis import WEAK_CORRELATION
from ..decomposition.ensemble_fit import Cloud
from ..decomposition.roles import LINES
from ..decomposition.structural import TRENDS, Decomposition
from ..drawing.figures import SERIES, label, panels
from ..drawing.page import Page, Percent, Verdict
from ..variogram.experimental import Curve
from ..variography.variogram_map import VariogramMap
from .bands import band_pictures
from .destriping import before_and_after
from .variograms import draw_variogram
from .verdicts import percent


def decomposition_report(result: Decomposition, mapped: VariogramMap) -> Page:
    page, model = Page("Structural decomposition", _verdict(result)), result.model
    page.code(str(model))
    page.text(f"The mean band is a {TRENDS[result.trend.degree]}.")
    for note in result.diagnosis.notes:
        page.text(note)
    for warning in result.diagnosis.warnings:
        page.warning(warning)
    details = [_size(each, max(mapped.grid.bounds)) for each in model.structures]
    band_pictures(page, result.bands, details)
    if stripes := np.flatnonzero(result.stripes).tolist():
        page.heading("Without the stripes")
        maps, grid = result.bands.overviews, result.bands.grid or mapped.grid
        whole, azimuth = (
            (slice(0, grid.ny), slice(0, grid.nx)),
            model.structures[stripes[0]].azimuth,
        )
        before_and_after(page, maps.sum(axis=0), maps[stripes].sum(axis=0), azimuth, grid, whole)
    if model.structures:
        header = ["Band", "Shape", "Azimuth", "Major range", "Minor range", "Wavelength"]
        rows = [
            [name, s.shape, s.azimuth, s.major, s.minor, s.wave or np.nan]
            for name, s in zip(result.bands.names, model.structures)
        ]
        for row, each, fit in zip(rows, model.structures, result.diagnosis.correlations):
            row += [Percent(each.sill / model.sill), round(fit, 2)]
        page.table([*header, "Share of the sill", "Expected correlation"], rows)
    _variograms(page, model, mapped)
    if result.cloud:
        _cloud(page, result.cloud, model)
    return page


def _verdict(result: Decomposition) -> Verdict:
    roles, shares = np.array(result.roles, str), result.bands.shares
    geology, stripes, doubtful = ~np.isin(roles, LINES), roles == "stripes", roles == "doubtful"
    parts = [
        f"{count} {one if count == 1 else several} ({percent(shares[:-2][members].sum())})"
        for members, one, several in (
            (geology, "scale of geology", "scales of geology"),
            (stripes, "set of stripes", "sets of stripes"),
            (doubtful, "set of doubtful lines", "sets of doubtful lines"),
        )
        if (count := members.sum())
    ]
    found = f"By variance, the raster holds {', '.join(parts)}{' and ' * bool(parts)}"
    worst = float(result.diagnosis.correlations.min(initial=1))
    if not parts:
        trust = "No structure could be told from the noise."
    elif worst < WEAK_CORRELATION:
        trust = (
            "Some bands overlap in wavelength, and the weakest may correlate only "
            f"{worst:.2f} with its true component."
        )
    else:
        trust = f"If the model holds, each band correlates {worst:.2f} or more with its component."
    if doubtful.any():
        advice = "Look at the doubtful lines, which may be faults or dykes, before you remove them."
    elif stripes.any():
        advice = "Run 'Recompose bands' to remove the stripes, or mix in the Variolith Explorer."
    else:
        advice = "There are no stripes to remove; mix the bands in the Variolith Explorer."
    found += f"noise ({percent(shares[-2])})."
    return Verdict(found, trust, advice, bool(doubtful.any()) or not parts)


def _size(structure: Structure, longest_lag: float) -> str:
    if structure.major == structure.minor and not structure.wave:
        return f"range {structure.major:.3g}"
    length = "endless" if structure.major > 100 * longest_lag else f"{structure.major:.3g}"
    return f"{length} × {structure.wave or structure.minor:.3g}, azimuth {structure.azimuth:.1f}°"


def _variograms(page: Page, model: VariogramModel, mapped: VariogramMap) -> None:
    page.heading("Variograms")
    grid = mapped.grid
    lags = grid.centres(np.arange(grid.size)).reshape(*grid.shape[1:], 2)
    middle = grid.ny // 2, grid.nx // 2
    lags[middle] = 0
    west, south, east, north = grid.bounds
    caption = (
        "Of the detrended raster. Stripes show as a valley along their azimuth. A likelihood fit "
        "follows short lags closely, and long ones only as far as one raster can determine them."
    )
    with panels(page, caption, 3, height=3.2) as (observed, fitted, directions):
        top = np.nanquantile(mapped.gamma, 0.99)
        pictures = {"Experimental": mapped.gamma, "Model": model.variogram(lags)}
        for panel, (title, gamma) in zip((observed, fitted), pictures.items()):
            image = panel.imshow(gamma, extent=(west, east, south, north), vmin=0, vmax=top)
            label(panel, title, "lag eastward", "lag northward")
        fitted.figure.colorbar(image, ax=fitted, shrink=0.7).ax.tick_params(labelsize=8)
        curves = []
        for down, right in ((-1, 0), (-1, 1), (0, 1), (1, 1)):
            steps = np.unique(np.linspace(1, min(middle), 20).round().astype(np.int64))
            at = middle[0] + down * steps, middle[1] + right * steps
            distance, known = np.linalg.norm(lags[at], axis=1), mapped.pairs[at] > 0
            direction = np.append(lags[at][0] / distance[0], 0)
            name = f"{np.degrees(np.arctan2(*direction[:2])):.0f}°"
            curves.append(
                Curve(
                    name,
                    direction,
                    distance[known],
                    mapped.gamma[at][known],
                    mapped.pairs[at][known],
                )
            )
        draw_variogram(directions, curves, model, "By direction")


def _cloud(page: Page, cloud: Cloud, model: VariogramModel) -> None:
    page.heading("Parameter cloud")
    major, ratio, azimuth, share = cloud.parameters.T
    colours = [SERIES[k % len(SERIES)] if k >= 0 else "#cfd6dc" for k in cloud.groups]
    caption = "Each dot is a structure of one run, coloured by its group. Numbers mark the centres."
    with panels(page, caption, 3) as axes:
        views = (major, "major range"), (ratio, "minor / major"), (share, "share of the variance")
        for panel, (values, name) in zip(axes, views):
            panel.scatter(azimuth, values, 7, colours, linewidths=0)
            label(panel, "", "azimuth", name)
        axes[0].set_yscale("log")
        for number, each in enumerate(model.structures, 1):
            for panel, height in zip(axes, (each.major, each.minor / each.major)):
                panel.text(
                    each.azimuth, height, str(number), weight="bold", ha="center", va="center"
                )
