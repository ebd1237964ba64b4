"""The reports on a table's gaps, and on their imputation."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..distribution import coverage, ranks_among
from ..imputation import Imputation
from ..imputation.evidence import Evidence
from ..imputation.missingness import Missingness
from ..imputation.result import Completed
from ..imputation.secondaries import correlation
from ..imputation.variable import Variable
from ..normal_scores import scores_of
from ..samples import subset
from .calibration import ACCURACY_CAPTION, draw_accuracy
from .figures import ACCENT, INK, MUTED, SERIES, draw_cumulative, label, panels, plain
from .page import Page, Percent

_UNPROVABLE = (
    "No data can prove why values are missing: gaps that follow another variable look the same as "
    "gaps that follow the value itself. What you know of how the samples were chosen outranks this."
)
_MOST_ROWS = 15
_MOST_COMPARED = 6


def verdict(name: str, evidence: Evidence) -> str:
    """Which tail seems to be missing, and what to do about it."""
    if not evidence.proxy:
        return (
            f"Neither other variables nor neighbours reveal what {name} is like in its gaps. "
            "Choose a method from how the samples were chosen, and report the range of several."
        )
    if not evidence.tail:
        return (
            f"By its {evidence.proxy}, the gaps of {name} look like its measured rows. "
            "Recommendation: no correction."
        )
    least, middle = sorted(np.abs(evidence.leaning(np.array([0.1, 0.5, 0.9]))))[:2]
    advice = "the selection model, which measures how strongly they lean"
    if least > 0.85:
        advice = (
            "censored tail if all gaps are beyond the measured values, else the selection model"
        )
    return (
        f"The {evidence.tail} tail of {name} seems to be missing: in its gaps, the estimate from "
        f"its {evidence.proxy} is {abs(evidence.shift):.2f} standard deviations {evidence.tail}er. "
        f"On a scale from random (0) to wholly censored (1) the gaps are at {middle:.2f}. "
        f"Recommendation: {advice}."
    )


def gaps_report(gaps: Missingness) -> Page:
    page, total = Page("Missing data"), len(gaps.points)
    page.table(
        ["Field", "Measured", "Censored", "Missing", "Share missing", "Tail that seems missing"],
        [
            [
                v.name,
                v.measured.sum(),
                total - v.measured.sum() - v.absent.sum(),
                v.absent.sum(),
                Percent(v.absent.mean()),
                gaps.evidence[v.name].tail or "–",
            ]
            for v in gaps.variables
        ],
    )
    page.heading("Patterns of missingness")
    page.table(
        [*(each.name for each in gaps.variables), "Rows", "Share"],
        [
            [*("missing" if gap else "✓" for gap in pattern), rows, Percent(rows / total)]
            for pattern, rows in zip(gaps.patterns[:_MOST_ROWS], gaps.pattern_rows)
        ],
    )
    columns = {**{each.name: each.values for each in gaps.variables}, **gaps.others}
    for variable in gaps.variables:
        page.heading(variable.name)
        if not variable.absent.any():
            page.text("It has no gaps.")
            continue
        if variable.problem():
            page.warning(f"{variable.name} {variable.problem()}, so it cannot be imputed.")
        else:
            page.text(verdict(variable.name, gaps.evidence[variable.name]))
        _comparison(page, variable, columns, gaps.points)
    page.text(_UNPROVABLE)
    return page


def _comparison(
    page: Page, variable: Variable, columns: dict[str, np.ndarray], points: np.ndarray
) -> None:
    groups = {"measured": (variable.measured, MUTED), "missing": (variable.absent, ACCENT)}
    shown = [
        name
        for name, column in columns.items()
        if all(np.isfinite(column[rows]).sum() >= 3 for rows, _ in groups.values())
    ][:_MOST_COMPARED]
    views = [(0, 1, "Plan")] + [(0, 2, "Looking north")] * (points.shape[1] == 3)
    views *= bool(np.isfinite(points).any())
    if not shown + views:
        return
    caption = f"Rows where {variable.name} is measured (blue) and missing (red)."
    with panels(page, caption, len(views) + len(shown)) as axes:
        some = subset(len(points), 20_000)
        for panel, (across, up, title) in zip(axes, views):
            for rows, colour in groups.values():
                at = points[some[rows[some]]]
                panel.scatter(
                    at[:, across], at[:, up], 8 if len(points) < 2000 else 1, colour, linewidths=0
                )
            panel.locator_params(nbins=4)
            label(panel, title)
        for panel, name in zip(axes[len(views) :], shown):
            for rows, colour in groups.values():
                draw_cumulative(panel, columns[name][rows], color=colour)
            label(panel, name, y="share at or below")


def imputation_report(result: Imputation) -> Page:
    page = Page("Imputation")
    helpers = ", ".join(result.secondaries) or "none"
    page.text(
        f"Method: {result.method}. Missing tail: {result.missing_tail}. Secondaries: {helpers}."
    )
    for name, field in result.fields.items():
        if field.imputed.any():
            page.heading(name)
            page.text(f"{len(field.draws):,} of {len(field.measured):,} values are imputed.")
            page.text(verdict(name, field.evidence))
            _methods(page, field, result.method)
            _pictures(page, name, field, result.method)
    page.text(_UNPROVABLE)
    _correlations(page, result)
    return page


def _methods(page: Page, field: Completed, chosen: str) -> None:
    known = field.measured[~field.imputed]
    rows: list[list[Any]] = [
        ["measured values alone", known.mean(), np.nan, np.nan, known.std(ddof=1)]
    ]
    rows += [
        [method + " (used)" * (method == chosen), each.mean, *each.interval, each.deviation]
        for method, each in field.alternatives.items()
    ]
    page.table(["Method", "Mean, by Rubin's rules", "95 % from", "to", "Standard deviation"], rows)


def _pictures(page: Page, name: str, field: Completed, chosen: str) -> None:
    caption = "The calibration imputes a hidden fifth of the measured values, uncorrected. "
    caption += ACCURACY_CAPTION
    with panels(page, caption, 3, height=3.2) as (before, means, accuracy):
        for number in range(min(field.draws.shape[1], 10)):
            name_once = "scenarios" if number == 0 else None
            draw_cumulative(
                before, field.scenario(number), color=ACCENT, linewidth=0.6, label=name_once
            )
        draw_cumulative(before, field.measured, color=INK, label="measured")
        before.legend(fontsize=8, frameon=False)
        label(before, "Before and after", name, "share at or below")
        for place, (method, each) in enumerate(field.alternatives.items()):
            colour = ACCENT if method == chosen else SERIES[0]
            means.errorbar(
                each.mean, -place, xerr=each.mean - each.interval[0], fmt="o", color=colour
            )
        means.axvline(np.nanmean(field.measured), color=INK, linewidth=0.8)
        means.set_yticks(-np.arange(len(field.alternatives)))
        means.set_yticklabels(list(map(plain, field.alternatives)))
        label(means, "Means; the line is the measured one")
        if len(field.calibration.truth):
            ranks = ranks_among(field.calibration.truth, field.calibration.draws)
            draw_accuracy(accuracy, coverage(*ranks), "Calibration")


def _correlations(page: Page, result: Imputation) -> None:
    before = {**{name: each.measured for name, each in result.fields.items()}, **result.secondaries}
    after = {**before, **{name: each.scenario(0) for name, each in result.fields.items()}}
    scores = [
        {name: scores_of(column) for name, column in each.items()} for each in (before, after)
    ]
    names = list(before)
    pairs = [(a, b) for at, a in enumerate(result.fields) for b in names[at + 1 :]]
    if pairs:
        page.heading("Correlations of the normal scores")
        page.table(
            ["Pair", "Measured rows", "All rows, first scenario"],
            [
                [f"{a} and {b}", *(round(correlation(s[a], s[b]), 2) for s in scores)]
                for a, b in pairs
            ],
        )
