"""Which covariates say more about the samples than chance could."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Callable

import numpy as np
from scipy import special, stats

from ..errors import VariolithError, quoted
from ..progress import Progress
from ..runtime.randomness import subset
from .covariate import SiteCovariate
from .terms import Term, Terms, has_root, terms_of

_LEVEL, _FALSE_FINDS = 0.05, 0.25  # For one test; and the number that all may let pass by chance.
_MOST_SITES = 10_000  # What so many cannot show would not change a map.
_STEPS = 5  # Of a covariate's ranks, which show an effect that rises and falls again.
_PRICE_OF_A_ROOT = 2.0  # In chi-square, as for one more parameter.
_HARM = 1.0  # In standard errors.
_RIDGES = np.geomspace(1e-6, 1e3, 46)  # Over the terms' mean information: from free to nothing.


class Candidates:
    """The covariates that vary at the sites, each with its terms."""

    def __init__(self, covariates: Sequence[SiteCovariate], count: int, progress: Progress) -> None:
        blank = [each.name for each in covariates if np.isnan(each.at_sites).all()]
        if blank and len(blank) == len(covariates):
            raise VariolithError(
                f"The covariate '{blank[0]}' has no value at any sample. Check its extent and CRS."
            )
        if blank:
            progress.warn(
                f"These covariates have no value at any sample, and are unused: {quoted(blank)}. "
                "Check their extent and CRS."
            )
        made = {each: terms_of(each) for each in covariates if each.name not in blank}
        self.terms = {each: own for each, own in made.items() if own}
        self.names, self._count = [each.name for each in made], count
        self._level = min(_LEVEL, _FALSE_FINDS / max(len(self.terms), 1))

    def __bool__(self) -> bool:
        return bool(self.terms)

    @functools.cached_property
    def roots(self) -> dict[SiteCovariate, list[Term]]:
        return {each: terms_of(each, True) for each in self.terms if has_root(each)}

    def drift(self, trend: Terms, forms: Sequence[list[Term]]) -> Terms:
        return Terms([*trend.each, *(term for own in forms for term in own)], self._count, True)

    def stated(self, trend: Terms, kept: Sequence[int] | None, roots: Sequence[int]) -> Terms:
        """As a model's text has them. With no list of the ``kept``, all enter freely."""
        if lacking := set(roots) - {each.number for each in self.roots}:
            raise VariolithError(
                f"MODEL takes the square root of covariate {min(lacking)}, but there is no such "
                "continuous covariate without negative values. Give the COVARIATES of its run."
            )
        if lacking := set(kept or ()) - {each.number for each in self.terms}:
            raise VariolithError(
                f"MODEL keeps covariate {min(lacking)}, but there is no such covariate that varies "
                "at the samples. Give the COVARIATES of its run."
            )
        forms = [
            self.roots[each] if each.number in roots else own
            for each, own in self.terms.items()
            if kept is None or each.number in kept
        ]
        if kept is not None:
            return self.drift(trend, forms)
        return self.drift(trend, [own[len(own) > 1 :] for own in forms]).free()

    def related(self, response: np.ndarray, trained: np.ndarray) -> list[SiteCovariate]:
        """Those that go with the ``[site, column]`` scores or class indicators, in a line or in
        steps. Space is not allowed for, so this only turns away noise."""
        rows = np.flatnonzero(trained)[subset(int(trained.sum()), _MOST_SITES)]
        own = response[rows][:, np.ptp(response[rows], axis=0) > 0]
        if not own.size:
            return []
        many = own.shape[1] > 1  # Indicators are weighed as in Pearson's test.
        own = (own - own.mean(axis=0)) / (np.sqrt(own.mean(axis=0)) if many else own.std())

        def chance(covariate: SiteCovariate) -> float:
            table = np.nan_to_num([term.at_sites[rows] for term in self.terms[covariate]]).T
            tables = [table] if covariate.classes else [table, _in_steps(table[:, 0])]
            found = (_explained(each - each.mean(axis=0), own) for each in tables)
            return len(tables) * min(_chance(x, rank * (own.shape[1] - many)) for x, rank in found)

        return [each for each in self.terms if chance(each) < self._level]

    def useful(self, trend: Terms, whitened: Callable[[np.ndarray], np.ndarray]) -> Terms:
        """The drift of those that add to what the neighbours tell, each in its likelier form.

        ``whitened`` turns ``[site, column]`` values into independent kriging errors, with those of
        the samples' own scores before them. A second pass tries the rest on what the first leaves.
        """
        forms = [*self.terms.values(), *self.roots.values()]
        errors = whitened(np.nan_to_num(self.drift(trend, forms).table))
        own, fixed, errors = np.split(errors, [1, 1 + len(trend.each)], axis=1)
        own, errors = (each - fixed @ _solved(fixed, each) for each in (own, errors))
        tables = np.split(errors, np.cumsum([len(each) for each in forms]), axis=1)
        table_of = {id(form): table for form, table in zip(forms, tables)}
        kept: dict[SiteCovariate, list[Term]] = {}
        left = own
        for _ in range(2):
            left = left / (np.sqrt(np.mean(left**2)) or 1)
            for covariate in [each for each in self.terms if each not in kept]:
                form = self.terms[covariate]
                gain, rank = _explained(table_of[id(form)], left)
                if root := self.roots.get(covariate):
                    rooted = _explained(table_of[id(root)], left)[0]
                    form, gain = (
                        (root, rooted) if rooted > gain + _PRICE_OF_A_ROOT else (form, gain)
                    )
                if _chance(gain, rank) < self._level:
                    kept[covariate] = form
            if not kept:
                break
            table = np.hstack([table_of[id(form)] for form in kept.values()])
            slopes = coefficients(table, own[:, 0], np.ones(table.shape[1], bool))[0]
            left = own - (table @ slopes)[:, np.newaxis]
        return self.drift(trend, [kept[each] for each in self.terms if each in kept])


