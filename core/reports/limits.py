"""The report of several analytes against their limits."""

from __future__ import annotations

import numpy as np

from ..decisions.limits import LimitScreening, Screened
from ..drawing.figures import panels
from ..drawing.page import Figures, Page, Percent, Verdict
from ..errors import listing
from ..indicator.distributions import RISK_REMEDY
from .calibration import risk_section
from .risk_maps import CAPTION, draw_risk
from .verdicts import with_risk

_UNITS = {
    "m2": ((1e7, 1e6, "km²"), (1e5, 1e4, "ha"), (0, 1, "m²")),
    "m3": ((1e7, 1e6, "million m³"), (0, 1, "m³")),
}
"""From what size of the whole map each unit serves, and its own size."""


def _sizes(result: LimitScreening) -> tuple[dict[str, list[Figures]], str]:
    """The table's areas or volumes by statistic, as text, and their unit."""
    table = result.table
    kind = "area" if table["unit"][0] == "m2" else "volume"
    greatest = np.nanmax(np.append(table[f"{kind}_p90"], table[f"{kind}_mean"]))
    _, size, unit = next(each for each in _UNITS[table["unit"][0]] if greatest >= each[0])
    return {
        name: [Figures(f"{float(f'{x / size:.3g}'):,.12g}") for x in table[f"{kind}_{name}"]]
        for name in ("mean", "p10", "p90", "likely")
    }, unit


def limits_verdict(result: LimitScreening) -> Verdict:
    (sizes, unit), shares = _sizes(result), result.table["share"]
    mean, low, high = (sizes[name][-1] for name in ("mean", "p10", "p90"))
    found = f"A limit is exceeded in about {mean} {unit} (P10 to P90: {low} to {high})"
    found += f", which is {100 * shares[-1]:.2g} % of the map"
    if not shares[-1]:
        found = (
            f"No sample exceeds its limit; P90 of what they may all have missed is {high} {unit}"
        )
    elif len(result.fields) > 1:
        found += f"; the most widespread is '{result.fields[int(shares[:-1].argmax())].name}'"
    blind = [each.name for each in result.fields if not each.scores]
    verdict = Verdict(
        f"{found}.",
        f"The samples cannot test the risk of {listing(blind)}." * bool(blind),
        "Sample next where the risk is near one half." * bool(shares[-1]),
        bool(blind),
    )
    return with_risk(verdict, result.any.scores if shares[-1] else None, RISK_REMEDY)


def limits_report(result: LimitScreening) -> Page:
    page, table = Page("Screening against limits", limits_verdict(result)), result.table
    sizes, unit = _sizes(result)
    page.table(
        ["Field", "Limit", "Samples", "That exceed", f"Expected, {unit}", "P10", "P90",
         "Risk over a half", "Share of the map"],
        [
            [*row, Percent(share)]
            for *row, share in zip(
                *(table[name] for name in ("field", "limit", "samples", "exceeding")),
                *sizes.values(), table["share"],
            )
        ],
    )  # fmt: skip
    page.text(
        "The expected size is the sum of each cell's size times its risk. It includes many small "
        "patches that no sample has found, and so can be far greater than the ground whose risk is "
        "over a half. Its range follows from the errors of left-out samples."
    )
    shown = [result.any] * (len(result.fields) > 1) + [
        e for e in result.fields if np.nanmax(e.risk)
    ]
    if shown:
        with panels(page, CAPTION, len(shown), 2, 4.2) as axes:
            for panel, each in zip(axes, shown):
                draw_risk(panel, result.grid, each.risk, result.points, each.exceeded, _title(each))
    for each in shown:
        risk_section(page, each.scores, _title(each))
    return page


def _title(screened: Screened) -> str:
    return "Any limit" if np.isnan(screened.limit) else f"{screened.name} over {screened.limit:g}"
