"""The report of a Gaussian simulation."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..drawing.figures import INK, MUTED, draw_values, label, panels
from ..drawing.page import Page, Verdict, shown
from ..gaussian.simulation import QUANTILES, GaussianSimulation
from ..stats.distribution import Distribution
from .variograms import variogram_section
from .verdicts import ensemble_advice, realizations, span

_GREATEST_DRIFT = 0.25  # In standard deviations of the samples.


def gaussian_report(field: str, result: GaussianSimulation) -> Page:
    samples, means = result.samples, result.means
    scenarios = samples.values.shape[1]
    target = Distribution(samples.values.ravel(), samples.weights.repeat(scenarios))
    page = Page(f"Gaussian simulation of {field}", _verdict(field, means, target))
    page.text(
        f"{len(result.means):,} realizations from {len(samples.sites):,} locations"
        + (f", in {scenarios:,} scenarios." if scenarios > 1 else ".")
    )
    with panels(
        page, "The first realizations; in 3D, their middle level.", len(result.pictures)
    ) as axes:
        for number, (panel, values) in enumerate(zip(axes, result.pictures), 1):
            draw_values(panel, values, f"Realization {number}")

    page.heading("Histogram")
    page.table(
        ["Weighted mean of the samples", "Mean of the realizations", "Lowest", "Highest"],
        [[target.values @ target.mass, means.mean(), means.min(), means.max()]],
    )
    with panels(page, "The weighted samples in black, realizations in blue.") as (panel,):
        panel.plot(result.quantiles[:50, :-1].T, QUANTILES[:-1], color=MUTED, linewidth=0.7)
        panel.plot(target.quantile(QUANTILES[:-1]), QUANTILES[:-1], color=INK)
        label(panel, "", field, "share at or below")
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


def _verdict(field: str, means: np.ndarray, target: Distribution) -> Verdict:
    mean = target.values @ target.mass
    spread = np.sqrt(np.square(target.values - mean) @ target.mass)
    found = f"In {realizations(len(means))}, the mean of {field} is {shown(means.mean())}"
    found += f", and runs {span(means)}." if len(means) > 1 else "."
    if abs(means.mean() - mean) <= _GREATEST_DRIFT * spread:
        trust = (
            f"That agrees with the samples' {shown(mean)}, though only held-back ones can test it."
        )
        return Verdict(found, trust, ensemble_advice(len(means)))
    return Verdict(
        found,
        f"That is far from the samples' {shown(mean)}, which may not represent the grid.",
        "Give WEIGHT_FIELD from 'Decluster samples', or keep near the samples with MAX_DISTANCE.",
        doubtful=True,
    )
