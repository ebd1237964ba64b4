"""The report of a multiple-point simulation."""

from __future__ import annotations

import numpy as np

from ..drawing.figures import (
    ACCENT,
    INK,
    MUTED,
    draw_classes,
    draw_legend,
    draw_values,
    label,
    panels,
)
from ..drawing.page import Page, Percent, Verdict
from ..errors import quoted
from ..grid import AXES
from ..mps.assessment import COPIED, MEASURED, Assessment
from ..mps.bodies import COPY_SIDE
from ..mps.snesim import Simulation
from ..mps.soft_data import SoftSummary
from ..mps.suitability import DRAWS, FEWEST_SAMPLES, FOLDS, Suitability
from .calibration import proportions_section
from .verdicts import ensemble_advice

_PLOTTED_CLASSES = 4  # One row of panels.


def simulation_report(result: Simulation, assessment: Assessment) -> Page:
    page = Page("Multiple-point simulation", _verdict(result, assessment))
    page.text(
        f"{len(result.zone_cells):,} realizations on {result.grid.describe()}, of which "
        f"{result.active_cells:,} are simulated and {result.sampled_cells:,} hold samples."
    )
    _findings(page, result, assessment)
    if result.sampled_cells:
        _suitability(page, assessment.suitability, bool(assessment.fit))
    if assessment.soft:
        _soft_data(page, result, assessment.soft, assessment.suitability)
    page.heading("Maps")
    _maps(page, result, assessment)
    _proportions(page, result, assessment)
    _bodies(page, result, assessment)
    _connectivity(page, result, assessment)
    _realizations(page, result, assessment)
    return page


def resemblance(result: Simulation, assessment: Assessment) -> tuple[bool, str]:
    """Whether the realizations resemble the image, and the words that say so."""
    found = _likeness(result, assessment)
    return not found.doubtful, str(found)


def suits(found: Suitability) -> str:
    return str(_fit(found))


def _likeness(result: Simulation, assessment: Assessment) -> Verdict:
    faults = [each.subject for each in assessment.findings(result.legend.names) if each.fault]
    if unlike := [each.lower() for each in faults if each != COPIED]:
        return Verdict(
            f"The realizations do not resemble the training image in: {', '.join(unlike)}.",
            f"That may be what {' or '.join(assessment.steered)} call for."
            * bool(assessment.steered),
            "REFINE brings them closer." * (not assessment.refined),
            doubtful=True,
        )
    copies = ", and are largely copies of it" * bool(faults)
    return Verdict(f"The realizations resemble the training image{copies}.", "", "")


def _fit(found: Suitability) -> Verdict:
    scores = f"(Brier score {found.simulation:.3f} against {found.kriging:.3f})"
    if found.verdict < 0:
        how = "does not suit" if found.unsuited else "may not suit"
        return Verdict(
            f"The training image {how} the samples: it predicts them "
            f"{'far' if found.unsuited else 'somewhat'} worse than indicator kriging does "
            f"{scores}.",
            "",
            "Check its direction, the size of its bodies and its proportions; ROTATION_VALUE and "
            "SCALE_VALUE change the first two.",
            doubtful=True,
        )
    if min(found.simulation, found.kriging) > 0.95 * found.shares_alone:
        words = (
            "The samples are too far apart to test the training image: neither it nor indicator "
            "kriging predicts them better than their proportions alone"
        )
    else:
        how = "better than" if found.verdict else "about as well as"
        words = (
            f"The training image suits the samples: it predicts them {how} indicator kriging does"
        )
    return Verdict(f"{words} {scores}.", "", "")


def _verdict(result: Simulation, assessment: Assessment) -> Verdict:
    likeness = _likeness(result, assessment)
    if assessment.suitability:
        fit = _fit(assessment.suitability)
    elif result.sampled_cells:
        fit = Verdict("They honour the samples, which are too few to test the image.", "", "")
    else:
        fit = Verdict("No samples condition them, so they show a style and not a place.", "", "")
    if assessment.soft and assessment.soft.doubts:
        return Verdict(assessment.soft.doubts[0], likeness.found, "", doubtful=True)
    advice = fit.advice or likeness.advice or ensemble_advice(len(result.zone_cells))
    return Verdict(likeness.found, fit.found, advice, likeness.doubtful or fit.doubtful)


