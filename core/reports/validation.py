"""The reports that set realizations beside the truth."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..classes import Legend
from ..drawing.figures import INK, MUTED, label, panels
from ..drawing.page import Page, Verdict, shown
from ..ensembles.comparison import Comparison, ValueValidation
from ..ensembles.validation import Validation
from ..stats.class_scores import ClassValidation
from ..stats.honesty import ENSEMBLE_REMEDY
from .calibration import (
    ACCURACY_CAPTION,
    class_validation,
    draw_accuracy,
    draw_scatter,
    error_table,
    proportions_section,
)
from .verdicts import classes_verdict

_KEY = "The truth in black, realizations in blue."


def validation_report(result: Validation) -> Page:
    of_classes: Any = result.classes, result.shares, result.legend
    return _values_report(result.values) if result.values else _classes_report(*of_classes)


def _values_report(result: ValueValidation) -> Page:
    scores, honesty = result.scores, result.honesty
    verdict = Verdict(
        f"At {scores.count:,} true values, the realizations' mean is off by "
        f"{shown(scores.mean_error)} on average and typically by {shown(scores.rms_error)}, where "
        f"the values vary by {shown(scores.deviation)}.",
        f"{honesty.words}.",
        ENSEMBLE_REMEDY if honesty.fault else "Look at the swath plots for places that are biased.",
        bool(honesty.fault),
    )
    page = Page("Validation", verdict)
    page.heading("Histogram")
    page.table(
        ["", "Truth", "Realizations, mean", "Lowest", "Highest"],
        [
            [name, true, each.mean(), each.min(), each.max()]
            for name, true, each in (
                ("Mean", result.truth.mean(), result.means),
                ("Variance", result.truth.var(), result.variances),
            )
        ],
    )
    with panels(page, f"{_KEY} Both are taken where the truth is known.") as (panel,):
        _draw(panel, result.quantiles)
        label(panel, "", "share at or below", "value")
    for title, comparisons, x, y in (
        ("Variograms", result.variograms, "distance", "semivariance"),
        ("Swath plots", result.swaths, "coordinate", "mean"),
    ):
        if comparisons:
            page.heading(title)
            with panels(page, _KEY, len(comparisons)) as axes:
                for panel, (direction, comparison) in zip(axes, comparisons.items()):
                    _draw(panel, comparison)
                    label(panel, direction, x, y)
    page.heading("Accuracy")
    page.text("Errors are those of the realizations' mean.")
    error_table(page, result.scores, result.widest)
    with panels(page, ACCURACY_CAPTION, 2, height=3.6) as (scatter, accuracy):
        draw_scatter(scatter, result.truth, result.estimate)
        draw_accuracy(accuracy, result.coverage, widest=result.widest)
    return page


def _classes_report(checked: ClassValidation, shares: np.ndarray, legend: Legend) -> Page:
    found = f"The realizations meet {len(checked.actual):,} true values"
    advice = "The confusion matrix shows which classes are mistaken for which."
    page = Page("Validation", classes_verdict(found, checked, ENSEMBLE_REMEDY, advice))
    true = np.bincount(checked.actual, minlength=len(legend)) / len(checked.actual)
    proportions_section(page, legend.names, "Truth", true, shares)
    page.heading("Accuracy")
    class_validation(page, checked, legend.names)
    return page


def _draw(axes: Any, comparison: Comparison) -> None:
    axes.plot(comparison.x, comparison.simulated[:50].T, color=MUTED, linewidth=0.7)
    axes.plot(comparison.true_x, comparison.true, ".-", color=INK, markersize=4)
    axes.locator_params(axis="x", nbins=5)
