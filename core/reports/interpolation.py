"""The reports of kriging, local distributions and declustering."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..declustering import Declustering
from ..drawing.figures import (
    ACCENT,
    INK,
    SERIES,
    draw_values,
    label,
    panels,
)
from ..drawing.page import Page, Percent, Verdict, shown
from ..errors import quoted
from ..grid import Grid
from ..indicator.distributions import RISK_REMEDY, LocalDistributions
from ..kriging.checking import FOREST, SECONDARY
from ..kriging.interpolation import KRIGED_RISK_REMEDY, CrossValidation, Kriged
from ..stats.honesty import INDICATOR_REMEDY
from ..stats.value_scores import ValueScores
from .bias import bias_section
from .calibration import (
    ACCURACY_CAPTION,
    draw_accuracy,
    draw_scatter,
    error_table,
    map_caption,
    places_table,
    risk_section,
    validation_heading,
)
from .risk_maps import CAPTION, draw_risk
from .variograms import variogram_section
from .verdicts import span, values_verdict, with_risk

_SLIGHT_SHIFT = 0.05  # In standard deviations.


def kriging_verdict(field: str, result: Kriged, checked: CrossValidation) -> Verdict:
    verdict = values_verdict(
        f"The estimate of {field} runs {span(result.estimate)}",
        checked.measured,
        checked.estimate,
        checked.honesty,
        checked.remedy,
        "Use it with its variance, which shows where samples are lacking; for totals above a "
        "cutoff, run 'Simulate grades'.",
    )
    return with_risk(verdict, checked.at_limit, KRIGED_RISK_REMEDY)


def kriging_report(field: str, result: Kriged, checked: CrossValidation) -> Page:
    page = Page(f"Kriging of {field}", kriging_verdict(field, result, checked))
    power = result.fit.model.clauses.transform
    with panels(page, map_caption(result.estimate), 2, height=3.8) as (left, right):
        draw_values(left, result.estimate, "Estimate")
        draw_values(right, np.sqrt(result.variance), "Kriging standard deviation", "YlOrRd")
    if power and power.exponent != 1:
        page.text(
            f"The values z were kriged as {power}, which the variogram describes. Maps and errors "
            "are in their own units."
        )
    bias_section(page, field, result.bias)
    drifting = any(each.source not in (FOREST, *SECONDARY) for each in checked.contributions)
    variogram_section(page, [result.fit], [field + ", less its drift" * drifting])
    _validation_sections(page, checked, result.covariates)
    if checked.coverage is not None and checked.contributions:
        secondary = checked.contributions[0].source in SECONDARY
        page.heading(f"What the {'secondary' if secondary else 'drift'} adds")
        page.text("The root mean squared error of left-out samples, with each part and without it.")
        page.table(
            ["Part", "Error without it", "With it", "Lowered by"],
            [
                [each.source, each.error_without, each.error, Percent(each.gain)]
                for each in checked.contributions
            ],
        )
    return page


def distributions_verdict(field: str, result: LocalDistributions) -> Verdict:
    likely = np.sum(result.exceedance > 0.5) / np.isfinite(result.exceedance).sum()
    verdict = values_verdict(
        f"{field} is expected to exceed {shown(result.limit)} on "
        f"{100 * np.nanmean(result.exceedance):.2g} % of the map, and is more likely than not to "
        f"on {100 * likely:.2g} %",
        result.measured,
        result.left_out_mean,
        result.honesty,
        INDICATOR_REMEDY,
        "Sample next where the risk is near one half.",
    )
    tested = result.validation.at_limit if result.validation else None
    return with_risk(verdict, tested, RISK_REMEDY)


def distributions_report(
    field: str, result: LocalDistributions, points: np.ndarray, values: np.ndarray
) -> Page:
    """``points`` and ``values`` are the samples, to draw."""
    page = Page(f"Local distributions of {field}", distributions_verdict(field, result))
    if isinstance(grid := result.targets, Grid):
        title, exceeded = f"Risk of over {result.limit:.4g}", 1.0 * (values > result.limit)
        with panels(page, CAPTION if grid.nz == 1 else map_caption(result.mean), height=4.6) as (
            axes,
        ):
            draw_risk(axes, grid, result.exceedance, points, exceeded, title)
    with panels(page, map_caption(result.mean), 2, height=3.8) as axes:
        draw_values(axes[0], result.mean, "Mean (E-type)")
        draw_values(axes[1], np.sqrt(result.variance), "Standard deviation", "YlOrRd")
    if result.validation:
        _validation_sections(page, result.validation, result.covariates)
    variogram_section(page, result.fits, [f"≤ {cutoff:.4g}" for cutoff in result.cutoffs])
    page.heading("Order relations")
    page.text(
        "Kriged probabilities can leave [0, 1] or fall from one cutoff to the next, and are "
        "corrected. Changes of a few hundredths are normal; large ones call for fewer cutoffs or "
        "one variogram for all."
    )
    correction = result.correction
    page.table(
        ["Cells corrected", "Mean change", "Largest change"],
        [[Percent(correction.share), correction.mean, correction.largest]],
    )
    return page


def declustering_report(field: str, result: Declustering) -> Page:
    page = Page(f"Declustering of {field}", _declustering_verdict(field, result))
    page.table(
        ["Cell size", "Plain mean", "Declustered mean", "Lowest weight", "Highest weight"],
        [
            [
                result.cell_size,
                result.values.mean(),
                result.mean,
                result.weights.min(),
                result.weights.max(),
            ]
        ],
    )
    caption = "The red line marks the cell size used. A mean on a flat stretch is robust."
    with panels(page, caption, 2) as (scan, histogram):
        scan.semilogx(*result.scan.T, "o-", color=SERIES[0], markersize=3)
        scan.axvline(result.cell_size, color=ACCENT)
        label(scan, "Mean by cell size", "cell size", "declustered mean")
        histogram.hist(result.values, 30, color="#c5d3e0", label="plain")
        histogram.hist(
            result.values,
            30,
            weights=result.weights,
            histtype="step",
            color=INK,
            label="declustered",
        )
        histogram.legend(fontsize=8, frameon=False)
        label(histogram, "Histogram", field)
    return page


def _declustering_verdict(field: str, result: Declustering) -> Verdict:
    size, (sizes, means) = result.cell_size, result.scan.T
    near = np.append(means[(sizes >= size / 2) & (sizes <= 2 * size)], result.mean)
    shifted = abs(result.mean - result.values.mean()) > _SLIGHT_SHIFT * result.values.std()
    return Verdict(
        f"Declustering moves the mean of {field} from {shown(result.values.mean())} to "
        f"{shown(result.mean)}.",
        f"With cells from half to twice the size used, it runs {span(near)}.",
        "Quote the declustered mean, and give the weights to 'Simulate grades'."
        if shifted
        else "The clusters hardly bias it, so the weights matter little.",
    )


def _validation_sections(page: Page, checked: CrossValidation, covariates: Sequence[str]) -> None:
    risk_section(page, checked.at_limit)
    validation_heading(page, len(checked.measured), checked.grouped)
    if checked.coverage is None:
        return
    if covariates:
        page.text(
            f"The covariates that help are {quoted(covariates)}. They were chosen and fitted "
            "anew without each tenth of the samples."
        )
    error_table(page, ValueScores.of(checked.measured, checked.estimate, checked.coverage))
    with panels(page, ACCURACY_CAPTION, 2, height=3.6) as (scatter, accuracy):
        draw_scatter(scatter, checked.measured, checked.estimate)
        draw_accuracy(accuracy, checked.coverage)
    places_table(page, checked.by_place)
