"""The report on an imputation."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..drawing.figures import ACCENT, INK, SERIES, draw_cumulative, label, panels, plain
from ..drawing.page import Page, Verdict, shown
from ..errors import listing
from ..imputation import Imputation
from ..imputation.knowledge import FIND_OUT
from ..imputation.result import Completed, Pooled
from ..imputation.secondaries import correlation
from ..imputation.stakes import CONDITIONS, REMEDY, at_stake, findings, imputed_share, means
from ..imputation.verdict import UNPROVABLE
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
            for each in findings(name, field, result.reason):
                if not (each.doubtful and result.method == "automatic"):  # Else a warning above.
                    page.text(each.text)
            _methods(page, field, result, by_length)
            _pictures(page, name, field, result)
    page.text(
        "The first interval is for the mean of these rows, had all been assayed. The second is for "
        "the ground that they sample, by Rubin's rules and with the correlation between rows. "
        "Neither is declustered. The other "
        f"methods take the {result.missing_tail} tail to be missing."
    )
    page.text(UNPROVABLE)
    _correlations(page, result)
    return page


def _verdict(result: Imputation) -> Verdict:
    """Its figures are those of the field with the most gaps, of those that follow no other."""
    fields = {name: each for name, each in result.fields.items() if each.imputed.any()}
    if not fields:
        return Verdict("The table has no gaps.", "Its values are copied as they are.", "")
    stakes = [name for name, each in fields.items() if at_stake(each, result.reason)]
    name, field = max(
        fields.items(),
        key=lambda pair: (len(pair[1].reasons), pair[0] in stakes, len(pair[1].draws)),
    )
    automatic, pooled = result.method == "automatic", field.alternatives[result.method]
    low, high = map(shown, pooled.core_interval)
    found = (
        f"{imputed_share(name, field)[:-1]}; its mean is then {shown(pooled.mean)} ({low} to "
        f"{high} with 95 % confidence), where its assays alone give {shown(field.assays_only)}."
    )
    trust = automatic and means(field, result.reason)
    doubted = [
        key
        for key, each in fields.items()
        if (each.honesty and each.honesty.fault)
        or (automatic and any(part.doubtful for part in findings(key, each, result.reason)))
    ]
    if automatic and stakes:
        advice = REMEDY[result.reason != FIND_OUT]
    elif doubted:
        advice = f"For {listing(doubted)}, compare what follows with what you know of the gaps."
    else:
        advice = "Give SCENARIOS to 'Simulate grades', so that this doubt reaches the map."
    trust = trust or "That holds if the gaps arose as the method takes them to."
    return Verdict(found, trust, advice, bool(doubted))


def _methods(page: Page, field: Completed, result: Imputation, by_length: bool) -> None:
    def row(name: str, each: Pooled) -> list[Any]:
        return [name, each.mean, *each.core_interval, *each.interval, each.deviation]

    others = dict(field.alternatives)
    rows = [row(f"{result.method} (used)", others.pop(result.method))]
    rows += [
        row(f"automatic, {CONDITIONS[reason]}", each)
        for reason, each in field.reasons.items()
        if reason != result.reason
    ]
    rows += [[name, mean, *[np.nan] * 5] for name, mean in _plain(field).items()]
    mean = "Length-weighted mean" if by_length else "Mean"
    names = ["Method", mean, "These rows: 95 % from", "to", "The ground: from", "to"]
    page.table([*names, "Standard deviation"], rows + [row(*each) for each in others.items()])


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
    with panels(page, caption, 3, height=3.2) as (before, axis, accuracy):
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
            axis.plot(each.core_interval, [-place, -place], color=colour)
            axis.plot(each.mean, -place, "o", color=colour)
        for mean, style in zip(_plain(field).values(), ("-", ":")):
            axis.axvline(mean, color=INK, linewidth=0.8, linestyle=style)
        axis.set_yticks(-np.arange(len(field.alternatives)))
        axis.set_yticklabels(list(map(plain, field.alternatives)))
        label(axis, "Means")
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
