"""The report of a multiple-point simulation."""

from __future__ import annotations

import numpy as np

from ..drawing.figures import ACCENT, INK, MUTED, draw_classes, draw_legend, label, panels
from ..drawing.page import Page, Percent
from ..grid import AXES
from ..mps.snesim import Assessment, Simulation
from .calibration import proportions_section

_PLOTTED_CLASSES = 4


def simulation_report(result: Simulation, assessment: Assessment) -> Page:
    page = Page("Multiple-point simulation")
    page.text(
        f"{len(result.zone_cells):,} realizations on {result.grid.describe()}, of which "
        f"{result.active_cells:,} are simulated and {result.sampled_cells:,} hold samples."
    )
    _maps(page, result, assessment)
    _proportions(page, result, assessment)
    _connectivity(page, result, assessment)
    _realizations(page, result, assessment)
    return page


def _maps(page: Page, result: Simulation, assessment: Assessment) -> None:
    caption = "The training image, the first realizations, and their uncertainty zones in red."
    if result.grid.nz > 1:
        caption += " The middle level is shown."
    columns = len(assessment.pictures) + 1
    with panels(page, caption, 2 * columns, columns, height=2.6) as axes:
        draw_classes(axes[0], assessment.image_picture, result.legend.colours, "Training image")
        draw_legend(axes[columns], result.legend)
        for number, (classes, zone) in enumerate(assessment.pictures, 1):
            draw_classes(axes[number], classes, result.legend.colours, f"Realization {number}")
            draw_classes(axes[columns + number], zone, ("#eef1f4", ACCENT), f"Zone {number}")


def _proportions(page: Page, result: Simulation, assessment: Assessment) -> None:
    shares = np.array([each.proportions for each in assessment.realizations])
    reference = assessment.image.proportions
    proportions_section(page, result.legend.names, "Training image", reference, shares)


def _connectivity(page: Page, result: Simulation, assessment: Assessment) -> None:
    page.heading("Connectivity")
    page.text(
        "The probability that two cells of a class belong to the same body, joined through cell "
        "faces. Realizations that fall far below the image have broken its bodies apart; more "
        "multiple grids or a larger template help."
    )
    image, legend = assessment.image, result.legend
    overall = np.ma.masked_invalid([each.connectivity for each in assessment.realizations])
    page.table(
        ["Class", "Training image", "Realizations, mean"],
        zip(legend.names, image.connectivity, overall.mean(axis=0).filled(np.nan)),
    )
    classes = np.sort(np.argsort(-image.proportions)[:_PLOTTED_CLASSES])
    directions = [2, 1, 0] if result.grid.nz > 1 else [2, 1]
    curves = np.array([each.connectivity_by_lag for each in assessment.realizations[:50]])
    caption = "Connectivity by distance: the image in black, realizations in blue."
    with panels(page, caption, len(classes) * len(directions), len(classes), 2.2) as axes:
        for panel, (axis, k) in zip(axes, ((a, k) for a in directions for k in classes)):
            panel.plot(assessment.lags, curves[:, axis, k].T, color=MUTED, linewidth=0.7)
            panel.plot(assessment.lags, image.connectivity_by_lag[axis, k], color=INK)
            panel.set_ylim(-0.03, 1.03)
            label(panel, legend.names[k], f"cells {AXES[axis]}")


def _realizations(page: Page, result: Simulation, assessment: Assessment) -> None:
    page.heading("Patterns and uncertainty zones")
    page.text(
        "Pattern divergence is the Jensen–Shannon divergence between the 4 × 4 patterns of a "
        "realization and of the image: 0 bits for the same patterns, 1 for none in common. It "
        "rises on small grids and with many classes. A zone marks the cells that were in doubt "
        "when that realization drew them. To see where realizations disagree with each other, "
        "run 'Summarize realizations'."
    )
    divergence = np.array([each.divergence for each in assessment.realizations])
    table = np.column_stack([divergence, result.zone_cells, result.marginal_draws])
    names = ["Mean", *(str(number) for number in range(1, len(table) + 1))]
    page.table(
        ["Realization", "Pattern divergence", "Zone, cells", "Zone, share", "Unconditioned draws"],
        [
            [name, bits, zone, Percent(zone / result.active_cells), draws]
            for name, (bits, zone, draws) in zip(names, [table.mean(axis=0), *table])
        ],
    )
