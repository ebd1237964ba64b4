"""The terms of a drift: powers of the coordinates, and covariates."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Callable, Union

import numpy as np

from ..errors import VariolithError, listing
from ..grid import CELLS_PER_STEP
from ..progress import Progress
from ..space.sites import Sites
from ..space.targets import Targets
from ..tables.columns import as_column

TREND = "the trend"

_FEWEST_IN_A_CLASS = 3  # With fewer, a class's term would only fit its own samples.
_SITES_PER_TERM = 4  # With fewer, the drift leaves no residuals for a variogram.
_COLLINEAR = 1e-5  # What is left of a term, in standard deviations, beside the earlier ones.


@dataclass(frozen=True)
class Covariate:
    """Something that is known at the samples and at the targets, with NaN in its gaps."""

    at_samples: np.ndarray
    at_targets: np.ndarray
    """In the grid's shape or as one map of it, or a value for each target point."""
    classes: bool = False
    """Whether its numbers are the codes of classes."""

    def __post_init__(self) -> None:
        vars(self).update(
            at_samples=as_column(self.at_samples), at_targets=as_column(self.at_targets)
        )


Covariates = Mapping[str, Union[Covariate, np.ndarray]]
"""By name. A plain array is a map on the grid."""


def checked_covariates(
    covariates: Covariates | None, points: np.ndarray, kept: np.ndarray, where: Targets
) -> dict[str, Covariate]:
    """For the ``kept`` ones of all the ``points`` that were given, and with flat targets."""
    checked = {}
    for name, given in (covariates or {}).items():
        whole = given.at_targets if isinstance(given, Covariate) else given
        whole = np.ma.filled(np.ma.asarray(whole, float), np.nan)
        if whole.shape not in (where.shape, where.shape[1:], (1, *where.shape[1:])):
            raise VariolithError(
                f"The covariate '{name}' has shape {whole.shape}, but the targets {where.shape}."
            )
        if isinstance(given, Covariate):
            own = np.asarray(given.at_samples, float)
        elif where.grid:
            cells = (where.grid if whole.size == where.size else where.grid.as_map()).locate(points)
            own = np.where(cells < 0, np.nan, whole.ravel()[cells])
        else:
            raise VariolithError(f"For target points, '{name}' must be given as a Covariate.")
        if own.shape != kept.shape:
            raise VariolithError(f"The covariate '{name}' needs one value for each sample.")
        classes = isinstance(given, Covariate) and given.classes
        checked[name] = Covariate(own[kept], whole.ravel(), classes)
    return checked


@dataclass(frozen=True)
class _Term:
    source: str
    at_sites: np.ndarray
    at: Callable[[np.ndarray, np.ndarray], np.ndarray]
    """From the targets' points and cells."""
    covariate: int = 0
    """Its number, counted from 1, if its square root may take its place."""


@dataclass(frozen=True)
class Terms:
    """``[site, column]`` values, of which only the ``used`` columns are a drift's terms."""

    values: np.ndarray
    used: np.ndarray
    roots: Mapping[int, tuple[int, int]]
    """For a covariate's number, its own column and that of its square root."""

    @property
    def table(self) -> np.ndarray:
        return self.values[:, self.used]

    @property
    def rooted(self) -> tuple[int, ...]:
        return tuple(number for number, (_, root) in self.roots.items() if root in self.used)

    def with_roots(self, numbers: Sequence[int]) -> Terms:
        swaps = dict(self.roots[each] for each in numbers if each in self.roots)
        return replace(self, used=np.array([swaps.get(each, each) for each in self.used], int))


