"""Choosing a raster's scales of geology by likelihood.

Real terrain is close to a power law, which any number of structures would fit ever better. So the
search is bounded: a few scales, well apart, none longer than the raster or far from its variance.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..covariance.model import Structure, VariogramModel
from ..progress import Progress
from ..surfaces.surface import Surface, Trend
from .periodogram import periodograms
from .terms import ANISOTROPIC, AZIMUTH, ISOTROPIC, MAJOR, MINOR, SILL, Known, Term
from .whittle import Likelihood, State

MOST_SCALES = 4  # Fine, medium, coarse and regional. A spectrum does not resolve more.

_SIDE = 96  # Of the windows that the search works in.
_SHAPES = ("sph", "mat", "gau", "exp")
_REACHES = {"sph": 1.0, "mat": 1.0, "gau": 1.0, "exp": 2.0}
_AGAIN = 30  # A gain in log-likelihood after which the other terms may want other shapes too.
_MOST_PER_OCTAVE = 1500  # Observations.
_BROAD = 12  # A range, in cells.
_RUNG = 1.75  # Between the ranges that the search starts from.
_LEAST_STEP = 2.8  # Between two scales.
_MOST_RATIO = 60  # Of a major range to its minor.
_LEAST_SPREAD = 0.01  # Of a band, over that of all geology.
_MOST_ALIKE = 0.72  # The correlation of two bands.
_SILLS = 4e-4, 1.5  # The least and the most, in variances of the raster.


class Scales(NamedTuple):
    model: VariogramModel
    """From the shortest scale to the longest."""
    sill_errors: list[float]
    """The standard error of the logarithm of each structure's contribution."""


def fit_scales(
    surface: Surface,
    trend: Trend,
    beside: Sequence[Structure],
    count: int | None,
    progress: Progress,
    start: Sequence[Structure] = (),
    grow: bool = True,
) -> Scales:
    """``count`` scales, or with None as many as gain their BIC penalty, allowing for stripes that
    lie ``beside`` them. The structures to ``start`` from are refitted, and may ``grow`` in number.
    """
    search = _Search(surface, trend, beside, start, progress)
    state = search.searched(count, progress) if grow else search.likelihood.refined(search.start, 3)

    information = search.likelihood.information(state)[0]
    errors = np.sqrt(np.linalg.inv(information + 1e-3 * np.eye(len(information))).diagonal())
    sills = np.cumsum([1 + SILL, *(len(term.x) for term in state.terms)])
    order = sorted(search.own(state), key=lambda k: state.terms[k].full()[MAJOR:AZIMUTH].sum())
    scale = search.likelihood.scale
    structures = tuple(state.terms[k].structure(search.unit, scale) for k in order)
    return Scales(
        VariogramModel(state.nugget * scale, structures), [float(errors[sills[k]]) for k in order]
    )


