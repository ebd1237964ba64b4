"""What a set of stripes can look like: independent coefficients, and the maps that they make."""

from __future__ import annotations

import math

import numpy as np
from scipy import fft, linalg, ndimage

from ...covariance.model import Structure
from ...covariance.shapes import correlation
from ..innovations import Innovations
from .frame import LineFrame

_KNOTS_PER_RANGE = 12  # Straight pieces between so many follow a smooth drift.
_LEAST_KNOTS = 8  # Even lines of endless range may drift a little.
_MOST_KNOTS = 400  # Their correlation matrix is factored.
_ENDLESS = 100  # A range, in lengths of the raster.
_NEGLIGIBLE = 1e-6  # Of the largest eigenvalue.
# For the slow change of a periodic pattern's strength; their matrix is factored too.
_ENVELOPE_NODES = 128
# Kurtoses, where a Gaussian has 3.
_UNEVEN = 4.5
_SPARSE = 4.0  # A kurtosis. Gaussian lines have 3, and a few bad lines among good ones far more.
_NEIGHBOURHOOD = 12  # In widths.
_STRONGER = 3  # Times the sill.
_MEDIAN_SQUARE = 0.455  # Of a standard Gaussian.
_LEAST_VARIANCE, _MOST_VARIANCE = 0.005, 300  # Of a pulse, where the model has 1.


class Prior:
    """The structure's covariance along, times its covariance across.

    Coefficients are ``[mode along, term across]``. Across, random offsets are a sum of cosines, and
    a repeating pattern is its harmonics, each with a slowly changing size and phase.
    """

    def __init__(
        self,
        structure: Structure,
        unit: float,
        known: np.ndarray,
        cell: tuple[float, float],
        level: np.ndarray | None,
        threads: int,
    ) -> None:
        """The stripes may be multiplied by a map, their ``level``."""
        self.level = level
        whole = LineFrame(known.shape, cell, structure.azimuth, np.inf)
        spacing = min(structure.major / _KNOTS_PER_RANGE, whole.length / _LEAST_KNOTS)
        spacing = max(spacing, 2 * whole.stride, whole.length / _MOST_KNOTS)
        endless = structure.major > _ENDLESS * whole.length
        finer = 8 if endless else 4 if whole.length / spacing < 40 else 2
        frame = LineFrame(
            known.shape, cell, structure.azimuth, np.inf if endless else spacing, finer, threads
        )
        self._frame, self._structure = frame, structure
        self._along = _modes(structure.shape, structure.major, frame.shape[0], frame.spacing)
        self._unit_modes = self._along / np.linalg.norm(self._along, axis=0)
        self._basis: np.ndarray | None = None
        if structure.wave:
            self._basis, self._frequencies = _harmonics(structure, frame)
            self._variances = np.square(self._basis).sum(axis=0)
        else:
            margin = min(math.ceil(structure.minor / frame.gap), frame.shape[1])
            count = fft.next_fast_len(frame.shape[1] + 2 * margin, real=True)
            self._lines = slice(margin, margin + frame.shape[1])
            lags = np.abs(fft.fftfreq(2 * count, 0.5 / count)) * frame.gap
            spectrum = fft.rfft(correlation(structure.shape, lags / structure.minor)).real[:count]
            self._variances = np.maximum(spectrum, 0)
            self._frequencies = np.arange(count) / (2 * count * frame.gap)
        self._along *= math.sqrt(structure.sill / unit)
        self._cells = frame.project(known * (np.float32(1) if level is None else level**2))
        self._stiffness: np.ndarray | None = None
        self.shape = self._along.shape[1], len(self._variances)
        self._least = _LEAST_VARIANCE
        self._told, self._typical = np.zeros(self.shape), 1.0

    def add(self, coefficients: np.ndarray, values: np.ndarray) -> np.ndarray:
        if self._basis is not None:
            modes = coefficients @ self._basis.T
        else:
            modes = fft.idct(coefficients * np.sqrt(self._variances), norm="ortho")[:, self._lines]
        if self.level is None:
            return self._frame.add(self._along @ modes, values)
        values += self._frame.add(self._along @ modes, np.zeros_like(values)) * self.level
        return values

    def project(self, values: np.ndarray) -> np.ndarray:
        """The transpose of ``add``."""
        modes = self._along.T @ self._frame.project(
            values if self.level is None else values * self.level
        )
        if self._basis is not None:
            return modes @ self._basis
        padded = np.zeros(self.shape)
        padded[:, self._lines] = modes
        return fft.dct(padded, norm="ortho") * np.sqrt(self._variances)

    def resist(self, coefficients: np.ndarray) -> np.ndarray:
        """The coefficients times their inverse covariance, which is 1 until ``adapt``."""
        if self._stiffness is None:
            return coefficients
        return self._scaled(coefficients, self._stiffness)

    def meet(self, innovations: Innovations) -> float:
        """Note roughly how much the data say of each coefficient, and return how many they fix."""
        frame = self._frame
        along = np.arange(self.shape[0])[:, np.newaxis] / (2 * frame.length)
        frequencies = np.hypot(self._frequencies, along)
        nodes = np.geomspace(0.25 / frame.breadth, max(frequencies.max(), 1 / frame.breadth), 96)
        spectrum = innovations.spectrum(np.multiply.outer(nodes, frame.across))
        precision = np.exp(np.interp(frequencies, nodes, np.log(spectrum + 1e-300)))
        cells = (self._cells**2).sum() / self._cells.sum() * frame.response(self._frequencies)
        self._told = (
            np.outer(np.square(self._along).sum(axis=0), self._variances * cells) * precision
        )
        return float(np.sum(self._told / (self._told + self._typical)))

    def precondition(self, residual: np.ndarray) -> np.ndarray:
        """The preconditioner: data rule some coefficients, and the pulses' variances the rest."""
        inverse = 1 / (self._told + self._typical)
        if self._stiffness is None:
            return inverse * residual
        free = self._typical * inverse
        loose = self._scaled(free * residual, 1 / (self._stiffness + 0.3 * self._typical))
        return (1 - free) * inverse * residual + free * loose

    def adapt(self, coefficients: np.ndarray) -> bool:
        """Let the variance follow the stripes found, where they are far from even.

        Random offsets are white pulses, smoothed by the root of their covariance. The pulses get a
        variance each: first by neighbourhood, for stripes that fade, then by line, for bad lines.
        """
        if self._basis is not None:
            return False
        squares: np.ndarray = self._pulses(coefficients) ** 2
        used = np.zeros(squares.shape)
        used[:, self._lines] = self._cells
        mean = np.average(squares, weights=used)
        if not mean or np.average(squares**2, weights=used) < _UNEVEN * mean**2:
            return False
        # A pulse is found only as far as the data determine it (MacKay's rule for a variance).
        squares = squares / max(float(np.mean(self._told / (self._told + 1))), 1e-3)
        # The sill was fitted on calm ground. Stripes that are stronger elsewhere keep to it there.
        if self._stiffness is None and np.average(squares, weights=used) > _STRONGER:
            self._least = 1.0
        width = max(self._structure.minor, self._frame.pitch) / self._frame.gap
        around, counts = (
            ndimage.gaussian_filter(each, (1, _NEIGHBOURHOOD * width))
            for each in (squares * used, used)
        )
        variance = (around + 0.05 * used.mean()) / (counts + 0.05 * used.mean())
        relative = (squares / variance)[used > 0]
        if np.mean(relative**2) > _SPARSE * relative.mean() ** 2:
            bulk = min(np.median(relative) / _MEDIAN_SQUARE, 1)
            own = ndimage.gaussian_filter1d(squares, width / 4, axis=1)
            variance = np.maximum(bulk * variance, own / 2)
        self._stiffness = 1 / np.clip(variance, self._least, _MOST_VARIANCE)
        self._typical = float(np.exp(np.log(self._stiffness).mean()))
        return True

    def _scaled(self, coefficients: np.ndarray, factors: np.ndarray) -> np.ndarray:
        return fft.dct(self._unit_modes.T @ (self._pulses(coefficients) * factors), norm="ortho")

    def _pulses(self, coefficients: np.ndarray) -> np.ndarray:
        return self._unit_modes @ fft.idct(coefficients, norm="ortho")