def coefficients(
    table: np.ndarray, values: np.ndarray, penalized: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A regression on independent errors of variance 1, and its coefficients' covariance.

    The ``penalized`` terms share the ridge that has the greatest marginal likelihood.
    """
    information = table.T @ table
    if penalized.any():
        fixed = table[:, ~penalized]
        own, free = (each - fixed @ _solved(fixed, each) for each in (values, table[:, penalized]))
        sizes, axes = np.linalg.eigh(free.T @ free)
        sizes, along = np.maximum(sizes, 0)[:, np.newaxis], (axes.T @ (free.T @ own))[:, np.newaxis]
        ridges = _RIDGES * (sizes.mean() or 1)
        left = np.maximum(own @ own - (along**2 / (sizes + ridges)).sum(axis=0), 1e-300)
        loss = len(own) * np.log(left) + np.log1p(sizes / ridges).sum(axis=0)
        information = information + np.diag(ridges[loss.argmin()] * penalized)
    covariance = np.linalg.pinv(information, hermitian=True)
    return covariance @ (table.T @ values), covariance


def _solved(table: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.asarray(np.linalg.pinv(table) @ values) if table.size else values[:0]


def _explained(table: np.ndarray, response: np.ndarray) -> tuple[float, int]:
    """The sum of squares that a regression explains, and the rank of its terms."""
    basis, sizes, _ = np.linalg.svd(table, full_matrices=False)
    basis = basis[:, sizes > 1e-8 * max(sizes[0], 1)]
    return float(np.square(basis.T @ response).sum()), basis.shape[1]


def _chance(chi_square: float, freedom: int) -> float:
    return float(special.chdtrc(freedom, chi_square)) if freedom else 1.0


def _in_steps(values: np.ndarray) -> np.ndarray:
    step = (stats.rankdata(values) * _STEPS / (len(values) + 1)).astype(np.int64)
    return np.asarray(np.eye(_STEPS)[step])


def announce_unused(names: Sequence[str], used: Sequence[str], progress: Progress) -> None:
    if not (idle := [name for name in names if name not in used]):
        return
    if len(idle) == len(names):
        progress.warn(
            f"No covariate helps to predict left-out samples, so the map is made without "
            f"{quoted(idle)}."
        )
    else:
        progress.info(f"These covariates do not help, and are left out: {quoted(idle)}.")


def harms(errors: np.ndarray, plain: np.ndarray) -> bool:
    """Whether left-out samples score worse with the covariates than ``plain``, beyond the standard
    error. A tie goes to the covariates, which tell most where no sample is near to test them."""
    losses = (errors - plain)[np.isfinite(errors - plain)]
    return bool(len(losses) and losses.mean() > _HARM * losses.std() / np.sqrt(len(losses)))