class Drift:
    """Terms with a mean of 0 and a variance of 1 over the ``covered`` sites. NaN marks a gap."""

    def __init__(
        self, sites: Sites, trend: int, covariates: Mapping[str, Covariate], progress: Progress
    ) -> None:
        if trend not in (0, 1, 2):
            raise VariolithError("The trend (TREND) must be 0, 1 or 2: none, linear or quadratic.")
        terms = _powers(sites.points, trend)
        for number, (name, covariate) in enumerate(covariates.items(), 1):
            terms += _terms_of(name, number, covariate, sites, progress)
        self.covered = np.ones(len(sites), bool)
        for term in terms:
            self.covered &= np.isfinite(term.at_sites)
        if terms and self.covered.sum() < _SITES_PER_TERM * (len(terms) + 1):
            raise VariolithError(
                f"A drift of {len(terms)} terms needs {_SITES_PER_TERM * (len(terms) + 1)} "
                f"locations at which all are known, but there are {self.covered.sum():,}. Use "
                "fewer COVARIATES or a simpler TREND."
            )
        self._terms = _independent(terms, self.covered)
        self.sources = [term.source for term in self._terms]
        """Of each term: a covariate's name, or ``TREND``."""
        if idle := [name for name in covariates if name not in self.sources]:
            progress.warn(
                "These covariates are constant at the samples, or repeat others, and are unused: "
                f"{listing(idle)}."
            )
        self._roots = {}
        for column, term in enumerate(self._terms[:]):
            if term.covariate:
                self._roots[term.covariate] = column, len(self._terms)
                self._terms.append(_root_of(term))
        raw = np.reshape([term.at_sites for term in self._terms], (-1, len(sites))).T
        self._means, self._scales = raw[self.covered].mean(axis=0), raw[self.covered].std(axis=0)
        self.at_sites = (raw - self._means) / self._scales

    def at(self, points: np.ndarray, cells: np.ndarray) -> np.ndarray:
        raw = np.reshape([term.at(points, cells) for term in self._terms], (-1, len(points))).T
        return np.asarray((raw - self._means) / self._scales)

    def gaps(self, where: Targets) -> int:
        """How many targets lack a term."""
        terms, count = [term for term in self._terms if term.source != TREND], 0
        for start in range(0, where.size if terms else 0, CELLS_PER_STEP):
            cells = where.active_cells(start, start + CELLS_PER_STEP)
            count += int(np.isnan([term.at(cells, cells) for term in terms]).any(axis=0).sum())
        return count

    def terms(self, sites: np.ndarray | slice, sources: Sequence[str]) -> Terms:
        """Those that come from these sources, in the columns that ``at`` gives."""
        used = np.flatnonzero([each in sources for each in self.sources])
        return Terms(self.at_sites[sites], used, self._roots)


def _root_of(term: _Term) -> _Term:
    return _Term(
        term.source, np.sqrt(term.at_sites), lambda *place: np.sqrt(np.maximum(term.at(*place), 0))
    )


def _powers(points: np.ndarray, degree: int) -> list[_Term]:
    middle = points.mean(axis=0)

    def term(axes: tuple[int, ...]) -> _Term:
        def at(where: np.ndarray, _: object = None) -> np.ndarray:
            return np.prod((where - middle)[:, axes], axis=1)

        return _Term(TREND, at(points), at)

    products, every = itertools.combinations_with_replacement, range(points.shape[1])
    return [term(axes) for order in range(1, degree + 1) for axes in products(every, order)]


def _terms_of(
    name: str, number: int, covariate: Covariate, sites: Sites, progress: Progress
) -> list[_Term]:
    own, there = np.empty(len(sites)), covariate.at_targets
    own[sites.of_sample] = np.where(np.isinf(covariate.at_samples), np.nan, covariate.at_samples)
    if np.isnan(own).all():
        raise VariolithError(
            f"The covariate '{name}' has no value at any sample. Check its extent and CRS."
        )

    def term(made: Callable[[np.ndarray], np.ndarray]) -> _Term:
        # A map serves for every level of a volume.
        return _Term(name, made(own), lambda _, cells: made(there[cells % len(there)]))

    if not covariate.classes:
        plain = term(lambda values: np.where(np.isinf(values), np.nan, values))
        return [replace(plain, covariate=number * bool(np.nanmin(own) >= 0))]
    codes, counts = np.unique(own[np.isfinite(own)], return_counts=True)
    codes = codes[counts >= _FEWEST_IN_A_CLASS]
    if len(codes) > 1 and len(rare := np.setdiff1d(there[np.isfinite(there)], codes)):
        progress.info(
            f"These classes of '{name}' have under {_FEWEST_IN_A_CLASS} samples, and count as "
            f"gaps: {listing(f'{each:g}' for each in rare)}."
        )

    def indicator(code: float) -> _Term:
        return term(lambda values: np.where(np.isin(values, codes), values == code, np.nan))

    return list(map(indicator, codes[1:]))


def _independent(terms: list[_Term], rows: np.ndarray) -> list[_Term]:
    kept = []
    basis: list[np.ndarray] = []
    for term in terms:
        values = term.at_sites[rows]
        if np.ptp(values) > 1e-12 * np.abs(values).max():
            left = (values - values.mean()) / values.std()
            for each in basis:
                left = left - each * np.mean(each * left)
            if left.std() > _COLLINEAR:
                kept.append(term)
                basis.append(left / left.std())
    return kept
