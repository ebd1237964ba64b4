"""The terms of a drift: powers of the coordinates, and covariates."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..errors import VariolithError
from ..grid import CELLS_PER_STEP
from ..space.targets import Targets
from .covariate import SiteCovariate

TREND = "the trend"
FEWEST_IN_A_CLASS = 3
"""With fewer samples, a class's term would only fit those. It takes the average effect."""

_SITES_PER_TERM = 4  # With fewer, a free drift leaves no residuals for a variogram.
_COLLINEAR = 1e-5  # What is left of a term, in standard deviations, beside the earlier ones.


@dataclass(frozen=True, eq=False)
class Term:
    """It has a mean of 0 over the sites, and NaN in a covariate's gaps."""

    at_sites: np.ndarray
    at: Callable[[np.ndarray, np.ndarray], np.ndarray]
    """From the targets' points and cells."""
    covariate: SiteCovariate | None = None
    rooted: bool = False

    @property
    def source(self) -> str:
        return self.covariate.name if self.covariate else TREND


@dataclass(frozen=True)
class Terms:
    each: Sequence[Term]
    count: int
    """Of the sites."""
    shrunk: bool = False
    """Whether the covariates' coefficients are drawn towards zero. A trend's never are."""

    @functools.cached_property
    def table(self) -> np.ndarray:
        """``[site, term]``."""
        return np.reshape([term.at_sites for term in self.each], (-1, self.count)).T

    @property
    def covered(self) -> np.ndarray:
        return np.asarray(np.isfinite(self.table).all(axis=1))

    @property
    def covariates(self) -> list[SiteCovariate]:
        return list(dict.fromkeys(term.covariate for term in self.each if term.covariate))

    @property
    def sources(self) -> list[str]:
        return list(dict.fromkeys(term.source for term in self.each))

    @property
    def penalized(self) -> np.ndarray:
        return np.array([self.shrunk and bool(term.covariate) for term in self.each], bool)

    def without(self, source: str) -> Terms:
        return Terms([t for t in self.each if t.source != source], self.count, self.shrunk)

    def at(self, points: np.ndarray, cells: np.ndarray) -> np.ndarray:
        return np.reshape([term.at(points, cells) for term in self.each], (-1, len(points))).T

    def gaps(self, where: Targets) -> int:
        """How many targets lack a term."""
        covariates, count = self.covariates, 0
        for start in range(0, where.size if covariates else 0, CELLS_PER_STEP):
            cells = where.active_cells(start, start + CELLS_PER_STEP)
            count += int(
                functools.reduce(np.add, (np.isnan(c.at(cells)) for c in covariates)).sum()
            )
        return count

    def free(self) -> Terms:
        """For coefficients that are not shrunk: without the terms that repeat earlier ones."""
        covered = self.covered
        if self.each and covered.sum() < (needed := _SITES_PER_TERM * (len(self.each) + 1)):
            raise VariolithError(
                f"A drift of {len(self.each)} terms needs {needed} locations at which all are "
                f"known, but there are {covered.sum():,}. Use fewer COVARIATES or a simpler TREND, "
                "or leave MODEL empty."
            )
        kept, basis = [], list[np.ndarray]()
        for term in self.each:
            left = term.at_sites[covered] - term.at_sites[covered].mean()
            for each in basis:
                left = left - each * np.mean(each * left)
            if left.std() > _COLLINEAR * np.nanstd(term.at_sites):
                kept.append(term)
                basis.append(left / left.std())
        return Terms(kept, self.count)


def trend_terms(points: np.ndarray, degree: int) -> Terms:
    if degree not in (0, 1, 2):
        raise VariolithError("The trend (TREND) must be 0, 1 or 2: none, linear or quadratic.")
    middle = points.mean(axis=0)

    def term(axes: tuple[int, ...]) -> list[Term]:
        def at(where: np.ndarray, _: object = None) -> np.ndarray:
            return np.prod((where - middle)[:, axes], axis=1)

        return _standardized(at(points), at)

    products, every = itertools.combinations_with_replacement, range(points.shape[1])
    orders = (axes for order in range(1, degree + 1) for axes in products(every, order))
    return Terms([each for axes in orders for each in term(axes)], len(points)).free()


def has_root(covariate: SiteCovariate) -> bool:
    return not covariate.classes and not (covariate.at_sites < 0).any()


def terms_of(covariate: SiteCovariate, rooted: bool = False) -> list[Term]:
    """One for values, or one for each class; none if it is constant at the sites."""
    own = covariate.at_sites
    if not covariate.classes:
        form = (lambda values: np.sqrt(np.maximum(values, 0))) if rooted else np.asarray
        return _standardized(form(own), lambda _, c: form(covariate.at(c)), covariate, rooted)
    codes, counts = np.unique(own[np.isfinite(own)], return_counts=True)
    codes, counts = codes[counts >= FEWEST_IN_A_CLASS], counts[counts >= FEWEST_IN_A_CLASS]

    def indicator(code: float, share: float) -> Term:
        def of(values: np.ndarray) -> np.ndarray:
            return np.asarray(np.isin(values, codes) * ((values == code) - share) + 0 * values)

        return Term(of(own), lambda _, cells: of(covariate.at(cells)), covariate)

    return list(map(indicator, codes, counts / counts.sum())) if len(codes) > 1 else []


def _standardized(
    own: np.ndarray,
    at: Callable[[np.ndarray, np.ndarray], np.ndarray],
    covariate: SiteCovariate | None = None,
    rooted: bool = False,
) -> list[Term]:
    known = own[np.isfinite(own)]
    if not len(known) or np.ptp(known) <= 1e-12 * np.abs(known).max():
        return []
    mean, scale = known.mean(), known.std()
    return [
        Term((own - mean) / scale, lambda *place: (at(*place) - mean) / scale, covariate, rooted)
    ]
