"""The grade-tonnage report."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..decisions.curves import draw_totals, scaled_amounts, scaled_metal, with_unit
from ..decisions.ranges import summary
from ..decisions.totals import GradeTonnage
from ..decisions.units import prefixed, rounded
from ..drawing.figures import panels
from ..drawing.page import Figures, Page, Verdict, shown
from .verdicts import ENOUGH_REALIZATIONS, realizations

_MOST_GROUPS = 30  # Each costs a figure. The table has them all.


def tonnage_report(result: GradeTonnage, cell: str) -> Page:
    """``cell`` describes the grid."""
    what = "Tonnes" if result.density else "Area"
    title = f"{what} by class" if result.legend else f"{what} and grade above cutoff"
    row = (len(result.cutoffs) - 1) // 2
    row = int(result.tonnes[:, 0].mean(axis=0).argmax()) if result.legend else row
    page = Page(title, tonnage_verdict(result, row))
    page.text(f"{realizations(len(result.size))} on {cell}{density_words(result)}. {RANGES}")
    if not result.legend:
        page.text(
            "A cell counts whole if its value is at or above the cutoff. Simulated cells stand for "
            "points, which promise more selection than can be had; 'Average to blocks' gives the "
            "size that will be worked."
            + " Give GRADE_UNIT to have the metal in tonnes or ounces."
            * bool(result.density and not result.grade_unit.symbol)
        )
    for group in range(min(len(result.groups), _MOST_GROUPS)):
        curves_section(page, result, group)
    if len(result.groups) > _MOST_GROUPS:
        page.text(f"The table (OUTPUT) has all {len(result.groups):,} regions or domains.")
    return page


RANGES = (
    "Totals are taken within each realization. P10 is the low one: a tenth of the realizations "
    "have less, and a tenth have more than P90."
)


def density_words(result: GradeTonnage) -> str:
    if result.weight is not None:
        return ", each with its own density"
    return f", at a density of {result.density:g} t/m³" if result.density else ""


def curves_section(page: Page, result: GradeTonnage, group: int, heading: str = "") -> None:
    region, domain = result.groups[group]
    named = [region, domain * bool(group % (len(result.domains) + 1))]
    page.heading(heading or ", ".join(filter(None, named)) or "All cells with data")
    caption = "The median of the realizations, and the range from P10 to P90."
    with panels(page, caption, 1 if result.legend else 3) as axes:
        draw_totals(axes, result, group)
    first = "Class" if result.legend else with_unit("Cutoff", result.grade_unit.symbol)
    rows = result.legend.names if result.legend else result.cutoffs.tolist()
    totals_table(page, result, first, rows, (slice(None), group))


def totals_table(
    page: Page, result: GradeTonnage, first: str, rows: Sequence[object], index: Any
) -> None:
    """``index`` takes ``[realization, row]`` out of the totals."""
    title, tonnes = scaled_amounts(result, result.tonnes[index])
    header, columns = [first, title, "P10", "P50", "P90"], [*summary(tonnes)]
    for k, (name, metal) in enumerate(result.metals):
        main = k == 0 and not result.legend
        grade = with_unit("Grade" if main else name, metal.unit.symbol), metal.grade[index]
        for title, totals in (
            grade,
            scaled_metal(result, name * (not main), metal, metal.contained[index]),
        ):
            header += [title, "P10", "P90"] if main else [title]
            columns += [*summary(totals)[[0, 1, 3] if main else [0]]]
    page.table(header, zip(rows, *([Figures(rounded(v)) for v in each] for each in columns)))


def tonnage_verdict(result: GradeTonnage, row: int) -> Verdict:
    """Of the first region."""
    count, tonnes = len(result.size), result.tonnes[:, 0, row]
    divisor, unit = prefixed(tonnes.mean(), result.unit)
    mean, low, _, high = map(rounded, summary(tonnes / divisor))
    found = f"In {result.regions[0]}, about" if result.regions else "About"
    if result.legend:
        found += f" {mean} {unit} are {result.legend.names[row]}, the largest class."
    else:
        symbol, main = f" {result.grade_unit.symbol}".rstrip(), result.main
        found += f" {mean} {unit} are at or above a cutoff of {shown(result.cutoffs[row])}{symbol}"
        if np.isfinite(grade := summary(main.grade[:, 0, row])[0]):
            found += f", at a mean grade of {rounded(grade)}{symbol}"
        if np.isfinite(grade) and symbol and result.density:
            divisor, own = prefixed(metal := main.contained[:, 0, row].mean(), main.unit.metal)
            found += f", and hold {rounded(metal / divisor)} {own} of metal"
        found += "."
    if count == 1:
        trust = "One realization gives no range."
    else:
        trust = f"Eight in ten realizations have {low} to {high} {unit}, "
        trust += "which is as sure as their model."
    if count < ENOUGH_REALIZATIONS:
        advice = f"Simulate {ENOUGH_REALIZATIONS} or more realizations before you quote a range."
    else:
        advice = "Quote the range with the mean, and run 'Propose new samples' to narrow it."
    return Verdict(found, trust, advice)
