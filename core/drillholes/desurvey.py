"""Positions along a drillhole by the minimum-curvature method."""

from __future__ import annotations

import numpy as np


def directions(azimuths: np.ndarray, dips: np.ndarray) -> np.ndarray:
    """Unit vectors of (east, north, up), from degrees; a positive dip points down."""
    azimuths, dips = np.radians(azimuths), np.radians(dips)
    level = np.cos(dips)
    return np.column_stack([level * np.sin(azimuths), level * np.cos(azimuths), -np.sin(dips)])


def offsets_along(stations: np.ndarray, tangents: np.ndarray, depths: np.ndarray) -> np.ndarray:
    """From the collar to these depths, given the hole's direction at rising station depths.

    Between stations the hole is a circular arc. Above the first and below the last it is straight.
    """
    if stations[0] > 0:
        stations, tangents = np.append(0, stations), np.vstack([tangents[0], tangents])
    lengths, following = np.append(np.diff(stations), 1.0), np.vstack([tangents[1:], tangents[-1]])
    legs = _along_arcs(tangents, following, lengths, lengths)
    starts = np.cumsum(legs, axis=0) - legs
    leg = np.maximum(np.searchsorted(stations, depths, "right") - 1, 0)
    return starts[leg] + _along_arcs(
        tangents[leg], following[leg], lengths[leg], depths - stations[leg]
    )


def _along_arcs(
    first: np.ndarray, last: np.ndarray, lengths: np.ndarray, gone: np.ndarray
) -> np.ndarray:
    """The chord of the first ``gone`` of each arc that turns from one tangent to another."""
    cosine = np.einsum("ij,ij->i", first, last)
    inward = last - cosine[:, np.newaxis] * first
    sine = np.linalg.norm(inward, axis=1)
    turn = np.where(sine > 1e-12, np.arctan2(sine, cosine), 0) * gone / lengths
    forward = gone * np.sinc(turn / np.pi)
    aside = gone * np.sin(turn / 2) * np.sinc(turn / (2 * np.pi)) / np.maximum(sine, 1e-12)
    return forward[:, np.newaxis] * first + aside[:, np.newaxis] * inward