class _Search:
    def __init__(
        self,
        surface: Surface,
        trend: Trend,
        beside: Sequence[Structure],
        start: Sequence[Structure],
        progress: Progress,
    ) -> None:
        self.unit = math.sqrt(surface.cell[0] * surface.cell[1])
        views = periodograms(surface, trend, self.unit, _SIDE, progress.part(0.1))
        views = [view.tempered(_MOST_PER_OCTAVE) for view in views]
        self.likelihood = likelihood = Likelihood(views, progress)
        longest = max(np.multiply(surface.shape[::-1], surface.cell)) / self.unit
        variance = surface.variance * (1 - trend.explained) / likelihood.scale
        likelihood.log_ranges[1] = math.log(longest)
        likelihood.log_sills = np.log(np.multiply(_SILLS, variance))
        likelihood.least_nugget = min(max(1e-3, 1e-6 * variance), 1e-2)
        likelihood.allows = _distinct
        self._penalty = math.log(2 * likelihood.weight.sum()) / 2
        known = [likelihood.known(each, self.unit) for each in beside]
        terms = [*known, *(self._term_of(each) for each in start)]
        self.start = likelihood.with_best_sills(likelihood.state(1.0, terms), 3 + 3 * bool(start))
        self._first = len(known)
        self._ranges = np.geomspace(2.5, longest, round(math.log(longest / 2.5, _RUNG)) + 1)

    @functools.cached_property
    def _rungs(self) -> dict[str, list[tuple[Term, np.ndarray]]]:
        return {
            shape: [self._tabled(Term.of(shape, reach)) for reach in self._ranges]
            for shape in _SHAPES[:3]
        }

    def _term_of(self, given: Structure) -> Term:
        ranges = (
            np.array([min(given.major, 0.9 * _MOST_RATIO * given.minor), given.minor]) / self.unit
        )
        term = Term.of(
            given.shape,
            *ranges[: 1 + (given.major > given.minor)],
            azimuth=math.radians(given.azimuth),
        )
        return self._bounded(term.scaled(given.sill / self.likelihood.scale))

    def _bounded(self, term: Term) -> Term:
        x = term.x.copy()
        x[SILL] = np.clip(x[SILL], *self.likelihood.log_sills)
        x[MAJOR:AZIMUTH] = np.clip(x[MAJOR:AZIMUTH], *self.likelihood.log_ranges)
        return replace(term, x=x)

    def searched(self, count: int | None, progress: Progress) -> State:
        """The terms of the start stay while the others are grown, and are then judged like them."""
        state, first = self.start, self._first
        room, self._first = (
            (MOST_SCALES if count is None else count) - len(self.own(state)),
            len(state.terms),
        )
        for _ in range(room):
            richer = self.grown(state, forced=count is not None)
            if richer is None:
                break
            state = richer
            progress.advance(0.4 / room)
        self._first = first
        state = self.reshaped(state)
        if count is None:
            state = self.pruned(state)
            richer = self.crossed(state) if len(self.own(state)) < MOST_SCALES else None
            state = self.pruned(self.reshaped(richer)) if richer else state
        return state

    def own(self, state: State) -> range:
        """The places of the geology's terms."""
        return range(self._first, len(state.terms))

    def cost(self, state: State) -> float:
        """BIC, but Akaike's milder penalty for a broad round term beside stripes.

        A further scale of geology is likely, and shows in only a few long wavelengths. BIC would
        deny it, and its relief would end up in the stripes.
        """
        broad = sum(len(t.x) == ISOTROPIC and t.x[MAJOR] > math.log(_BROAD) for t in state.terms)
        mild = ISOTROPIC * broad * any(isinstance(term, Known) for term in state.terms)
        return state.loss + self._penalty * (state.parameters - mild) + mild

    def grown(self, state: State, forced: bool) -> State | None:
        """With one more round term, added to these or as a new ladder of evenly spaced ones."""
        count, places = len(self.own(state)) + 1, range(len(self._ranges))
        ladders = [
            np.linspace(first, last, count).round().astype(np.int64)
            for first, last in itertools.product(places[:4], places[::-2])
            if last - first >= 2 * (count - 1) > 0
        ]
        families = [
            [self._ladder(state, [rungs[k] for k in ladder]) for ladder in ladders]
            for rungs in self._rungs.values()
        ]
        added = [[self._added(state, rung) for rung in rungs] for rungs in self._rungs.values()]
        families += added if count == 1 else [list(itertools.chain(*added))]
        if forced and not any(_distinct(each.terms) for each in itertools.chain(*families)):
            self.likelihood.allows = lambda terms: True
        return self._best_of(families, state, forced)

    def crossed(self, state: State) -> State | None:
        """With an elongated term added, such as a second set of dunes."""
        table = [
            self._tabled(Term.of("sph", reach, reach / 4, azimuth=azimuth))
            for reach in self._ranges[2:7:2]
            for azimuth in np.arange(6) * np.pi / 6
        ]
        return self._best_of([[self._added(state, each) for each in table]], state, False)

    def reshaped(self, state: State) -> State:
        """With each term in whichever shape, round or not, costs least."""
        better = self._reshaped_once(state)
        return (
            self._reshaped_once(better) if self.cost(better) < self.cost(state) - _AGAIN else better
        )

    def _reshaped_once(self, state: State) -> State:
        for variants in (_other_symmetry, _other_shapes, _other_reaches):
            for k in self.own(state):
                trials = [self._with(state, k, term, 2) for term in variants(state.terms[k])]
                best = min(trials, key=self.cost, default=state)
                if best is not state and self.cost(best) < self.cost(state) + self._penalty:
                    best = self.likelihood.refined(best, 2)
                    state = min(state, best, key=self.cost)
        return self.likelihood.refined(state, 8)

    def pruned(self, state: State) -> State:
        """Without the terms that others have made needless, or whose bands would be."""
        while self.own(state):
            needless = self._twin_or_empty(state)
            trials = (self._with(state, k, None, 0) for k in needless or self.own(state))
            # The others may need to move far to stand in for it, so a first cost says little.
            best = min(
                (self.likelihood.refined(t, 3) for t in sorted(trials, key=self.cost)[:2]),
                key=self.cost,
            )
            if self.cost(best) >= self.cost(state) and not needless:
                break
            state = self.reshaped(best)
        return state

    def _twin_or_empty(self, state: State) -> list[int]:
        own = self.own(state)
        if len(own) < 2:
            return []
        covariance = self.likelihood.band_covariance(state)[self._first :, self._first :]
        spreads = np.sqrt(covariance.diagonal()) + 1e-150
        alike = np.triu(covariance / np.outer(spreads, spreads), 1)
        if spreads.min() < _LEAST_SPREAD * np.linalg.norm(spreads):
            return [own[spreads.argmin()]]
        twins = np.unravel_index(alike.argmax(), alike.shape)
        return [own[k] for k in twins] if alike.max() > _MOST_ALIKE else []

    def _tabled(self, term: Term) -> tuple[Term, np.ndarray]:
        return term, self.likelihood.spectra(term)[0]

    def _best_of(self, families: list[list[State]], state: State, forced: bool) -> State | None:
        """Each family's best is refined, as a rough start says little of where it leads."""
        likelihood, trials = self.likelihood, []
        for family in families:
            allowed = sorted((t for t in family if likelihood.allows(t.terms)), key=self.cost)
            if allowed:
                start = min(map(likelihood.with_best_sills, allowed[:3]), key=self.cost)
                trials.append(likelihood.refined(start, 2))
        best = min(trials, key=self.cost, default=None)
        if best is None or (not forced and self.cost(best) > self.cost(state) + 2 * self._penalty):
            return None
        best = likelihood.refined(best, 4)
        return best if forced or self.cost(best) < self.cost(state) else None

    def _added(self, state: State, rung: tuple[Term, np.ndarray]) -> State:
        """With a first contribution that is just enough to be seen, and then fitted."""
        likelihood, (term, spectrum) = self.likelihood, rung
        sill = 0.3 / (spectrum / likelihood.total(state.parts)).max()
        sill = float(np.clip(sill, *np.exp(likelihood.log_sills)))
        terms, parts = [*state.terms, term.scaled(sill)], [*state.parts[1:], sill * spectrum]
        return likelihood.with_best_sills(likelihood.state(state.nugget, terms, np.array(parts)), 1)

    def _ladder(self, like: State, rungs: list[tuple[Term, np.ndarray]]) -> State:
        """With these terms in place of the geology, at sills that make up the same power."""
        likelihood, first = self.likelihood, self._first
        expected = likelihood.total(like.parts)
        sills = np.clip(
            [0.5 / (s / expected).max() for _, s in rungs], *np.exp(likelihood.log_sills)
        )
        terms = [*like.terms[:first], *(t.scaled(sill) for (t, _), sill in zip(rungs, sills))]
        parts = np.vstack([like.parts[1 : first + 1], *(s * k for (_, s), k in zip(rungs, sills))])
        return likelihood.with_best_sills(likelihood.state(like.nugget, terms, parts), 1)

    def _with(self, state: State, k: int, term: Term | None, steps: int) -> State:
        """The state with term k replaced and refined a little, or removed."""
        terms, parts = list(state.terms), list(state.parts[1:])
        term = term and self._bounded(term)
        terms[k : k + 1] = [term] if term else []
        parts[k : k + 1] = self.likelihood.spectra(term) if term else []
        if not self.likelihood.allows(terms):
            return replace(state, loss=math.inf)
        changed = self.likelihood.state(
            state.nugget, terms, np.reshape(parts, (-1, state.parts.shape[1]))
        )
        return self.likelihood.refined(self.likelihood.with_best_sills(changed), steps, k)


