"""The verdicts of the reports that rest on cross-validation, and words that others share."""

from __future__ import annotations

import numpy as np

from ..drawing.page import Verdict, shown
from ..stats.class_scores import ClassValidation
from ..stats.honesty import Honesty
from ..stats.risk_scores import RiskScores

ENOUGH_REALIZATIONS = 20  # Two then lie beyond P10, and two beyond P90.

_LITTLE_EXPLAINED = 0.1  # The errors are then within 5 % of those of the plain mean.
_UNTESTED = "No sample has enough others within SEARCH_RADIUS to test it."


def percent(share: float) -> str:
    return f"{100 * share:.0f} %"


def span(values: np.ndarray) -> str:
    return f"from {shown(np.nanmin(values))} to {shown(np.nanmax(values))}"


def values_verdict(
    found: str,
    measured: np.ndarray,
    estimate: np.ndarray,
    honesty: Honesty | None,
    remedy: str,
    advice: str,
) -> Verdict:
    """``found`` is a clause. ``remedy`` is for a fault of ``honesty``, and ``advice`` for none."""
    if honesty is None:
        return Verdict(f"{found}.", _UNTESTED, "Widen the search.", doubtful=True)
    squared = float(np.mean(np.square(estimate - measured)))
    explained = 1 - squared / measured.var() if measured.var() else 0.0
    found += f"; a left-out sample is typically missed by {shown(squared**0.5)}, "
    if explained >= _LITTLE_EXPLAINED:
        found += f"so the map explains {percent(explained)} of the variance."
    else:
        found += "which is hardly better than the overall mean does."
        advice = "Read the map as a broad trend only, or add closer samples or a covariate."
    doubtful = bool(honesty.fault) or explained < _LITTLE_EXPLAINED
    return Verdict(
        found,
        f"{honesty.words}.",
        (honesty.remedy or remedy) if honesty.fault else advice,
        doubtful,
    )


def with_risk(verdict: Verdict, tested: RiskScores | None, remedy: str) -> Verdict:
    """It must not be calm about a risk that the samples contradict, or that shows nothing."""
    if not tested:
        return verdict
    advice = ""
    if tested.fault:
        advice = remedy
    elif tested.count and tested.brier >= tested.flat_brier:
        advice = "The map does not tell where the limit is exceeded, so add closer samples."
    trust = f"{verdict.trust} {tested.words}.".strip()
    return Verdict(verdict.found, trust, advice or verdict.advice, verdict.doubtful or bool(advice))


def classes_verdict(found: str, checked: ClassValidation, remedy: str, advice: str) -> Verdict:
    if not len(checked.actual):
        return Verdict(f"{found}.", _UNTESTED, "Widen the search.", doubtful=True)
    honesty = Honesty.of_classes(checked)
    shares = np.bincount(checked.actual) / len(checked.actual)
    found += (
        f"; the class is right at {percent(checked.accuracy)} of the places tested, where the "
        f"commonest class alone would be at {percent(shares.max())}."
    )
    weak = checked.brier > (1 - _LITTLE_EXPLAINED) * (1 - shares @ shares)
    if weak:
        advice = "It says little more than the overall proportions, so add closer samples."
    advice = (honesty.remedy or remedy) if honesty.fault else advice
    return Verdict(found, f"{honesty.words}.", advice, bool(honesty.fault or weak))


def ensemble_advice(count: int) -> str:
    if count < ENOUGH_REALIZATIONS:
        return (
            f"Step through them in the Variolith Explorer, and raise REALIZATIONS to "
            f"{ENOUGH_REALIZATIONS} or more before you judge their uncertainty."
        )
    return "Run 'Summarize realizations' for the uncertainty, or 'Grade and tonnage' for totals."


def realizations(count: int) -> str:
    return f"{count:,} realization{'s' * (count != 1)}"
