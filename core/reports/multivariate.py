"""The report of a multivariate simulation."""

from __future__ import annotations

import itertools

import numpy as np
from scipy import stats

from ..drawing.figures import ACCENT, INK, label, panels
from ..drawing.page import Page, Verdict
from ..errors import listing
from ..multivariate.simulation import JointDraws, MultivariateSimulation
from ..runtime.randomness import subset
from .bias import BIAS_COLUMNS, bias_cells
from .gaussian import variable_report
from .variograms import variogram_section
from .verdicts import ensemble_advice

_NOTABLE = 0.15  # Between two rank correlations. A hundred independent samples differ by less.
_MOST_PAIRS, _DOTS = 9, 2000  # Scatter plots in a domain, and the dots of each colour in one.


def multivariate_report(result: MultivariateSimulation) -> Page:
    drawn = [(each, name, own) for each in result.domains for name, own in each.fields.items()]
    pairs = [(each.domain, *pair) for each in result.domains for pair in _correlations(each)]
    biased = [_within(n, each.domain) for each, n, own in drawn if own.bias and own.bias.fault]
    worst = max((abs(pair[-1] - pair[-2]) for pair in pairs), default=0.0)
    count = max((len(own.means) for *_, own in drawn), default=0)
    found = f"{listing(result.names)} were simulated together."
    found += f" Their rank correlations are within {worst:.2f} of the samples'." * bool(pairs)
    verdict = Verdict(
        found,
        f"The mean of {listing(biased)} is biased beside the nearest-neighbour model."
        if biased
        else "No mean differs from the nearest-neighbour model's by more than chance or 5 %.",
        "Read the swaths and the scatter plots before you total them."
        if biased or worst > _NOTABLE
        else ensemble_advice(count),
        bool(biased or worst > _NOTABLE),
    )
    page = Page("Multivariate simulation", verdict)
    page.heading("Means")
    page.table(
        ["Field", *BIAS_COLUMNS],
        [[_within(name, each.domain), *bias_cells(own.bias)] for each, name, own in drawn],
    )
    if pairs:
        page.heading("Rank correlations")
        page.table(
            ["Fields", "Weighted samples", "Realizations"],
            [
                [_within(f"{a} and {b}", domain), *np.round(both, 2)]
                for domain, a, b, *both in pairs
            ],
        )
    for each in result.domains:
        _scatter_plots(page, each)
    for each, name, own in drawn:
        page.include(variable_report(_within(name, each.domain), own))
    for each in result.domains:
        names = [_within(f"Factor {k}", each.domain) for k in range(1, len(each.fits) + 1)]
        variogram_section(page, each.fits, names)
    return page


def _within(what: str, domain: str) -> str:
    return f"{what} in {domain}" if domain else what


def _resampled(drawn: JointDraws) -> np.ndarray:
    """``[field, sample]``, each sample of the first scenario as often as its weight says."""
    samples = [each.samples for each in drawn.fields.values()]
    shares = np.cumsum(samples[0].weights) / samples[0].weights.sum()
    chosen = np.searchsorted(shares, (np.arange(10 * _DOTS) + 0.5) / (10 * _DOTS))
    return np.array([each.scenario(0)[chosen] for each in samples])


def _correlations(drawn: JointDraws) -> list[tuple[str, str, float, float]]:
    if len(drawn.fields) < 2 or drawn.cells.shape[1] < 2:
        return []
    with np.errstate(invalid="ignore", divide="ignore"):
        both = [
            np.corrcoef(stats.rankdata(each, axis=1)) for each in (_resampled(drawn), drawn.cells)
        ]
    return [
        (a, b, both[0][i, j], both[1][i, j])
        for (i, a), (j, b) in itertools.combinations(enumerate(drawn.fields), 2)
        if np.isfinite(both[0][i, j] + both[1][i, j])
    ]


def _scatter_plots(page: Page, drawn: JointDraws) -> None:
    pairs = list(itertools.combinations(enumerate(drawn.fields), 2))[:_MOST_PAIRS]
    if not pairs:
        return
    samples = np.array([each.samples.scenario(0) for each in drawn.fields.values()])
    caption = _within("The samples", drawn.domain) + " are black, and simulated cells red."
    with panels(page, caption, len(pairs)) as axes:
        for panel, ((i, a), (j, b)) in zip(axes, pairs):
            for values, colour in ((drawn.cells, ACCENT), (samples, INK)):
                some = values[:, subset(values.shape[1], _DOTS)]
                panel.scatter(some[i], some[j], 4, colour, alpha=0.45, linewidths=0)
            for scale, own in ((panel.set_xscale, samples[i]), (panel.set_yscale, samples[j])):
                scale("log" if 0 < 30 * own.min() < own.max() else "linear")
            label(panel, "", a, b)
