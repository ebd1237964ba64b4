"""What a refined map should average, and how far the samples leave that in doubt."""

from __future__ import annotations

import numpy as np
from scipy import linalg, ndimage

from .channels import corners, shares_of
from .library import Library

_HALF_WIDTH = 1.18  # A Gaussian halves at so many σ.
_RARE = 1e-6  # Stands for a share of 0, which cannot be drawn or divided by.


class Totals:
    """The free cells' mean is the image's, moved towards the known cells as far as they reach.

    That estimate is a weighted sum, so the image's covariance gives its error, as in block kriging.
    The site's own long-run mean is taken to differ from the image's as that of another such image
    would.
    """

    def __init__(
        self, library: Library, known: np.ndarray, free: np.ndarray, prior: np.ndarray | None
    ) -> None:
        """``prior`` has the classes' shares of the image, if they are not the library's."""
        self._library, self._sigma = library, library.reach / _HALF_WIDTH
        self._mean = library.mean if prior is None else corners(len(prior)) @ prior
        self._cells = [np.flatnonzero(each) for each in known]
        share = free / np.float32(max(np.count_nonzero(free), 1))
        self._weights, self._doubts = zip(*(self._estimator(each, share) for each in known))

    def _smooth(self, values: np.ndarray) -> np.ndarray:
        """Convolved with the correlation."""
        smooth = ndimage.gaussian_filter(values, self._sigma, mode="constant", truncate=3)
        return np.asarray(smooth * np.float32(self._integral_range))

    @property
    def _integral_range(self) -> float:
        return float(np.prod(np.sqrt(2 * np.pi) * self._sigma[self._sigma > 0]))

    def _estimator(self, known: np.ndarray, share: np.ndarray) -> tuple[np.ndarray, float]:
        """The known cells' weights, and the error's variance over that of one cell."""
        if not known.any():
            return np.empty(0), 0.0
        crowding = np.maximum(self._smooth(known.astype(np.float32)), 1)
        weights = known * self._smooth(share / crowding)
        reached = max(float(weights.sum(dtype=float)), 1e-9)
        between = min(self._integral_range / self._library.cells, 1)
        own = float(np.vdot(weights, self._smooth(weights))) / reached**2
        trust = reached + (1 - reached) * between / (between + own + 1e-12)
        weights *= trust / reached
        error = share - weights
        variance = float(np.vdot(error, self._smooth(error))) + (1 - trust) ** 2 * between
        return weights[known].astype(float), float(np.clip(variance, 0, 0.5))

    def draw(self, maps: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """For each channel; ``maps`` hold the known values. Classes' shares are drawn."""
        channels, mean = self._library.channels, self._mean.astype(float)
        for variable, (cells, weights) in enumerate(zip(self._cells, self._weights)):
            own, doubt = np.flatnonzero(channels.variable == variable), self._doubts[variable]
            shift = np.array([(maps[k].ravel()[cells] - mean[k]) @ weights for k in own])
            if (classes := channels.classes[variable]) < 2 or not doubt:
                mean[own] += shift
                continue
            factors, freedom = self._factors(own, min(weights.sum(), 1))
            mean[own] += linalg.solve(factors, freedom * (factors @ shift))
            drawn = corners(classes) @ rng.dirichlet(_shares(mean[own]) * (1 / doubt - 1))
            mean[own] += linalg.solve(factors, freedom**0.5 * (factors @ (drawn - mean[own])))
            mean[own] = corners(classes) @ _shares(mean[own])
        return mean

    def _factors(self, own: np.ndarray, trust: float) -> tuple[np.ndarray, np.ndarray]:
        """Uncorrelated sums of a variable's channels, and how free each is beside the freest.

        A levee goes with its channel, so their ratio hardly differs between sites. Such a factor
        averages out within a body, and only dense samples can move it.
        """
        mean = self._library.mean[own]
        shares = _shares(mean)
        offsets = corners(len(shares)) - mean[:, np.newaxis]
        bulk = self._library.bulk[np.ix_(own, own)]
        kept, factors = linalg.eigh(bulk, offsets * shares @ offsets.T)
        kept = np.maximum(kept, _RARE * kept.max()) / kept.max() if kept.max() > 0 else kept + 1
        return factors.T, kept / (kept * trust + 1 - trust)


def _shares(mean: np.ndarray) -> np.ndarray:
    shares = np.maximum(shares_of(mean), _RARE)
    return np.asarray(shares / shares.sum())
