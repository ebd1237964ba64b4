"""The report on an imputation."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..drawing.figures import ACCENT, INK, SERIES, draw_cumulative, label, panels, plain
from ..drawing.page import Page, Verdict, shown
from ..errors import listing
from ..imputation import Imputation
from ..imputation.result import Completed
from ..imputation.secondaries import correlation
from ..imputation.verdict import UNPROVABLE, verdict
from ..stats.distribution import widest_interval
from ..stats.normal_scores import scores_of
from .calibration import ACCURACY_CAPTION, draw_accuracy


def imputation_report(result: Imputation) -> Page:
    page, by_length = Page("Imputation", _verdict(result)), result.lengths is not None
    tail = f" Missing tail: {result.missing_tail}." * (result.method != "automatic")
    page.text(
        f"Method: {result.method}.{tail} Secondaries: {', '.join(result.secondaries) or 'none'}."
    )
    for name, field in result.fields.items():
        if field.imputed.any():
            page.heading(name)
            page.text(
                f"{len(field.draws):,} of {len(field.measured):,} values are imputed. "
                f"{100 * field.unassayed:.0f} % of the {'length' if by_length else 'rows'} had no "
                "assay."
            )
            if field.unassayed:
                page.text(verdict(name, field.measured, field.evidence, field.mechanism).text)
            _methods(page, field, result.method, by_length)
            _pictures(page, name, field, result)
    page.text(
        "The intervals follow Rubin's rules, and allow for the correlation between rows. They are "
        "for the mean of the drilled or sampled ground, which is not declustered. The other "
        f"methods take the {result.missing_tail} tail to be missing."
    )
    page.text(UNPROVABLE)
    _correlations(page, result)
    return page


def _verdict(result: Imputation) -> Verdict:
    """Its figures are those of the field with the most gaps."""
    fields = {name: each for name, each in result.fields.items() if each.imputed.any()}
    name, field = max(fields.items(), key=lambda pair: len(pair[1].draws))
    pooled = field.alternatives[result.method]
    found = (
        f"With {len(field.draws):,} values imputed, the mean of {name} is {shown(pooled.mean)}, "
        f"where its assays alone give {shown(field.assays_only)}."
    )
    low, high = map(shown, pooled.interval)
    trust = (
        f"It lies between {low} and {high} with 95 % confidence, if the gaps arose as the method "
        "takes them to."
    )
    doubted = [
        key
        for key, each in fields.items()
        if (each.honesty and each.honesty.fault)
        or (each.unassayed and verdict(key, each.measured, each.evidence, each.mechanism).doubtful)
    ]
    if doubted:
        advice = (
            f"For {listing(doubted)}, compare the methods below with what you know of the gaps."
        )
    else:
        advice = "Give SCENARIOS to 'Simulate grades', so that this doubt reaches the map."
    return Verdict(found, trust, advice, bool(doubted))


def _methods(page: Page, field: Completed, chosen: str, by_length: bool) -> None:
    rows: list[list[Any]] = [
        [method + " (used)" * (method == chosen), each.mean, *each.interval, each.deviation]
        for method, each in sorted(field.alternatives.items(), key=lambda pair: pair[0] != chosen)
    ]
    rows[1:1] = [[name, mean, np.nan, np.nan, np.nan] for name, mean in _plain(field).items()]
    mean = "Length-weighted mean" if by_length else "Mean"
    page.table(["Method", mean, "95 % from", "to", "Standard deviation"], rows)


def _plain(field: Completed) -> dict[str, float]:
    """The means that need no imputation."""
    means = {"assays only": field.assays_only, "gaps as zero": field.gaps_as_zero}
    return (
        means if field.unassayed and np.nanmin(field.measured) >= 0 else dict([*means.items()][:1])
    )


def _pictures(page: Page, name: str, field: Completed, result: Imputation) -> None:
    caption = (
        "Among the means, the solid line is the assays' and the dotted one takes gaps as zero. "
    )
    caption += "The calibration imputes a hidden fifth of the measured values with no correction. "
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
            colour = ACCENT if method == result.method else SERIES[0]
            means.plot(each.interval, [-place, -place], color=colour)
            means.plot(each.mean, -place, "o", color=colour)
        for mean, style in zip(_plain(field).values(), ("-", ":")):
            means.axvline(mean, color=INK, linewidth=0.8, linestyle=style)
        means.set_yticks(-np.arange(len(field.alternatives)))
        means.set_yticklabels(list(map(plain, field.alternatives)))
        label(means, "Means")
        if len(field.calibration.truth):
            widest = widest_interval(field.calibration.draws.shape[1])
            draw_accuracy(accuracy, field.hidden_coverage, "Calibration", widest)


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
