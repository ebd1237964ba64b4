"""The report of a Gaussian simulation."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..drawing.figures import INK, MUTED, draw_values, label, panels
from ..drawing.page import Page, Verdict, shown
from ..gaussian.simulation import GaussianSimulation
from ..gaussian.tally import QUANTILES, Tallied
from ..stats.distribution import Distribution
from .bias import bias_section
from .variograms import variogram_section
from .verdicts import ensemble_advice, realizations, span


def gaussian_report(field: str, result: GaussianSimulation) -> Page:
    page = variable_report(field, result)
    variogram_section(page, [result.fit], ["Normal scores"])
    if joint := result.coregionalization:
        page.heading("Linear model of coregionalization")
        names = ["nugget", *(str(replace(s, sill=1.0))[2:] for s in joint.primary.structures)]
        rows = np.vstack([joint.matrices, joint.matrices.sum(axis=0)]).round(3)
        page.table(
            ["Structure", field, "Cross", "Secondary"],
            [[name, *row] for name, row in zip([*names, "total"], rows)],
        )
    return page


def variable_report(field: str, result: GaussianSimulation | Tallied) -> Page:
    samples, means = result.samples, result.means
    scenarios = samples.values.shape[1]
    target = Distribution(samples.values.ravel(), samples.weights.repeat(scenarios))
    page = Page(f"Gaussian simulation of {field}", _verdict(field, result))
    page.text(
        f"{len(result.means):,} realizations from {len(samples.sites):,} locations"
        + (f", in {scenarios:,} scenarios." if scenarios > 1 else ".")
    )
    with panels(
        page, "The first realizations; in 3D, their middle level.", len(result.pictures)
    ) as axes:
        for number, (panel, values) in enumerate(zip(axes, result.pictures), 1):
            draw_values(
                panel, values, f"Realization {number}", scaled_to=np.array([*result.pictures])
            )

    page.heading("Histogram")
    page.table(
        ["Weighted mean of the samples", "Mean of the realizations", "Lowest", "Highest"],
        [[target.values @ target.mass, means.mean(), means.min(), means.max()]],
    )
    with panels(page, "The weighted samples in black, realizations in blue.") as (panel,):
        panel.plot(result.quantiles[:50, :-1].T, QUANTILES[:-1], color=MUTED, linewidth=0.7)
        panel.plot(target.quantile(QUANTILES[:-1]), QUANTILES[:-1], color=INK)
        label(panel, "", field, "share at or below")
    bias_section(page, field, result.bias)
    return page


def _verdict(field: str, result: GaussianSimulation | Tallied) -> Verdict:
    means, bias = result.means, result.bias
    found = f"In {realizations(len(means))}, the mean of {field} is {shown(means.mean())}"
    found += f", and runs {span(means)}." if len(means) > 1 else "."
    if bias and bias.fault:
        return Verdict(found, bias.words(), "Do not total it before you know why.", doubtful=True)
    return Verdict(found, bias.words() if bias else "", ensemble_advice(len(means)))
