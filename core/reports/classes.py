"""The reports of classes that are interpolated or simulated from samples alone."""

from __future__ import annotations

import numpy as np

from ..drawing.figures import draw_classes, draw_legend, panels
from ..drawing.page import Page, Percent, Verdict
from ..errors import quoted
from ..grid import picture
from ..indicator import ClassMap, IndicatorSimulation
from ..stats.draws import quantiles_of_draws
from ..stats.honesty import INDICATOR_REMEDY
from .calibration import class_validation, map_caption, proportions_section, validation_heading
from .variograms import variogram_section
from .verdicts import classes_verdict, ensemble_advice, percent, realizations

_FOUND = "Left-out samples found"


def class_map_verdict(result: ClassMap) -> Verdict:
    zone = result.zone
    return classes_verdict(
        f"The map has {len(result.legend)} classes, and is in doubt on {percent(np.nanmean(zone))} "
        f"of its {'volume' if zone.ndim == 3 and len(zone) > 1 else 'area'}",
        result.validation,
        INDICATOR_REMEDY,
        "Rely on it outside the uncertainty zone, and sample next inside it.",
    )


def classes_report(field: str, result: ClassMap) -> Page:
    legend, zone, verdict = result.legend, result.zone, class_map_verdict(result)
    page = Page(f"Indicator interpolation of {field}", verdict)
    index = legend.encode(picture(result.classes))
    caption = map_caption(zone) + " The uncertainty zone is whitened in the middle map."
    with panels(page, caption, 3, height=3.4) as (plain, veiled, key):
        draw_classes(plain, index, legend.colours, "Classes")
        draw_classes(veiled, index, legend.colours, "Classes and zone")
        veil = np.ones((*index.shape, 4))
        veil[..., 3] = 0.7 * (picture(zone) == 1)
        veiled.imshow(veil, interpolation="nearest")
        draw_legend(key, legend)
    page.text(f"The uncertainty zone covers {np.nanmean(zone):.1%} of the map.")
    mapped = [np.sum(result.classes == code) / np.isfinite(zone).sum() for code in legend.codes]
    columns = {"Declustered or given share": result.shares, "Share of the map": np.array(mapped)}
    if checks := result.checks:
        columns.update({"Its samples in its cells": checks.honoured, _FOUND: checks.found})
    page.table(
        ["Class", "Code", *columns],
        [
            [name, str(code), *map(Percent, row)]
            for name, code, *row in zip(legend.names, legend.codes, *columns.values())
        ],
    )
    variogram_section(page, result.fits, legend.names)
    if validation_heading(page, len(result.validation.actual), result.grouped):
        class_validation(page, result.validation, legend.names)
        if without := result.without_covariates:
            page.heading("What the covariates add")
            page.text(
                f"Those that help are {quoted(result.covariates)}. They were chosen and "
                "fitted anew without each tenth of the samples."
            )
            trials = {"With them": result.validation, "Without": without}
            page.table(
                ["Left-out samples", "Accuracy", "Brier score"],
                [[name, Percent(each.accuracy), each.brier] for name, each in trials.items()],
            )
    return page


def realizations_report(field: str, result: IndicatorSimulation) -> Page:
    legend, grid, count = result.legend, result.grid, len(result.shares)
    rarest = int(np.where(result.sample_shares > 0, result.shares.mean(axis=0), 2).argmin())
    low, high = 100 * quantiles_of_draws(result.shares[:, rarest], [0.1, 0.9])
    verdict = classes_verdict(
        f"In {realizations(count)}, the rarest class, '{legend.names[rarest]}', takes {low:.3g} to "
        f"{high:.3g} % of the cells (P10 to P90)",
        result.validation,
        INDICATOR_REMEDY,
        ensemble_advice(count),
    )
    page = Page(f"Simulation of {field}", verdict)
    page.text(f"{realizations(count)} on {grid.describe()}.")
    caption = "The first realizations" + ", at their middle level" * (grid.nz > 1) + "."
    with panels(page, caption, len(result.pictures) + 1, 4, 2.8) as (*maps, key):
        for number, (panel, index) in enumerate(zip(maps, result.pictures), 1):
            draw_classes(panel, index, legend.colours, f"Realization {number}")
        draw_legend(key, legend)
    title = "Declustered or given"
    proportions_section(page, legend.names, title, result.sample_shares, result.shares)
    page.text("The samples' shares hold only for the ground that they cover, not for all the grid.")
    columns = result.checks.honoured, result.checks.found
    page.table(
        ["Class", "Its samples in its cells", _FOUND],
        [[name, *map(Percent, row)] for name, *row in zip(legend.names, *columns)],
    )
    variogram_section(page, result.fits, legend.names)
    if validation_heading(page, len(result.validation.actual), result.grouped):
        class_validation(page, result.validation, legend.names)
    return page
