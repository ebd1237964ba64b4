"""One report for the domains of a kriging or a simulation."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Callable

import numpy as np

from ..domains import KrigedDomains, SimulatedDomains
from ..domains.partition import Part
from ..drawing.page import Page, Verdict
from ..errors import listing
from .bias import BIAS_COLUMNS, bias_cells
from .verdicts import span


def domains_verdict(field: str, parts: Sequence[Part], own: Mapping[str, Verdict]) -> Verdict:
    """``own`` has the verdict of each domain that is not constant."""
    doubted = [part.name for part in parts if part.constant or own[part.name].doubtful]
    return Verdict(
        f"In {len(parts):,} domains, the samples' mean of {field} runs "
        f"{span(np.array([part.mean for part in parts]))}.",
        f"The result is in doubt in {listing(doubted)}." if doubted else "No domain is in doubt.",
        "The report has each domain's own verdict.",
        bool(doubted),
    )


def domains_report(
    field: str, result: KrigedDomains | SimulatedDomains, page: Callable[[str, Any], Page]
) -> Page:
    """``page`` makes a domain's own part from a title and its result."""
    pages = {
        part.name: page(f"{field} in {part.name}", made)
        for part, made in zip(result.parts, result.results)
        if made
    }
    verdict = domains_verdict(field, result.parts, {k: each.verdict for k, each in pages.items()})
    whole = Page(f"{field} by domain", verdict)
    whole.text("Each domain has its own samples and model. No sample informs another domain.")
    whole.table(
        ["Domain", "Samples", "Their mean", "Cells that may be in it", *BIAS_COLUMNS],
        [
            [
                p.name,
                p.samples.sum(),
                p.mean,
                np.count_nonzero(p.cells),
                *bias_cells(made.bias if made else None),
            ]
            for p, made in zip(result.parts, result.results)
        ],
    )
    for each in pages.values():
        whole.include(each)
    return whole