def _modes(shape: str, reach: float, count: int, spacing: float) -> np.ndarray:
    """``[place, mode]``: a root of the correlation between places on a line, the largest first."""
    values, vectors = linalg.eigh(
        linalg.toeplitz(correlation(shape, np.arange(count) * spacing / reach))
    )
    kept = np.flatnonzero(values > _NEGLIGIBLE * values[-1])[::-1]
    return vectors[:, kept] * np.sqrt(values[kept])


def _harmonics(structure: Structure, frame: LineFrame) -> tuple[np.ndarray, np.ndarray]:
    """``[line, term]``: a root of a repeating pattern's correlation, and each term's frequency."""
    places = np.arange(frame.shape[1]) * frame.gap
    frequencies, shares = np.array([1 / structure.wave]), np.ones(1)
    if structure.repeats:
        top = min(0.5 / frame.gap, 1 / frame.pitch) * structure.wave
        frequencies = np.arange(1, max(int(top + 1e-3), 1) + 1) / structure.wave
        reach = min(math.ceil(4 * structure.minor / frame.gap), 4 * len(places))
        lags = np.arange(-reach, reach + 1) * frame.gap
        profile = correlation(structure.shape, np.abs(lags) / structure.minor)
        shares = np.maximum(np.cos(2 * np.pi * np.outer(frequencies, lags)) @ profile, 1e-12)
    nodes = np.linspace(0, places[-1], _ENVELOPE_NODES)
    reach_across = structure.major if structure.repeats else structure.minor
    coarse = _modes(structure.shape, reach_across, _ENVELOPE_NODES, nodes[1])
    coarse = coarse[:, : max(1, int(places[-1] / structure.wave))]
    envelopes = np.column_stack([np.interp(places, nodes, each) for each in coarse.T])
    angles = 2 * np.pi * np.outer(places, frequencies)
    waves = np.hstack([np.cos(angles), np.sin(angles)]) * np.tile(np.sqrt(shares / shares.sum()), 2)
    basis = (waves[:, :, np.newaxis] * envelopes[:, np.newaxis]).reshape(len(places), -1)
    return basis, np.repeat(np.tile(frequencies, 2), envelopes.shape[1])
