"""The report of a grade's statistics by domain."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special

from ..domains.statistics import Contact, DomainStatistics
from ..drawing.figures import ACCENT, INK, MUTED, label, panels, plain
from ..drawing.page import Page, Percent, Verdict, shown
from ..errors import listing
from .verdicts import percent, span

_MOST_CONTACTS, _MOST_DOTS = 6, 400  # Two rows of panels; and enough dots to make a line.
_TICKS = np.array([0.01, 0.1, 0.5, 0.9, 0.99, 0.999])
_MIXED = 2.0  # A coefficient of variation from which a domain is usually taken for a mixture.


def statistics_report(field: str, result: DomainStatistics) -> Page:
    table = result.table
    found = f"The declustered mean of {field} runs {span(table['declustered_mean'])} in "
    shell = result.shell_grade
    found += f"{len(result.legend)} domains" + (
        f", parted by a shell at {shell:g}." if shell else "."
    )
    mixed = table["domain"][table["cv"] > _MIXED]
    verdict = Verdict(
        found,
        f"In {listing(mixed)} the coefficient of variation is over {_MIXED:g}, so a few samples "
        "hold much of the metal."
        if len(mixed)
        else "No domain is so variable that it looks like a mixture.",
        cut_words(result) or "No top cut is suggested.",
    )
    page = Page(f"{field} by domain", verdict)
    statistics_section(page, field, result)
    return page


def cut_words(result: DomainStatistics) -> str:
    table = result.table
    cuts = [
        f"{shown(cut)} in {name}, which removes {percent(removed)} of its metal"
        for name, cut, removed in zip(table["domain"], table["top_cut"], table["metal_removed"])
        if np.isfinite(cut)
    ]
    return f"Consider a top cut (CAP) of {listing(cuts, 3)}." if cuts else ""


def statistics_section(page: Page, field: str, result: DomainStatistics) -> None:
    table = result.table
    page.heading("Assays by domain")
    titles = {
        "domain": "Domain", "samples": "Assays", "unassayed": "Core with none", "mean": "Mean",
        "declustered_mean": "Declustered", "cv": "CV", "median": "Median", "maximum": "Greatest",
    }  # fmt: skip
    columns = (map(Percent, table[key]) if key == "unassayed" else table[key] for key in titles)
    page.table(list(titles.values()), zip(*columns))
    cuts = zip(
        table["domain"],
        table["top_cut"],
        table["samples_cut"],
        map(Percent, table["metal_removed"]),
    )
    if rows := [row for row in cuts if np.isfinite(row[1])]:
        page.table(
            ["Domain", "Suggested top cut", "Assays above it", "Metal that it removes"], rows
        )
    else:
        page.text("No tail is long enough to call for a top cut.")
    caption = (
        "Probability plot of the declustered assays. One lognormal population makes a straight "
        "line, and a bend shows a mixture. A triangle marks a suggested top cut."
    )
    with panels(page, caption, height=3.8) as (panel,):
        panel.figure.set_figwidth(8)
        _probability_plot(panel, field, result)
    if contacts := result.contacts[:_MOST_CONTACTS]:
        caption = (
            "Contact plots: the mean grade at each distance from the other domain. A step at the "
            "contact calls for the hard boundary that domains have; a slope shows a gradual one."
        )
        with panels(page, caption, len(contacts), height=2.6) as axes:
            for panel, contact in zip(axes, contacts):
                _contact_plot(panel, field, contact)


def _probability_plot(panel: Any, field: str, result: DomainStatistics) -> None:
    logarithmic = np.nanmin(result.values) >= 0
    for k, (name, colour) in enumerate(zip(result.legend.names, result.legend.colours)):
        own = np.flatnonzero((result.index == k) & np.isfinite(result.weights))
        if not len(own):
            continue
        own = own[np.argsort(result.values[own])]
        values, weights = result.values[own], result.weights[own] / result.weights[own].sum()
        scores = special.ndtri(np.cumsum(weights) - weights / 2)
        some = np.unique(np.searchsorted(scores, np.linspace(scores[0], scores[-1], _MOST_DOTS)))
        some = some[(values[some] > 0) | (not logarithmic)]
        panel.plot(
            values[some], scores[some], ".", color=colour, markersize=4, label=" " + plain(name)
        )
        if np.isfinite(cut := result.table["top_cut"][k]):
            panel.plot(cut, np.interp(cut, values, scores), "v", color=colour, markeredgecolor=INK)
    panel.set_xscale("log" if logarithmic else "linear")
    panel.set_yticks(special.ndtri(_TICKS))
    panel.set_yticklabels([f"{100 * each:g}" for each in _TICKS])
    panel.grid(color="#e4e8ec")
    panel.legend(fontsize=8, frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    label(panel, "", field, "per cent at or below")


def _contact_plot(panel: Any, field: str, contact: Contact) -> None:
    for side, colour in ((contact.distances < 0, INK), (contact.distances > 0, ACCENT)):
        panel.plot(contact.distances[side], contact.means[side], color=colour, linewidth=1)
        sizes = 4 + 36 * contact.counts[side] / contact.counts.max()
        panel.scatter(contact.distances[side], contact.means[side], sizes, colour)
    panel.axvline(0, color=MUTED, linewidth=0.8)
    label(panel, f"{contact.first} | {contact.second}", "distance from the contact", field)
