"""Choosing a raster's structures by likelihood, one at a time."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..covariance.model import Structure, VariogramModel
from ..progress import Progress
from ..surfaces.surface import Surface, Trend
from .candidates import Candidates
from .periodogram import periodograms
from .terms import ANISOTROPIC, AZIMUTH, ISOTROPIC, MAJOR, MINOR, SILL, Term
from .whittle import Likelihood, State

MOST_STRUCTURES = 8

_SIDE = 128  # Of the windows that the search works in.
_WIDER_SIDES = (256, 448)
_BROAD = 12  # A range, in cells.
_MOST_GEOLOGY = 4
FITTED_SHAPES = ("sph", "exp", "gau")
_STRIPE_RATIO = 6
_SAME_AZIMUTH = 10  # Degrees.


class Selection(NamedTuple):
    model: VariogramModel
    sill_errors: list[float]
    """The standard error of the logarithm of each structure's contribution."""


def is_stripes(structure: Structure, surface: Surface) -> bool:
    """Whether a structure is long and thin: at least 8 cells long, and six times its width."""
    width = min(structure.minor, structure.wave or math.inf)
    cell = math.sqrt(surface.cell[0] * surface.cell[1])
    return structure.major >= max(_STRIPE_RATIO * width, 8 * cell) and width < 30 * cell


def in_band_order(structures: list[Structure], surface: Surface) -> list[int]:
    """Geology from the shortest scale to the longest, then stripes by azimuth."""
    keys = [
        (1, s.azimuth) if is_stripes(s, surface) else (0, s.major * s.minor) for s in structures
    ]
    return sorted(range(len(keys)), key=keys.__getitem__)


def select_model(surface: Surface, trend: Trend, count: int, progress: Progress) -> Selection:
    """Add structures while each gains more than its BIC penalty, or until there are ``count``."""
    search = _Search(surface, trend, progress)
    state = search.likelihood.with_best_sills(search.likelihood.state(1.0, []))
    for _ in range(MOST_STRUCTURES + 4):
        if len(state.terms) == (count or MOST_STRUCTURES):
            break
        richer = search.grown(state, forced=count > 0)
        if richer is None:
            break
        state = search.reshaped(richer, [len(richer.terms) - 1])
        state = state if count else search.pruned(state)
        progress.advance(0.06)
    state = search.likelihood.refined(search.reshaped(state, range(len(state.terms))), 25)
    if not count:
        state = search.pruned(search.split(search.pruned(state)))
    state = search.straightened(search.sharpened(state, may_grow=not count))

    information = search.likelihood.information(state)[0]
    errors = np.sqrt(np.linalg.inv(information + 1e-3 * np.eye(len(information))).diagonal())
    sills = np.cumsum([1 + SILL, *(len(term.x) for term in state.terms)])[:-1]
    structures = search.structures(state)
    order = in_band_order(structures, surface)
    model = VariogramModel(
        state.nugget * search.likelihood.scale, tuple(structures[k] for k in order)
    )
    return Selection(model.rounded(), [float(errors[sills[k]]) for k in order])


