"""Fully assayed holes, and six ways in which a geologist might have assayed 30 % of them."""

from __future__ import annotations

import functools
from typing import Callable

import numpy as np
import pandas as pd
from harness import data
from scipy import ndimage, special, stats

SITES = ("tom", "copper_creek", "babbitt")
KINDS = ("shoulders", "sharp", "no_shoulders", "envelope", "window", "blind")


@functools.cache
def assayed_holes(site: str) -> pd.DataFrame:
    return pd.read_csv(data(f"selective/{site}.csv"))


def chosen(table: pd.DataFrame, kind: str, seed: int) -> np.ndarray:
    """Flags for the rows that are assayed. Seed 0 is the table's own column, if it has one."""
    if not seed and kind in table:
        return table[kind].to_numpy() > 0
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    holes = table.groupby("hole", sort=False).indices.values()

    def down_holes(function: Callable[..., np.ndarray], values: np.ndarray) -> np.ndarray:
        found = np.empty(len(table))
        for rows in holes:
            found[rows] = function(values[rows])
        return found

    def widened(flags: np.ndarray, by: int) -> np.ndarray:
        return down_holes(lambda x: ndimage.maximum_filter1d(x, 2 * by + 1), flags)

    def closed(flags: np.ndarray) -> np.ndarray:
        return ndimage.binary_closing(np.pad(flags, 21), np.ones(21))[21:-21]

    def window(look: np.ndarray) -> np.ndarray:
        count = max(1, round(len(look) * rng.uniform(0.2, 0.5)))
        means, flags = np.convolve(look, np.ones(count) / count, "valid"), np.zeros(len(look))
        flags[means.argmax() :][:count] = means.max() > 0
        return flags

    def blind(look: np.ndarray) -> np.ndarray:
        return (rng.random(len(look) // 12 + 2) < 0.35).repeat(12)[rng.integers(12) :][: len(look)]

    scores = special.ndtri((stats.rankdata(table.grade) - 0.5) / len(table))
    scores += (0.15 if kind == "sharp" else 0.5) * rng.normal(size=len(table))
    look = down_holes(lambda x: ndimage.uniform_filter1d(x, 3, mode="nearest"), scores)
    richest = look > np.quantile(look, {"no_shoulders": 0.65, "envelope": 0.88}.get(kind, 0.8))
    if kind in ("window", "blind"):
        return down_holes(window if kind == "window" else blind, look) > 0
    if kind == "envelope":
        return down_holes(closed, widened(richest, 2)) > 0
    return widened(richest, int(kind != "no_shoulders")) > 0
