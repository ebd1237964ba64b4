"""The reports of kriging, local distributions and declustering."""

from __future__ import annotations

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
from ..indicator import LocalDistributions
from ..kriging.interpolation import CrossValidation, Kriged
from ..stats.honesty import INDICATOR_REMEDY
from ..stats.value_scores import ValueScores
from .bias import bias_section
from .calibration import (
    ACCURACY_CAPTION,
    draw_accuracy,
    draw_scatter,
    error_table,
    map_caption,
    validation_heading,
)
from .variograms import variogram_section
from .verdicts import percent, span, values_verdict

_SLIGHT_SHIFT = 0.05  # In standard deviations.


def kriging_report(field: str, result: Kriged, checked: CrossValidation) -> Page:
    verdict = values_verdict(
        f"The estimate of {field} runs {span(result.estimate)}",
        checked.measured,
        checked.estimate,
        checked.honesty,
        checked.remedy,
        "Use it with its variance, which shows where samples are lacking; for totals above a "
        "cutoff, run 'Simulate grades'.",
    )
    page, power = Page(f"Kriging of {field}", verdict), result.fit.model.clauses.transform
    with panels(page, map_caption(result.estimate), 2, height=3.8) as (left, right):
        draw_values(left, result.estimate, "Estimate")
        draw_values(right, np.sqrt(result.variance), "Kriging standard deviation", "YlOrRd")
    if power and power.exponent != 1:
        page.text(
            f"The values z were kriged as {power}, which the variogram describes. Maps and errors "
            "are in their own units."
        )
    bias_section(page, field, result.bias)
    name = f"{field}, less its drift" if checked.contributions else field
    variogram_section(page, [result.fit], [name])
    validation_heading(page, len(checked.measured), checked.grouped)
    if checked.coverage is not None:
        _value_validation(page, checked.measured, checked.estimate, checked.coverage)
    if checked.coverage is not None and checked.contributions:
        page.heading("What the drift adds")
        page.text(
            "The root mean squared error of left-out samples, with all of the drift and without "
            "one part. A part that lowers it by little or nothing is better left out."
        )
        page.table(
            ["Part", "Error without it", "With it", "Lowered by"],
            [
                [each.source, each.error_without, each.error, Percent(each.gain)]
                for each in checked.contributions
            ],
        )
    return page


def distributions_report(field: str, result: LocalDistributions) -> Page:
    likely = np.sum(result.exceedance > 0.5) / np.isfinite(result.exceedance).sum()
    verdict = values_verdict(
        f"On {percent(likely)} of the map, {field} is more likely than not to exceed "
        f"{shown(result.limit)}",
        result.measured,
        result.left_out_mean,
        result.honesty,
        INDICATOR_REMEDY,
        "Sample next where the risk is near one half.",
    )
    page = Page(f"Local distributions of {field}", verdict)
    with panels(page, map_caption(result.mean), 3) as axes:
        draw_values(axes[0], result.mean, "Mean (E-type)")
        draw_values(axes[1], np.sqrt(result.variance), "Standard deviation", "YlOrRd")
        draw_values(axes[2], result.exceedance, f"P(> {result.limit:.4g})", "Blues")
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
    if validation_heading(page, len(result.measured), result.grouped):
        _value_validation(page, result.measured, result.left_out_mean, result.coverage)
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


def _value_validation(
    page: Page, measured: np.ndarray, estimate: np.ndarray, covered: np.ndarray
) -> None:
    error_table(page, ValueScores.of(measured, estimate, covered))
    with panels(page, ACCURACY_CAPTION, 2, height=3.6) as (scatter, accuracy):
        draw_scatter(scatter, measured, estimate)
        draw_accuracy(accuracy, covered)
