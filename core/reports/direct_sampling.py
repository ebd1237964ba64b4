"""The report of direct sampling."""

from __future__ import annotations

import numpy as np

from ..drawing.figures import INK, MUTED, draw_classes, draw_values, label, legend_beside, panels
from ..drawing.page import Page, Verdict
from ..mps.assessment import MEASURED
from ..mps.direct import DirectSampling
from ..mps.texture import LAGS, QUANTILES, Textures
from .calibration import proportions_section

_MOST_SHOWN = 6  # Bands with pictures. The table has them all.


def direct_sampling_report(result: DirectSampling) -> Page:
    page = Page("Direct sampling", _verdict(result))
    first = result.textures[0]
    page.text(
        f"{np.count_nonzero(first.drawn):,} of {first.drawn.size:,} cells are simulated. The "
        f"measures are of those cells, in at most {MEASURED} realizations."
    )
    page.table(
        ["Band", "Compared as", "Measure", "Finding"],
        [
            [own.name, kind, each.subject, each.fault or "Good."]
            for own, kind in zip(result.textures, result.kinds)
            for each in own.findings()
        ],
    )
    for own in result.textures[:_MOST_SHOWN]:
        _band(page, own)
    return page


def _verdict(result: DirectSampling) -> Verdict:
    findings = [each for own in result.textures for each in own.findings()]
    gaps = any(own.around is not None for own in result.textures)
    like = "the ground around them" if gaps else "the training image"
    trust = "Each realization is one possibility, not the truth."
    if not findings:
        return Verdict("Too few cells are simulated to judge their texture.", trust, "")
    if faults := dict.fromkeys(each.subject.lower() for each in findings if each.fault):
        found = f"The simulated cells do not resemble {like} in: {', '.join(faults)}."
        advice = "Check KIND, raise SCANNED" + ", or switch REFINE on" * (not result.refined) + "."
        return Verdict(found, trust, advice, doubtful=True)
    return Verdict(f"The simulated cells resemble {like}.", trust, "")


def _band(page: Page, own: Textures) -> None:
    page.heading(own.name)
    source = "Training image" if own.around is None else "Around the gaps"
    titles = ["Training image" if own.around is None else "Input"]
    titles += [f"Realization {number}" for number in range(1, len(own.pictures))]
    with panels(
        page, "The first realizations; in 3D, their middle level.", len(titles), len(titles), 2.8
    ) as axes:
        for panel, values, title in zip(axes, own.pictures, titles):
            if own.legend:
                draw_classes(panel, own.legend.encode(values), own.legend.colours, title)
            else:
                draw_values(panel, values, title, scaled_to=own.pictures[0])
        if own.legend:
            legend_beside(axes[-1], own.legend)
    if not own.realizations:
        return
    histograms = np.array([each.histogram for each in own.realizations])
    caption = f"{source} in black, and the simulated cells in blue."
    with panels(page, caption, 1 if own.legend else 2) as (variogram, *rest):
        variogram.plot(
            LAGS, np.transpose([each.variogram for each in own.realizations]), color=MUTED
        )
        variogram.plot(LAGS, own.reference.variogram, color=INK, marker="o")
        variogram.set_ylim(bottom=0)
        label(variogram, "Variogram", "cells", "semivariance")
        for panel in rest:
            panel.plot(histograms.T, QUANTILES, color=MUTED)
            panel.plot(own.reference.histogram, QUANTILES, color=INK)
            label(panel, "Histogram", own.name, "share at or below")
    if own.legend:
        proportions_section(page, own.legend.names, source, own.reference.histogram, histograms)
