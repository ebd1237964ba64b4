"""Mapping a variable with a drift that has gaps, and measuring what each part of it adds."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..progress import Progress
from ..space.sites import Sites
from ..space.targets import Targets
from ..stats.distribution import coverage
from .drift import TREND, Drift
from .result import Contribution, CrossValidation
from .variable import KrigedVariable, KrigingSettings


class DriftMapping:
    """The variable with its whole drift, and with less of it for gaps and for comparison."""

    def __init__(
        self,
        sites: Sites,
        values: np.ndarray,
        drift: Drift,
        settings: KrigingSettings,
        progress: Progress,
    ) -> None:
        self._all, self._values, self._drift = sites, values, drift
        self.sites, self._rows = sites, np.arange(len(sites))
        if not drift.covered.all():
            self.sites, self._rows = sites.among(drift.covered[sites.of_sample])
            progress.warn(
                f"{len(sites) - len(self.sites):,} of {len(sites):,} locations lie in a "
                "covariate's gaps, and inform only the cells in such gaps."
            )
        terms = drift.terms(self._rows, drift.sources)
        self.main = KrigedVariable(self.sites, values[self._rows], terms, settings, progress)
        self._given = settings.model is not None
        self._refitted = replace(settings, model=None, power=self.main.power, free=False)

    def evaluate(self, where: Targets, progress: Progress) -> list[np.ndarray]:
        """The estimate and its variance; with a transform, also its centre and deviation."""
        drift, plain = self._drift, None
        if gaps := drift.gaps(where):
            progress.warn(
                f"{gaps:,} of {where.count:,} cells lie in a covariate's gaps, and are kriged "
                "without the covariates."
            )
            terms = drift.terms(slice(None), [TREND])
            plain = KrigedVariable(
                self._all, self._values, terms, self._refitted, progress.part(0.1)
            )
            progress.info(f"Fitted variogram for those cells: {plain.fit.model.brief}")

        def maps(
            variable: KrigedVariable, points: np.ndarray, terms: np.ndarray
        ) -> list[np.ndarray]:
            known = variable.at(points, terms)
            return [*variable.moments(known), *[known.centre, known.deviation] * bool(known.power)]

        def estimator(points: np.ndarray, cells: np.ndarray) -> list[np.ndarray]:
            terms = drift.at(points, cells)
            found = maps(self.main, points, np.nan_to_num(terms))
            if plain and (gap := np.isnan(terms).any(axis=1)).any():
                for whole, part in zip(found, maps(plain, points[gap], terms[gap])):
                    whole[gap] = part
            return found

        rest, threads = progress.part(0.9 if plain else 1), self._refitted.threads
        return where.evaluate(estimator, self._all.frame, self.main.block, threads, rest)

    def validate(
        self, values: np.ndarray, bounds: tuple[float, float], compare: bool, progress: Progress
    ) -> CrossValidation:
        """``values`` are those of the samples at ``sites``. ``compare`` tries the drift's parts."""
        sources = list(dict.fromkeys(self._drift.sources)) if compare else []
        trials = {name: [each for each in sources if each != name] for name in sources}
        if len(sources) > 1:
            trials["the whole drift"] = []
        part = progress.part(1 / (1 + 2 * len(trials)))

        def left_out(variable: KrigedVariable) -> CrossValidation:
            samples, known = variable.validate(part)
            estimate, variance = variable.moments(known)
            measured, bounded = (
                values[samples],
                replace(known, minimum=bounds[0], maximum=bounds[1]),
            )
            ranks = (bounded.cumulative(measured, strict) for strict in (True, False))
            covered = coverage(*ranks) if len(samples) else None
            grouped = self.sites.layout.folds is not None
            return CrossValidation(measured, estimate.clip(*bounds), variance, covered, grouped)

        checked, contributions = left_out(self.main), []
        for name, others in trials.items():
            terms = self._drift.terms(self._rows, others)
            less = KrigedVariable(
                self.sites, self._values[self._rows], terms, self._refitted, part.quiet()
            )
            error, without = checked.rms_error, left_out(less).rms_error
            contributions.append(Contribution(name, error, without))
            progress.info(
                f"The RMS error of left-out samples is {error:.4g}, and without {name}, "
                f"{without:.4g}."
            )
        checked = replace(checked, contributions=contributions, given=self._given)
        if (found := checked.honesty) and found.fault:
            progress.warn(found.warning(checked.remedy))
        return checked
