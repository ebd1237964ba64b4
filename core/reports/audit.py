"""The report of a drillhole database's audit."""

from __future__ import annotations

from collections import Counter

import numpy as np

from ..drawing.figures import ACCENT, MUTED, label, panels, plain
from ..drawing.page import Figures, Page, Verdict
from ..drillholes import Drillholes, HoleSamples
from ..errors import listing

_MOST_ROWS = 300  # The table of findings has the rest.
_MOST_LABELS = 40  # More names would hide the map.


def audit_report(holes: Drillholes, samples: HoleSamples, unit: str) -> Page:
    findings, table = samples.findings, samples.findings_table()
    doubts = [each for each in findings if not each.check.is_usual]
    flagged = np.isin(holes.names, [each.hole for each in doubts]) & holes.usable
    size = f"{holes.usable.sum():,} holes and {len(samples.reasons):,} intervals"
    counts = Counter(each.check for each in findings)
    if doubts:
        kinds = listing(check.name for check, _ in counts.most_common() if not check.is_usual)
        verdict = Verdict(
            f"Among {size}, {len({each.hole for each in doubts}):,} holes need a look: {kinds}.",
            "A finding is a reason to look, and some will prove sound.",
            "Compare each with the drill log or the certificate before you estimate.",
            True,
        )
    else:
        verdict = Verdict(
            f"The audit of {size} finds nothing to correct.",
            "It sees only what contradicts the tables themselves, and no fault of the laboratory.",
            "",
        )
    page = Page("Drillhole audit", verdict)
    if holes.usable.any():
        caption = "The holes in plan." + " Those that need a look are red." * bool(flagged.any())
        with panels(page, caption, 1, 1, 5.0) as (axes,):
            named = flagged.sum() <= _MOST_LABELS
            for (name, _, line), marked in zip(holes.traces(samples.depths), flagged[holes.usable]):
                style = {"color": ACCENT if marked else MUTED, "zorder": 2 + marked}
                axes.plot(*line[:, :2].T, marker="o", markevery=[0], ms=3, lw=0.8, **style)
                if marked and named:
                    axes.annotate(f" {plain(name)}", line[0, :2], fontsize=7, va="bottom")
            axes.set_aspect("equal", "datalim")
            axes.ticklabel_format(useOffset=False, style="plain")
            axes.locator_params(nbins=5)
            label(axes, "", "x", "y")
    if not findings:
        return page
    page.heading("By check")
    page.table(
        ["Check", "Findings", "Holes", "What to do"],
        (
            [check.name, count, len({e.hole for e in findings if e.check == check}), check.remedy]
            for check, count in counts.most_common()
        ),
    )
    page.heading("By hole")
    depths = [[Figures(f"{d:g}".replace("nan", "")) for d in table[end]] for end in ("from", "to")]
    rows = zip(table["hole"], *depths, table["check"], (each or "" for each in table["detail"]))
    ends = [f"{end} ({unit})" if unit else end for end in ("From", "To")]
    page.table(["Hole", *ends, "Check", "Detail"], list(rows)[:_MOST_ROWS])
    if len(findings) > _MOST_ROWS:
        page.text(f"These are the first {_MOST_ROWS} of {len(findings):,}. FINDINGS has them all.")
    return page