def _distinct(terms: Sequence[Term]) -> bool:
    """Whether no term is a mere line, and any two differ in size or in direction."""
    places = []
    for x in (term.full() for term in terms if not isinstance(term, Known)):
        stretch, turn = x[MAJOR] - x[MINOR], 2 * x[AZIMUTH]
        if abs(stretch) > math.log(_MOST_RATIO):
            return False
        places.append(((x[MAJOR] + x[MINOR]) / 2, stretch * np.exp(1j * turn)))
    return all(
        abs(a[0] - b[0]) >= math.log(_LEAST_STEP) or abs(a[1] - b[1]) >= 1.5 * math.log(_LEAST_STEP)
        for a, b in itertools.combinations(places, 2)
    )


def _other_shapes(term: Term) -> list[Term]:
    """With ranges that keep the variogram's first rise, which the data know best."""
    lengths = np.isin(np.arange(len(term.x)), (MAJOR, MINOR))
    return [
        Term(shape, term.x + lengths * math.log(_REACHES[shape] / _REACHES[term.shape]))
        for shape in _SHAPES
        if shape != term.shape
    ]


def _other_reaches(term: Term) -> list[Term]:
    """A straight first rise fixes only the sill over the range, and scoring crawls along that."""
    if term.shape not in ("sph", "exp"):
        return []
    moved, shorter = np.arange(len(term.x)) < AZIMUTH, term.shape == "exp"
    sph = _other_shapes(term)[0] if shorter else term
    return [replace(sph, x=sph.x + moved * math.log(factor)) for factor in (0.5, 1.6)]


def _other_symmetry(term: Term) -> list[Term]:
    x = term.full()
    if len(term.x) == ISOTROPIC:
        # Scoring cannot turn a circle, so it starts from two slight ellipses.
        return [
            replace(term, x=x[:ANISOTROPIC] + np.array([0, 0.1, -0.1, turn]))
            for turn in (0, np.pi / 4)
        ]
    return [replace(term, x=np.array([x[SILL], x[MAJOR:AZIMUTH].mean()]))]
