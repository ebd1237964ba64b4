"""The report on a table's gaps."""

from __future__ import annotations

import numpy as np

from ..drawing.figures import ACCENT, MUTED, draw_cumulative, label, panels
from ..drawing.page import Page, Percent, Verdict
from ..errors import listing
from ..imputation.missingness import Missingness
from ..imputation.variable import Variable
from ..imputation.verdict import UNPROVABLE
from ..runtime.randomness import subset
from .verdicts import percent

_MOST_ROWS = 15  # Patterns of gaps; rarer ones would only lengthen the table.
_MOST_COMPARED = 6  # Two rows of panels.


def gaps_report(gaps: Missingness) -> Page:
    page, total = Page("Missing data", _verdict(gaps)), len(gaps.points)
    share = "Share missing" if gaps.lengths is None else "Length missing"
    page.table(
        ["Field", "Measured", "Censored", "Missing", share, "Tail that seems missing"],
        [
            [
                v.name,
                v.measured.sum(),
                total - v.measured.sum() - v.absent.sum(),
                v.absent.sum(),
                Percent(np.average(v.absent, weights=gaps.lengths)),
                gaps.tail(v.name) or "–",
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
            page.text(gaps.verdicts[variable.name].text)
        _comparison(page, variable, columns, gaps.points)
    page.text(UNPROVABLE)
    return page


def _verdict(gaps: Missingness) -> Verdict:
    lacking = [
        f"{v.name} lacks {percent(np.average(v.absent, weights=gaps.lengths))}"
        + f", mostly its {gaps.tail(v.name)} values" * bool(gaps.tail(v.name))
        for v in gaps.variables
        if v.absent.any()
    ]
    if not lacking:
        return Verdict("No field has gaps.", "", "Only values beyond a limit can be imputed.")
    doubted = [name for name, each in gaps.verdicts.items() if each.doubtful]
    doubted += [v.name for v in gaps.variables if v.absent.any() and v.problem()]
    if doubted:
        trust = f"The data cannot settle what made the gaps of {listing(doubted)}."
    elif any(map(gaps.tail, gaps.verdicts)):
        trust = "A mean of the measured values alone is therefore likely to be biased."
    else:
        trust = "Nothing shows that the gaps hide low or high values, though no data can prove it."
    advice = "Run 'Impute missing values', with the method recommended below."
    more = f", and {len(lacking) - 3} more have gaps" * (len(lacking) > 3)
    return Verdict(f"The field {'; '.join(lacking[:3])}{more}.", trust, advice, bool(doubted))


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
            for rows, colour in sorted(groups.values(), key=lambda group: -group[0].sum()):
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
