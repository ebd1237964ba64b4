"""The steered decompositions beside the automatic one, and local variography."""

from __future__ import annotations

from functools import partial

import numpy as np
from decomposition import PARTS, best_correlations, known_maps, measured
from harness import header, main, row, timed

from variolith.core.decomposition.structural import decompose
from variolith.core.examples.fields import arcs
from variolith.core.filters.modes import mode_bands
from variolith.core.filters.singular import singular_bands
from variolith.core.filters.spectral import fourier_bands, gabor_bands
from variolith.core.filters.wavelets import wavelet_bands
from variolith.core.variography.local import local_variography

METHODS = {
    "decompose": decompose,
    "fourierdecompose": fourier_bands,
    "gabordecompose": gabor_bands,
    "waveletdecompose": partial(wavelet_bands, by_direction=True),
    "emddecompose": mode_bands,
    "svddecompose": singular_bands,
}


def best_sum(bands: np.ndarray, part: np.ndarray) -> float:
    """The correlation that someone who knew the truth would reach by adding bands one by one."""
    total, best, left = 0.0, -1.0, [band.ravel() for band in bands if np.ptp(band) > 1e-9]
    while left:
        scores = [np.corrcoef(total + band, part.ravel())[0, 1] for band in left]
        if max(scores) <= best:
            break
        best, total = max(scores), total + left.pop(int(np.argmax(scores)))
    return best


def ranking() -> None:
    """Medians over 12 maps of 100 × 100, on defaults (wavelets by direction)."""
    header("Method", *PARTS, "Best band", "Best sum of bands", "Seconds")
    for name, method in METHODS.items():
        single, summed, times = [], [], []
        for _, parts in known_maps(12):
            seconds, made = timed(partial(method, parts.sum(axis=0)))
            bands = getattr(made, "bands", made).values
            single.append(best_correlations(bands, parts))
            summed.append([best_sum(bands, part) for part in parts[:-1]])
            times.append(seconds)
        medians = [*np.median(single, axis=0), np.median(single), np.median(summed)]
        row(name, *np.round(medians, 2), round(float(np.median(times)), 3))


def large() -> None:
    """4096 × 4096 from file to file, beside a plain FFT there and back. Memory is all of QGIS."""
    values = np.random.default_rng(0).normal(size=(4096, 4096))
    peer = timed(lambda: np.fft.irfft2(np.fft.rfft2(values)), 2)[0]
    header("Method", "Seconds", "In numpy FFTs", "Peak MB")
    names = list(METHODS)[1:]
    figures = measured(4096, [(name, {}) for name in names])
    for name in names:
        row(name, seconds := next(figures), seconds / peer, next(figures))


def local() -> None:
    """1000 × 1000 with features along arcs, in 100 windows, on two threads."""
    values, truth = arcs((1000, 1000), np.random.default_rng(0))
    local_variography(values[:30, :30])
    seconds, made = timed(lambda: local_variography(values, window=100, step=100, threads=2))
    error = np.abs((made.bands["azimuth"] - truth + 90) % 180 - 90)
    header("Windows", "Seconds", "Median azimuth error")
    row(made.windows, seconds, np.median(error))


if __name__ == "__main__":
    main(ranking, large, local)