class _Search:
    def __init__(self, surface: Surface, trend: Trend, progress: Progress) -> None:
        self._surface, self._unit = surface, math.sqrt(surface.cell[0] * surface.cell[1])
        self._trend, self._progress = trend, progress
        self.likelihood = self._likelihood(_SIDE)
        self._candidates = Candidates(self.likelihood)
        self._penalty = math.log(2 * self.likelihood.weight.sum()) / 2

    def _likelihood(self, side: int) -> Likelihood:
        views = periodograms(self._surface, self._trend, self._unit, side, self._progress.part(0.1))
        return Likelihood(views, self._progress)

    def sharpened(self, state: State, may_grow: bool) -> State:
        """Go on in larger windows, which show fainter stripes and fix their azimuth and period."""
        for side in _WIDER_SIDES:
            if max(self._surface.shape) <= max(self.likelihood.views[0].shape) * 1.1:
                break
            scale, self.likelihood = self.likelihood.scale, self._likelihood(side)
            scale /= self.likelihood.scale
            terms = [term.scaled(scale) for term in state.terms]
            state = self.likelihood.refined(self.likelihood.state(state.nugget * scale, terms), 12)
            if may_grow and side == _WIDER_SIDES[0] and len(state.terms) < MOST_STRUCTURES:
                self._candidates = Candidates(self.likelihood)
                state = self._best_of(self._candidates.waves(state), state, False) or state
            if not any(is_stripes(each, self._surface) for each in self.structures(state)):
                break
        return state

    def straightened(self, state: State) -> State:
        """With stripes endless, and along rows or columns, where the data allow.

        Any freedom that a stripe does not need, it uses to take up relief.
        """
        for k, structure in enumerate(self.structures(state)):
            if is_stripes(structure, self._surface):
                x = state.terms[k].x.copy()
                ranges = [MAJOR, MINOR] if structure.wave else [MAJOR + int(x[MINOR] > x[MAJOR])]
                x[ranges] = self.likelihood.log_ranges[1]
                trial = self._with(state, k, replace(state.terms[k], x=x), 4)
                if trial.loss < state.loss + self._penalty * len(ranges):
                    state = trial
                x = state.terms[k].x.copy()
                x[AZIMUTH] = np.round(x[AZIMUTH] / (np.pi / 2)) * np.pi / 2
                trial = self._with(state, k, replace(state.terms[k], x=x), 0)
                if trial.loss < state.loss + self._penalty:
                    state = trial
        return state

    def structures(self, state: State) -> list[Structure]:
        return [term.structure(self._unit, self.likelihood.scale) for term in state.terms]

    def cost(self, state: State) -> float:
        """BIC, but Akaike's milder penalty for a broad round term that is not the only term.

        A further scale of geology is likely, and shows in only a few long wavelengths. BIC would
        deny it, and its relief would end up in the stripes.
        """
        broad = sum(len(t.x) == ISOTROPIC and t.x[MAJOR] > math.log(_BROAD) for t in state.terms)
        mild = ISOTROPIC * max(min(broad, len(state.terms) - 1), 0)
        return state.loss + self._penalty * (state.parameters - mild) + mild

    def grown(self, state: State, forced: bool) -> State | None:
        """The best model with one more term, or None if none is worth its parameters."""
        trials = self._candidates.stripes(state) + self._candidates.waves(state)
        if forced or self._has_room(state):
            trials += self._candidates.geology(state)
        return self._best_of(trials, state, forced)

    def _best_of(self, trials: list[State], state: State, forced: bool) -> State | None:
        trials = sorted((self.likelihood.refined(each, 2) for each in trials), key=self.cost)
        for trial in trials:
            if not forced and self.cost(trial) > self.cost(state) + 2 * self._penalty:
                break
            trial = self.likelihood.refined(trial, 10)
            if self._is_sound(trial) and (forced or self.cost(trial) < self.cost(state)):
                return trial
        return trials[0] if forced else None

    def split(self, state: State) -> State:
        """With a round term as two spherical ones, where that fits better.

        One exponential passes for two spherical scales, and no term added beside it shows a gain.
        """
        for k, term in enumerate(state.terms):
            if len(term.x) == ISOTROPIC and self._has_room(state):
                reach = math.exp(term.x[MAJOR])
                halves = [
                    Term.of("sph", reach * f).scaled(math.exp(term.x[SILL]) / 2) for f in (0.4, 2)
                ]
                terms = [*state.terms[:k], halves[0], *state.terms[k + 1 :], halves[1]]
                trial = self.likelihood.with_best_sills(self.likelihood.state(state.nugget, terms))
                trial = self.likelihood.refined(trial, 8)
                apart = abs(trial.terms[k].x[MAJOR] - trial.terms[-1].x[MAJOR]) > math.log(2)
                if apart and self.cost(trial) < self.cost(state) and self._is_sound(trial):
                    state = trial
        return state

    def _has_room(self, state: State) -> bool:
        geology = sum(not is_stripes(each, self._surface) for each in self.structures(state))
        return geology < _MOST_GEOLOGY and len(state.terms) < MOST_STRUCTURES

    def reshaped(self, state: State, which: Iterable[int]) -> State:
        """With these terms in whichever shape, isotropic or not, costs least."""
        for k in which:
            for variants in (_other_shapes, _other_symmetry):
                trials = [self._with(state, k, term, 2) for term in variants(state.terms[k])]
                best = min(trials, key=self.cost, default=state)
                if best is not state and self.cost(best) < self.cost(state) + self._penalty:
                    best = self.likelihood.refined(best, 8)
                    if self.cost(best) < self.cost(state) and self._is_sound(best):
                        state = best
        return state

    def pruned(self, state: State) -> State:
        """Without the terms that later ones have made needless."""
        while state.terms:
            trials = [self._with(state, k, None, 0) for k in range(len(state.terms))]
            best = self.likelihood.refined(min(trials, key=self.cost), 6)
            if self.cost(best) >= self.cost(state) or not self._is_sound(best):
                break
            state = best
        return state

    def _with(self, state: State, k: int, term: Term | None, steps: int) -> State:
        """The state with term k replaced or removed, and refined a little."""
        terms, parts = list(state.terms), list(state.parts[1:])
        terms[k : k + 1] = [term] if term else []
        parts[k : k + 1] = self.likelihood.spectra(term) if term else []
        changed = self.likelihood.state(
            state.nugget, terms, np.reshape(parts, (-1, state.parts.shape[1]))
        )
        return self.likelihood.refined(self.likelihood.with_best_sills(changed), steps)

    def _is_sound(self, state: State) -> bool:
        """A wave must be a narrow peak, and one set of stripes must not be split in two."""
        structures = self.structures(state)
        longest_wave = self._candidates.longest_wave * self._unit
        for each in structures:
            coherent = each.wave < longest_wave and min(each.ranges) > 6 * each.wave
            if each.wave and not (coherent and each.sill < 2 * self._surface.variance):
                return False
        return not any(_alike(a, b) for a, b in itertools.combinations(structures, 2))


