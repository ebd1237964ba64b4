"""The sections that open the report of a 3D result, cut across the structure."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..classes import Legend
from ..covariance.model import VariogramModel
from ..covariance.orientation import attitude_words, dip_direction
from ..decisions.sections import Section
from ..drawing.figures import legend_beside, panels
from ..drawing.page import Page, shown
from ..grid import Grid
from ..space.geodesy import cell_size
from .section import draw_section, exaggeration
from .section_marks import name_inches

Ground = Callable[[np.ndarray], np.ndarray]
"""Its elevation at rows of x and y."""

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
    holes: np.ndarray | None = None,
    ground: Ground | None = None,
) -> Page:
    """The page, led by sections if the grid has levels."""
    cuts = CrossSections.through(grid, samples, legend, model, holes, ground)
    if cuts and np.isfinite(volume).any():
        lead = Page("")
        lead.heading("Sections")
        if model:
            lead.text(attitude_words(model, on_surface))
        cuts.draw(lead, what, volume, legend or tuple(np.nanquantile(volume, [0.005, 0.995])))
        page.lead_with(lead)
    return page


@dataclass(frozen=True)
class CrossSections:
    sections: list[Section]
    width: float
    samples: np.ndarray
    holes: np.ndarray | None
    ground: Ground | None

    @classmethod
    def through(
        cls,
        grid: Grid,
        samples: np.ndarray,
        legend: Legend | None,
        model: VariogramModel | None,
        holes: np.ndarray | None,
        ground: Ground | None,
    ) -> CrossSections | None:
        """``samples`` are rows of x, y, z, and a value or a code. The sections run down the dip of
        the ``model``, or if it has none, along the samples' longest side."""
        inside = samples[grid.locate(samples) >= 0] if grid.nz > 1 else samples[:0]
        if not len(inside):
            return None
        metres = np.divide(cell_size(grid), (grid.dx, grid.dy))
        plan = (inside[:, :2] - inside[0, :2]) * metres
        azimuth = dip_direction(model) if model else None
        if azimuth is None:
            longest = np.linalg.svd(plan - plan.mean(0), False)[2][0]
            azimuth = math.degrees(math.atan2(*longest)) % 180
        ahead = np.array([math.sin(math.radians(azimuth)), math.cos(math.radians(azimuth))])
        left = np.array([-ahead[1], ahead[0]])
        along, aside, cell = plan @ ahead, plan @ left, max(cell_size(grid))
        weights = _variation(inside[:, 3], legend)
        ends = _quantiles(along, weights, (0.01, 0.99))
        ends = ends + np.array([-1, 1]) * max(0.15 * np.ptp(ends), 3 * cell)
        offsets = np.unique(_quantiles(aside, weights, _PLACES))
        lines = [inside[0, :2] + (np.outer(ends, ahead) + each * left) / metres for each in offsets]
        width = max(_NEAR * np.ptp(_quantiles(aside, weights, (0.002, 0.998))), cell)
        return cls([Section(grid, line) for line in lines], width, samples, holes, ground)

    def draw(
        self,
        page: Page,
        what: str,
        volume: np.ndarray,
        scale: Legend | tuple[float, ...],
        values: np.ndarray | None = None,
    ) -> None:
        """``values`` take the place of the samples' own."""
        first, legend = self.sections[0], scale if isinstance(scale, Legend) else None
        stretch, (_, bottom, length, top) = exaggeration(first), first.grid.bounds
        caption = (
            f"{what}, on sections that run towards {round(first.bearings[0]) % 360:03d}°, with the "
            f"samples within {shown(float(f'{self.width:.2g}'))} of each."
            + f" Heights are exaggerated {stretch} times." * (stretch > 1)
        )  # fmt: skip
        cuts = [each.cut(volume) for each in self.sections]
        if len(rows := np.flatnonzero(np.isfinite(cuts).any(axis=(0, 2)))):
            bottom, top = top - first.grid.dy * (rows[-1] + 1), top - first.grid.dy * rows[0]
        shape = stretch * (top - bottom) / length
        columns = 3 if shape > 1.3 else 2 if shape > 0.55 else 1
        height = 0.8 + min(shape * 9.3 / columns, 5) + name_inches(self.holes)
        values = self.samples[:, 3] if values is None else values
        with panels(page, caption, len(self.sections), columns, height) as axes:
            axes[0].figure.set_figwidth(10)
            for panel, section, cut in zip(axes, self.sections, cuts):
                along, aside = section.project(self.samples)
                near = (np.abs(aside) <= self.width) & (along >= 0) & (along <= length)
                drawn = np.column_stack([along, self.samples[:, 2], values])[near]
                draw_section(
                    panel, section, cut, scale, drawn,
                    "From {:.7g}, {:.8g}".format(*section.places[0]),
                    holes=None if self.holes is None else self.holes[near],
                    ground=self.ground(section.places) if self.ground else None,
                    heights=(bottom, top), bar=panel is axes[-1],
                )  # fmt: skip
            if legend:
                legend_beside(axes[-1], legend)


def _variation(values: np.ndarray, legend: Legend | None) -> np.ndarray:
    """How much each sample stands out, so that the sections pass through the bodies."""
    if legend:
        _, kind, counts = np.unique(values, return_inverse=True, return_counts=True)
        return np.asarray(np.square(1 - counts[kind] / len(values)) + 1e-9)
    return np.asarray(np.nan_to_num(np.abs(values - np.nanmedian(values))) + 1e-300)


def _quantiles(values: np.ndarray, weights: np.ndarray, shares: tuple[float, ...]) -> np.ndarray:
    order = np.argsort(values)
    return values[order[np.searchsorted(weights[order].cumsum() / weights.sum(), shares)]]
