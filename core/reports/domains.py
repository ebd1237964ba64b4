"""One report for the domains of a kriging or a simulation."""

from __future__ import annotations

from typing import Any, Callable

import numpy as np

from ..domains import KrigedDomains, SimulatedDomains
from ..drawing.page import Page


def domains_report(
    field: str, result: KrigedDomains | SimulatedDomains, page: Callable[[str, Any], Page]
) -> Page:
    """``page`` makes a domain's own part from a title and its result."""
    whole = Page(f"{field} by domain")
    whole.text("Each domain has its own samples and model. No sample informs another domain.")
    whole.table(
        ["Domain", "Samples", "Their mean", "Cells that may be in it", "Filled with one value"],
        [
            [p.name, p.samples.sum(), p.mean, np.count_nonzero(p.cells), "yes" * p.constant]
            for p in result.parts
        ],
    )
    for part, made in zip(result.parts, result.results):
        if made:
            whole.include(page(f"{field} in {part.name}", made))
    return whole
