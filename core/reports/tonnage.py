"""The grade-tonnage report."""

from __future__ import annotations

import numpy as np

from ..decisions.curves import draw_totals
from ..decisions.ranges import summary
from ..decisions.tonnage import GradeTonnage
from ..drawing.figures import panels
from ..drawing.page import Page, Verdict, shown
from .verdicts import ENOUGH_REALIZATIONS, realizations

_MOST_REGIONS = 30  # Each costs a figure. The table has them all.


def tonnage_report(result: GradeTonnage, cell: str) -> Page:
    """``cell`` describes the grid."""
    amount = "Tonnes" if result.density else "Area, m²"
    what = "Tonnes" if result.density else "Area"
    title = f"{what} by class" if result.legend else f"{what} and grade above cutoff"
    page = Page(title, _verdict(result))
    count = len(result.size)
    page.text(
        f"{realizations(count)} on {cell}"
        + (f", at a density of {result.density:g} t/m³." if result.density else ".")
        + " Totals are taken within each realization. P10 is the low one: a tenth of the "
        "realizations have less, and a tenth have more than P90."
    )
    if not result.legend:
        page.text(
            f"A cell counts whole if its value is at or above the cutoff. {_product(result)} is in "
            "the values' own unit: for per cent divide it by 100, and for g/t it is in grams. "
            "Simulated cells stand for points, which promise more selection than can be had; "
            "'Average to blocks' gives the size that will be worked."
        )
    for region, name in enumerate(result.regions[:_MOST_REGIONS] or ["All cells with data"]):
        page.heading(name)
        caption = "The median of the realizations, and the range from P10 to P90."
        with panels(page, caption, 1 if result.legend else 3) as axes:
            draw_totals(axes, result, region)
        unit, tonnes = _scaled(result.tonnes[:, region])
        header, columns = [f"{amount}{unit}: mean", "P10", "P50", "P90"], [*tonnes]
        if result.legend:
            page.table(["Class", *header], zip(result.legend.names, *columns))
            continue
        unit, metal = _scaled(result.metal[:, region])
        for title, totals in (
            ("Grade", summary(result.grade[:, region])),
            (_product(result) + unit, metal),
        ):
            header += [f"{title}: mean", "P10", "P90"]
            columns += [*totals[[0, 1, 3]]]
        page.table(["Cutoff", *header], zip(result.cutoffs, *columns))
    if len(result.regions) > _MOST_REGIONS:
        page.text(f"The table (OUTPUT) has all {len(result.regions):,} regions.")
    return page


def _verdict(result: GradeTonnage) -> Verdict:
    """Of the first region, at the middle cutoff or for the largest class."""
    count, tonnes = len(result.size), result.tonnes[:, 0]
    row = int(tonnes.mean(axis=0).argmax()) if result.legend else (len(result.cutoffs) - 1) // 2
    mean, low, _, high = (shown(float(f"{each:.3g}")) for each in summary(tonnes[:, row]))
    found = f"In {result.regions[0]}, about" if result.regions else "About"
    if result.legend:
        found += f" {mean} {result.unit} are {result.legend.names[row]}, the largest class."
    else:
        grade = summary(result.grade[:, 0, row])[0]
        found += f" {mean} {result.unit} are at or above a cutoff of {shown(result.cutoffs[row])}"
        found += f", at a mean grade of {shown(grade)}." if np.isfinite(grade) else "."
    if count == 1:
        trust = "One realization gives no range."
    else:
        trust = f"Eight in ten realizations have {low} to {high}, which is as sure as their model."
    if count < ENOUGH_REALIZATIONS:
        advice = f"Simulate {ENOUGH_REALIZATIONS} or more realizations before you quote a range."
    else:
        advice = "Quote the range with the mean, and run 'Propose new samples' to narrow it."
    return Verdict(found, trust, advice)


def _scaled(totals: np.ndarray) -> tuple[str, np.ndarray]:
    """Their summary in a unit that spares false digits, and the words for that unit."""
    power = int(np.clip(np.log10(np.abs(totals).max() + 1) / 3 - 0.5, 0, 3))
    return ("", ", thousands", ", millions", ", billions")[power], summary(totals) / 1000**power


def _product(result: GradeTonnage) -> str:
    return "Metal" if result.density else "Area × grade"