def _findings(page: Page, result: Simulation, assessment: Assessment) -> None:
    page.heading("Do the realizations resemble the image?")
    alike, words = resemblance(result, assessment)
    (page.text if alike else page.warning)(words)
    findings = assessment.findings(result.legend.names)
    page.table(["Measure", "Finding"], [[each.subject, each.fault or "Good."] for each in findings])


def _suitability(page: Page, found: Suitability | None, judged: bool) -> None:
    page.heading("Does the image suit the samples?")
    if found is None:
        page.text(
            f"Not tested: that takes at least {FEWEST_SAMPLES} sampled cells, with several each of "
            "two classes."
        )
        return
    if judged:
        (page.warning if found.verdict < 0 else page.text)(suits(found))
    with_soft = found.without_soft is not None
    page.table(
        ["Prediction", "Brier score"],
        [
            ["Simulation from the image", found.simulation],
            *[["The same without the soft data", found.without_soft]] * with_soft,
            ["Indicator kriging" + ", with the soft data" * with_soft, found.kriging],
            ["The samples' proportions alone", found.shares_alone],
        ],
    )
    page.text(
        f"Cross-validation of {found.count:,} samples in {FOLDS} folds"
        + ", with holes, lines and clusters left out whole" * found.grouped
        + f". Each fold has {DRAWS} plain draws. Lower is better, and the difference between "
        f"simulation and kriging has a standard error of {found.error:.3f}."
    )


def soft_gain(found: Suitability | None) -> str:
    if found is None or found.without_soft is None:
        return ""
    return (
        f"Left-out samples have a Brier score of {found.simulation:.3f} with the soft data, and "
        f"{found.without_soft:.3f} without."
    )


def _soft_data(
    page: Page, result: Simulation, soft: SoftSummary, found: Suitability | None
) -> None:
    page.heading("Soft data")
    for doubt in soft.doubts:
        page.warning(doubt)
    if soft.covariates:
        page.text(f"The covariates that help are {quoted(soft.covariates)}.")
    if gain := soft_gain(found):
        page.text(gain)
    if soft.from_samples and found:
        page.text("The map of probabilities may have seen the samples, so the folds do without it.")
    caption = (
        f"The probability of '{result.legend.names[soft.shown]}' that steers the realizations."
    )
    with panels(page, caption, 1, 1, 3.4) as (axes,):
        draw_values(axes, soft.picture, "", scaled_to=np.array([0.0, 1.0]))


def _bodies(page: Page, result: Simulation, assessment: Assessment) -> None:
    page.heading("Dead ends, body sizes and copying")
    page.text(
        "A dead end is a place where the centre line of a class stops inside the map. Counts are "
        "for each 10,000 cells, and a size is the mean run of cells along an axis. Realizations "
        f"are the mean of the first {min(MEASURED, len(assessment.realizations))}."
    )
    axes = [2, 1, 0] if result.grid.nz > 1 else [2, 1]
    page.table(
        ["Class", "In", "Dead ends", "Bodies", *(f"Size {AXES[axis]}" for axis in axes)],
        [
            [name, where, each.dead_ends[k], each.count[k], *each.lengths[axes, k]]
            for k, name in enumerate(result.legend.names)
            for where, each in (
                ("Image", assessment.image.bodies),
                ("Realizations", assessment.bodies),
            )
            if each
        ],
    )
    if np.isfinite(assessment.copied):
        page.text(
            f"Copied whole: {assessment.copied:.0%} of the squares of {COPY_SIDE} × {COPY_SIDE} "
            "cells that hold more than one class are in the image, cell for cell."
        )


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
        "faces. Realizations that fall far below the image have broken its bodies apart."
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
    caveat = (
        "on which the patches of that realization disagreed"
        if assessment.refined
        else "that were in doubt when that realization drew them"
    )
    page.text(
        "Pattern divergence is the Jensen–Shannon divergence between the 4 × 4 patterns of a "
        "realization and of the image: 0 bits for the same patterns, 1 for none in common. It "
        f"rises on small grids and with many classes. A zone marks the cells {caveat}. To see "
        "where realizations disagree with each other, run 'Summarize realizations'."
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
