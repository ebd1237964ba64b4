"""The plots and tables that compare estimates with the truth."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..drawing.figures import INK, SERIES, label
from ..drawing.page import Page, Percent
from ..runtime.randomness import subset
from ..stats.class_scores import ClassValidation
from ..stats.distribution import NOMINAL
from ..stats.honesty import Honesty
from ..stats.risk_scores import RiskScores
from ..stats.value_scores import ValueScores

ACCURACY_CAPTION = (
    "In the accuracy plot, points on the diagonal mean honest intervals; below it, they are too "
    "narrow."
)
_WHOLE_GROUPS = (
    "The samples come in lines, clusters or drillholes, so each of those is estimated from the "
    "others. That is a hard test: most cells are nearer to a sample than a left-out line is."
)


def map_caption(values: np.ndarray) -> str:
    return "The middle level of the grid." if len(values) > 1 else "North is up."


def validation_heading(page: Page, count: int, grouped: bool) -> bool:
    page.heading("Validation by whole groups" if grouped else "Leave-one-out validation")
    method = _WHOLE_GROUPS if grouped else "Each sample is estimated from the other locations."
    page.text(method if count else "No sample has enough others within the search radius.")
    return count > 0


def draw_accuracy(
    axes: Any, coverage: np.ndarray, title: str = "Accuracy plot", widest: float = 1.0
) -> None:
    axes.plot([0, 1], [0, 1], color=INK, linewidth=0.8)
    axes.plot(np.minimum(NOMINAL, widest), coverage, "o", color=SERIES[0], markersize=4)
    axes.set_aspect("equal")
    label(axes, title, "probability of the interval", "share of true values inside")


def draw_scatter(axes: Any, measured: np.ndarray, estimate: np.ndarray) -> None:
    shown = subset(len(measured), 3000)
    axes.scatter(estimate[shown], measured[shown], 9, SERIES[0], alpha=0.5, linewidths=0)
    ends = [measured.min(), measured.max()]
    axes.plot(ends, ends, color=INK, linewidth=0.8)
    label(axes, "Measured against estimated", "estimated", "measured")


def error_table(page: Page, scores: ValueScores, widest: float = 1.0) -> None:
    inside = "Inside their 90 % intervals"
    if widest < 0.9:
        inside = f"Inside the realizations' range, which is only a {100 * widest:.0f} % interval"
    page.table(
        ["Measure", "Value"],
        [
            ["Values compared", scores.count],
            ["Mean error", scores.mean_error],
            ["Root mean squared error", scores.rms_error],
            ["Standard deviation of the values", scores.deviation],
            [inside, Percent(scores.held)],
        ],
    )


def places_table(page: Page, found: Mapping[str, Honesty]) -> None:
    """An uncertainty that is right on average can still be wrong in some kind of place."""
    if found:
        page.table(["Where", "Finding"], [[where, f"{e.words}."] for where, e in found.items()])


def risk_section(
    page: Page, tested: RiskScores | None, title: str = "The risk at the limit"
) -> None:
    if not tested:
        return
    page.heading(title)
    page.text(
        f"{tested.words}. The Brier score is {tested.brier:.3g}, where one risk for all places "
        f"would have {tested.flat_brier:.3g}."
    )
    page.table(
        ["Risk", "Left-out samples", "Expected to exceed", "Did exceed"],
        [
            [f"{100 * low:g} to {100 * high:g} %", count, round(expected, 1), found]
            for low, high, count, expected, found in tested.by_class()
        ],
    )


def proportions_section(
    page: Page, names: Sequence[str], title: str, reference: np.ndarray, shares: np.ndarray
) -> None:
    """``[realization, class]`` shares beside the ``reference`` ones, which ``title`` heads."""
    page.heading("Proportions")
    columns = reference, shares.mean(axis=0), shares.min(axis=0), shares.max(axis=0)
    page.table(
        ["Class", title, "Realizations, mean", "Lowest", "Highest"],
        [[name, *map(Percent, row)] for name, *row in zip(names, *columns)],
    )


def _confusion_table(page: Page, confusion: np.ndarray, names: Sequence[str]) -> None:
    right = confusion.diagonal() / np.where(confusion.any(axis=1), confusion.sum(axis=1), np.nan)
    page.table(
        ["Actual ↓, predicted →", *names, "Right"],
        [[name, *row, Percent(share)] for name, row, share in zip(names, confusion, right)],
    )


def class_validation(page: Page, checked: ClassValidation, names: tuple[str, ...]) -> None:
    groups = {
        "All": np.ones(len(checked.actual), bool),
        "Outside the zone": ~checked.in_zone,
        "Inside the zone": checked.in_zone,
    }
    page.table(
        ["Places", "Number", "Accuracy"],
        [
            [
                name,
                members.sum(),
                Percent(checked.correct[members].sum() / (members.sum() or np.nan)),
            ]
            for name, members in groups.items()
        ],
    )
    shares = np.bincount(checked.actual) / len(checked.actual)
    page.text(
        f"The Brier score, summed over classes, is {checked.brier:.3f}. A perfect map scores 0, "
        f"and the overall proportions alone {1 - shares @ shares:.3f}."
    )
    places_table(page, {where: Honesty.of_classes(each) for where, each in checked.far.items()})
    page.text("The confusion matrix, for the most probable class:")
    _confusion_table(page, checked.confusion, names)
