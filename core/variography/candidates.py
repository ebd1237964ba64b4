"""Guesses at a structure that a model still lacks."""

from __future__ import annotations

import functools

import numpy as np

from .terms import Term
from .whittle import Likelihood, State

_LINE_SAMPLES = 2  # Directions per frequency bin at the edge of the spectrum.
_PEAK = 20  # Times the median power around it; chance gives that once in a million frequencies.
_LEAST_CYCLES = 5  # A slower wave in one window is more likely relief than striping.


class Candidates:
    """Geology comes from a table. Stripes and waves are read off the power left unexplained."""

    def __init__(self, likelihood: Likelihood) -> None:
        self._likelihood = likelihood
        fine = likelihood.views[0]
        self._size = np.multiply(fine.shape[::-1], fine.cell)
        self.longest_wave = self._size.min() / _LEAST_CYCLES

    @functools.cached_property
    def _table(self) -> list[tuple[Term, np.ndarray]]:
        likelihood, widest = self._likelihood, self._likelihood.widest
        ranges = np.geomspace(3, widest, int(np.log(widest / 3) / np.log(2.5)) + 2)
        table = [Term.of(shape, reach) for shape in ("sph", "gau") for reach in ranges]
        table += [
            Term.of("sph", reach, reach / 4, azimuth=azimuth)
            for reach in np.geomspace(8, self._size.max() / 1.5, 3)
            for azimuth in np.arange(6) * np.pi / 6
        ]
        return [(term, likelihood.spectra(term)[0]) for term in table]

    def geology(self, state: State) -> list[State]:
        """The state with each of the table's two best terms added."""
        rough = [self._added(state, term, spectrum) for term, spectrum in self._table]
        rough.sort(key=lambda each: each.loss + each.parameters)
        settled = [self._likelihood.with_best_sills(each) for each in rough[:8]]
        return sorted(settled, key=lambda each: each.loss + 2 * each.parameters)[:2]

    def stripes(self, state: State) -> list[State]:
        """The state with the best stripe added."""
        lines = [
            Term.of("sph", 30 * self._size.max(), width, azimuth=azimuth)
            for azimuth in self._line_azimuths(self._excess(state))
            for width in (1.0, 3.0, 9.0)
        ]
        return [min(self._with_each(state, lines), key=lambda each: each.loss)]

    def waves(self, state: State) -> list[State]:
        """The state with a wave added, if the spectrum has a peak."""
        return self._with_each(state, self._waves(self._excess(state)))

    def _with_each(self, state: State, terms: list[Term]) -> list[State]:
        added = (self._added(state, term, self._likelihood.spectra(term)[0]) for term in terms)
        return list(map(self._likelihood.with_best_sills, added))

    def _excess(self, state: State) -> np.ndarray:
        """The observed over the expected power, on the grid of a real FFT."""
        likelihood, fine = self._likelihood, self._likelihood.views[0]
        excess = np.ones((fine.shape[0], fine.shape[1] // 2 + 1))
        ratio = likelihood.power / likelihood.total(state.parts)
        excess.ravel()[fine.kept] = ratio[: len(fine.kept)]
        return excess

    def _waves(self, excess: np.ndarray) -> list[Term]:
        """A wave at the frequency that stands highest above its surroundings, if any does.

        It must stand out along its own line through the spectrum too, or it is part of a stripe.
        """
        fine = self._likelihood.views[0]
        east, north = fine.frequencies()
        excess = excess.ravel()[fine.kept]
        radius = np.hypot(east, north) * self._size.min()
        for peak in np.argsort(-excess * (radius >= _LEAST_CYCLES))[:3]:
            dx, dy = (east - east[peak]) * self._size[0], (north - north[peak]) * self._size[1]
            bins = np.hypot(dx, dy)
            around = (bins > 2.5) & (bins < 8)
            aside = np.abs(dx * north[peak] - dy * east[peak]) / np.hypot(east[peak], north[peak])
            sets = [each for each in (around, around & (aside < 0.6)) if each.any()]
            if sets and excess[peak] > _PEAK * max(np.median(excess[each]) for each in sets):
                x, y = (
                    np.average(f[bins < 1.5], weights=excess[bins < 1.5]) for f in (east, north)
                )
                azimuth, frequency = np.arctan2(y, -x), 2 * np.pi * np.hypot(x, y)
                length = 5 * self._size.max()
                return [Term.of("sph", length, length, azimuth=azimuth, frequency=frequency)]
        return []

    def _line_azimuths(self, excess: np.ndarray) -> list[float]:
        """Of the stripes whose line through the spectrum, whole or inner, has most excess."""
        fine = self._likelihood.views[0]
        ny, nx = fine.shape
        count = 4 * (_LINE_SAMPLES * max(ny, nx) // 2)  # With the axes and diagonals among them.
        angles = np.pi * (np.arange(count) / count - 0.5)
        radii = np.arange(2, max(ny, nx) // 2) / max(ny, nx)
        across, down = (np.outer(f(angles), radii) for f in (np.cos, np.sin))
        rows, columns = np.round(down * ny).astype(int) % ny, np.round(across * nx).astype(int)
        along = excess[rows, np.minimum(columns, nx // 2)]
        # A logarithm keeps one strong peak from passing for a whole line.
        scores = np.cumsum(np.log1p(along) - np.log(2), axis=1) / np.sqrt(np.arange(len(radii)) + 4)
        best = {scores[:, -1].argmax(), scores.max(axis=1).argmax()}
        return [
            float(np.arctan2(np.sin(angles[at]) / fine.cell[1], np.cos(angles[at]) / fine.cell[0]))
            for at in sorted(best)
        ]

    def _added(self, state: State, term: Term, spectrum: np.ndarray) -> State:
        """With a first contribution: the score's, or enough to be seen."""
        likelihood = self._likelihood
        expected = likelihood.total(state.parts)
        relative = np.maximum(spectrum, 0) / expected
        lifted = likelihood.weight * relative
        sill = max(
            lifted @ (likelihood.power / expected - 1) / (lifted @ relative), 0.3 / relative.max()
        )
        parts = np.vstack([state.parts[1:], sill * spectrum])
        return likelihood.with_best_sills(
            likelihood.state(state.nugget, [*state.terms, term.scaled(sill)], parts), 1
        )
