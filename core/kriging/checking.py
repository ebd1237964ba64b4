"""The cross-validation of a kriged map, and what each of its parts adds."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..covariates.terms import TREND, Terms
from ..imputation.non_detects import Measured
from ..progress import Progress
from ..runtime.parallel import uninterrupted
from ..space.splits import Splits
from ..space.targets import Targets
from .mapping import DriftMapping
from .mixture import Prediction
from .validation import Contribution, CrossValidation

FOREST = "the forest"
SECONDARY = "the secondary", "the secondary, where that is measured"

_MOST_COMPARED = 12  # Parts of a drift. Each takes a cross-validation of its own.


class Checker:
    def __init__(
        self,
        mapping: DriftMapping,
        samples: Measured,
        bounds: tuple[float, float],
        limit: float | None,
    ) -> None:
        self._mapping, self._samples, self._bounds, self._limit = mapping, samples, bounds, limit

    def scored(self, splits: Splits, found: Prediction, progress: Progress) -> CrossValidation:
        given = self._samples, self._mapping.sites.of_sample, splits, found.bounded(*self._bounds)
        return uninterrupted(lambda: CrossValidation.of(*given, self._limit), progress.part(0))

    def validate(self, where: Targets, compare: bool, progress: Progress) -> CrossValidation:
        """``compare`` tries the map without each part of its drift."""
        mapping, sites = self._mapping, self._mapping.sites
        found = mapping.left_out(mapping.splits, progress.part(0.4))
        checked = self.scored(mapping.splits, found, progress)
        far = uninterrupted(lambda: Splits.far(sites.layout, where, sites.frame), progress.part(0))
        if far:
            found = mapping.left_out(far, progress.part(0.3))
            checked = checked.beside_far(self.scored(far, found, progress), far)
        if not (compare or mapping.joint):
            return checked
        contributions = self._contributions(progress.part(0.3))
        for each in contributions:
            progress.info(
                f"The RMS error of left-out samples is {each.error:.4g}, and without "
                f"{each.source}, {each.error_without:.4g}."
            )
        return replace(checked, contributions=contributions)

    def _contributions(self, progress: Progress) -> list[Contribution]:
        mapping, splits, terms = self._mapping, self._mapping.splits, self._mapping.terms
        sources = terms.sources if len(terms.sources) <= _MOST_COMPARED else []
        part, found = progress.part(1 / (2 * len(sources) + 3)), []

        def error_of(found: Prediction) -> float:
            """At the samples that have all the covariates."""
            mean = np.where(terms.covered[splits.tested], found.mean.clip(*self._bounds), np.nan)
            rows, places = splits.samples(mapping.sites.of_sample, np.isfinite(mean))
            squares = np.square(mean[places] - self._samples.mean[rows])
            return float(np.sqrt(squares.sum() / (len(rows) or np.nan)))

        def error_with(left: Terms) -> float:
            plain = left.sources == [TREND] * (TREND in terms.sources)
            variable = mapping.plain(part) if plain else mapping.alone(left, part)
            return error_of(mapping.tested(variable, left, splits, part))

        if not (terms.each or mapping.forest or mapping.joint):
            return []
        drifted = error_of(mapping.drifted(splits, part))
        if joint := mapping.joint:
            for name, beside in zip(SECONDARY, (False, True)):
                known = joint.left_out(splits.tested, splits.groups, 0, part, beside)
                found.append(Contribution(name, error_of(joint.prediction(known)), drifted))
            if not joint.further:
                progress.warn(
                    "The secondary field (SECONDARY_FIELD) is known only where the field is, and "
                    "so adds little. Cokriging pays where it has samples of its own."
                )
        for name in sources:
            left = terms.without(name)
            other = error_of(mapping.drifted(splits, part, name)) if left.covariates else None
            found.append(Contribution(name, drifted, error_with(left) if other is None else other))
        if len(terms.sources) > 1:
            found.append(
                Contribution("the whole drift", drifted, error_with(Terms([], terms.count)))
            )
        if mapping.forest:
            whole = error_of(mapping.left_out(splits, part))
            found.append(Contribution(FOREST, whole, drifted))
        return found
