"""The reports of kriging, indicator interpolation, local distributions and declustering."""

from __future__ import annotations

import numpy as np

from ..declustering import Declustering
from ..drawing.figures import (
    ACCENT,
    INK,
    SERIES,
    draw_classes,
    draw_legend,
    draw_values,
    label,
    panels,
)
from ..drawing.page import Page, Percent, Verdict, shown
from ..grid import picture
from ..indicator import ClassMap, LocalDistributions
from ..kriging.interpolation import CrossValidation, Kriged
from ..stats.honesty import INDICATOR_REMEDY
from ..stats.value_scores import ValueScores
from .calibration import (
    ACCURACY_CAPTION,
    class_validation,
    draw_accuracy,
    draw_scatter,
    error_table,
)
from .variograms import variogram_section
from .verdicts import classes_verdict, percent, span, values_verdict

_SLIGHT_SHIFT = 0.05  # In standard deviations.
_WHOLE_GROUPS = (
    "The samples come in lines, clusters or drillholes, so each of those is estimated from the "
    "others. That is a hard test: most cells are nearer to a sample than a left-out line is."
)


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
    page, power = Page(f"Kriging of {field}", verdict), result.fit.model.of
    with panels(page, _map_caption(result.estimate), 2, height=3.8) as (left, right):
        draw_values(left, result.estimate, "Estimate")
        draw_values(right, np.sqrt(result.variance), "Kriging standard deviation", "YlOrRd")
    if power and power.exponent != 1:
        page.text(
            f"The values z were kriged as {power}, which the variogram describes. Maps and errors "
            "are in their own units."
        )
    name = f"{field}, less its drift" if checked.contributions else field
    variogram_section(page, [result.fit], [name])
    _validation_heading(page, len(checked.measured), checked.grouped)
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
    with panels(page, _map_caption(result.mean), 3) as axes:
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
    if _validation_heading(page, len(result.measured), result.grouped):
        _value_validation(page, result.measured, result.left_out_mean, result.coverage)
    return page


def classes_report(field: str, result: ClassMap) -> Page:
    legend, zone = result.legend, result.zone
    verdict = classes_verdict(
        f"The map has {len(legend)} classes, and is in doubt on {percent(np.nanmean(zone))} of its "
        "area",
        result.validation,
        INDICATOR_REMEDY,
        "Rely on it outside the uncertainty zone, and sample next inside it.",
    )
    page = Page(f"Indicator interpolation of {field}", verdict)
    index = legend.encode(picture(result.classes))
    caption = _map_caption(zone) + " The uncertainty zone is whitened in the middle map."
    with panels(page, caption, 3, height=3.4) as (plain, veiled, key):
        draw_classes(plain, index, legend.colours, "Classes")
        draw_classes(veiled, index, legend.colours, "Classes and zone")
        veil = np.ones((*index.shape, 4))
        veil[..., 3] = 0.7 * (picture(zone) == 1)
        veiled.imshow(veil, interpolation="nearest")
        draw_legend(key, legend)
    page.text(f"The uncertainty zone covers {np.nanmean(zone):.1%} of the map.")
    mapped = [np.sum(result.classes == code) / np.isfinite(zone).sum() for code in legend.codes]
    page.table(
        ["Class", "Code", "Declustered or given share", "Share of the map"],
        [
            [name, str(code), Percent(share), Percent(area)]
            for name, code, share, area in zip(legend.names, legend.codes, result.shares, mapped)
        ],
    )
    variogram_section(page, result.fits, legend.names)
    if _validation_heading(page, len(result.validation.actual), result.grouped):
        class_validation(page, result.validation, legend.names)
        if without := result.without_covariates:
            page.heading("What the covariates add")
            trials = {"With them": result.validation, "Without": without}
            page.table(
                ["Left-out samples", "Accuracy", "Brier score"],
                [[name, Percent(each.accuracy), each.brier] for name, each in trials.items()],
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


def _map_caption(values: np.ndarray) -> str:
    return "The middle level of the grid." if len(values) > 1 else "North is up."


def _validation_heading(page: Page, count: int, grouped: bool) -> bool:
    page.heading("Validation by whole groups" if grouped else "Leave-one-out validation")
    method = _WHOLE_GROUPS if grouped else "Each sample is estimated from the other locations."
    page.text(method if count else "No sample has enough others within the search radius.")
    return count > 0


def _value_validation(
    page: Page, measured: np.ndarray, estimate: np.ndarray, covered: np.ndarray
) -> None:
    error_table(page, ValueScores.of(measured, estimate, covered))
    with panels(page, ACCURACY_CAPTION, 2, height=3.6) as (scatter, accuracy):
        draw_scatter(scatter, measured, estimate)
        draw_accuracy(accuracy, covered)
