"""The risk that any of several limits is passed, from each one's own risk."""

from __future__ import annotations

import numpy as np

from ..runtime.randomness import stream
from .arrays import paired_correlation

_DRAWS = 4096  # Joint outcomes. The result is then good to half a point.
_FEWEST_PAIRS = 20  # Their correlation then has a standard error of about 0.2.
_AT_ONCE = 2048  # Targets, for a megabyte of bits.
_BITS = np.unpackbits(np.arange(2**16, dtype=np.uint16).view(np.uint8)).reshape(-1, 16).sum(axis=1)


def correlation_matrix(scores: np.ndarray) -> np.ndarray:
    """A valid one, near those of the pairs of ``[variable, sample]`` scores, which have gaps."""
    pairs = [[paired_correlation(a, b, _FEWEST_PAIRS) for a in scores] for b in scores]
    matrix = np.nan_to_num(pairs)
    np.fill_diagonal(matrix, 1)
    sizes, axes = np.linalg.eigh(matrix)
    matrix = axes * np.maximum(sizes, 1e-6) @ axes.T
    return np.asarray(matrix / np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal())))


def any_risk(risks: np.ndarray, correlation: np.ndarray) -> np.ndarray:
    """For ``[variable, …]`` risks, under a Gaussian copula with this correlation.

    All places share one set of joint draws, so the map is as smooth as its parts. A variable passes
    its limit in its highest draws, as many as its risk says; those are held as bits.
    """
    draws = np.linalg.cholesky(correlation) @ stream(0).normal(size=(len(risks), _DRAWS))
    ranks, counts = np.argsort(np.argsort(-draws)), np.arange(_DRAWS + 1)[:, np.newaxis]
    highest = [np.packbits(each < counts, axis=1).view(np.uint16) for each in ranks]
    flat, found = risks.reshape(len(risks), -1), np.empty(risks[0].size)
    for start in range(0, len(found), _AT_ONCE):
        own = np.rint(np.nan_to_num(flat[:, start : start + _AT_ONCE]) * _DRAWS).astype(np.int64)
        passed = np.bitwise_or.reduce([bits[each] for bits, each in zip(highest, own)])
        found[start : start + _AT_ONCE] = _BITS[passed].sum(axis=1) / _DRAWS
    return np.clip(found.reshape(risks[0].shape), risks.max(axis=0), risks.sum(axis=0))
