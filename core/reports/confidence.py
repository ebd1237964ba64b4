"""The report of the classes of confidence."""

from __future__ import annotations

import numpy as np

from ..decisions.confidence import CONFIDENCE, BlockConfidence
from ..decisions.units import prefixed, rounded
from ..drawing.figures import draw_classes, draw_legend, panels
from ..drawing.page import Page, Percent, Verdict
from .verdicts import percent

NOT_CATEGORIES = (
    "These are not resource categories. Naming those is a competent person's decision, which also "
    "weighs the quality of the data and the prospects of mining."
)


def confidence_words(result: BlockConfidence) -> str:
    return "Of what lies above the cutoff, {} has high confidence, {} medium and {} low.".format(
        *map(percent, result.shares)
    )


def criterion_words(result: BlockConfidence) -> str:
    divisor, unit = prefixed(result.production, result.unit)
    return (
        f"Confidence is high where the ground that a quarter would mine has its tonnes and its "
        f"metal within ±{result.tolerance:g} % in {result.probability:g} % of the realizations, "
        f"and medium where a year's has. A year is {rounded(result.production / divisor)} {unit}; "
        f"the two boxes that hold so much are {rounded(result.sides[0])} and "
        f"{rounded(result.sides[1])} wide."
    )


def confidence_report(result: BlockConfidence) -> Page:
    verdict = Verdict(
        confidence_words(result), "That is as sure as the realizations' model.", NOT_CATEGORIES
    )
    page = Page("Confidence in the blocks", verdict)
    page.text(criterion_words(result))
    page.table(
        ["Class", "Share above the cutoff"], zip(CONFIDENCE.names, map(Percent, result.shares))
    )
    confidence_views(page, result)
    return page


def confidence_views(page: Page, result: BlockConfidence) -> None:
    grid, index = result.grid, CONFIDENCE.encode(result.classes)
    views = [("From above", index.min(axis=0), grid.dy / grid.dx)]
    if grid.nz > 1:
        views.append(("Looking north", index.min(axis=1)[::-1], grid.dz / grid.dx))
        views.append(("Looking east", index.min(axis=2)[::-1], grid.dz / grid.dy))
    caption = "The highest confidence along each line of sight."
    with panels(page, caption, len(views) + 1, 4) as axes:
        for panel, (title, view, aspect) in zip(axes, views):
            rows, columns = np.nonzero(view < len(CONFIDENCE) - 1)
            seen = view[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]
            draw_classes(panel, seen, CONFIDENCE.colours, title)
            panel.set_aspect(aspect)
        draw_legend(axes[-1], CONFIDENCE)