def _alike(first: Structure, second: Structure) -> bool:
    """Whether two elongated structures describe the same features."""
    if first.wave or second.wave:
        close = math.isclose(first.wave, second.wave, rel_tol=0.05)
    else:
        ratios = sorted(each.major / each.minor for each in (first, second))
        widths = sorted(each.minor for each in (first, second))
        close = ratios[0] >= _STRIPE_RATIO or (
            ratios[0] >= 1.5 and ratios[1] >= _STRIPE_RATIO and widths[1] < 3 * widths[0]
        )
    return close and abs((first.azimuth - second.azimuth + 90) % 180 - 90) < _SAME_AZIMUTH


def _other_shapes(term: Term) -> list[Term]:
    if len(term.x) > ANISOTROPIC:
        return []
    return [replace(term, shape=shape) for shape in FITTED_SHAPES if shape != term.shape]


def _other_symmetry(term: Term) -> list[Term]:
    x = term.full()
    if len(term.x) == ISOTROPIC:
        # Scoring cannot turn a circle, so it starts from two slight ellipses.
        return [
            replace(term, x=x[:ANISOTROPIC] + np.array([0, 0.1, -0.1, turn]))
            for turn in (0, np.pi / 4)
        ]
    if len(term.x) == ANISOTROPIC and abs(x[MAJOR] - x[MINOR]) < math.log(_STRIPE_RATIO):
        return [replace(term, x=np.array([x[SILL], x[MAJOR:AZIMUTH].mean()]))]
    return []
