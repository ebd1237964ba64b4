"""The sections that open the report of a 3D result, cut across the structure."""

from __future__ import annotations

import math

import numpy as np

from ..classes import Legend
from ..covariance.model import VariogramModel
from ..covariance.orientation import attitude_words, dip_direction
from ..decisions.sections import Section
from ..drawing.figures import draw_legend, panels
from ..drawing.page import Page, shown
from ..grid import Grid
from ..space.geodesy import cell_size
from .section import draw_section, exaggeration

_PLACES = (0.2, 0.5, 0.8)  # Along the strike, as shares of the variation among the samples.
_NEAR = 0.03  # Of the samples' length along the strike.


def sections_across(
    page: Page,
    what: str,
    grid: Grid,
    volume: np.ndarray,
    legend: Legend | None,
    samples: np.ndarray,
    model: VariogramModel | None,
    on_surface: bool,
) -> Page:
    """The page, led by sections if the grid has levels.

    ``samples`` are rows of x, y, z, and a value or a code. The sections run down the dip of the
    ``model``, or if it has none, along the samples' longest side.
    """
    samples = samples[grid.locate(samples) >= 0] if grid.nz > 1 else samples[:0]
    if not len(samples) or not np.isfinite(volume).any():
        return page
    metres = np.divide(cell_size(grid), (grid.dx, grid.dy))
    plan = (samples[:, :2] - samples[0, :2]) * metres
    azimuth = dip_direction(model) if model else None
    if azimuth is None:
        azimuth = math.degrees(math.atan2(*np.linalg.svd(plan - plan.mean(0), False)[2][0])) % 180
    ahead = np.array([math.sin(math.radians(azimuth)), math.cos(math.radians(azimuth))])
    left = np.array([-ahead[1], ahead[0]])
    along, aside, cell = plan @ ahead, plan @ left, max(cell_size(grid))
    width, weights = max(_NEAR * np.ptp(aside), cell), _variation(samples[:, 3], legend)
    ends = _quantiles(along, weights, (0.01, 0.99))
    ends = ends + np.array([-1, 1]) * max(0.15 * np.ptp(ends), 3 * cell)
    offsets = np.unique(_quantiles(aside, weights, _PLACES))
    lines = [samples[0, :2] + (np.outer(ends, ahead) + each * left) / metres for each in offsets]
    sections = [Section(grid, line) for line in lines]

    lead = Page("")
    lead.heading("Sections")
    if model:
        lead.text(attitude_words(model, on_surface))
    stretch, (_, bottom, length, top) = exaggeration(sections[0]), sections[0].grid.bounds
    caption = (
        f"{what}, on sections that run towards {round(azimuth) % 360:03d}°, with the samples "
        f"within {shown(float(f'{width:.2g}'))} of each."
        + f" Heights are exaggerated {stretch} times."
        * (stretch > 1)
    )
    scale = legend or tuple(np.nanquantile(volume, [0.005, 0.995]))
    shape = stretch * (top - bottom) / length
    columns = 4 if shape > 1.1 else 2 if shape > 0.45 else 1
    height = 0.8 + min(shape * 9 / columns, 4.5)
    with panels(lead, caption, len(sections) + bool(legend), columns, height) as axes:
        axes[0].figure.set_figwidth(10)
        for panel, section, line, offset in zip(axes, sections, lines, offsets):
            near = (np.abs(aside - offset) <= width) & (along >= ends[0]) & (along <= ends[1])
            drawn = np.column_stack([along[near] - ends[0], samples[near, 2:]])
            title = "From {:.7g}, {:.8g}".format(*line[0])
            draw_section(panel, section, section.cut(volume), scale, drawn, title)
        if legend:
            draw_legend(axes[-1], legend)
    page.lead_with(lead)
    return page


def _variation(values: np.ndarray, legend: Legend | None) -> np.ndarray:
    """How much each sample stands out, so that the sections pass through the bodies."""
    if legend:
        _, kind, counts = np.unique(values, return_inverse=True, return_counts=True)
        return np.asarray(np.square(1 - counts[kind] / len(values)) + 1e-9)
    return np.asarray(np.nan_to_num(np.abs(values - np.nanmedian(values))) + 1e-300)


def _quantiles(values: np.ndarray, weights: np.ndarray, shares: tuple[float, ...]) -> np.ndarray:
    order = np.argsort(values)
    return values[order[np.searchsorted(weights[order].cumsum() / weights.sum(), shares)]]
