"""Single pictures for the explorer panel. Each function draws on the axes that it is given."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..classes import Legend
from ..drawing.figures import ACCENT, INK, MUTED, label, plain
from ..drawing.page import shown
from ..io.stack import Stack
from ..stats.draws import DEFAULT_QUANTILES, quantiles_of_draws
from .verdicts import percent, realizations

_MOST_BARS = 16  # As many as the panel can label.


def cell_words(values: np.ndarray, legend: Legend | None) -> str:
    """``values`` are one cell's, in each realization."""
    count = realizations(int(np.isfinite(values).sum()))
    if legend:
        shares = _shares(values, legend)
        ranked = [k for k in np.argsort(-shares, kind="stable")[:3] if shares[k] > 0]
        return f"In {count}: " + ", ".join(
            f"{legend.names[k]} {percent(shares[k])}" for k in ranked
        )
    low, middle, high = map(shown, quantiles_of_draws(values, DEFAULT_QUANTILES))
    return f"In {count}: mean {shown(np.nanmean(values))}, P10 {low}, P50 {middle}, P90 {high}"


def draw_cell(axes: Any, values: np.ndarray, legend: Legend | None, present: int) -> None:
    """The distribution of one cell, with the realization that is on the map marked."""
    if legend:
        shares = _shares(values, legend)
        rims = [INK if code == values[present] else "none" for code in legend.codes]
        _bars(axes, legend.names, 100 * shares, color=legend.colours, edgecolor=rims, linewidth=2)
        label(axes, x="% of realizations (outlined: on the map)")
        return
    known = values[np.isfinite(values)]
    axes.hist(known, int(np.clip(np.sqrt(len(known)) * 1.5, 5, 30)), color=MUTED)
    axes.axvline(values[present], color=ACCENT)
    axes.locator_params(axis="x", nbins=5)
    axes.locator_params(axis="y", integer=True)
    label(axes, x="value; the red line is on the map", y="realizations")


def draw_bands(axes: Any, values: np.ndarray, stack: Stack, present: int) -> None:
    """One cell's value in each band. A trend would dwarf its factors, so it has no bar."""
    names, lengths = stack.names, np.nan_to_num(values)
    lengths[-1] *= not stack.are_factors
    first = int(np.clip(present - _MOST_BARS // 2, 0, max(len(names) - _MOST_BARS, 0)))
    some = range(first, min(first + _MOST_BARS, len(names)))
    texts = [f"{plain(names[k])}: {shown(values[k])}" for k in some]
    colours = [ACCENT if k == present else MUTED for k in some]
    _bars(axes, texts, lengths[some], str, color=colours)
    axes.locator_params(axis="x", nbins=3)


def _shares(values: np.ndarray, legend: Legend) -> np.ndarray:
    counts = np.bincount(legend.encode(values), minlength=len(legend))[: len(legend)]
    return np.asarray(counts / max(counts.sum(), 1))


def _bars(
    axes: Any, names: Sequence[str], lengths: np.ndarray, safe: Any = plain, **style: Any
) -> None:
    axes.barh(np.arange(len(names)), lengths, tick_label=list(map(safe, names)), **style)
    axes.invert_yaxis()
